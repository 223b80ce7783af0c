"""The deck's elements beside the board's parts: all that the steps of matching share."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import scipy

from modalspice.analyses.decks.layout.elements import Element
from modalspice.analyses.decks.layout.pads import drawn_net
from modalspice.analyses.decks.layout.references import by_reference, is_connector, spellings
from modalspice.kinds.board.recognition import numbered
from modalspice.models.boards.board import Board, Footprint, unknown
from modalspice.models.boards.ties import tied
from modalspice.models.copper.layout import Terminal
from modalspice.models.errors import InputError, about
from modalspice.models.words import listed, natural


class Place(NamedTuple):
    """A part, and those of its pads that may be used."""

    part: Footprint
    pads: Terminal

    @classmethod
    def whole(cls, part: Footprint) -> "Place":
        return cls(part, part.pads)

    @property
    def nets(self) -> set[str]:
        return {pad.net for pad in self.pads if pad.net}


def place_named(board: Board, text: str) -> Place:
    """Find a part such as J1, or a pad such as J1.2."""
    reference, _, number = text.rpartition(".")
    if not reference or any(part.reference.lower() == text.lower() for part in board.footprints):
        return Place.whole(board.footprint(text))
    part = board.footprint(reference)
    pads = {own.lower(): found for own, found in numbered(part).items()}
    if number.lower() not in pads:
        raise unknown("pad", text, [f"{part.reference}.{own}" for own in numbered(part)])
    return Place(part, pads[number.lower()])


def hanging_together(
    elements: Iterable[Element], joins: Callable[[str], bool]
) -> list[list[Element]]:
    """Return the groups that share a core or a node which `joins`, each in the deck's order."""
    elements, sets = list(elements), scipy.cluster.hierarchy.DisjointSet()
    for element in elements:
        sets.add(element)
        for node in (*filter(joins, element.nodes), *element.cores):
            sets.add(node)
            sets.merge(element, node)
    groups: dict[object, list[Element]] = defaultdict(list)
    for element in elements:
        groups[sets[element]].append(element)
    return list(groups.values())


class Site:
    """A `board` whose tied nets are one, and the `elements` that are to go on it.

    `conductors` has the board's net for each net as it was drawn. `owners` has the part that an
    element is, and `loose` are those that have no footprint, of which some are put `at` places.
    `ties` are the elements that stand for a net tie's footprint.
    """

    def __init__(
        self, drawn: Board, elements: Sequence[Element], at: Mapping[str, Sequence[str]]
    ) -> None:
        self.drawn, self.board, self.elements = drawn, tied(drawn, ()).board, elements
        self.parts = sorted(self.board.footprints, key=lambda part: natural(part.reference))
        self.conductors = {drawn_net(pad): pad.net for pad in self.board.pads if pad.net}
        self._on: dict[str, list[Footprint]] = defaultdict(list)
        for part in self.parts:
            for net in part.nets:
                self._on[net].append(part)
        self.at = {self._element(name): self._places(name, own) for name, own in at.items()}
        if len(self.at) < len(at):
            raise InputError(f"--at names one element twice, among {listed([*at])}. Keep one.")
        gone = {part.reference.lower() for part in drawn.footprints}
        gone -= {part.reference.lower() for part in self.parts}
        self.ties = [one for one in elements if one.is_passive and gone & {*spellings(one.name)}]
        others = [one for one in elements if one not in self.at and one not in self.ties]
        self.owners, self.hints = by_reference(others, self.parts)
        for element, ((part, pads), *more) in self.at.items():
            is_free = not (more or is_connector(part) or part in self.owners.values())
            if is_free and pads is part.pads and self._can_be(element, part):
                self.owners[element] = part
        self.at = {one: places for one, places in self.at.items() if one not in self.owners}
        self.loose = [one for one in elements if one not in self.owners and one not in self.ties]
        for lead in (one for e in self.loose for one in e.leads if one.node in e.listens):
            lead.senses = lead.node  # on a footprint such a pin has its pad all the same
        self.parts_at: dict[str, set[Footprint]] = defaultdict(set)
        for element, part in self.owners.items():
            for node in element.nodes:
                self.parts_at[node].add(part)

    @staticmethod
    def _can_be(element: Element, part: Footprint) -> bool:
        """True if an element that is put on a part is that part under another name."""
        if element.is_passive:
            return len(numbered(part)) == 2
        return not element.is_source and len(part.nets) >= len(element.nodes)

    def _element(self, name: str) -> Element:
        found = [one for one in self.elements if one.name.lower() == name]
        found = found or [one for one in self.elements if name in spellings(one.name)]
        if len(found) != 1:
            known = found or sorted(self.elements, key=lambda one: not one.is_source)
            raise InputError(
                f"--at {name[:40]}: the deck has no such element outside its subcircuits. It has "
                f"{listed([one.name for one in known])}."
            )
        return found[0]

    def _places(self, name: str, texts: Sequence[str]) -> list[Place]:
        with about(f"--at {name[:40]}"):
            return [place_named(self.board, text) for text in texts]

    def on(self, net: str) -> list[Footprint]:
        """Return the parts with a pad on one of the board's nets, in the order of their names."""
        return self._on[net]
