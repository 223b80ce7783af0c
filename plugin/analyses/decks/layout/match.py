"""Where a deck's circuit meets its board."""

from dataclasses import dataclass
from functools import cached_property

from modalspice.models.boards.board import Board, Footprint
from modalspice.models.circuits.parts import GROUND
from modalspice.models.parasitics.pins import Pin


@dataclass(frozen=True, eq=False)
class Contact:
    """A pin of the copper, on a `part` of the board.

    `plain` is its node in the deck as it was written, which its whole net shares, and `node` its
    own with the layout. `elements` are the deck's top-level cards that draw current there, by
    their names in lower case. A pad that is only probed has none.
    """

    pin: Pin
    part: Footprint
    plain: str
    node: str
    elements: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        """The name by which people and probes know it, such as R1.2."""
        return f"{self.part.reference}.{self.pin.pads[0].number}"


@dataclass(frozen=True, eq=False)
class Match:
    """The `contacts` of the nets that get copper, on a `board` whose tied nets are one.

    They go net by net, each with two or more. That of node 0 is the last, if ground has copper.
    `nodes` has the deck's node for every matched net, with copper or without.
    """

    board: Board
    contacts: tuple[Contact, ...]
    nodes: dict[str, str]

    @property
    def pins(self) -> list[Pin]:
        return [contact.pin for contact in self.contacts]

    @cached_property
    def nets(self) -> list[str]:
        """Those that get copper."""
        return list(dict.fromkeys(pin.net for pin in self.pins))

    @property
    def ground(self) -> str | None:
        """The net of node 0, if the board has one."""
        return next((net for net, node in self.nodes.items() if node == GROUND), None)
