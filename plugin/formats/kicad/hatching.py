"""The copper within a hatched shape. The file stores none, so it is drawn by KiCad's rules."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from modalspice.formats.kicad.shapes import grown, moved, turn, xy
from modalspice.models.arrays import Real
from modalspice.models.copper.layout import Shape

_PITCH = 10  # widths of the stroke, from one line to the next
_MOST_LINES = 100  # across a shape, beyond which they move apart


def hatching(
    style: str, area: Shape, pen: float, drawings: Sequence[Shape], courtyards: Sequence[Shape]
) -> Shape:
    """Return the lines within an area. They keep clear of other drawings and of courtyards."""
    clear = [grown(one, _PITCH * pen / 2) for one in drawings if one.envelope.intersects(area)]
    area = shapely.difference(area, shapely.union_all([*clear, *courtyards]))
    if area.is_empty or not pen:
        return shapely.Polygon()
    left, top, right, bottom = area.bounds
    pitch = max(_PITCH * pen, max(right - left, bottom - top) / _MOST_LINES)
    if style == "cross_hatch":
        left, top, right, bottom = moved(area, turn(-45), 0).bounds
        x, y = np.meshgrid(_multiples(left, right, pitch), _multiples(top, bottom, pitch))
        windows = shapely.box(x, y, x + pitch - pen, y + pitch - pen).ravel()
        return shapely.difference(area, moved(shapely.multipolygons(windows), turn(45), 0))
    slope, sides = (-1 if style == "hatch" else 1), np.array([left, right])
    offsets = _multiples(top - max(slope * sides), bottom - min(slope * sides), pitch)
    lines = shapely.multilinestrings(xy(sides + 1j * (slope * sides + offsets[:, None])))
    return grown(shapely.intersection(lines, area), pen / 2)


def _multiples(low: float, high: float, step: float) -> Real:
    return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)
