"""A table of numbers, as a spreadsheet or an instrument saves it."""

import csv
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from modalspice.base.quantities import quantity
from modalspice.base.text import read_text
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError, about

MAX_ROWS = 100_001

_NUMERIC = re.compile(r"([+-]?[.,]?\d[\d.,' ]*(?:e[+-]?\d+)?)\s*([a-zµμΩ/]*)", re.I)
_COMMENT = re.compile(r"!|#(?![A-Z/0]+[!?]?$)")  # but not a spreadsheet's #VALUE!
_RULE = re.compile(r"[-–—=\s]*")  # a line under the names, or a row of units that has none
_HERTZ = re.compile(r"(?<![a-z])[kmgt]?hz(?![a-z])", re.I)
_LENGTH = re.compile(r"[cmuμ]?m|in|inch|mil|ft")

Row = tuple[int, list[str]]


def _split(lines: list[tuple[int, str]], separator: str) -> list[Row]:
    def cells(line: str) -> list[str]:
        if separator == " ":
            return re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|\S+", line)
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return [line]

    return [(number, [cell.strip() for cell in cells(line)]) for number, line in lines]


def _numbers(cells: list[str]) -> int:
    return sum(bool(_NUMERIC.fullmatch(cell)) and cell[-1] != "," for cell in cells)


def _decimal_mark(texts: list[str], separator: str) -> str:
    """Return the decimal mark, from the first number that cannot be read two ways as 1.234 can."""
    for text in texts:
        marks = re.findall("[.,]", text)
        if len(set(marks)) == 1 and len(marks) > 1:
            return "," if marks[0] == "." else "."
        if marks and not re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", text):
            return marks[-1]
    usual = "," if separator == ";" else "."
    for text in texts:
        if ("." if usual == "," else ",") in text:
            raise InputError(f"{text} could be read two ways. Save without thousands separators.")
    return usual


@dataclass(frozen=True)
class Table:
    """Rows of cells with their line numbers, the header's cells if any, and the decimal `mark`."""

    headings: list[str]
    rows: list[Row]
    mark: str

    @property
    def names(self) -> list[str]:
        return [heading.lower() for heading in self.headings]

    def find(self, pattern: str) -> int | None:
        """Return the one column whose name has this pattern."""
        found = [k for k, name in enumerate(self.names) if re.search(pattern, name)]
        if len(found) > 1:
            twins = " and ".join(repr(self.names[k]) for k in found[:2])
            raise InputError(f"the columns {twins} seem to hold the same thing. Keep one.")
        return found[0] if found else None

    @property
    def filled(self) -> list[int]:
        """The columns that hold numbers."""
        return [k for k, cell in enumerate(self.rows[0][1]) if _NUMERIC.fullmatch(cell)]

    def has_units(self, index: int) -> bool:
        """Return whether any cell of a column has a unit of its own."""
        found = (_NUMERIC.fullmatch(cells[index]) for _, cells in self.rows if index < len(cells))
        return any(number[2] for number in found if number)

    def column(self, index: int, expected: str = "", unit: str = "") -> Real:
        """Return a column in the SI unit `expected`. `unit` is that of cells which have none."""
        thousands, values = ",' " if self.mark == "." else ".' ", []
        for line, cells in self.rows:
            cell = cells[index] if index < len(cells) else ""
            found = _NUMERIC.fullmatch(cell)
            digits = re.sub(
                rf"(?<=\d)[{thousands}](?=\d{{3}}(?!\d))", "", found[1] if found else ""
            )
            with about(f"line {line}, column {index + 1}"):
                if thousands[0] in digits and self.mark not in digits:
                    raise InputError(
                        f"{cell[:30]!r} has {thousands[0]!r}, but the file's decimal mark is "
                        f"{self.mark!r}. Use one mark throughout."
                    )
                if not found or re.search(f"[{thousands}]", digits.strip()):
                    raise InputError(f"{cell[:30]!r} is not a number. Correct it, or drop the row.")
                values.append(quantity(f"{digits.replace(',', '.')} {found[2] or unit}", expected))
        return np.array(values)

    def hertz(self, index: int) -> Real:
        """Return a column of frequencies, whose unit may stand in its name."""
        unit = _HERTZ.search(self.names[index]) if index < len(self.names) else None
        return self.column(index, "Hz", unit[0] if unit else "")


def read_table(path: Path, width: int) -> Table:
    """Read the rows that have `width` columns of numbers or more, below any titles."""
    text = unicodedata.normalize("NFKC", read_text(path))
    lines = [(k, line) for k, line in enumerate(text.split("\n"), 1) if line.strip()]
    if len(lines) > MAX_ROWS:
        raise InputError(f"there are {len(lines):,} rows, and the limit is {MAX_ROWS:,}.")

    def fit(separator: str) -> int:
        sample = _split(lines[:200], separator)
        return sum(_numbers(cells) >= width for _, cells in sample)

    separator = max("\t;| ,", key=fit)
    rows = _split(lines, separator)
    start = next((k for k, (_, cells) in enumerate(rows) if _numbers(cells) >= width), None)
    if start is None:
        raise InputError(f"no row has {width} numbers. Save it as CSV, one row for each sample.")
    headers = [
        k
        for k, (_, cells) in enumerate(rows[:start])
        if sum(map(bool, cells)) >= width
        and not (_numbers(cells) or _RULE.fullmatch("".join(cells)))
    ]
    names: list[str] = []
    if headers:
        # A row of units may stand below the names.
        first = headers[-1] - (headers[-1] - 1 in headers and _is_units(rows[headers[-1]][1]))
        above = [cells for _, cells in rows[first:start] if not _numbers(cells)]
        above = above[:1] + [cells for cells in above[1:] if _is_units(cells)]
        names = [" ".join(c[k] for c in above if k < len(c)) for k in range(len(above[0]))]
        start = headers[-1] + 1
    data = [row for row in rows[start:] if _numbers(row[1]) and not _COMMENT.match(row[1][0])]
    texts = [found[1].strip() for _, row in data for c in row if (found := _NUMERIC.fullmatch(c))]
    return Table(names, data, _decimal_mark(texts, separator))


def _is_units(cells: list[str]) -> bool:
    bare = [cell.strip("()[] ") for cell in cells]
    return any(_HERTZ.fullmatch(cell) or _LENGTH.fullmatch(cell) for cell in bare)
