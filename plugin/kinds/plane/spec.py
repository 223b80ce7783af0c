"""The spec of a plane: its tables put together as a layout, and that on a mesh."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import combinations, pairwise
from typing import Annotated, TypeVar

import numpy as np
import scipy

from modalspice.kinds.board.part_files import PartFiles, VendorFile
from modalspice.kinds.board.rail_keys import RailKeys
from modalspice.kinds.plane.outlines import as_rail
from modalspice.kinds.plane.tables import (
    MAX_HEIGHTS,
    MAX_LINKS,
    MAX_SHEETS,
    MAX_TERMINALS,
    CapacitorSpec,
    LayerSpec,
    ResistorSpec,
    SheetSpec,
    TerminalSpec,
    ViaSpec,
    ViewSpec,
    find,
    plain_name,
)
from modalspice.models.account import assume
from modalspice.models.boards.rail import Rail
from modalspice.models.copper.layout import (
    AMBIENT,
    Barrel,
    Layout,
    Mounted,
    Pad,
    Port,
    Sheet,
    Terminal,
    place_text,
)
from modalspice.models.copper.stackup import Stackup
from modalspice.models.errors import InputError, about, require_range, warn
from modalspice.models.materials.dielectric import Dielectric, require_apart
from modalspice.models.planes.grid import fitted_grid
from modalspice.models.planes.mesh import mesh_of
from modalspice.models.planes.plane import Plane, View
from modalspice.models.planes.results import retardation_limit
from modalspice.models.words import engineering
from modalspice.spec.forms import NAME, takes
from modalspice.spec.materials import LossTangent, Permittivity, tables
from modalspice.spec.pins import pin_names
from modalspice.spec.schema import Context, list_of, one_of, positives, within

_SLOW_GRID = 30_000  # cells, from which on the grid takes half a minute

Named = TypeVar("Named")


@takes(NAME.listed(2, 2))
def _port(value: object) -> tuple[str, str]:
    names = [*map(plain_name, value)] if isinstance(value, list) else []
    if not len(set(names)) == len(names) == 2:
        raise InputError('write each port as two different terminals: [["in", "in_ref"], …].')
    return names[0], names[1]


def _by_name(what: str, entries: list[tuple[str, Named]]) -> dict[str, Named]:
    names = [name for name, _ in entries]
    for name in names:
        if names.count(name) > 1 or name == AMBIENT:
            raise InputError(f"{what} {name}: that name is taken. Choose another.")
    if not names:
        raise InputError(f"there is no {what}. Add a [[{what}]].")
    return dict(entries)


def _require_no_overlap(sheets: Iterable[Sheet]) -> None:
    for first, second in combinations(sheets, 2):
        if first.layer == second.layer and (shared := first.shape.intersection(second.shape)):
            raise InputError(
                f"sheets {first.name} and {second.name} overlap or touch at "
                f"{place_text(shared.representative_point().coords[0])}, at one height. Make them "
                "one polygon, or part them."
            )


def _warn_of_limits(plane: Plane) -> None:
    mesh, limit = plane.mesh, retardation_limit(plane)
    if plane.band > limit:
        warn(
            f"above {engineering(limit, 'Hz')}, currents and their returns are over a tenth of a "
            "wavelength apart. The model has no retardation, so it misses the radiation there."
        )
    if max(mesh.grid.cell) > mesh.layout.stackup.velocity / plane.band / 10:
        warn(f"cells of {mesh.grid.shown} are over a tenth of a wavelength at fmax. Use smaller.")
    for sheet, error in zip(mesh.layout.sheets, mesh.area_errors(), strict=True):
        if abs(error) > 0.1:
            warn(
                f"sheet {sheet.name}: on cells of {mesh.grid.shown} its area changes by "
                f"{error:+.0%}. Choose a cell that divides its width, or a smaller one."
            )


class PlaneSpec(RailKeys):
    solver: Annotated[str, one_of("grid", "outlines")] = "grid"
    """Whether to solve on a grid of rectangles, or on triangles that follow the outlines as a
    board's do, which is faster."""
    cell: Annotated[list[float] | None, positives("m", 2)] = None
    """The size of the grid's cells: one length, or [x, y]. By default it follows from `fmax` and
    the narrowest feature."""
    er: Permittivity = 1.0
    """The relative permittivity of the space outside the layers."""
    loss_tangent: LossTangent = 0.0
    """The loss tangent of the space outside the layers."""
    fref: Annotated[float, within("Hz", 1e4, 1e11)] = 1e9
    """The frequency at which every `er` and `loss_tangent` holds."""
    ports: Annotated[list[tuple[str, str]] | None, list_of(_port, MAX_TERMINALS)] = None
    """The pairs of terminals that are ports, as in [["vdd", "vss"]]. The default is each terminal
    against `ambient`, which is infinity."""
    sheet: Annotated[list[SheetSpec], tables(MAX_SHEETS)]
    """A flat conductor: a plane or a trace."""
    terminal: Annotated[list[TerminalSpec], tables(MAX_TERMINALS)]
    """A point or an area of a sheet that is a pin of the subcircuit."""
    layer: Annotated[tuple[LayerSpec, ...], tables(2 * MAX_HEIGHTS)] = ()
    """A flat slab of dielectric with no side edges."""
    via: Annotated[tuple[ViaSpec, ...], tables(MAX_LINKS)] = ()
    """One or more vias that join sheets."""
    capacitor: Annotated[tuple[CapacitorSpec, ...], tables(MAX_LINKS)] = ()
    """One or more equal capacitors, between two sheets or two terminals."""
    regulator: Annotated[tuple[ResistorSpec, ...], tables(MAX_LINKS)] = ()
    """A regulator's output impedance, between two sheets or two terminals."""
    resistor: Annotated[tuple[ResistorSpec, ...], tables(MAX_LINKS)] = ()
    """One or more equal resistors, between two sheets or two terminals."""
    view: ViewSpec | None = None
    """What the report's maps show."""

    def _stackup(self) -> Stackup:
        """Return a layer for each height, with its thickest foil."""
        slabs = tuple(table.layer(self.fref) for table in self.layer)
        foils = {one.height: one.foil for one in sorted(self.sheet, key=lambda s: s.thickness)}
        heights = tuple(sorted(foils, reverse=True))
        if len(heights) > MAX_HEIGHTS:
            raise InputError(
                f"the sheets lie at {len(heights)} heights, and the limit is {MAX_HEIGHTS}."
            )
        spans = [(slab.bottom, slab.top) for slab in slabs]
        faces = sorted(set(heights).union(*spans))
        if thin := [a for a, b in (*pairwise(faces), *spans) if b - a < 1e-7]:
            raise InputError(
                f"two heights at z = {thin[0]:g} m lie under 0.1 µm apart. Check them."
            )
        require_apart(slabs)
        names = tuple(f"z = {1e3 * z:g} mm" for z in heights)
        medium = Dielectric(self.er, self.loss_tangent, self.fref)
        return Stackup(names, heights, tuple(foils[z] for z in heights), slabs, medium)

    def _sheets(self, stackup: Stackup) -> dict[str, Sheet]:
        """Return the sheets. Each one's net is named after the first that vias join it to."""
        specs = _by_name("sheet", [(one.name, one) for one in self.sheet])
        joined = scipy.cluster.hierarchy.DisjointSet(specs)
        for via in self.via:
            for pair in pairwise(name for name in via.between if name in specs):
                joined.merge(*pair)
        sheets = {}
        for name, spec in specs.items():
            net = next(other for other in specs if joined.connected(name, other))
            sheets[name] = spec.to_sheet(net, stackup.heights.index(spec.height))
        _require_no_overlap(sheets.values())
        return sheets

    def _joints(
        self, sheets: Mapping[str, Sheet], pads: Mapping[str, Pad], vendor: VendorFile
    ) -> tuple[tuple[Barrel, ...], tuple[Mounted, ...]]:
        """Return the vias and the parts."""
        vias, parts = [], []
        for key in ("via", "capacitor", "regulator", "resistor"):
            for k, joint in enumerate(getattr(self, key), 1):
                with about(f"{key} {k}"):
                    for ends in joint.ends(f"{key} {k}", sheets, pads):
                        if key == "via":
                            vias.append(joint.barrel(*ends))
                        else:
                            parts.append(joint.mounted(key, k, *ends, vendor))
                        if len(vias) + len(parts) > MAX_LINKS:
                            raise InputError(
                                f"the limit for vias and parts in all is {MAX_LINKS:,}."
                            )
        return tuple(vias), tuple(parts)

    def _layout(self, vendor: VendorFile) -> Layout:
        stackup = self._stackup()
        sheets = self._sheets(stackup)
        pads = _by_name("terminal", [(one.name, one.to_pad(sheets)) for one in self.terminal])
        pins = pin_names([AMBIENT, *pads])
        terminals: dict[str, Terminal] = {pins[name]: (pad,) for name, pad in pads.items()}
        ports = []
        for pair in self.ports or [(name, AMBIENT) for name in pads]:
            with about("ports"):
                a, b = (find(pins, name, "terminal") for name in pair)
            ports.append(Port(a, f"{a}-{b}", a, b, terminals.get(a, ()), terminals.get(b, ())))
        references = [pad.net for pad in ports[0].returns]
        nets = [*dict.fromkeys(sheet.net for sheet in sheets.values())]
        nets.sort(key=lambda net: net in references)
        vias, parts = self._joints(sheets, pads, vendor)
        return Layout(
            stackup, tuple(nets), tuple(sheets.values()), terminals, tuple(ports), vias, parts
        )

    def _assume_defaults(self) -> None:
        if not self.layer:
            self.if_missing("er", "The sheets lie in air")
        elif not any(layer.loss_tangent for layer in self.layer):
            self.layer[0].if_missing("loss_tangent", "The layers have no loss")
        if self.loss_tangent or any(layer.loss_tangent for layer in self.layer):
            self.if_missing("fref", "Each er and loss tangent holds at 1 GHz")
        for sheet in self.sheet:
            sheet.if_missing("thickness", "A sheet is 35 µm thick")
        for capacitor in (one for one in self.capacitor if not one.file):
            for key in ("esr", "esl"):
                own = f"its package's typical {key}" if capacitor.package else f"no {key}"
                capacitor.if_missing(key, f"A capacitor has {own}")
        assume("Vias have no capacitance." * bool(self.via and self.solver == "grid"))

    def _view(self, layout: Layout, fmax: float) -> View:
        view = self.view or ViewSpec()
        with about("view"):
            numbers = {sheet.name: k for k, sheet in enumerate(layout.sheets)}
            first = map(layout.sheet_under, layout.ports[0].pads + layout.ports[0].returns)
            along = view.along or list(dict.fromkeys(sheet.name for sheet in first))
            if view.along and len(set(along)) < 2:
                raise InputError("along needs two sheets or three.")
            if view.frequency and view.time:
                raise InputError("give a frequency or a time, and not both.")
            require_range("frequency over fmax", (view.frequency or fmax) / fmax, 1e-6, 1)
            require_range("time times fmax", (view.time or 0) * fmax, 0, 500)
            return View(
                view.frequency, view.time, tuple(find(numbers, name, "sheet") for name in along)
            )

    def to_model(self, setting: Context) -> Plane | Rail:
        if self.fmax is None:
            raise InputError("fmax is missing. Give the top of the band; the mesh depends on it.")
        fmax = require_range("fmax", self.fmax, 1, 1e13, "Hz")
        layout = self._layout(PartFiles(setting, fmax).two_ends)
        self._assume_defaults()
        if self.solver == "outlines":
            self.refuse('to solver = "outlines"', "cell", "view")
            with about('solver = "outlines"'):
                return self.rail(as_rail(layout, self.ambient))
        self.refuse('to solver = "grid"', "mesh_tolerance", "ambient")
        wavelengths = layout.size * fmax / layout.stackup.velocity
        require_range("The board's size in wavelengths at fmax", wavelengths, 0, 50)
        cell = (self.cell[0], self.cell[-1]) if self.cell else None
        require_range("The ratio of cell's two sides", np.divide(*(cell or (1, 1))), 0.02, 50)
        plane = Plane(
            mesh=mesh_of(layout, fitted_grid(layout, cell, fmax)),
            target_impedance=self.target_of(layout, {}),
            view=self._view(layout, fmax),
            **self.settings(),
        )
        _warn_of_limits(plane)
        if len(plane.mesh.cells) > _SLOW_GRID:
            with suppress(InputError):
                as_rail(layout, False)
                warn(
                    f"a grid of {len(plane.mesh.cells):,} cells is slow. Unless you need its maps, "
                    'replace cell by solver = "outlines". For the common mode add ambient = true.'
                )
        return plane
