"""The spec of a board: its file, the nets to model, and the parts at which they have ports."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Annotated

from pydantic import BeforeValidator

from modalspice.formats.kicad.reader import read_board
from modalspice.kinds.board import derating, foreign, omissions
from modalspice.kinds.board.conductors import Conductors, nets_at_dc
from modalspice.kinds.board.feeding import Feeding
from modalspice.kinds.board.following import Following
from modalspice.kinds.board.loads import MAX_LOADS, NAMED, LoadKeys, MaxDrop, RegulatorKeys
from modalspice.kinds.board.mounting import Inside, first_break, inside, terminations, ties
from modalspice.kinds.board.net_ties import with_net_ties
from modalspice.kinds.board.part_files import PartFiles
from modalspice.kinds.board.part_tables import MAX_PARTS, PartKeys, require_matches
from modalspice.kinds.board.parts import Parts
from modalspice.kinds.board.ports import (
    MAX_PORTS,
    MAX_RAIL_PORTS,
    Entry,
    by_part,
    entry_of,
    name_in_quotes,
    ports_of,
)
from modalspice.kinds.board.rail_keys import RailKeys, on_disk
from modalspice.kinds.board.sites import SiteKeys
from modalspice.kinds.board.targets import TargetKeys
from modalspice.kinds.board.vacancies import with_vacancies
from modalspice.models.account import assume
from modalspice.models.boards.board import Board, made_of
from modalspice.models.boards.drop import Load, Source, Supply
from modalspice.models.boards.foreign import with_foreign
from modalspice.models.boards.neighbours import Neighbours
from modalspice.models.boards.rail import Rail
from modalspice.models.boards.supply_pins import with_supply_pins
from modalspice.models.copper.layout import PLATING, Layout, Mounted, Port
from modalspice.models.errors import InputError, about, require_range, warn
from modalspice.models.materials.conductor import COPPER, Conductor
from modalspice.models.parallel import one_thread
from modalspice.models.routes import MAX_NETS
from modalspice.models.words import counted
from modalspice.spec.forms import NAME, Form, takes
from modalspice.spec.materials import Rough, roughness_of, tables
from modalspice.spec.schema import (
    Context,
    FileName,
    Spec,
    list_of,
    one_of,
    within,
)

if TYPE_CHECKING:
    from modalspice.models.routes.route import Route

_MOST_REMARKS = 12
_FILES_BAND = 1e8  # hertz, up to which a part's file is fitted where only its DC is wanted
_OF_TARGETS = [key for key in TargetKeys.model_fields if key not in Spec.model_fields]
_OF_SITES = [key for key in SiteKeys.model_fields if key not in Spec.model_fields]
_OF_RAILS = (*_OF_TARGETS, *_OF_SITES, "regulator", "load", "max_drop", "mesh_tolerance")


@lru_cache(maxsize=1)  # other parts leave them as they are
def _neighbours(board: Board, nets: tuple[str, ...]) -> Neighbours:
    return Neighbours(board, nets)


@takes(NAME.listed(2, 2))
def _pair(value: object) -> tuple[str, str]:
    if not isinstance(value, list | tuple) or len(value) != 2 or value[0] == value[1]:
        raise InputError('give the plus and the minus net, as in pairs = [["A", "B"]].')
    return name_in_quotes(value[0]), name_in_quotes(value[1])


@takes(Form(any_of_type=(*NAME.any_of_type, "boolean")))
def _reference(value: object) -> str:
    """Return a net's name, or "" for none."""
    return "" if str(value).strip().lower() in ("false", "none") else name_in_quotes(value)


class BoardSpec(RailKeys, SiteKeys):
    file: FileName
    """The KiCad board, with its zones filled."""
    nets: Annotated[tuple[str, ...], list_of(NAMED, MAX_NETS)] = ()
    """The nets to model: a rail, a pair or a bus. `modalspice board FILE` lists them."""
    reference: Annotated[str, BeforeValidator(_reference)] = "GND"
    """The net on which the currents return. With `rail --dc`, false leaves the way back out."""
    ports: Annotated[tuple[str, ...], list_of(NAMED, MAX_PORTS)] = ()
    """The parts, such as "U3", or single pads, such as "U3.12", at which the model has pins. Put
    the source first. The default is a rail's regulators and loads."""
    pairs: Annotated[tuple[tuple[str, str], ...] | None, list_of(_pair, MAX_NETS)] = None
    """The plus and the minus net of each differential pair, as in [["A", "B"]]. By default the
    nets' names tell."""
    follow: bool | None = None
    """Whether a pair's other net, and the nets beyond series parts, get pins too. By default they
    do only if a port is on none of `nets`."""
    treat_as: Annotated[str | None, one_of("rail", "signal", signals="signal", power="rail")] = None
    """Whether the nets are a power rail or signals. By default their copper, their capacitors and
    the spec's keys tell."""
    conductivity: Annotated[float, within("S/m", 1e4, 1e10)] = COPPER
    """The conductivity of the board's copper."""
    plating: Annotated[float, within("m", 1e-6, 1e-3)] = PLATING
    """The thickness of the copper on a hole's wall."""
    roughness: Rough = None
    """The rms height of both faces of every foil, such as "1 um", or Huray's { radius, ratio }. The
    default is smooth."""
    part: Annotated[tuple[PartKeys, ...], tables(MAX_PARTS)] = ()
    """Values or a model for some of the board's parts, in place of what the board says. Later
    tables prevail."""
    regulator: Annotated[tuple[RegulatorKeys, ...], tables(MAX_NETS)] = ()
    """What feeds a rail: a regulator, a connector or a battery."""
    load: Annotated[tuple[LoadKeys, ...], tables(MAX_LOADS)] = ()
    """A part that draws current from a rail."""
    max_drop: MaxDrop = None
    """The voltage that each load may lose at DC, such as "50 mV", or "3 %" of the rail's."""

    @property
    def has_target(self) -> bool:
        """Whether it sets one for |Z|."""
        return bool(self.model_fields_set & {*_OF_TARGETS})

    def _named(self, board: Board) -> tuple[str, ...]:
        """Return the nets' names on the board, with the reference last."""
        with about("nets"):
            nets = tuple(map(board.net, self.nets))
        with about("reference"):
            nets += (board.net(self.reference),)
        if len(set(nets)) < len(nets):
            raise InputError(
                f"{max(nets, key=nets.count)} is named twice among nets and reference."
            )
        return nets

    def _following(
        self, board: Board, files: PartFiles, entries: Sequence[Entry], volts: Mapping[str, float]
    ) -> Following:
        """Return the model's nets. A jumper on the only path is closed, unless called open."""
        *named, reference = self._named(board)
        with about("pairs"):
            pairs = (
                None
                if self.pairs is None
                else [(board.net(a), board.net(b)) for a, b in self.pairs]
            )
        parts = Parts(board, reference, self.part, files, pairs, volts=volts)
        of_rails = self.model_fields_set & {*_OF_RAILS}
        as_rail = (
            self.treat_as == "rail" if self.treat_as else self.ambient or bool(of_rails) or None
        )
        while broken := first_break(found := Following(parts, named, entries, as_rail)):
            if not broken.may_close:
                raise broken.refusal
            parts.close(broken.part)
        board.require_filled(found.nets)
        return found

    def _ports(self, found: Following, is_stored: bool) -> tuple[Port, ...]:
        """Return the ports. Decks rely on a stored spec's, so it gains none unless it asks."""
        on_named = all(entry.nets & {*found.named} for entry in found.entries)
        follow = not (is_stored and on_named) if self.follow is None else self.follow
        pinned = [(entry, found.pinned(entry, follow) or found.named) for entry in found.entries]
        if not self.ports:
            pinned = by_part(found.entries)
        several = len({*found.named, *(net for _, nets in pinned for net in nets)}) > 1
        with about("ports"):
            return ports_of(found.parts.board, pinned, found.nets[-1], several)

    def _layout(
        self, found: Following, ports: Sequence[Port], held: Inside, supply: Supply | None
    ) -> Layout:
        parts, nets, board = found.parts, found.nets, found.parts.board
        loads = list(terminations(found, ports, self.z0))
        assume(*omissions.of_nets(found, loads), *omissions.of_parts(found, held))
        for number, table in enumerate(self.regulator, 1):
            with about(f"regulator[{number}]"):
                loads.append(table.mounted(board, nets))
        layout = board.layout(nets, ports, [*held.branches, *loads])
        layout = replace(layout, multiports=tuple(held.multiports), mates=found.mates)
        near = _neighbours(board, nets)
        tying = foreign.ties(near)
        at_dc = {*(supply.layout.nets if supply else ())} - {nets[-1]}
        known = [*(part.footprint for part in parts.on(*nets[:-1], *at_dc)), *tying]
        require_matches(self.part, known, nets[:-1])
        taken = near.of_rail if found.is_rail else near.of_route
        layout = with_foreign(layout, near, taken, ties(parts, tying, nets[-1]))
        layout = with_vacancies(layout, found) if found.is_rail else layout
        layout = foreign.clipped(layout, near.faint if found.is_rail else ())
        assume(*foreign.account(layout))
        return layout

    def _board(self, setting: Context) -> Board:
        metal = Conductor(conductivity=self.conductivity, roughness=roughness_of(self.roughness))
        board = made_of(read_board(setting.path.parent / self.file), metal, self.plating)
        if not (self.nets and (self.ports or self.load)):
            missing, example = (
                ("ports", "--port U1 --port U2") if self.nets else ("nets", "--net +3V3")
            )
            raise InputError(
                f"{missing} is missing. List them in a spec, or give options such as {example}. "
                "`modalspice board FILE` shows what there is."
            )
        if not self.load:
            self.refuse("without a [[load]]", "max_drop")
        return board

    @property
    def _places(self) -> list[str]:
        tables: list[RegulatorKeys | LoadKeys] = [*self.regulator, *self.load]
        return [*self.ports, *(table.at for table in tables)]

    def _feeding(
        self, board: Board, nets: Sequence[str], links: Sequence[Mounted], files: PartFiles
    ) -> Feeding:
        conductors = Conductors(board, nets[:-1], nets[-1], self.part, files)
        return Feeding(conductors, self.regulator, self.load, self.ports, self.max_drop, links)

    def to_supply(self, setting: Context) -> Supply:
        """Return the rail at DC alone, which needs neither a band nor a reference."""
        board = self._board(setting)
        with about("nets"):
            listed = [board.net(net) for net in self.nets]
        with about("reference"):
            stated = "reference" in self.model_fields_set
            reference = self.reference and board.net(self.reference) if stated else None
        nets = nets_at_dc(board, listed, reference)
        require_matches(self.part, board.footprints)
        board, links = with_net_ties(board, (*filter(None, nets),), self._places, self.part)
        files = PartFiles(setting, self.fmax or _FILES_BAND)
        supply = self._feeding(board, nets, links, files).supply()
        self.if_missing("conductivity", "Copper has 58 MS/m, as at 20 °C")
        self.if_missing("plating", "Holes have 25 µm of plating")
        if not board.stackup.stated:
            warn("The board states no stack-up, so its copper is taken as 35 µm thick.")
        return supply

    def _entries(self, board: Board, supply: Supply | None) -> list[Entry]:
        """Return the ports' parts. With none listed, they are the sources and largest loads."""
        if self.ports or not supply:
            with about("ports"):
                return [entry_of(board, text) for text in self.ports]
        room = max(MAX_RAIL_PORTS - len(supply.sources), 0)
        small = sorted(supply.loads, key=lambda load: -abs(load.amperes))[room:]
        if small:
            names = omissions.named(load.label for load in small)
            assume(f"A rail takes {MAX_RAIL_PORTS} ports, so these loads have none: {names}.")
        ends: list[Source | Load] = [*supply.sources, *(k for k in supply.loads if k not in small)]
        return [entry_of(board, one.at)._replace(pads=one.pads) for one in ends]

    def to_model(self, setting: Context) -> "Rail | Route":
        board = self._board(setting)
        if self.fmax is None:
            raise InputError("fmax is missing. Give the top of the band, as in --fmax 500MHz.")
        if not self.reference:
            raise InputError("with no reference there is only DC. Name one, or use `rail --dc`.")
        fmax = require_range("fmax", self.fmax, 1e3, 1e11, "Hz")
        nets, files = self._named(board), PartFiles(setting, fmax)
        board, links = with_net_ties(board, nets, self._places, self.part)
        supply, volts = None, {}
        if self.treat_as == "signal":
            self.refuse("to signal nets", *_OF_RAILS)
        elif self.load or self.regulator:
            feeding = replace(self._feeding(board, nets, links, files), store=on_disk())
            supply, volts = feeding.supply() if self.load else None, feeding.volts()
        found = self._following(board, files, self._entries(board, supply), volts)
        is_stored = setting.path.parent / self.file != setting.path
        ports, held = self._ports(found, is_stored), inside(found)
        held = held._replace(branches=[*held.branches, *links])
        layout = self._layout(found, ports, held, supply)
        self.if_missing("plating", "Holes have 25 µm of plating")
        as_model = partial(self._as_rail, supply) if found.is_rail else self._as_route
        model = as_model(found, layout, [*omissions.surprises(found, held)])
        for remark in model.remarks[:_MOST_REMARKS]:
            warn(remark)
        if more := model.remarks[_MOST_REMARKS:]:
            warn(f"The report lists {counted(len(more), 'more warning')}.")
        return model

    def _as_rail(
        self, supply: Supply | None, found: Following, layout: Layout, remarks: list[str]
    ) -> Rail:
        if (count := len(layout.ports)) > MAX_RAIL_PORTS:
            raise InputError(f"there are {count} ports, and a rail takes {MAX_RAIL_PORTS}.")
        assume("A port's pads are ideal conductors, and those of one pin are joined.")
        assume("No regulator is in the model." * (not self.regulator))
        assume(*derating.account(found.parts, layout))
        remarks += derating.overstressed(found.parts, layout)
        rail = self.rail(layout, remarks, found.parts.volts, self.sites(found, layout), supply)
        return with_supply_pins(rail)

    def _as_route(self, found: Following, layout: Layout, remarks: list[str]) -> "Route":
        from modalspice.models.routes.route import route_of  # a rail needs none of its solvers

        if self.ambient:
            self.refuse("to signal nets", "ambient")
        assume("The tracks and vias of other signals are not there, so they couple nothing in.")
        with one_thread():
            return route_of(
                layout, [*remarks, *omissions.unfilled(found.parts.board)], **self.settings()
            )
