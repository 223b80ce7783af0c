"""The spec of a circuit: its pins, and a netlist in SPICE's words."""

from typing import Annotated

from pydantic import BeforeValidator

from modalspice.decks.reader import read_deck
from modalspice.decks.warnings import warn_beyond_samples
from modalspice.formats.spice.dialects import Dialect
from modalspice.formats.spice.files import read_fragment
from modalspice.formats.spice.names import node_name
from modalspice.kinds.sources import read_line
from modalspice.models.account import assume
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import GROUND, renamed
from modalspice.models.errors import InputError
from modalspice.spec.pins import pin_groups, pin_names
from modalspice.spec.schema import Context, Spec


class CircuitSpec(Spec):
    pins: Annotated[list[list[str]], BeforeValidator(pin_groups)]
    """The netlist's nodes that are pins, in the subcircuit's order. The last is the reference of
    every port, and the netlist's node 0. For isolated sides, give a list for each."""
    netlist: str
    """The circuit as SPICE cards, with no title and no sources. `.include` takes another spec or a
    Touchstone file."""

    def to_model(self, setting: Context) -> Circuit:
        netlist = read_fragment(self.netlist, setting.path)
        pins = [pin for group in self.pins for pin in group]
        dialect, outer = Dialect(sign="the spec"), [node_name(pin, "ngspice") for pin in pins]
        deck = read_deck(netlist, setting.load, read_line, dialect=dialect, outer=outer)
        if deck.foreign:
            raise InputError(deck.foreign[0].reason)
        for name in deck.stimuli:
            raise deck.origins[name].error(f"a model has no sources. Remove {name}.")
        assume(*deck.translation.notes[1:], *deck.translation.defaults)  # of its libraries
        warn_beyond_samples(deck, self.fmax or 0)
        nodes = deck.nodes
        for pin in pins[:-1]:
            if node_name(pin, "ngspice") not in nodes:
                raise InputError(
                    f"pins: the netlist has no node {pin}. Check the spelling, and that the pin "
                    "for node 0 comes last."
                )
        names = pin_names(pins)
        # An inner node must not take a name that a pin was just given.
        moves = {node: f"{node} inside" for node in nodes}
        moves |= {node_name(pin, "ngspice"): name for pin, name in names.items()}
        return Circuit(
            parts=tuple(
                renamed(part, moves | {GROUND: names[pins[-1]]}) for part in deck.components()
            ),
            terminals=tuple(tuple(names[pin] for pin in group) for group in self.pins),
            **self.settings(),
        )
