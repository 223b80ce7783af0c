"""The W and P elements, which place a line's model between nodes."""

import re
from dataclasses import dataclass

from modalspice.formats.rlgc.parameters import Parameters, spaced_suffix
from modalspice.formats.spice.cards import Card, Word, assignments, fields
from modalspice.models.errors import InputError

_READ = ("rlgcmodel", "tablemodel", "rlgctablemodel", "rlgcfile", "fsmodel")
_SOURCES = (*_READ, "umodel", "smodel")
# A scale, a unit or what follows a decimal comma. Any other word there is a node.
_SUFFIX = r"meg|[tgkmunpf]|[cmun]m|mils?|in|inch|ft|[kmg]?hz|(?<=,)\d\w*"
_SPACED_SUFFIX = re.compile(
    rf"(?i)\b(l|len|length|fgd) ?= ?[\d.][^\s,]*[ ,]({_SUFFIX})(?= \w+ ?=|$)"
)


@dataclass(frozen=True)
class LineElement:
    """`model` names a `.model` or a file, and `source` is the key that gave it, or "cpl" for a P.

    `given` has those of "n", "length" and "fgd" that the card states.
    """

    name: Word
    nodes: list[str]
    source: str
    model: str
    given: dict[str, Word]

    def require_conductors(self, stated: float, n: int) -> None:
        if stated != n:
            raise self.name.error(
                f"{self.name.text} has N={stated:g}, but its model {self.model} has N={n}. "
                "Make them agree."
            )


def is_line(card: Card) -> bool:
    """Return whether a W or P card is a line, and not ngspice's switch or HSPICE's port."""
    letter = card.text[0].lower()
    if letter == "w":
        return bool(re.search(rf"(?i)\b({'|'.join(_SOURCES)}|n)\s*=", card.text))
    return letter == "p" and not re.search(r"(?i)\b(port|z0)\s*=", card.text)


def read_element(card: Card) -> LineElement:
    """Read a line's card, on which nodes and keys may alternate."""
    (name, *nodes), values = fields(card.text)
    lines = {key: part.line for part in card.parts for key, _ in assignments(part.text)[1]}
    pairs = []
    for key, value in values:
        line = lines.get(key, card.line)
        pairs.append((Word(key.upper(), line), [Word(value, line)] if value else []))
    keys = Parameters.of(card, pairs)
    if spaced := _SPACED_SUFFIX.search(card.text):
        raise spaced_suffix(spaced[1], Word(spaced[2], lines.get(spaced[1].lower(), card.line)))
    if name[0] in "pP":
        source, model, known = "cpl", nodes.pop() if nodes else "", {"length": "length"}
    else:
        source = next((key for key in _SOURCES if key in keys), "")
        if source not in _READ:
            raise InputError(
                f"{name.lower()} needs RLGCMODEL, TABLEMODEL, RLGCFILE or FSMODEL"
                + (f"; {source.upper()} is not supported yet." if source else ".")
            )
        model, known = keys.word(source).text, {"n": "n", "l": "length", "fgd": "fgd"}
    keys.judge_the_rest(source, *known)
    given = {known[key]: keys.word(key) for key in known if key in keys}
    return LineElement(Word(name.lower(), card.line), nodes, source, model.strip("'\""), given)
