"""Reads an IBIS file into keywords, each with its lines. Numbers are read when they are needed."""

import difflib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from modalspice.base.text import read_text
from modalspice.formats.ibis.vocabulary import KEYWORDS, OWNERS, PROSE, plain
from modalspice.models.errors import InputError
from modalspice.models.words import listed

MOST_CHOICES = 30  # names that a message offers
CORNERS = ("typ", "min", "max")

_KEYWORD = re.compile(r"(\s*)\[([^\[\]]+)\](.*)")
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?)([a-zµμΩ]*)", re.I)
_POWERS = {"T": 12, "G": 9, "M": 6, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
_POWERS |= {"K": 3, "U": -6, "µ": -6, "μ": -6, "N": -9, "P": -12}
_LARGEST = 1e100  # an ideal diode's table reaches 1e40 A and more
_OF_A_COMPONENT = {plain(name) for name in KEYWORDS["component"]} - {"manufacturer"}
_OF_THE_FILE = {plain(name) for name in KEYWORDS["file"]}

Line = tuple[int, list[str]]


def number(word: str, line: int) -> float | None:
    """Read a number with a scale and any unit after it, as in 2.5mA or 50Ohm. NA is None."""
    if word.upper() == "NA":
        return None
    if not (found := _NUMBER.fullmatch(word)):
        raise InputError(f"line {line}: {word[:30]!r} is not a number. Correct it, or write NA.")
    suffix = found[2]
    power = _POWERS.get(suffix[:1], 0)
    if suffix.isupper() and suffix[:3] != "MEG" and suffix[0] in "MF" and len(suffix) > 1:
        # Nothing in a buffer is of megavolts or megaamperes, so these were put in capitals.
        power = -15 if suffix[0] == "F" else 6 if suffix[1] in "OΩ" else -3
    elif suffix[:3].lower() == "meg":
        power = 6
    if abs(value := float(found[1]) * 10.0**power) > _LARGEST:
        raise InputError(f"line {line}: {word[:30]} is too large. Correct it.")
    return value


def in_corner(words: list[str], corner: str, line: int) -> float | None:
    """Return that column of typ, min and max. NA or a missing one takes the typical value."""
    if len(words) > len(CORNERS):
        raise InputError(f"line {line}: there are {len(words)} values. Give typ, min and max.")
    values = {name: number(word, line) for name, word in zip(CORNERS, words, strict=False)}
    return values.get("typ") if values.get(corner) is None else values[corner]


@dataclass
class Keyword:
    """A [keyword] in lower case, the words after it, its lines, and the keywords that it owns."""

    name: str
    line: int
    words: list[str]
    lines: list[Line] = field(default_factory=list)
    inner: list["Keyword"] = field(default_factory=list)

    @property
    def title(self) -> str:
        return " ".join(self.words)

    def error(self, problem: str) -> InputError:
        return InputError(f"line {self.line}: {problem}")

    def all(self, name: str) -> list["Keyword"]:
        return [keyword for keyword in self.inner if keyword.name == name]

    def first(self, name: str) -> "Keyword | None":
        return next(iter(self.all(name)), None)

    def parameter(self, name: str) -> Line | None:
        """Return the words after a sub-parameter such as C_comp or R_fixture."""
        found = ((at, words[1:]) for at, words in self.lines if words[0].lower() == name)
        return next(found, None)

    def text(self, name: str) -> str:
        return "".join((self.parameter(name) or (0, []))[1][:1]).lower()

    def value(self, name: str, corner: str = "typ") -> float | None:
        found = self.parameter(name)
        return found and in_corner(found[1], corner, found[0])

    def own_value(self, corner: str = "typ") -> float | None:
        """Return the value that stands on the keyword's own line, or on the next."""
        rows = (words for _, words in self.lines if not words[0][0].isalpha())
        return in_corner(self.words or next(rows, []), corner, self.line)

    def named(self, kind: str, name: str) -> "Keyword | None":
        """Find what the file defines under a name, in its own letter case or else in any."""
        alike = [one for one in self.all(kind) if one.title.lower() == name.lower()]
        alike = [one for one in alike if one.title == name] or alike
        contents = [[words for k in (one, *one.inner) for _, words in k.lines] for one in alike]
        if any(content != contents[0] for content in contents):
            raise InputError(
                f"lines {alike[0].line} and {alike[-1].line} both define the {kind} {name[:40]}. "
                "Rename one."
            )
        return alike[0] if alike else None

    def table(self, corner: str) -> list[tuple[float, float]]:
        """Return the rows of a corner without those that are NA."""
        rows = []
        for at, words in self.lines:
            if words[0][0].isalpha():
                continue
            if len(words) != 4:
                raise InputError(
                    f"line {at}: a row of [{self.name}] has {len(words)} values, and needs 4: "
                    "the first, then typ, min and max. Is the table cut off?"
                )
            first, *values = (number(word, at) for word in words)
            if first is not None and (value := values[CORNERS.index(corner)]) is not None:
                rows.append((first, value))
        return rows


def _keywords(text: str) -> Iterator[Keyword]:
    comment, current, margin = "|", Keyword("", 0, []), 0
    for at, line in enumerate(text.split("\n"), 1):
        if changed := re.match(r"\s*\[comment[ _]char\]\s*(\S)_char", line, re.I):
            comment = changed[1]
            continue
        line = line.partition(comment)[0]
        found = _KEYWORD.match(line)
        if found and not (current.name in PROSE and len(found[1]) > margin + 1):
            margin = len(found[1])
            yield (current := Keyword(plain(found[2]), at, found[3].replace("=", " ").split()))
        elif words := line.replace("=", " ").split():
            current.lines.append((at, words))


def parse(text: str) -> Keyword:
    """Return a file as a keyword that owns its header, components, models and package models."""
    whole = Keyword("file", 1, [])
    owner, component, last = whole, None, whole
    for last in _keywords(text):
        if last.name in OWNERS:
            whole.inner.append(owner := last)
            component = last if last.name == "component" else component
        elif last.name in _OF_A_COMPONENT and component:  # also after a [Model Selector]
            component.inner.append(last)
        else:
            (whole if last.name in _OF_THE_FILE else owner).inner.append(last)
        if last.name == "end":
            return whole
    if not (whole.all("model") or whole.all("define package model")):
        return whole
    raise InputError(
        f"the file stops in [{last.name}] of line {last.line}, without [End]. It seems cut off: "
        "get it again, or add [End] if it is whole."
    )


def read_ibis(path: Path) -> Keyword:
    if not (whole := parse(read_text(path))).all("model"):
        raise InputError("there is no [Model]. Is this an IBIS file, and is it whole?")
    return whole


def nearest(name: str, known: list[str]) -> str:
    """Return a question that names the likeliest of the known names, or nothing."""
    near = difflib.get_close_matches(name.upper(), [each.upper() for each in known], 1)
    return "".join([f" Did you mean {k}?" for k in known if [k.upper()] == near][:1])


def not_found(what: str, name: str, known: list[str]) -> InputError:
    return InputError(
        f"there is no {what} {name[:40]!r}.{nearest(name, known)} The file has "
        f"{listed(known, MOST_CHOICES) or 'none'}."
    )
