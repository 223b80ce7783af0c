"""The SPICE lexer splits text into cards, and a card into words and assignments."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from modalspice.formats.spice.numbers import number_at
from modalspice.models.errors import InputError, warn

_MISREAD_UNIT = re.compile(r"[\d.](cm|in|ft|feet|met)|e[+-]?\d+f", re.IGNORECASE)
# A $ also starts PSpice's names of nodes, its mark of encrypted text, and a variable in a path.
_COMMENT = re.compile(
    r"(?:^|(?<=\s))(?:\$(?![NGD]_\w|CDNENC|[{(]\w+[})][/\\])|//)|;", re.IGNORECASE
)
_BRACED = r"\{[^{}]*+\}"
for _ in range(4):
    _BRACED = rf"\{{(?:[^{{}}]++|{_BRACED})*+\}}"
_QUOTED = rf"""'[^']*'|"[^"]*"|{_BRACED}"""
_WORD = re.compile(rf"{_QUOTED}|=|[^\s,()=]+")
_KEY = re.compile(rf"{_QUOTED}|(?<![^\s,():])([a-z_]\w*+(?:\([\w\s,]*+\))?)\s*+=(?!=)", re.I)
_NESTING = re.compile(rf"{_QUOTED}|[(), ]")


class Unsupported(InputError):
    """A card that ngspice may run, but that the native solver cannot."""


class Word(NamedTuple):
    """A piece of a file's text, with the number of its line."""

    text: str
    line: int

    def error(self, message: str) -> InputError:
        return InputError(f"line {self.line}: {message}")

    def is_number(self) -> bool:
        return self._value() is not None

    def _value(self) -> float | None:
        plain = self.text.strip("'\"{} ").lower()
        found = not re.search(r"[\d.]e(?![+-]?\d)", plain) and number_at(plain, rare="xa")
        return found[0] if found and re.fullmatch("[a-zω/]*", plain[found[1] :]) else None

    def number(self) -> float:
        """Return the value as HSPICE reads it. Letters after the suffix are a unit."""
        if (value := self._value()) is None or not abs(value) < 1e300:
            raise self.error(
                f"{self.text[:40]!r} is not a finite number. Write the value out, as in 3.12e-7 or "
                "312n."
            )
        if _MISREAD_UNIT.search(self.text):
            warn(
                f"line {self.line}: by SPICE's suffixes {self.text[:40]} is {value:g}. "
                "If that is not meant, write it without the unit."
            )
        return value


def refuse_decimal_commas(lines: list[Word]) -> None:
    """Refuse a number such as `3,04e-7`, which would silently be read as two."""
    if any(re.search(r"\d\.|\.\d", line.text) for line in lines):
        return
    for line in lines:
        if found := re.search(r"(?<![\w+-])[+-]?\d+,\d+[a-zA-Z][+-]?\d*", line.text):
            raise line.error(
                f"{found[0]!r} may be one number or two. Use a decimal point, "
                "or put a space after the comma."
            )


class Card:
    """One statement. Its `parts` are its physical lines, less comments and the `+`.

    Most cards are one line, and a library has many, so their parts are only made on demand.
    """

    __slots__ = ("_parts", "line", "text")

    def __init__(self, text: str, line: int, parts: list[Word] | None = None) -> None:
        self.text, self.line, self._parts = text, line, parts

    @classmethod
    def of(cls, parts: list[Word]) -> "Card":
        return cls(" ".join([part.text for part in parts]), parts[0].line, parts)

    @property
    def parts(self) -> list[Word]:
        return self._parts or [Word(self.text, self.line)]

    @property
    def keyword(self) -> str:
        return self.text.partition(" ")[0].lower()

    def error(self, message: str) -> InputError:
        return self.parts[0].error(message)

    def split(self) -> tuple[list[Word], list[tuple[Word, list[Word]]]]:
        """Return the words before any `key=`, and each key with all the words up to the next."""
        leading: list[Word] = []
        pairs: list[tuple[Word, list[Word]]] = []
        current = leading
        lines = ((re.sub(r"[][]", " ", text), line) for text, line in self.parts)
        for word in (Word(found, line) for text, line in lines for found in _WORD.findall(text)):
            if word.text != "=":
                current.append(word)
            elif current:
                pairs.append((current.pop(), current := []))
            else:
                raise word.error("a name is missing before '='.")
        return leading, pairs


def read_cards(text: str) -> list[Card]:
    """Split text into cards. A deck's title comes as a card too, since a model file has none."""
    cards: list[Card] = []
    continued: dict[int, list[Word]] = {}
    joined = False
    for number, line in enumerate(text.split("\n"), 1):
        if ";" in line or "$" in line or "//" in line:
            line = _COMMENT.split(line, maxsplit=1)[0]
        line = " ".join(line.split())
        if not line or line[0] in "*#":
            continue
        goes_on = cards and (joined or line[0] == "+")
        joined = line[-1] == "\\"  # HSPICE's other way to continue a line
        rest = line.rstrip("\\").removeprefix("+").strip() if joined or line[0] == "+" else line
        if goes_on:
            continued.setdefault(len(cards) - 1, cards[-1].parts).append(Word(rest, number))
        else:
            cards.append(Card(rest or line, number))
    for k, parts in continued.items():
        cards[k] = Card.of(parts)
    return cards


def comment_of(line: str) -> str:
    """Return the comment at the end of a line, without its mark."""
    return "".join(_COMMENT.split(line, maxsplit=1)[1:]).strip()


def words(text: str) -> list[str]:
    """Split a card into words. Quotes and braces hold one together, and dq[0] is one name."""
    return [word for word in _WORD.findall(text) if word != "="]


def assignments(text: str) -> tuple[str, list[tuple[str, str]]]:
    """Return the text before any `key =`, and each lower-case key with the text up to the next."""
    keys = [found for found in _KEY.finditer(text) if found[1]]
    ends = [*(found.start() for found in keys), len(text)]
    pairs = zip(keys, ends[1:], strict=True)
    return text[: ends[0]], [(k[1].lower(), text[k.end() : end].strip(" ,")) for k, end in pairs]


def fields(text: str) -> tuple[list[str], list[tuple[str, str]]]:
    """Return the plain words, and each key with its one value, where the two may alternate."""
    head, pairs = assignments(text)
    plain, values = words(head), []
    for key, rest in pairs:
        value, after = first_value(rest)
        values.append((key, value))
        plain += words(after)
    return plain, values


def words_and_keys(text: str) -> tuple[list[str], dict[str, str]]:
    """Return a card's `fields`, and refuse a key that is there twice or has no value."""
    (plain, values), keys = fields(text), {}
    for key, value in values:
        if key in keys:
            raise InputError(f"{key} is given twice. Keep one.")
        if not value:
            raise InputError(f"{key} has no value. Give one.")
        keys[key] = value
    return plain, keys


def call_fields(text: str) -> tuple[list[str], list[tuple[str, str]]]:
    """Return the plain words of an X or `.subckt` card, and its parameters' whole expressions."""
    head, pairs = assignments(text)
    return words(re.sub(r"(?i)\bparams?\s*:", " ", head)), pairs


def first_value(text: str) -> tuple[str, str]:
    """Split what follows a `key=` into its value and the rest."""
    depth = 0
    for found in _NESTING.finditer(text):
        depth += (found[0] == "(") - (found[0] == ")")
        if depth < 0 or (depth == 0 and found[0] in " ,"):
            return text[: found.start()], text[found.start() :]
    return text, ""


def pin_list(pins: Sequence[str]) -> str:
    """Return pins for a message, with only the ends of a long list."""
    return " ".join(pins if len(pins) < 12 else (*pins[:2], "…", *pins[-2:]))
