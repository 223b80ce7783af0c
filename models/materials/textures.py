"""Stranded wire and braid, as the solid metal that acts like them."""

import math

from modalspice.models.materials.roughness import Huray

BRAID_FACTOR = 2.4
"""A usual braid's loss over a smooth tube's. It is chosen to match RG-58's datasheet."""

_BRAID_WIRE = 0.065e-3  # the radius of 36 AWG
_SCALLOP = 0.18  # of a strand's radius, by which the field sees a bundle as smaller


def overall_radius(solid: float, strands: int) -> float:
    """Return the radius over strands in concentric layers that have a solid wire's area."""
    return solid * math.sqrt((4 * strands - 1) / (3 * strands))


def stranded(radius: float, strands: int) -> tuple[float, float]:
    """Return the radius that the field sees of a bundle, and the share of it that is metal.

    A solid wire with that share of the conductivity has the bundle's loss, at DC and far above.
    """
    strand = radius / math.sqrt((4 * strands - 1) / 3)
    seen = radius - _SCALLOP * strand * (strands > 1)
    return seen, strands * (strand / seen) ** 2


def weave(factor: float) -> Huray | None:
    """Return a braid as a roughness, which multiplies the loss once its wires' skin is thin."""
    return Huray(_BRAID_WIRE, (factor - 1) / 1.5) if factor > 1 else None
