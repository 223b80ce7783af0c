"""Shields cut a cross-section into regions, each with a field of its own."""

import cmath
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.lines.drawing import (
    Drawing,
    DrawnPart,
    Ground,
    Jacket,
    Shield,
    SolderMask,
    Trace,
    Wire,
    bounds,
)
from modalspice.models.materials.dielectric import Dielectric, Layer, dielectric_at
from modalspice.models.sections.coatings import in_polygon, mask_outline

_RESTING = 1e-10  # of the region's size: a trace this near a layer lies on it


@dataclass(frozen=True)
class Region:
    """The space inside `wall`, or outside all shields. A member that is a shield shows its outside.

    Voltages count from the wall, the ground planes, or else a radius of 1 m.
    """

    members: tuple[DrawnPart, ...]
    medium: Dielectric
    wall: Shield | None = None
    layers: tuple[Layer, ...] = ()
    grounds: tuple[Ground, ...] = ()
    thin_wires: bool = False
    mask: SolderMask | None = None
    jacket: Jacket | None = None

    @cached_property
    def size(self) -> float:
        low, high = bounds(*self.members, *filter(None, [self.wall]))
        return abs(high - low)

    @property
    def wires(self) -> dict[int, Wire]:
        return {k: part for k, part in enumerate(self.members) if isinstance(part, Wire)}

    @property
    def traces(self) -> dict[int, Trace]:
        return {k: part for k, part in enumerate(self.members) if isinstance(part, Trace)}

    @property
    def homogeneous(self) -> bool:
        return not (self.layers or self.jacket or any(wire.coat for wire in self.wires.values()))

    def bare(self) -> "Region":
        """Return the region without dielectrics, as the magnetic field sees it."""
        members = (replace(m, coat=None) if isinstance(m, Wire) else m for m in self.members)
        return replace(
            self, members=tuple(members), medium=Dielectric(), layers=(), mask=None, jacket=None
        )

    @property
    def surface(self) -> float:
        """The top of the highest layer."""
        return max(layer.top for layer in self.layers)

    def rests(self, part: DrawnPart) -> bool:
        """Return whether a part is a trace that lies upon the highest layer."""
        return isinstance(part, Trace) and abs(part.foot.imag - self.surface) < _RESTING * self.size

    @cached_property
    def mask_corners(self) -> Complex:
        if self.mask is None:
            return np.zeros(0, complex)
        return mask_outline(self.mask, self.surface, [*filter(self.rests, self.traces.values())])

    def mask_top(self, x: float) -> float:
        assert self.mask
        flat, corners = self.surface + self.mask.thickness, self.mask_corners
        return float(np.interp(x, corners.real, corners.imag, flat, flat)) if len(corners) else flat

    def dielectric_at(self, point: complex) -> Dielectric:
        if (tube := self.jacket) and abs(point - tube.centre) < 2 * tube.radius:
            for radius, dielectric in ((tube.bore, tube.fill), (tube.radius, tube.dielectric)):
                if in_polygon(point, tube.centre, radius):
                    return dielectric
        if self.mask and self.surface < point.imag < self.mask_top(point.real):
            return self.mask.dielectric
        return dielectric_at(point.imag, self.layers, self.medium)


def innermost_shields(conductors: tuple[DrawnPart, ...]) -> list[int | None]:
    """For each conductor, the smallest larger shield that holds its centre."""
    shields = sorted((s.bore, k) for k, s in enumerate(conductors) if isinstance(s, Shield))

    def around(part: DrawnPart) -> int | None:
        least = part.bore if isinstance(part, Shield) else -1.0
        for bore, k in shields:
            if bore > least and abs(part.centre - conductors[k].centre) < bore:
                return k
        return None

    return [around(part) for part in conductors]


def enclosures(conductors: tuple[DrawnPart, ...]) -> Real:
    """Return the matrix whose row k sums the charges or currents within conductor k's outside."""
    parents, sums = innermost_shields(conductors), np.eye(len(conductors))
    for k, parent in enumerate(parents):
        while parent is not None:
            sums[parent, k], parent = 1, parents[parent]
    return sums


def regions(drawing: Drawing) -> list[tuple[Region, list[int]]]:
    """Each region with the numbers of its members, the outer one first."""
    parents, found = innermost_shields(drawing.conductors), []
    for parent in [None, *sorted({k for k in parents if k is not None})]:
        numbers = [k for k, own in enumerate(parents) if own == parent]
        members = tuple(drawing.conductors[k] for k in numbers)
        wall = None if parent is None else drawing.conductors[parent]
        if isinstance(wall, Shield):
            region = Region(members, wall.fill, wall)
        else:
            grounds = tuple(sorted(drawing.grounds, key=lambda ground: ground.y))
            region = Region(
                members,
                drawing.medium,
                None,
                drawing.layers,
                grounds,
                mask=drawing.mask,
                jacket=drawing.jacket,
            )
        found.append((replace(region, thin_wires=drawing.thin_wires), numbers))
    return found


def _sees_no_change(drawing: Drawing, first: int) -> bool:
    """True for a pair that is alone, in open space or on the axis of its shield."""
    region = next(region for region, numbers in regions(drawing) if first in numbers)
    if len(region.members) > 2 or region.layers or region.grounds or region.jacket:
        return False
    axis = sum(member.centre for member in region.members) / 2
    return region.wall is None or abs(axis - region.wall.centre) < 1e-9 * region.wall.bore


def turns(drawing: Drawing) -> list[Drawing]:
    """The cross-section at places along the lays, for a mean over half a turn of each pair.

    Pairs turn at different rates, in a lattice rule with a prime number of points.
    """
    turning = [t.first for t in drawing.twists if not _sees_no_change(drawing, t.first)]
    count = (1, 5, 5, 7, 11)[min(len(turning), 4)]
    found = []
    for step in range(count):
        parts = list(drawing.conductors)
        for k, first in enumerate(turning):
            turn = cmath.exp(1j * math.pi * step * (1 + k % (count // 2)) / count)
            axis = (parts[first].centre + parts[first + 1].centre) / 2
            for number in (first, first + 1):
                wire = parts[number]
                assert isinstance(wire, Wire)
                parts[number] = replace(wire, centre=axis + (wire.centre - axis) * turn)
        found.append(replace(drawing, conductors=tuple(parts)))
    return found
