"""The spec of a plane: sheets, dielectric layers, terminals, vias and lumped parts."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import pairwise
from typing import Annotated, TypeVar

import numpy as np
import shapely
from pydantic import BeforeValidator

from modalspice.models.errors import InputError, warn
from modalspice.models.lines.dispersion import COPPER
from modalspice.models.model import require_range
from modalspice.models.planes.board import Board, Contact, Link, Metal, Point, Sheet, Slab, outline
from modalspice.models.planes.findings import retardation_limit
from modalspice.models.planes.grid import fitted_grid
from modalspice.models.planes.mesh import mesh_of
from modalspice.models.planes.plane import AMBIENT, Plane, View
from modalspice.quantities import engineering, quantity
from modalspice.readers.pins import pin_names
from modalspice.readers.schema import (
    Setting,
    Spec,
    Table,
    entries,
    list_of,
    positive,
    positives,
    unknown_key,
    within,
)

MAX_SHEETS, MAX_HEIGHTS, MAX_TERMINALS, MAX_LINKS, MAX_POINTS = 256, 16, 64, 2000, 20_000

Named = TypeVar("Named")


def _pair(value: object) -> Point:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError('give two lengths, as in ["10 mm", "5 mm"].')
    first, second = (require_range("it", quantity(entry, "m"), -1e4, 1e4, "m") for entry in value)
    return first, second


def _points(value: object) -> list[Point]:
    """One point, or a list of them."""
    several = (
        isinstance(value, list) and bool(value) and all(isinstance(entry, list) for entry in value)
    )
    return entries(_pair, MAX_POINTS, value) if several else [_pair(value)]


def _name(value: object) -> str:
    return str(value).strip().lower()


def _tables(most: int) -> BeforeValidator:
    return list_of(lambda table: table, most)


Name = Annotated[str, BeforeValidator(_name)]
Points = Annotated[list[Point] | None, BeforeValidator(_points)]
Permittivity = Annotated[float, within("", 1, 1e4)]
LossTangent = Annotated[float, within("", 0, 0.2)]


@contextmanager
def _about(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            str(error) if str(error).startswith(label) else f"{label}: {error}"
        ) from None


def _find(known: Mapping[str, Named], name: str, what: str) -> Named:
    if name not in known:
        raise InputError(
            str(unknown_key(name, list(known))).replace("unknown key", f"no {what} is called")
        )
    return known[name]


class SheetSpec(Table):
    name: Name
    z: Annotated[float, within("m", -1e4, 1e4)]
    rectangle: Points = None
    polygon: Points = None
    holes: Annotated[tuple[list[Point], ...], list_of(_points, MAX_LINKS)] = ()
    thickness: Annotated[float, within("m", 1e-9, 0.1)] = 35e-6
    conductivity: Annotated[float, within("S/m", 1e-3, 1e9)] = COPPER

    def to_sheet(self) -> Sheet:
        with _about(f"sheet {self.name}"):
            if bool(self.rectangle) == bool(self.polygon) or len(self.rectangle or "xy") != 2:
                raise InputError("give a polygon, or else a rectangle by two opposite corners.")
            shape = whole = outline(self.rectangle or self.polygon or [])
            for k, points in enumerate(self.holes, 1):
                with _about(f"hole {k}"):
                    if not whole.intersection(hole := outline(points)).area:
                        raise InputError("it lies outside the sheet. Move it.")
                    shape = shape.difference(hole)
            if not shape.area:
                raise InputError("its holes leave nothing of it.")
        return Sheet(self.name, round(self.z, 12), shape, Metal(self.thickness, self.conductivity))


class LayerSpec(Table):
    z: Annotated[Point, BeforeValidator(_pair)]
    er: Permittivity
    loss_tangent: LossTangent = 0.0

    @property
    def faces(self) -> Point:
        """Rounded like a sheet's height, so that sums such as 0.1 + 0.2 meet it."""
        return round(min(self.z), 12), round(max(self.z), 12)


class TerminalSpec(Table):
    name: Name
    sheet: Name
    at: Annotated[Point | None, BeforeValidator(_pair)] = None
    pad: Points = None

    def to_contact(self, sheets: Mapping[str, Sheet]) -> Contact:
        label = f"terminal {self.name}"
        with _about(label):
            if (self.at is None) == (self.pad is None):
                raise InputError("give either at, a point, or pad, a rectangle or a polygon.")
            shape = outline(self.pad) if self.pad else shapely.Point(self.at)
            return Contact(label, _find(sheets, self.sheet, "sheet"), shape)


class _Joint(Table):
    between: Annotated[list[str], list_of(_name, MAX_HEIGHTS)]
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
            yield from pairwise(_find(terminals, name, "terminal") for name in self.between)
            return
        joined = sorted(
            (_find(sheets, name, "sheet") for name in self.between), key=lambda sheet: sheet.z
        )
        if len({sheet.z for sheet in joined}) < len(joined):
            raise InputError("these sheets lie at one height. Join them between two terminals.")
        for point in self.at:
            yield from pairwise(
                Contact(label, sheet, shapely.Point(point), self.diameter) for sheet in joined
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
            start, end, diameter=self.diameter, metal=Metal(min(self.plating, self.diameter / 2))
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


class ViewSpec(Table):
    frequency: Annotated[float | None, positive("Hz")] = None
    time: Annotated[float | None, positive("s")] = None
    along: Annotated[list[str] | None, list_of(_name, 3)] = None


def _port(value: object) -> tuple[str, str]:
    if not isinstance(value, list) or len(value) != 2 or _name(value[0]) == _name(value[1]):
        raise InputError('write each port as two different terminals: [["in", "in_ref"], …].')
    return _name(value[0]), _name(value[1])


def _by_name(what: str, entries: list[tuple[str, Named]]) -> dict[str, Named]:
    names = [name for name, _ in entries]
    for name in names:
        if names.count(name) > 1 or name == AMBIENT:
            raise InputError(f"{what} {name}: that name is taken. Choose another.")
    if not names:
        raise InputError(f"there is no {what}. Add a [[{what}]].")
    return dict(entries)


def _warn_of_limits(plane: Plane) -> None:
    mesh, limit = plane.mesh, retardation_limit(plane)
    if plane.band > limit:
        warn(
            f"above {engineering(limit, 'Hz')}, currents and their returns are over a tenth of a "
            "wavelength apart. The model has no retardation, so it misses the radiation there."
        )
    if max(mesh.grid.cell) > mesh.board.velocity / plane.band / 10:
        warn(f"cells of {mesh.grid.shown} are over a tenth of a wavelength at fmax. Use smaller.")
    for sheet, error in zip(mesh.board.sheets, mesh.area_errors(), strict=True):
        if abs(error) > 0.1:
            warn(
                f"sheet {sheet.name}: on cells of {mesh.grid.shown} its area changes by "
                f"{error:+.0%}. Choose a cell that divides its width, or a smaller one."
            )


class PlaneSpec(Spec):
    cell: Annotated[list[float] | None, positives("m", 2)] = None
    er: Permittivity = 1.0
    loss_tangent: LossTangent = 0.0
    fref: Annotated[float, within("Hz", 1e4, 1e11)] = 1e9
    ports: Annotated[list[tuple[str, str]] | None, list_of(_port, MAX_TERMINALS)] = None
    target_impedance: Annotated[float | None, positive("ohm")] = None
    sheet: Annotated[list[SheetSpec], _tables(MAX_SHEETS)]
    terminal: Annotated[list[TerminalSpec], _tables(MAX_TERMINALS)]
    layer: Annotated[tuple[LayerSpec, ...], _tables(2 * MAX_HEIGHTS)] = ()
    via: Annotated[tuple[ViaSpec, ...], _tables(MAX_LINKS)] = ()
    capacitor: Annotated[tuple[CapacitorSpec, ...], _tables(MAX_LINKS)] = ()
    regulator: Annotated[tuple[ResistorSpec, ...], _tables(MAX_LINKS)] = ()
    resistor: Annotated[tuple[ResistorSpec, ...], _tables(MAX_LINKS)] = ()
    view: ViewSpec | None = None

    def _links(self, sheets: Mapping[str, Sheet], terminals: Mapping[str, Contact]) -> list[Link]:
        links = []
        for key in ("via", "capacitor", "regulator", "resistor"):
            for k, joint in enumerate(getattr(self, key), 1):
                with _about(f"{key} {k}"):
                    for start, end in joint.ends(f"{key} {k}", sheets, terminals):
                        links.append(joint.link(start, end))
                        if len(links) > MAX_LINKS:
                            raise InputError(
                                f"the limit for vias and parts in all is {MAX_LINKS:,}."
                            )
        return links

    def _board(self, sheets: Mapping[str, Sheet], terminals: Mapping[str, Contact]) -> Board:
        slabs = tuple(Slab(*one.faces, one.er, one.loss_tangent) for one in self.layer)
        heights = {sheet.z for sheet in sheets.values()}
        if len(heights) > MAX_HEIGHTS:
            raise InputError(
                f"the sheets lie at {len(heights)} heights, and the limit is {MAX_HEIGHTS}."
            )
        faces = sorted({*heights, *(z for one in self.layer for z in one.faces)})
        thin = [a for a, b in pairwise(faces) if b - a < 1e-7] + [
            s.top for s in slabs if s.top == s.bottom
        ]
        if thin:
            raise InputError(
                f"two heights at z = {thin[0]:g} m lie under 0.1 µm apart. Check them."
            )
        links = tuple(self._links(sheets, terminals))
        media = slabs, self.er, self.loss_tangent, self.fref
        return Board(tuple(sheets.values()), tuple(terminals.values()), links, *media)

    def _view(self, sheets: list[str], first: list[Contact]) -> View:
        view = self.view or ViewSpec()
        with _about("view"):
            numbers = {name: k for k, name in enumerate(sheets)}
            along = view.along or list(dict.fromkeys(contact.sheet.name for contact in first))
            if view.along and len(set(along)) < 2:
                raise InputError("along needs two sheets or three.")
            if view.frequency and view.time:
                raise InputError("give a frequency or a time, and not both.")
            require_range(
                "frequency over fmax",
                (view.frequency or self.fmax or 1) / (self.fmax or 1),
                1e-6,
                1,
            )
            require_range("time times fmax", (view.time or 0) * (self.fmax or 0), 0, 500)
            return View(
                view.frequency, view.time, tuple(_find(numbers, name, "sheet") for name in along)
            )

    def to_model(self, setting: Setting) -> Plane:
        if self.fmax is None:
            raise InputError("fmax is missing. Give the top of the band; the mesh depends on it.")
        sheets = _by_name("sheet", [(one.name, one.to_sheet()) for one in self.sheet])
        terminals = _by_name(
            "terminal", [(one.name, one.to_contact(sheets)) for one in self.terminal]
        )
        board = self._board(sheets, terminals)
        names = pin_names([AMBIENT, *terminals])
        ports = self.ports or [(name, AMBIENT) for name in terminals]
        with _about("ports"):
            pairs = tuple(
                (_find(names, a, "terminal"), _find(names, b, "terminal")) for a, b in ports
            )
        fmax = require_range("fmax", self.fmax, 1, 1e13, "Hz")
        require_range(
            "The board's size in wavelengths at fmax", board.size * fmax / board.velocity, 0, 50
        )
        cell = (self.cell[0], self.cell[-1]) if self.cell else None
        require_range("The ratio of cell's two sides", np.divide(*(cell or (1, 1))), 0.02, 50)
        plane = Plane(
            mesh=mesh_of(board, fitted_grid(board, cell, fmax)),
            terminals=tuple(names[name] for name in terminals),
            pairs=pairs,
            target_impedance=self.target_impedance,
            view=self._view(
                list(sheets), [terminals[name] for name in ports[0] if name != AMBIENT]
            ),
            **self.settings(),
        )
        _warn_of_limits(plane)
        return plane
