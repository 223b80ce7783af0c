"""What a board is made of. Lengths are in metres; x and y lie in the sheets, and z across them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import shapely

from modalspice.models.constants import LIGHT
from modalspice.models.errors import InputError
from modalspice.models.fitting.foster import Tank
from modalspice.models.materials.conductor import Foil
from modalspice.models.materials.dielectric import (
    VACUUM,
    Dielectric,
    Layer,
    require_apart,
)
from modalspice.models.words import in_mm

Point = tuple[float, float]
Shape = Any  # of shapely


def shown(point: Sequence[float]) -> str:
    return f"({in_mm(point[0])}, {in_mm(point[1])})"


def outline(points: Sequence[Point]) -> Shape:
    """A polygon, or from two opposite corners, a rectangle."""
    if len(points) < 2:
        raise InputError("give two opposite corners, or three points or more.")
    shape = (
        shapely.envelope(shapely.multipoints(points))
        if len(points) == 2
        else shapely.Polygon(points)
    )
    if not shape.convex_hull.area:
        raise InputError("it has no area. Check its corners.")
    if not shape.is_valid:
        where = shapely.is_valid_reason(shape).rpartition("[")[2].rstrip("]").split()
        raise InputError(
            f"it crosses itself at {shown([*map(float, where)])}. List its points in order."
        )
    return shape


@dataclass(frozen=True, eq=False)
class Sheet:
    """A flat conductor. It has no thickness for the fields, but its foil has a resistance."""

    name: str
    z: float
    shape: Shape
    metal: Foil


@dataclass(frozen=True, eq=False)
class Contact:
    """A point or a pad on a sheet. `label` names it in messages. A via's has a `diameter`."""

    label: str
    sheet: Sheet
    shape: Shape
    diameter: float = 0.0

    def __post_init__(self) -> None:
        copper = self.sheet.shape
        off = copper.distance(self.shape) > 1e-7 * copper.length
        if off or (
            self.shape.area and copper.intersection(self.shape).area < 0.01 * self.shape.area
        ):
            raise InputError(
                f"{self.label} at {shown(self.centre)} is not on sheet {self.sheet.name}. Move it."
            )

    @property
    def centre(self) -> Point:
        return self.shape.centroid.coords[0]


@dataclass(frozen=True, eq=False)
class Jumper:
    """A via or a lumped part, as a resistance, an inductance and an elastance in series.

    With a `diameter`, it runs straight from one sheet to the other and has the inductance of
    that path too. With a `metal`, it has the resistance of a tube of it. A vendor's part has
    `tanks` in series too. `origin` says where values come from that the spec does not hold.
    """

    start: Contact
    end: Contact
    resistance: float = 0.0
    inductance: float = 0.0
    elastance: float = 0.0
    diameter: float = 0.0
    metal: Foil | None = None
    tanks: tuple[Tank, ...] = ()
    origin: str = ""
    name: str = ""


@dataclass(frozen=True, eq=False)
class Board:
    """Sheets, terminals and links among dielectric `layers`, with `medium` outside those."""

    sheets: tuple[Sheet, ...]
    terminals: tuple[Contact, ...]
    links: tuple[Jumper, ...] = ()
    layers: tuple[Layer, ...] = ()
    medium: Dielectric = VACUUM

    def __post_init__(self) -> None:
        for first, second in combinations(self.sheets, 2):
            if first.z == second.z and first.shape.intersects(second.shape):
                where = shown(
                    first.shape.intersection(second.shape).representative_point().coords[0]
                )
                raise InputError(
                    f"sheets {first.name} and {second.name} overlap or touch at {where}, at one "
                    "height. Make them one polygon, or part them."
                )
        require_apart(self.layers)

    @cached_property
    def heights(self) -> list[float]:
        return sorted({sheet.z for sheet in self.sheets})

    @cached_property
    def bounds(self) -> tuple[Any, Any]:
        """The lowest and the highest (x, y)."""
        corners = shapely.total_bounds([sheet.shape for sheet in self.sheets])
        return corners[:2], corners[2:]

    @property
    def loss_tangents(self) -> list[float]:
        return sorted({self.medium.loss_tangent, *(a.dielectric.loss_tangent for a in self.layers)})

    @property
    def size(self) -> float:
        return float(np.hypot(*np.subtract(*self.bounds)))

    @property
    def velocity(self) -> float:
        """The velocity of a wave in the slowest medium."""
        slowest = max([self.medium.er, *(layer.dielectric.er for layer in self.layers)])
        return float(LIGHT / slowest**0.5)
