"""Where the deck's parts do not fit the board's, once its nodes have their nets."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from modalspice.analyses.decks.layout.differences import Difference
from modalspice.analyses.decks.layout.elements import Element
from modalspice.analyses.decks.layout.hosts import Group, at_option
from modalspice.analyses.decks.layout.pads import pads_by_role, usual_cathode
from modalspice.analyses.decks.layout.references import is_connector, passive_letter
from modalspice.analyses.decks.layout.site import Site
from modalspice.kinds.board.recognition import numbered
from modalspice.kinds.board.values import written_value
from modalspice.models.boards.board import Footprint
from modalspice.models.errors import warn
from modalspice.models.words import engineering, listed

_UNITS = {"r": ("ohm", "Ω"), "l": ("H", "H"), "c": ("F", "F")}
_SAME_VALUE = 0.005  # of it, which is finer than the E96 series
_ROLES = {"a": "anode", "k": "cathode", "d": "drain", "g": "gate", "s": "source"}
_ROLES |= {"c": "collector", "b": "base", "e": "emitter"}
_CORRECT = "Correct the one that is wrong"


def board_value(part: Footprint, letter: str) -> float | None:
    """Return the ohms, henries or farads that a part of this letter is marked with."""
    return written_value(part.value, _UNITS[letter][0]) if passive_letter(part) == letter else None


def _pads_text(part: Footprint) -> str:
    return listed([f"{k} on {pads[0].net or 'no net'}" for k, pads in numbered(part).items()])


class Misfits:
    """`nets` has the board's net for each node that is on one."""

    def __init__(self, site: Site, nets: Mapping[str, str], groups: Sequence[Group]) -> None:
        self._site, self._nets = site, nets
        self._uses = Counter(lead.node for element in site.elements for lead in element.leads)
        self._reached: dict[Footprint, set[str]] = defaultdict(set)
        self._bridged: set[tuple[Footprint, str]] = set()
        for element, part in site.owners.items():
            self._reached[part] |= {nets[lead.node] for lead in element.leads if lead.node in nets}
        for group in (group for group in groups if group.within):
            self._reached[part := group.places[0].part] |= group.nets
            self._bridged |= {(part, node) for node in group.nodes}

    def _is_amiss(self, element: Element, part: Footprint, node: str) -> bool:
        """A subcircuit may have pins that its package lacks, but they cannot join two parts."""
        if node in self._nets:
            return self._nets[node] not in part.nets
        if (part, node) in self._bridged:
            return False
        if element.letter not in "xan" or len(self._site.parts_at[node]) > 1:
            return True
        unreached = (part.nets - self._reached[part]) & {*self._nets.values()}
        return bool(unreached) and self._uses[node] > 1

    def _node_text(self, node: str) -> str:
        net = self._nets.get(node)
        return node if not net or net.lower() == node else f"{node} ({net})"

    def _advice(self, element: Element, part: Footprint) -> str:
        """Name the element that cuts one of the board's nets in two, if there is one."""
        strays = {*element.nodes} - {*self._nets}
        for other in (one for one in self._site.loose if len(one.nodes) == 2 and one.is_passive):
            beyond = {self._nets.get(node) for node in other.nodes} & (
                part.nets - self._reached[part]
            )
            if beyond and strays & {*other.nodes}:
                return f"{other.name} cuts {beyond.pop()} in two. Put it in series with one part"
        return _CORRECT

    def _is_shorted(self, element: Element, part: Footprint) -> bool:
        is_pair = element.letter in "rlcd" and len(element.drawing) == len(numbered(part)) == 2
        return is_pair and len(element.nodes) == 1 and len(part.nets) == 2

    def of_wiring(self) -> Iterator[Difference]:
        counts = Counter(part.reference.lower() for part in self._site.parts)
        for element, part in self._site.owners.items():
            name, joins = element.name, f"on {listed([*map(self._node_text, element.nodes)])}"
            if (count := counts[part.reference.lower()]) > 1:
                found = f"{count} parts are called {part.reference}"
                yield Difference(name, joins, found, "Annotate the board")
            elif self._is_shorted(element, part) or any(
                self._is_amiss(element, part, node) for node in element.nodes
            ):
                yield Difference(
                    name,
                    joins,
                    f"{part.reference}: {_pads_text(part)}",
                    self._advice(element, part),
                )
            else:
                yield from self._of_polarity(element, part)

    def _of_polarity(self, element: Element, part: Footprint) -> Iterator[Difference]:
        roles, is_sure = pads_by_role(element, part)
        wrong = {
            _ROLES.get(lead.role, lead.role) if element.letter != "x" else lead.role: (lead, pads)
            for lead, pads in roles.items()
            if lead.node in self._nets and self._nets[lead.node] not in {pad.net for pad in pads}
        }
        if wrong and is_sure:
            deck = [f"{role} on {self._node_text(lead.node)}" for role, (lead, _) in wrong.items()]
            board = [
                f"{role} ({part.reference}.{pad.number}) on {pad.net or 'no net'}"
                for role, (_, (pad, *_)) in wrong.items()
            ]
            yield Difference(element.name, listed(deck), listed(board), _CORRECT)
        usual = usual_cathode(element, part)
        if usual and self._nets.get(usual[0].node, usual[1].net) != usual[1].net:
            warn(
                f"{part.reference} may be the wrong way round: the deck has its cathode on "
                f"{self._nets[usual[0].node]}, but pad 1, the cathode in KiCad's footprints, is on "
                f"{usual[1].net}. The deck's way holds."
            )

    def of_doubts(self, either: Mapping[str, Sequence[str]]) -> Iterator[Difference]:
        """A node that could be either of two nets is settled by its name, or by its source."""
        site = self._site
        for node, nets in either.items():
            advice = "Name the node after its net"
            met = (part for net in nets for part in site.on(site.conductors[net]))
            connectors = list(dict.fromkeys(filter(is_connector, met)))
            outer = [one for one in site.loose if node in one.nodes and one not in site.at]
            if outer and connectors[1:]:
                options = (at_option(outer[0], [part]) for part in connectors)
                advice += f", or give {' or '.join(options)}"
            parts = listed(sorted(part.reference for part in site.parts_at[node]))
            yield Difference(f"node {node}", f"on {parts}", f"either {' or '.join(nets)}", advice)

    def of_lacking(self, lacking: Collection[Footprint], nets: set[str]) -> Iterator[Difference]:
        """A resistor, inductor or capacitor between the deck's nets would change the result."""
        found = [p for p in lacking if passive_letter(p) and len(p.nets) > 1 and p.nets <= nets]
        every = f"--leave-out {shlex.quote(','.join(part.reference for part in found))}"
        for part in found:
            option = every if part is found[0] else f"--leave-out {shlex.quote(part.reference)}"
            there = f"{part.value[:20]} on {listed(sorted(part.nets))}".strip()
            advice = f"Add it to the deck, or give {option}"
            yield Difference(part.reference, "missing", there, advice)

    def warn_of_values(self) -> None:
        for element, part in self._site.owners.items():
            if not part.fitted:
                warn(f"{part.reference} is not fitted on the board, but is simulated.")
            value = element.value
            marked = value and board_value(part, element.letter)
            if value and marked and abs(value / marked - 1) > _SAME_VALUE:
                unit = _UNITS[element.letter][1]
                warn(
                    f"{part.reference} is {engineering(marked, unit, 4)} on the board and "
                    f"{engineering(value, unit, 4)} in the deck. The deck's value holds."
                )
