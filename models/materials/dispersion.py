"""A line's impedance or admittance, as a causal law of frequency."""

from collections.abc import Callable
from dataclasses import dataclass

from modalspice.models.arrays import Complex, Real
from modalspice.models.materials.relaxations import Relaxations


@dataclass(frozen=True)
class Immittance:
    """Z or Y per unit length: constant + s·storage + dispersive·law(s) + relaxations(s).

    The matrices are symmetric and positive semidefinite, and the law is a sum or integral of
    terms s/(s + p) with positive weights, so the whole is passive and causal.
    """

    constant: Real
    storage: Real
    dispersive: Real
    law: Callable[[Complex], Complex]
    relaxations: Relaxations | None = None

    @property
    def resonant_storage(self) -> Real:
        """The storage that holds only below the resonances, on top of `storage`."""
        return self.relaxations.resonant_storage if self.relaxations else 0 * self.storage

    def __call__(self, s: Complex) -> Complex:
        """The matrices (F, n, n) at complex frequencies (F,)."""
        total = self.constant + s[:, None, None] * self.storage
        if self.dispersive.any():
            total += self.law(s)[:, None, None] * self.dispersive
        return total + self.relaxations(s) if self.relaxations else total
