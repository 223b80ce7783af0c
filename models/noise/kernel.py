"""The integrals of 1/r along parallel tubes of finite length. Jinno (2020), 2.42 and appendix B.

K[i, j] is the integral along tube j, as a mean over both rims, so that L = µ·K/4π and
P = K/4πε. Without ends, and with the zero of potential at 1 m, K is −2·ln(distance).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modalspice.models.arrays import Real

_BEARINGS = 12
# Angles from 0 to π and their weights, crowded at 0, where a rim meets itself.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_ANGLES, _SHARES = np.pi * (_NODES + 1) ** 3 / 8, 3 / 8 * (_NODES + 1) ** 2 * _WEIGHTS


@dataclass(frozen=True, eq=False)
class Tubes:
    """Thin tubes with uniform charge: `centres` (n, 2), `radii` (n,) and `length` in metres.

    Each of `twisted` trades places with the next tube for half of the length.
    """

    centres: Real
    radii: Real
    length: float
    twisted: tuple[int, ...] = ()

    @cached_property
    def _distances(self) -> Real:
        """Return the distances (n, n, bearings, angles) between points on two rims.

        Bearings count from the line between the centres, so that no symmetry is lost.
        """
        apart = np.linalg.norm(self.centres[:, None] - self.centres, axis=-1)
        chords = np.abs(self.radii[:, None, None] - self.radii[:, None] * np.exp(1j * _ANGLES))
        turns = np.exp(1j * np.pi * (np.arange(_BEARINGS) + 0.5) / _BEARINGS)
        return np.abs(apart[..., None, None] + turns[:, None] * chords[:, :, None])

    def _mean(self, values: Real) -> Real:
        mean: Real = values.mean(axis=-2) @ _SHARES
        for first in self.twisted:
            order = np.arange(len(mean))
            order[first : first + 2] = first + 1, first
            mean = (mean + mean[np.ix_(order, order)]) / 2
        return mean

    @property
    def size(self) -> float:
        """The widest distance across."""
        return float(self._distances.max())

    @property
    def endless(self) -> Real:
        return self._mean(-2 * np.log(self._distances))

    def excess_at(self, z: float) -> Real:
        """Return the kernel K less that of an endless line, at a distance from one end."""
        d, rest = self._distances, max(self.length - z, 0)
        return self._mean(np.log((z + np.hypot(z, d)) * (rest + np.hypot(rest, d))))

    @property
    def mean_excess(self) -> Real:
        """Return the mean of `excess_at` over the length."""
        d, length = self._distances, self.length
        slant = np.hypot(length, d)
        return self._mean(2 * (np.log(length + slant) - (slant - d) / length))
