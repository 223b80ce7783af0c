"""A taper as lumped cells: spectral elements of the telegrapher's equations.

In a cell of order p the voltage is a polynomial through p + 1 Lobatto points, and the current
one through p Gauss points. Quadrature at those points leaves a piece of the line's own Y on each
voltage and of its Z on each current, and the derivative joins them as gyrators do. So a cell is
passive at any order, and its error falls as its length to the power 2p. Order 1 is a π section.

Such a cell reflects what lies above its band, and rings. An absorbing cell has its currents at the
Lobatto points too, and meets each neighbour through the line's own impedance: the upwind flux of a
discontinuous Galerkin method. What the polynomials can follow drops no voltage there, and the rest
is lost. So it has the same order, and above the band it is a matched low-pass filter.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from modalspice.generators.lines.pins import without_noise
from modalspice.generators.nonuniform.laws import ModalProfile, wire_load
from modalspice.generators.wiring import LEVEL, Wiring
from modalspice.models.arrays import Complex, Real, batches
from modalspice.models.lines.modes import lossless_basis
from modalspice.models.materials.dispersion import Immittance
from modalspice.models.nonuniform.magnus import converged_waves
from modalspice.models.nonuniform.taper import ImmittanceProfile, Taper

MAX_ORDER = 8
_PHASE = 8.0  # radians in a cell, which the highest order follows to about 1e-4
_MOST_SPLITS = 10


class Rule(NamedTuple):
    """Points from 0 to 1, and their weights."""

    points: Real
    weights: Real


@cache
def _rules(order: int, absorbing: bool = False) -> tuple[Rule, Rule, Real]:
    """Return the rules of currents and voltages, and the drop at each current in the voltages.

    An absorbing cell has two voltages more than its rule: those at its ends.
    """
    highest = legendre.Legendre.basis(order)
    lobatto = np.r_[-1, np.sort(highest.deriv().roots()), 1]
    volts = Rule((lobatto + 1) / 2, 1 / (order * (order + 1) * highest(lobatto) ** 2))
    points, weights = (lobatto, 2 * volts.weights) if absorbing else legendre.leggauss(order)
    lagrange = np.linalg.inv(legendre.legvander(lobatto, order))
    slopes = without_noise(
        weights[:, None] * legendre.legval(points, legendre.legder(lagrange)).T, 10
    )
    if not absorbing:
        return Rule((points + 1) / 2, weights / 2), volts, -slopes
    first, *_, last = np.eye(order + 1)
    return volts, volts, np.c_[first, slopes.T, -last]


def _cell_waves(
    series: Complex, shunt: Complex, reference: float, ends: Real | None = None
) -> Complex:
    """Return S at `reference`, from the pieces (P, F, n, n) of Z and Y, and any Yc at `ends`."""
    points, count, n, _ = shunt.shape
    drops = np.kron(_rules(points - 1, ends is not None)[2], np.eye(n))
    volts, size = drops.shape[1], sum(drops.shape)
    ports, first = np.r_[:n, volts - n : volts], (volts - points * n) // 2
    constant = np.zeros((size, size), complex)
    constant[:volts, volts:], constant[volts:, :volts] = drops.T, -drops
    constant[ports, ports] = 1 / reference
    if ends is not None:
        for at, admittance in zip((slice(2 * n), slice(volts - 2 * n, volts)), ends, strict=True):
            constant[at, at] += np.kron([[1, -1], [-1, 1]], admittance)
    places = np.r_[first : volts - first : n, volts:size:n]
    waves = np.empty((count, 2 * n, 2 * n), complex)
    for part in batches(count, size):
        system = np.tile(constant, (len(waves[part]), 1, 1))
        for k, piece in zip(places, [*shunt[:, part], *series[:, part]], strict=True):
            system[:, k : k + n, k : k + n] += piece
        driven = np.linalg.solve(system, np.eye(size)[None, :, ports] * (2 / reference))
        waves[part] = driven[:, ports] - np.eye(2 * n)
    return waves


@dataclass(frozen=True, eq=False)
class LadderCell:
    """The pieces of Z and Y. An absorbing cell has the line's Yc (2, n, n) at its `ends`."""

    series: tuple[Immittance, ...]
    shunt: tuple[Immittance, ...]
    ends: Real | None

    def waves(self, s: Complex, z0: float) -> Complex:
        series, shunt = (
            np.array([lump(s) for lump in lumps]) for lumps in (self.series, self.shunt)
        )
        return _cell_waves(series, shunt, z0 / LEVEL, self.ends)

    def wire(self, wiring: Wiring, near: list[str], far: list[str]) -> None:
        n, absorbing = len(near), self.ends is not None
        drops = _rules(len(self.shunt) - 1, absorbing)[2]
        volts = [near, *(wiring.nodes("v", n) for _ in drops.T[2:]), far]
        currents = [wiring.nodes("i", n) for _ in drops]
        loaded = (volts[1:-1] if absorbing else volts) + currents
        for lump, nodes in zip((*self.shunt, *self.series), loaded, strict=True):
            wire_load(wiring, lump, nodes)
        if self.ends is not None:
            for sides, admittance in zip((volts[:2], volts[-2:]), self.ends, strict=True):
                jumps = list(zip(*sides, strict=True))
                wiring.mix(jumps, jumps, -without_noise(admittance, 100 * admittance.max()))
        for k in range(n):
            along, through = ([nodes[k] for nodes in rows] for rows in (volts, currents))
            wiring.mix(through, along, drops)
            wiring.mix(along, through, -drops.T)


def _pieces(
    course: ImmittanceProfile, s: Complex, rule: Rule, start: float, stop: float
) -> Complex:
    lengths = (stop - start) * rule.weights[:, None, None, None]
    return lengths * course(s, start + (stop - start) * rule.points)


@dataclass(frozen=True)
class Division:
    """Cuts a taper into cells that err by `error` in S, and by `relative` in total Z and Y."""

    taper: Taper
    omega: float
    z0: float
    error: float
    relative: float
    absorbing: bool

    def cells(self, series: ModalProfile, shunt: ModalProfile) -> Iterator[LadderCell]:
        grid, count = self.taper.grid, math.ceil(self.omega * self.taper.delays[1] / _PHASE)
        edges = np.interp(np.linspace(0, grid.slowest[-1], count + 1), grid.slowest, grid.positions)
        for ends in pairwise(edges):
            for start, stop, order in self._spans(*ends, self.error / count, _MOST_SPLITS):
                length, rules = stop - start, _rules(order, self.absorbing)[:2]
                along, across = (
                    tuple(map(law.lump, start + length * rule.points, length * rule.weights))
                    for law, rule in zip((series, shunt), rules, strict=True)
                )
                yield LadderCell(along, across, self._admittances(start, stop, LEVEL))

    def _admittances(self, start: float, stop: float, ohms: float) -> Real | None:
        """Return Yc (2, n, n) without loss, times `ohms`, at the ends of an absorbing cell."""
        if not self.absorbing:
            return None
        bases = map(lossless_basis, *self.taper.lossless_matrices(np.array([start, stop])))
        return ohms * np.array([basis.yc for basis in bases])

    def _spans(
        self, start: float, stop: float, error: float, splits: int
    ) -> Iterator[tuple[float, float, int]]:
        """Yield this span with the lowest order that will do, or else the spans of its halves."""
        taper, s = self.taper, 1j * self.omega * np.r_[0, 1e-3, np.linspace(0.1, 1, 13)]
        true = converged_waves(taper, s, start, stop, self.z0, max(error / 10, 1e-12))
        courses = taper.series, taper.shunt
        totals = [_pieces(c, s[:2], _rules(24)[0], start, stop).sum(axis=0) for c in courses]
        ends = self._admittances(start, stop, self.z0)
        for order in range(1, MAX_ORDER + 1):
            series, shunt = (
                _pieces(course, s, rule, start, stop)
                for course, rule in zip(courses, _rules(order, self.absorbing)[:2], strict=True)
            )
            sums_hold = all(
                np.all(
                    np.linalg.matrix_norm(pieces[:, :2].sum(axis=0) - total)
                    <= self.relative * np.linalg.matrix_norm(total)
                )
                for pieces, total in zip((series, shunt), totals, strict=True)
            )
            found = _cell_waves(series / self.z0, shunt * self.z0, 1, ends)
            if (sums_hold and np.abs(found - true).max() <= error) or not splits:
                yield start, stop, order if splits else MAX_ORDER
                return
        for half in pairwise(np.linspace(start, stop, 3)):
            yield from self._spans(*half, max(error / 2, 1e-11), splits - 1)
