"""The causal dielectric of lines, cross-sections and planes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import InputError
from modalspice.models.materials.dispersion import Immittance
from modalspice.models.words import in_mm

LOWER_CORNER, UPPER_CORNER = 1e3, 1e12  # Hz


def wideband_debye(
    conductance: Real, capacitance: Real, loss: Real, fref: float, fgd: float | None
) -> Immittance:
    """Return Y = G + s·[C∞ + K·ln((ω₂ + s)/(ω₁ + s))], equal to G + Gd·f + jωC at `fref`.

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


def unit_loss(fref: float, fgd: float | None = None) -> Immittance:
    """Return what Gd = 1 adds to the Y of one conductor."""
    return wideband_debye(np.zeros((1, 1)), np.zeros((1, 1)), np.ones((1, 1)), fref, fgd)


def largest_tangent(fref: float, fgd: float | None = None) -> float:
    """Return the loss tangent at `fref` that leaves no capacitance at the highest frequencies."""
    return -1 / (2 * math.pi * unit_loss(fref, fgd).storage.item())


@dataclass(frozen=True)
class Dielectric:
    """A wideband Debye dielectric, whose permittivity and loss tangent hold at `fref`."""

    er: float = 1.0
    loss_tangent: float = 0.0
    fref: float = 1e9

    def __call__(self, s: Complex) -> Complex:
        """Return the permittivity at `fref` over that at s."""
        s = np.where(s == 0, 1e-30, s) + 0j
        return s / (s + 2 * math.pi * self.loss_tangent * unit_loss(self.fref)(s)[:, 0, 0])


VACUUM = Dielectric()


@dataclass(frozen=True)
class Layer:
    """A dielectric slab between two heights, without ends."""

    bottom: float
    top: float
    dielectric: Dielectric


def dielectric_at(height: float, layers: Sequence[Layer], medium: Dielectric) -> Dielectric:
    return next((one.dielectric for one in layers if one.bottom < height < one.top), medium)


def require_apart(layers: Sequence[Layer]) -> None:
    for (i, a), (j, b) in combinations(enumerate(layers, 1), 2):
        shared = min(a.top, b.top) - max(a.bottom, b.bottom)
        if shared > 1e-12 * min(a.top - a.bottom, b.top - b.bottom):
            raise InputError(f"layers {i} and {j} overlap by {in_mm(shared)}. Let them only touch.")
