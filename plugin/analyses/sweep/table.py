"""A study's CSV: a row for each sample, a column for each input and figure, in SI units."""

import json
from collections.abc import Iterable, Iterator

from modalspice.analyses.sweep.plan import Study
from modalspice.analyses.sweep.sample import SampleRow
from modalspice.base.csv_writer import as_text, csv_row


def heading(name: str, unit: str) -> str:
    """Write a column's heading, with its unit in ASCII for the sake of spreadsheets."""
    unit = unit.replace("Ω", "ohm").replace("°", "deg")
    return f"{name} ({unit})" if unit else name


def cell(value: object) -> str:
    """Write a number with ten digits, and anything else as text that is no formula."""
    if value is None or isinstance(value, float):
        return "" if value is None else f"{value:.10g}"
    return as_text(value if isinstance(value, str) else json.dumps(value, default=str))


def csv_lines(study: Study, rows: Iterable[tuple[int, SampleRow]]) -> Iterator[str]:
    checked = bool(study.request.check)
    inputs = [heading(variation.name, variation.unit) for variation in study.variations]
    results = [heading(figure.name, figure.unit) for figure in study.figures]
    results = [f"{name} result" if name in inputs else name for name in results]
    header = "sample", *inputs, *results, "status", *("check", "check error") * checked, "note"
    yield csv_row(map(cell, header))
    for number, row in rows:
        values = row.values or (None,) * len(study.figures)
        check = (row.check, row.check_error) * checked
        line = number, *study.values(number), *values, row.status, *check, row.note
        yield csv_row(map(cell, line))
