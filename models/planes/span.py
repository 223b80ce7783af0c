"""A growing span of vectors."""

import numpy as np

from modalspice.models.arrays import Array, Real

_CHUNK = 32


class Rows:
    """Orthonormal rows. They grow in chunks, so that none is ever copied."""

    def __init__(self, size: int) -> None:
        self._chunks: list[Real] = []
        self._size, self.count = size, 0

    @property
    def _filled(self) -> list[Real]:
        return [chunk[: self.count - _CHUNK * k] for k, chunk in enumerate(self._chunks)]

    def project(self, vectors: Real) -> Real:
        """Return the coordinates (count, k) of vectors (size, k)."""
        return np.concatenate(
            [np.zeros((0, vectors.shape[1])), *(c @ vectors for c in self._filled)]
        )

    def expand(self, weights: Array) -> Array:
        """Return the vectors (size, k) with these coordinates (count, k)."""
        if np.iscomplexobj(weights):
            return self.expand(np.ascontiguousarray(weights).view(float)).view(complex)
        total = np.zeros((self._size, weights.shape[1]))
        for k, chunk in enumerate(self._filled):
            total += chunk.T @ weights[_CHUNK * k : _CHUNK * (k + 1)]
        return total

    def extend(self, vectors: Real, least: float) -> Real:
        """Add what is new in these columns and larger than `least`. Returns the new ones."""
        for floor in (least, 0.5):  # the second pass removes what rounding left of the old ones
            vectors = vectors - self.expand(self.project(vectors))
            vectors, sizes, _ = np.linalg.svd(vectors, full_matrices=False)
            vectors = vectors[:, sizes > floor]
        for vector in vectors.T:
            if not self.count % _CHUNK:
                self._chunks.append(np.empty((_CHUNK, self._size)))
            self._chunks[-1][self.count % _CHUNK] = vector
            self.count += 1
        return vectors


def bordered(matrices: Real, columns: Real) -> Real:
    """Return symmetric matrices (c, m, m) with new last columns (c, m + k, k) added."""
    old, new = matrices.shape[-1], columns.shape[1]
    grown = np.zeros((len(columns), new, new))
    grown[:, :old, :old], grown[:, :, old:] = matrices, columns
    grown[:, old:] = columns.mT
    return (grown + grown.mT) / 2
