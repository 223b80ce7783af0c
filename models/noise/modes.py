"""The normal, common and antenna modes of a pair and its ground. Jinno (2020), 2.4 and 3.4.2."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modalspice.models.arrays import Array, Real

NORMAL, COMMON, ANTENNA = "normal", "common", "antenna"


@dataclass(frozen=True)
class Roles:
    """Which terminals are the pair and its ground. The last of `names` is the line's reference.

    Vn = U₊ − U₋ and Vc = (U₊ + U₋)/2 − Ug. If the reference is none of the three, Va is the mean
    of (U₊ + U₋)/2 and Ug, and Ia is the sum of all currents. Each other conductor counts against
    the ground. The currents are those that make Σ V·I the power.
    """

    names: tuple[str, ...]
    plus: int
    minus: int
    ground: int

    @property
    def reference(self) -> int:
        return len(self.names) - 1

    @property
    def has_antenna(self) -> bool:
        return self.reference not in (self.plus, self.minus, self.ground)

    @property
    def others(self) -> list[int]:
        return [k for k in range(self.reference) if k not in (self.plus, self.minus, self.ground)]

    @property
    def modes(self) -> tuple[str, ...]:
        """The names of the modes, without those of the other conductors."""
        return (NORMAL, COMMON, ANTENNA)[: 2 + self.has_antenna]

    def between(self, first: int, second: int) -> Real:
        """Return the row that gives the voltage between two terminals from the conductors'."""
        terminals = np.eye(len(self.names))[:, :-1]
        return np.asarray(terminals[first] - terminals[second])

    @cached_property
    def voltages(self) -> Real:
        """The matrix (n, n) that takes the conductors' voltages to those of the modes."""
        common = (self.between(self.plus, self.ground) + self.between(self.minus, self.ground)) / 2
        antenna = [common / 2 + self.between(self.ground, self.reference)] * self.has_antenna
        others = [self.between(k, self.ground) for k in self.others]
        return np.array([self.between(self.plus, self.minus), common, *antenna, *others])

    @cached_property
    def currents(self) -> Real:
        """The matrix (n, n) that takes the conductors' currents to those of the modes."""
        return np.linalg.inv(self.voltages).T

    def impedance(self, matrix: Array) -> Array:
        """Transform Z, L or P (…, n, n) from conductors to modes."""
        return np.asarray(self.voltages @ matrix @ self.voltages.T)

    def admittance(self, matrix: Array) -> Array:
        return np.asarray(self.currents @ matrix @ self.currents.T)


def imbalance(impedance: Array) -> Array:
    """Return Vc/Vn with only normal current, from Z, L or P in modes. It is 0 for a twin line."""
    return np.asarray(impedance[..., 1, 0] / impedance[..., 0, 0])


def balanced(impedance: Array) -> Array:
    """Remove the normal mode's coupling to the others from Z (…, n, n) in modes.

    The normal mode keeps the impedance that it has with no other current, and the rest keep
    theirs with the pair joined. That takes away an ideal transformer, and leaves it passive.
    """
    normal = impedance[..., :1, :1]
    result = impedance - impedance[..., :, :1] * impedance[..., :1, :] / normal
    result[..., :1, :1] = normal
    return np.asarray(result)
