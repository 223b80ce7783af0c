"""Reads a library that is to be checked, and lets nothing executable through to ngspice."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from modalspice.base.text import read_text
from modalspice.decks.hierarchy import Definition, define
from modalspice.formats.spice.cards import call_fields, pin_list, read_cards
from modalspice.formats.spice.files import File, Statement
from modalspice.models.errors import InputError, about

_DEFINITIONS = (".subckt", ".ends", ".model", ".param")
# Code models (A) and compiled devices (N) can read and write files.
_ELEMENT = re.compile(r"[b-mo-z]", re.ASCII)
_NAME = re.compile(r"[\w.+-]+", re.ASCII)


@dataclass(frozen=True)
class Library:
    """A file's definitions, rewritten without comments, and the subcircuit to test."""

    name: str
    text: str = field(repr=False)
    size: int
    has_delays: bool


def read_library(path: Path, name: str, pins: tuple[str, ...]) -> Library:
    """Read the subcircuit called `name`, or else the file's only one."""
    with about(path):
        text = read_text(path)
        for number, line in enumerate(text.split("\n"), 1):
            if line.lstrip().startswith("*#"):
                raise _refusal(number, "*#")
        cards = [card for card in read_cards(text) if card.keyword not in (".end", ".title")]
        for card in cards:
            allowed = card.keyword in _DEFINITIONS or _ELEMENT.match(card.keyword)
            if not (allowed and card.text.isprintable()):
                raise _refusal(card.line, card.keyword)
        file = File(path, b"", range(0))
        top = define([Statement(card, file) for card in cards], {}, [])
        for element in (card for card in top.body if card.keyword[0] != "."):
            raise _refusal(element.card.line, element.keyword)
        found, chosen = _choose(top, name, pins)
    return Library(
        name=found,
        text="\n".join(card.text for card in cards),
        size=sum(card.keyword[0] != "." for home in chosen.nested for card in home.body),
        has_delays=any(card.keyword[0] in "to" for card in cards),
    )


def _refusal(line: int, keyword: str) -> InputError:
    return InputError(
        f"line {line}: {keyword[:40]!r} is not allowed, and nothing was run. A library to check "
        "holds only subcircuits, .model and .param cards, and no control command. Remove it."
    )


def _choose(top: Definition, name: str, pins: tuple[str, ...]) -> tuple[str, Definition]:
    """Return the subcircuit to test, and its name as the file spells it."""
    names = [*top.subcircuits]
    if name.lower() not in names and len(names) != 1:
        held = f"it has {', '.join(names[:8])}" if names else "it has none"
        raise InputError(f"there is no subcircuit {name}; {held}. Pick one with --set name=NAME.")
    chosen = top.subcircuits.get(name.lower()) or top.subcircuits[names[0]]
    assert isinstance(chosen, Definition) and chosen.statement
    found, *nodes = call_fields(chosen.statement.rest)[0] or [""]
    if not _NAME.fullmatch(found):
        raise chosen.statement.error("name the subcircuit with letters and digits.")
    if len(nodes) != len(pins):
        raise chosen.statement.error(
            f"{found} has {len(nodes)} pins, but the model has {len(pins)} ({pin_list(pins)}). "
            "Is it the right library?"
        )
    return found, chosen
