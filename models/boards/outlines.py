"""Outlines with fewer corners and the same area."""

from collections.abc import Callable

import numpy as np
import shapely

from modalspice.models.arrays import Real
from modalspice.models.copper.layout import Shape

_LARGEST_CUT = 8  # times detail²: the area that one edge may cut off, however long it is
_FEWEST_CORNERS = 4


def cross(first: Real, second: Real) -> Real:
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def simplified(shape: Shape, detail: float | Callable[[Real], Real]) -> Shape:
    """Return the shape with fewer corners, and no edge moved by much more than `detail`.

    Corners go in the order of the area that they cut off (Visvalingam and Whyatt, 1993), which
    leaves the sides of a long track where they are. The remaining corners then move to give that
    area back, so a round antipad becomes a hexagon of its own size. The detail may be a
    function of the corners (n, 2), and one with none stays where it is.
    """
    polygons = shapely.get_parts(shape)
    rings, owners = shapely.get_rings(polygons[shapely.area(polygons) > 0], return_index=True)
    if not len(rings):
        return shapely.MultiPolygon()
    points, ring = shapely.get_coordinates(rings, return_index=True)
    opened = np.r_[ring[1:] == ring[:-1], False]
    points, ring = points[opened], ring[opened]
    cut = np.zeros(len(points))  # by the edge that starts at each corner
    details = detail(points) if callable(detail) else np.full(len(points), detail)
    # Ties go by the place alone, so a hole gets the same corners on every layer.
    tie_break = (np.round(points * 1e7) @ [0.7548776662, 0.5698402910]) % 1
    while True:
        counts = np.bincount(ring)
        first, size = (np.cumsum(counts) - counts)[ring], counts[ring]
        before, after = (first + (np.arange(len(ring)) - first + step) % size for step in (-1, 1))
        chord = points[after] - points[before]
        corner = cross(points - points[before], chord) / 2
        area = np.abs(cut[before]) + np.abs(cut) + np.abs(corner)
        limit = np.minimum(_LARGEST_CUT * details**2, 2 / 3 * details * np.hypot(*chord.T))
        rank = np.where(area <= limit, np.round(3 * np.log(area + 1e-18)) + tie_break, np.inf)
        gone = (rank < rank[before]) & (rank < rank[after])
        earlier = np.cumsum(gone) - gone
        gone &= earlier - earlier[first] < size - _FEWEST_CORNERS
        if not gone.any():
            break
        cut[before[gone]] += cut[gone] + corner[gone]
        kept = (values[~gone] for values in (points, ring, cut, tie_break, details))
        points, ring, cut, tie_break, details = kept
    shift = (details > 0) * (cut[before] + cut) / (np.sum(chord**2, axis=1) + 1e-30)
    points = points + shift[:, None] * chord[:, ::-1] * [1, -1]
    found = shapely.polygons(shapely.linearrings(points, indices=ring), indices=owners)
    return shapely.union_all(shapely.make_valid(found, method="structure", keep_collapsed=False))
