"""A line whose figures have closed forms, and studies solved in the test's own process."""

import csv
from pathlib import Path

from modalspice.analyses.sweep.plan import StudyRequest, plan
from modalspice.analyses.sweep.sample import solve

# 100 Ω and 5 ns: a quarter wave at 50 MHz.
LINE = """
kind = "line"
name = "plain"
length = "1 m"
fmax = "200 MHz"
[rlgc]
L = "500 nH/m"
C = "50 pF/m"
"""


def planned(source, vary, *figures, **options):
    pairs = list(vary.items() if isinstance(vary, dict) else vary)
    return plan(StudyRequest(Path(source), pairs, figures or ["delay"], **options))


def figures_of(source, *figures, **options):
    """By name, for the source as it is."""
    study = planned(source, {"tolerance": [0.005]}, *figures, **options)
    return dict(zip((f.name for f in study.figures), solve(study.sample(1)).values, strict=True))


def rows_of(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
