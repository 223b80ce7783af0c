"""The series and parallel forms of a lossless line."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import InputError
from modalspice.models.lines import matrices
from modalspice.models.model import complex_frequencies

_ALIKE, _OPPOSITE = np.ones((2, 2)), np.array([[1.0, -1.0], [-1.0, 1.0]])


def _totals(inductance: ArrayLike, capacitance: ArrayLike) -> tuple[Real, Real, float]:
    """Both matrices, checked, and the slowest mode's delay."""
    henries = matrices.definite("L", matrices.symmetric("L", inductance))
    farads = matrices.semidefinite("C", matrices.symmetric("C", capacitance, len(henries)))
    root = np.linalg.cholesky(henries)
    square = np.linalg.eigvalsh(root.T @ farads @ root)[-1]
    if square <= 0:
        raise InputError("C is zero, so nothing travels. Give the line some capacitance.")
    return henries, farads, math.sqrt(square)


@dataclass(frozen=True, eq=False)
class QNetwork:
    """The impedance or admittance matrix of a lossless line: q·`rising` + `falling`/q.

    q = 2·tanh(s·`delay`/2), and the ports are the near ends and then the far ones. Where all modes
    share one velocity, this is exact: (2-16) and (2-17) of Kunieda (1978). Otherwise it is his
    one-variable form, (6-26) and (6-29), in the slowest mode's q, which holds up to that mode's
    quarter wave.
    """

    rising: Real
    falling: Real
    delay: float
    is_impedance: bool

    @classmethod
    def parallel(cls, inductance: ArrayLike, capacitance: ArrayLike) -> Self:
        """Make Y from L and C of the whole length. C may be singular, as with no ground near."""
        henries, farads, delay = _totals(inductance, capacitance)
        rising = np.kron(_ALIKE, farads / (4 * delay))
        return cls(rising, np.kron(_OPPOSITE, delay * np.linalg.inv(henries)), delay, False)

    @classmethod
    def series(cls, inductance: ArrayLike, capacitance: ArrayLike) -> Self:
        """Make Z from L and C of the whole length."""
        henries, farads, delay = _totals(inductance, capacitance)
        if not matrices.is_definite(farads):
            raise InputError("C is singular, so the line has no Z. Use the parallel form.")
        rising = np.kron(_OPPOSITE, henries / (4 * delay))
        return cls(rising, np.kron(_ALIKE, delay * np.linalg.inv(farads)), delay, True)

    def keeping(self, *ports: int) -> Self:
        """Keep these ports alone, counted from 0. The rest are open in Z, and shorted in Y.

        That makes stubs, and coupled and interdigital sections.
        """
        if not ports or not set(ports) <= set(range(len(self.rising))):
            raise InputError(f"Name ports from 0 to {len(self.rising) - 1}.")
        kept = np.ix_(ports, ports)
        return replace(self, rising=self.rising[kept], falling=self.falling[kept])

    def matrix(self, s: ArrayLike) -> Complex:
        """Return Z in ohms or Y in siemens, (F, N, N), at complex frequencies other than 0."""
        q = 2 * np.tanh(complex_frequencies(s) * self.delay / 2)[:, None, None]
        if not q.all():
            raise InputError("A lossless line has neither Z nor Y at DC. Leave out s = 0.")
        return q * self.rising + self.falling / q
