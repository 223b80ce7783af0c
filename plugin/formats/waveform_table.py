"""Waveforms in a CSV file, as `simulate` writes them or an oscilloscope saves them."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

import numpy as np

from modalspice.base.cells import count_numbers, is_number, rows_of
from modalspice.base.csv_writer import csv_lines
from modalspice.base.headings import Heading
from modalspice.base.long_table import Column, first_lines, read_columns
from modalspice.base.quantities import NUMBER
from modalspice.base.table import Table
from modalspice.base.units import converted
from modalspice.formats.sample_times import true_times
from modalspice.formats.scope_layouts import Clock, clock_of, scope_table
from modalspice.formats.waveform_columns import (
    account_for_units,
    name_and_unit,
    probe_name,
    signal_column,
    signals_of,
    time_column,
    time_columns,
)
from modalspice.models.account import apart, assume
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError, about
from modalspice.models.words import counted, engineering

_LEAST_ROWS = 4
_OVER_RANGE = 1e30  # SCPI instruments write 9.9e37 for a sample that they could not take
_SAME_TIME = 0.01  # of a step
_NO_TIME = "name one column time, and the others after their signals."


@dataclass(frozen=True, eq=False)
class Record:
    """Waveforms (T, signals) at rising times, by name. `currents` were given in amperes."""

    names: tuple[str, ...]
    time: Real
    values: Real
    currents: tuple[str, ...] = ()

    def unit(self, name: str) -> str:
        return "A" if name.startswith("i(") or name in self.currents else "V"

    @classmethod
    def of(cls, names: tuple[str, ...], time: Real, values: Real) -> "Record":
        """Of points that share a time, keep the first."""
        kept = np.r_[True, np.diff(time) > 1e-14 * abs(time[-1])]
        return cls(names, time, values) if kept.all() else cls(names, time[kept], values[kept])


def is_waveform_table(path: Path) -> bool:
    """Return whether a file is a table and no deck. Either may end in .txt."""
    if path.suffix.lower() in (".txt", ".dat", ".data", ".prn"):
        with contextlib.suppress(InputError):
            lines = first_lines(path)
            if not any(re.match(r"\s*(\.[a-zA-Z]|\+\s)", line) for _, line in lines):
                rows, _ = rows_of(lines)
                return 2 * sum(2 * count_numbers(row) > len(row) for _, row in rows) > len(rows)
    return path.suffix.lower() in (".csv", ".tsv")


def holds_time(path: Path) -> bool:
    """Return whether a file is a table with a column of time, and not one over frequency."""
    with contextlib.suppress(InputError), apart():
        if is_waveform_table(path):
            table = scope_table(first_lines(path))
            return bool(time_columns(table)) and not any(h.is_frequency for h in table.headings)
    return False


def waveform_lines(record: Record) -> Iterator[str]:
    """Yield a record as a CSV file that `read_waveforms` reads back without loss."""
    columns = {"time": record.time}
    for name, values in zip(record.names, record.values.T, strict=True):
        is_plain = name_and_unit(Heading(name), True) == (name, "") and name not in columns
        unit = " (A)" if name in record.currents else "" if is_plain else " (SI)"
        columns[name + unit] = values
    return csv_lines(columns)


def _is_saved(table: Table) -> bool:
    """Return whether `waveform_lines` wrote this table, as its names and its digits show."""
    first, *names = [re.sub(r" \((SI|A)\)$", "", heading.text) for heading in table.headings]
    if table.titles or first != "time" or not all(n and n == probe_name(n) for n in names):
        return False
    try:
        return all(cell == repr(float(cell)) for _, cells in table.rows for cell in cells)
    except ValueError:
        return False


def _chosen(table: Table, signals: list[Column], probes: tuple[str, ...]) -> list[Column]:
    """Return the signals that `probes` name, with or without their units; or all."""
    known = {probe_name(table.headings[s.index].text): s for s in signals}
    known |= {probe_name(table.headings[s.index].split("V", "A")[0]): s for s in signals[::-1]}
    known |= {signal.name: signal for signal in signals}
    for name in map(probe_name, probes):
        if name not in known:
            names = ", ".join(signal.name for signal in signals)
            raise InputError(f"there is no column {name[:40]!r}. It has {names[:400]}.")
    return [replace(known[name], name=name) for name in map(probe_name, probes)] or signals


def _without_empty_ends(numbers: Real, columns: list[Column]) -> tuple[int, Real]:
    """Return the first full row and all from there to the last. Scopes leave the ends empty."""
    full = np.asarray(~np.isnan(numbers).any(axis=1))
    first, stop = int(full.argmax()), len(full) - int(full[::-1].argmax())
    if np.count_nonzero(full) < _LEAST_ROWS:
        raise InputError("a waveform needs a time and a signal in four rows or more.")
    if not full[first:stop].all():
        row = first + int(full[first:stop].argmin())
        name = columns[np.isnan(numbers[row]).argmax()].name
        raise InputError(f"sample {row + 1:,} has no value for {name}. Save one unbroken record.")
    if left := len(full) - (stop - first):
        assume(f"{counted(left, 'row')} at the record's ends had empty cells, and went unused.")
    return first, numbers[first:stop]


def _require_analog(signals: list[Column], time: Real, values: Real) -> None:
    for signal, column in zip(signals, values.T, strict=True):
        if max(column.max(), -column.min()) > _OVER_RANGE:
            at = engineering(time[np.abs(column).argmax()], "s", 7)
            raise InputError(f"{signal.name} is over the scope's range at {at}. Measure again.")
        is_logic = re.fullmatch(r"channel\d+", signal.name) and np.isin(column, (0, 1)).all()
        if is_logic and not signal.unit and np.diff(time).max() > 1.5 * np.diff(time).min():
            raise InputError(
                f"{signal.name} lists a logic analyser's transitions. Export its analog samples."
            )


def _axis(table: Table) -> tuple[list[Column], Clock | None]:
    """Return the columns of time; or a clock, with the column that counts its ticks if any."""
    if times := time_columns(table):
        return [time_column(table, k) for k in times], None
    clock = clock_of(table)
    if clock is None or not table.has_header:
        raise InputError(_NO_TIME)
    if table.is_index(0):
        return [Column(0, "the time", "", "")], clock
    if all(map(is_number, table.cells(0))) and np.all(np.diff(table.column(0)) > 0):
        raise table.unknown(0, "It only rises, so if it is the time, name it so.")
    return [], clock


def _one_time(table: Table, axis: list[Column], numbers: Real) -> Real:
    """Return the first column, if all other columns of time repeat it."""
    time = numbers[:, 0]
    for k, column in enumerate(axis[1:], 1):
        if np.abs(numbers[:, k] - time).max() > _SAME_TIME * np.ptp(time) / len(time):
            raise InputError(
                f"{table.label(column.index)}, has other times than column {axis[0].index + 1}. "
                "Keep the signals of one time base in a file."
            )
    return time


def _printed(table: Table, column: Column) -> list[Decimal]:
    """Return the first times in seconds, with as many trailing zeros as the file has."""
    power = round(np.log10(converted(np.ones(1), column.unit, "s")[0]))
    texts = (cell.replace(table.mark, ".") for cell in table.cells(column.index))
    return [Decimal(text).scaleb(power) for text in texts if re.fullmatch(NUMBER, text)]


def read_waveforms(path: Path, probes: tuple[str, ...]) -> Record:
    """Read the columns that `probes` name, or all, in seconds and volts or amperes."""
    with about(path):
        table = scope_table(first_lines(path))
        is_saved = _is_saved(table)
        axis, clock = ([time_column(table, 0)], None) if is_saved else _axis(table)
        found = signals_of(table, [column.index for column in axis], is_saved)
        signals = [signal_column(table, one, is_saved) for one in _chosen(table, found, probes)]
        if not signals:
            raise InputError(_NO_TIME)
        account_for_units(table, None if clock else axis[0], signals)
        columns = [*axis, *signals]
        first, numbers = _without_empty_ends(read_columns(path, table, columns), columns)
        values = numbers[:, len(axis) :]
        if clock:
            start, step = clock
            ticks = numbers[:, 0] if axis else np.arange(first, first + len(numbers))
            time, printed = start + step * ticks, None
        else:
            time, printed = _one_time(table, axis, numbers), _printed(table, axis[0])
        _require_analog(signals, time, values)
        if not (is_saved and np.diff(time).min() > 0):
            time = true_times(time, printed)
    record = Record.of(tuple(signal.name for signal in signals), time, values)
    currents = (one.name for one in signals if one.expected == "A" and one.name[:2] != "i(")
    return replace(record, currents=tuple(currents))
