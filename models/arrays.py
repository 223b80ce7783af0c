"""Array types, and the few batched operations that numpy lacks."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from modalspice.models.errors import InputError

Real = NDArray[np.floating[Any]]
Complex = NDArray[np.inexact[Any]]  # real values are welcome, as with Python's `complex`
Array = NDArray[Any]

_BATCH_ENTRIES = 200_000


def numeric(what: str, values: ArrayLike, kind: type[float] | type[complex]) -> Array:
    """Return a caller's numbers as an array of that kind, with no part of them dropped."""
    try:
        return np.asarray(values).astype(kind, casting="same_kind")
    except (TypeError, ValueError):
        numbers = "real numbers" if kind is float else "numbers"
        raise InputError(f"{what} must be {numbers} in SI units, in rows of one length.") from None


def divide_right(numerator: Array, denominator: Array) -> Array:
    """Return numerator · denominator⁻¹, for stacks of matrices."""
    return np.linalg.solve(denominator.mT, numerator.mT).mT


def triangular_factor(matrices: Real) -> Real:
    """Return R of the QR decomposition."""
    return np.asarray(np.linalg.qr(matrices, mode="r"))


def diagonal(matrices: Array) -> Array:
    """Return the diagonals of a stack of matrices: (..., n, n) to (..., n)."""
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def batches(count: int, size: int) -> list[slice]:
    """Slices of `count` matrices of order `size`, small enough to keep temporaries in cache."""
    step = max(1, _BATCH_ENTRIES // size**2)
    return [slice(start, start + step) for start in range(0, count, step)]


def matrix_function(function: Callable[[Real], Real], matrices: Real) -> Real:
    """Apply a function to the eigenvalues of a stack of symmetric matrices."""
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.mT


def decades(low: float, high: float, per_decade: float) -> Real:
    """Return values from `low` to `high`, evenly spaced on a logarithmic scale."""
    return np.geomspace(low, high, math.ceil(per_decade * math.log10(high / low)) + 1)


def spread_rows(hertz: Real, most: int) -> Array:
    """Return the positions of at most `most` rising, positive frequencies, even over log f."""
    if len(hertz) <= most:
        return np.arange(len(hertz))
    wanted = np.geomspace(hertz[0], hertz[-1], most)
    return np.unique(np.searchsorted(hertz, wanted).clip(max=len(hertz) - 1))
