"""A routed board as plain data. Lengths are metres, and y runs down the page, as in KiCad."""

import difflib
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from modalspice.models.arrays import Real
from modalspice.models.errors import InputError

Shape = Any
"""A shapely geometry."""

Point = tuple[float, float]

ARC_STEPS = 8
"""Chords in a quarter of a circle."""

_HAIRLINE = 1e-7  # metres: shapes that miss each other by rounding still join


@dataclass(frozen=True)
class Laminate:
    """The dielectric between two copper layers, or a solder mask."""

    thickness: float
    er: float
    loss_tangent: float


@dataclass(frozen=True)
class Stackup:
    """Copper layers from the top down, the laminates between them, and the two masks."""

    names: tuple[str, ...]
    thicknesses: tuple[float, ...]
    laminates: tuple[Laminate, ...]
    masks: tuple[Laminate, Laminate]
    stated: bool = True

    @property
    def depths(self) -> Real:
        """The middle of each copper layer, below that of the top one."""
        copper = np.array(self.thicknesses)
        gaps = np.array([laminate.thickness for laminate in self.laminates])
        return np.r_[0, np.cumsum(gaps + (copper[1:] + copper[:-1]) / 2)]

    def flipped(self) -> "Stackup":
        masks = self.masks[1], self.masks[0]
        return Stackup(
            self.names[::-1], self.thicknesses[::-1], self.laminates[::-1], masks, self.stated
        )

    def between(self, first: int, second: int) -> Laminate:
        """Everything between two copper layers, as one laminate. Resin fills the layers within."""
        upper, lower = sorted((first, second))
        whole = in_series(self.laminates[upper:lower])
        resin = sum(self.thicknesses[upper + 1 : lower])
        return Laminate(whole.thickness + resin, whole.er, whole.loss_tangent)


def in_series(plies: Collection[Laminate]) -> Laminate:
    """The one laminate that has the capacitance and the loss of these plies."""
    thickness = sum(ply.thickness for ply in plies)
    elastance = sum(ply.thickness / ply.er for ply in plies)
    loss = sum(ply.loss_tangent * ply.thickness / ply.er for ply in plies)
    return Laminate(thickness, thickness / elastance, loss / elastance)


@dataclass(frozen=True, eq=False)
class Track:
    """A straight track, or an arc as chords through `points` (n, 2)."""

    net: str
    layer: int
    points: Real
    width: float


@dataclass(frozen=True, eq=False)
class Fill:
    """A zone's poured copper, a drawn shape or the ring of a via."""

    net: str
    layer: int
    shape: Shape


@dataclass(frozen=True)
class Barrel:
    """The plated hole of a via or a pad, from layer `first` down to layer `last`."""

    net: str
    at: Point
    drill: float
    diameter: float
    first: int
    last: int


@dataclass(frozen=True, eq=False)
class Pad:
    """`shapes` holds its copper by layer. The part is soldered to it on `layer`."""

    number: str
    net: str
    at: Point
    layer: int
    shapes: dict[int, Shape]


@dataclass(frozen=True, eq=False)
class Footprint:
    reference: str
    value: str
    package: str
    fitted: bool
    pads: tuple[Pad, ...]

    @property
    def nets(self) -> set[str]:
        return {pad.net for pad in self.pads if pad.net}

    def pads_on(self, net: str) -> tuple[Pad, ...]:
        return tuple(pad for pad in self.pads if pad.net == net)


@dataclass(frozen=True, eq=False)
class Layout:
    """`unfilled` holds the net and the layer of each zone that was saved without its copper."""

    stackup: Stackup
    footprints: tuple[Footprint, ...] = ()
    tracks: tuple[Track, ...] = ()
    fills: tuple[Fill, ...] = ()
    barrels: tuple[Barrel, ...] = ()
    unfilled: tuple[tuple[str, int], ...] = ()
    _copper: dict[tuple[str, int], Shape] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def nets(self) -> list[str]:
        pads = (pad for footprint in self.footprints for pad in footprint.pads)
        items: list[Pad | Track | Fill] = [*pads, *self.tracks, *self.fills]
        return sorted({item.net for item in items} - {""})

    def net(self, name: str) -> str:
        """The net of that name. Its case and its sheet's path may be left out if that is clear."""
        if name in self.nets:
            return name
        wanted = name.strip().lower()
        alike = [net for net in self.nets if wanted in (net.lower(), net.lower().split("/")[-1])]
        if len(alike) == 1:
            return alike[0]
        raise unknown("net", name, alike or self.nets)

    def footprint(self, reference: str) -> Footprint:
        found = [one for one in self.footprints if one.reference.lower() == reference.lower()]
        if len(found) > 1:
            raise InputError(f"{len(found)} parts are called {reference}. Annotate the board.")
        if not found:
            raise unknown("part", reference, [one.reference for one in self.footprints])
        return found[0]

    def pieces(self, net: str, layer: int) -> list[Shape]:
        """The net's tracks, pads and fills on a layer, each as it was drawn."""
        tracks = [track for track in self.tracks if (track.net, track.layer) == (net, layer)]
        lines = [shapely.LineString(track.points) for track in tracks]
        widths = np.array([track.width for track in tracks])
        pads = (pad for footprint in self.footprints for pad in footprint.pads_on(net))
        return [
            *shapely.buffer(np.array(lines, object), widths / 2, quad_segs=ARC_STEPS),
            *(pad.shapes[layer] for pad in pads if layer in pad.shapes),
            *(solid(fill.shape) for fill in self.fills if (fill.net, fill.layer) == (net, layer)),
        ]

    def copper(self, net: str, layer: int) -> Shape:
        """All of the net's copper on a layer, with any shape of no net that touches it.

        Plated holes are left filled.
        """
        if (net, layer) not in self._copper:
            own = shapely.union_all(self.pieces(net, layer))
            if net:
                loose = shapely.get_parts(self.copper("", layer))
                shapely.prepare(own)
                own = shapely.union_all([own, *loose[shapely.intersects(own, loose)]])
            self._copper[net, layer] = shapely.buffer(own, _HAIRLINE, join_style="mitre")
        return self._copper[net, layer]


def solid(shape: Shape) -> Shape:
    """A valid area. KiCad stores a fill as one ring, with a slit to each of its holes."""
    return shape if shape.is_valid else shapely.buffer(shape, 0)


def unknown(what: str, name: str, known: list[str]) -> InputError:
    lowered = {other.lower(): other for other in known}
    near = difflib.get_close_matches(name.lower()[:200], lowered, n=3, cutoff=0.4)
    hint = f"Did you mean {' or '.join(repr(lowered[other]) for other in near)}? " * bool(near)
    return InputError(
        f"the board has no {what} {name[:60]!r}. {hint}`modalspice board FILE` lists them all."
    )


def place_text(at: Point | Real) -> str:
    """A place as KiCad shows it."""
    return f"({1e3 * at[0]:.2f}, {1e3 * at[1]:.2f}) mm"
