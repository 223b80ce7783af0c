"""A limit by its name, or from the user's table."""

import os
import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from modalspice.base.table import Table, read_table
from modalspice.models.emissions.limits import LIMITS, Limit, Segment
from modalspice.models.errors import InputError, about

_COLUMNS = {
    "peak": r"^(?!.*quasi)(?!q).*(peak|\bpk\b)",
    "quasi_peak": r"quasi|\bqp|q-?p(ea)?k",
    "average": r"average|\bavg?\b",
}
_SAME_LIMITS = {"en55032": "cispr32", "cispr22": "cispr32", "en55025": "cispr25"}


def read_limit(given: str | os.PathLike[str]) -> Limit:
    """Look up a name such as cispr32-b, or read a CSV file of hertz and dBµV."""
    bare = re.sub(r"class|[\W_]", "", str(given).lower())
    name = f"{_SAME_LIMITS.get(bare[:-1], bare[:-1])}-{bare[-1:]}"
    if name in LIMITS:
        return LIMITS[name]
    path = Path(given)
    if not (path.suffix or os.path.exists(path)):
        raise InputError(
            f"There is no limit {str(given)[:40]!r}. Use {', '.join(LIMITS)}, or a CSV file."
        )
    with about(path):
        table = read_table(path, 2)
        columns = {
            name: k for name, pattern in _COLUMNS.items() if (k := table.find(pattern)) is not None
        }
        if not (columns and table.rows):
            raise InputError(
                "name the columns frequency, and then peak, quasi_peak or average, in dBµV."
            )
        segments = {detector: _segments(table, k) for detector, k in columns.items()}
        if not any(segments.values()):
            raise InputError("a limit needs two rows in a row, at different frequencies.")
    return Limit(path.stem, segments)


def _segments(table: Table, column: int) -> tuple[Segment, ...]:
    """Join each row to the next. A row without a level leaves a gap."""
    hertz = table.hertz(table.find("freq|hz") or 0)
    if hertz[0] < 1e3 or np.any(np.diff(hertz) < 0):
        raise InputError("the frequencies must rise, from 1 kHz up. Name their unit, as in (MHz).")
    given = [k for k, (_, cells) in enumerate(table.rows) if "".join(cells[column:][:1]).strip("-")]
    rows = Table(table.headings, [table.rows[k] for k in given], table.mark)
    points = zip(given, hertz[given].tolist(), rows.column(column).tolist(), strict=True)
    return tuple(
        (start, stop, first, last)
        for (row, start, first), (following, stop, last) in pairwise(points)
        if following == row + 1 and stop > start
    )
