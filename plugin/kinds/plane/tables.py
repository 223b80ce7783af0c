"""The tables of a plane's spec: sheets, layers, terminals, vias, lumped parts and the view."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Annotated, TypeVar

import shapely
from pydantic import BeforeValidator

from modalspice.base.quantities import quantity
from modalspice.kinds.board.part_files import VendorFile
from modalspice.kinds.board.values import written_value
from modalspice.models.boards import packages
from modalspice.models.copper.layout import (
    PLATING,
    Barrel,
    Mounted,
    Pad,
    Point,
    Shape,
    Sheet,
    place_text,
)
from modalspice.models.errors import InputError, about
from modalspice.models.fitting.foster import Foster
from modalspice.models.materials.conductor import COPPER, Foil
from modalspice.models.materials.dielectric import Dielectric, Layer
from modalspice.spec.forms import NAME, Form, as_typed, takes
from modalspice.spec.materials import POINT, LossTangent, Permittivity, Rough, point, roughness_of
from modalspice.spec.schema import (
    FileName,
    KeyTable,
    entries,
    list_of,
    positive,
    quantity_within,
    unknown_key,
    within,
)

MAX_SHEETS, MAX_HEIGHTS, MAX_TERMINALS, MAX_LINKS, MAX_POINTS = 256, 16, 64, 2000, 20_000
_SIZES = {size.code: size for size in packages.SIZES}

Named = TypeVar("Named")


@takes(POINT.or_listed(MAX_POINTS))
def _points(value: object) -> list[Point]:
    """One point, or a list of them."""
    several = (
        isinstance(value, list) and bool(value) and all(isinstance(entry, list) for entry in value)
    )
    return entries(point, MAX_POINTS, value) if several else [point(value)]


@takes(NAME)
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


def _outline(points: list[Point]) -> Shape:
    """Return a polygon, or from two opposite corners, a rectangle."""
    if len(points) < 2:
        raise InputError("give two opposite corners, or three points or more.")
    shape = shapely.Polygon(points) if points[2:] else shapely.envelope(shapely.multipoints(points))
    if not shape.convex_hull.area:
        raise InputError("it has no area. Check its corners.")
    if not shape.is_valid:
        where = shapely.is_valid_reason(shape).rpartition("[")[2].rstrip("]").split()
        raise InputError(
            f"it crosses itself at {place_text([*map(float, where)])}. List its points in order."
        )
    return shape


def _pad(label: str, sheet: Sheet, shape: Shape, diameter: float = 0.0) -> Pad:
    """Return a point or an area on a sheet. `label` names it in messages."""
    copper, centre = sheet.shape, shape.centroid.coords[0]
    is_off = copper.distance(shape) > 1e-7 * copper.length
    if is_off or (shape.area and copper.intersection(shape).area < 0.01 * shape.area):
        raise InputError(f"{label} at {place_text(centre)} is not on sheet {sheet.name}. Move it.")
    return Pad(label, sheet.net, centre, sheet.layer, {sheet.layer: shape}, diameter)


class SheetSpec(KeyTable):
    name: Name
    """The name by which terminals, vias and parts refer to the sheet."""
    z: Annotated[float, within("m", -1e4, 1e4)]
    """The sheet's height."""
    rectangle: Points = None
    """Two opposite corners, as [[x, y], [x, y]]. Give this or `polygon`."""
    polygon: Points = None
    """The outline's corners in order, as [[x, y], …], in place of `rectangle`."""
    holes: Annotated[tuple[list[Point], ...], list_of(_points, MAX_LINKS)] = ()
    """A list of cut-outs, each a rectangle by two corners or a polygon."""
    thickness: Annotated[float, within("m", 1e-9, 0.1)] = 35e-6
    """The thickness of the sheet's metal."""
    conductivity: Annotated[float, within("S/m", 1e-3, 1e9)] = COPPER
    """The conductivity of the sheet's metal."""
    roughness: Rough = None
    """The rms height of the surface, such as "1 um", or Huray's { radius, ratio }. The default is
    smooth."""

    @property
    def height(self) -> float:
        """Its z, rounded so that sums such as 0.1 + 0.2 meet it."""
        return round(self.z, 12)

    @property
    def foil(self) -> Foil:
        roughness = roughness_of(self.roughness)
        return Foil(self.thickness, conductivity=self.conductivity, roughness=roughness)

    def to_sheet(self, net: str, layer: int) -> Sheet:
        with about(f"sheet {self.name}"):
            if bool(self.rectangle) == bool(self.polygon) or len(self.rectangle or "xy") != 2:
                raise InputError("give a polygon, or else a rectangle by two opposite corners.")
            shape = whole = _outline(self.rectangle or self.polygon or [])
            for k, points in enumerate(self.holes, 1):
                with about(f"hole {k}"):
                    if not whole.intersection(hole := _outline(points)).area:
                        raise InputError("it lies outside the sheet. Move it.")
                    shape = shape.difference(hole)
            if not shape.area:
                raise InputError("its holes leave nothing of it.")
        return Sheet(self.name, net, layer, shape, self.foil)


class LayerSpec(KeyTable):
    z: Annotated[Point, BeforeValidator(point)]
    """The heights of the layer's faces, as [bottom, top]."""
    er: Permittivity
    """The layer's relative permittivity at `fref`."""
    loss_tangent: LossTangent = 0.0
    """The layer's loss tangent at `fref`."""

    def layer(self, fref: float) -> Layer:
        """Return the slab, with its heights rounded like a sheet's."""
        bottom, top = sorted(round(z, 12) for z in self.z)
        return Layer(bottom, top, Dielectric(self.er, self.loss_tangent, fref))


class TerminalSpec(KeyTable):
    name: Name
    """The terminal's name, which is also its pin's."""
    sheet: Name
    """The name of the sheet that it lies on."""
    at: Annotated[Point | None, BeforeValidator(point)] = None
    """The point of contact, as [x, y]. Give this or `pad`."""
    pad: Points = None
    """The area over which the current spreads evenly: a rectangle by two corners, or a polygon."""

    def to_pad(self, sheets: Mapping[str, Sheet]) -> Pad:
        label = f"terminal {self.name}"
        with about(label):
            if (self.at is None) == (self.pad is None):
                raise InputError("give either at, a point, or pad, a rectangle or a polygon.")
            shape = _outline(self.pad) if self.pad else shapely.Point(self.at)
            return _pad(label, find(sheets, self.sheet, "sheet"), shape)


class _Joint(KeyTable):
    between: Annotated[list[str], list_of(plain_name, MAX_HEIGHTS)]
    """The names of the sheets that it joins. A part may join two terminals instead, and then has no
    `at`."""
    at: Points = None
    """Its position as [x, y], or a list of positions with one at each."""
    diameter: Annotated[float, within("m", 1e-6, 0.1)] = 0.3e-3
    """The diameter of the via, or of the upright wire that joins a part to its sheets."""

    def ends(
        self, label: str, sheets: Mapping[str, Sheet], terminals: Mapping[str, Pad]
    ) -> Iterator[tuple[Pad, Pad]]:
        if len(set(self.between)) < max(2, len(self.between)):
            raise InputError("between needs two different names.")
        if self.at is None:
            self.refuse("between terminals", "diameter")
            if self.between[0] in sheets.keys() - terminals.keys():
                raise InputError("between names sheets, so give the point or points in at.")
            yield from pairwise(find(terminals, name, "terminal") for name in self.between)
            return
        joined = [find(sheets, name, "sheet") for name in self.between]
        joined.sort(key=lambda sheet: -sheet.layer)
        if len({sheet.layer for sheet in joined}) < len(joined):
            raise InputError("these sheets lie at one height. Join them between two terminals.")
        for place in self.at:
            yield from pairwise(
                _pad(label, sheet, shapely.Point(place), self.diameter) for sheet in joined
            )


class ViaSpec(_Joint):
    plating: Annotated[float, within("m", 1e-7, 0.1)] = PLATING
    """The thickness of the via's wall."""

    def barrel(self, lower: Pad, upper: Pad) -> Barrel:
        if self.at is None:
            raise InputError("a via needs the sheets in between, and the point or points in at.")
        sizes, wall = (self.diameter, self.diameter), Foil(min(self.plating, self.diameter / 2))
        return Barrel(upper.net, upper.at, *sizes, upper.layer, lower.layer, wall, isolated=True)


class _Part(_Joint):
    file: FileName | None = None
    """A vendor's model of the part, such as a Touchstone file, in place of its values."""

    def impedance(self) -> tuple[Foster, str]:
        """Return the impedance that the keys give, and where any other values come from."""
        raise NotImplementedError

    def mounted(self, key: str, number: int, start: Pad, end: Pad, vendor: VendorFile) -> Mounted:
        if self.file:
            self.refuse("beside a file", *sorted(self.model_fields_set - _Part.model_fields.keys()))
        law, origin = vendor(self.file) if self.file else self.impedance()
        origin, ends = origin or f"{key}, from the spec", ((start,), (end,))
        return Mounted(f"{key} {number}", "", ends, law, origin, is_regulator=key == "regulator")


@takes(as_typed("F"))
def _farads(value: object) -> float:
    """Take a capacitance, which may be written as on a board: "4u7" or "10uF 6.3V"."""
    try:
        farads = quantity(value, "F")
    except InputError:
        if not (farads := written_value(str(value), "F") or 0.0):
            raise
    return quantity_within(farads, "F", 1e-16, 10)


@takes(Form(words=(*_SIZES, *packages.POLARISED)))
def _package(value: object) -> str:
    known = [*_SIZES, *packages.POLARISED]
    if (name := plain_name(value)) not in known:
        raise InputError(f"give one of {', '.join(known)}, in quotes.")
    return name


class CapacitorSpec(_Part):
    capacitance: Annotated[float | None, BeforeValidator(_farads)] = None
    """The capacitance, such as "100 nF" or "4u7"."""
    esr: Annotated[float | None, within("ohm", 0, 1e9)] = None
    """The series resistance. The default is the package's, or else none."""
    esl: Annotated[float | None, within("H", 0, 1e-3)] = None
    """The series inductance. The default is the package's, or else none."""
    package: Annotated[str | None, BeforeValidator(_package)] = None
    """The package, which gives a typical `esr` and `esl`."""

    def impedance(self) -> tuple[Foster, str]:
        if self.capacitance is None:
            raise InputError("capacitance is missing. Give it, or a vendor's file.")
        law, origin = Foster(elastance=1 / self.capacitance), ""
        if self.package in _SIZES:
            law, origin = packages.ceramic(_SIZES[self.package], self.capacitance)
        elif self.package:
            law, origin = packages.polarised(self.package, self.capacitance)
        ohms = law.ohms if self.esr is None else self.esr
        return Foster(ohms, law.henries if self.esl is None else self.esl, law.elastance), origin


class ResistorSpec(_Part):
    resistance: Annotated[float | None, within("ohm", 0, 1e8)] = None
    """The resistance. Give this or `file`."""
    inductance: Annotated[float, within("H", 0, 1)] = 0.0
    """The inductance in series with the resistance."""

    def impedance(self) -> tuple[Foster, str]:
        if self.resistance is None:
            raise InputError("resistance is missing. Give it, or a vendor's file.")
        return Foster(self.resistance, self.inductance), ""


class ViewSpec(KeyTable):
    frequency: Annotated[float | None, positive("Hz")] = None
    """The frequency at which the maps are drawn. Give this or `time`."""
    time: Annotated[float | None, positive("s")] = None
    """The time after the start of an edge at which the maps are drawn, in place of `frequency`."""
    along: Annotated[list[str] | None, list_of(plain_name, 3)] = None
    """Two or three sheets whose normal and common modes are shown. The default is those of the
    first port."""
