"""A causal, passive Z or Y for tables of its loss and its storage over frequency."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from modalspice.models.arrays import Complex, Real, decades, spread_rows
from modalspice.models.fitting.positive import semidefinite_fit
from modalspice.models.materials.dispersion import Immittance, Relaxations

CLOSE = 0.002
"""The misfit under which no more terms are tried."""

LARGE = 0.02
"""The misfit from which a table counts as not causal."""

_RATES_IN_A_DECADE = 4
_MOST_ROWS = 150
_NEGLIGIBLE = 1e-5  # of |Z|: a loss under this needs no relative accuracy
_YIELDING = 0.003  # the weight of a storage table that the loss contradicts
_LEAST_STORAGE = 0.02  # of the table's smallest, at infinite frequency
_SMOOTHING = 3e-4  # the price of a relaxation, over the size of its column

Law = Callable[[Complex], Complex]


class MatrixSamples(NamedTuple):
    """Symmetric matrices (F, n, n) at rising frequencies (F,) in hertz, which may start at 0."""

    hertz: Real
    matrices: Real

    def thinned(self) -> "MatrixSamples":
        """Return few enough rows to fit, spread on a logarithmic scale."""
        rows = np.r_[0, 1 + spread_rows(self.hertz[1:], _MOST_ROWS)]  # the first may be at DC
        return MatrixSamples(self.hertz[rows], self.matrices[rows])


class TableMisfit(NamedTuple):
    """The worst errors: of the loss over the loss, and of the reactance over the whole."""

    loss: float
    storage: float


@dataclass(frozen=True)
class Tables:
    """The tables of R and L, or of G and C. `law` is the usual dispersion of such a line."""

    loss: MatrixSamples
    storage: MatrixSamples
    law: Law
    fref: float

    @cached_property
    def _hertz(self) -> Real:
        found = np.union1d(self.loss.hertz, self.storage.hertz)
        return found[found > 0] if found.any() else np.array([self.fref])

    @cached_property
    def _rows(self) -> tuple[MatrixSamples, MatrixSamples]:
        """The rows to fit. A single row holds everywhere, and storage has none at DC."""
        loss, storage = (
            MatrixSamples(hertz, np.repeat(part.matrices, len(hertz), axis=0))
            if len(part.hertz) == 1
            else part
            for part, hertz in ((self.loss, np.r_[0, self._hertz]), (self.storage, self._hertz))
        )
        return loss, MatrixSamples(*(column[storage.hertz > 0] for column in storage))

    @cached_property
    def _patterns(self) -> Real:
        """The coordinates in which the last storage is I, and the last loss is diagonal."""
        whitening = np.linalg.inv(np.linalg.cholesky(self.storage.matrices[-1])).T
        loss = whitening.T @ self.loss.matrices[-1] @ whitening
        stored = whitening.T @ self.storage.matrices[0] @ whitening
        # Where the loss is the same in every pattern, the change of the storage picks them.
        mix = loss / (np.abs(loss).max() + 1e-300) + 1e-3 * stored
        return whitening @ np.linalg.eigh(mix)[1]

    def _seen(self, matrices: Real) -> Real:
        return self._patterns.T @ matrices @ self._patterns

    def _sizes(self, hertz: Real) -> tuple[Real, Real]:
        """Return the sizes of the loss and of the whole immittance, by which errors count."""
        loss, storage = (
            np.interp(hertz, part.hertz, np.linalg.matrix_norm(self._seen(part.matrices), ord=2))
            for part in self._rows
        )
        whole = np.hypot(loss, 2 * math.pi * np.maximum(hertz, self._hertz[0]) * storage)
        return loss + _NEGLIGIBLE * whole, whole

    def misfit(self, fitted: Immittance) -> TableMisfit:
        loss, storage = self._rows
        lost, stored = (fitted(2j * math.pi * part.hertz) for part in self._rows)
        omega = 2 * math.pi * storage.hertz[:, None, None]
        errors = lost.real - loss.matrices, stored.imag - omega * storage.matrices
        scales = self._sizes(loss.hertz)[0], self._sizes(storage.hertz)[1]
        return TableMisfit(
            *(
                float((np.linalg.matrix_norm(self._seen(error), ord=2) / scale).max())
                for error, scale in zip(errors, scales, strict=True)
            )
        )

    def fit(self, relaxing: bool, yielding: bool) -> Immittance:
        """Fit the law, with relaxations or without. A `yielding` storage holds at `fref` only."""
        loss, storage = (part.thinned() for part in self._rows)
        low, high = 2 * math.pi * self._hertz[[0, -1]] * [1 / 3, 10]
        rates = decades(low, high, _RATES_IN_A_DECADE) if relaxing else np.zeros(0)
        count = len(rates)

        def shapes(hertz: Real) -> Complex:
            s = 2j * math.pi * hertz
            return np.c_[np.ones_like(s), s, self.law(s), s[:, None] / (s[:, None] + rates)]

        held = np.ones(len(storage.hertz))
        if yielding:
            held *= _YIELDING
            held[np.abs(np.log(storage.hertz / self.fref)).argmin()] = 1
        at_dc = np.where(loss.hertz == 0, 1e3, 1)
        weights = np.r_[at_dc / self._sizes(loss.hertz)[0], held / self._sizes(storage.hertz)[1]]
        design = np.r_[shapes(loss.hertz).real, shapes(storage.hertz).imag] * weights[:, None]
        stored = self._seen(storage.matrices)
        least = _LEAST_STORAGE * np.linalg.eigvalsh(stored).min() * np.eye(stored.shape[-1])
        reactance = 2 * math.pi * storage.hertz[:, None, None] * (stored - least)
        goal = np.r_[self._seen(loss.matrices), reactance] * weights[:, None, None]
        # A slight price on the relaxations spreads them evenly between sparse rows.
        price = _SMOOTHING * np.diag(np.linalg.norm(design, axis=0))[3:]
        unused = np.zeros((count, *least.shape))
        free = slice(0 if loss.hertz[0] == 0 or len(loss.hertz) > 1 else 1, None)
        found = np.zeros((3 + count, *least.shape))
        found[free] = semidefinite_fit(np.r_[design, price][:, free], np.r_[goal, unused])
        found[1] += least
        shares = np.abs(design).max(axis=0) * np.linalg.matrix_norm(found)
        found[(shares < 1e-6) & (np.arange(len(found)) != 1)] = 0
        back = np.linalg.inv(self._patterns)
        constant, storing, dispersive, *_ = matrices = back.T @ found @ back
        terms = Relaxations.of_residues(rates, matrices[3:]) if count else None
        return Immittance(constant, storing, dispersive, self.law, terms or None)

    def best_fit(self, relaxing: bool = True) -> Immittance:
        """Return the simplest law that is close, or the closest, or one that keeps the loss."""
        for yielding in (False, True):
            fits = []
            for terms in (False, True)[: 1 + relaxing]:
                fitted = self.fit(terms, yielding)
                misfit = self.misfit(fitted)
                fits.append((misfit.loss if yielding else max(misfit), fitted))
                if fits[-1][0] <= CLOSE:
                    break
            error, fitted = min(fits, key=lambda fit: fit[0])
            if error <= LARGE:
                break
        return fitted
