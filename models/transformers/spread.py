"""Wires whose inductance is spread along them: Kunieda's integral equation, (4-1) and (4-2)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modalspice.models.arrays import Complex, Real, batches

MAX_HARMONICS = 8
POINTS, QUADRATURE = np.polynomial.legendre.leggauss(100)


@dataclass(frozen=True)
class Spread:
    """The mutual inductance of two places goes as 1 + Σ harmonics[k − 1]·cos(k·a·(x − y)).

    x and y run over a length of 1. On a toroid a is 2π, by (4-3), and on a rod π, by (4-37).
    With no harmonic, this is the main mode.
    """

    harmonics: tuple[float, ...] = ()
    rod: bool = False

    @cached_property
    def terms(self) -> tuple[Real, Real]:
        """Wave numbers and weights, scaled so that the whole has the measured inductance."""
        weights = np.array([1.0, *self.harmonics])
        numbers = (1 if self.rod else 2) * math.pi * np.arange(len(weights))
        weights /= weights @ np.sinc(numbers / (2 * math.pi)) ** 2
        return numbers[weights > 0], weights[weights > 0]

    @cached_property
    def _moments(self) -> tuple[Real, Real, Real]:
        """The kernel is Σ φ(x)·φ(y). These are ∫φ, ∫xφ, and ∫φ times each φ integrated twice."""
        x = (POINTS + 1) / 2
        numbers, weights = self.terms
        a = numbers[1:, None]
        size = np.sqrt(np.r_[weights, weights[1:]])[:, None]
        shapes = size * np.vstack([np.ones_like(x), np.cos(a * x), np.sin(a * x)])
        twice = size * np.vstack(
            [x**2 / 2, (1 - np.cos(a * x)) / a**2, x / a - np.sin(a * x) / a**2]
        )
        weighted = shapes * QUADRATURE / 2
        return weighted.sum(axis=1), weighted @ x, weighted @ twice.T

    def waves(self, series: Complex, shunt: Complex) -> tuple[Complex, Complex]:
        """Reflection and transmission (F, n, n), from the total Z/z0 and Y·z0.

        With J = ∫φ·I, the voltage is V(0) − Z·Σ J∫φ, and the current follows by one more
        integration. The unknowns are V(0) and each J, for a unit wave into the near end.
        """
        mean, first, second = self._moments
        n, count = series.shape[-1], len(mean)
        unit = np.eye(n)
        # The rows are the definition of each J, and then V = I at the matched far end.
        constant, of_z, of_y, of_yz = np.zeros((4, count + 1, count + 1))
        constant[:-1, :-1], constant[:, -1] = np.eye(count), np.r_[mean, 2]
        of_y[:, -1] = np.r_[first, 1]
        of_z[-1, :-1] = -mean
        of_yz[:, :-1] = -np.vstack([second, mean - first])
        right = np.kron(2 * np.r_[mean, 1][:, None], unit)
        reflection, transmission = np.empty_like(series), np.empty_like(series)
        for part in batches(len(series), n * (count + 1)):
            z, y = series[part], shunt[part]
            system = np.kron(constant, unit) + sum(
                np.kron(factors, matrix)
                for factors, matrix in ((of_z, z), (of_y, y), (of_yz, y @ z))
            )
            solved = np.linalg.solve(system, right[None]).reshape(len(z), count + 1, n, n)
            reflection[part] = solved[:, -1] - unit
            transmission[part] = solved[:, -1] - z @ np.tensordot(mean, solved[:, :-1], (0, 1))
        return reflection, transmission

    @property
    def bridging_share(self) -> float:
        """β of (4-51): the share of the capacitance that joins the two ends at low frequency."""
        numbers, weights = self.terms
        x = POINTS / 2
        # The voltage along a winding that carries a steady current, from −1 to 1.
        climbs = 2 * x * np.sinc(numbers[:, None] * x / math.pi)
        voltage = (weights * np.sinc(numbers / (2 * math.pi))) @ climbs
        return float(1 - QUADRATURE @ voltage**2 / 2) / 4
