"""A table of millions of rows. Its first lines tell its layout, and the rest streams past."""

import contextlib
import io
import itertools
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from modalspice.base.cells import Line, Row, numbered_lines, rows_of
from modalspice.base.table import Table
from modalspice.base.table_layout import Body
from modalspice.base.text import line_count, text_pieces
from modalspice.base.units import converted
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError, about

MAX_BYTES = 2**32
MAX_ROWS = 20_000_000
MAX_VALUES = 100_000_000  # 800 MB: that many rows of four channels and their time

_FIRST_LINES = 800  # twice as many as any instrument has above its data


@dataclass(frozen=True)
class Column:
    """The `name` of what a column holds, its `unit` if it has one, and that which is `expected`."""

    index: int
    name: str
    unit: str
    expected: str


def first_lines(path: Path) -> list[Line]:
    with contextlib.closing(text_pieces(path, MAX_BYTES)) as pieces:
        text = "".join(itertools.islice(pieces, 2))
    if not text.strip():
        raise InputError(f"{path}: the file is empty. Was it saved?")
    return numbered_lines("\n".join(text.split("\n", _FIRST_LINES)[:_FIRST_LINES]))


def _require_within(rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(
            f"there are {rows:,} rows, and the limit is {MAX_ROWS:,}. Save a shorter record."
        )
    if rows * columns > MAX_VALUES:
        raise InputError(
            f"{rows:,} rows of {columns} columns are more than the limit of {MAX_VALUES:,} "
            "values. Choose fewer with --probe."
        )


def _pieces_after(path: Path, line: int) -> Iterator[tuple[int, str]]:
    """Yield the text below a line, each piece with the number of its first line."""
    first = 1
    for piece in text_pieces(path, MAX_BYTES):
        count, skipped = piece.count("\n"), max(line + 1 - first, 0)
        if skipped <= count:
            yield first + skipped, piece.split("\n", skipped)[-1]
        first += count


def _plain_numbers(table: Table, piece: str, indices: list[int]) -> Real | None:
    """Return the numbers of a piece whose rows are all like the table's last, and else None."""
    width, spaced = len(table.rows[-1][1]), table.separator == " "
    if table.mark == ",":
        if "." in piece or table.separator == ",":
            return None
        piece = piece.replace(",", ".")
    try:
        block = np.loadtxt(
            io.StringIO(piece),
            delimiter=None if spaced else table.separator,
            usecols=None if spaced else indices,
            comments=None,
            quotechar='"',
            ndmin=2,
        )
    except ValueError:
        return None
    if spaced:
        alike = block.shape[1] == width > max(indices)
    else:
        alike = piece.count(table.separator) == len(block) * (width - 1)
    if not alike or any(mark in piece for mark in "#!%"):
        return None
    block = block[:, indices] if spaced else block
    return block if np.isfinite(block).all() else None


def _any_numbers(table: Table, rows: list[Row], columns: Sequence[Column]) -> Real:
    """Read rows cell by cell. An empty cell gives NaN."""
    block = np.full((len(rows), len(columns)), np.nan)
    for line, cells in rows:
        if any(cells[len(table.headings) :]):
            raise InputError(f"line {line} has more cells than the header. Correct it.")
    for k, column in enumerate(columns):
        given = [n for n, cell in enumerate(table.with_rows(rows).cells(column.index)) if cell]
        filled = table.with_rows([rows[n] for n in given])
        block[given, k] = filled.column(column.index, column.expected, column.unit)
    return block


def _require_still_empty(table: Table, indices: list[int], piece: str, first: int) -> None:
    """Columns that were left out for their empty first rows must have no number further down."""
    separator = re.escape(table.separator)
    for index in indices:
        cells_before = rf"(?:[^{separator}\n]*{separator}){{{index}}}"
        if found := re.search(rf'(?m)^(?![#!%]){cells_before}[ "+-]*\d', piece):
            line = first + piece.count("\n", 0, found.start())
            raise InputError(
                f"{table.label(index)}, is empty down to line {line}. Remove the rows above that, "
                "or the column."
            )


def _blocks(path: Path, table: Table, columns: Sequence[Column]) -> Iterator[Real]:
    yield _any_numbers(table, table.rows, columns)
    body, indices = Body(table.headings), [column.index for column in columns]
    empty = [k for k, heading in enumerate(table.headings) if heading.text and table.is_empty(k)]
    for first, piece in _pieces_after(path, table.rows[-1][0]):
        if not piece.strip():
            continue
        _require_still_empty(table, empty, piece, first)
        block = _plain_numbers(table, piece, indices)
        if block is None:
            rows, _ = rows_of(numbered_lines(piece, first), table.separator)
            yield _any_numbers(table, list(body.data(rows)), columns)
            continue
        body.require_one_table()
        for k, column in enumerate(columns):
            with about(table.label(column.index)):
                block[:, k] = converted(block[:, k], column.unit, column.expected)
        yield block


def read_columns(path: Path, table: Table, columns: Sequence[Column]) -> Real:
    """Return (rows, columns) of a whole file, whose first lines made `table`."""
    _require_within(line_count(path, MAX_BYTES) - table.rows[0][0] + 1, len(columns))
    numbers = array("d")  # which grows in place
    for block in _blocks(path, table, columns):
        numbers.frombytes(block.tobytes())
        _require_within(len(numbers) // len(columns), len(columns))
    return np.frombuffer(numbers).reshape(-1, len(columns))
