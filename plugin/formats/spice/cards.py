"""SPICE text as cards: logical lines without comments. Nothing here executes anything."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from modalspice.base.quantities import NUMBER
from modalspice.models.errors import InputError, warn

_POWERS = {"t": 12, "g": 9, "meg": 6, "x": 6, "k": 3, "m": -3, "u": -6, "µ": -6, "μ": -6}
_POWERS |= {"n": -9, "p": -12, "f": -15, "a": -18}
SCALES = {suffix: Decimal(10) ** power for suffix, power in _POWERS.items()}
SCALES |= {"mil": Decimal("25.4e-6"), "": Decimal(1)}
_SPICE_NUMBER = re.compile(rf"({NUMBER})(?!e)(meg|mil|[tgxkmuµμnpfa]?)[a-zω/]*")
_MISREAD_UNIT = re.compile(r"[\d.](cm|in|ft|feet|met)|e[+-]?\d+f", re.IGNORECASE)
_COMMENT = re.compile(r"(?:^|(?<=\s))(?:\$|//)|;")
_WORD = re.compile(r"""'[^']*'|"[^"]*"|\{[^}]*\}|=|[^\s,()\[\]=]+""")


class Word(NamedTuple):
    text: str
    line: int

    def is_number(self) -> bool:
        return self._match() is not None

    def _match(self) -> re.Match[str] | None:
        plain = self.text.strip("'\"{} ").lower()
        return _SPICE_NUMBER.fullmatch(re.sub(r"(?<=[\d.])d(?=[+-]?\d)", "e", plain))

    def number(self) -> float:
        """The value with SPICE's suffixes, in which M is milli. Letters after them are a unit."""
        match = self._match()
        value = float(Decimal(match[1]) * SCALES[match[2]]) if match else float("nan")
        if not abs(value) < 1e300:
            raise InputError(
                f"line {self.line}: {self.text[:40]!r} is not a finite number. Write the value "
                "out, as in 3.12e-7 or 312n."
            )
        if _MISREAD_UNIT.search(self.text):
            warn(
                f"line {self.line}: by SPICE's suffixes {self.text[:40]} is {value:g}. "
                "If that is not meant, write it without the unit."
            )
        return value


def refuse_decimal_commas(lines: list[Word]) -> None:
    """Commas separate values, so `3,04e-7` would be read as two of them in silence."""
    if any(re.search(r"\d\.|\.\d", line.text) for line in lines):
        return
    for line in lines:
        if found := re.search(r"(?<![\w+-])[+-]?\d+,\d+[a-zA-Z][+-]?\d*", line.text):
            raise InputError(
                f"line {line.line}: {found[0]!r} may be one number or two. Use a decimal point, "
                "or put a space after the comma."
            )


@dataclass
class Card:
    """One statement: its physical lines, each with its number, less comments and the `+`."""

    parts: list[Word] = field(default_factory=list)

    @property
    def line(self) -> int:
        return self.parts[0].line

    @property
    def text(self) -> str:
        return " ".join(part.text for part in self.parts)

    @property
    def keyword(self) -> str:
        return self.parts[0].text.split(maxsplit=1)[0].lower()

    def words(self) -> list[Word]:
        return [Word(text, part.line) for part in self.parts for text in _WORD.findall(part.text)]

    def split(self) -> tuple[list[Word], list[tuple[Word, list[Word]]]]:
        """The words before any `key=`, and each key with all the words up to the next."""
        leading: list[Word] = []
        pairs: list[tuple[Word, list[Word]]] = []
        current = leading
        for word in self.words():
            if word.text != "=":
                current.append(word)
            elif current:
                pairs.append((current.pop(), current := []))
            else:
                raise InputError(f"line {word.line}: a name is missing before '='.")
        return leading, pairs


def read_cards(text: str) -> list[Card]:
    """Cards in order. A deck's title comes as a card too, since a model file has none."""
    cards: list[Card] = []
    joined = False
    for number, raw in enumerate(text.split("\n"), 1):
        if raw.lstrip().startswith(("*", "#")):
            continue
        line = " ".join(_COMMENT.split(raw, maxsplit=1)[0].split())
        if not line:
            continue
        if not (cards and (joined or line.startswith("+"))):
            cards.append(Card())
        joined = line.endswith("\\")  # HSPICE's other way to continue a line
        rest = line.rstrip("\\").removeprefix("+").strip()
        cards[-1].parts.append(Word(rest if rest or cards[-1].parts else line, number))
    return cards
