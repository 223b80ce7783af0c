"""The tables of a plane's spec: sheets, layers, terminals, vias, lumped parts and the view."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, TypeVar

import shapely
from pydantic import BeforeValidator

from modalspice.models.errors import InputError, about
from modalspice.models.materials.conductor import COPPER, Foil
from modalspice.models.materials.dielectric import Dielectric, Layer
from modalspice.models.planes.board import Contact, Link, Point, Sheet, outline
from modalspice.spec.materials import LossTangent, Permittivity, Rough, point, roughness_of
from modalspice.spec.schema import KeyTable, entries, list_of, positive, unknown_key, within

MAX_SHEETS, MAX_HEIGHTS, MAX_TERMINALS, MAX_LINKS, MAX_POINTS = 256, 16, 64, 2000, 20_000

Named = TypeVar("Named")


def _points(value: object) -> list[Point]:
    """One point, or a list of them."""
    several = (
        isinstance(value, list) and bool(value) and all(isinstance(entry, list) for entry in value)
    )
    return entries(point, MAX_POINTS, value) if several else [point(value)]


def plain_name(value: object) -> str:
    return str(value).strip().lower()


Name = Annotated[str, BeforeValidator(plain_name)]
Points = Annotated[list[Point] | None, BeforeValidator(_points)]


def find(known: Mapping[str, Named], name: str, what: str) -> Named:
    if name not in known:
        raise InputError(
            str(unknown_key(name, list(known))).replace("unknown key", f"no {what} is called")
        )
    return known[name]


class SheetSpec(KeyTable):
    name: Name
    z: Annotated[float, within("m", -1e4, 1e4)]
    rectangle: Points = None
    polygon: Points = None
    holes: Annotated[tuple[list[Point], ...], list_of(_points, MAX_LINKS)] = ()
    thickness: Annotated[float, within("m", 1e-9, 0.1)] = 35e-6
    conductivity: Annotated[float, within("S/m", 1e-3, 1e9)] = COPPER
    roughness: Rough = None

    def to_sheet(self) -> Sheet:
        with about(f"sheet {self.name}"):
            if bool(self.rectangle) == bool(self.polygon) or len(self.rectangle or "xy") != 2:
                raise InputError("give a polygon, or else a rectangle by two opposite corners.")
            shape = whole = outline(self.rectangle or self.polygon or [])
            for k, points in enumerate(self.holes, 1):
                with about(f"hole {k}"):
                    if not whole.intersection(hole := outline(points)).area:
                        raise InputError("it lies outside the sheet. Move it.")
                    shape = shape.difference(hole)
            if not shape.area:
                raise InputError("its holes leave nothing of it.")
        roughness = roughness_of(self.roughness)
        foil = Foil(self.thickness, conductivity=self.conductivity, roughness=roughness)
        return Sheet(self.name, round(self.z, 12), shape, foil)


class LayerSpec(KeyTable):
    z: Annotated[Point, BeforeValidator(point)]
    er: Permittivity
    loss_tangent: LossTangent = 0.0

    def layer(self, fref: float) -> Layer:
        """The heights are rounded like a sheet's, so that sums such as 0.1 + 0.2 meet it."""
        bottom, top = sorted(round(z, 12) for z in self.z)
        return Layer(bottom, top, Dielectric(self.er, self.loss_tangent, fref))


class TerminalSpec(KeyTable):
    name: Name
    sheet: Name
    at: Annotated[Point | None, BeforeValidator(point)] = None
    pad: Points = None

    def to_contact(self, sheets: Mapping[str, Sheet]) -> Contact:
        label = f"terminal {self.name}"
        with about(label):
            if (self.at is None) == (self.pad is None):
                raise InputError("give either at, a point, or pad, a rectangle or a polygon.")
            shape = outline(self.pad) if self.pad else shapely.Point(self.at)
            return Contact(label, find(sheets, self.sheet, "sheet"), shape)


class _Joint(KeyTable):
    between: Annotated[list[str], list_of(plain_name, MAX_HEIGHTS)]
    at: Points = None
    diameter: Annotated[float, within("m", 1e-6, 0.1)] = 0.3e-3

    def ends(
        self, label: str, sheets: Mapping[str, Sheet], terminals: Mapping[str, Contact]
    ) -> Iterator[tuple[Contact, Contact]]:
        if len(set(self.between)) < max(2, len(self.between)):
            raise InputError("between needs two different names.")
        if self.at is None:
            self.refuse("between terminals", "diameter")
            if self.between[0] in sheets.keys() - terminals.keys():
                raise InputError("between names sheets, so give the point or points in at.")
            yield from pairwise(find(terminals, name, "terminal") for name in self.between)
            return
        joined = sorted(
            (find(sheets, name, "sheet") for name in self.between), key=lambda sheet: sheet.z
        )
        if len({sheet.z for sheet in joined}) < len(joined):
            raise InputError("these sheets lie at one height. Join them between two terminals.")
        for place in self.at:
            yield from pairwise(
                Contact(label, sheet, shapely.Point(place), self.diameter) for sheet in joined
            )

    def link(self, start: Contact, end: Contact) -> Link:
        raise NotImplementedError

    @property
    def upright(self) -> float:
        return self.diameter if self.at else 0.0


class ViaSpec(_Joint):
    plating: Annotated[float, within("m", 1e-7, 0.1)] = 25e-6

    def link(self, start: Contact, end: Contact) -> Link:
        if self.at is None:
            raise InputError("a via needs the sheets in between, and the point or points in at.")
        return Link(
            start, end, diameter=self.diameter, metal=Foil(min(self.plating, self.diameter / 2))
        )


class CapacitorSpec(_Joint):
    capacitance: Annotated[float, within("F", 1e-16, 10)]
    esr: Annotated[float, within("ohm", 0, 1e9)] = 0.0
    esl: Annotated[float, within("H", 0, 1e-3)] = 0.0

    def link(self, start: Contact, end: Contact) -> Link:
        return Link(start, end, self.esr, self.esl, 1 / self.capacitance, self.upright)


class ResistorSpec(_Joint):
    resistance: Annotated[float, within("ohm", 0, 1e8)]
    inductance: Annotated[float, within("H", 0, 1)] = 0.0

    def link(self, start: Contact, end: Contact) -> Link:
        return Link(start, end, self.resistance, self.inductance, 0.0, self.upright)


class ViewSpec(KeyTable):
    frequency: Annotated[float | None, positive("Hz")] = None
    time: Annotated[float | None, positive("s")] = None
    along: Annotated[list[str] | None, list_of(plain_name, 3)] = None
