"""Checks that a line's matrices describe a passive structure, to their printed digits."""

import numpy as np
from numpy.typing import ArrayLike

from modalspice.models.arrays import Real, matrix_function, numeric
from modalspice.models.errors import InputError

MAX_CONDUCTORS = 256

# Shares of the geometric mean of two diagonal entries that rounding or a mesh can explain.
_ASYMMETRY = 2e-3
_STRAY_COUPLING = 1e-3
_NEGATIVE_LOSS = 1e-4
_SINGULAR = 1e-12


def require_conductor_count(count: int) -> None:
    if not 1 <= count <= MAX_CONDUCTORS:
        raise InputError(
            f"The line has {count:,} conductors, but the limit is 1 to {MAX_CONDUCTORS}."
        )


def _worst(excess: Real) -> tuple[int, int]:
    row, column = np.unravel_index(np.argmax(excess), excess.shape)
    return int(row), int(column)


def _scale(matrix: Real) -> Real:
    root = np.sqrt(np.abs(np.diag(matrix)))
    return np.outer(root, root)


def symmetric(key: str, values: ArrayLike, size: int | None = None) -> Real:
    """Return a finite, square, exactly symmetric copy. A bare number is a 1×1 matrix."""
    matrix = np.atleast_2d(numeric(f"{key}, a square matrix,", values, float))
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        shape = "×".join(map(str, matrix.shape))
        raise InputError(f"{key} is {shape}, not square. Give n rows of n entries.")
    require_conductor_count(len(matrix))
    if size is not None and len(matrix) != size:
        raise InputError(
            f"{key} is {len(matrix)}×{len(matrix)}, but L is {size}×{size}. "
            "Give every matrix one row for each conductor."
        )
    usable = np.abs(matrix) < 1e30
    if not usable.all():
        i, j = _worst(np.where(usable, 0.0, 1.0))
        raise InputError(f"{key}[{i + 1}][{j + 1}] is {matrix[i, j]}. Give a finite SI number.")
    excess = np.abs(matrix - matrix.T) - _ASYMMETRY * _scale(matrix)
    if excess.max() > 0:
        i, j = _worst(excess)
        raise InputError(
            f"{key} is not symmetric: [{i + 1}][{j + 1}] is {matrix[i, j]:g}, "
            f"but [{j + 1}][{i + 1}] is {matrix[j, i]:g}. Make them equal."
        )
    return (matrix + matrix.T) / 2


def is_definite(matrix: Real) -> bool:
    values = np.linalg.eigvalsh(matrix)
    return bool(values[0] > max(_SINGULAR * values[-1], 1e-30))


def definite(key: str, matrix: Real) -> Real:
    """Refuse an L or C in which some pattern of currents or voltages stores no energy."""
    if not is_definite(matrix):
        values = np.linalg.eigvalsh(matrix)
        raise InputError(
            f"{key} is not positive definite: its eigenvalues run from {values[0]:.3g} to "
            f"{values[-1]:.3g}. Check the order of the entries, and that the diagonal is positive "
            "and outweighs the rest."
        )
    return matrix


def semidefinite(key: str, matrix: Real) -> Real:
    """Remove from a loss matrix gain that is as small as rounding, and refuse more."""
    values = np.linalg.eigvalsh(matrix)
    if values[0] < -_NEGATIVE_LOSS * abs(values[-1]):
        raise InputError(
            f"{key} is not positive semidefinite: its smallest eigenvalue is {values[0]:.3g}, "
            "so the line would amplify. Check the signs, and that the diagonal outweighs the rest."
        )
    return matrix if values[0] >= -_SINGULAR * values[-1] else without_gain(matrix)


def without_gain(loss: Real) -> Real:
    """Return the nearest symmetric matrix with no negative eigenvalue."""
    clipped = matrix_function(lambda values: values.clip(0), loss)
    return (clipped + clipped.T) / 2


def positive_couplings(matrix: Real, slack: float = _STRAY_COUPLING) -> Real:
    """Return by how much each off-diagonal entry exceeds the share `slack` of its diagonals."""
    excess = np.triu(matrix - slack * _scale(matrix), 1).clip(0)
    return excess + excess.T


def as_maxwell(capacitance: Real, slack: float = 0.0) -> Real:
    """Remove the positive off-diagonal entries that a mesh, a fit or a mean can leave.

    The row sums stay, so that shields stay tight and the matrix stays definite.
    """
    excess = positive_couplings(capacitance, slack)
    return capacitance - excess + np.diag(excess.sum(axis=1))


def maxwell(key: str, matrix: Real) -> Real:
    """Refuse positive off-diagonal entries that are more than a field solver's noise."""
    if (excess := positive_couplings(matrix)).any():
        i, j = _worst(excess)
        raise InputError(
            f"{key}[{i + 1}][{j + 1}] is {matrix[i, j]:+g}, but a Maxwell matrix has no positive "
            "off-diagonal entry. If these are capacitances between conductors, with those to the "
            'reference on the diagonal, set capacitance = "mutual" (--set capacitance=mutual). '
            "If only the signs were dropped, make them negative."
        )
    return matrix


def from_mutual(key: str, matrix: Real) -> Real:
    """The Maxwell matrix of branch values: to the reference on the diagonal, mutual elsewhere."""
    excess = -matrix - _STRAY_COUPLING * np.abs(matrix).max()
    if excess.max() > 0:
        i, j = _worst(excess)
        raise InputError(
            f'{key}[{i + 1}][{j + 1}] is {matrix[i, j]:g}, but with capacitance = "mutual" no '
            "entry is negative. If this is a Maxwell matrix, remove that key."
        )
    return np.diag(matrix.sum(axis=1) + np.diag(matrix)) - matrix
