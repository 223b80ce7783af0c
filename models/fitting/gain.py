"""The gain of a wave matrix."""

import numpy as np

from modalspice.models.arrays import Array, Complex, Real


def gains(waves: Complex) -> Real:
    """Return the largest singular value of each matrix. Above 1, it gives out power."""
    return np.sqrt(np.linalg.eigvalsh(waves @ waves.conj().mT)[..., -1].clip(0))


def nearest_passive(waves: Array) -> Array:
    """Return the nearest matrices without gain, which are the same if they have none."""
    left, sizes, right = np.linalg.svd(waves)
    return waves - left * (sizes - 1).clip(0)[..., None, :] @ right
