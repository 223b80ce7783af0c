"""Where the elements go that have no footprint: sources, loads, and a part's own strays."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from modalspice.analyses.decks.layout.differences import Difference
from modalspice.analyses.decks.layout.elements import Element
from modalspice.analyses.decks.layout.pads import pads_by_role
from modalspice.analyses.decks.layout.references import (
    is_called_connector,
    is_connector,
    is_transistor,
    passive_letter,
    spellings,
)
from modalspice.analyses.decks.layout.site import Place, Site, hanging_together
from modalspice.models.boards.board import Footprint
from modalspice.models.circuits.parts import GROUND
from modalspice.models.words import listed

_MOST_CHOICES = 6
_DESIGNATOR = re.compile(r"(r|c|l|d|q|u|fb)\d+")


@dataclass(eq=False)
class Group:
    """Elements that hang together off the board, and meet it on `nets`.

    It goes on the first of its `places` that has each net. With none, it stays on the nets' own
    nodes. A group that is `within` a part lies in series with that part's element. One that is
    `outside` is where the user or a connector puts it.
    """

    elements: list[Element]
    nets: set[str]
    places: list[Place] = field(default_factory=list)
    within: bool = False
    outside: bool = False

    @property
    def leader(self) -> Element:
        """The element by which people know it."""
        return min(self.elements, key=lambda one: (one.letter not in "vi", not one.is_source))

    @property
    def name(self) -> str:
        others = [one.name for one in self.elements if one is not self.leader]
        return self.leader.name + f" (with {listed(others, 3)})" * bool(others)

    @cached_property
    def nodes(self) -> set[str]:
        return {node for element in self.elements for node in element.nodes}

    @property
    def has_source(self) -> bool:
        """True with a source, or with a subcircuit that acts on what it senses."""
        return any(element.is_source or element.listens for element in self.elements)


def at_option(element: Element, parts: Sequence[Footprint]) -> str:
    return "--at " + shlex.quote(f"{element.name}={','.join(part.reference for part in parts)}")


class Hosts:
    """Places the `groups`. `nets` has the board's net for each node that is on one."""

    def __init__(self, site: Site, nets: Mapping[str, str]) -> None:
        self._site, self._nets, self._claimed = site, nets, set(site.owners.values())
        self.differences: list[Difference] = []
        self.sentences: list[str] = []
        self.groups = [
            Group(elements, {nets[node] for one in elements for node in one.nodes if node in nets})
            for elements in hanging_together(site.loose, self._is_off_board)
        ]
        for group in self.groups:
            self._place(group)

    def _is_off_board(self, node: str) -> bool:
        return node not in self._nets and node != GROUND

    def _fitting(self, group: Group) -> list[Footprint]:
        return [part for part in self._site.on(min(group.nets)) if group.nets <= part.nets]

    def _in_series(self, group: Group) -> Iterator[Footprint]:
        """Yield the parts that reach a pad through the group, as a capacitor through its ESR."""
        inner = set(filter(self._is_off_board, group.nodes))
        touched = {part for node in inner for part in self._site.parts_at.get(node, ())}
        for element, part in self._site.owners.items() if touched else ():
            if part in touched and group.nets <= part.nets:
                own = {self._nets.get(node) for node in element.nodes}
                roles = pads_by_role(element, part)[0]
                for lead in (lead for lead in element.drawing if lead.node in inner):
                    if element.letter != "x" or lead in roles or group.nets - own:
                        yield part

    def _place(self, group: Group) -> None:
        site = self._site
        if stated := [place for one in group.elements for place in site.at.get(one, ())]:
            group.places, group.outside = stated, True
            if lacking := group.nets.difference(*(place.nets for place in stated)):
                self._refuse_place(group, lacking)
            self._require_parted(group)
        elif not group.nets:
            return
        elif part := next(self._in_series(group), None):
            group.places, group.within = [Place.whole(part)], True
        elif len(group.nets) > 1 or self._returns(group):
            self._find_part(group)

    def _require_parted(self, group: Group) -> None:
        """Elements at two parts would pass a net between those by, if no node is known for it."""
        at = self._site.at
        parts = list(dict.fromkeys(at[one][0].part for one in group.elements if one in at))
        between = set.intersection(*(part.nets for part in parts)) - {*self._nets.values()}
        if parts[1:] and between:
            names = listed([part.reference for part in parts])
            there = f"{listed(sorted(between))} joins {names}"
            advice = "Name the node between them after its net"
            self.differences.append(Difference(group.name, "joined off the board", there, advice))

    def _returns(self, group: Group) -> bool:
        """True for a group whose current goes back to a node 0 that is not on the board."""
        return GROUND in group.nodes and GROUND not in self._nets

    def _is_a_part(self, group: Group) -> bool:
        """Tell one element that is named as a part of the board would be, such as C7.

        A resistor is taken for a load, unless it lies straight across a source of voltage.
        """
        element, sources = group.leader, (one for one in self._site.loose if one.letter == "v")
        is_named = any(map(_DESIGNATOR.fullmatch, spellings(element.name)))
        is_load = element.letter == "r" and all({*one.nodes} != group.nodes for one in sources)
        return is_named and not (is_load or group.has_source or group.elements[1:])

    def _find_part(self, group: Group) -> None:
        fitting = self._fitting(group)
        connectors = [part for part in fitting if is_connector(part)]
        connectors = [part for part in connectors if part.fitted] or connectors
        connectors = [part for part in connectors if is_called_connector(part)] or connectors
        hinted = [part for part in fitting if part in map(self._site.hints.get, group.elements)]
        active = [part for part in fitting if not passive_letter(part)]
        is_wired_out = all(map(is_connector, self._covering(group.nets, connectors=True)))
        likely = active if any(map(is_transistor, active)) else [] if is_wired_out else fitting
        if len(connectors) == 1 and self._is_a_part(group):
            advice = f"Add it to the board, or give {at_option(group.leader, connectors)}"
            self.differences.append(Difference(group.name, self._joins(group), "missing", advice))
        elif len(connectors) == 1:
            group.places, group.outside = [Place.whole(connectors[0])], True
        elif len(hinted) == 1 and (not connectors or is_connector(hinted[0])):
            group.places = [Place.whole(hinted[0])]
        elif connectors:
            self._refuse(group, connectors)
        elif len(group.nets) == 1:
            self.sentences.append(f"{group.name} has no footprint, and stays on its net's node.")
        elif group.has_source and len(likely) == 1 and not self._only_senses(likely[0], group):
            group.places = [Place.whole(likely[0])]
        else:
            self._refuse(group, sorted(fitting, key=lambda part: part in self._claimed))

    def _only_senses(self, part: Footprint, group: Group) -> bool:
        """Tell a part that the deck lacks on a transistor's net, where it takes no load."""
        nets = group.nets - {self._nets.get(GROUND)}
        switched = any(is_transistor(other) for net in nets for other in self._site.on(net))
        is_load = not any(element.letter in "ve" for element in group.elements)
        return is_load and switched and part not in self._claimed

    def _covering(
        self, nets: set[str], first: Sequence[Footprint] = (), connectors: bool = False
    ) -> list[Footprint]:
        """Return a few parts that have the nets between them, and at best are `connectors`."""
        chosen = list(first)

        def merit(part: Footprint) -> tuple[bool, int, bool, float]:
            gap = abs(complex(*part.pads[0].at) - complex(*chosen[0].pads[0].at)) if chosen else 0
            is_one = is_connector(part)
            return connectors and is_one, len(part.nets & nets), is_one, -gap

        while nets:
            chosen.append(max(self._site.on(min(nets, key=self._crowd)), key=merit))
            nets = nets - chosen[-1].nets
        return chosen

    def _crowd(self, net: str) -> tuple[int, str]:
        return len(self._site.on(net)), net

    def _joins(self, group: Group) -> str:
        return f"on {listed(sorted(group.nets))}"

    def _refuse(self, group: Group, fitting: Sequence[Footprint]) -> None:
        names = listed([part.reference for part in fitting], _MOST_CHOICES)
        choices, several = [[part] for part in fitting], self._covering(group.nets, connectors=True)
        if several[1:] and all(map(is_connector, several)) and not any(map(is_connector, fitting)):
            is_outer = group.has_source or GROUND in group.nodes
            choices.insert(0 if is_outer else len(choices), several)  # such as banana jacks
        choices = choices[:_MOST_CHOICES] or [self._covering(group.nets)]
        options = " or ".join(at_option(group.leader, parts) for parts in choices)
        if fitting and is_connector(fitting[0]):
            found, advice = f"no footprint, and it fits {names}", f"Give {options}"
        else:
            found = "missing, and no connector has these nets"
            advice = f"Add it to the board, or give {options}"
        self.differences.append(Difference(group.name, self._joins(group), found, advice))

    def _refuse_place(self, group: Group, lacking: set[str]) -> None:
        stated = next(one for one in group.elements if one in self._site.at)
        parts = list(dict.fromkeys(place.part for place in self._site.at[stated]))
        whole = [part for part in self._fitting(group) if is_connector(part) or part in parts]
        choices = [[part] for part in whole[:_MOST_CHOICES]]
        beyond = group.nets.difference(*(part.nets for part in parts))
        choices = choices or [self._covering(beyond, parts)]
        advice = "Give " + " or ".join(at_option(stated, own) for own in choices)
        found = f"--at names no pad on {listed(sorted(lacking))}"
        self.differences.append(Difference(group.name, self._joins(group), found, advice))
