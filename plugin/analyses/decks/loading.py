"""Has ngspice load a deck, and turns what it says into a refusal with the deck's file and line."""

import re
from collections.abc import Iterator
from dataclasses import replace

from modalspice.analyses.decks.in_ngspice import LOADED, PLAIN_OPTIONS
from modalspice.decks.analyses import KINDS
from modalspice.decks.hierarchy import defined_name
from modalspice.decks.reader import Deck
from modalspice.decks.translation.reading import unknown_keys
from modalspice.formats.spice.cards import words
from modalspice.formats.spice.files import Statement
from modalspice.formats.spice.names import in_ascii
from modalspice.models.errors import InputError, NgspiceError
from modalspice.ngspice.analyses import Op
from modalspice.ngspice.bench import Bench, run_benches
from modalspice.ngspice.jobs import NO_SEARCH, Outcome
from modalspice.ngspice.pool import Pool

_COMMENT = re.compile(rb";|\s\$|//")
_ANY_PART = "Vmodalspice_load modalspice_load 0 0"  # so that a library has an operating point
_IGNORED = re.compile(r"Model issue on line.*\n\.model (\S+).*((?:\nunrecognized parameter.*)+)")
_CARD_AND_CAUSE = (
    r"Error on line.*\n(?P<card>.+)\n(?P<cause>.+)",
    r"Error: (?P<cause>unknown subckt): (?P<card>.+)",
    r"Fatal error: (?P<card>\S+): (?P<cause>.+)",
    r"(?P<cause>Fatal error\(s\) detected during .*) for \S+ in model (?P<card>\S+)",
)
_UNKNOWN_NAME = re.compile(r"Undefined parameter \[(\w+)\]|no such function '(\w+)'")
_ADVICE = "Correct the card, or name its simulator with --dialect."


def _cards(deck: Deck, text: bytes) -> list[str]:
    """Return the lines less any that ngspice would execute, as written, for its lexer to judge."""
    cards, is_loaded, is_option, in_control = [], False, False, False
    for data in text.split(b"\n")[1:]:
        line = re.sub(r"[`\0-\x1f\x7f]", " ", data.decode(errors="replace")).strip()
        if line[:1] in ("", "*"):
            continue
        if line[0] != "+":
            start = line.lower()
            in_control = start.startswith(".control") or (in_control and start[:5] != ".endc")
            is_loaded, is_option = not in_control and bool(LOADED.match(line)), start[:4] == ".opt"
        if not is_loaded or (is_option and not PLAIN_OPTIONS.fullmatch(line)):
            is_loaded = False
            continue
        # ngspice takes Windows Latin's µ, and otherwise only UTF-8.
        code = _COMMENT.split(data)[0].decode(errors="surrogateescape").replace("\udcb5", "u")
        if re.search("[\udc80-\udcff]", code):
            raise InputError(
                f"{deck.file.path}: ngspice reads only UTF-8, which the card {line[:40]!r} is not "
                "in. Save its file as UTF-8."
            )
        cards.append(code.replace("`", " ").strip() if "\ufffd" in line else line)
    return [re.sub(r"[\0-\x1f\x7f]", " ", card) for card in cards]


def require_loadable(deck: Deck, text: bytes, timeout: float) -> None:
    """Refuse a text, with its includes in place, from which ngspice cannot set up a circuit."""
    bench = Bench.around("\n".join([*_cards(deck, text), _ANY_PART]), (), Op())
    with Pool(timeout=timeout) as pool:
        try:
            (run,) = run_benches(pool, [replace(bench, before=(NO_SEARCH,), may_settle=True)])
        except NgspiceError as error:
            raise NgspiceError(
                f"{deck.file.path}: nothing was written, since ngspice could not be shown to load "
                f"the converted deck. {error}"
            ) from None
    require_loaded(deck, run)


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
