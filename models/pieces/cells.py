"""The mean of 1/r between cells of copper: triangles of sheets, walls of foils, rings of barrels.

Near pairs have the exact potential of the larger cell, at Gauss's points of the smaller. Far pairs
have that of their centres, corrected for their second moments. Places are x + jy.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.parallel import in_parallel
from modalspice.models.pieces.images import Images

TRIANGLE, WALL, RING = range(3)

_NEAR = 1.3  # times the sum of two cells' radii
_DEEP = 2.5  # times that sum: an image from this depth on sees the two cells as far
_TABLE, _LEAST_SQUARE, _OCTAVES = 24, 1e-11, 38  # steps in an octave of ρ², and their range in m²
_BLOCK, _BATCH = 60_000, 6_000  # entries and near pairs at a time, which fit in the cache
_GAUSS = np.array([0.5 - 0.15**0.5, 0.5, 0.5 + 0.15**0.5])
_WEIGHTS = np.array([[1 / 3] * 3, [5 / 18, 8 / 18, 5 / 18], [1 / 3] * 3], np.float32)
_THIRDS = np.exp(2j * math.pi * np.arange(3) / 3)


@dataclass(frozen=True, eq=False)
class Cells:
    """Each cell's `shape`, its `level` of the images, and three `corners`.

    A triangle's run anticlockwise. A wall's are its two ends and its middle, and a ring's lie
    evenly on it.
    """

    shape: Array
    level: Array
    corners: Complex

    @cached_property
    def centres(self) -> Complex:
        return self.corners.mean(axis=1)

    @cached_property
    def radii(self) -> Real:
        return np.abs(self.corners - self.centres[:, None]).max(axis=1)

    @cached_property
    def points(self) -> Complex:
        """The points of quadrature, (cells, 3)."""
        corners, shape = self.corners, self.shape[:, None]
        along = corners[:, :1] + _GAUSS * (corners[:, 1:2] - corners[:, :1])
        inside = (corners + self.centres[:, None]) / 2
        return np.select([shape == WALL, shape == TRIANGLE], [along, inside], corners)

    @cached_property
    def moments(self) -> Real:
        """The means of x², 2xy and y² about each cell's centre, (3, cells)."""
        off = self.points - self.centres[:, None]
        squares = np.array([off.real**2, 2 * off.real * off.imag, off.imag**2])
        return (squares * _WEIGHTS[self.shape]).sum(axis=2)


def ring_corners(centre: complex, radius: float) -> Complex:
    return centre + radius * _THIRDS


Potential = Callable[[Array, float], Real]
"""For some of the pairs and a depth, the mean of 1/r over a cell, at each of three points."""


def _beside(starts: Complex, ends: Complex, points: Complex) -> tuple[Real, Real, Real]:
    """Return how far points lie left of edges, and where those start and end along themselves.

    The end is the one that lies further from the point's foot.
    """
    way = (ends - starts) / np.abs(ends - starts)
    start, end = ((at - points) / way for at in (starts, ends))
    back = start.real + end.real < 0
    found = (
        -start.imag,
        np.where(back, -end.real, start.real),
        np.where(back, -start.real, end.real),
    )
    aside, first, last = (own.astype(np.float32) for own in found)
    return aside, first, last


def _along(square: Real, first: Real, last: Real) -> tuple[Real, Real, Real]:
    """Return ∫dl/r along an edge that is √square away, and r at its two ends."""
    near, far = np.sqrt(square + first**2), np.sqrt(square + last**2)
    start = near + np.abs(first)
    return np.log((far + last) / np.where(first < 0, square / start, start)), near, far


def _of_triangles(corners: Complex, points: Complex) -> Potential:
    """Return the potential of even triangles. Wilton et al. (1984)."""
    starts = corners.T[:, :, None]
    edges = _beside(starts, np.roll(starts, -1, axis=0), points)
    sides = corners[:, 1:] - corners[:, :1]
    areas = ((sides[:, :1].conj() * sides[:, 1:]).imag / 2).astype(np.float32)

    def potential(pairs: Array, depth: float) -> Real:
        aside, first, last = (own[:, pairs] for own in edges)
        square = aside**2 + (depth**2 + 1e-18)
        logarithm, near, far = _along(square, first, last)
        total = aside * logarithm
        if depth:
            a, b = aside * last / (square + depth * far), aside * first / (square + depth * near)
            total -= depth * np.arctan2(a - b, 1 + a * b)
        return total.sum(axis=0) / areas[pairs]

    return potential


def _of_walls(corners: Complex, points: Complex) -> Potential:
    aside, first, last = _beside(corners[:, :1], corners[:, 1:2], points)

    def potential(pairs: Array, depth: float) -> Real:
        start, end = first[pairs], last[pairs]
        return _along(aside[pairs] ** 2 + (depth**2 + 1e-18), start, end)[0] / (end - start)

    return potential


def _of_rings(corners: Complex, points: Complex) -> Potential:
    centres = corners.mean(axis=1, keepdims=True)
    radius, apart = np.abs(corners[:, :1] - centres), np.abs(points - centres)

    def potential(pairs: Array, depth: float) -> Real:
        inner, outer = ((apart + s * radius)[pairs] ** 2 + depth**2 + 1e-18 for s in (-1, 1))
        return 2 / math.pi * scipy.special.ellipkm1(inner / outer) / np.sqrt(outer)

    return potential


def _near_means(cells: Cells, images: Images, small: Array, large: Array) -> Real:
    """Return both means (pairs, 2) for cells of which the `large` all have one shape."""
    of_shape = (_of_triangles, _of_walls, _of_rings)[cells.shape[large[0]]]
    potential = of_shape(cells.corners[large], cells.points[small])
    weights = images.weights[cells.level[small], cells.level[large]]
    spread = cells.moments[0] + cells.moments[2]
    squares = (
        np.abs(cells.centres[small] - cells.centres[large]) ** 2 + spread[small] + spread[large]
    )
    means = (squares[:, None] + images.depths**2) ** -0.5
    deep, rule = _DEEP * (cells.radii[small] + cells.radii[large]), _WEIGHTS[cells.shape[small]]
    for k, depth in enumerate(images.depths.tolist()):
        if len(pairs := np.flatnonzero((depth < deep) & (weights[:, k, 0] != 0))):
            means[pairs, k] = np.einsum("pq,pq->p", potential(pairs, depth), rule[pairs])
    return np.einsum("pm,pmc->pc", means, weights)


def _tables(images: Images) -> Real:
    """Return, over ρ², each kernel with its step and twice its second derivative, (6, entries)."""
    squares = _LEAST_SQUARE * 2 ** (np.arange(_TABLE * _OCTAVES + 1) / _TABLE)
    inverse = 1 / (squares + images.depths[:, None] ** 2)
    weights = images.weights.transpose(3, 0, 1, 2)
    values, bends = weights @ inverse**0.5, weights @ (1.5 * squares**2 * inverse**2.5)
    columns = np.array([values[..., :-1], np.diff(values), bends[..., :-1]], np.float32)
    return columns.reshape(6, -1)


def _blocks(count: int) -> Iterator[slice]:
    """Yield rows of a triangular matrix that hold about equally many entries."""
    start = 0
    while start < count:
        yield slice(start, start := start + max(1, _BLOCK // (count - start)))


def mean_inverse_distances(cells: Cells, images: Images) -> tuple[Real, Real]:
    """Return the means (cells, cells) for potentials and for fluxes, in float32."""
    count, tables = len(cells.shape), _tables(images)
    x, y, radii = (own.astype("f") for own in (cells.centres.real, cells.centres.imag, cells.radii))
    xx, xy, yy = cells.moments.astype("f")
    levels, gaps = cells.level.astype(np.int32), (images.gaps**2).astype("f")
    steps = np.int32(_TABLE * _OCTAVES)
    found = [np.empty((count, count), "f") for _ in range(2)]

    def fill_far(own: slice) -> Array:
        """Fill some rows from the diagonal on, and their columns. Return the near pairs."""
        rest = slice(own.start, count)
        dx, dy = x[own, None] - x[rest], y[own, None] - y[rest]
        dxx, dyy, sxx, syy = dx * dx, dy * dy, xx[own, None] + xx[rest], yy[own, None] + yy[rest]
        squares, pair = dxx + dyy, levels[own, None] * np.int32(len(gaps)) + levels[rest]
        reach = _NEAR * (radii[own, None] + radii[rest])
        near = own.start + np.array(np.nonzero(squares + gaps.take(pair) < reach * reach))
        squares += sxx + syy + _LEAST_SQUARE
        stretch = (sxx * dxx + syy * dyy + (xy[own, None] + xy[rest]) * dx * dy) / (
            squares * squares
        )
        place = np.log2(squares / _LEAST_SQUARE) * _TABLE
        whole = np.floor(place)
        at = (pair * steps + whole.astype(np.int32)).astype(np.intp)
        place -= whole
        for k, matrix in enumerate(found):
            value, step, bend = (column.take(at) for column in tables[k::2])
            matrix[own, rest] = value + step * place + bend * stretch
            matrix[rest, own] = matrix[own, rest].T
        return near

    def fill_near(batch: Array) -> None:
        i, j = small[batch], large[batch]
        for matrix, means in zip(found, _near_means(cells, images, i, j).T, strict=True):
            matrix[i, j] = matrix[j, i] = means

    first, second = np.concatenate(in_parallel(fill_far, list(_blocks(count))), axis=1)
    first, second = first[first <= second], second[first <= second]
    # A triangle's potential is smoother than a wall's, so it serves for walls of twice its size.
    sizes = cells.radii * np.where(cells.shape == TRIANGLE, 2, 1)
    swapped = sizes[first] > sizes[second]
    small, large = np.where(swapped, [second, first], [first, second])
    for shape in np.unique(cells.shape[large]):
        pairs = np.flatnonzero(cells.shape[large] == shape)
        in_parallel(fill_near, np.array_split(pairs, len(pairs) // _BATCH + 1))
    return found[0], found[1]
