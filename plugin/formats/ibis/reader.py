"""Reads an IBIS file into keywords, each with its lines. Numbers are read when they are needed."""

import difflib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from modalspice.base.text import read_text
from modalspice.models.errors import InputError, warn

CORNERS = ("typ", "min", "max")

_KEYWORD = re.compile(r"\s*\[([^\[\]]+)\](.*)")
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?)([a-zµμΩ]*)", re.I)
_POWERS = {"T": 12, "G": 9, "M": 6, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
_POWERS |= {"K": 3, "U": -6, "µ": -6, "μ": -6, "N": -9, "P": -12}
_OWNERS = ("component", "model", "submodel", "model selector")
_ENDS_AN_OWNER = ("define package model", "external circuit", "test data", "test load", "end")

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
    if not math.isfinite(value := float(found[1]) * 10.0**power) or abs(value) > 1e15:
        raise InputError(f"line {line}: {word[:30]} is too large. Correct it.")
    return value


def in_corner(words: list[str], corner: str, line: int) -> float | None:
    """Return that column of typ, min and max. NA or a missing one takes the typical value."""
    typical, *others = [number(word, line) for word in words[:3]] + [None] * 3
    chosen = [typical, *others][CORNERS.index(corner)]
    return typical if chosen is None else chosen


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

    def named(self, kind: str, name: str) -> "Keyword | None":
        """Find what the file defines under a name, in its own letter case or else in any."""
        alike = [one for one in self.all(kind) if one.title.lower() == name.lower()]
        return next((one for one in alike if one.title == name), alike[0] if alike else None)

    def table(self, corner: str) -> list[tuple[float, float]]:
        """Return the rows of a corner, or the typical ones if it has none. NA rows are left out."""
        rows = []
        for at, words in self.lines:
            if not words[0][0].isalpha():
                if len(words) != 4:
                    raise InputError(
                        f"line {at}: a row of [{self.name}] has {len(words)} values, and needs 4: "
                        "the first, then typ, min and max. Is the table cut off?"
                    )
                rows.append([number(word, at) for word in words])
        for column in (1 + CORNERS.index(corner), 1):
            found = [
                (x, y)
                for row in rows
                if (x := row[0]) is not None and (y := row[column]) is not None
            ]
            if len({x for x, _ in found}) > 1:
                return sorted(dict(found).items())
        raise InputError(f"line {self.line}: [{self.name}] has under two rows. Is it cut off?")


def _keywords(text: str) -> Iterator[Keyword]:
    comment, current = "|", Keyword("", 0, [])
    for at, line in enumerate(text.split("\n"), 1):
        if changed := re.match(r"\s*\[comment[ _]char\]\s*(\S)_char", line, re.I):
            comment = changed[1]
            continue
        line = line.partition(comment)[0]
        if found := _KEYWORD.match(line):
            name = " ".join(found[1].lower().replace("_", " ").split())
            yield (current := Keyword(name, at, found[2].split()))
        elif words := line.replace("=", " ").split():
            current.lines.append((at, words))


def read_ibis(path: Path) -> Keyword:
    """Return the file as a keyword that owns its components, models, submodels and selectors."""
    whole = Keyword("file", 1, [])
    owner, last = whole, whole
    for last in _keywords(read_text(path)):
        if last.name in _OWNERS + _ENDS_AN_OWNER:
            whole.inner.append(owner := last)
        else:
            owner.inner.append(last)
        if last.name == "end":
            break
    if not whole.all("model"):
        raise InputError("there is no [Model]. Is this an IBIS file, and is it whole?")
    if last.name != "end":
        raise InputError(
            f"the file stops in [{last.name}] of line {last.line}, without [End]. It seems cut "
            "off: get it again, or add [End] if it is whole."
        )
    return whole


def _unknown(what: str, name: str, known: list[str]) -> InputError:
    near = difflib.get_close_matches(name.upper(), [each.upper() for each in known], 1)
    hint = "".join(f" Did you mean {k}?" for k in known if [k.upper()] == near)
    listed = ", ".join(known[:30]) + ", …" * (len(known) > 30)
    return InputError(f"there is no {what} {name[:40]!r}.{hint} The file has {listed or 'none'}.")


def find_model(file: Keyword, name: str | None) -> Keyword:
    """Find a [Model] by its name, or by that of a [Model Selector], whose first is the default."""
    models = file.all("model")
    names = [keyword.title for keyword in (*models, *file.all("model selector"))]
    if name is None and len(models) > 1:
        listed = ", ".join(names[:30]) + ", …" * (len(names) > 30)
        raise InputError(f"the file has several models. Pick one with --model: {listed}.")
    if name is None:
        return models[0]
    if (selector := file.named("model selector", name)) and not file.named("model", name):
        if not selector.lines:
            raise InputError(f"line {selector.line}: [Model Selector] {name} lists no model.")
        name = selector.lines[0][1][0]
    if not (model := file.named("model", name)):
        raise _unknown("model", name, names)
    return model


def find_component(file: Keyword, name: str | None) -> Keyword:
    components = file.all("component")
    if name is None and len(components) > 1:
        warn(f"the file has {len(components)} components. {components[0].title} is taken.")
    if not (found := file.named("component", name) if name else file.first("component")):
        raise _unknown("component", name or "", [component.title for component in components])
    return found


def pin_row(component: Keyword, table: str, pin: str, column: int = 0) -> Line | None:
    """Return the row of [Pin] or [Diff Pin] that has this pin in a column."""
    rows = (row for keyword in component.all(table) for row in keyword.lines)
    return next((row for row in rows if "".join(row[1][column:][:1]).lower() == pin.lower()), None)


def find_pin(component: Keyword, pin: str) -> Line:
    """Return a [Pin] row, by the pin's name or else by its signal's."""
    row = pin_row(component, "pin", pin) or pin_row(component, "pin", pin, 1)
    if not row:
        raise _unknown("pin", pin, [words[0] for k in component.all("pin") for _, words in k.lines])
    if len(row[1]) < 3 or row[1][2].upper() in ("POWER", "GND", "NC"):
        raise InputError(f"line {row[0]}: pin {pin} has no buffer. Pick a signal's pin.")
    return row
