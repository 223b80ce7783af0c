"""A growing span of vectors, and a partition's equations within it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modalspice.models.arrays import Array, Complex, Real, batches
from modalspice.models.parallel import in_parallel
from modalspice.models.planes.partition import Partition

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
    """Symmetric matrices (c, m, m), with new last columns (c, m + k, k)."""
    old, new = matrices.shape[-1], columns.shape[1]
    grown = np.zeros((len(columns), new, new))
    grown[:, :old, :old], grown[:, :, old:] = matrices, columns
    grown[:, old:] = columns.mT
    return (grown + grown.mT) / 2


@dataclass(frozen=True, eq=False)
class GridProjection:
    """The equations within the span: (Σ law·magnetic + Σ law·d·electric·d/s)·y = ports·e.

    `magnetic` is L, and then each metal's resistance. `divergence`, d, is the charge that each
    coordinate moves. Keeping it apart lets loops and charges both keep their digits near DC.
    """

    partition: Partition
    magnetic: Real
    electric: Real
    divergence: Real
    ports: Real

    @cached_property
    def parts(self) -> Real:
        return np.concatenate([self.magnetic, self.electric * np.outer(*[self.divergence] * 2)])

    def laws(self, s: Complex) -> Complex:
        """The factor (F, parts) on each part."""
        dielectrics = self.partition.dielectric_laws(s) / s[:, None]
        return np.c_[s, self.partition.metal_laws(s), dielectrics]

    def solve(self, s: Complex) -> Complex:
        """Return y (F, m, N), for 1 V in series with each terminal's z0."""
        size, parts, laws = len(self.divergence), self.parts, self.laws(s)
        found = np.empty((len(s), *self.ports.shape), complex)
        for part in batches(len(s), size + 1):
            scale = (np.abs(laws[part]) @ np.abs(np.diagonal(parts, 0, 1, 2)))[:, :, None] ** -0.5
            matrices = np.empty((len(scale), size, size), complex)
            matrices.real, matrices.imag = (
                np.tensordot(w, parts, 1) for w in (laws[part].real, laws[part].imag)
            )
            matrices *= scale * scale.mT
            found[part] = scale * np.linalg.solve(matrices, scale * self.ports)
        return found

    def wave_matrix(self, s: Complex) -> Complex:
        parts = np.array_split(s, len(s) // 100 + 1)
        return np.concatenate(in_parallel(lambda part: self.waves(self.solve(part)), parts))

    def waves(self, solved: Complex) -> Complex:
        return np.eye(self.ports.shape[1]) - 2 * self.partition.z0 * self.ports.T @ solved
