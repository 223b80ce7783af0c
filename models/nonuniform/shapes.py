"""Tapers of a given shape: the stations that follow it closely enough."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from modalspice.models.arrays import Real, matrix_function
from modalspice.models.errors import warn
from modalspice.models.lines.line import Line
from modalspice.models.lines.matrices import as_maxwell
from modalspice.models.materials.dielectric import unit_loss
from modalspice.models.materials.dispersion import Relaxations
from modalspice.models.nonuniform.taper import Taper

MOST_STATIONS = 129
_LOSS_ERROR = 0.01
_ERROR = 1e-4  # before the last halving, which divides it by 16 or more


def _distance(found: Real, true: Real) -> float:
    return float(np.linalg.norm(found - true) / (np.linalg.norm(true) + 1e-300))


def _excess(taper: Taper, z: float, true: Line, error: float) -> float:
    """How far the taper is from a line that is no station yet, over what is allowed."""
    s, at, worst = np.array([2j * np.pi * (true.fmax or true.fref)]), np.array([z]), 0.0
    for profile, part in ((taper.series, true.series), (taper.shunt, true.shunt)):
        stored = _distance(profile.below_resonances(at)[0], part.storage + part.resonant_storage)
        lost = _distance(profile(s, at)[0].real, part(s).real)
        worst = max(worst, stored / error, lost / max(_LOSS_ERROR, error))
    return worst


def sampled(
    first: Line, last: Line, line_at: Callable[[float], Line], length: float, error: float
) -> Taper:
    """Sample a taper until each middle was foreseen: L and C within `error`, the loss 1 %.

    `line_at` takes a share of the length, between the `first` line at 0 and the `last` at 1.
    """
    stations = {0.0: first, 0.5: line_at(0.5), 1.0: last}
    unsettled = [(0.0, 0.5), (0.5, 1.0)]
    while True:
        shares = sorted(stations)
        taper = Taper([stations[share] for share in shares], length * np.array(shares))
        if not unsettled:
            return taper
        if len(stations) + len(unsettled) > MOST_STATIONS:
            warn(f"a taper is still rough with {len(stations)} stations. Cut it into several.")
            return taper
        halves: list[tuple[float, float]] = []
        for start, stop in unsettled:
            middle = (start + stop) / 2
            stations[middle] = line_at(middle)
            if _excess(taper, length * middle, stations[middle], error) > 1:
                halves += pairwise((start, middle, stop))
        unsettled = halves


def _restated(line: Line, fref: float) -> Line:
    """Return the same line, with its C and Gd stated at another frequency."""
    old, new = unit_loss(line.fref, line.fgd), unit_loss(fref, line.fgd)
    loss = line.Gd * (old.dispersive / new.dispersive)
    capacitance = line.C + line.Gd * old.storage - loss * new.storage
    return replace(line, C=as_maxwell(capacitance), Gd=loss, fref=fref)


def _mean_terms(parts: list[tuple[Relaxations | None, Real]]) -> Relaxations | None:
    seen = [terms.seen_by(patterns) for terms, patterns in parts if terms]
    return sum(seen[1:], seen[0]) if seen else None


def _moves(ends: Real, local: Real) -> Real:
    """Return for each end's matrix M the patterns P with Pᵀ·M·P equal to the local one."""
    return matrix_function(lambda x: x**-0.5, ends) @ matrix_function(np.sqrt, local)


def shaped(first: Line, last: Line, length: float, exponential: bool) -> Taper:
    """Make a taper between two lines, whose impedance changes exponentially or linearly.

    In a linear taper L and the inverse of C change evenly, which keeps a velocity that both ends
    have. R, Rs, G and the loss tangent change evenly in both.
    """
    direct = Taper([first, last], [0, length])
    varying = (
        e.Gd.any() or e.shunt_terms or e.series.resonant_storage.any() for e in (first, last)
    )
    if exponential and not any(varying):
        return direct
    joined = first.reference_conductor or last.reference_conductor
    model = first if first.Gd.any() else last
    ends = [_restated(end, model.fref) for end in (first, last)]
    inductances, capacitances = (np.array([getattr(end, key) for end in ends]) for key in "LC")

    def line_at(share: float) -> Line:
        weights = np.array([1 - share, share])

        def mean(matrices: object) -> Real:
            return np.tensordot(weights, np.asarray(matrices), 1)

        if exponential:
            inductance, capacitance = (
                matrix_function(np.exp, mean(matrix_function(np.log, part)))
                for part in (inductances, capacitances)
            )
        else:
            inductance = mean(inductances)
            capacitance = np.linalg.inv(mean(np.linalg.inv(capacitances)))
        capacitance = as_maxwell(capacitance)
        # A dielectric's loss follows the local C, and a microstrip's dispersion the local L.
        moves, roots = _moves(capacitances, capacitance), np.sqrt(weights)
        series: list[tuple[Relaxations | None, Real]] = []
        for end, root, move in zip(ends, roots, _moves(inductances, inductance), strict=True):
            eddies, resonances = end.series_terms.parted() if end.series_terms else (None, None)
            series += [(eddies, root * np.eye(len(move))), (resonances, root * move)]
        returns = [end.return_resistance for end in ends]
        return replace(
            model,
            return_resistance=float(mean([r or 0 for r in returns])) if joined else None,
            L=inductance,
            C=capacitance,
            R=mean([end.R for end in ends]),
            Rs=mean([end.Rs for end in ends]),
            G=mean([end.G for end in ends]),
            Gd=mean(moves.mT @ np.array([end.Gd for end in ends]) @ moves),
            series_terms=_mean_terms(series),
            shunt_terms=_mean_terms([(ends[k].shunt_terms, roots[k] * moves[k]) for k in (0, 1)]),
        )

    return sampled(first, last, line_at, length, _ERROR)
