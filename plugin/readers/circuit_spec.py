"""The spec of a circuit: its pins, and a netlist in SPICE's words."""

import re
from typing import Annotated

from pydantic import BeforeValidator

from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import GROUND, renamed
from modalspice.models.errors import InputError
from modalspice.readers.decks.deck import read_deck
from modalspice.readers.decks.files import read_fragment
from modalspice.readers.schema import Setting, Spec

MAX_PINS = 512

# ngspice reads these as keywords on a card, or as names of its own vectors.
_KEYWORDS = re.compile(
    r"temper|time|hertz|frequency|params|poly|table|value|vol|cur|ac|dc|all[viy]?"
)


def _groups(value: object) -> list[list[str]]:
    """A list of names or a text of them, or a list of such groups."""

    def names(group: object) -> list[str]:
        given = re.findall(r"[^\s,]+", group) if isinstance(group, str) else group
        if not isinstance(given, list) or not all(isinstance(pin, str | int) for pin in given):
            raise InputError('list the names of nodes, as in ["in", "out", "ref"].')
        return [str(pin).strip().lower() for pin in given]

    nested = isinstance(value, list) and all(isinstance(group, list) for group in value)
    groups = (
        [names(group) for group in value] if nested and isinstance(value, list) else [names(value)]
    )
    pins = [GROUND if pin == "gnd" else pin for group in groups for pin in group]
    if min(map(len, groups), default=0) < 2 or len(pins) > MAX_PINS:
        raise InputError(f"a group needs two pins or more, and the limit in all is {MAX_PINS}.")
    if len(set(pins)) < len(pins):
        raise InputError(f"{max(pins, key=pins.count)} is listed twice. Keep one.")
    if GROUND in pins[:-1]:
        raise InputError("node 0 is the last reference, so list it last.")
    return groups


def _pin_names(nodes: list[str]) -> dict[str, str]:
    """Names that are safe on a `.subckt` card."""
    names: dict[str, str] = {}
    for node in nodes:
        name = "ref" if node in (GROUND, "gnd") else re.sub(r"[^a-z0-9_]+", "_", node)
        name = name if name[:1].isalpha() and not _KEYWORDS.fullmatch(name) else f"pin{name}"
        while name in names.values():
            name += "_"
        names[node] = name
    return names


class CircuitSpec(Spec):
    pins: Annotated[list[list[str]], BeforeValidator(_groups)]
    netlist: str

    def to_model(self, setting: Setting) -> Circuit:
        deck = read_deck(read_fragment(self.netlist, setting.path), setting.load)
        if deck.foreign:
            raise InputError(deck.foreign[0].reason)
        for name in deck.stimuli:
            raise InputError(f"{deck.origins[name].place}: a model has no sources. Remove {name}.")
        pins = [pin for group in self.pins for pin in group]
        nodes = deck.nodes
        for pin in pins[:-1]:
            if pin not in nodes:
                raise InputError(
                    f"pins: the netlist has no node {pin}. Check the spelling, and that the pin "
                    "for node 0 comes last."
                )
        names = _pin_names(pins)
        # An inner node must not take a name that a pin was just given.
        moves = {node: f"{node} inside" for node in nodes} | names
        return Circuit(
            parts=tuple(
                renamed(part, moves | {GROUND: names[pins[-1]]}) for part in deck.components()
            ),
            terminals=tuple(tuple(names[pin] for pin in group) for group in self.pins),
            **self.settings(),
        )
