"""Which rows of a file are its titles, its header and its data."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import zip_longest

from modalspice.base.cells import COMMENT, Row, count_numbers, is_number
from modalspice.base.headings import Heading, unit_of_cell
from modalspice.base.units import is_unit
from modalspice.models.account import assume
from modalspice.models.errors import InputError

_RULE = re.compile(r"[-–—=_*+:\s]*")  # a line under the names, or a row of units that has none
_AXIS = re.compile(r"(?i)time|freq|hz\b|posit|dist|^\W*([tfxz]|x-axis|sec\w*)(?![a-z])")
_NAMED_AXIS = re.compile(r"(?i)time|freq|[tfxz]$")
_FEWEST_ROWS = 3  # fewer rows of numbers above the first header are part of a title

Titles = list[list[str]]


def _uncommented(cells: list[str], separator: str) -> list[str]:
    """Some programs write the header as a comment."""
    if not COMMENT.match(cells[0]) or (cells[0] == "#" and separator != " "):
        return cells
    first = cells[0].lstrip("!#%/ ")
    return [first, *cells[1:]] if first or separator != " " else cells[1:]


def _is_header(cells: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell]
    if len(filled) < width or _RULE.fullmatch("".join(cells)):
        return False
    if COMMENT.match(cells[0]) and not any(map(_AXIS.search, cells)):
        return cells[0] != "#" and all(is_unit(unit_of_cell(c.lstrip("!#% "))) for c in filled)
    # A channel or a part may be named by a number, but a setting has only one name.
    return not count_numbers(cells) or (
        bool(re.fullmatch(r"(?i)(time|freq\w*|x-axis)\W*(\w+\W*)?", cells[0]))
        and all(re.fullmatch(r"\d+|[\d.]+[a-zA-Z]+", c) for c in filter(is_number, cells))
        and not cells[0].endswith((":", "="))
    )


def _is_data(cells: list[str], width: int, labelled: bool = False) -> bool:
    """A setting such as "Offset,0,0" has numbers too, but starts with its name."""
    first = next(filter(None, cells), "")
    fits = not COMMENT.match(first) if labelled else is_number(first)
    return fits and count_numbers(cells) >= width


def _are_units(cells: list[str], above: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    known = sum(is_unit(unit_of_cell(cell)) for cell in filled)
    names = sum(map(bool, above))
    if names < max(len(filled), 2) - (not above[0]) or count_numbers(above[:1]):
        return False
    if any(is_number(cell) and not re.fullmatch(r"\d|\d{8,}", cell) for cell in above):
        return False
    bracketed = all(cell[0] in "([" for cell in filled)
    on_axis = any(map(_AXIS.search, above)) and not any(map(_NAMED_AXIS.match, cells))
    return bracketed or 2 * known > len(filled) or (known > 0 and on_axis)


def _first_data(rows: list[Row], width: int) -> int:
    for labelled in (False, True):
        data = [k for k, (_, cells) in enumerate(rows) if _is_data(cells, width, labelled)]
        if data:
            break
    else:
        raise InputError(f"no row has {width} numbers. Save it as CSV, one row for each sample.")
    if not any(_is_header(cells, width) for _, cells in rows[: data[0]]):
        for early, k in enumerate(data[1:_FEWEST_ROWS], 1):
            if any(_is_header(cells, width) for _, cells in rows[data[early - 1] : k]):
                return k
    return data[0]


def layout_of(rows: list[Row], separator: str, width: int) -> tuple[Titles, list[Heading], int]:
    """Return the titles, the headings if any, and the index of the first row below them.

    The header is the last row of names, or of names and units, above `width` numbers.
    """
    start = _first_data(rows, width)
    above = [(k, cells) for k, (_, cells) in enumerate(rows[:start])]
    above = [(k, cells) for k, cells in above if not _RULE.fullmatch("".join(cells))]
    headers = [n for n, (_, cells) in enumerate(above) if _is_header(cells, width)]
    if not headers:
        first = next(k for k, (_, cells) in enumerate(rows) if _is_data(cells, width, True))
        return [cells for _, cells in rows[:first]], [], first
    at = end = headers[-1]
    plain = [_uncommented(cells, separator) or [""] for _, cells in above]
    if at and _are_units(plain[at], plain[at - 1]):
        at -= 1
    elif at + 1 < len(plain) and _has_only_units(plain[at + 1]):
        end += 1  # too few columns have a unit for that row to pass as a header
    units = plain[end] if end > at else []
    headings = [Heading.of(*cells) for cells in zip_longest(plain[at], units, fillvalue="")]
    return plain[:at], headings, above[end][0] + 1


def _has_only_units(cells: list[str]) -> bool:
    return all(is_unit(unit_of_cell(cell)) or cell[0] in "([" for cell in filter(None, cells))


@dataclass
class Body:
    """Picks the rows of numbers from those below a header, which may come in several lots."""

    headings: list[Heading]
    _text: Row | None = field(default=None, init=False)

    def data(self, rows: Iterable[Row]) -> Iterator[Row]:
        names = [heading.text for heading in self.headings if heading.text]
        units = [heading.below for heading in self.headings if heading.below]
        for line, cells in rows:
            filled = [cell for cell in cells if cell]
            if _RULE.fullmatch("".join(cells)) or COMMENT.match(filled[0]) or filled == names:
                continue
            if any(map(is_number, cells)):
                self.require_one_table()
                yield line, cells
            elif units != [unit for unit in map(unit_of_cell, filled) if unit]:
                is_remark = len(filled) == 1 and filled[0].lower() not in ("nan", "inf")
                if not is_remark:
                    self._text = self._text or (line, filled)
                elif filled[0].upper() != "END":
                    assume(f"The line {filled[0][:40]!r} has no number, and was left out.")

    def require_one_table(self) -> None:
        """Refuse to go on past a row of words, which may give other names or units."""
        if self._text:
            line, cells = self._text
            raise InputError(
                f"line {line}: {', '.join(cells)[:60]!r} stands among the numbers. Keep one table "
                "in a file, and start a remark with #."
            )
