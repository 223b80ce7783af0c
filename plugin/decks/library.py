"""Reads a library that is to be checked, and lets nothing executable through to ngspice."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from modalspice.base.text import read_text
from modalspice.formats.spice.cards import Card, call_fields, pin_list, read_cards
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
        return _choose(cards, _subcircuits(cards), name, pins)


def _refusal(line: int, keyword: str) -> InputError:
    return InputError(
        f"line {line}: {keyword[:40]!r} is not allowed, and nothing was run. A library to check "
        "holds only subcircuits, .model and .param cards, and no control command. Remove it."
    )


def _subcircuits(cards: list[Card]) -> list[list[Card]]:
    """Return the outermost subcircuits, each as its cards."""
    found: list[list[Card]] = []
    depth = 0
    for card in cards:
        keyword = card.keyword
        allowed = keyword in _DEFINITIONS or (depth > 0 and _ELEMENT.match(keyword))
        if not allowed or not card.text.isprintable() or (keyword == ".ends" and depth == 0):
            raise _refusal(card.line, keyword)
        if keyword == ".subckt":
            found += [[]] if depth == 0 else []
            depth += 1
        if depth:
            found[-1].append(card)
        depth -= keyword == ".ends"
    if depth:
        raise found[-1][0].error("this .subckt has no .ends. Is the file cut off?")
    return found


def _choose(
    cards: list[Card], subcircuits: list[list[Card]], name: str, pins: tuple[str, ...]
) -> Library:
    headers = [call_fields(body[0].text)[0][1:] or [""] for body in subcircuits]
    names = [header[0].lower() for header in headers]
    if name.lower() not in names and len(names) != 1:
        held = f"it has {', '.join(names[:8])}" if names else "it has none"
        raise InputError(f"there is no subcircuit {name}; {held}. Pick one with --set name=NAME.")
    index = names.index(name.lower()) if name.lower() in names else 0
    found, *nodes = headers[index]
    body = subcircuits[index]
    if not _NAME.fullmatch(found):
        raise body[0].error("name the subcircuit with letters and digits.")
    if len(nodes) != len(pins):
        raise body[0].error(
            f"{found} has {len(nodes)} pins, but the model has {len(pins)} ({pin_list(pins)}). "
            "Is it the right library?"
        )
    return Library(
        name=found,
        text="\n".join(card.text for card in cards),
        size=sum(not card.keyword.startswith(".") for card in body),
        has_delays=any(card.keyword[0] in "to" for card in cards),
    )
