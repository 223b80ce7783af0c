"""The outlines of dielectrics that are neither flat nor part of a wire."""

import math

import numpy as np

from modalspice.models.arrays import Complex
from modalspice.models.lines.drawing import SolderMask, Trace

_SLIVER = 1e-3  # of the mask's thickness: detail that is left out
_SIDES = 36


def mask_outline(mask: SolderMask, base: float, traces: list[Trace]) -> Complex:
    """Return the corners of the mask's upper face, from left to right. It is flat beyond them.

    It lies `mask.thickness` from the height `base`, and from each face of the traces upon that.
    """
    raised = [trace for trace in traces if trace.thickness]
    if not raised:
        return np.zeros(0, complex)
    import shapely  # slow to import, and few drawings need it

    rims = np.array([trace.corners for trace in raised])[:, [0, 1, 3, 2]]
    coats = shapely.buffer(
        shapely.polygons(np.stack([rims.real, rims.imag], axis=-1)),
        mask.thickness,
        join_style="mitre",
    )
    left, low, right, _ = shapely.total_bounds(coats) + mask.thickness * np.array([-1, -1, 1, 0])
    whole = shapely.union_all([*coats, shapely.box(left, low, right, base + mask.thickness)])
    ring = whole.simplify(_SLIVER * mask.thickness).exterior
    points = (shapely.get_coordinates(ring) @ [1, 1j])[:-1]
    points = points[::-1] if ring.is_ccw else points
    points = np.roll(points, -np.abs(points - complex(left, base + mask.thickness)).argmin())
    points = points[(points.real > left) & (points.real < right)]
    return np.maximum.accumulate(points.real) + 1j * points.imag


def polygon(centre: complex, radius: float) -> Complex:
    """Return the corners of a polygon with a circle's area. The first is the last too."""
    angle = 2 * math.pi / _SIDES
    turns = np.exp(1j * angle * (np.arange(_SIDES + 1) % _SIDES + 0.5))
    return centre + radius * math.sqrt(angle / math.sin(angle)) * turns


def in_polygon(point: complex, centre: complex, radius: float) -> bool:
    """Return whether a point lies within `polygon(centre, radius)`."""
    corners = polygon(centre, radius)
    return bool(np.all((np.diff(corners).conj() * (point - corners[1:])).imag > 0))
