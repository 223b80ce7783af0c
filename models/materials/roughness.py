"""Causal laws for the surface of rough metal.

Each is a function h of the smooth metal's propagation constant γ = √(sμ₀σ), and the surface
impedance is 1 + h times the smooth one. h is complex: roughness adds inductance as well as loss.
√s·h is an integral of terms s/(s + p) with positive weights, so the surface is passive.
"""

import math
from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Complex


@dataclass(frozen=True)
class Huray:
    """Spheres of one `radius`, whose area is `ratio` times that of the flat surface beneath.

    At a skin depth δ the loss grows by 1 + 1.5·ratio/(1 + δ/a + δ²/2a²). The causal form is
    Bracken's, "A causal Huray model for surface roughness" (2012).
    """

    radius: float
    ratio: float

    @property
    def size(self) -> float:
        """The skin depth about which the loss grows."""
        return self.radius

    def __call__(self, gamma: Complex) -> Complex:
        x = gamma * self.radius
        return 1.5 * self.ratio * x / (1 + x)


@dataclass(frozen=True)
class Hammerstad:
    """A surface with an `rms` height Δ, whose loss grows by 1 + (2/π)·atan(1.4·Δ²/δ²).

    This is the analytic function that has Hammerstad's loss on the frequency axis.
    """

    rms: float

    @property
    def size(self) -> float:
        return self.rms

    def __call__(self, gamma: Complex) -> Complex:
        x = gamma * self.rms * math.sqrt(0.7)
        return (2 * np.log1p(x) - np.log1p(x**2) + 2 * np.arctan(x)) / math.pi


Roughness = Huray | Hammerstad
