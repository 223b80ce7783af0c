"""What a study found: the spread of each figure, and the yield."""

import csv
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from modalspice.analyses.sweep.figures import Column
from modalspice.analyses.sweep.plan import Study
from modalspice.analyses.sweep.sample import ERROR, FAIL, INVALID, PASS, SampleRow
from modalspice.base.csv_writer import from_text
from modalspice.models.account import Accounted
from modalspice.models.arrays import Real
from modalspice.models.shown import Shown

CONFIDENCE = 0.95
_PERCENTILES = {"min": 0, "p5": 5, "median": 50, "p95": 95, "max": 100}


def interval(passed: int, count: int) -> tuple[float, float]:
    """Return Clopper and Pearson's confidence interval of a yield."""
    tail = (1 - CONFIDENCE) / 2
    low = scipy.special.betaincinv(passed, count - passed + 1, tail) if passed else 0
    high = scipy.special.betaincinv(passed + 1, count - passed, 1 - tail) if passed < count else 1
    return float(low), float(high)


def _spread(figure: Column, column: Real) -> dict[str, Any]:
    values = column[~np.isnan(column)]
    found: dict[str, Any] = dict.fromkeys(["mean", "std", *_PERCENTILES])
    if len(values):
        found |= zip(
            _PERCENTILES, np.percentile(values, [*_PERCENTILES.values()]).tolist(), strict=True
        )
        deviation = float((values - values[0]).std(ddof=1)) if len(values) > 1 else None
        found |= {"mean": float(values.mean()), "std": deviation}
    within = int(((values >= figure.low) & (values <= figure.high)).sum())
    return {"unit": figure.unit, "count": len(values), **found} | {
        "low": figure.low if np.isfinite(figure.low) else None,
        "high": figure.high if np.isfinite(figure.high) else None,
        "within": within if figure.is_limited else None,
    }


class Tally:
    """All that the summary needs of the rows. `values` is (figures, samples), NaN for none."""

    def __init__(self, study: Study, rows: Iterable[tuple[int, SampleRow]]) -> None:
        self.values = np.full((len(study.figures), study.count), np.nan)
        self.passed = np.zeros(study.count, bool)
        self.statuses: Counter[str] = Counter()
        self.checks: Counter[str] = Counter()
        self.first_notes: dict[str, tuple[int, str]] = {}
        for number, row in rows:
            if row.values:
                self.values[:, number - 1] = row.values
            self.passed[number - 1] = row.status == PASS
            self.statuses[row.status] += 1
            self.checks[row.check] += 1
            if row.note:
                reason = "check" if row.check == FAIL else row.status
                self.first_notes.setdefault(reason, (number, row.note))


@dataclass(frozen=True)
class Sweep(Accounted, Shown):
    """A finished study. Its rows are in `file`, and `table()` reads them.

    `passed`, `failed`, `invalid` and `errors` count the samples by status. `yield_` is the share
    that passed, or None with no limit. `interval` is its 95 % confidence interval, or None for a
    plain grid. `figures` has each figure's statistics by name.
    """

    page_writer = "analyses.sweep.page:study_page"

    name: str
    file: Path
    report: Path
    samples: int
    resumed: int
    """How many samples were kept from an earlier run."""
    passed: int
    failed: int
    invalid: int
    errors: int
    checked: int
    """How many samples were also checked in ngspice."""
    checks_failed: int
    yield_: float | None
    interval: tuple[float, float] | None
    figures: dict[str, dict[str, Any]] = field(repr=False)
    study: Study = field(repr=False, compare=False)
    tally: Tally = field(repr=False, compare=False)

    @property
    def target_met(self) -> bool | None:
        """Whether the yield is at least `min_yield`, or None if that was not given."""
        least = self.study.request.min_yield
        return None if least is None or self.yield_ is None else self.yield_ >= least

    def table(self) -> dict[str, NDArray[Any]]:
        """The columns by their headings: numbers, with NaN for none, or else text."""
        with self.file.open(encoding="utf-8", newline="") as file:
            columns = {name: cells for name, *cells in zip(*csv.reader(file), strict=True)}
        return {from_text(name): _column(name, cells) for name, cells in columns.items()}


def _column(name: str, cells: list[str]) -> NDArray[Any]:
    try:
        if name not in ("check", "note"):
            return np.array([cell or "nan" for cell in cells], int if name == "sample" else float)
    except ValueError:
        pass
    return np.array(cells)


def summary(study: Study, found: Tally, file: Path, report: Path, resumed: int) -> Sweep:
    limited, passed = any(figure.is_limited for figure in study.figures), found.statuses[PASS]
    return Sweep(
        name=study.name,
        file=file,
        report=report,
        samples=study.count,
        resumed=resumed,
        passed=passed,
        failed=found.statuses[FAIL],
        invalid=found.statuses[INVALID],
        errors=found.statuses[ERROR],
        checked=found.checks[PASS] + found.checks[FAIL],
        checks_failed=found.checks[FAIL],
        yield_=passed / study.count if limited else None,
        interval=interval(passed, study.count) if limited and study.is_random else None,
        figures={
            figure.name: _spread(figure, column)
            for figure, column in zip(study.figures, found.values, strict=True)
        },
        study=study,
        tally=found,
    )
