"""The charges on a site's cells.

A pattern of charge is held in coordinates in which its squared length is qᵀ·⟨1/r⟩·q.
"""

import numpy as np

from modalspice.models.arrays import Array, Real
from modalspice.models.pieces.factors import Factor


class Charges:
    """The first `planes` cells are those of the planes. Each of the `neutral` groups of cells,
    (cells, groups), holds no charge in all."""

    def __init__(self, means: Real, planes: int, neutral: Array) -> None:
        self._factor, self.planes = Factor(means), planes
        self._neutral = np.linalg.qr(self._factor.whitened(neutral.astype(float)))[0]
        self._back = -np.linalg.pinv(self._neutral[:planes].T, 1e-6)

    def raised_by(self, potentials: Real) -> Real:
        """Return the patterns that have these potentials (cells, n), but for each group's own."""
        found = self._factor.whitened(potentials)
        return found - self._neutral @ (self._neutral.T @ found)

    def on_cells(self, patterns: Real) -> Real:
        return self._factor.sources(patterns)

    def with_images(self, signals: Real) -> Real:
        """Return the patterns of charges on the signals' cells, with their images on the planes."""
        own = self._factor.of_last(signals)
        return np.r_[self._back @ (self._neutral[self.planes :].T @ own), own]

    def images(self, shares: Real) -> Real:
        """Return the charges (cells, n) that those on the signals' cells draw to the planes."""
        found = self.on_cells(self.with_images(shares[self.planes :]))
        found[self.planes :] = 0
        return found
