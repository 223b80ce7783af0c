"""Curves with fewer points, which lose no peak."""

import numpy as np

from modalspice.models.arrays import Real
from modalspice.report.plotting import Curve

_STRIPS = 1500  # across a logarithmic axis, which is two for each pixel


def thinned(x: Real, y: Real, most: int) -> tuple[Real, Real]:
    """Keep about `most` points: both ends, and the lowest and the highest of each narrow strip."""
    width = 2 * len(x) // most
    if width < 3:
        return x, y
    strips = np.pad(y, (0, -len(y) % width), mode="edge").reshape(-1, width)
    starts = width * np.arange(len(strips))
    kept = np.r_[0, starts + strips.argmin(axis=1), starts + strips.argmax(axis=1), len(x)]
    kept = np.unique(kept.clip(max=len(x) - 1))
    return x[kept], y[kept]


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
