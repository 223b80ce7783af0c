"""The Cholesky factor of a dense matrix of energies."""

import numpy as np
import scipy

from modalspice.models.arrays import Real

# Quadrature may leave a sliver's finest pattern with no energy. These shares of each cell's own
# energy are tried in turn. The third moves a capacitance by a few parts in a thousand.
_STIFFER = (0.0, 1e-3, 1e-2, 1e-1)


class Factor:
    """matrix = R·Rᵀ, with R lower triangular. Its rows are scaled, so float32 suffices."""

    def __init__(self, matrix: Real) -> None:
        """Take over a symmetric matrix in float32."""
        self._scale = np.sqrt(matrix.diagonal().copy())[:, None]
        matrix /= self._scale
        matrix /= self._scale.T
        for share in _STIFFER:
            np.fill_diagonal(matrix, 1 + share)
            self._root, failed = scipy.linalg.lapack.spotrf(matrix.T, lower=True)
            if not failed:
                return
        raise np.linalg.LinAlgError("the energy of a field is not positive")

    def _solved(self, columns: Real, trans: int) -> Real:
        return scipy.linalg.solve_triangular(
            self._root, columns.astype("f"), trans, lower=True, check_finite=False
        ).astype(float)

    def whitened(self, drives: Real) -> Real:
        """Return R⁻¹·drives: the sources that they raise, in coordinates of energy."""
        return self._solved(drives / self._scale, 0)

    def sources(self, whitened: Real) -> Real:
        """Return R⁻ᵀ·whitened."""
        return self._solved(whitened, 1) / self._scale

    def of_last(self, sources: Real) -> Real:
        """Return the last rows of Rᵀ·sources, which only the last of the sources decide."""
        own = slice(-len(sources), None)
        return (self._root[own, own].T @ (sources * self._scale[own]).astype("f")).astype(float)
