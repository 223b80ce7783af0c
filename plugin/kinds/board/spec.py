"""The spec of a board: its file, the nets to model, and the parts at which they have ports."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import BeforeValidator

from modalspice.formats.kicad.reader import read_board
from modalspice.kinds.board import foreign, omissions
from modalspice.kinds.board.net_ties import with_net_ties
from modalspice.kinds.board.parts import MAX_PARTS, PartKeys, mounted_parts, vendor_files
from modalspice.kinds.board.ports import MAX_PORTS, ports_of, terminals
from modalspice.models.account import assume
from modalspice.models.boards.board import Board, made_of
from modalspice.models.boards.neighbours import Neighbours
from modalspice.models.boards.rail import Rail
from modalspice.models.boards.refinement import SETTLED, Assembly
from modalspice.models.copper.layout import PLATING, Layout, Mounted, place_text
from modalspice.models.errors import InputError, about, require_range, warn
from modalspice.models.fitting.foster import Foster
from modalspice.models.materials.conductor import COPPER, Conductor
from modalspice.models.routes.route import MAX_NETS, Route, route_of
from modalspice.models.words import counted
from modalspice.spec.materials import Rough, roughness_of, tables
from modalspice.spec.schema import (
    Context,
    FileName,
    KeyTable,
    Spec,
    list_of,
    one_of,
    positive,
    within,
)

# Two rules of thumb, which `treat_as` overrides.
_DECOUPLING = 20e-9  # farads to the reference, from which on a net is a rail
_POUR = 10e-6  # m² of one fill, from which on a net is a rail
_MOST_RAIL_PORTS = 16
_MOST_REMARKS = 12


def _name(value: object) -> str:
    if not isinstance(value, str | int) or not str(value).strip():
        raise InputError('give a name in quotes, as in "GND" or "U1".')
    return str(value).strip()


class RegulatorKeys(KeyTable):
    at: Annotated[str, BeforeValidator(_name)]
    resistance: Annotated[float, within("ohm", 1e-6, 1e3)] = 0.01
    inductance: Annotated[float, within("H", 0.0, 1.0)] = 20e-9

    def mounted(self, board: Board, nets: tuple[str, ...]) -> Mounted:
        name, own, returns = terminals(board, self.at, nets)
        if len(own) > 1:
            pad = own[-1][0].number
            raise InputError(f'{name} is on several rails. Name its output, as in "{name}.{pad}".')
        self.if_missing("resistance", f"The regulator at {name} has 10 mΩ")
        self.if_missing("inductance", f"The regulator at {name} has 20 nH")
        law, origin = Foster(self.resistance, self.inductance), "regulator, from the spec"
        return Mounted(name, "", (own[0], returns), law, origin, is_regulator=True)


class RailKeys(Spec):
    """The keys of a rail, whether it is from a routed board or from a plane's sheets."""

    target_impedance: Annotated[float | None, positive("ohm")] = None
    mesh_tolerance: Annotated[float, within("", 0.002, 0.5)] = SETTLED
    ambient: bool = False

    def rail(self, layout: Layout, remarks: Sequence[str] = ()) -> Rail:
        assembly = Assembly(layout, self.ambient)
        assembly.require_joined()
        assembly.require_band(self.fmax or 0)
        unreached = (
            f"No copper reaches a pad of {part.reference}, near {place_text(part.ends[0][0].at)}."
            for part in assembly.unreached()
        )
        return Rail(
            assembly=assembly,
            target_impedance=self.target_impedance,
            mesh_tolerance=self.mesh_tolerance,
            remarks=(*remarks, *unreached),
            **self.settings(),
        )


class BoardSpec(RailKeys):
    file: FileName
    nets: Annotated[tuple[str, ...], list_of(_name, MAX_NETS)] = ()
    reference: Annotated[str, BeforeValidator(_name)] = "GND"
    ports: Annotated[tuple[str, ...], list_of(_name, MAX_PORTS)] = ()
    treat_as: Annotated[str | None, one_of("rail", "signal", signals="signal", power="rail")] = None
    conductivity: Annotated[float, within("S/m", 1e4, 1e10)] = COPPER
    plating: Annotated[float, within("m", 1e-6, 1e-3)] = PLATING
    roughness: Rough = None
    part: Annotated[tuple[PartKeys, ...], tables(MAX_PARTS)] = ()
    regulator: Annotated[tuple[RegulatorKeys, ...], tables(MAX_NETS)] = ()

    def _nets(self, board: Board) -> tuple[str, ...]:
        """Return the nets' names on the board, with the reference last."""
        with about("nets"):
            nets = tuple(map(board.net, self.nets))
        with about("reference"):
            nets += (board.net(self.reference),)
        if len(set(nets)) < len(nets):
            raise InputError(
                f"{max(nets, key=nets.count)} is named twice among nets and reference."
            )
        for net, layer in board.unfilled:
            if net in nets:
                raise InputError(
                    f"a zone of {net} on {board.stackup.names[layer]} is not filled. Open the "
                    "board in KiCad, fill all zones (press B), and save it."
                )
        return nets

    def _is_rail(self, board: Board, layout: Layout) -> bool:
        nets, parts = layout.nets, layout.parts
        if self.treat_as:
            return self.treat_as == "rail"
        shunts = (part.impedance.elastance for part in parts if part.ends[1][0].net == nets[-1])
        return (
            self.ambient
            or bool(self.model_fields_set & {"target_impedance", "regulator", "mesh_tolerance"})
            or any(0 < elastance < 1 / _DECOUPLING for elastance in shunts)
            or any(fill.net in nets[:-1] and fill.shape.area > _POUR for fill in board.fills)
        )

    def to_model(self, setting: Context) -> Rail | Route:
        metal = Conductor(conductivity=self.conductivity, roughness=roughness_of(self.roughness))
        board = made_of(read_board(setting.path.parent / self.file), metal, self.plating)
        for key, example in (("nets", "--net +3V3"), ("ports", "--port U1 --port U2")):
            if not getattr(self, key):
                raise InputError(
                    f"{key} is missing. List them in a spec, or give options such as {example}. "
                    "`modalspice board FILE` shows what there is."
                )
        places = [*self.ports, *(table.at for table in self.regulator)]
        board, links = with_net_ties(board, self._nets(board), places, self.part)
        nets = self._nets(board)
        with about("ports"):
            ports = ports_of(board, self.ports, nets)
        if self.fmax is None:
            raise InputError("fmax is missing. Give the top of the band, as in --fmax 500MHz.")
        fmax = require_range("fmax", self.fmax, 1e3, 1e11, "Hz")
        near, vendor = Neighbours(board, nets), vendor_files(setting, fmax)
        parts, omitted = mounted_parts(board, nets, self.part, vendor, foreign.ties(near))
        parts, ties = foreign.apart(parts, near)
        for number, table in enumerate(self.regulator, 1):
            with about(f"regulator[{number}]"):
                parts.append(table.mounted(board, nets))
        layout = board.layout(nets, ports, [*parts, *links])
        is_rail = self._is_rail(board, layout)
        layout = foreign.with_foreign(
            layout, near, near.of_rail if is_rail else near.of_route, ties
        )
        assume(*foreign.account(layout))
        remarks = [*omissions.surprises(layout, omitted)]
        assume(*omissions.of_parts(board, layout, omitted))
        self.if_missing("plating", "Holes have 25 µm of plating")
        as_model = self._as_rail if is_rail else self._as_route
        model = as_model(board, layout, remarks)
        for remark in model.remarks[:_MOST_REMARKS]:
            warn(remark)
        if more := model.remarks[_MOST_REMARKS:]:
            warn(f"The report lists {counted(len(more), 'more warning')}.")
        return model

    def _as_rail(self, board: Board, layout: Layout, remarks: list[str]) -> Rail:
        if (count := len(layout.ports)) > _MOST_RAIL_PORTS:
            raise InputError(f"there are {count} ports, and a rail takes {_MOST_RAIL_PORTS}.")
        assume("A port's pads are ideal conductors, and those of one pin are joined.")
        assume("No regulator is in the model." * (not self.regulator))
        return self.rail(layout, remarks)

    def _as_route(self, board: Board, layout: Layout, remarks: list[str]) -> Route:
        self.refuse("to signal nets", "target_impedance", "regulator", "mesh_tolerance")
        if self.ambient:
            self.refuse("to signal nets", "ambient")
        assume("Tracks couple only to the listed nets' tracks on their own layer.")
        remarks = [*remarks, *omissions.of_signal_copper(board, layout.nets)]
        return route_of(board, layout, remarks, **self.settings())
