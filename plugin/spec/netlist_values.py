"""The numbers in a circuit's netlist, by name: a .param, an R, L, C or K, or a card's key."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from modalspice.base.amounts import Amount, amount
from modalspice.base.quantities import quantity
from modalspice.formats.spice.cards import Card, assignments, first_value, read_cards, words
from modalspice.formats.spice.names import without_markup
from modalspice.formats.spice.numbers import number_of
from modalspice.formats.spice.trees import is_expression
from modalspice.models.errors import InputError

_UNITS = {"r": "ohm", "l": "H", "c": "F", "k": "", "z0": "ohm", "td": "s"}


class _Field(NamedTuple):
    """A key's value, or a plain word if `key` is empty, and where it starts in its card's text."""

    card: Card
    key: str
    text: str
    start: int


def _fields(card: Card) -> Iterator[_Field]:
    text, at = without_markup(card.text), 0
    head, pairs = assignments(text)
    found = [("", word) for word in words(head)]
    for key, rest in pairs:
        value, after = (rest, "") if is_expression(rest) else first_value(rest)
        found += [(key, value), *(("", word) for word in words(after))]
    for key, value in found:
        start = text.index(value, text.index("=", at) + 1 if key else at)
        yield _Field(card, key, value, start)
        at = start + len(value)


def _size(card: Card) -> list[_Field]:
    """Return the value of an R, L, C or K, if it has one. A model's name may stand beside it."""
    letter, fields = card.keyword[0], [*takewhile(lambda f: f.text != "*", _fields(card))]
    plain = [field for field in fields if not field.key][-1 if letter == "k" else 3 :]
    sure = [field for field in plain if number_of(field.text) is not None or field.text[0] in "{'"]
    return [*(field for field in fields if field.key == letter), *sure, *plain][:1]


def _found(netlist: str, names: Sequence[str | int]) -> tuple[_Field, str | None]:
    """Return where a value stands in the netlist, and its unit if that is known."""
    name, cards = ".".join(map(str, names)), read_cards(netlist)
    first, _, key = name.lower().partition(".")
    named = [card for card in cards if card.keyword == first]
    owners = named if key else [card for card in cards if card.keyword.startswith(".param")]
    found = [field for card in owners for field in _fields(card) if field.key == (key or first)]
    unit = _UNITS.get(key)
    if not (found or key) and first[:1] in _UNITS:
        found, unit = [field for card in named for field in _size(card)], _UNITS[first[0]]
    if len(found) > 1:
        raise InputError(f"the netlist has {name} more than once. Give each its own name.")
    if not found:
        raise InputError(
            f"the netlist has no {name}. Name a .param, an R, L, C or K, or a key such as T1.TD. "
            "The key of an included spec is include[FILE].KEY."
        )
    return found[0], unit


def value_in(netlist: str, names: Sequence[str | int]) -> float | str:
    """Return a netlist's value as a spec would hold it. An expression stays text."""
    found, unit = _found(netlist, names)
    number = number_of(found.text)
    return found.text if number is None else Amount(number, unit or "").written


def require_unambiguous(given: object) -> None:
    if match := re.search(r"[0-9.]*[0-9]m\b", str(given)):
        raise InputError(
            f"{match[0]} is a thousandth in a netlist, but metres in a spec. Write "
            f"{match[0][:-1]}e-3, or '{match[0][:-1]} m' with a space."
        )


def with_value(netlist: str, names: Sequence[str | int], value: object) -> str:
    """Return the netlist with a new value. Its card becomes one line, and no other line moves."""
    (card, _, old, start), unit = _found(netlist, names)
    require_unambiguous(value)
    given = amount(value)
    try:
        number = quantity(value, unit if unit is not None else given.unit if given else "")
    except InputError:
        example = f"1.5e-9 or 1.5 n{unit or 'F'}" if unit != "" else "0.5"
        raise InputError(
            f"netlist.{'.'.join(map(str, names))}: {str(value)[:40]!r} does not fit. Give a number "
            f"as in a spec, such as {example}."
        ) from None
    new = {part.line: "" for part in card.parts}
    new[card.line] = f"{card.text[:start]}{number!r}{card.text[start + len(old) :]}"
    return "\n".join(new.get(k, line) for k, line in enumerate(netlist.split("\n"), 1))
