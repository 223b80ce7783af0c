"""Finds the switches that have no capacitance, and so would cut a current in the copper at once.

The spike is then as high as the time step is short, and ngspice may stop at it.
"""

import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import combinations

import scipy

from modalspice.analyses.decks.layout.elements import Element
from modalspice.analyses.decks.layout.match import Contact
from modalspice.analyses.decks.layout.matching import Wiring
from modalspice.decks.hierarchy import Scope, expand
from modalspice.decks.reader import Deck
from modalspice.formats.spice.cards import words
from modalspice.formats.spice.files import Statement
from modalspice.models.circuits.parts import Part

ACROSS = 100e-12
"""The farads that such a switch gets: those of a small power transistor."""

_CAPACITANCE = re.compile(
    r"(?i)\b(c(j|g[sdb]|b[ds]|ds)\w*|tox\w*)\s*=|\blevel\s*=\s*([4-9]|\d\d)|\bddt\s*\("
)
_FORCED = re.compile(r"(?i)\bv\s*=")  # a formula for a voltage, which cuts no current
_OF_A_TRANSISTOR = 4  # pins
_WAYS = {"s": (0, 1), "w": (0, 1), "b": (0, 1)} | dict.fromkeys("mqjz", (0, 2))
_IN_SERIES = {"R": 20.0, "L": 100e-9}  # up to which a part only leads on to a switch or capacitor


def _has_capacitance(card: Statement, scope: Scope) -> bool:
    models = (scope.model(word) for word in words(card.rest)[2:] if card.keyword[0] in "dmqjz")
    texts = [card.rest, *(model[0].rest for model in models if model)]
    return card.keyword[0] == "c" or any(map(_CAPACITANCE.search, texts))


def _through_strays(deck: Deck) -> scipy.cluster.hierarchy.DisjointSet:
    """Join each node that only lies between two parts to the far end of a small one of those."""
    parts = [*deck.parts.values(), *deck.foreign]
    counts = Counter(node for part in parts for node in part.nodes)
    joined, taken = scipy.cluster.hierarchy.DisjointSet(counts), set[str]()
    for part in (one for one in parts if isinstance(one, Part)):
        inner = {node for node in part.nodes if counts[node] == 2} - taken
        if inner and abs(part.value) <= _IN_SERIES.get(part.letter, -1):
            joined.merge(*part.nodes)
            taken.add(min(inner))
    return joined


def bare_switches(
    deck: Deck, wiring: Wiring, nets: Collection[str | None]
) -> Iterator[tuple[Element, Contact, Contact]]:
    """Yield each element with such a switch between two of these nets, and its pads there."""
    joined, spanned, switches = _through_strays(deck), set[frozenset[str]](), []
    with warnings.catch_warnings(action="ignore"):  # the deck has been read once, and has warned
        cards = [
            (card, scope) for card, scope in expand(deck.top) if card.keyword[0] in "cdswbmqjz"
        ]
    for card, scope in cards:
        letter = card.keyword[0]
        nodes = [scope.node(word) for word in words(card.rest)[: 3 if letter in "mqjz" else 2]]
        nodes = [joined[node] for node in nodes if node in joined]
        if _has_capacitance(card, scope):
            spanned |= set(map(frozenset, combinations(nodes, 2)))
        elif letter in _WAYS and nodes[_WAYS[letter][1] :] and not _FORCED.search(card.rest):
            owner = scope.prefix.partition(".")[0] or card.keyword
            switches.append((owner, frozenset(nodes[k] for k in _WAYS[letter])))
    elements = {card.keyword: element for element in wiring.elements for card in element.cards}
    inductors = (one for one in deck.parts.values() if isinstance(one, Part) and one.letter == "L")
    choked = {
        joined[node] for one in inductors if one.value > _IN_SERIES["L"] for node in one.nodes
    }
    for owner, ends in dict.fromkeys(switches):
        if ends in spanned or owner not in elements:
            continue
        # A chip's other switches drive gates.
        if len(elements[owner].leads) <= _OF_A_TRANSISTOR or ends & choked:
            leads = (lead for lead in elements[owner].drawing[::-1] if lead in wiring.leads)
            pads = {joined[lead.node]: wiring.leads[lead] for lead in leads if lead.node in joined}
            own = [pads[node] for node in sorted(ends & pads.keys())]
            if len(own) == 2 and all(contact.pin.net in nets for contact in own):
                yield elements[owner], own[0], own[1]
