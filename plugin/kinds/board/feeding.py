"""From a spec's regulators, loads and ports to the rail at DC."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations

from modalspice.kinds.board.conductors import Conductors, nearest
from modalspice.kinds.board.following import LINK
from modalspice.kinds.board.loads import Allowance, LoadKeys, RegulatorKeys
from modalspice.kinds.board.omissions import named
from modalspice.kinds.board.ports import entry_of
from modalspice.kinds.board.reach import (
    Place,
    Reach,
    Unreached,
    behind_its_coil,
    places_of,
    switcher_of,
    way_back,
)
from modalspice.kinds.board.supplies import named_volts
from modalspice.models.account import assume
from modalspice.models.boards.board import Board
from modalspice.models.boards.drop import Load, Source, Supply
from modalspice.models.copper.layout import Mounted, Terminal
from modalspice.models.errors import InputError, about, warn
from modalspice.models.store import Store, unstored
from modalspice.models.words import engineering

_NEAR = 0.3  # the share by which a voltage may differ from that in its net's name


@dataclass(frozen=True)
class Feeding:
    """`links` are the net ties among the named nets."""

    conductors: Conductors
    regulators: Sequence[RegulatorKeys]
    loads: Sequence[LoadKeys]
    ports: Sequence[str]
    max_drop: Allowance | None
    links: Sequence[Mounted] = ()
    store: Store = unstored

    def _regulators(self) -> Iterator[tuple[Place, RegulatorKeys]]:
        for number, table in enumerate(self.regulators, 1):
            with about(f"regulator[{number}]"):
                entry = entry_of(self.conductors.board, table.at)
            if coil := behind_its_coil(self.conductors, entry):
                yield coil, table
                continue
            *others, place = places_of(self.conductors, entry)
            if others:
                raise InputError(
                    f"regulator[{number}]: {entry.name} is on several rails. Name its output, as "
                    f'in "{entry.name}.{place.pads[0].number}".'
                )
            yield place, table

    def _loads(self) -> Iterator[tuple[Place, LoadKeys]]:
        """Yield each load's pads. Of a part's several rails, it has the one that no other takes."""
        board, choices = self.conductors.board, []
        for number, table in enumerate(self.loads, 1):
            with about(f"load[{number}]"):
                entry = entry_of(board, table.at)
                if table.net:
                    entry = entry._replace(pads=entry.terminals([board.net(table.net)])[0])
            choices.append(places_of(self.conductors, entry))
        taken = {(one[0].entry.part, one[0].net) for one in choices if len(one) == 1}
        for number, (table, places) in enumerate(zip(self.loads, choices, strict=True), 1):
            free = [one for one in places if (one.entry.part, one.net) not in taken] or places
            if free[1:]:
                raise InputError(
                    f"load[{number}]: {free[0].entry.name} is on {named(one.net for one in free)}. "
                    f'Say which it draws from, as in net = "{free[0].net}" or in --load '
                    f"{free[0].entry.name}@{free[0].net}=…, and give each rail a load of its own."
                )
            yield free[0], table

    def _of_ports(
        self, fed: Sequence[Place], drawing: Sequence[Place]
    ) -> tuple[list[Place], list[Place]]:
        """Return the ports that stand in for regulators, and those that stand in for loads."""
        if fed and drawing:
            return [], []
        with about("ports"):
            entries = [entry_of(self.conductors.board, text) for text in self.ports]
        used = {pad for place in (*fed, *drawing) for pad in place.pads}
        free = [
            one
            for entry in entries
            for one in places_of(self.conductors, entry)
            if not used & {*one.pads}
        ]
        sources, loads = list[Place](), list[Place]()
        for place in free:
            starts = ((one.net, one) for one in (*fed, *sources))
            if place.net in nearest(starts, self._onward):
                loads += [place] * (not drawing and all(s.entry != place.entry for s in sources))
            elif not drawing or place.entry == free[0].entry:
                sources.append(place)
        return sources, loads

    def _onward(self, net: str) -> Iterator[tuple[str, float]]:
        yield from self.conductors.onward(net)
        for nets in ({end[0].net for end in link.ends} for link in self.links):
            if net in nets and self.conductors.reference not in nets:
                yield from ((other, 0.0) for other in nets)

    def volts(self) -> dict[str, float]:
        """Return the voltage of each net that a regulator with a stated one feeds."""
        if all(table.voltage is None for table in self.regulators):
            return {}
        try:
            stated = [(place.net, table.voltage) for place, table in self._regulators()]
        except Unreached:  # the model itself says so, or closes the jumper
            return {}
        return nearest(((net, volts) for net, volts in stated if volts is not None), self._onward)

    def _sources(self, regulators: Sequence[tuple[Place, RegulatorKeys]]) -> Iterator[Source]:
        """Yield the regulators, those of the highest voltage first."""
        volts = self.volts()
        for place, table in sorted(regulators, key=lambda one: -abs(one[1].voltage or 0)):
            entry, own = entry_of(self.conductors.board, table.at), table.voltage
            name, at = entry.name, place.entry.name
            if own is None and (own := volts.get(place.net)) is not None:
                assume(f"{name} has no voltage, and takes its rail's {engineering(own, 'V')}.")
            if at != name:
                assume(
                    f"At DC, {name} is taken to switch, and to regulate behind its coil, at {at}."
                )
            ohms = table.resistance if "resistance" in table.model_fields_set else 0.0
            table.if_missing("resistance", f"At DC, {name} holds its voltage at any current")
            if own and (usual := named_volts(place.net)) and abs(abs(own / usual) - 1) > _NEAR:
                warn(f"{name} has {own:g} V, on a net that is called {place.net}. Check it.")
            if at == name and (chip := switcher_of(self.conductors, place)):
                assume(f"At DC, the current of {name} returns to {chip.name}, which drives it.")
                entry = chip
            returns = way_back(self.conductors, place._replace(entry=entry))
            yield Source(name, at, place.pads, returns, own, ohms)

    def supply(self) -> Supply:
        """Return the rail at DC. A jumper on the only path is closed, unless called open."""
        while True:
            try:
                return self._supply()
            except Unreached as error:
                if not (error.cause and error.cause.may_close):
                    raise
                self.conductors.close(error.cause.part)

    def _ends(self) -> tuple[list[Source], list[tuple[Place, LoadKeys]]]:
        regulators, loads = list(self._regulators()), list(self._loads())
        held, drawing = self._of_ports([one for one, _ in regulators], [one for one, _ in loads])
        sources = [*self._sources(regulators)]
        sources += [
            Source(one.entry.name, one.entry.name, one.pads, way_back(self.conductors, one))
            for one in held
        ]
        loads += [(one, LoadKeys(at=one.entry.name, current=1.0)) for one in drawing]
        _require_both(sources, [place for place, _ in loads])
        if held:
            ports = named(one.entry.name for one in held)
            assume(f"At DC, the port {ports} is the source, since no regulator is given.")
        if drawing:
            ports = named(one.entry.name for one in drawing)
            assume(f"1 A is drawn at {ports}, since no load is given.")
        return sources, loads

    def _load(self, label: str, place: Place, table: LoadKeys, reach: Reach) -> Load:
        returns = way_back(self.conductors, place)
        source, limit = reach.source_of(place, returns), table.max_drop or self.max_drop
        allowed = limit.of(source.volts, source.label) if limit else None
        amperes = abs(table.current) if source.polarity < 0 else table.current
        if amperes < 0:
            assume(f"{label}'s current is negative, so it feeds the rail.")
        return Load(
            label, place.entry.name, place.pads, returns, amperes, source, allowed, not self.loads
        )

    def _supply(self) -> Supply:
        own, (sources, wanted) = self.conductors, self._ends()
        places = [place for place, _ in wanted]
        ends = [{one.pads, one.returns} for one in sources]
        ends += [{place.pads, way_back(own, place)} for place in places]
        terminals = [pads for both in ends for pads in both if pads]
        nets, branches = own.between({*own.named, *(pads[0].net for pads in terminals)})
        own.board.require_filled(nets)
        fed_by = nearest(((one.pads[0].net, one) for one in sources), self._onward)
        # A resistor that is itself a load draws the current that the spec gives it.
        branches = [one for one in (*branches, *self.links) if {*one.ends} not in ends]
        kept = [one for one in branches if self._is_known(one, fed_by)]
        reach = Reach(own, kept, terminals, sources)
        loads = [self._load(_label(place, places), place, table, reach) for place, table in wanted]
        self._account(nets, kept, [one for one in branches if one not in kept], terminals)
        fed = tuple((net, source) for net, source in fed_by.items() if net in nets)
        return _supply_of(own.board, (*nets,), (*kept,), (*sources,), (*loads,), fed, self.store)

    def _is_known(self, branch: Mounted, fed_by: dict[str, Source]) -> bool:
        """Tell a part whose current does not depend on a voltage that nobody has stated."""
        nets = [end[0].net for end in branch.ends]
        if self.conductors.is_return(nets[0]) and self.conductors.is_return(nets[1]):
            return True
        sides = [fed_by.get(net) for net in nets]
        if sides[0] and sides[1] and (sides[0] is sides[1] or branch.impedance.ohms <= LINK):
            return True
        return all(
            side.volts is not None if side else self.conductors.is_return(net)
            for net, side in zip(nets, sides, strict=True)
        )

    def _account(
        self,
        nets: Sequence[str],
        kept: Sequence[Mounted],
        unknown: Sequence[Mounted],
        terminals: Sequence[Terminal],
    ) -> None:
        own = self.conductors
        assume("At DC, a source's or a load's pads on one net are joined, and conduct ideally.")
        if beyond := [net for net in nets if net not in (*own.named, own.reference)]:
            assume(
                f"At DC, current also flows on these nets, beyond series parts: {named(beyond)}."
            )
        inside = [part for part in own.on(*nets) if any(one in kept for one in own.of_part(part))]
        if guessed := [one for one in kept if one.typical]:
            ohms = (f"{one.reference} {engineering(one.impedance.ohms, 'Ω')}" for one in guessed)
            assume(f"These resistances are typical ones, which esr would replace: {named(ohms)}.")
        if closed := [part.reference for part in inside if part.role == "jumper"]:
            assume(f"These jumpers are closed: {named(closed)}.")
        if unknown:
            listed = named(one.reference for one in unknown)
            assume(f"These resistors draw no current, since no voltage is given: {listed}.")
        used = {pad for pads in terminals for pad in pads}
        idle = [
            part
            for part in own.on(*(net for net in nets if net in own.named or not own.is_return(net)))
            if part.fitted and part not in inside and not used & {*part.footprint.pads}
            if not any(one in unknown for one in own.of_part(part))
        ]
        for part in idle:
            if part.unread and part.footprint.nets <= {*nets}:
                raise part.unread
        if idle:
            listed = named(part.reference for part in idle)
            assume(f"At DC, these parts draw no current, since they are no [[load]]: {listed}.")


def _require_both(sources: Sequence[Source], loads: Sequence[Place]) -> None:
    if not sources:
        raise InputError(
            "nothing feeds the loads. Add a [[regulator]], or give an option such as --regulator "
            "U1=3.3V."
        )
    if not loads:
        raise InputError(
            "nothing draws a current. Add a [[load]], or give an option such as --load U2=0.5A."
        )
    ends = [(one.label, one.pads) for one in sources], [(e.name, pads) for e, pads in loads]
    for (first, pads), (second, others) in combinations(ends[0] + ends[1], 2):
        if {*pads} & {*others}:
            raise InputError(
                f"{first} and {second} share a pad on {pads[0].net}. Keep one of them, or name "
                "single pads."
            )


def _label(place: Place, every: Sequence[Place]) -> str:
    """A load goes by its part. One of several on a part goes by its pad or its net."""
    if sum(other.entry.part is place.entry.part for other in every) == 1:
        return place.entry.part.reference
    twins = sum(other.entry.name == place.entry.name for other in every) > 1
    return place.entry.name + f" {place.net}" * twins


@lru_cache(maxsize=1)  # another capacitor leaves the solution at DC as it is
def _supply_of(
    board: Board,
    nets: tuple[str, ...],
    parts: tuple[Mounted, ...],
    sources: tuple[Source, ...],
    loads: tuple[Load, ...],
    fed_by: tuple[tuple[str, Source], ...],
    store: Store,
) -> Supply:
    both: tuple[Source | Load, ...] = (*sources, *loads)
    ends = [end for one in both for end in (one.pads, one.returns) if end]
    terminals = {str(number): pads for number, pads in enumerate(ends)}
    layout = replace(board.layout(nets, (), parts), terminals=terminals)
    return Supply(layout, sources, loads, dict(fed_by), store)
