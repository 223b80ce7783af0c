"""A study's CSV: a row for each sample, a column for each input and figure, in SI units."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator

from modalspice.analyses.sweep.plan import Study
from modalspice.analyses.sweep.sample import SampleRow
from modalspice.models.errors import printable


def heading(name: str, unit: str) -> str:
    """Write a column's heading, with its unit in ASCII for the sake of spreadsheets."""
    unit = unit.replace("Ω", "ohm").replace("°", "deg")
    return f"{name} ({unit})" if unit else name


def cell(value: object) -> str:
    """Text gets an apostrophe wherever a spreadsheet could start a formula, also after a `;`."""
    if value is None or isinstance(value, float):
        return "" if value is None else f"{value:.10g}"
    text = value if isinstance(value, str) else json.dumps(value, default=str)
    return re.sub(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""", r"\1'", printable(text))


def _lines(study: Study, rows: Iterable[tuple[int, SampleRow]]) -> Iterator[Iterable[object]]:
    checked = bool(study.request.check)
    inputs = [heading(variation.name, variation.unit) for variation in study.variations]
    results = [heading(figure.name, figure.unit) for figure in study.figures]
    results = [f"{name} result" if name in inputs else name for name in results]
    yield "sample", *inputs, *results, "status", *("check", "check error") * checked, "note"
    for number, row in rows:
        values = row.values or (None,) * len(study.figures)
        check = (row.check, row.check_error) * checked
        yield number, *study.values(number), *values, row.status, *check, row.note


def csv_lines(study: Study, rows: Iterable[tuple[int, SampleRow]]) -> Iterator[str]:
    for line in _lines(study, rows):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerow(map(cell, line))
        yield text.getvalue()
