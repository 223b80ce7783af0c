"""The layers of a board, and the dielectrics between them. Lengths are metres."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.constants import LIGHT
from modalspice.models.materials.conductor import Foil
from modalspice.models.materials.dielectric import VACUUM, Dielectric, Layer, dielectric_at


@dataclass(frozen=True)
class Laminate:
    """The dielectric between two copper layers, or a solder mask, with its values at 1 GHz."""

    thickness: float
    er: float
    loss_tangent: float


NO_MASK = Laminate(0.0, 1.0, 0.0)


@dataclass(frozen=True)
class Stackup:
    """Copper layers from the top down, among dielectric `slabs`, with `medium` outside those.

    The `heights` are those of layers with no thickness, so the gaps between them are dielectric.
    `stated` is false if the board's file has no stack-up.
    """

    names: tuple[str, ...]
    heights: tuple[float, ...]
    foils: tuple[Foil, ...]
    slabs: tuple[Layer, ...] = ()
    medium: Dielectric = VACUUM
    masks: tuple[Laminate, ...] = (NO_MASK, NO_MASK)
    stated: bool = True

    @property
    def thicknesses(self) -> Real:
        return np.array([foil.thickness for foil in self.foils])

    @property
    def faces(self) -> set[float]:
        """The heights at which a slab starts or ends."""
        return {z for slab in self.slabs for z in (slab.bottom, slab.top)}

    @cached_property
    def laminates(self) -> tuple[Laminate, ...]:
        """What lies between each layer and the next."""
        return tuple(self._laminate(top, bottom) for top, bottom in pairwise(self.heights))

    def _laminate(self, top: float, bottom: float) -> Laminate:
        faces = {z for z in self.faces if bottom < z < top}
        plies = []
        for low, high in pairwise(sorted({bottom, top, *faces})):
            dielectric = dielectric_at((low + high) / 2, self.slabs, self.medium)
            er = complex(dielectric.er / dielectric(np.array([2j * math.pi * VACUUM.fref]))[0])
            plies.append(Laminate(high - low, er.real, abs(er.imag) / er.real))
        # Without the rounding of the sums, a laminate has the figures that were stated.
        return Laminate(*(float(f"{value:.12g}") for value in vars(in_series(plies)).values()))

    @cached_property
    def depths(self) -> Real:
        """The middle of each copper layer, with its thickness, below that of the top one."""
        copper = self.thicknesses
        gaps = np.array([laminate.thickness for laminate in self.laminates])
        return np.r_[0, np.cumsum(gaps + (copper[1:] + copper[:-1]) / 2)]

    @property
    def dielectrics(self) -> list[Dielectric]:
        return [self.medium, *(slab.dielectric for slab in self.slabs)]

    @property
    def loss_tangents(self) -> list[float]:
        return sorted({dielectric.loss_tangent for dielectric in self.dielectrics})

    @property
    def velocity(self) -> float:
        """The velocity of a wave in the slowest dielectric."""
        return LIGHT / math.sqrt(max(dielectric.er for dielectric in self.dielectrics))

    def flipped(self) -> "Stackup":
        """Return the stack-up of the board turned over."""
        turned = self.names[::-1], self.foils[::-1], self.laminates[::-1], self.masks[::-1]
        return laminated(*turned, self.stated)

    def between(self, first: int, second: int) -> Laminate:
        """Return all between two layers as one laminate. Resin fills the layers within."""
        upper, lower = sorted((first, second))
        whole = in_series(self.laminates[upper:lower])
        resin = sum(foil.thickness for foil in self.foils[upper + 1 : lower])
        return Laminate(whole.thickness + resin, whole.er, whole.loss_tangent)


def laminated(
    names: Sequence[str],
    foils: Sequence[Foil],
    laminates: Sequence[Laminate],
    masks: Sequence[Laminate],
    stated: bool = True,
) -> Stackup:
    """Return the stack-up of foils with a laminate between each two, and air around them."""
    heights = tuple(accumulate((-laminate.thickness for laminate in laminates), initial=0.0))
    slabs = tuple(
        Layer(bottom, top, Dielectric(laminate.er, laminate.loss_tangent))
        for (top, bottom), laminate in zip(pairwise(heights), laminates, strict=True)
    )
    return Stackup(tuple(names), heights, tuple(foils), slabs, VACUUM, tuple(masks), stated)


def in_series(plies: Collection[Laminate]) -> Laminate:
    """Return the one laminate that has the capacitance and the loss of these plies."""
    thickness = sum(ply.thickness for ply in plies)
    elastance = sum(ply.thickness / ply.er for ply in plies)
    loss = sum(ply.loss_tangent * ply.thickness / ply.er for ply in plies)
    return Laminate(thickness, thickness / elastance, loss / elastance)
