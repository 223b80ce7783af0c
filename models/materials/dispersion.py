"""Causal laws by which a line's impedance and admittance change with frequency."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.materials.relaxations import Relaxations

COPPER = 5.8e7  # S/m
LOWER_CORNER = 1e3
UPPER_CORNER = 1e12


@dataclass(frozen=True)
class Immittance:
    """Z or Y per unit length: constant + s·storage + dispersive·law(s) + relaxations(s).

    The matrices are symmetric and positive semidefinite, and the law is a sum or integral of
    terms s/(s + p) with positive weights, so the whole is passive and causal.
    """

    constant: Real
    storage: Real
    dispersive: Real
    law: Callable[[Complex], Complex]
    relaxations: Relaxations | None = None

    def __call__(self, s: Complex) -> Complex:
        """The matrices (F, n, n) at complex frequencies (F,)."""
        total = self.constant + s[:, None, None] * self.storage
        if self.dispersive.any():
            total += self.law(s)[:, None, None] * self.dispersive
        return total + self.relaxations(s) if self.relaxations else total


def skin_effect(s: Complex) -> Complex:
    """√(s/π), which is √f·(1 + j) on the frequency axis."""
    return np.sqrt(s / math.pi)


def wideband_debye(
    conductance: Real, capacitance: Real, loss: Real, fref: float, fgd: float | None
) -> Immittance:
    """Y = G + s·[C∞ + K·ln((ω₂ + s)/(ω₁ + s))], equal to G + Gd·f + jωC at `fref`.

    With HSPICE's cut-off `fgd`, the loss matched at `fref` is Gd·f/√(1 + (f/fgd)²), and the
    upper corner moves to π/2·fgd, where both laws level off at the same conductance.
    """
    lower = 2 * math.pi * LOWER_CORNER
    upper = 2 * math.pi * (math.pi / 2 * fgd if fgd else UPPER_CORNER)

    def law(s: Complex) -> Complex:
        return s * np.log((upper + s) / (lower + s))

    s_ref = np.array([2j * math.pi * fref])
    at_ref = law(s_ref)[0]
    strength = loss * fref / math.hypot(1, fref / fgd if fgd else 0) / at_ref.real
    return Immittance(
        conductance, capacitance - strength * at_ref.imag / s_ref[0].imag, strength, law
    )
