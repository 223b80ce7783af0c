"""Puts each lead on its pads, and chooses the pad that keeps each net's name."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

from modalspice.analyses.decks.layout.elements import Element, Lead
from modalspice.analyses.decks.layout.hosts import Group
from modalspice.analyses.decks.layout.pads import drawn_net, on_net, pads_by_role, with_fellows
from modalspice.analyses.decks.layout.references import is_diode, is_transistor
from modalspice.analyses.decks.layout.site import Place, Site
from modalspice.kinds.board.recognition import numbered
from modalspice.models.boards.board import Footprint
from modalspice.models.circuits.parts import GROUND
from modalspice.models.copper.layout import Pad, Terminal
from modalspice.models.errors import InputError
from modalspice.models.words import listed, natural


@dataclass(eq=False)
class Landing:
    """Joined pads of a `part` on the net of `node`, with the `leads` that stand on them.

    `drawing` are the elements that draw current there, and `groups` those of them from outside.
    """

    part: Footprint
    pads: Terminal
    node: str
    leads: list[Lead] = field(default_factory=list)
    drawing: list[Element] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)

    @property
    def net(self) -> str:
        return self.pads[0].net

    @property
    def label(self) -> str:
        return f"{self.part.reference}.{self.pads[0].number}"

    @property
    def ohms(self) -> float:
        """The least impedance in series with it: that of its resistors, if it has only those."""
        values = [one.value if one.letter == "r" else None for one in self.drawing]
        if not all(value and value > 0 for value in values):
            return 0.0
        return 1 / sum(1 / value for value in values if value) if values else math.inf

    @property
    def blocks_dc(self) -> bool:
        return all(one.letter == "c" for one in self.drawing)


class Landings:
    """`nets` has each node's net as it was drawn. `homes` has the landing that keeps its name."""

    def __init__(self, site: Site, nets: Mapping[str, str], groups: Sequence[Group]) -> None:
        self._site, self._nets = site, nets
        self._order = {element: k for k, element in enumerate(site.elements)}
        self._at: dict[Pad, Landing] = {}
        stray: list[tuple[Element, Lead]] = []
        for element, part in site.owners.items():
            stray += self._land(element, [Place.whole(part)], None)
        for group in groups:
            for element in group.elements:
                stray += self._land(element, [*site.at.get(element, ()), *group.places], group)
        self.homes = self._homes()
        for element, lead in stray:
            self._add(self.homes[lead.node], element, lead, None)
        self._read_at_sources()

    def _read_at_sources(self) -> None:
        """Read a control that has no pads of its own across the source that sets it, if one does.

        Between its nets' own nodes, it would hold all the bounce of the ground between them.
        """
        placed = {lead: landing for landing in self.all for lead in landing.leads}
        sources = {
            frozenset(element.nodes): {lead.node: placed[lead] for lead in element.drawing}
            for element in self._site.elements
            if element.is_source and all(lead in placed for lead in element.drawing)
        }
        for element in self._site.elements:
            for lead in chain(element.leads, *element.readings.values()):
                across = sources.get(frozenset((lead.node, lead.senses or "")))
                if across and lead not in placed:
                    across[lead.node].leads.append(lead)

    @property
    def all(self) -> list[Landing]:
        return sorted(dict.fromkeys(self._at.values()), key=lambda one: natural(one.label))

    def _on(self, part: Footprint, pads: Terminal, node: str) -> Landing:
        """Return the landing of these pads, joined with any that has some of them already."""
        known = list(dict.fromkeys(self._at[pad] for pad in pads if pad in self._at))
        landing = known[0] if known else Landing(part, (), node)
        for other in known[1:]:
            landing.leads += other.leads
            landing.drawing += other.drawing
            landing.groups += other.groups
        every = {*pads, *(pad for one in known for pad in one.pads)}
        ordered = sorted(part.pads, key=lambda pad: (not pad.number, natural(pad.number)))
        landing.pads = tuple(pad for pad in ordered if pad in every)
        self._at |= dict.fromkeys(landing.pads, landing)
        return landing

    @staticmethod
    def _add(landing: Landing, element: Element, lead: Lead, group: Group | None) -> None:
        landing.leads.append(lead)
        if lead.senses is None:
            landing.drawing.append(element)
            landing.groups += (
                [group] if group and not (group.within or group in landing.groups) else []
            )

    def _pads(self, places: Sequence[Place], node: str) -> Place | None:
        drawn = self._nets.get(node)
        net = self._site.conductors.get(drawn or "", "")
        found = (Place(part, on_net(pads, drawn, net)) for part, pads in places if drawn)
        return next((place for place in found if place.pads), None)

    def _own_pads(self, element: Element, lead: Lead, place: Place) -> Terminal:
        """Return those of a part's pads on a net that are this lead's, if the files tell."""
        roles, is_sure = pads_by_role(element, place.part)
        is_shared = sum(other.node == lead.node for other in element.drawing) > 1
        taken = [pad for other, pads in roles.items() if other is not lead for pad in pads]
        own = tuple(pad for pad in roles.get(lead, ()) if pad.net == place.pads[0].net)
        if own and (is_sure or is_shared):
            return with_fellows(own, place.part, taken)
        return tuple(pad for pad in place.pads if pad not in taken) or place.pads

    def _land(
        self, element: Element, places: Sequence[Place], group: Group | None
    ) -> Iterator[tuple[Element, Lead]]:
        """Put an element's leads on its places, and yield those that stay on their nets' nodes."""
        own: dict[str, Place] = {}
        near = group.nodes if group else element.nodes
        others = [lead for lead in element.leads if lead not in element.drawing]
        for lead in chain(element.drawing, others, *element.readings.values()):
            if lead.node not in self._nets:
                continue
            place = self._pads(places, lead.node)
            if place and lead in element.drawing:
                pads = place.pads if group else self._own_pads(element, lead, place)
                place = Place(place.part, pads)
                own.setdefault(lead.node, place)
            elif lead.senses is not None:  # a control is read at the part only if both ends are
                is_inner = lead.senses in near and lead.senses not in (GROUND, *self._nets)
                is_whole = is_inner or self._pads(places, lead.senses)
                place = own.get(lead.node, place) if is_whole else None
            elif lead.hidden:  # a temperature has a role, and its heat is no current in the copper
                place = None if lead.role else own.get(lead.node, place)
            if place:
                self._add(self._on(*place, lead.node), element, lead, group)
            elif lead.senses is None and lead.node != GROUND:
                yield element, lead

    def _merit(self, landing: Landing) -> int:
        """Rank a net's pads by where an engineer would hold the probe."""
        part, groups, drawing = landing.part, landing.groups, landing.drawing
        own = [element for element in drawing if element in self._site.owners]
        is_grounded = any(GROUND in element.nodes for element in own)
        letters = {element.letter for element in own}
        is_switch = is_transistor(part) or is_diode(part) or letters & {*"dmqjzsw"}
        is_driven = any(e.letter in "ve" and e.is_source for g in groups for e in g.elements)
        ranks = (
            any(group.outside for group in groups) and not is_driven,
            is_switch and is_grounded,
            is_switch,
            "r" in letters and is_grounded,
            "x" in letters,
            bool(groups),
            "c" in letters,
            bool(drawing),
            True,
        )
        return [*map(bool, ranks)].index(True)

    def _ground_merit(self, landing: Landing) -> tuple[bool, bool, bool, int]:
        """Node 0 is the ground pad of the first source, and best of one at a connector."""
        site, groups = self._site, landing.groups
        found = [(element, group.outside) for group in groups for element in group.elements]
        found += [(one, True) for one in landing.drawing if one.is_source and one in site.owners]
        ranks = (
            (not one.is_source, not outside, one.letter not in "vi", self._order[one])
            for one, outside in found
        )
        return min(ranks, default=(True, True, True, len(self._order) + self._merit(landing)))

    def _homes(self) -> dict[str, Landing]:
        by_node = defaultdict(list)
        for landing in self.all:
            by_node[landing.node].append(landing)
        homes = {}
        for node, drawn in self._nets.items():
            if by_node[node] and node == GROUND:
                homes[node] = min(by_node[node], key=self._ground_merit)
            elif by_node[node]:
                homes[node] = min(by_node[node], key=self._merit)
            else:
                parts = self._site.on(net := self._site.conductors[drawn])
                part = next(part for part in parts if drawn in map(drawn_net, part.pads))
                homes[node] = self._on(part, on_net(part.pads, drawn, net), node)
        return homes

    def probed(self, place: Place) -> Landing:
        """Return the landing of a pad, which is a new one if nothing stands on it."""
        part, (pad, *_) = place
        if pad in self._at:
            return self._at[pad]
        conductors = self._site.conductors
        nodes = [node for node, drawn in self._nets.items() if conductors[drawn] == pad.net]
        if not nodes:
            where = f"{pad.net}, which the deck lacks" if pad.net else "no net"
            raise InputError(f"{part.reference}.{pad.number} is on {where}. Choose another pad.")
        node = min(nodes, key=lambda node: self._nets[node] != drawn_net(pad))
        return self._on(part, tuple(one for one in place.pads if one.net == pad.net), node)

    def of_joined_pads(self, nets: Sequence[str]) -> Iterator[str]:
        """Say where a model has two pins on one net, and the files do not tell their pads apart."""
        for landing in (one for one in self.all if one.net in nets):
            own = (e for e in dict.fromkeys(landing.drawing) if e in self._site.owners)
            roles = {lead.role: None for e in own for lead in e.drawing if lead in landing.leads}
            numbers = [k for k, pads in numbered(landing.part).items() if pads[0] in landing.pads]
            if len(roles) > 1 and len(numbers) > 1:
                yield (
                    f"{landing.part.reference}'s pads {listed(numbers)} are joined, since nothing "
                    f"tells which is its model's pin {' and which '.join(roles)}. To part them, "
                    "give the footprint the field Sim.Pins."
                )
