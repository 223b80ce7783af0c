"""A deck's top-level elements, and the words of their cards that name nodes."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from modalspice.decks.elements import foreign_nodes
from modalspice.decks.hierarchy import call_of
from modalspice.decks.reader import Deck
from modalspice.formats.rlgc.elements import is_line, read_element
from modalspice.formats.spice.cards import words
from modalspice.formats.spice.files import Statement
from modalspice.formats.spice.names import node_name, without_markup
from modalspice.models.circuits.parts import GROUND, Part, Source
from modalspice.models.words import natural

_WORD = re.compile(r"[^\s,()=]+(?:\s*=\s*(?:\{[^{}]*\}|'[^']*'|[^\s,()]+))?")
_IN_CODE_MODELS = re.compile(r"(?<![%\w])[^\s,()\[\]~%]+")  # not a port's type, such as %vd
VOLTAGE = re.compile(r"(?i)(?<![\w.])v\s*\(\s*([^\s,()]+)\s*(?:,\s*([^\s,()]+)\s*)?\)")
"""A voltage in a formula."""
_ROLES = {"d": "ak", "q": "cbe", "v": "+-", "i": "+-"} | dict.fromkeys("mjz", "dgs")
_THERMAL = re.compile(r"(?i)t_?(j|c|a|case|top|bottom|amb|junction)|temp")


@dataclass(eq=False)
class Lead:
    """One of an element's terminals. `spans` are where its `node` stands in the element's cards.

    `role` is its name in the model, such as "k" or a subcircuit's pin. One that `senses` draws no
    current, and is read against that other node. One that is `hidden` has no pad of its own, as a
    transistor's bulk or temperature.
    """

    node: str
    role: str = ""
    senses: str | None = None
    hidden: bool = False
    spans: list[tuple[Statement, tuple[int, int]]] = field(default_factory=list, repr=False)


@dataclass(eq=False)
class Element:
    """A card as the user wrote it, with the `cards` that stand for it in ngspice.

    `main` is the one that bears its name, and `part` is that card as the native solver has it.
    `readings` has a pair of leads for each voltage in its formulas, other than its own. An inductor
    has the names of the K cards that couple it as its `cores`, and a subcircuit only `listens` to
    some of its nodes.
    """

    original: Statement
    cards: list[Statement]
    main: Statement
    part: object
    leads: list[Lead]
    readings: dict[tuple[str, str], tuple[Lead, Lead]]
    cores: list[str] = field(default_factory=list)
    listens: set[str] = field(default_factory=set)

    @property
    def name(self) -> str:
        return self.original.name

    @property
    def letter(self) -> str:
        return self.original.keyword[0]

    @property
    def drawing(self) -> list[Lead]:
        """The leads that carry its current."""
        return [lead for lead in self.leads if lead.senses is None and not lead.hidden]

    @property
    def nodes(self) -> list[str]:
        """Those that it draws current from."""
        return list(dict.fromkeys(lead.node for lead in self.drawing))

    @property
    def value(self) -> float | None:
        """The ohms, henries or farads of a linear R, L or C."""
        return self.part.value if isinstance(self.part, Part) and self.letter in "rlc" else None

    @cached_property
    def is_ammeter(self) -> bool:
        """True for a source of 0 V and nothing else."""
        source, rest = self.part, words(self.main.rest.lower())[2:]
        is_still = all(word in ("dc", "ac") or not word[0].isalpha() for word in rest)
        is_dead = isinstance(source, Source) and not (source.dc or source.ac)
        return self.letter == "v" and is_still and is_dead

    @property
    def is_passive(self) -> bool:
        return self.letter in "rlc" or self.is_ammeter

    @property
    def is_source(self) -> bool:
        return self.letter in "vibefgh" and not self.is_ammeter


def _node_words(deck: Deck, card: Statement) -> list[tuple[str, tuple[int, int]]]:
    """Return the nodes that a card names, each with its place in the text."""
    letter, scope, part = card.keyword[0], deck.top, deck.parts.get(card.keyword)
    pattern = _IN_CODE_MODELS if letter == "a" else _WORD
    found = [one for one in pattern.finditer(card.card.text, len(card.name)) if "=" not in one[0]]
    if is_line(card.card):
        count = len(read_element(card.card).nodes)
    elif letter == "a":
        found = [one for one in found[:-1] if one[0].lower() != "null"]
        count = len(found)
    elif letter == "x":
        count = len(call_of(card)[0]) - 1
    elif letter in "rlcvibfhw":
        count = 2
    else:
        count = len(part.nodes if part else foreign_nodes(card, scope))
        if letter in "eg" and found[2:] and found[2][0].lower() in ("vcvs", "vccs"):
            del found[2]
    return [(scope.node(one[0]), one.span()) for one in found[:count]]


def _leads(deck: Deck, card: Statement) -> Iterator[Lead]:
    letter, found = card.keyword[0], _node_words(deck, card)
    called = deck.top.definition.find(call_of(card)[0][-1]) if letter == "x" else None
    roles = called.pins if called else _ROLES.get(letter, "")
    for k, (node, span) in enumerate(found):
        role = roles[k] if k < len(roles) else ""
        senses = found[5 - k][0] if letter in "egs" and len(found) == 4 and k > 1 else None
        hidden = (letter in "dqmjz" and not role) or bool(_THERMAL.fullmatch(role))
        if node not in deck.translation.new_nodes:
            yield Lead(node, role, senses, hidden, [(card, span)])


def _element(deck: Deck, original: Statement, cards: list[Statement]) -> Element:
    """The cards that a translation adds, such as for LTspice's Rser, share the main one's leads."""
    main = next((card for card in cards if card.keyword == original.keyword), cards[0])
    dialect, plain = deck.translation.dialect.name, words(without_markup(original.rest))
    written = [deck.top.node(node_name(word, dialect)) for word in plain]
    leads = list(_leads(deck, main))
    for lead in (one for card in cards if card is not main for one in _leads(deck, card)):
        if same := next((own for own in leads if own.node == lead.node), None):
            same.spans += lead.spans
            same.senses = same.senses and lead.senses
        elif lead.node != GROUND or GROUND in written[: max(len(leads), 2)]:
            lead.role = ""
            leads.append(lead)
    if main.keyword != original.keyword or len(cards) > 1:
        roles = dict(zip(written, _ROLES.get(original.keyword[0], ""), strict=False))
        for lead in leads if roles else ():
            lead.role = roles.get(lead.node, "") if not lead.hidden else ""
    own = {lead.node for lead in leads} | deck.translation.new_nodes
    probes = (found for card in cards for found in VOLTAGE.finditer(card.card.text))
    pairs = ((deck.top.node(found[1]), deck.top.node(found[2] or GROUND)) for found in probes)
    readings = {(a, b): (Lead(a, senses=b), Lead(b, senses=a)) for a, b in pairs if {a, b} - own}
    return Element(original, cards, main, deck.parts.get(main.keyword), leads, readings)


def _loaded(deck: Deck) -> dict[str, set[str]]:
    """Return the nodes from which the parts within each top-level call draw current."""
    found: dict[str, set[str]] = defaultdict(set)
    for part in (*deck.parts.values(), *deck.foreign):
        letter, *calls = part.name.split(".")
        if calls[1:]:
            found[calls[0]].update(part.nodes[:2] if letter in "egs" else part.nodes)
    return found


def elements_of(deck: Deck) -> list[Element]:
    """Return the elements outside subcircuits that have nodes, in the deck's order.

    KiCad's order is none that a user sees, so there the names decide.
    """
    active, found = {card for card in deck.top.active() if card.keyword[0].isalpha()}, []
    for original, cards in deck.translation.cards.items():
        own = [card for card in cards if card in active]
        if own and (element := _element(deck, original, own)).leads:
            found.append(element)
    by_name, loaded = {element.main.keyword: element for element in found}, _loaded(deck)
    for card in (card for card in deck.statements if card in active and card.keyword[0] == "k"):
        for name in by_name.keys() & words(card.rest.lower()):
            by_name[name].cores.append(f"{card.keyword} couples")
    for name in by_name.keys() & loaded.keys():
        by_name[name].listens = {*by_name[name].nodes} - loaded[name]
    if deck.translation.dialect.name == "kicad":
        found.sort(key=lambda element: natural(element.name))
    return found
