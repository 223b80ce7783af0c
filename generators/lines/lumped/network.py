"""Kunieda's parallel form of a line, with q = 2·tanh(γl/2) made rational.

Kunieda (1978) shows in (2-17) that a line's admittance is q·Yc/2 when its ends are driven
alike, and 2·Yc/q when they are driven opposite; (2-16) is the same in impedances. Both are
functions of ZY, so they hold for unequal velocities (his chapter 6) and for loss too. The
continued fraction of tanh, cut after some terms and split into partial fractions, turns each
into parallel branches. A branch is a piece of the line's own Z in series with a piece of its
own Y, so the network is passive at any order.

Far above the band those branches are shorts or opens, so a fast edge rings to twice its size. The
same fraction is also a ladder of pieces of Y in series and of Z in shunt, as in L. J. Chu,
Physical Limitations of Omni-Directional Antennas (1948). Ended in the line's own impedance, that
absorbs what the model cannot carry.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from modalspice.generators.lines.pins import pin_waves
from modalspice.models.arrays import Complex, Real
from modalspice.models.lines.modes import Basis
from modalspice.models.materials.dispersion import Immittance


class FosterBranch(NamedTuple):
    """Shares of the line's total Z and Y, in series. A share of 0 is a short circuit."""

    series: float
    shunt: float


Halves = tuple[list[FosterBranch], list[FosterBranch]]
"""The branches for ends that are driven alike, and opposite. The second start with Z/2."""


def _fractions(first: int, terms: int) -> list[FosterBranch]:
    """Return branches for Yc·x/(a₁ + x²/(a₂ + …)), where x = γl/2 and a = first, first + 2, …"""
    if terms == 0:
        return []
    a = first + 2.0 * np.arange(terms)
    roots, vectors = scipy.linalg.eigh_tridiagonal(np.zeros(terms), (a[:-1] * a[1:]) ** -0.5)
    weights = vectors[0] ** 2 / first
    # Roots come as ±, with one zero if `terms` is odd. The largest is the lowest resonance.
    pairs = zip(roots[::-1][: terms // 2], weights[::-1], strict=False)
    branches = [FosterBranch(root**2 / (4 * weight), weight) for root, weight in pairs]
    return branches + [FosterBranch(0, weights[terms // 2] / 2)] * (terms % 2)


def branches(terms: int) -> Halves:
    """Return the even and odd halves, Yc·tanh x and Yc·coth x, with that many terms."""
    return _fractions(1, terms), [FosterBranch(0.5, 0), *_fractions(3, terms - 1)]


def ladder(terms: int) -> list[float]:
    """Return the shares of the line's Y and Z, in turn, in a ladder with `terms` true terms.

    Two more shape the response above the band. They were found by a search for the least overshoot
    of a current step into a shorted line, which is then 16 % at any order.
    """
    after = 2 * terms + 1
    return [1 / (2 * a) for a in (*range(1, after, 2), 0.7 * after, 0.3 * after)]


def ladder_terms_needed(gamma: Complex, error: float, limit: int) -> int:
    """Return the fewest true terms with which `ladder` gives exp(−γ) within `error`."""
    terms = max(terms_needed(gamma, error, limit) - 1, 1)
    tanh = np.ones_like(gamma)
    for share in ladder(terms)[::-1]:
        tanh = share * gamma / (1 + share * gamma * tanh)
    return terms + bool(np.abs((1 - tanh) / (1 + tanh) - np.exp(-gamma)).max() > error)


def terms_needed(gamma: Complex, error: float, limit: int) -> int:
    """Return the fewest terms, up to limit + 1, that give exp(−γ) within `error` for each γ."""
    x = gamma / 2
    # Successive convergents n/d of tanh; rescaling each step keeps them finite.
    before, now = np.array([np.zeros_like(x), np.ones_like(x)]), np.array([x, np.ones_like(x)])
    for terms in range(1, limit + 1):
        if np.abs((now[1] - now[0]) / (now[1] + now[0]) - np.exp(-gamma)).max() <= error:
            return terms
        scale = np.abs(now).sum(axis=0)
        before, now = now / scale, ((2 * terms + 1) * now + x**2 * before) / scale
    return limit + 1


@dataclass(frozen=True)
class LumpedLine:
    """The network in modes: totals over the length, whose storage matrices are diagonal."""

    basis: Basis
    series: Immittance
    shunt: Immittance
    delays: Real
    terms: int
    fixed: Halves | None = None  # in place of the line's own
    absorbing: bool = False  # two ladders in place of the branches

    @property
    def branches(self) -> Halves:
        return self.fixed or branches(self.terms)

    def waves(self, s: Complex, z0: float) -> Complex:
        series, shunt = self.series(s), self.shunt(s)
        if self.absorbing:
            halves = [self._ladder(series, shunt, odd) for odd in (False, True)]
            return pin_waves(self.basis, z0, halves)
        unit = np.eye(series.shape[-1])
        product = shunt @ series

        def total(half: list[FosterBranch]) -> Complex:
            parts = (np.linalg.solve(unit / y + z * product, shunt) for z, y in half if y)
            return sum(parts, start=np.zeros_like(shunt))

        even, odd = self.branches
        # The odd half's first branch, Z/2, has no admittance at DC, so its current is the unknown.
        halves = [(unit, total(even)), (series / 2, unit + total(odd) @ series / 2)]
        return pin_waves(self.basis, z0, halves)

    def _ladder(self, series: Complex, shunt: Complex, odd: bool) -> tuple[Complex, Complex]:
        """Return modal voltages and currents at the top of one half's ladder."""
        unit = np.eye(series.shape[-1])
        behind: Complex = unit  # Z behind a piece of Y, and Y behind a piece of Z
        for k, share in reversed(list(enumerate(ladder(self.terms)))):
            piece = share * (series if k % 2 != odd else shunt)
            behind = np.linalg.solve(unit + piece @ behind, piece)
        return (behind, unit) if odd else (unit, behind)
