"""Curves with fewer points, for views in which even strips would lose what the reader looks for."""

import numpy as np

from modalspice.models.arrays import Real
from modalspice.report.plotly_json import thinned
from modalspice.report.plotting import Curve

_STRIPS = 1500  # across a logarithmic axis, which is two for each pixel


def zoomed_curve(
    name: str, x: Real, y: Real, colour: str, zoom: tuple[float, float], most: int
) -> Curve:
    """Keep up to `most` points before the range that a chart opens on, within it, and after it."""
    first, last = x.searchsorted(zoom)
    first, last = max(first - 1, 0), last + 1
    parts = slice(first), slice(first, last), slice(last, None)
    x, y = np.hstack([thinned(x[part], y[part], most) for part in parts])
    return Curve(name, x, y, colour, most=len(x))


def spectrum_curve(name: str, hertz: Real, levels: Real, colour: str) -> Curve:
    """Keep the lowest and the highest level in each narrow strip of a logarithmic axis."""
    strips = hertz.searchsorted(np.geomspace(hertz[0], hertz[-1], _STRIPS), side="right")
    widths = np.diff(np.unique(np.r_[0, strips, len(hertz)]))
    ends = widths.cumsum()
    order = np.lexsort((levels, np.repeat(ends, widths)))
    kept = np.unique(np.r_[0, order[ends - widths], order[ends - 1], len(hertz) - 1])
    return Curve(name, hertz[kept], levels[kept], colour, most=len(kept))
