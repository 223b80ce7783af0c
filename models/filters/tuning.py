"""Lays a filter out on a substrate, and tunes the real one back to the ideal one's response.

Fringing, dispersion and a pair's two velocities detune the first sizes. Least squares then moves
every length, width and gap, on a model without loss whose L and C are linear in the sizes. That
model is made anew from the real lines, and tuned twice more.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import about
from modalspice.models.filters.layout import END, REFERENCE, START, FilterLayout, Strip
from modalspice.models.filters.line_filter import LineFilter
from modalspice.models.filters.sections import FilterSection, pieces
from modalspice.models.filters.substrate import STEP, Sizes, Substrate, sizes_for, strip_line, tied
from modalspice.models.lines.scattering import line_waves
from modalspice.models.sections.fringing import open_end
from modalspice.models.waves import admittance, decibels, incidence_of, join_ends

_MOVES = (0.25, 0.12, 0.05)  # nepers by which each round may change a size
_STAY = (10.0, 0.7)  # the decibels that a neper of change is worth, in a length and in a size
_SKIRT = 25.0  # decibels down to which the stop band is tuned


def _first_layout(ideal: LineFilter, substrate: Substrate, band: float) -> FilterLayout:
    sections, strips = ideal.sections, []
    target = ideal.target
    # The lengths matter most at a cut-off, or else at the quarter wave.
    middle = target.edge if target and not target.band_pass else ideal.quarter_wave
    known: dict[bytes, Sizes] = {}
    for k, piece in enumerate(pieces(sections, START, END, REFERENCE)):
        delay, kind = sections[k].delay, sections[k].kind
        wanted = delay * np.linalg.inv(piece.inductance)
        with about(f"section {k + 1}" if kind != "rod" else "the rods"):
            key = wanted.astype(np.float32).tobytes()
            sizes = known[key] = known.get(key) or sizes_for(substrate, wanted)
        line = strip_line(substrate, sizes, band)
        length = delay / float(np.mean(1 / line.modes(middle).velocities))
        length = max(length - open_end(line) * (kind != "line"), length / 2)
        strips.append(Strip(kind, tuple(piece.nodes), sizes, length))
    with about("the feed line"):
        (feed,) = sizes_for(substrate, np.array([[1 / ideal.z0]]))
    return FilterLayout(substrate, tuple(strips), feed, band)


def _levels(waves: Complex, ripple: float) -> Real:
    """Return |S11/S21| over the ripple's in decibels, which suits the pass band and its skirt."""
    return decibels(np.hypot(1, np.abs(waves[:, 0, 0] / (waves[:, 1, 0] + 1e-30)) / ripple))


def _aims(ideal: LineFilter) -> tuple[Complex, Real, Real, float]:
    """Return s, the ideal levels there, their weights, and the size of the ripple."""
    target, top = ideal.target, ideal.quarter_wave
    hertz: Real = np.linspace(0.01, 1.5, 120) * top
    ripple = 1.0
    if target:
        passing = np.sin(np.linspace(0.02, 0.5 * math.pi, 5 * target.order + 5))
        offsets = np.r_[passing, 1.1, 1.25, 1.5]
        hertz, ripple = target.across_band(np.r_[offsets, -offsets]), target.epsilon
        hertz = hertz[(hertz > 0) & (hertz < (2 * top if target.band_pass else top))]
    hertz = hertz[(ideal.loss(hertz) < _SKIRT) | (ideal.loss(hertz) == ideal.loss(hertz).min())]
    levels = _levels(ideal.wave_matrix(2j * math.pi * hertz), ripple)
    return 2j * math.pi * hertz, levels, 1 / (1 + (levels / 6) ** 2), ripple


class _Surrogate:
    """A layout's response without loss, for changes in nepers of its lengths and sizes."""

    def __init__(self, layout: FilterLayout, ties: list[Real], s: Complex, z0: float) -> None:
        self._layout, self._s, self._z0 = layout, s, z0
        nodes, lumped = layout.fringed()
        names = [START, END, *(node for ends in nodes for node in ends)]
        names = [*dict.fromkeys(name for name in names if name != REFERENCE)]
        self._joins = [np.equal.outer(names, list(ends)) * 1.0 for ends in nodes]
        self._fixed = np.zeros((len(s), len(names), len(names)), complex)
        for part in lumped:
            across = incidence_of(names, [part.nodes])
            siemens = (s * part.value) ** (1 if part.letter == "C" else -1)
            self._fixed += siemens[:, None, None] * np.outer(across, across)
        self._lines = [
            self._linear(strip.sizes, tie) for strip, tie in zip(layout.strips, ties, strict=True)
        ]

    def _linear(self, sizes: Sizes, tie: Real) -> tuple[Complex, Real]:
        """Return Z and Y (2, F, n, n) without loss, and the slopes (free, 2, n, n) of L and C."""
        line, substrate = self._layout.line(sizes), self._layout.substrate
        moved = [sizes, *(tuple((sizes * np.exp(STEP * way)).tolist()) for way in tie.T)]
        base, *others = (strip_line(substrate, one) for one in moved)
        slopes = np.array([[one.L - base.L, one.C - base.C] for one in others]) / STEP
        return 1j * np.array([line.series(self._s), line.shunt(self._s)]).imag, slopes

    def waves(self, changes: Sequence[Real]) -> Complex:
        """`changes` holds for each strip that of its length, and then of its free sizes."""
        total, z0, s = self._fixed.copy(), self._z0, self._s[:, None, None]
        every = zip(self._layout.strips, self._lines, self._joins, changes, strict=True)
        for strip, (immittances, slopes), join, change in every:
            moved = immittances + s * np.tensordot(change[1:], slopes, 1)[:, None]
            series, shunt = strip.length * math.exp(change[0]) * moved
            total += join @ admittance(join_ends(*line_waves(series / z0, shunt * z0)), z0) @ join.T
        total[:, [0, 1], [0, 1]] += 1 / z0
        return 2 / z0 * np.linalg.inv(total)[:, :2, :2] - np.eye(2)


def _is_symmetric(sections: Sequence[FilterSection]) -> bool:
    values = [(*one.impedances, one.quarter_wave, len(one.kind)) for one in sections]
    couplings = [one.coupling for one in sections[:-1]]
    return np.allclose(values, values[::-1]) and np.allclose(couplings, couplings[::-1])


def _tuned(layout: FilterLayout, ideal: LineFilter, most: float) -> FilterLayout:
    strips, symmetric = layout.strips, _is_symmetric(ideal.sections)
    ties = [tied(len(strip.sizes), symmetric or strip.kind == "coupled") for strip in strips]
    leaders = tied(len(strips), symmetric).argmax(axis=1).tolist()
    free = range(max(leaders) + 1)
    s, levels, weights, ripple = _aims(ideal)
    surrogate = _Surrogate(layout, ties, s, ideal.z0)
    lows = []
    for k in free:
        room = np.log(layout.substrate.least(len(strips[k].sizes)) / strips[k].sizes + 1e-30)
        lows.append(np.r_[-most, np.clip(room[: ties[k].shape[1]], -most, -1e-9)])

    def changes(values: Real) -> list[Real]:
        each = np.split(values, np.cumsum([*map(len, lows)]))
        return [each[k] for k in leaders]

    def errors(values: Real) -> Real:
        found = _levels(surrogate.waves(changes(values)), ripple)
        return np.r_[weights * (found - levels), stay * values]

    low = np.concatenate(lows)
    stay = np.concatenate([np.repeat(_STAY, [1, len(each) - 1]) for each in lows])
    fit = scipy.optimize.least_squares(errors, 0 * low, bounds=(low, most), ftol=1e-4, max_nfev=60)
    moved = [
        replace(
            strip,
            length=float(f"{strips[k].length * math.exp(change[0]):.6g}"),
            sizes=tuple(float(f"{x:.6g}") for x in strips[k].sizes * np.exp(tie @ change[1:])),
        )
        for strip, k, tie, change in zip(strips, leaders, ties, changes(fit.x), strict=True)
    ]
    return replace(layout, strips=tuple(moved))


def tuned_layout(ideal: LineFilter, substrate: Substrate, band: float) -> FilterLayout:
    """Return the strips that give the ideal filter's response, as lines that hold up to `band`."""
    layout = _first_layout(ideal, substrate, band)
    for most in _MOVES:
        layout = _tuned(layout, ideal, most)
    return layout
