"""A [Define Package Model]: each pin's sections, or matrices that couple the pins."""

import contextlib
import re
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

import numpy as np

from modalspice.base.text import files_beside, read_text
from modalspice.formats.ibis.reader import Keyword, number, parse
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError, about
from modalspice.models.ibis.package import Section, Stub

_MATRICES = ("resistance matrix", "inductance matrix", "capacitance matrix")
_MARKS = ("len", "fork", "endfork", "/")
_DEEPEST_FORK = 20

Entry = tuple[int, int, str, int]
"""A matrix's row and column, the word that stands there, and its line."""


def find_package_model(file: Keyword, path: Path, name: str) -> tuple[Keyword, Path] | None:
    """Look in the IBIS file, and then in the .pkg files beside it. Return it with its file."""
    if found := file.named("define package model", name):
        return found, path
    title = r"\s+".join(map(re.escape, name.split()))
    defines = re.compile(rf"\[define[ _]package[ _]model\]\s*{title}(?![\w.-])", re.I)
    likely = name.lower(), path.stem.lower()
    for other in sorted(files_beside(path, ".pkg"), key=lambda k: k.stem.lower() not in likely):
        text = ""
        with contextlib.suppress(InputError):  # installers have the same ending
            text = read_text(other)
        with about(other.name):
            if defines.search(text) and (found := parse(text).named("define package model", name)):
                return found, other
    return None


def _section(words: list[str], line: int) -> Section:
    """Read `Len 1.2 L 2n C 0.5p R 0.05`, whose values are per length unless that is 0."""
    keys = [word.lower() for word in words[::2]]
    if len(words) % 2 or len(set(keys)) < len(keys) or not set(keys) <= {"len", "r", "l", "c"}:
        raise InputError(
            f"line {line}: write a section as Len=1.2 L=2n C=0.5p R=0.05, and end it with a slash."
        )
    values = {key: number(word, line) or 0.0 for key, word in zip(keys, words[1::2], strict=True)}
    if min(values.values()) < 0:
        raise InputError(f"line {line}: a section has a negative value. Correct it.")
    ohms, henries, farads = ((values["len"] or 1) * values.get(key, 0.0) for key in "rlc")
    return Section(ohms, henries, farads, distributed=values["len"] > 0)


def read_stubs(model: Keyword) -> dict[str, Stub]:
    """Return each pin of [Pin Numbers] with its sections, which are none if matrices follow."""
    keyword = model.first("pin numbers")
    if not keyword:
        raise model.error("the package model has no [Pin Numbers]. Add them.")
    words = (
        (word, at)
        for at, line in keyword.lines
        for word in " ".join(line).replace("/", " / ").split()
    )
    stubs: dict[str, list[Section | Stub]] = {}
    open_stubs: list[list[Section | Stub]] = []  # the pin's own, and then each open fork
    for word, at in words:
        if open_stubs and word.lower() == "len":
            inside = takewhile("/".__ne__, (other for other, _ in words))
            open_stubs[-1].append(_section([word, *inside], at))
        elif 0 < len(open_stubs) < _DEEPEST_FORK and word.lower() == "fork":
            open_stubs.append([])
        elif len(open_stubs) > 1 and word.lower() == "endfork":
            fork = tuple(open_stubs.pop())
            open_stubs[-1].append(fork)
        elif len(open_stubs) > 1 or word.lower() in _MARKS or word.lower() in stubs:
            raise InputError(
                f"line {at}: {word[:40]!r} does not belong here. List each pin once, with its "
                "sections after it, and close each Fork with Endfork."
            )
        else:
            open_stubs = [stubs.setdefault(word.lower(), [])]
    stated = model.first("number of pins")
    if len(open_stubs) > 1 or (stated and stated.own_value() != len(stubs)):
        raise keyword.error(
            f"[Pin Numbers] has {len(stubs)} pins, which must be the "
            "[Number Of Pins], and each Fork needs its Endfork. Is it cut off?"
        )
    return {pin: tuple(stub) for pin, stub in stubs.items()}


def _row_entries(
    row: Keyword, form: str, band: int | None, pins: dict[str, int]
) -> Iterator[Entry]:
    def index(pin: str, line: int) -> int:
        if pin.lower() not in pins:
            raise InputError(f"line {line}: {pin[:40]!r} is not in [Pin Numbers]. Correct it.")
        return pins[pin.lower()]

    words = [(word, at) for at, line in [(row.line, row.words), *row.lines] for word in line]
    (name, _), *words = words or [("", 0)]
    i, count = index(name, row.line), len(pins)
    if form == "sparse":
        if len(words) % 2:
            raise row.error("each entry of this row needs a pin and a value.")
        for (pin, at), (word, _) in zip(words[::2], words[1::2], strict=True):
            yield i, index(pin, at), word, at
        return
    # Only the upper half is given. A band may go on round the corner, to the first pins.
    lengths = [count - i] if band is None else [min(band + 1, count - i), band + 1]
    if len(words) not in lengths:
        raise row.error(
            f"this row has {len(words)} values, and needs {lengths[0]}, from the "
            "diagonal on. Is it cut off?"
        )
    yield from ((i, (i + k) % count, word, at) for k, (word, at) in enumerate(words))


def _entries(model: Keyword, pins: dict[str, int]) -> Iterator[tuple[int, Entry]]:
    """Yield each entry, after the index of its matrix."""
    matrix, form, band = -1, "", None
    for keyword in model.inner:
        if keyword.name in _MATRICES:
            matrix, band = _MATRICES.index(keyword.name), None
            form = re.sub("[ _]matrix$", "", keyword.title.lower())
        elif keyword.name == "bandwidth" and form == "banded":
            band = round(keyword.own_value() or 0)
        elif keyword.name == "row":
            if form not in ("full", "sparse") and band is None:
                raise keyword.error(
                    "this row must follow the keyword of a matrix with "
                    "Full_matrix, Sparse_matrix, or Banded_matrix and a [Bandwidth]."
                )
            yield from ((matrix, entry) for entry in _row_entries(keyword, form, band, pins))


def read_matrices(model: Keyword, pins: list[str], wanted: list[int]) -> tuple[Real, Real]:
    """Return the wanted rows of R, L and C, (3, wanted, pins), and their diagonals, (3, pins)."""
    places = {pin: k for k, pin in enumerate(wanted)}
    rows, diagonals = np.zeros((3, len(wanted), len(pins))), np.full((3, len(pins)), np.nan)
    for matrix, (i, j, word, line) in _entries(model, {pin: k for k, pin in enumerate(pins)}):
        if i == j:
            diagonals[matrix, i] = number(word, line) or 0.0
        for row, column in ((i, j), (j, i)):
            if row in places and (value := number(word, line)):
                if rows[matrix, places[row], column] not in (0, value):
                    raise InputError(
                        f"line {line}: this entry was given before, with another value."
                    )
                rows[matrix, places[row], column] = value
    for matrix, pin in np.argwhere(np.isnan(diagonals[1:, wanted])):
        raise model.error(
            f"the package model's [{_MATRICES[matrix + 1]}] has no row for pin "
            f"{pins[wanted[pin]].upper()}. Is it cut off?"
        )
    return rows, np.nan_to_num(diagonals)
