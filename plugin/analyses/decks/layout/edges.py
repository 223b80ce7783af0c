"""How fast each net of a deck moves, and which nets switch power."""

import contextlib
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modalspice.analyses.decks.layout.changes import values_of
from modalspice.analyses.decks.layout.match import Match
from modalspice.analyses.decks.probes import MAX_PROBES, Probe
from modalspice.analyses.decks.result import Run
from modalspice.analyses.decks.simulate import MAX_VALUES
from modalspice.decks.reader import Deck
from modalspice.models.arrays import Real
from modalspice.models.circuits.parts import GROUND, Component, Part, Source
from modalspice.models.circuits.solver import Voltage
from modalspice.models.errors import InputError
from modalspice.ngspice.analyses import Ac, Tran

_IDEAL = 20e-12  # seconds. A faster edge is an idealisation, which no part on a board has
OF_A_JUMP = 1e-9
"""The seconds that an ideal switch's jump is taken to last, as a fast transistor's edge does."""
_SHARPEST = 200e-12  # seconds, for an ideal source's edge and the least for a device's: 10 GHz
_SPAN = 0.2  # of its swing, over which a waveform's slope is taken
_JUMP = 0.8  # of the swing. An edge that covers more in one time step was not resolved
_QUIET = 1e-4  # of a net's own level, or in AC of the largest: ngspice's tolerances hide less
_LEAST_VOLTS = 1e-6
_PASSES = 1e3  # ohms, up to which parts in a row pass an edge on to a line
_HOLDS = 2.0  # ohms to ground, under which a capacitor stops an edge
_POWER = 0.5  # amperes. Logic and lines of 50 ohms take a tenth of this
_CHOKE, _BULK = 100e-9, 100e-12  # henries and farads that are more than a package's strays
_DECOUPLED = 100e-9  # farads to ground that mark a supply
_SWEPT = ("noise", "sp", "disto", "sens")  # analyses that only a converted deck runs
_SWEEP = re.compile(r"(?i)\b(?:dec|oct|lin)\s+\S+\s+\S+\s+(\S+)")
_ROOM = 4  # times the points that a transient asks for, which its run may have


def probes_to_plan(match: Match, deck: Deck) -> list[Probe]:
    """Return the voltages of the nets and the devices, as many as a long run leaves room for."""
    runs = [run for run in deck.analyses if isinstance(run, Tran)]
    points = _ROOM * max((run.stop / run.max_step for run in runs), default=1)
    on_devices = {node for other in deck.foreign for node in other.nodes}
    nodes = dict.fromkeys(contact.plain for contact in match.contacts)
    chosen = sorted(nodes, key=lambda node: node not in on_devices)
    chosen += sorted(node for node in on_devices - nodes.keys() if not re.match(r"x[^.]*\.", node))
    chosen = [node for node in chosen if node != GROUND]
    most = min(MAX_PROBES, math.floor(MAX_VALUES / points))
    return [Probe(f"v({node})", Voltage(node)) for node in chosen[:most]]


def edge_of(time: Real, volts: Real) -> float:
    """Return the time in which the steepest fifth of a waveform's swing would cover all of it.

    That passes over the small, steep glitches at ngspice's breakpoints. A jump gives 0.
    """
    shares = (volts - volts.min()) / np.ptp(volts)
    rises = np.diff(shares)
    if np.abs(rises).max() > _JUMP:
        return 0.0

    def crossings(level: float) -> Real:
        at = np.flatnonzero(np.diff(shares > level))
        return time[at] + (level - shares[at]) / rises[at] * (time[at + 1] - time[at])

    least = math.inf
    for level in np.linspace(0.05, 0.95 - _SPAN, 8).tolist():
        lower, upper = crossings(level), crossings(level + _SPAN)
        after = np.searchsorted(upper, lower)
        for nearest in (after - 1, after):
            least = min(least, np.abs(upper[nearest.clip(0, len(upper) - 1)] - lower).min())
    return float(least) / _SPAN


def _owner(name: str) -> str:
    """Return the top-level card of a part: xq1 for m.xq1.m1."""
    return name.split(".")[1] if name[1:2] == "." else name


def _ohms(part: Part, edge: float) -> float:
    size = abs(part.value) or 1e-30
    return {"R": size, "L": size / edge, "C": edge / size}[part.letter]


@dataclass(frozen=True)
class Activity:
    """What a deck does with one net.

    `edge` is its own fastest, and `drawn` that of the devices which it feeds, in seconds or inf.
    `sweep` is the top of the AC sweeps that reach it. A net `in_stage` belongs to a power stage
    or its drive, and one that `carries_power` has that stage's current. A source or a capacitor
    keeps one that `is_held` from picking up crosstalk.
    """

    edge: float = math.inf
    drawn: float = math.inf
    sweep: float = 0.0
    in_stage: bool = False
    carries_power: bool = False
    is_held: bool = False


@dataclass(frozen=True, eq=False)
class Edges:
    """Reads each net's activity from the `plain` deck's runs, or with none from its sources."""

    match: Match
    deck: Deck
    plain: Sequence[Run]

    @cached_property
    def _nodes(self) -> dict[str, set[str]]:
        """The plain nodes of each net."""
        found = defaultdict(set)
        for contact in self.match.contacts:
            found[contact.pin.net].add(contact.plain)
        return found

    def _recorded(self, kind: str) -> list[tuple[Real, dict[str, Real]]]:
        """Return the axis of each run of a kind, and the voltage of each node that it recorded."""
        found = []
        for run in (run for run in self.plain if run.kind == kind):
            volts: dict[str, Real] = {GROUND: np.zeros(len(run.axis))}
            for probe, column in zip(run.probes, values_of(run).T, strict=True):
                if isinstance(probe.quantity, Voltage) and probe.quantity.minus == GROUND:
                    volts[probe.quantity.plus] = np.abs(column) if kind == "ac" else column.real
            found.append((run.axis, volts))
        return found

    @cached_property
    def _transients(self) -> list[tuple[Real, dict[str, Real]]]:
        return self._recorded("tran")

    @cached_property
    def _sources(self) -> list[Source]:
        """The sources in each transient. With no analysis at all, in runs of every length."""
        runs = [run for run in self.deck.analyses if isinstance(run, Tran)]
        if not self.deck.analyses:
            runs = [Tran(OF_A_JUMP, stop) for stop in (1e-7, 1e-5, 1e-3)]
        found: list[Component] = []
        for run in runs:
            with contextlib.suppress(InputError):  # the run has more corners than a source may
                found += self.deck.components(run)
        return [part for part in found if isinstance(part, Source)]

    @cached_property
    def _fastest_source(self) -> float:
        return min(map(_source_edge, self._sources), default=math.inf)

    @cached_property
    def _cards(self) -> dict[str, set[str]]:
        """The nodes of each top-level card."""
        found: dict[str, set[str]] = defaultdict(set)
        for part in (*self.deck.parts.values(), *self.deck.foreign):
            found[_owner(part.name)].update(part.nodes)
        for contact in self.match.contacts:
            for name in contact.elements:
                found[name].add(contact.plain)
        return found

    @cached_property
    def _devices(self) -> list[set[str]]:
        """The nodes of each top-level card that is not linear."""
        owners = dict.fromkeys(_owner(other.name) for other in self.deck.foreign)
        return [self._cards[name] for name in owners]

    @cached_property
    def _passives(self) -> dict[str, list[tuple[Part, str]]]:
        """Each node's resistors, inductors and capacitors, with their other nodes."""
        found = defaultdict(list)
        for part in self.deck.parts.values():
            if isinstance(part, Part) and part.letter in "RLC":
                for own, other in (part.nodes, part.nodes[::-1]):
                    found[own].append((part, other))
        return found

    @cached_property
    def _pinned(self) -> set[str]:
        """Ground, and the nodes that a steady source holds against it."""
        return {GROUND} | {
            node
            for name, part in self.deck.parts.items()
            if isinstance(part, Source) and part.letter == "V" and GROUND in part.nodes
            if not part.ac and name not in self.deck.stimuli
            for node in part.nodes
        }

    def _farads(self, node: str) -> float:
        shunts = (part for part, other in self._passives[node] if other in self._pinned)
        return sum(part.value for part in shunts if part.letter == "C")

    @cached_property
    def _measured(self) -> dict[str, float]:
        """The edge of each node that moves, as it was recorded."""
        found: dict[str, float] = {}
        for time, volts in self._transients:
            for node, wave in volts.items():
                if np.ptp(wave) > max(_QUIET * np.abs(wave).max(), _LEAST_VOLTS):
                    found[node] = min(edge_of(time, wave), found.get(node, math.inf))
        return found

    @cached_property
    def jumps(self) -> list[str]:
        """The nets whose edge in the plain deck is no real one."""
        ideal = {node for node, edge in self._measured.items() if edge < _IDEAL}
        return [net for net, nodes in self._nodes.items() if nodes & ideal]

    def _made(self) -> Iterator[tuple[str, float]]:
        """Yield the edges that sources and devices make, each with its node."""
        fastest = self._fastest_source
        for node, edge in self._measured.items():
            yield node, max(edge, min(fastest, OF_A_JUMP if edge < _IDEAL else _SHARPEST))
        for source in self._sources:
            for node in source.nodes:
                # A load draws its current through the copper, whatever holds the plain node.
                if node not in self._pinned or (source.letter == "I" and node != GROUND):
                    yield node, _source_edge(source)
        if self._sources or not self.deck.analyses:
            known = {node for _, volts in self._transients for node in volts}
            if known:  # what is inside a device shows at its pins
                known |= {*self.deck.nodes}.difference(*self._nodes.values())
            linear = [one for one in self.deck.parts.values() if one.letter in "EFGHTX"]
            for nodes, edge in (
                *((nodes, min(fastest, OF_A_JUMP)) for nodes in self._devices),
                *((set(part.nodes), fastest) for part in linear),
            ):
                free = nodes - known - self._pinned
                yield from ((node, edge) for node in free if self._farads(node) < _DECOUPLED)

    @cached_property
    def _edges(self) -> dict[str, float]:
        """Each node's edge, or a faster one that reaches it through a few passive parts.

        In the plain deck a load slows all of its net. With the layout, the near end is as fast as
        its driver.
        """
        found: dict[str, float] = {}
        for start, edge in sorted(self._made(), key=lambda made: made[1]):
            waiting = [(start, 0.0)] * (start not in found and math.isfinite(edge))
            for node, ohms in waiting:
                if node not in found:
                    found[node] = edge
                    passes = _HOLDS * self._farads(node) < edge or node == start
                    waiting += [
                        (other, total)
                        for part, other in (self._passives[node] if passes else ())
                        if other not in self._pinned
                        if (total := ohms + _ohms(part, edge)) < _PASSES
                        if part.letter != "L" or part.value < _CHOKE
                    ]
        return found

    def _amperes(self, node: str, part: Part, other: str) -> float:
        """Return the swing of the current in a resistor or a capacitor, or else its likely one."""
        known = [(t, v[node] - v[other]) for t, v in self._transients if {node, other} <= v.keys()]
        if not known:
            return _POWER * (part.letter == "R" and abs(part.value) <= 10 and other in self._pinned)
        moving = [(time, volts) for time, volts in known if np.ptp(volts)]
        return max(
            (np.ptp(v) / _ohms(part, max(edge_of(time, v), _IDEAL)) for time, v in moving),
            default=0.0,
        )

    def _is_loaded(self, node: str) -> bool:
        """Tell a node with a choke on it, or whose parts take the current of a power stage."""
        for part in self._heavy:
            if node in self._cards[_owner(part.name)]:
                return True
        loads = (one for one in self._passives[node] if one[0].letter != "L")
        loads = (one for one in loads if one[0].letter == "R" or one[0].value >= _BULK)
        return any(self._amperes(node, *load) >= _POWER for load in loads)

    @cached_property
    def _heavy(self) -> list[Component]:
        """The chokes, and the sources of a large current."""
        parts = self.deck.parts.values()
        return [
            *(one for one in parts if isinstance(one, Part) and one.letter == "L"
              if one.value >= _CHOKE),
            *(one for one in self._sources if one.letter == "I"
              if abs(one.dc) + one.in_time.swing >= _POWER),
        ]  # fmt: skip

    @cached_property
    def _stage(self) -> tuple[set[str], set[str]]:
        """The nodes that carry switched power, and those of all the devices that switch it.

        An ideal source takes all the fast current from the capacitors beside it, so a supply is
        known by its devices and not by its waveform.
        """
        moving = self._measured if self._transients else self._edges
        on_devices = {node for nodes in self._devices for node in nodes}
        loaded = {node for node in on_devices & moving.keys() if self._is_loaded(node)}
        stage = {node for nodes in self._devices if nodes & loaded for node in nodes} - {GROUND}
        beyond = {
            other: part.letter == "R" and abs(part.value) < _HOLDS
            for node in stage
            for part, other in self._passives[node]
            if part.letter != "R" or abs(part.value) < _PASSES
        }
        power = loaded | (stage & self._pinned) | {node for node, low in beyond.items() if low}
        power |= {node for node in stage if self._farads(node) >= _DECOUPLED}
        return power, stage | beyond.keys()

    @cached_property
    def _sweeps(self) -> dict[str, float]:
        """The top of the AC sweeps, at each node that they reach."""
        tops = [run.stop for run in self.deck.analyses if isinstance(run, Ac)]
        for card in (card for card in self.deck.commands if card.keyword.lstrip(".") in _SWEPT):
            if found := _SWEEP.search(card.rest):
                with contextlib.suppress(InputError):  # ngspice judges these cards
                    tops.append(self.deck.top.parameters.evaluate(found[1]))
        top = max(tops, default=0.0)
        driven = [one for one in self.deck.parts.values() if isinstance(one, Source) and one.ac]
        quiet = set(self._pinned)
        for _, volts in self._recorded("ac")[:1]:
            floor = _QUIET**2 * max(size.max() for size in volts.values())
            quiet |= {node for node, size in volts.items() if size.max() <= floor}
        quiet -= {node for source in driven for node in source.nodes}
        nodes = (node for nodes in self._nodes.values() for node in nodes)
        return {node: top for node in nodes if node not in quiet}

    @cached_property
    def activities(self) -> dict[str, Activity]:
        """That of each net with copper, but for ground."""
        drawn: dict[str, float] = {}
        for nodes in self._devices:
            edge = min((self._edges.get(node, math.inf) for node in nodes), default=math.inf)
            drawn |= {node: min(edge, drawn.get(node, math.inf)) for node in nodes}
        power, stage = self._stage
        return {
            net: Activity(
                min(self._edges.get(node, math.inf) for node in nodes),
                min(drawn.get(node, math.inf) for node in nodes),
                max(self._sweeps.get(node, 0.0) for node in nodes),
                bool(nodes & stage),
                bool(nodes & power),
                any(node in self._pinned or self._farads(node) >= _DECOUPLED for node in nodes),
            )
            for net, nodes in self._nodes.items()
            if net != self.match.ground
        }


def _source_edge(source: Source) -> float:
    return _SHARPEST if source.in_time.edge < _IDEAL else source.in_time.edge
