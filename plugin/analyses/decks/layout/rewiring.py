"""The deck with its layout: its own cards on their pads' nodes, and the copper between those."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial

from modalspice.analyses.decks.layout.bare_switches import ACROSS, bare_switches
from modalspice.analyses.decks.layout.elements import VOLTAGE, Element, Lead
from modalspice.analyses.decks.layout.ideal_switches import (
    LAG,
    is_comparator,
    is_switch,
    slowed,
)
from modalspice.analyses.decks.layout.match import Contact
from modalspice.analyses.decks.layout.matching import Wiring
from modalspice.analyses.decks.layout.plan import Plan
from modalspice.analyses.decks.layout.start import Start, held_at_capacitors
from modalspice.analyses.decks.layout.strays import Strays
from modalspice.decks.hierarchy import defined_name
from modalspice.decks.reader import Deck, rewired
from modalspice.formats.spice.files import Statement
from modalspice.generators.parasitics.netlist import QUIET_COUPLINGS
from modalspice.generators.parasitics.packages import capacitor_cards
from modalspice.generators.subcircuit import comment, fresh_name, identifier
from modalspice.models.account import assume
from modalspice.models.circuits.parts import GROUND, SHORT
from modalspice.models.errors import warn
from modalspice.models.model import Device
from modalspice.models.words import engineering, listed
from modalspice.ngspice.analyses import Tran

HUB = "net__"  # starts the name of an ideal net's node
_LEAST_ESR = 1e-3  # ohms, by which capacitors in parallel share a current
_POWER_ABSTOL = 1e-6  # amperes. Beside large capacitors, rounding exceeds the usual picoampere
_METERS = re.compile(r"(?i)\ball[ip]\b|\b[ip]\s*\(")


def ammeter(contact: Contact) -> str:
    """Return the name of the source that reads the current into the copper at a contact."""
    return f"vinto__{contact.pin.name}"


class Rewiring:
    """Makes the `plain` deck, and that deck with the copper of any plan."""

    def __init__(self, deck: Deck, wiring: Wiring) -> None:
        self._deck, self._wiring = deck, wiring
        taken = self._taken = {card.keyword for card in deck.statements}
        taken |= {defined_name(card) for card in deck.statements if card.keyword[0] == "."}
        taken |= {identifier(model.name).lower() for model in deck.specs.values()}
        self._packages = {
            one: fresh_name(f"{identifier(one.name)}_package", taken) for one in wiring.strays
        }
        self._for_power: list[str] = []
        self._inner: dict[Element, str] = {}
        self._ties = {
            ends: f"{fresh_name('Rtie', taken)} {ends[0]} {ends[1]} {SHORT:g}"
            for ends in wiring.joins
        }
        self.plain = rewired(deck, {}, [*self._ties.values()]) if self._ties else deck
        self._cards = self._on_pads(wiring.strays)
        self._slow(is_switch, "ideal switches")
        self.has_uic = any(isinstance(run, Tran) and run.uic for run in deck.analyses)
        if not self.has_uic:
            self._cards |= held_at_capacitors(deck, wiring, self._inner)

    def _slow(self, picks: Callable[[Statement], bool], what: str) -> bool:
        """Slow some cards, say so, and return whether there were any."""
        found = [*filter(picks, self._deck.statements)]
        for card in found:
            text, *beside = self._cards.get(card, [card.card.text])
            self._cards[card] = [*slowed(text), *beside]
        if names := list(dict.fromkeys(card.name for card in found)):
            assume(
                f"With the layout, these {what} move their own controls, and so follow them "
                f"{engineering(LAG, 's')} late: {listed(names)}."
            )
        return bool(found)

    def slow_comparators(self) -> bool:
        """Slow the formulas that jump, and return whether there are any."""
        return self._slow(is_comparator, "comparators")

    def for_power(self, nets: Collection[str | None]) -> None:
        """Prepare a power stage on these nets: each switch has a capacitance, and amperes round."""
        found = list(bare_switches(self._deck, self._wiring, nets))
        self._for_power = [
            f"{fresh_name(f'Cacross__{identifier(one.name)}', self._taken)} {a.node} {b.node} "
            f"{ACROSS:g}"
            for one, a, b in found
        ]
        options = (
            card.rest.lower() for card in self._deck.statements if card.keyword == ".options"
        )
        if not any("abstol" in text for text in options):
            self._for_power.append(f".options abstol={_POWER_ABSTOL:g}")
            assume(f"With the layout, currents converge to {engineering(_POWER_ABSTOL, 'A')}.")
        if names := list(dict.fromkeys(element.name for element, *_ in found)):
            warn(
                f"the deck has no capacitance across {listed(names)}, so nothing would limit the "
                f"spike of the copper's current. With the layout, each has "
                f"{engineering(ACROSS, 'F')}. Give its model the true one, which sets the ring."
            )

    def _on_pads(self, strays: Mapping[Element, Strays]) -> dict[Statement, list[str]]:
        cards = {card: list[str]() for link in self._wiring.links for card in link.cards}
        for element in self._wiring.elements:
            cards |= self._moved(element, strays.get(element))
        return cards

    def _moved(self, element: Element, strays: Strays | None) -> dict[Statement, list[str]]:
        """Return an element's cards that change, with its ESR and ESL after the main one."""
        contacts, beside = self._wiring.leads, list[str]()
        nodes = {lead: contacts.get(lead, lead).node for lead in element.leads}
        if strays:
            plus, minus = nodes.values()
            beside, inner = capacitor_cards(self._packages[element], plus, minus, *strays)
            nodes = dict(zip(nodes, inner, strict=True))
            self._inner[element] = inner[0].lower()
        changes = defaultdict(list)
        for lead, node in nodes.items():
            for card, span in lead.spans if node != lead.node else ():
                changes[card].append((span, node))
        found = {}
        for card in element.cards:
            text = card.card.text
            for (start, end), node in sorted(changes[card], reverse=True):
                text = text[:start] + node + text[end:]
            text = VOLTAGE.sub(partial(self._read_at_pads, element, nodes), text)
            if text != card.card.text:
                found[card] = [text, *beside * (card is element.main)]
        return found

    def _read_at_pads(
        self, element: Element, nodes: Mapping[Lead, str], found: re.Match[str]
    ) -> str:
        """Return a voltage in a formula as the element's part sees it, as in I=v(a,b)/5."""
        plus, minus = (self._deck.top.node(word or GROUND) for word in found.groups())
        if pair := element.readings.get((plus, minus)):
            ends = [self._wiring.leads.get(lead, lead).node for lead in pair]
        else:
            own = {lead.node: node for lead, node in reversed([*nodes.items()])}
            ends = [own.get(plus, plus), own.get(minus, minus)]
        return found[0] if ends == [plus, minus] else f"v({','.join(ends)})".replace(",0)", ")")

    def spread(self, volts: Mapping[str, float]) -> Start:
        """Return the start at which each pad and capacitor has the plain deck's volts."""
        ends = {one.node: (one.plain, GROUND) for one in self._wiring.match.contacts}
        ends |= {node: (one.leads[0].node, one.leads[1].node) for one, node in self._inner.items()}
        more = {node: volts.get(a, 0.0) - volts.get(b, 0.0) for node, (a, b) in ends.items()}
        return Start({**volts, **{node: value for node, value in more.items() if value}})

    def _other_ties(self) -> list[str]:
        with_copper = {contact.plain for contact in self._wiring.match.contacts}
        return [card for ends, card in self._ties.items() if ends[0] not in with_copper]

    def without_inductance(self, start: Start) -> Deck:
        """Return the deck with no inductance or lag, in which each contact has its `ammeter`."""
        match = self._wiring.match
        strays = {
            one: Strays(esr or _LEAST_ESR, 0) for one, (esr, _) in self._wiring.strays.items()
        }
        hubs = {net: f"{HUB}{k}" for k, net in enumerate(match.nets)}
        meters = (f"{ammeter(one)} {one.node} {hubs[one.pin.net]} 0" for one in match.contacts)
        added = [*meters, *self._other_ties(), *start.cards()]
        return rewired(self._deck, self._on_pads(strays), added)

    def _aliases(self) -> Iterator[str]:
        """Give a pad that the deck's commands name, but that has its net's name, a node too."""
        for label, (_, node) in self._wiring.probed.items():
            if node != label:
                yield f"Epad__{identifier(label)} {label} 0 {node} 0 1"

    def with_copper(
        self, plan: Plan, start: Start, currents: bool = False, aliases: bool = False
    ) -> Deck:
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
        added += [*self._for_power, *plan.cards, QUIET_COUPLINGS]
        for call_name, ends, of in plan.calls:
            added.append(" ".join([call_name, *(beyond.get(node, node) for node in ends), of]))
        added += [*self._other_ties(), *start.cards(placed), *(self._aliases() if aliases else ())]
        cards = self._cards | (self._without_meters() if aliases else {})
        return replace(rewired(self._deck, cards, added), step=plan.step)

    def _without_meters(self) -> dict[Statement, list[str]]:
        """Take out the `.probe` cards, such as KiCad's, that put a source in series with a pin."""
        probes = (card for card in self._deck.statements if card.keyword == ".probe")
        found = [card for card in probes if _METERS.search(card.rest)]
        for card in found[:1]:
            card.warn(
                "each .probe of currents or powers became a comment, since ngspice may not "
                "converge with its meters on the copper. Read a current by a source of 0 V."
            )
        return {card: [] for card in found}
