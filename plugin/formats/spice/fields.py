"""The words, assignments and numbers of a deck's card."""

import re
from decimal import Decimal

from modalspice.base.quantities import NUMBER
from modalspice.formats.spice.cards import SCALES
from modalspice.models.errors import InputError

_QUOTED = r"""'[^']*'|"[^"]*"|\{(?:[^{}]|\{[^{}]*\})*\}"""
_WORD = re.compile(rf"{_QUOTED}|[^\s,()=]+")
_KEY = re.compile(rf"{_QUOTED}|(?<![^\s,():])([a-z_]\w*+(?:\([\w\s,]*+\))?)\s*+=(?!=)", re.I)
_NUMBER = re.compile(rf"({NUMBER})(?!e[+-])(meg|mil|[tgkmuµμnpf]?)[a-zω]*", re.I)
_MILS = re.compile(rf"(?<![\w.])(?![+-])({NUMBER})mil[a-z]*", re.I)


class Unsupported(InputError):
    """Valid for ngspice, perhaps, but beyond the native solver."""


def words(text: str) -> list[str]:
    """Quotes and braces hold a word together; brackets belong to names, as in dq[0]."""
    return _WORD.findall(text)


def assignments(text: str) -> tuple[str, list[tuple[str, str]]]:
    """The text before any `key =`, and each key, in lower case, with the text up to the next."""
    keys = [found for found in _KEY.finditer(text) if found[1]]
    ends = [*(found.start() for found in keys), len(text)]
    pairs = zip(keys, ends[1:], strict=True)
    return text[: ends[0]], [(k[1].lower(), text[k.end() : end].strip(" ,")) for k, end in pairs]


def mixed(text: str) -> tuple[list[str], dict[str, str]]:
    """The plain words and the keys of a card on which they may alternate."""
    head, pairs = assignments(text)
    plain, keys = words(head), {}
    for key, rest in pairs:
        if key in keys:
            raise InputError(f"{key} is given twice. Keep one.")
        end = _end_of_value(rest)
        if not end:
            raise InputError(f"{key} has no value. Give one.")
        keys[key] = rest[:end]
        plain += words(rest[end:])
    return plain, keys


def _end_of_value(text: str) -> int:
    if quoted := re.match(_QUOTED, text):
        return quoted.end()
    depth = 0
    for k, letter in enumerate(text):
        depth += (letter == "(") - (letter == ")")
        if depth < 0 or (depth == 0 and letter in " ,"):
            return k
    return len(text)


def number_at(text: str, start: int = 0) -> tuple[float, int] | None:
    """A number and its end. As in ngspice 39, 1A is one ampere, and 1x is not a million."""
    found = _NUMBER.match(text, start)
    return found and (float(Decimal(found[1]) * SCALES[found[2].lower()]), found.end())


def without_amperes(card: str) -> str:
    """A current source's card. Newer versions of ngspice take the A of 2A for atto."""
    nodes = re.match(r"(\S+\s+){3}", card)
    start = nodes.end() if nodes else len(card)
    return card[:start] + re.sub(rf"(?i)(?<![\w.])({NUMBER})a(?:mps?)?\b", r"\1", card[start:])


def without_mils(text: str) -> str:
    """In an expression, ngspice takes mil for milli."""
    return _MILS.sub(lambda found: repr(float(Decimal(found[1]) * SCALES["mil"])), text)
