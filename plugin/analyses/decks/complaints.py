"""What ngspice says as it loads a deck, turned into a refusal with the deck's own file and line."""

import re
from collections.abc import Iterator

from modalspice.analyses.decks.in_ngspice import LOADED
from modalspice.decks.analyses import KINDS
from modalspice.decks.hierarchy import defined_name
from modalspice.decks.reader import Deck
from modalspice.decks.translation.reading import unknown_keys
from modalspice.formats.spice.cards import words
from modalspice.formats.spice.files import Statement
from modalspice.formats.spice.names import in_ascii
from modalspice.models.errors import InputError
from modalspice.ngspice.jobs import Outcome

_IGNORED = re.compile(r"Model issue on line.*\n\.model (\S+).*((?:\nunrecognized parameter.*)+)")
_CARD_AND_CAUSE = (
    r"Error on line.*\n(?P<card>.+)\n(?P<cause>.+)",
    r"Error: (?P<cause>unknown subckt): (?P<card>.+)",
    r"Fatal error: (?P<card>\S+): (?P<cause>.+)",
    r"(?P<cause>Fatal error\(s\) detected during .*) for \S+ in model (?P<card>\S+)",
)
_UNKNOWN_NAME = re.compile(r"Undefined parameter \[(\w+)\]|no such function '(\w+)'")
_ADVICE = "Correct the card, or name its simulator with --dialect."


def require_loaded(deck: Deck, outcome: Outcome) -> None:
    """Refuse a deck that ngspice could not load, or of which it left a model's parameter out."""
    said = "\n".join(outcome.messages)
    if ignored := _IGNORED.search(said):
        name = re.sub(r"__core$", "", re.split(r"[:]", ignored[1])[-1])
        keys = re.findall(r"parameter \((.*)\) - ignored", ignored[2])
        models = (card for card in deck.statements if card.keyword == ".model")
        for model in (card for card in models if in_ascii(defined_name(card)).startswith(name)):
            if set(keys) <= set(re.findall(r"\w+", model.rest.lower())):
                raise model.error(str(unknown_keys(words(model.rest)[0][: len(name)], *keys)))
        raise InputError(f"{deck.file.path}: {unknown_keys(name, *keys)}")
    if outcome.vectors[0]:
        return
    deck.require_sound(among=lambda other: other.name.lstrip(".") not in KINDS)
    for statement, cause in _suspects(deck, said):
        name = words(statement.rest)[0] if statement.keyword == ".model" else statement.name
        cause = cause.removeprefix("Error: ").removesuffix(" - ignored")
        raise statement.error(f"ngspice cannot read {name[:40]}: {cause}. {_ADVICE}")
    raise InputError(
        f"{deck.file.path}: ngspice cannot load this deck, and names no card of it. Look for what "
        f"it quotes, or name the deck's simulator with --dialect. It said: {outcome.reason}"
    )


def _suspects(deck: Deck, said: str) -> Iterator[tuple[Statement, str]]:
    """Yield the likeliest cards first. ngspice's line numbers shift, so names decide."""
    for name in filter(None, (found[1] or found[2] for found in _UNKNOWN_NAME.finditer(said))):
        loaded = (card for card in deck.statements if LOADED.match(card.keyword))
        users = (card for card in loaded if name in re.findall(r"\w+", card.rest.lower()))
        yield from ((card, f"it does not know {name[:40]}") for card in users)
    for found in filter(None, (re.search(pattern, said) for pattern in _CARD_AND_CAUSE)):
        first, *rest = found["card"].split()
        # In a subcircuit, r1 has grown to r.x1.r1. A formula puts a letter in front.
        name = first if first[0] == "." else first.rpartition(".")[2]
        cards = [card for card in deck.statements if in_ascii(card.keyword) in (name, name[1:])]
        model = first.rpartition(":")[2].rpartition(".")[2]
        cards += [s for s in deck.statements if s.keyword == ".model" and defined_name(s) == model]
        shared = {word.rpartition(":")[2].rpartition(".")[2] for word in rest}
        cards.sort(
            key=lambda card: (card.keyword != name, -len(shared & {*words(card.rest.lower())}))
        )
        yield from ((card, found["cause"].rstrip(". ")[:200]) for card in cards)
