"""Chooses the q form's number of terms and cells."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from modalspice.generators.lines.lumped.netlist import wire
from modalspice.generators.lines.lumped.network import (
    Halves,
    LumpedLine,
    ladder_terms_needed,
    terms_needed,
)
from modalspice.generators.lines.lumped.reduction import Allowance, fewest_relaxations
from modalspice.generators.lines.pins import finish_line, without_noise
from modalspice.generators.lines.target import Target
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import MAX_ELEMENTS, band_step
from modalspice.models.arrays import Real
from modalspice.models.errors import ToleranceError
from modalspice.models.fitting.cells import with_cells
from modalspice.models.lines.line import Line
from modalspice.models.lines.modes import Basis, lossless_basis
from modalspice.models.materials.dispersion import Immittance

MAX_TERMS = 1000
_ROUNDS = 8
_RELATIVE = 0.008  # of Z and of Y, so that they hold far from z0 too


class FormTooLarge(ToleranceError):
    """The q form is past a limit on its size."""


def lumped_form(
    line: Line,
    target: Target,
    most_elements: int = MAX_ELEMENTS,
    fixed: Halves | None = None,
    absorbing: bool = False,
) -> Subcircuit:
    """Return the q form, or raise FormTooLarge if it needs more than `most_elements`.

    It has Kunieda's branches, or the `fixed` ones, or ladders that are `absorbing` above the band.
    """
    error = 0.5 * line.tolerance
    too_large = f"the q form would need more than {MAX_TERMS:,} terms or {most_elements:,} elements"
    misses = []
    if line.series_terms or line.shunt_terms:  # reducing them is slow, so see first if it may pay
        terms = terms_needed(
            np.array([2j * math.pi * line.band * line.delays[1]]), error, MAX_TERMS
        )
        if not fixed and 2 * line.conductors * terms > most_elements:
            raise FormTooLarge(too_large)
    for _ in range(_ROUNDS):
        network = _network(line, error, absorbing)
        network = replace(network, terms=1, fixed=fixed) if fixed else network
        fewest = 2 * line.conductors * network.terms + 4 * np.count_nonzero(
            without_noise(network.basis.currents, np.abs(network.basis.currents).max())
        )
        if network.terms > MAX_TERMS or fewest > most_elements:
            raise FormTooLarge(too_large)
        # Every term adds the same elements, so two small networks give the size of any.
        one, three = (len(wire(line, replace(network, terms=k)).elements) for k in (1, 3))
        if one + (three - one) * (network.terms - 1) / 2 > most_elements:
            raise FormTooLarge(too_large)
        misfit = target.misfit(partial(network.waves, z0=line.z0))
        if misfit.worst <= 1:
            return finish_line(wire(line, network), line, "q", band_step(line, lumped=True))
        misses.append(misfit)
        error /= min(max(2, 1.5 * misfit.worst), 30)
    nearest = min(misses, key=lambda miss: miss.worst)
    raise ToleranceError(f"the q form came no closer than {nearest.describe()}")


def _network(line: Line, error: float, absorbing: bool) -> LumpedLine:
    allowance = Allowance.of(line, error, _RELATIVE * min(1, 2 * error / line.tolerance))
    series = _reduced(line.series, line.basis.currents, line.length, allowance)
    shunt = _reduced(line.shunt, line.basis.voltages, line.length, allowance)
    basis = _uncouple(lossless_basis(series.storage, shunt.storage), series, shunt)
    delays = line.length * basis.slowness
    series = _in_modes(series, basis.currents, line.length, delays)
    shunt = _in_modes(shunt, basis.voltages, line.length, delays)
    probe = 2j * math.pi * line.band * np.linspace(0, 1, 9)
    gamma = np.sqrt(1j) * np.sqrt(np.linalg.eigvals(series(probe) @ shunt(probe)).ravel() / 1j)
    terms = (ladder_terms_needed if absorbing else terms_needed)(gamma, error, MAX_TERMS)
    return LumpedLine(basis, series, shunt, delays, terms, absorbing=absorbing)


def _reduced(true: Immittance, patterns: Real, length: float, allowance: Allowance) -> Immittance:
    """Return Z or Y with few enough states for a netlist."""
    cells, slope, (scales,) = allowance.share_out([true], [patterns], length)
    fitted = with_cells(true, cells, slope)
    if not true.relaxations:
        return fitted
    few, storage = fewest_relaxations(true.relaxations, allowance.s, scales)
    return replace(fitted, storage=fitted.storage + storage, relaxations=few)


def _uncouple(basis: Basis, series: Immittance, shunt: Immittance) -> Basis:
    """Among modes of one velocity, prefer those that the main loss does not couple."""
    losses = [basis.series(series.dispersive), basis.series(series.constant)]
    losses += [basis.shunt(shunt.dispersive), basis.shunt(shunt.constant)]
    # A loss that is the same in every mode, as one loss tangent gives, has no preference.
    uneven = (m for m in losses if np.ptp(np.linalg.eigvalsh(m)) > 1e-9 * np.abs(m).max())
    return basis.uncoupled(next(uneven, np.diag(basis.slowness)), 1e-12)


def _in_modes(true: Immittance, vectors: Real, length: float, delays: Real) -> Immittance:
    constant, dispersive = (
        length * vectors.T @ m @ vectors for m in (true.constant, true.dispersive)
    )
    return Immittance(
        without_noise(constant, np.abs(constant).max()),
        np.diag(delays),
        without_noise(dispersive, np.abs(dispersive).max()),
        true.law,
        true.relaxations and true.relaxations.seen_by(math.sqrt(length) * vectors),
    )
