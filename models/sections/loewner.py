"""Passive first-order terms that match an internal impedance in value and slope at real s.

Z(s) − R is a matrix Stieltjes function, Σ v·vᵀ·s/(s + p), so both of its Loewner matrices are Gram
matrices and their pencil has positive rates (Mayo and Antoulas, 2007). Nothing is iterated.
"""

import math

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real, decades
from modalspice.models.materials.dispersion import Relaxations

_PER_DECADE = 2.2
_STEP = 1e-5  # off the real axis, which gives each sample's slope
_NOISE = 1e-8


def sample_points(lowest: float, highest: float) -> Complex:
    """Return the s at which `interpolant` needs the impedance, for a band in rad/s."""
    return decades(lowest, highest, _PER_DECADE) * complex(1, _STEP)


def _unit_patterns(matrices: Real) -> Real:
    """Return the patterns of currents in which each matrix is I, short of its noise."""
    sizes, directions = np.linalg.eigh(matrices)
    return directions / np.sqrt(np.maximum(sizes, 1e-5 * sizes[:, -1:]))[:, None]


def _divided(rates: Real, values: Real, slopes: Real, scales: Real) -> Real:
    """The block matrix of divided differences, in the scaled directions."""
    count, n = values.shape[:2]
    blocks = (values[:, None] - values) / (rates[:, None] - rates + np.eye(count))[..., None, None]
    blocks[np.arange(count), np.arange(count)] = slopes
    return (scales.mT[:, None] @ blocks @ scales).transpose(0, 2, 1, 3).reshape(count * n, -1)


def _independent(gram: Real) -> Array:
    """The columns that stand out of the noise, by a pivoted Cholesky factorisation."""
    if not gram.size or gram.diagonal().max() <= _NOISE:
        return np.zeros(0, int)
    _, pivots, rank, _ = scipy.linalg.lapack.dpstrf(gram, tol=_NOISE)
    return np.sort(pivots[:rank] - 1)


def interpolant(points: Complex, samples: Complex, resistance: Real) -> Relaxations:
    """The terms of Z − R, from Z (F, n, n) at `sample_points`."""
    s, n = points.real, len(resistance)
    each = s[:, None, None]
    rise, slope = samples.real - resistance, samples.imag / points.imag[:, None, None]
    scales = _unit_patterns(samples.real / each)
    damping = _divided(s, rise, slope, scales)
    storage = -_divided(s, rise / each, (slope - rise / each) / each, scales)
    sources = (scales.mT @ (rise / each)).reshape(-1, n)

    kept = _independent(damping)
    root = np.sqrt(np.repeat(s, n))[kept]
    kept = kept[_independent(storage[np.ix_(kept, kept)] * root * root[:, None])]
    if not kept.size:
        return Relaxations.none(n)
    middle = math.sqrt(s[0] * s[-1])
    storage, damping = middle * storage[np.ix_(kept, kept)], damping[np.ix_(kept, kept)]
    shares, modes = scipy.linalg.eigh(storage, storage + damping, check_finite=False)
    real = (shares > 0) & (shares < 1)
    shares, modes = shares[real][::-1], modes[:, real][:, ::-1]
    return Relaxations(
        middle * (1 / shares - 1), sources[kept].T @ modes * (middle / shares) ** 0.5
    )


def misfit(terms: Relaxations, resistance: Real, s: Complex, exact: Complex) -> float:
    """The largest error of Z, as a share of the loss of the same pattern of currents."""
    scales = _unit_patterns(exact.real + exact.imag)
    errors = scales.mT @ (resistance + terms(s) - exact) @ scales
    return math.sqrt(2) * float(np.linalg.norm(errors, 2, axis=(1, 2)).max())
