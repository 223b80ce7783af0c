"""Rational functions with real coefficients, and the vector fitting that finds their poles.

A list of poles holds each real pole, and one pole of each complex pair (Im p > 0).
B. Gustavsen and A. Semlyen's vector fitting is used in its relaxed form.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real, triangular_factor


def partial_fractions(s: Complex, poles: Complex) -> Complex:
    """Return the basis (F, K): a constant, a low-pass per real pole and two terms per pair."""
    shifted = s[:, None] - poles.real
    gains = np.abs(poles) / (shifted**2 + poles.imag**2)
    basis = np.ones((len(s), 2 * len(poles) + 1), complex)
    basis[:, 1::2], basis[:, 2::2] = gains * shifted, gains * poles.imag
    return np.delete(basis, 2 + 2 * np.flatnonzero(poles.imag == 0), axis=1)


def order_of(poles: Complex) -> int:
    """Count the poles, with both of each pair."""
    return len(poles) + int(np.count_nonzero(poles.imag))


def columns_of(poles: Complex) -> list[slice]:
    """Return each pole's one or two columns in `partial_fractions`."""
    stops = 1 + np.cumsum(1 + (poles.imag != 0))
    return [*map(slice, [1, *stops], stops)]


def residues_of(poles: Complex, coefficients: Real) -> Complex:
    """Return each pole's factor (P, …) of |p|/(s − p), from the coefficients (K, …)."""
    parts = (coefficients[columns] for columns in columns_of(poles))
    found = [(part[0] - 1j * part[1]) / 2 if len(part) == 2 else part[0] for part in parts]
    return np.reshape(found, (len(poles), *coefficients.shape[1:]))


def real_slopes(factors: Complex, s: Complex, poles: Complex) -> Real:
    """Return Re(factors[m, …]·partial_fractions(s[m])[k]), flattened to (M, …·K)."""
    basis = partial_fractions(s, poles)
    factors = factors.reshape(len(s), math.prod(factors.shape[1:]))
    found = np.stack([factors.real, -factors.imag], -1) @ np.stack([basis.real, basis.imag], 1)
    return found.reshape(len(s), factors.shape[1] * basis.shape[1])


def real_rows(matrix: Array) -> Real:
    """Return complex equations (…, F, K) in real unknowns, as real ones (…, 2F, K)."""
    return np.concatenate([matrix.real, matrix.imag], axis=-2)


def upper_inverse(upper: Real) -> Real:
    return scipy.linalg.solve_triangular(upper, np.eye(len(upper)))


@dataclass(frozen=True)
class Responses:
    """E responses to be fitted as Σ_d carrier_d·(a rational function), with common poles.

    `s` is (F,), `values` and `weights` are (E, F), and `carriers` is (E, F, D). A carrier is
    a known factor, such as a delay.
    """

    s: Complex
    values: Complex
    weights: Real
    carriers: Complex

    @classmethod
    def undelayed(cls, s: Complex, values: Complex, weights: Real) -> Self:
        return cls(s, values, weights, np.ones((*values.shape, 1)))

    def design(self, basis: Complex) -> Complex:
        """Return `partial_fractions` at s with the weights and the carriers, (E, F, D·K)."""
        columns = (self.weights[..., None] * self.carriers)[..., None] * basis[:, None, :]
        return columns.reshape(*self.values.shape, -1)


def vector_fit(
    responses: Responses, order: int, band: tuple[float, float], least_damping: float
) -> Complex:
    """Return `order` stable poles that suit the responses.

    Their sizes stay within `band`, and −Re p/Im p is at least `least_damping`.
    """
    poles = -np.geomspace(*band, order + 2)[1:-1].astype(complex)
    for _ in range(8 if order else 0):
        moved = relocate(responses, poles)
        poles = tamed(moved, least_damping * moved.imag, band, 1.3)
    return poles


def tamed(poles: Complex, dampings: Real, band: tuple[float, float], apart: float) -> Complex:
    """Return one pole of each pair, stable by at least its damping, with a size within `band`.

    Poles that are clipped to one end of the band keep the ratio `apart`.
    """
    poles = (-np.maximum(np.abs(poles.real), dampings.clip(1e-300)) + 1j * poles.imag)[
        poles.imag >= 0
    ]
    poles, spread = poles[np.argsort(np.abs(poles))], apart ** np.arange(len(poles))
    sizes = np.abs(poles).clip(band[0] * spread, band[1] / spread[::-1])
    poles = np.exp(1j * np.angle(poles)) * sizes
    poles.imag[np.abs(poles.imag) < 1e-12 * sizes] = 0
    return poles


def relocate(responses: Responses, poles: Complex) -> Complex:
    """Return the zeros of σ, where σ·response and σ are both fitted with the given poles."""
    basis = partial_fractions(responses.s, poles)
    size = basis.shape[1]
    weighted = responses.weights * responses.values
    system = real_rows(np.concatenate([responses.design(basis), -weighted[..., None] * basis], -1))
    # A slight ridge keeps the elimination defined where a carrier is zero or repeated.
    sizes = np.linalg.norm(system[..., :-size], axis=1)
    ridge = 1e-10 * np.where(sizes > 0, sizes, 1)[..., None] * np.eye(system.shape[-1])[:-size]
    triangle = triangular_factor(np.concatenate([system, ridge], axis=1))
    scale = np.linalg.norm(weighted) / len(basis) + 1e-300
    rows = np.vstack([*triangle[:, -size:, -size:], scale * basis.real.sum(axis=0)])
    right = np.zeros(len(rows))
    right[-1] = scale * len(basis)
    norms = np.linalg.norm(rows, axis=0) + 1e-300
    sigma = np.linalg.lstsq(rows / norms, right)[0] / norms
    return _zeros(sigma, poles)


def relocate_alike(
    s: Complex, values: Complex, design: Complex, poles: Complex, weights: Real
) -> Complex:
    """Do the step of `relocate` for responses (E, F) that share one `design` (F, columns).

    They also share their `weights` (F,), so one factorisation serves them all. The normal equations
    halve the digits, which suits measured data.
    """
    basis, design = weights[:, None] * partial_fractions(s, poles), weights[:, None] * design
    ridge = 1e-9 * np.diag(np.linalg.norm(basis, axis=0))
    triangle = triangular_factor(np.r_[real_rows(basis), ridge])
    inverse = upper_inverse(triangle)
    basis = basis.real @ inverse + 1j * (basis.imag @ inverse)
    same = design.shape == basis.shape
    span = real_rows(basis) if same else np.linalg.qr(real_rows(design))[0]
    whole = real_rows(np.linalg.norm(values, axis=0)[:, None] * basis)
    gram = whole.T @ whole
    gram += 1e-14 * (np.trace(gram) + 1e-200) * np.eye(len(gram))
    for response in values:
        explained = span.T @ real_rows(response[:, None] * basis)
        gram -= explained.T @ explained
    mean = (basis.real / weights[:, None]).mean(axis=0)
    sigma = np.linalg.solve(gram, mean)
    return _zeros(inverse @ sigma / (mean @ sigma), poles)


def _zeros(sigma: Real, poles: Complex) -> Complex:
    """Return the zeros of σ. After its constant, the basis is output·(sI − matrix)⁻¹."""
    widths = 1 + (poles.imag != 0)
    first, paired = np.cumsum(widths) - widths, widths == 2
    matrix, output = np.diag(poles.real.repeat(widths)), np.zeros(widths.sum())
    matrix[first[paired], first[paired] + 1] = poles.imag[paired]
    matrix[first[paired] + 1, first[paired]] = -poles.imag[paired]
    output[first] = np.abs(poles)
    constant = np.copysign(max(abs(sigma[0]), 1e-8), sigma[0])
    return np.linalg.eigvals(matrix - np.outer(sigma[1:], output) / constant).astype(complex)
