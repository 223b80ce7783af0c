"""A taper as lumped cells: spectral elements of the telegrapher's equations.

In a cell of order p the voltage is a polynomial through p + 1 Lobatto points, and the current
one through p Gauss points. Quadrature at those points leaves a piece of the line's own Y on each
voltage and of its Z on each current, and the derivative joins them as gyrators do. So a cell is
passive at any order, and its error falls as its length to the power 2p. Order 1 is a π section.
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
from modalspice.generators.nonuniform.laws import Lump, ModalProfile
from modalspice.generators.wiring import LEVEL, Wiring
from modalspice.models.arrays import Complex, Real, batches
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
def _rules(order: int) -> tuple[Rule, Rule, Real]:
    """Return the rules of currents and voltages, and the drop (p, p + 1) at each current."""
    gauss, weights = legendre.leggauss(order)
    highest = legendre.Legendre.basis(order)
    lobatto = np.r_[-1, np.sort(highest.deriv().roots()), 1]
    lagrange = np.linalg.inv(legendre.legvander(lobatto, order))
    slopes = legendre.legval(gauss, legendre.legder(lagrange)).T
    return (
        Rule((gauss + 1) / 2, weights / 2),
        Rule((lobatto + 1) / 2, 1 / (order * (order + 1) * highest(lobatto) ** 2)),
        without_noise(-weights[:, None] * slopes, 10),
    )


def _cell_waves(series: Complex, shunt: Complex, reference: float) -> Complex:
    """Return S at `reference`, from the pieces of Z (p, F, n, n) and Y (p + 1, F, n, n)."""
    order, count, n, _ = series.shape
    drops = np.kron(_rules(order)[2], np.eye(n))
    volts, size = (order + 1) * n, (2 * order + 1) * n
    ports = np.r_[:n, volts - n : volts]
    waves = np.empty((count, 2 * n, 2 * n), complex)
    for part in batches(count, size):
        system = np.zeros((len(waves[part]), size, size), complex)
        system[:, :volts, volts:], system[:, volts:, :volts] = drops.T, -drops
        for k, piece in enumerate([*shunt[:, part], *series[:, part]]):
            system[:, k * n : (k + 1) * n, k * n : (k + 1) * n] = piece
        system[:, ports, ports] += 1 / reference
        driven = np.linalg.solve(system, np.eye(size)[None, :, ports] * (2 / reference))
        waves[part] = driven[:, ports] - np.eye(2 * n)
    return waves


@dataclass(frozen=True)
class LadderCell:
    series: tuple[Lump, ...]
    shunt: tuple[Lump, ...]

    def waves(self, s: Complex, z0: float) -> Complex:
        series, shunt = (
            np.array([lump.total(s) for lump in lumps]) for lumps in (self.series, self.shunt)
        )
        return _cell_waves(series, shunt, z0 / LEVEL)

    def wire(self, wiring: Wiring, near: list[str], far: list[str]) -> None:
        n, order = len(near), len(self.series)
        volts = [near, *(wiring.nodes("v", n) for _ in range(order - 1)), far]
        currents = [wiring.nodes("i", n) for _ in range(order)]
        for lump, nodes in zip((*self.shunt, *self.series), volts + currents, strict=True):
            lump.load(wiring, nodes)
        drops = _rules(order)[2]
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

    @property
    def count(self) -> int:
        """The fewest cells that there will be."""
        return math.ceil(self.omega * self.taper.delays[1] / _PHASE)

    def cells(self, series: ModalProfile, shunt: ModalProfile) -> Iterator[LadderCell]:
        grid, count = self.taper.grid, self.count
        edges = np.interp(np.linspace(0, grid.slowest[-1], count + 1), grid.slowest, grid.positions)
        for ends in pairwise(edges):
            for start, stop, order in self._spans(*ends, self.error / count, _MOST_SPLITS):
                length = stop - start
                yield LadderCell(
                    *(
                        tuple(
                            law.lump(start + length * point, length * weight)
                            for point, weight in zip(*rule, strict=True)
                        )
                        for law, rule in zip((series, shunt), _rules(order)[:2], strict=True)
                    )
                )

    def _spans(
        self, start: float, stop: float, error: float, splits: int
    ) -> Iterator[tuple[float, float, int]]:
        """Yield this span with the lowest order that will do, or else the spans of its halves."""
        taper, s = self.taper, 1j * self.omega * np.r_[0, 1e-3, np.linspace(0.1, 1, 13)]
        true = converged_waves(taper, s, start, stop, self.z0, max(error / 10, 1e-12))
        courses = taper.series, taper.shunt
        totals = [_pieces(c, s[:2], _rules(24)[0], start, stop).sum(axis=0) for c in courses]
        for order in range(1, MAX_ORDER + 1):
            series, shunt = (
                _pieces(course, s, rule, start, stop)
                for course, rule in zip(courses, _rules(order)[:2], strict=True)
            )
            sums_hold = all(
                np.all(
                    np.linalg.matrix_norm(pieces[:, :2].sum(axis=0) - total)
                    <= self.relative * np.linalg.matrix_norm(total)
                )
                for pieces, total in zip((series, shunt), totals, strict=True)
            )
            found = _cell_waves(series / self.z0, shunt * self.z0, 1)
            if (sums_hold and np.abs(found - true).max() <= error) or not splits:
                yield start, stop, order if splits else MAX_ORDER
                return
        for ends in pairwise(np.linspace(start, stop, 3)):
            yield from self._spans(*ends, max(error / 2, 1e-11), splits - 1)
