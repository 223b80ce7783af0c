"""Square pixels over a box, and how much of each, and of each one's sides, a shape covers."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from modalspice.models.arrays import Array, Real
from modalspice.models.copper.layout import Shape

_SLIT = 3  # pixels: a shorter gap in the copper may lie between two pixels that both have some
_NEARBY = 1.5  # pixels: a way around a gap within this reach is no detour


@dataclass(frozen=True, eq=False)
class Pixels:
    """Pixel (i, j) has its lowest corner at `low` + `pitch`·(i, j)."""

    low: Real
    pitch: float
    counts: tuple[int, int]

    @classmethod
    def over(cls, low: Real, high: Real, pitch: float) -> "Pixels":
        start = low - pitch * np.array([1.382, 1.414])  # so that no drawn edge lies on a side
        across, down = np.ceil((high - start) / pitch).astype(int) + 1
        return cls(start, pitch, (int(across), int(down)))

    def near(self, shape: Shape, distance: float) -> Array:
        """Return the flat numbers of the pixels whose middles are that near to a shape."""
        corners = shapely.bounds(shape).reshape(2, 2) + distance * np.c_[[-1, 1]]
        first, last = ((corners - self.low) / self.pitch).astype(int)
        spans = map(np.arange, first.clip(0), np.minimum(last + 1, self.counts))
        i, j = np.reshape(np.meshgrid(*spans), (2, -1))
        middles = shapely.points(self.low + self.pitch * (np.c_[i, j] + 0.5))
        return (i * self.counts[1] + j)[shapely.dwithin(shape, middles, distance)]


@dataclass(frozen=True, eq=False)
class Scan:
    """A shape as lines along x and along y see it. Each result has a value for each pixel."""

    pixels: Pixels
    shape: Shape

    @cached_property
    def _edges(self) -> tuple[Real, Real]:
        """The start and the end (n, 2) of each edge, in pixels, with the copper on its left."""
        pieces = shapely.get_parts(self.shape)
        pieces = [shapely.geometry.polygon.orient(one) for one in pieces if one.area]
        corners, ring = shapely.get_coordinates(shapely.get_rings(pieces), return_index=True)
        corners, joined = (corners - self.pixels.low) / self.pixels.pitch, ring[1:] == ring[:-1]
        return corners[:-1][joined], corners[1:][joined]

    def _crossings(self, axis: int, offset: float) -> tuple[Array, Real, Real]:
        """Return the line, the place, and 1 or −1, where a line along an axis enters or leaves."""
        (start, end), other = self._edges, 1 - axis
        first, last = (
            np.ceil(bound(start[:, other], end[:, other]) - offset)
            .clip(0, self.pixels.counts[other])
            .astype(int)
            for bound in (np.minimum, np.maximum)
        )
        edge = np.repeat(np.arange(len(start)), last - first)
        line = first[edge] + np.arange(len(edge)) - np.searchsorted(edge, edge)
        step = (end - start)[edge]
        share = (line + offset - start[edge, other]) / step[:, other]
        place = (start[edge, axis] + share * step[:, axis]).clip(0, self.pixels.counts[axis])
        return line, place, np.sign(step[:, other]) * (2 * axis - 1)

    def _covered(self, axis: int, offset: float) -> Array:
        """Return the share that is copper of the line along an axis through each pixel."""
        line, place, sign = self._crossings(axis, offset)
        length, lines = self.pixels.counts[axis] + 2, self.pixels.counts[1 - axis]
        at, beyond = line * length + place.astype(int), place % 1
        steps = np.bincount(
            np.r_[at, at + 1], np.r_[1 - beyond, beyond] * np.tile(sign, 2), length * lines
        )
        found = steps.reshape(lines, length).cumsum(axis=1)[:, :-2].astype("f")
        found[found < 1e-6] = 0
        return found if axis else found.T

    @cached_property
    def sides(self) -> tuple[Array, Array]:
        """The share that is copper of each pixel's side towards lower x, and towards lower y."""
        return self._covered(1, 0.0), self._covered(0, 0.0)

    @property
    def cover(self) -> Array:
        """The share of each pixel that is copper."""
        middles = self._covered(0, 0.5) + self._covered(1, 0.5)
        around = sum(side + np.roll(side, -1, axis) for axis, side in enumerate(self.sides))
        return middles / 4 + around / 8

    def slits(self, axis: int) -> tuple[Array, Array]:
        """Return the pixels (i, j) that a slit parts from the one before them along an axis."""
        line, place, sign = self._crossings(axis, 0.5)
        order = np.lexsort((place, line))
        line, place, sign = line[order], place[order], sign[order]
        gaps = np.diff(place)
        slit = (np.diff(line) == 0) & (sign[:-1] < 0) & (gaps < _SLIT) & (gaps > 1e-3)
        line, ends = line[:-1][slit], np.c_[place[:-1], place[1:]][slit]
        at = np.round(ends.mean(axis=1)).astype(int).clip(max=self.pixels.counts[axis] - 1)
        # Where a narrow track leaves a pad, a line meets a gap too. A cut would open the track.
        sides = np.pad(self.sides[axis].T if axis else self.sides[axis], ((0, 0), (1, 1)))
        own, beside = sides[at, line + 1], sides[at, line] + sides[at, line + 2]
        kept = np.ones(len(at), bool)
        for k in np.flatnonzero((own > 0) & (beside < 1)):
            kept[k] = not self._is_bypassed(axis, line[k], ends[k])
        return (line[kept], at[kept]) if axis else (at[kept], line[kept])

    def _is_bypassed(self, axis: int, line: int, ends: Real) -> bool:
        """Tell whether copper nearby joins the two ends of a gap in a line."""
        low, pitch = self.pixels.low, self.pixels.pitch
        points = low + pitch * np.roll(np.c_[ends, [line + 0.5] * 2], axis, axis=1)
        box = *(points[0] - _NEARBY * pitch), *(points[1] + _NEARBY * pitch)
        parts = shapely.get_parts(shapely.clip_by_rect(self.shape, *box))
        return bool(
            shapely.dwithin(parts[:, None], shapely.points(points), 1e-4 * pitch).all(1).any()
        )


def subpixel(shares: Array) -> Array:
    """Return what a line stores more, over μ0 or times ε, as it fills only a share of its pixel.

    That is ln(1/share)/2π for a track within one pixel, and twice that for one that lies in two.
    """
    return -1.5 * np.log(shares) / (2 * math.pi)
