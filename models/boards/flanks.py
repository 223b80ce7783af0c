"""Lines for a mesh to follow on both sides of narrow copper.

The current that returns under a track falls off within a few heights of it. Splitting triangles
reaches that scale only after many passes, each of which gains so little that it reads as settled.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from modalspice.models.copper.layout import Shape

# In heights over the nearest layer. Half and four fifths of the return lie within these offsets.
_OFFSETS = (1.0, 3.0)
_NARROW = 10  # heights across, under which the fringes hold over a fifth of the field
_LONG = 5e-3  # metres. Pads and vias keep the mesh fine around anything shorter
_ANTIPAD = 10e-6  # m²: the copper between smaller holes is part of a plane


def _without_antipads(shape: Shape) -> Shape:
    pieces = [
        shapely.Polygon(
            one.exterior, [ring for ring in one.interiors if shapely.Polygon(ring).area > _ANTIPAD]
        )
        for one in shapely.get_parts(shape)
    ]
    return shapely.union_all(pieces)


def flanks(shape: Shape, height: float) -> Iterator[Shape]:
    """Yield areas around a sheet's long, narrow parts, which are this high over another layer."""
    whole, half = _without_antipads(shape), _NARROW * height / 2
    core = shapely.buffer(whole, -half, join_style="mitre")
    narrow = shapely.get_parts(whole - shapely.buffer(core, 1.1 * half, join_style="mitre"))
    narrow = narrow[shapely.area(narrow) > 0]
    long = narrow[2 * shapely.minimum_bounding_radius(narrow) > max(_LONG, _NARROW * height)]
    for offset in height * np.array(_OFFSETS) if len(long) else ():
        around = shapely.buffer(shapely.multipolygons(long), offset, quad_segs=1)
        yield shapely.simplify(around, offset / 2)
