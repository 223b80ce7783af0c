"""A line's Z or Y as a causal law, and any passive change of it as a sum of simple terms."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from modalspice.models.arrays import Complex, Real

_MOST_ENTRIES = 4_000_000


@dataclass(frozen=True, eq=False)
class Relaxations:
    """Σ vₖ·vₖᵀ·s/(s + pₖ), with the columns of `vectors` (n, K) and positive `rates` (K,) in rad/s.

    In Z each term is a resistor beside an inductor, as eddy currents are; in Y it is a resistor
    in series with a capacitor. The sum is 0 at DC, and passive and causal whatever its values.
    A term with a quality q in `qualities` has (q·s)²/p more in its denominator: in Z, a capacitor
    beside the other two, which resonates at p/q.
    """

    rates: Real
    vectors: Real
    qualities: Real | float = 0.0

    @classmethod
    def none(cls, conductors: int) -> "Relaxations":
        return cls(np.zeros(0), np.zeros((conductors, 0)))

    @classmethod
    def of_residues(cls, rates: Real, residues: Real) -> "Relaxations":
        """Make the terms from a positive semidefinite matrix (K, n, n) for each rate."""
        values, vectors = np.linalg.eigh(residues)
        kept = values > 1e-13 * values.max(axis=1, keepdims=True, initial=0)
        scaled = vectors.mT[kept] * np.sqrt(values[kept])[:, None]
        return cls(np.repeat(rates, kept.sum(axis=1)), scaled.T)

    def __len__(self) -> int:
        return len(self.rates)

    def __add__(self, other: "Relaxations") -> "Relaxations":
        qualities = np.r_[self.each_quality, other.each_quality]
        vectors = np.c_[self.vectors, other.vectors]
        return Relaxations(np.r_[self.rates, other.rates], vectors, qualities)

    @property
    def each_quality(self) -> Real:
        return np.broadcast_to(self.qualities, self.rates.shape)

    def parted(self) -> tuple["Relaxations", "Relaxations"]:
        """Return the terms of the first order, and those that resonate."""
        plain, resonant = (
            Relaxations(self.rates[at], self.vectors[:, at], self.each_quality[at])
            for at in (self.each_quality == 0, self.each_quality > 0)
        )
        return plain, resonant

    @cached_property
    def resonant_storage(self) -> Real:
        """The inductance (n, n) that the resonant terms have at low frequency."""
        return (self.vectors * (self.each_quality > 0) / self.rates) @ self.vectors.T

    def seen_by(self, patterns: Real) -> "Relaxations":
        """Return the terms in other coordinates: patternsᵀ·(the sum)·patterns."""
        return replace(self, vectors=patterns.T @ self.vectors)

    @cached_property
    def _residues(self) -> Real | None:
        n = len(self.vectors)
        if len(self) * n * n > _MOST_ENTRIES:
            return None
        return np.einsum("ik,jk->kij", self.vectors, self.vectors).reshape(len(self), n * n)

    def __call__(self, s: Complex) -> Complex:
        """The matrices (F, n, n) at complex frequencies (F,)."""
        n, x = len(self.vectors), s[:, None] / self.rates
        shapes = x / (1 + x + (self.qualities * x) ** 2)

        def total(weights: Real) -> Real:
            if self._residues is not None:
                return (weights @ self._residues).reshape(-1, n, n)
            return np.array([(self.vectors * row) @ self.vectors.T for row in weights])

        return total(shapes.real.copy()) + 1j * total(shapes.imag.copy())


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
