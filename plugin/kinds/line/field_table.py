"""A field's samples along a line, from a CSV file."""

import re
from pathlib import Path

import numpy as np

from modalspice.base.quantities import unit_size
from modalspice.base.table import Table, read_table
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError

_POSITION = r"^(z|position|distance)(?![a-z])"
_DELAY = r"^(delay|t|time)(?![a-z])"
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6}
_FAR_BEYOND = 5  # times the line's length
_LATE = 1e-4  # s, or 30 km at the velocity of light
_HELP = "Name the columns z, and any of Ex, Ey, Hx, Hy and delay."


def read_samples(path: Path, length: float) -> tuple[Real, Real, Real, Real]:
    """z (P,), E and H (P, 2), and delays (P,), by rising z, for a line of this length."""
    table = read_table(path, 2)
    parts = [table.find(rf"^{name}[ _]?{axis}(?![a-z])") for name in "eh" for axis in "xy"]
    position, delay = table.find(_POSITION), table.find(_DELAY)
    ignored = [table.find(rf"^{name}[ _]?z(?![a-z])") for name in "eh"]  # the rest imply them
    if ignored[0] is not None and parts[2:] == [None] * 2 and table.column(ignored[0]).any():
        raise InputError(
            "Ez is not used, since the voltage along the line comes from H, and there is no H. "
            "Add Hx and Hy, or remove Ez."
        )
    if position is None or parts == [None] * 4:
        raise InputError(f"the header names no position, or no field. {_HELP}")
    for k in set(table.filled) - {position, delay, *parts, *ignored}:
        name = table.names[k][:30] if k < len(table.names) else ""
        raise InputError(f"column {k + 1}, {name!r}, is not known. {_HELP}")
    z = _measured(table, position, "m", _FAR_BEYOND * length, "z (mm)")
    delays = 0 * z if delay is None else _measured(table, delay, "s", _LATE, "delay (ns)")
    values = [0 * z if k is None else _strengths(table, k) for k in parts]
    order = np.argsort(z, kind="stable")
    return z[order], np.c_[values[0], values[1]][order], np.c_[*values[2:]][order], delays[order]


def _unit(table: Table, column: int) -> str:
    """What follows the column's name, as in "z (mm)", "z_mm" or a row of units."""
    rest = re.sub(r"^([eh][ _]?[xy]|[a-z]+)", "", table.names[column])
    first, *_ = re.split(r"[)\]]", rest)
    return first.strip(" _/,([-").removeprefix("in ").strip()


def _measured(table: Table, column: int, expected: str, usual: float, example: str) -> Real:
    """Read a column. Past `usual` it needs a unit, since a wrong one gives a plausible model."""
    unit = _unit(table, column)
    values = table.column(column, expected, unit)
    if values.max() > usual and not (unit or table.has_units(column)):
        raise InputError(
            f"{table.names[column][:30]} has no unit, and would reach {values.max():g} {expected}. "
            f"Give its unit in the header, as in {example}."
        )
    return values


def _strengths(table: Table, column: int) -> Real:
    letter = "v" if table.names[column][0] == "e" else "a"
    unit = _unit(table, column) or f"{letter}/m"
    found = re.fullmatch(rf"([kmuμ]?){letter} ?[/_] ?([cm]?m)", unit)
    if not found:
        raise InputError(
            f"column {column + 1} is in {unit[:20]!r}. Give signed values in {letter.upper()}/m."
        )
    return table.column(column) * _PREFIXES[found[1]] / float(unit_size(found[2], "m"))
