"""HSPICE's tabular W-element model, read and written: a W card that names `.MODEL … SP` tables."""

import re
from collections.abc import Callable

import numpy as np

from modalspice.formats.rlgc.parameters import Parameters
from modalspice.formats.rlgc.triangles import conductor_count
from modalspice.formats.spice.cards import Word
from modalspice.generators.subcircuit import card_lines, comment, identifier
from modalspice.models.account import assume
from modalspice.models.arrays import Real
from modalspice.models.cables.tabulated import Tabulated, require_size
from modalspice.models.fitting.immittance import MatrixSamples
from modalspice.models.lines.line import Line
from modalspice.models.words import counted

TABLE_MODEL = re.compile(r"\.model\s+(\S+)\s+sp(?![^\s(,])", re.IGNORECASE)
TABLE_KEYS = {f"{key.lower()}model": key for key in "LCRG"}

FindTable = Callable[[Word], Parameters]
"""Finds the SP model of that name."""

_LISTED = ("nonuniform", "poi")
_SPACINGS = ("lin", "linear", "log", "dec", "oct", *_LISTED)
_OF_A_TABLE = {"n", "spacing", "matrix", "valtype", "interpolation", "extrapolation"}
_OF_A_TABLE |= {"fstart", "fstop", "ni", "dc", "infinity", "data"}


def _choice(table: Parameters, name: str, known: tuple[str, ...]) -> str | None:
    if name not in table:
        return None
    word = table.word(name)
    if (chosen := word.text.strip("'\"").lower()) not in known:
        raise word.error(
            f"{name.upper()}={word.text[:40]} is not known. Use {', '.join(known).upper()}."
        )
    return chosen


def _frequencies(table: Parameters, spacing: str, count: int) -> Real:
    def number(name: str, default: float) -> float:
        return table.word(name).number() if name in table else default

    start, steps = number("fstart", 0), np.arange(count)
    if count == 1:
        return np.array([start])
    if spacing in ("lin", "linear", "log"):
        table.require("fstop")
    if spacing in ("lin", "linear"):
        return np.linspace(start, number("fstop", 0), count)
    if min(start, number("fstop", 1), number("ni", 10)) <= 0:
        raise table.card.error(
            f"SPACING={spacing.upper()} needs FSTART, and any FSTOP or NI, above 0."
        )
    if spacing == "log":
        return np.geomspace(start, number("fstop", 0), count)
    decades = steps / number("ni", 10) * np.log10(10 if spacing == "dec" else 2)
    return 10 ** (np.log10(start) + decades).clip(max=99)


def _samples(table: Parameters, n: int, is_storage: bool) -> MatrixSamples:
    if "datafile" in table:
        raise table.card.error("DATAFILE is not supported. Put its numbers in DATA=(…).")
    table.require("data")
    if "n" in table and conductor_count(table.word("n")) != n:
        raise table.card.error(f"this table's N is not its W model's, {n}. Correct it.")
    spacing = _choice(table, "spacing", _SPACINGS) or "lin"
    full = _choice(table, "matrix", ("symmetric", "hermitian", "nonsymmetric")) == "nonsymmetric"
    values = _choice(table, "valtype", ("real", "cartesian", "polar"))
    key, (first, *words) = table.given["data"]
    count, listed = first.number(), spacing in _LISTED
    entries = n * n if full else n * (n + 1) // 2
    # HSPICE takes pairs unless told, but a table that has just the real parts is clear too.
    real = values == "real" or (values is None and len(words) == count * (entries + listed))
    width = entries * (1 if real else 2)
    if count < 1 or count != round(count) or len(words) != count * (width + listed):
        raise key.error(
            f"DATA starts with the number of rows, {first.text[:40]}, and each "
            f"row needs {'a frequency and ' * listed}{counted(width, 'value')}, but "
            f"{len(words):,} numbers follow. Check the count, SPACING, MATRIX and VALTYPE. Is the "
            "file cut off?"
        )
    rows = np.reshape([word.number() for word in words], (int(count), -1))
    hertz = rows[:, 0] if listed else _frequencies(table, spacing, len(rows))
    rows = rows[:, int(listed) :]

    def point(name: str) -> Real:
        key, given = table.given[name]
        if len(given) != width:
            raise key.error(f"{key.text} needs {counted(width, 'value')}, as a row has.")
        return np.array([[word.number() for word in given]])

    if "dc" in table:
        hertz, rows = np.r_[0, hertz[hertz != 0]], np.r_[point("dc"), rows[hertz != 0]]
    if "infinity" in table:
        # Rows above DC tell more than a limit can, and the fitted law has a limit of its own.
        limit = point("infinity")
        rows = limit if is_storage and not hertz.any() else rows
    if not real:
        rows, second = rows[:, ::2], rows[:, 1::2]
        if values == "polar":
            rows, second = rows * np.cos(np.radians(second)), rows * np.sin(np.radians(second))
        if np.abs(second).max() > 1e-6 * np.abs(rows).max():
            raise key.error(
                "the table has imaginary parts, but R, L, G and C are real. "
                "If each value is one number, add VALTYPE=REAL."
            )
    if unused := [k.upper() for k in ("interpolation", "extrapolation", "infinity") if k in table]:
        assume(f"A causal fit of the tables stands in for their {' and '.join(unused)}.")
    table.judge_the_rest(*_OF_A_TABLE)
    if full:
        return MatrixSamples(hertz, rows.reshape(-1, n, n))
    matrices, (i, j) = np.zeros((len(rows), n, n)), np.tril_indices(n)
    matrices[:, i, j] = matrices[:, j, i] = rows
    return MatrixSamples(hertz, matrices)


def read_tables(model: Parameters, find: FindTable) -> Tabulated:
    model.require("n", "lmodel", "cmodel")
    n = conductor_count(model.word("n"))
    require_size(n)
    model.judge_the_rest("modeltype", "n", *TABLE_KEYS)
    return Tabulated(
        {
            key: _samples(find(model.word(name)), n, key in "LC")
            for name, key in TABLE_KEYS.items()
            if name in model
        }
    )


def table_text(line: Line, hertz: Real) -> str:
    """Write a tabular model of the line, at DC and those frequencies."""
    name, n = identifier(line.name), line.conductors
    lines = comment(f"Tabular W-element model of {line.name}. Use it with TABLEMODEL={name}.")
    tables = [f"{given.upper()}={name}_{key}" for given, key in TABLE_KEYS.items()]
    lines += card_lines([".MODEL", name, "W", "MODELTYPE=TABLE", f"N={n}", *tables])
    for key, (frequencies, matrices) in Tabulated.of(line, hertz).samples.items():
        lines.append(f".MODEL {name}_{key} SP N={n} SPACING=NONUNIFORM VALTYPE=REAL")
        lines.append(f"+ DATA=({len(frequencies)}")
        for at, matrix in zip(frequencies, matrices, strict=True):
            lines += card_lines(["+", *(f"{x:.9e}" for x in (at, *matrix[np.tril_indices(n)]))])
        lines.append("+ )")
    return "\n".join([*lines, ""])
