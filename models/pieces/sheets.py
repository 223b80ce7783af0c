"""Copper on one layer as triangles whose size follows a rule."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy
import shapely

from modalspice.models.arrays import Array, Real
from modalspice.models.boards.mesh import mesh_of
from modalspice.models.copper.layout import Shape

Rule = Callable[[Real], Real]
"""A length for each of some points (n, 2)."""

_SNAP = 2e-6  # metres
_QUARTERS = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1]]) / 4
_CLEAR = 0.4  # of a cell's size: how far an inner point keeps from outlines and given points


class SheetMesh(NamedTuple):
    """Anticlockwise `triangles` of `points`, the `owner` of each among the shapes that were
    meshed, and the `edges` (n, 2) that have copper only on their left, with the triangle
    that lies `beside` each."""

    points: Real
    triangles: Array
    owner: Array
    edges: Array
    beside: Array


def _divided(shape: Shape, size: Rule) -> Shape:
    """Return the shape with corners added until no edge is longer than the rule allows."""
    polygons = shapely.get_parts(shape)
    rings, owners = shapely.get_rings(polygons, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    starts = np.flatnonzero(ring[1:] == ring[:-1])
    while len(starts):
        middles = (points[starts] + points[starts + 1]) / 2
        long = np.linalg.norm(points[starts + 1] - points[starts], axis=1) > 1.25 * size(middles)
        starts = starts[long]
        points = np.insert(points, starts + 1, middles[long], axis=0)
        ring = np.insert(ring, starts + 1, ring[starts])
        starts = ((starts + np.arange(len(starts)))[:, None] + [0, 1]).ravel()
    return shapely.multipolygons(
        shapely.polygons(shapely.linearrings(points, indices=ring), indices=owners)
    )


def _inner_points(shape: Shape, size: Rule, finest: float, given: Real) -> Real:
    """Return the centres of a quadtree's squares that lie in the shape, clear of `given` points."""
    low, high = np.reshape(shape.bounds, (2, 2))
    centres, found = ((low + high) / 2)[None], []
    side = finest * 2 ** np.ceil(np.log2((high - low).max() / finest))
    tree = scipy.spatial.KDTree(given)
    shapely.prepare(shape)
    while len(centres):
        quarters = centres[:, None] + side * _QUARTERS
        sizes, clear = (
            size(quarters.reshape(-1, 2)).reshape(-1, 4).min(axis=1),
            tree.query(centres)[0],
        )
        inside = shapely.contains_xy(shape, *centres.T)
        fine = side < 1.4 * sizes
        found.append(centres[fine & inside & (clear > _CLEAR * np.maximum(sizes, side))])
        centres, side = quarters[~fine & (inside | (clear < 2 * side))].reshape(-1, 2), side / 2
    points = np.concatenate(found)
    return points[~shapely.dwithin(shape.boundary, shapely.points(points), 0.2 * finest)]


def sheet_mesh(shapes: Sequence[Shape], size: Rule, finest: float, contacts: Real) -> SheetMesh:
    """Mesh shapes that may touch but do not overlap, with a point at each of the `contacts`.

    Inner cells have the size `finest`, times a power of two.
    """
    shapes = [_divided(shape, size) for shape in shapes]
    given = np.r_[shapely.get_coordinates(shapes), contacts]
    inner = [_inner_points(shape, size, finest, given) for shape in shapes]
    mesh = mesh_of(shapes, np.concatenate([contacts, *inner]), _SNAP)
    owner = np.full(len(mesh.triangles), -1)
    for k, shape in enumerate(shapes):
        owner[mesh.within(shape)] = k
    kept = owner >= 0
    used, triangles = np.unique(mesh.triangles[kept], return_inverse=True)
    triangles = triangles.reshape(-1, 3)
    _, side, sharers = np.unique(mesh.edges[kept].ravel(), return_inverse=True, return_counts=True)
    sides = np.stack([np.roll(triangles, k, axis=1) for k in (-1, 1)], -1).reshape(-1, 2)
    outer = np.flatnonzero(sharers[side] == 1)
    return SheetMesh(mesh.points[used], triangles, owner[kept], sides[outer], outer // 3)
