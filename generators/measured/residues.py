"""A fit whose poles and delays are fixed, as a least-squares problem in its residues."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from modalspice.models.arrays import Complex, Real, triangular_factor
from modalspice.models.rational import partial_fractions, real_rows

_PRIOR = 0.3  # of the allowed error: what an entry of 1 outside the band costs


@dataclass(frozen=True, eq=False)
class Rational:
    """S(s) = Σ_d exp(−s·delays[d])·Σ_k partial_fractions[k]·coefficients[d, k], each (N, N)."""

    poles: Complex
    delays: Real
    coefficients: Real

    def terms(self, s: Complex) -> Complex:
        """(F, D, N, N), without their delays."""
        return np.tensordot(partial_fractions(s, self.poles), self.coefficients, (1, 1))

    def __call__(self, s: Complex) -> Complex:
        return np.einsum("fd,fdij->fij", np.exp(-np.outer(s, self.delays)), self.terms(s))


@dataclass(frozen=True, eq=False)
class Samples:
    """Values (F, N, N) with the error that each may have. `s` is scaled to j at the band's top."""

    s: Complex
    values: Complex
    limits: Real
    delays: Real
    dc: Real | None

    def design(self, s: Complex, poles: Complex) -> Complex:
        """(F, D·K)."""
        carriers = np.exp(-np.outer(s, self.delays))
        return (carriers[:, :, None] * partial_fractions(s, poles)[:, None]).reshape(len(s), -1)

    def misfit(self, fit: Rational) -> Real:
        return np.abs(fit(self.s) - self.values) / self.limits


class Residues:
    """Weighted least squares, in coordinates y (N², unknowns) where the extra cost is ‖y‖².

    A DC value is built in, by solving for the first constant. Outside the band, a weak pull
    keeps the response small, which leaves little for passivity to mend.
    """

    def __init__(self, samples: Samples, poles: Complex, weights: Real) -> None:
        self.samples, self.poles = samples, poles
        ports = samples.values.shape[-1]
        self._at_dc = samples.design(np.zeros(1, complex), poles)[0].real
        self._offset = np.zeros(ports**2) if samples.dc is None else samples.dc.ravel()
        outside, pulled = self._prior()
        design = np.r_[samples.design(samples.s, poles), outside]
        values = np.r_[samples.values.reshape(-1, ports**2), pulled]
        values = values - design[:, :1] * self._offset
        weights = weights.reshape(-1, ports**2)
        pull = _PRIOR * (weights * samples.limits.reshape(weights.shape)).mean(axis=0)
        pull = pull * np.sqrt(len(weights) / len(outside))
        weights = np.tile(np.r_[weights, np.tile(pull, (len(outside), 1))], (2, 1))
        rows, right = real_rows(self._free(design)), real_rows(values)
        typical = np.exp(np.log(weights).mean(axis=1, keepdims=True))
        scaled = typical * rows
        ridge = 1e-9 * np.diag(np.linalg.norm(scaled, axis=0))
        inverse = _inverse(triangular_factor(np.r_[scaled, ridge]))
        # In this basis the normal equations are as well conditioned as the weights are alike.
        rows = rows @ inverse
        roots, best = [], []
        for weight, target in zip(weights.T, right.T, strict=True):
            weighted = weight[:, None] * rows
            gram = weighted.T @ weighted
            gram += 1e-13 * gram.diagonal().max() * np.eye(len(gram))
            root = _inverse(np.linalg.cholesky(gram).T)
            roots.append(inverse @ root)
            best.append(roots[-1] @ (root.T @ (weighted.T @ (weight * target))))
        self._roots, self._best = np.array(roots), np.array(best)

    def _prior(self) -> tuple[Complex, Complex]:
        samples, poles = self.samples, self.poles
        low, count = samples.s[0].imag, len(samples.delays)
        above = np.r_[np.geomspace(1.05, 30, 24), poles.imag[poles.imag > 1]]
        below = np.r_[low * np.linspace(0, 0.9, 6), poles.imag[poles.imag < low]]
        # Each delay's term is pulled by itself, or they could grow and cancel within the band.
        apart = np.kron(np.eye(count), partial_fractions(1j * above, poles))
        if count > 1:
            inside = partial_fractions(samples.s[:: max(1, len(samples.s) // 12)], poles)
            apart = np.r_[apart, 0.3 * np.kron(np.eye(count), inside)]
        first = samples.values[0].real.ravel()
        return (
            np.r_[apart, samples.design(1j * below, poles)],
            np.r_[np.zeros((len(apart), first.size)), np.tile(first, (len(below), 1))],
        )

    def _free(self, design: Complex) -> Complex:
        """The columns that remain once the DC value is built in."""
        if self.samples.dc is None:
            return design
        return design[..., 1:] - design[..., :1] * self._at_dc[1:]

    def gradients(self, linear: Real) -> Real:
        """Linear functions of the coefficients, (M, N², D·K), as functions of y, (M, y.size)."""
        moved = self._free(linear).transpose(1, 0, 2) @ self._roots
        return moved.transpose(1, 0, 2).reshape(len(linear), -1).real

    def fit(self, y: Real | None = None) -> Rational:
        found = self._best
        if y is not None:
            found = found + (self._roots @ y.reshape(*found.shape, 1))[..., 0]
        if self.samples.dc is not None:
            found = np.c_[self._offset - found @ self._at_dc[1:], found]
        shape = (len(self.samples.delays), -1, *self.samples.values.shape[1:])
        return Rational(self.poles, self.samples.delays, found.T.reshape(shape))


def _inverse(upper: Real) -> Real:
    return scipy.linalg.solve_triangular(upper, np.eye(len(upper)))
