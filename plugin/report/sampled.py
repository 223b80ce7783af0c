"""Charts of samples, which may be many, with ngspice's answer over them if there is one."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from modalspice.models.arrays import Real
from modalspice.report.plotting import Axis, Curve, curves, overlaid

OVER_SAMPLES = "Broad pale lines are the samples; thin dark ones are ngspice."
_STRIPS = 400  # across a chart: one for every two pixels


def _thinned(curve: Curve, log: bool) -> Curve:
    """Keep the lowest and the highest point of each strip, which are equally wide on the axis."""
    x, y = curve.x, curve.y
    if len(x) <= 2 * _STRIPS:
        return curve
    edges = (np.geomspace if log else np.linspace)(x[0], x[-1], _STRIPS + 1)
    strips = np.searchsorted(edges[1:-1], x)
    firsts = np.flatnonzero(np.diff(strips, prepend=-1))
    order = np.lexsort((y, strips))
    kept = np.unique(np.r_[0, order[firsts], order[firsts - 1], len(x) - 1])
    return replace(curve, x=x[kept], y=y[kept])


def sampled_curves(
    across: Axis, x: Real, named: Mapping[str, Real | Sequence[Real]]
) -> list[Curve]:
    """Return curves from rows of values by name: the samples', and then ngspice's if it ran."""
    shown = x > 0 if across.log else np.isfinite(x)
    rows = {name: np.atleast_2d(values)[:, shown] for name, values in named.items()}
    if all(len(both) == 2 for both in rows.values()):
        found = overlaid(x[shown], {name: (both[0], both[1]) for name, both in rows.items()})
    else:
        found = curves(x[shown], {name: only[0] for name, only in rows.items()})
    return [_thinned(curve, across.log) for curve in found]


def level_axis(title: str, levels: Sequence[Real], depth: float) -> Axis:
    """Return an axis of decibels that reaches at most `depth` below the highest level."""
    highest = max(float(row.max()) for row in levels)
    lowest = max(min(float(row.min()) for row in levels), highest - depth)
    margin = max(0.04 * (highest - lowest), 0.05)
    return Axis(title, range=(lowest - margin, highest + margin))
