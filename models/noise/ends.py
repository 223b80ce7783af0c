"""The lumped circuits at a line's ends, and the pulse that drives them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.circuits.parts import SeriesRlc
from modalspice.models.noise.modes import Roles
from modalspice.models.waveforms import Edge

Load = tuple[SeriesRlc, ...]
"""Branches side by side. With none it is open."""


def _admittance(load: Load, s: Complex) -> Complex:
    return sum((branch.admittance(s) for branch in load), 0 * s)


@dataclass(frozen=True)
class End:
    """Loads `across` the pair, from `plus`, `minus` and each of the `others` to the ground, and
    as a `bond` from the ground to the line's reference.
    """

    across: Load = ()
    plus: Load = ()
    minus: Load = ()
    others: Load = ()
    bond: Load = ()

    def branches(self, roles: Roles) -> Iterator[tuple[int, int, SeriesRlc]]:
        """Yield each branch of the loads with its two terminals."""
        loads = [
            (roles.plus, roles.minus, self.across),
            (roles.plus, roles.ground, self.plus),
            (roles.minus, roles.ground, self.minus),
            *((other, roles.ground, self.others) for other in roles.others),
            *[(roles.ground, roles.reference, self.bond)] * roles.has_antenna,
        ]
        return ((first, second, branch) for first, second, load in loads for branch in load)

    def admittance(self, roles: Roles, s: Complex) -> Complex:
        """Return the loads' admittance matrix (F, n, n) in modes."""
        total = np.zeros((len(s), roles.reference, roles.reference), complex)
        for first, second, branch in self.branches(roles):
            pattern = roles.currents @ roles.between(first, second)
            total += branch.admittance(s)[:, None, None] * np.outer(pattern, pattern)
        return total

    def imbalance(self, s: Complex) -> Complex:
        """Return Vc/Vn where only normal current flows: 0 for equal loads, ½ with `minus` alone."""
        plus, minus = _admittance(self.plus, s), _admittance(self.minus, s)
        return (minus - plus) / (2 * (plus + minus)) if self.plus or self.minus else 0 * s

    def balanced_admittance(self, roles: Roles, s: Complex) -> Complex:
        """Return Y with the ground's tap in the middle, as `modes.balanced` does to a line."""
        total: Array = self.admittance(roles, s)
        total[:, 0, 0] -= self.imbalance(s) ** 2 * _admittance(self.plus + self.minus, s)
        total[:, 0, 1] = total[:, 1, 0] = 0
        return total


@dataclass(frozen=True)
class Pulse:
    """A pulse of `amplitude` volts, with smooth edges of `rise` seconds and a top of `width`."""

    amplitude: float
    rise: float
    width: float

    @property
    def edge(self) -> Edge:
        return Edge(self.rise)

    @property
    def duration(self) -> float:
        return 2 * self.rise + self.width

    @property
    def frequency(self) -> float:
        """The hertz at which matrices that change with frequency are quoted."""
        return 1 / (math.pi * self.rise)

    def at(self, times: Real) -> Real:
        return self.amplitude * (self.edge.at(times) - self.edge.at(times - self.rise - self.width))

    def over_edge(self, s: Complex) -> Complex:
        """Return the pulse's Laplace transform, divided by that of its first edge."""
        return -self.amplitude * np.expm1(-s * (self.rise + self.width))


@dataclass(frozen=True)
class Setup:
    """The pulse drives the pair's near end through `source`, and is followed up to `stop`."""

    roles: Roles
    near: End
    far: End
    source: SeriesRlc
    pulse: Pulse
    stop: float
    balanced: tuple[str, ...] = ()  # which of "near", "geometry" and "far" are made balanced

    def admittances(self, s: Complex) -> list[Complex]:
        """Return Y (F, n, n) in modes at the near end, with the source's, and at the far end."""
        near, far = (
            (end.balanced_admittance if part in self.balanced else end.admittance)(self.roles, s)
            for part, end in (("near", self.near), ("far", self.far))
        )
        near[:, 0, 0] = near[:, 0, 0] + self.source.admittance(s)
        return [near, far]
