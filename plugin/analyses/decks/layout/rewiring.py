"""The deck with its layout: its own cards on their pads' nodes, and the copper between those."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

from modalspice.analyses.decks.layout.elements import Element, Lead
from modalspice.analyses.decks.layout.match import Contact
from modalspice.analyses.decks.layout.matching import Wiring
from modalspice.analyses.decks.layout.plan import Copper, Plan
from modalspice.api import build
from modalspice.decks.hierarchy import defined_name
from modalspice.decks.reader import Deck, rewired
from modalspice.formats.spice.files import Statement
from modalspice.generators.parasitics.packages import capacitor_cards
from modalspice.generators.subcircuit import comment, fresh_name, identifier
from modalspice.models.circuits.parts import GROUND, SHORT
from modalspice.models.model import Device, Model

_VOLTAGE = re.compile(r"(?i)(?<![\w.])v\s*\(\s*([^\s,()]+)\s*(?:,\s*([^\s,()]+)\s*)?\)")


def ammeter(contact: Contact) -> str:
    """Return the name of the source that reads the current into the copper at a contact."""
    return f"vinto__{contact.pin.name}"


def _behind_resistors(model: Model) -> Iterator[tuple[str, str]]:
    """Yield each inner node at which a capacitor hangs on a pin by a resistor, with that pin."""
    elements, pins = build(model).elements, {*model.pins}
    charged = {node for one in elements if one.name[0] == "C" for node in one.nodes} - pins
    for pin, node in (one.nodes for one in elements if one.name[0] == "R"):
        if pin in pins and node in charged and node != GROUND:
            yield node, pin


class Rewiring:
    """Makes the `plain` deck, and that deck with the copper of any plan.

    `start` has the volts at which nodes of the plain deck start a run with uic.
    """

    def __init__(self, deck: Deck, wiring: Wiring) -> None:
        self._deck, self._wiring = deck, wiring
        self._taken = {card.keyword for card in deck.statements}
        self._taken |= {defined_name(card) for card in deck.statements if card.keyword[0] == "."}
        self._taken |= {identifier(model.name).lower() for model in deck.specs.values()}
        # For each new node, the two of the plain deck whose voltage it has.
        self._twins = {one.node: (one.plain, GROUND) for one in wiring.match.contacts}
        self._cards: dict[Statement, list[str]] = {}
        for element in wiring.elements:
            self._cards |= self._moved(element)
        self._cards |= {card: [] for link in wiring.links for card in link.cards}
        self._ties = {
            ends: f"{fresh_name('Rtie', self._taken)} {ends[0]} {ends[1]} {SHORT:g}"
            for ends in wiring.joins
        }
        self.plain = rewired(deck, {}, [*self._ties.values()]) if self._ties else deck
        self.start: Mapping[str, float] = {}

    def _moved(self, element: Element) -> dict[Statement, list[str]]:
        """Return an element's cards that change, with its ESR and ESL after the first."""
        contacts, beside = self._wiring.leads, list[str]()
        nodes = {lead: contacts.get(lead, lead).node for lead in element.leads}
        if strays := self._wiring.strays.get(element):
            name = fresh_name(f"{identifier(element.name)}_package", self._taken)
            plus, minus = nodes.values()
            beside, inner = capacitor_cards(name, plus, minus, *strays)
            nodes = dict(zip(nodes, inner, strict=True))
            self._twins[inner[0].lower()] = element.leads[0].node, element.leads[1].node
        changes = defaultdict(list)
        for lead, node in nodes.items():
            for card, span in lead.spans if node != lead.node else ():
                changes[card].append((span, node))
        found = {}
        for card in element.cards if changes else ():
            text = card.card.text
            for (start, end), node in sorted(changes[card], reverse=True):
                text = text[:start] + node + text[end:]
            found[card] = [self._reading_itself(text, nodes), *beside * (card is element.main)]
        return found

    def _reading_itself(self, text: str, nodes: Mapping[Lead, str]) -> str:
        """Let a formula in the element's own voltage, as in I=v(a,b)/5, read that at its pads."""
        own = {lead.node: node for lead, node in reversed([*nodes.items()])}
        made, top = self._deck.translation.new_nodes, self._deck.top

        def moved(found: re.Match[str]) -> str:
            ends = [top.node(word or GROUND) for word in found.groups()]
            if not all(end in own or end in made for end in ends):
                return found[0]
            return f"v({','.join(own.get(end, end) for end in ends)})".replace(",0)", ")")

        return _VOLTAGE.sub(moved, text)

    def _starting(self, placed: Mapping[str, Copper]) -> Iterator[str]:
        """With uic no operating point carries a net's voltage to its pads, so each is told."""
        volts = dict(self.start)
        for node, (plus, minus) in self._twins.items() if volts else ():
            if across := self.start.get(plus, 0.0) - self.start.get(minus, 0.0):
                volts[node] = across
        for name, copper in placed.items() if volts else ():
            nodes = dict(zip(copper.model.pins, copper.nodes, strict=True))
            behind = ((node, nodes[pin]) for node, pin in _behind_resistors(copper.model))
            volts |= {f"{name}.{node}".lower(): volts[pad] for node, pad in behind if pad in volts}
        if volts:
            yield from comment(
                "modalspice: with uic, each pad starts where its net does without the layout. "
                "Convert again after a change of the start."
            )
            yield from (f".ic v({node})={value:.9g}" for node, value in volts.items())

    def _aliases(self) -> Iterator[str]:
        """Give a pad that the deck's commands name, but that has its net's name, a node too."""
        for label, (_, node) in self._wiring.probed.items():
            if node != label:
                yield f"Epad__{identifier(label)} {label} 0 {node} 0 1"

    def with_copper(self, plan: Plan, currents: bool = False, aliases: bool = False) -> Deck:
        """Return the deck with the layout. With `currents`, each contact has its `ammeter`."""
        contacts, taken = self._wiring.match.contacts, {*self._taken}
        beyond = {one.node: f"{ammeter(one)}_pad" for one in contacts if currents}
        added: list[str | Device] = [
            f"{ammeter(one)} {one.node} {beyond[one.node]} 0" for one in contacts if currents
        ]
        homes = (f"{one.node} is {one.label}" for one in contacts if one.node == one.plain)
        added += comment(f"modalspice: each pad is a node, such as r1.2, but {', '.join(homes)}.")
        placed = {}
        for copper in plan.coppers:
            model, own = copper.model, identifier(copper.model.name)
            if (name := fresh_name(own, taken)) != own:
                model = replace(model, name=name)
            nodes = [beyond.get(node, node) for node in copper.nodes]
            placed[call := fresh_name(f"X{name}", taken)] = copper
            added += [model, " ".join([call, *nodes, name])]
        for line in plan.cards:
            name, *rest = line.split()
            nodes = [beyond.get(word, word) if name[0].isalpha() else word for word in rest]
            added.append(" ".join([name, *nodes]))
        with_copper = {contact.plain for contact in contacts}
        added += [card for ends, card in self._ties.items() if ends[0] not in with_copper]
        added += [*self._starting(placed), *(self._aliases() if aliases else ())]
        return replace(rewired(self._deck, self._cards, added), step=plan.step)
