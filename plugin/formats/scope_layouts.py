"""The layouts of oscilloscopes and simulators that are more than a header above its columns.

Each function rewrites the first rows of a file that is of its layout into such a plain table.
"""

import re

from modalspice.base.cells import Line, Row, count_numbers, is_number, rows_of
from modalspice.base.headings import Heading
from modalspice.base.table import Table, table_of
from modalspice.base.units import is_unit
from modalspice.models.errors import InputError, about

_NOTE_WIDTH = 3  # columns of a name, its value and its unit
_WRDATA = re.compile(r"-?\d\.\d{6,}e[+-]\d\d")
_INTERVAL = r"(?:sampl(?:e|ing) ?(?:interval|period)|x ?inc(?:rement)?|tinc|increment)(?: ?\(s\))?"

Clock = tuple[float, float]
"""The time of sample 0, and that from one to the next, for a file with no column of times."""


def _notes_beside(rows: list[Row]) -> list[Row]:
    """Tektronix's TDS and TBS, and older LeCroys and Siglents, put notes left of each channel."""
    _, first = rows[0]
    is_beside = any(count_numbers(cells[_NOTE_WIDTH:]) > 1 for _, cells in rows[:3])
    if first[0].lower() != "record length" or not is_beside:
        return rows
    starts = [k for k, cell in enumerate(first) if cell == first[0]]
    noted = {start + k for start in starts for k in range(_NOTE_WIDTH)}
    data = [(n, ["" if k in noted else c for k, c in enumerate(cells)]) for n, cells in rows]
    titles: dict[str, list[str]] = {}
    for start in starts:
        for _, cells in rows:
            if name := "".join(cells[start : start + 1]):
                title = titles.setdefault(name, [name] + [""] * len(first))
                title[min(start + _NOTE_WIDTH + 1, len(first))] = "".join(cells[start + 1 :][:1])
    header = []
    if count_numbers(data[0][1]):
        names, sources = [""] * (len(first) + _NOTE_WIDTH + 2), titles.get("Source", [])
        for n, start in enumerate(starts, 1):
            at = start + _NOTE_WIDTH
            names[at : at + 2] = "time", "".join(sources[at + 1 :][:1]) or f"CH{n}"
        header = [(0, names)]
    return [*((0, title) for title in titles.values()), (0, ["#"]), *header, *data]


def _start_and_increment(rows: list[Row]) -> list[Row]:
    """Rigol ends the header with Start and Increment, or with "t0 = …, tInc = …"."""
    for k, (line, cells) in enumerate(rows[:-1]):
        names = [cell.lower() for cell in cells]
        if "increment" in names and names[(at := names.index("increment") - 1)] == "start":
            below = rows[k + 1][1]
            start, step, *_ = [*below[at:], "", ""]
            pairs = zip(cells[:at], below, strict=False)
            cells = ["Index" if unit == "Sequence" else f"{name} ({unit})" for name, unit in pairs]
            rest = rows[k + 2 :]
        elif len(found := [c for c in cells if re.match(r"(?i)(t0|tinc) *=", c)]) == 2:
            at, rest = cells.index(found[0]), rows[k + 1 :]
            start, step = (cell.partition("=")[2].strip() for cell in found)
        else:
            continue
        settings = [(line, ["Start", start]), (line, ["Increment", step]), (line, ["#"])]
        return [*rows[:k], *settings, (line, cells[:at]), *rest] if at > 0 else rows
    return rows


def _data_after_settings(rows: list[Row]) -> list[Row]:
    """Keysight's Infiniium has settings, then "Data:", and no names."""
    for k, (line, cells) in enumerate(rows[:-1]):
        count = count_numbers(rows[k + 1][1])
        if cells[0] == "Data:" and any(c[0].startswith("XInc:") for _, c in rows[:k]):
            names = ["time"] * (count > 1) + [f"CH{n}" for n in range(1, max(count, 2))]
            return [*rows[:k], (line, ["#"]), (line, names), *rows[k + 1 :]]
    return rows


def _waveform_data(rows: list[Row]) -> list[Row]:
    """GW Instek has settings, then "Waveform Data" above each channel's times and values."""
    sources = next((cells[1::2] for _, cells in rows if cells[0] == "Source"), [])
    for k, (line, cells) in enumerate(rows):
        if cells[0] == "Waveform Data":
            if not any(cells[:2] == ["Mode", "Detail"] for _, cells in rows[:k]):
                raise InputError("these are the converter's counts. Save as Detail CSV, not Fast.")
            names = [name for source in filter(None, sources) for name in ("time", source)]
            return [*rows[:k], (line, ["#"]), (line, names), *rows[k + 1 :]]
    return rows


def _wrdata(rows: list[Row]) -> list[Row]:
    """ngspice's `wrdata` has no names, and repeats the time before each signal."""
    _, cells = rows[0]
    if len(cells) % 2 or not all(
        all(map(_WRDATA.fullmatch, row)) and len(set(row[::2])) == 1 for _, row in rows
    ):
        return rows
    return [(0, [f"CH{k // 2 + 1}" if k % 2 else "time" for k in range(len(cells))]), *rows]


def _require_one_waveform(table: Table) -> None:
    if any(cell.upper().startswith("ENV") for cell in table.setting("point format|pt fmt")):
        raise InputError("this is an envelope, from peak detection. Acquire in sample mode.")
    if re.fullmatch(r"[2-9]|\d\d+", "".join(table.setting("segments")[1:2])):
        raise InputError("this has several segments, with gaps between them. Save a single one.")


def stated_unit(table: Table, index: int, axis: str) -> str:
    """Return the unit that the settings above the header give to a column of time or of values."""
    cells = table.setting(rf"(?:{axis})[ -]?units?")
    units = [cell.rpartition(":")[2].strip() for cell in cells[1:]]
    own = "".join(units[index - 1 : index]) if index else ""
    given = [unit for unit in units if unit and unit != cells[0].rstrip(":")]
    if own in given:
        return own
    if len(set(given)) > 1 and not all(map(is_unit, given)):
        given = list(filter(is_unit, given)) or given
    return ", ".join(dict.fromkeys(given))


def clock_of(table: Table) -> Clock | None:
    """Return the clock that the settings above the header give."""
    step, start = ("".join(table.setting(name)[1:2]) for name in (_INTERVAL, "xorg|start"))
    if not is_number(step):
        return None
    rows = [(0, [cell.replace(",", ".")]) for cell in (step, start if is_number(start) else "0")]
    with about("the start and the increment"):
        step_time, start_time = Table([], [Heading("")], rows, ",", ".").column(0, "s").tolist()
    return (start_time, step_time) if step_time > 0 else None


def scope_table(lines: list[Line]) -> Table:
    """Return the table of a file's first lines, in any layout that is known."""
    # ngspice's `print` has spaces between its names, and tabs between its numbers.
    is_printed = any(re.match("Index +time ", line) for _, line in lines)
    rows, separator = rows_of(lines, " " if is_printed else "")
    for rewritten in (_notes_beside, _start_and_increment, _data_after_settings, _waveform_data):
        rows = rewritten(rows)
    rows = _wrdata(rows) if separator == " " else rows
    is_single = all(count_numbers(cells) < 2 for _, cells in rows[-3:])
    names = (cells[0].rstrip(": =") for _, cells in rows if cells[1:])
    is_clocked = any(re.fullmatch(_INTERVAL, name, re.I) for name in names)
    table = table_of(rows, separator, 1 if is_single and is_clocked else 2)
    _require_one_waveform(table)
    return table
