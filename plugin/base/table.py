"""A table of numbers, as a spreadsheet or an instrument saves it."""

import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

import numpy as np

from modalspice.base.cells import Row, decimal_mark, is_number, number_in, numbered_lines, rows_of
from modalspice.base.headings import Heading
from modalspice.base.table_layout import Body, Titles, layout_of
from modalspice.base.text import read_text
from modalspice.base.units import ANGLE, LEVEL, RATIO, conversion, converted
from modalspice.models.account import assume
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError, about

MAX_ROWS = 100_001
MAX_COLUMNS = 20_000  # four full matrices of 64 conductors have 16,384

_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3}
_PREFIXES |= {"K": 1e3, "meg": 1e6, "Meg": 1e6, "MEG": 1e6, "G": 1e9}
_TITLED = re.compile(r"(?i)\b(?:in |units?\b[ :=]*)([^\d\s]+(?:[ ,]+[^\d\s]{1,5}(?=[ ,]|$))*)")
_TITLE_CELLS = 40
_OF_SCOPES = ("s", "V", "A")  # whose channels have each their own scale, and any name
_LOW_TOP = 1e4  # a sweep that ends below this is more likely in MHz than in Hz

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Table:
    """Rows of cells with their line numbers, below their `headings` and any `titles`.

    `headings` has one for each column, which is blank if the file has no header.
    """

    titles: Titles
    headings: list[Heading]
    rows: list[Row]
    separator: str
    mark: str

    @property
    def has_header(self) -> bool:
        return any(map(str, self.headings))

    def cells(self, index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    def with_rows(self, rows: list[Row]) -> "Table":
        return replace(self, rows=rows)

    def setting(self, pattern: str) -> list[str]:
        """Return the cells of the last title that starts with this name, as in "Points,1000"."""
        for cells in reversed(self.titles):
            name, *value = re.split(r"\s*[:=]\s*", cells[0], maxsplit=1)
            if re.fullmatch(pattern, name, re.IGNORECASE):
                return [name, *filter(None, value), *cells[1:]]
        return []

    def label(self, index: int) -> str:
        """Name a column for a message."""
        return f"column {index + 1}" + (f", {h!r}" if (h := str(self.headings[index])) else "")

    def is_empty(self, index: int) -> bool:
        return not "".join(self.cells(index)).strip("-–—")

    def is_index(self, index: int) -> bool:
        """Return whether a column is a running number, by its heading and by its cells."""
        cells = [cell.removesuffix(".0") for cell in self.cells(index)]
        if not (self.headings[index].may_be_index and all(map(str.isdecimal, cells))):
            return False
        return all(float(a) < float(b) for a, b in pairwise(cells))

    def is_spare(self, index: int) -> bool:
        """Return whether a column is known to be of no use, and account for leaving it out."""
        heading = self.headings[index]
        if self.is_empty(index):
            assume(f"The column {str(heading)!r} is empty." if heading.text else "")
        elif heading.is_remark or self.is_index(index):
            self.leave_out(index)
        else:
            return False
        return True

    def leave_out(self, *indices: int, why: str = "") -> None:
        names = ", ".join(repr(str(self.headings[k]) or k + 1) for k in indices)
        subject = f"columns {names} are" if indices[1:] else f"column {names} is"
        assume(f"The {subject} not used{why and ': '}{why}." if indices else "")

    def unknown(
        self, index: int, advice: str, identify: Callable[[Heading], object] = lambda _: None
    ) -> InputError:
        """Refuse a column, or only its unit if `identify` knows the name without that."""
        heading = self.headings[index]
        if not str(heading):
            return InputError(f"column {index + 1} has no name. {advice}")
        found = re.fullmatch(r"(.+?)\s*(?:[(\[]([^()\[\]]+)[)\]]|[_/]([^_/]+))", heading.text)
        if found and not heading.split()[1] and identify(Heading(found[1])):
            unit = (found[2] or found[3])[:30]
            return InputError(f"{self.label(index)}: the unit {unit!r} is unknown here. {advice}")
        return InputError(f"{self.label(index)}, is not known. {advice}")

    def columns(self, identify: Callable[[Heading], Key | None], advice: str) -> dict[Key, int]:
        """Return the columns by what they hold. One that `identify` does not know is refused."""
        found: dict[Key, int] = {}
        for k, heading in enumerate(self.headings):
            key = None if self.is_empty(k) else identify(heading)
            if key is None and not self.is_spare(k):
                raise self.unknown(k, advice, identify)
            if key is not None and found.setdefault(key, k) != k:
                raise self.twins(found[key], k)
        return found

    def twins(self, first: int, second: int) -> InputError:
        names = " and ".join(repr(str(self.headings[k])) for k in (first, second))
        return InputError(
            f"a column is there twice: {names} both seem to hold one thing. Keep one."
        )

    def has_cell_units(self, index: int) -> bool:
        ends = (cell[-1] for cell in self.cells(index) if is_number(cell))
        return any(not (end.isdecimal() or end in ".,") for end in ends)

    def has_unit(self, index: int, expected: str) -> bool:
        """Return whether a column's heading or any of its cells has a unit."""
        return bool(self.headings[index].split(expected)[1]) or self.has_cell_units(index)

    def column(self, index: int, expected: str | None = None, unit: str | None = None) -> Real:
        """Return a column in the unit `expected`, or else its plain numbers.

        Cells may have units of their own. `unit` is that of the others, by default the heading's.
        """
        values, owns = np.empty(len(self.rows)), []
        for k, cell in enumerate(self.cells(index)):
            try:
                values[k], own = number_in(cell, self.mark)
            except InputError as error:
                raise InputError(f"line {self.rows[k][0]}, column {index + 1}: {error}") from None
            owns.append(own)
        if unit is None:
            unit = "" if expected is None else self.headings[index].split(expected)[1]
        expected, units = expected or "", np.array(owns)
        with about(self.label(index)):
            result = converted(values, unit, expected)
            if not (unit or any(owns)) and expected not in (RATIO, ANGLE):
                self._require_no_other_unit(expected)
        for own in filter(None, dict.fromkeys(owns)):
            at = units == own
            with about(f"line {self.rows[at.argmax()][0]}, column {index + 1}"):
                prefix = 1e6 if own == "M" and expected in ("Hz", "ohm") else _PREFIXES.get(own)
                if prefix and not conversion(own, expected):  # as in 4.7k
                    result[at] = converted(values[at] * prefix, unit, expected)
                else:
                    result[at] = converted(values[at], own, expected)
        if not np.isfinite(result).all():
            line = self.rows[np.isfinite(result).argmin()][0]
            raise InputError(f"line {line}, column {index + 1}: no such value is possible.")
        scaled = result != values
        result[scaled] = [float(f"{x:.15g}") for x in result[scaled]]  # 1.1 GHz is just 1.1e9 Hz
        return result

    def _require_no_other_unit(self, expected: str) -> None:
        """Refuse to take a column as SI below a title such as "all in mV", or beside "R (mΩ)"."""
        titles = [" ".join(cells[:_TITLE_CELLS]) for cells in self.titles]
        phrases = [phrase for title in titles for phrase in _TITLED.findall(title)]
        phrases += re.findall(r"[(\[]([^()\[\]]+)[)\]]", "".join(titles[-1:]))
        titled = [word for word in re.findall(r"[^\s,;.:()]+", " ".join(phrases)) if word != "in"]
        hints = {unit: f"a title above speaks of {unit}" for unit in titled}
        for heading in self.headings[:_TITLE_CELLS] if expected not in _OF_SCOPES else ():
            unit = heading.split(expected)[1]
            if expected == LEVEL or not unit.lower().startswith("db"):  # dB is for magnitudes
                hints.setdefault(unit, f"{str(heading)!r} is in {unit}")
        for unit, hint in hints.items():
            convert = conversion(unit, expected)
            is_current = unit in titled and re.fullmatch("(?i)db[uμm]?a", unit)
            if (is_current and expected == LEVEL) or (convert and convert(np.ones(1)) != 1):
                raise InputError(
                    f"it has no unit, but {hint}. Put the unit in its heading, as in ({unit}) or "
                    f"({expected})."
                )

    def hertz(self, index: int, low: bool = False) -> Real:
        """Return a column of frequencies. Unless they may be `low`, such ones need their unit."""
        hertz = self.column(index, "Hz")
        if not self.has_unit(index, "Hz"):
            if hertz.max() <= _LOW_TOP and not low:
                raise InputError(
                    f"the frequencies end at {hertz.max():g}, and have no unit. Head the column "
                    "as in frequency (MHz) or frequency (Hz)."
                )
            assume("The table's frequencies have no unit, and were read as hertz.")
        return hertz


def table_of(rows: list[Row], separator: str, width: int) -> Table:
    """Make a table of the rows that have `width` columns of numbers or more, below any titles."""
    titles, headings, first = layout_of(rows, separator, width)
    data = list(Body(headings).data(rows[first:]))
    if not data:
        raise InputError("there are no rows below the names. Is the file cut off?")
    count = max(len(headings), *(len(cells) for _, cells in data))
    if count > MAX_COLUMNS:
        raise InputError(f"there are {count:,} columns, and the limit is {MAX_COLUMNS:,}.")
    headings += [Heading("")] * (count - len(headings))
    return Table(titles, headings, data, separator, decimal_mark(data, separator))


def read_table(path: Path, width: int) -> Table:
    lines = numbered_lines(read_text(path))
    if len(lines) > MAX_ROWS:
        raise InputError(f"there are {len(lines):,} rows, and the limit is {MAX_ROWS:,}.")
    return table_of(*rows_of(lines), width)
