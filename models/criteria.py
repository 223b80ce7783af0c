"""The criterion for what S at z0 hides of any model: its resistances at DC."""

from functools import partial

import numpy as np

from modalspice.models.arrays import Complex, Real, diagonal
from modalspice.models.model import Criterion


def resistance_criterion(z0: float) -> Criterion:
    return Criterion("DC resistance", "1 % + 1 µΩ", (0.0, 0.0), partial(_resistance_misfit, z0))


def _resistance_misfit(z0: float, native: Complex, other: Complex) -> Real:
    """Compare the resistance across each port and between each two, with z0 on every port."""

    def resistances(waves: Complex) -> Real:
        loaded = z0 / 2 * (np.eye(waves.shape[-1]) + waves.real)
        own = diagonal(loaded)
        between = own[:, :, None] + own[:, None, :] - loaded - loaded.mT
        return between + own[:, :, None] * np.eye(waves.shape[-1])

    true = resistances(native)
    return np.abs(resistances(other) - true) / (0.01 * np.abs(true) + 1e-6)
