"""Tells which pads of a transistor, a diode or a chip may carry a loop's current."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import TypeVar

from modalspice.kinds.board.parts import BoardPart, Parts
from modalspice.kinds.board.ports import entry_of
from modalspice.kinds.board.recognition import Way, kind_of, numbered
from modalspice.models.boards.board import Board, Footprint, untied
from modalspice.models.copper.layout import Mounted, Pad, Terminal
from modalspice.models.errors import InputError
from modalspice.models.words import natural

LARGER = 1.5
"""The ratio of two pads' areas from which on it tells a power pad from another."""

# The names of pins, and the last words of nets' names.
_GATE = "g|gate|b|base"
_GATE_NET = rf"{_GATE}|g[hl][a-cu-w]?|[hl]s?g|[hl]gate|[hl]o|[tb]g|vg"
_SOURCE = "s|source|e|emitter"
_KELVIN = "ks|sk|ss|ds|ke|kelvin.*|.*sense"
_GROUND = "[ap]?gnd.*|vss.*|0v?"
_HEAVY = "pgnd.*|gndp.*|pvin|pvdd|pvcc|vinp"
_UNDERSIDE = "e?p|e?pad|pp|tab|.*thermal.*|exp.*"
_POWER = rf"{_HEAVY}|{_SOURCE}|d|drain|c|gnd|vss|v?in|vm|vs|vbb|vbus|v?out|v?sw|lx|ph|phase"

Item = TypeVar("Item")


def narrowed(items: Sequence[Item], *tests: Callable[[Item], object]) -> list[Item]:
    """Keep the items that pass each test in turn. A test that none passes is skipped."""
    for test in tests:
        items = [item for item in items if test(item)] or items
    return list(items)


def _is_named(pad: Pad, names: str) -> bool:
    """A number after a name, as in GND2 or S_3, does not count."""
    return bool(re.fullmatch(rf"(?i)({names})[_ ]?[0-9]*", pad.function))


def _net_is_named(pads: Terminal, names: str) -> bool:
    words = re.split(r"[^a-z0-9]+", pads[0].net.rpartition("/")[2].lower())
    return any(re.fullmatch(rf"({names})[0-9]*", word) for word in words)


def area(pads: Terminal) -> float:
    return sum(pad.shape.area for pad in pads)


def is_for_power(pads: Terminal) -> bool:
    """Tell a pin that is called VIN, SW, PGND or the like. One with no name goes by its net's."""
    if any(pad.function for pad in pads):
        return any(_is_named(pad, _POWER) for pad in pads)
    return _net_is_named(pads, _POWER)


def _working(pads: Sequence[Pad]) -> Terminal:
    """Return those of a net's pads that carry its current, and not EN, AGND or a Kelvin source."""
    for names in (_HEAVY, _POWER):
        if any(_is_named(pad, names) for pad in pads):
            return tuple(pad for pad in pads if _is_named(pad, f"{names}|{_UNDERSIDE}|"))
    return tuple(pads)


def numbers(pads: Iterable[Pad]) -> list[str]:
    return sorted({pad.number for pad in pads} - {""}, key=natural)


@dataclass(frozen=True, eq=False)
class Through:
    """A part that the loop passes through. `stated` is its way, if the user gave the pads."""

    part: BoardPart
    stated: Way | None = None

    @property
    def reference(self) -> str:
        return self.part.reference

    @cached_property
    def terminals(self) -> list[Terminal]:
        footprint = self.part.footprint
        return [_working(footprint.pads_on(net)) for net in sorted(footprint.nets)]

    def _is_called(self, pad: Pad, names: str) -> bool:
        """Go by the pin's name, or by that of its SPICE model's pin."""
        in_model = self.part.footprint.model_pins.get(pad.number, "")
        return _is_named(pad, names) or bool(re.fullmatch(names, in_model.lower()))

    @property
    def is_passive(self) -> bool:
        return self.part.role in ("passive", "fuse", "jumper")

    @cached_property
    def is_transistor(self) -> bool:
        """It has three nets, or a fourth for a Kelvin source."""
        named = any(self._is_called(pads[0], "g|gate") for pads in self.terminals)
        lettered = re.match(r"(?i)(Q|T|TR|VT|M|FET)[0-9]", self.reference)
        return len(self.terminals) in (3, 4) and bool(named or lettered)

    @property
    def is_switch(self) -> bool:
        """It is a transistor or a diode."""
        return self.is_transistor or bool(re.match(r"(?i)(Q|D|CR|VD)[0-9]", self.reference))

    @cached_property
    def gate(self) -> Terminal | None:
        """A transistor's gate, by its pin's name, its net's name, its neighbours or its size."""
        if not self.is_transistor:
            return None
        least = min(map(area, self.terminals))
        found = narrowed(
            self.terminals,
            lambda pads: self._is_called(pads[0], _GATE),
            lambda pads: _net_is_named(pads, _GATE_NET),
            lambda pads: not _carries_power(self.part.among, pads[0].net),
            lambda pads: area(pads) < LARGER * least,
        )
        return found[0] if len(found) == 1 else None

    @cached_property
    def sources(self) -> list[Terminal]:
        """The likeliest returns of the gate's current: a Kelvin source, or else the source."""
        rest = [pads for pads in self.terminals if pads != self.gate]
        kelvin = tuple(pad for pad in self.part.footprint.pads if _is_named(pad, _KELVIN))
        if kelvin and kelvin[0].net:
            return [tuple(pad for pad in kelvin if pad.net == kelvin[0].net)]
        largest = max(map(area, rest))
        return narrowed(
            rest,
            lambda pads: self._is_called(pads[0], _SOURCE),
            lambda pads: _net_is_named(pads, _GROUND),
            lambda pads: LARGER * area(pads) < largest,
        )

    @cached_property
    def ways(self) -> list[Way]:
        """Every two terminals between which the loop may pass."""
        if self.stated:
            return [self.stated]
        if len(self.terminals) == 1:  # as across the gap in a loop of bare track
            pins = [pads for pads in numbered(self.part.footprint).values() if pads[0].net]
            return list(combinations(pins, 2))
        rest = [pads for pads in self.terminals if pads != self.gate]
        gated = (
            [(self.gate, end) for end in dict.fromkeys(self.sources + rest)] if self.gate else []
        )
        return [*combinations(rest, 2), *gated]

    def option(self, way: Way) -> str:
        """Return the option that states a way."""
        first, second = (max(pads, key=lambda pad: bool(pad.number)).number for pads in way)
        return f"--through {self.reference}.{first}:{self.reference}.{second}"

    def pin_of(self, named: Terminal) -> Terminal:
        """Return the pads that are one pin with these: the others of that name on their net."""
        pads = untied([pad for pad in self.part.footprint.pads if pad.net == named[0].net])
        if named[0] in _working(pads):
            return _working(pads)
        alike = tuple(pad for pad in pads if pad.function == named[0].function)
        return alike if named[0] in alike else named


def is_coil(part: BoardPart) -> bool:
    """Tell an inductor from a bead: it has a resonance."""
    laws = (one.impedance for one in part.models if isinstance(one, Mounted))
    resonates = any(tank.farads for law in laws for tank in law.tanks)
    return resonates and kind_of(part.footprint) == "inductor"


def _carries_power(parts: Parts, net: str) -> bool:
    return parts.is_supply(net) or any(map(is_coil, parts.on(net)))


def places_in(text: str) -> list[str]:
    """Split Q1.4:Q1.1, or Q1.4:1, into its pads. A part alone gives itself."""
    first, *rest = (word.strip() for word in text.split(":"))
    owner = first.rpartition(".")[0]
    return [first, *(word if "." in word or not owner else f"{owner}.{word}" for word in rest)]


def _stated(board: Board, places: Sequence[str]) -> tuple[Footprint, Way | None]:
    entries = [entry_of(board, place) for place in places]
    part = entries[0].part
    if len(entries) == 1 and entries[0].name == part.reference:
        return part, None
    pins = numbers(part.pads)
    if len(entries) != 2 or any(e.part is not part or e.name == part.reference for e in entries):
        example = ":".join(f"{part.reference}.{number}" for number in (pins * 2)[:2])
        raise InputError(f"name a part, or two pads of one part, as in {example}.")
    for entry in entries:
        if not entry.nets:
            raise InputError(f"{entry.name} is on no net. Choose another pad.")
    if entries[0].pads == entries[1].pads:
        raise InputError("both ends are the same pad. Name two.")
    return part, (entries[0].pads, entries[1].pads)


def through_of(parts: Parts, text: str) -> Through:
    """Read one --through. A table's `through` gives the very pads, and no others of their pins."""
    footprint, way = _stated(parts.board, places_in(text))
    found = Through(parts.by_footprint[footprint])
    if way and way[0][0].net != way[1][0].net:
        way = found.pin_of(way[0]), found.pin_of(way[1])
    if not way and len(listed := found.part.keys.get("through", ())) == 1:
        way = _stated(parts.board, [f"{footprint.reference}.{pad}" for pad in listed[0]])[1]
    found = Through(found.part, way)
    if not found.ways:
        raise InputError(f"{found.reference} has fewer than two pads on nets. Choose another part.")
    return found
