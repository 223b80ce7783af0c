"""Finds the planes and pours of other nets that lie in the field of some nets' copper.

From points along the copper's edges, rays go up, down, outwards and aslant, until the nets' own
copper or the reference's stops them. What a ray meets gets about the capacitance that it would
have there. A pour matters if its share of that, along all the edges, is large enough.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from modalspice.models.arrays import Array, Real
from modalspice.models.boards.board import Board
from modalspice.models.copper.layout import Shape

# A pour is at least this wide somewhere, in metres, and has this many m². Signal tracks are
# narrower, and the rings of pins smaller. A pad must be larger, since those of chips are no planes.
_WIDE, _POUR, _LARGE_PAD = 0.8e-3, 4e-6, 10e-6
_SHARE = 0.01  # of the copper's capacitance, from which on a pour matters: the check's own limit
_STRONG = 0.1  # the share from which on its far parts, and so its own resonances, matter too
_STRETCH = 1e-3  # metres of a signal's edge that would show as a reflection, however long it is
_PITCH, _MOST_POINTS = 0.2e-3, 5000  # metres between the points on one layer, and their number
_STEPS = 1e-3 * np.array([0.1, 0.15, 0.22, 0.33, 0.5, 0.75, 1.1, 1.6, 2.4, 3.6])  # of a level ray
_INSIDE = 20e-6  # metres within the edge, at which upright rays start


@dataclass(frozen=True, eq=False)
class Neighbours:
    """The other nets about some `nets`, of which the last is the reference."""

    board: Board
    nets: Sequence[str]

    @cached_property
    def pours(self) -> dict[tuple[str, int], Shape]:
        """The other nets' wide copper, by net and layer. Copper of no net is under ""."""
        board, drawn = self.board, defaultdict(list)
        for fill in board.fills:
            if fill.net not in self.nets:
                drawn[fill.net, fill.layer].append(fill.shape)
        for track in board.tracks:
            if track.width >= _WIDE:
                line = shapely.LineString(track.points)
                drawn[track.net, track.layer].append(line.buffer(track.width / 2, quad_segs=2))
        for pad in board.pads:
            for layer, shape in pad.shapes.items():
                if shape.area >= _LARGE_PAD:
                    drawn[pad.net, layer].append(shape)
        found = {}
        for (net, layer), shapes in drawn.items():
            if net not in self.nets and shapely.area(shapes).sum() >= _POUR:
                pieces = shapely.get_parts(shapely.union_all(shapes))
                wide = [one for one in pieces if is_pour(one) and not self._is_own(one, layer)]
                if wide:
                    found[net, layer] = shapely.multipolygons(wide)
        shapely.prepare(list(found.values()))
        return found

    @cached_property
    def _own(self) -> list[list[Shape]]:
        """The copper of each of the nets on each layer."""
        layers = range(len(self.board.stackup.names))
        found = [[self.board.copper(net, layer) for net in self.nets] for layer in layers]
        shapely.prepare(found)
        return found

    def _is_own(self, piece: Shape, layer: int) -> bool:
        """Tell copper that the nets hold already, such as a shape of no net that touches them."""
        return bool(shapely.intersects(self._own[layer], piece.point_on_surface()).any())

    def _is_open(self, layer: int, points: Real) -> Array:
        return ~np.any([shapely.contains_xy(own, *points.T) for own in self._own[layer]], axis=0)

    def _rays(self, layer: int, edge: Real, outward: Real, halves: Real) -> Iterator["_Ray"]:
        """Yield the rays from points on an edge, where the copper has these half widths."""
        stackup, heights = self.board.stackup, np.full(len(edge), _STEPS[-1])
        for others in (range(layer - 1, -1, -1), range(layer + 1, len(stackup.names))):
            gaps = [(other, stackup.between(layer, other).thickness) for other in others]
            yield [(other, edge - _INSIDE * outward, halves / gap) for other, gap in gaps]
            yield [(other, edge + gap * outward, 0.5 * gaps[0][1] / gap) for other, gap in gaps]
            for other, gap in gaps:
                heights[~self._is_open(other, edge) & (heights > gap)] = gap
        # Two strips side by side, over a plane at that height: the field of a line and its image.
        yield [
            (layer, edge + step * outward, np.log1p((2 * heights / step) ** 2) / (2 * math.pi))
            for step in _STEPS
        ]

    def _faced(self, layer: int, shape: Shape) -> dict[str, float]:
        """Return the metres of a shape's edge, each counted by the share that another net has."""
        edge, outward, pitch = _edge_points(shape)
        inside = [shapely.contains_xy(shape, *(edge - step * outward).T) for step in _STEPS]
        halves = _STEPS[np.cumprod(inside, axis=0).sum(axis=0).clip(1) - 1] / 2
        whole, none = np.full(len(edge), 1e-30), np.zeros(len(edge))
        shares: dict[str, Real] = defaultdict(none.copy)
        for ray in self._rays(layer, edge, outward, halves):
            going, first = np.ones(len(edge), bool), np.zeros(len(edge))
            met: dict[str, Real] = defaultdict(none.copy)
            for other, points, weight in ray:
                stopped = going & ~self._is_open(other, points)
                going &= ~stopped
                first = np.maximum(first, stopped * weight)
                for (net, own), pour in self.pours.items():
                    if own == other:
                        hits = weight * (going & shapely.contains_xy(pour, *points.T))
                        met[net], first = np.maximum(met[net], hits), np.maximum(first, hits)
            whole += first
            for net, weights in met.items():
                shares[net] += weights
        return {net: pitch * float(np.sum(share / whole)) for net, share in shares.items()}

    @cached_property
    def _faces(self) -> list[tuple[str, float, float]]:
        """Another net, the metres of edge of one of the nets that face it, and all of that edge."""
        found = []
        for k in range(len(self.nets) - 1) if self.pours else ():
            shapes, faced = [own[k] for own in self._own], defaultdict[str, float](float)
            for layer, shape in enumerate(shapes):
                for net, metres in self._faced(layer, shape).items() if shape.area else ():
                    faced[net] += metres
            found += [(net, metres, shapely.length(shapes).sum()) for net, metres in faced.items()]
        return found

    def _with_share(self, share: float) -> set[str]:
        return {net for net, metres, whole in self._faces if metres > share * whole}

    @property
    def of_rail(self) -> set[str]:
        """The nets that matter to a rail."""
        return self._with_share(_SHARE)

    @property
    def faint(self) -> set[str]:
        """Those of them that matter so little that only their near parts do."""
        return self.of_rail - self._with_share(_STRONG)

    @cached_property
    def of_route(self) -> set[str]:
        """Those, any that a short stretch faces, and the planes that a via passes through."""
        found = self.of_rail | {net for net, metres, _ in self._faces if metres > _STRETCH}
        for via in (barrel for barrel in self.board.barrels if barrel.net in self.nets[:-1]):
            # A plane has copper on most sides of the via, just outside a wide antipad.
            around = np.exp(2j * math.pi * np.arange(16) / 16)
            ring = complex(*via.at) + np.outer(via.diameter / 2 + _STEPS[3:7], around)
            found |= {
                net
                for (net, layer), pour in self.pours.items()
                if via.first < layer < via.last
                and shapely.contains_xy(pour, ring.real, ring.imag).any(axis=0).mean() >= 0.5
            }
        return found


_Ray = list[tuple[int, Real, Real | float]]
"""Its steps: a layer, the points on it, and the capacitance per metre of copper there, over ε."""


def is_pour(piece: Shape) -> bool:
    """Tell a wide piece. The holes of a hatched one count as filled, but not that of a loop."""
    if piece.area < _POUR:
        return False
    filled = shapely.Polygon(piece.exterior)
    hatched = len(piece.interiors) > 1 or piece.area > filled.area / 2
    outline = shapely.simplify(filled if hatched else piece, _WIDE / 20)
    return not shapely.buffer(outline, -0.45 * _WIDE, quad_segs=1).is_empty


def _edge_points(shape: Shape) -> tuple[Real, Real, float]:
    """Return points (n, 2) evenly along a shape's edges, the normals out of it, and their pitch."""
    polygons = [shapely.geometry.polygon.orient(one) for one in shapely.get_parts(shape)]
    corners, ring = shapely.get_coordinates(shapely.get_rings(polygons), return_index=True)
    sides = np.diff(corners, axis=0)
    lengths = np.hypot(*sides.T) * (ring[1:] == ring[:-1])
    ends = np.cumsum(lengths)
    count = int(np.clip(ends[-1] / _PITCH, 4, _MOST_POINTS))
    along = (np.arange(count) + 0.5) * ends[-1] / count
    side = np.searchsorted(ends, along)
    ahead = sides[side] / lengths[side, None]
    points = corners[side + 1] - (ends[side] - along)[:, None] * ahead
    return points, ahead[:, ::-1] * [1, -1], ends[-1] / count
