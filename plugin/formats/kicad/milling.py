"""What the router takes out of a board, from the lines on Edge.Cuts."""

from collections.abc import Sequence

import numpy as np
import scipy
import shapely

from modalspice.models.arrays import Real
from modalspice.models.copper.layout import Pad, Shape

_CHAINED = 20e-6  # metres within which the ends of two lines meet: twice what KiCad allows
_AROUND = 1.0  # metres beyond the outline that count as milled away


def faces(lines: Sequence[Real]) -> Shape:
    """Return an array of the areas that these lines, each (n, 2), enclose."""
    lines = [line for line in lines if len(line) > 1]
    if not lines:
        return np.array([], object)
    ends = np.concatenate([line[[0, -1]] for line in lines])
    near = scipy.spatial.KDTree(ends).query_ball_point(ends, _CHAINED)
    ends = ends[[min(group) for group in near]].reshape(-1, 2, 2)
    joined = [
        shapely.LineString(np.r_[own[:1], line[1:-1], own[1:]])
        for own, line in zip(ends, lines, strict=True)
    ]
    return shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(joined))))


def milled(lines: Sequence[Real], pads: Sequence[Pad]) -> list[Shape]:
    """Return the cut-outs, and all that lies outside the outline.

    An area with a pad in it is board, even within a panel's frame. If most pads lie in no area,
    the outline is open or missing, and only the cut-outs count. A part that is parked beside the
    board keeps its pads, so that it reads as unconnected.
    """
    areas = faces(lines)
    places = shapely.points(np.reshape([pad.at for pad in pads], (-1, 2)))
    inside, peopled = shapely.STRtree(areas).query(places, "within")
    empty = np.delete(areas, peopled)
    if 2 * len(inside) <= len(pads):
        return list(empty) if pads else []
    whole = shapely.polygons(shapely.get_exterior_ring(areas))
    holes = shapely.union_all(shapely.difference(whole, areas))
    board = shapely.union_all(areas)
    shapely.prepare(board)
    parked = [one for pad in pads for one in pad.shapes.values() if not board.intersects(one)]
    outside = shapely.box(*np.add(board.bounds, _AROUND * np.array([-1, -1, 1, 1])))
    outside = shapely.difference(outside, shapely.union_all([board, *parked]))
    return [outside, *empty[shapely.contains(holes, shapely.point_on_surface(empty))]]
