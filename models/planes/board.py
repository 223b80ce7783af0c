"""What a board is made of. Lengths are in metres; x and y lie in the sheets, and z across them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import scipy.constants
import shapely

from modalspice.models.arrays import Complex
from modalspice.models.errors import InputError
from modalspice.models.materials.dispersion import COPPER, wideband_debye

Point = tuple[float, float]
Shape = Any  # of shapely


def shown(point: Sequence[float]) -> str:
    return f"({1e3 * point[0]:.4g} mm, {1e3 * point[1]:.4g} mm)"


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


@dataclass(frozen=True)
class Metal:
    thickness: float
    conductivity: float = COPPER

    @property
    def resistance(self) -> float:
        """Of a square, at DC."""
        return 1 / (self.conductivity * self.thickness)

    def __call__(self, s: Complex) -> Complex:
        """A square's impedance over its resistance, with the field on one face."""
        depth = self.thickness * np.sqrt(s * (scipy.constants.mu_0 * self.conductivity) + 0j)
        small = np.abs(depth) < 1e-4
        return np.where(small, 1 + depth**2 / 3, depth / np.tanh(np.where(small, 1, depth)))


@dataclass(frozen=True)
class Dielectric:
    """A causal dielectric, as in a line. Its permittivity and loss tangent hold at `fref`."""

    loss_tangent: float = 0.0
    fref: float = 1e9

    def __call__(self, s: Complex) -> Complex:
        """The permittivity at `fref` over that at s."""
        loss = np.array([[2 * np.pi * self.loss_tangent]])
        law = wideband_debye(np.zeros((1, 1)), np.ones((1, 1)), loss, self.fref, None)
        s = np.where(s == 0, 1e-30, s) + 0j
        return s / law(s)[:, 0, 0]


@dataclass(frozen=True, eq=False)
class Sheet:
    """It has no thickness for the fields; that of its metal sets its resistance."""

    name: str
    z: float
    shape: Shape
    metal: Metal


@dataclass(frozen=True)
class Slab:
    """A dielectric between two heights, without an edge."""

    bottom: float
    top: float
    permittivity: float
    loss_tangent: float = 0.0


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
class Link:
    """A via or a lumped part, as a resistance, an inductance and an elastance in series.

    With a `diameter`, it runs straight from one sheet to the other and has the inductance of
    that path too. With a `metal`, it has the resistance of a tube of it.
    """

    start: Contact
    end: Contact
    resistance: float = 0.0
    inductance: float = 0.0
    elastance: float = 0.0
    diameter: float = 0.0
    metal: Metal | None = None


@dataclass(frozen=True, eq=False)
class Board:
    """`permittivity` and `loss_tangent` are those of the space outside the slabs."""

    sheets: tuple[Sheet, ...]
    terminals: tuple[Contact, ...]
    links: tuple[Link, ...] = ()
    slabs: tuple[Slab, ...] = ()
    permittivity: float = 1.0
    loss_tangent: float = 0.0
    fref: float = 1e9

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
        for (i, lower), (j, upper) in combinations(enumerate(self.slabs, 1), 2):
            if max(lower.bottom, upper.bottom) < min(lower.top, upper.top):
                raise InputError(f"layers {i} and {j} overlap. Let one end where the other starts.")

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
        return sorted({self.loss_tangent, *(slab.loss_tangent for slab in self.slabs)})

    @property
    def size(self) -> float:
        return float(np.hypot(*np.subtract(*self.bounds)))

    @property
    def velocity(self) -> float:
        """In the slowest medium."""
        slowest = max([self.permittivity, *(slab.permittivity for slab in self.slabs)])
        return float(scipy.constants.c / slowest**0.5)
