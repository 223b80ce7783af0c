"""How long a board's nets are, and how strongly they couple, from their outlines alone.

These are estimates that choose a model. No result rests on them.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from modalspice.models.arrays import Array, Real
from modalspice.models.boards.board import Board
from modalspice.models.constants import MU_0
from modalspice.models.copper.layout import Shape

_PLANE = 5e-3  # metres of mean width, from which on copper is no line: as a route has it
_POUR = 3e-3  # metres of width, from which on ground is no track
_PITCH, _MOST_POINTS = 0.5e-3, 400  # metres between the points on an outline, and their number
_ROUGH = 20e-6  # metres by which an outline may be simplified
_NO_PLANE = 5e-3  # metres to the return of a track that has no plane, about a small loop's width
_REACH = 8.0  # heights. Beyond, two tracks share about 1 % of their inductance


def _gathered(shapes: Sequence[Shape]) -> Shape:
    return shapely.MultiPolygon([piece for piece in shapely.get_parts(shapes) if piece.area])


@dataclass(frozen=True, eq=False)
class Nearness:
    """The copper of some `nets`, over that of the `ground`, which is not among them."""

    board: Board
    nets: Sequence[str]
    ground: str | None

    @cached_property
    def _layers(self) -> range:
        return range(len(self.board.stackup.names))

    @cached_property
    def _sizes(self) -> dict[str, tuple[float, float]]:
        """Half the way around each net, as it is seen from above, and its area."""
        found = {}
        for net in self.nets:
            seen = shapely.union_all([self.board.copper(net, layer) for layer in self._layers])
            around = shapely.length(shapely.get_exterior_ring(shapely.get_parts(seen))).sum()
            found[net] = float(around) / 2, seen.area
        return found

    def length(self, net: str) -> float:
        """Return the metres of a track with its branches, or a plane's length and width added."""
        return self._sizes[net][0]

    def delay(self, net: str) -> float:
        return self.length(net) / self.board.stackup.velocity

    def is_plane(self, net: str) -> bool:
        length, area = self._sizes[net]
        return area > _PLANE * length

    @cached_property
    def _planes(self) -> list[Shape]:
        """On each layer, the copper that carries returns and screens what lies behind it."""
        nets = [*filter(None, [self.ground]), *filter(self.is_plane, self.nets)]
        found = [_gathered([self.board.copper(net, k) for net in nets]) for k in self._layers]
        shapely.prepare(found)
        return found

    def _around(self, layer: int, points: Real) -> tuple[Real, Real]:
        """Return each point's height over a plane (n,), and its drop to each layer (layers, n).

        The drop to a layer that a plane screens is infinite.
        """
        depths, heights = self.board.stackup.depths, np.full(len(points), _NO_PLANE)
        drops = np.repeat(np.abs(depths - depths[layer])[:, None], len(points), axis=1)
        for others in (self._layers[:layer][::-1], self._layers[layer + 1 :]):
            screened = np.zeros(len(points), bool)
            for other in others:
                drops[other, screened] = math.inf
                screened |= shapely.contains_xy(self._planes[other], *points.T)
                heights = np.where(screened, np.minimum(heights, drops[other]), heights)
        return heights, drops

    def _outline(self, shape: Shape) -> Array:
        """Return points evenly along the edges of some copper."""
        count = min(math.ceil(shape.length / _PITCH), _MOST_POINTS)
        places = (np.arange(count) + 0.5) / count
        return shapely.line_interpolate_point(shape.boundary, places, normalized=True)

    @cached_property
    def _pours(self) -> Shape:
        """Where ground or another plane is wider than a track, on any layer."""
        rough = shapely.simplify(shapely.get_parts(self._planes), 5 * _ROUGH)
        shapely.prepare(found := _gathered(shapely.buffer(rough, -_POUR / 2, quad_segs=1)))
        return found

    def has_plane(self, net: str) -> bool:
        """Tell whether most of a track has a plane beneath or beside it, in which it returns."""
        copper = [self.board.copper(net, layer) for layer in self._layers]
        points = self._outline(_gathered(copper))
        return bool(shapely.dwithin(self._pours, points, _POUR).mean() > 0.5)

    @cached_property
    def mutuals(self) -> dict[tuple[str, str], float]:
        """The henries between each two nets that lie near each other, the largest first.

        Two wires at a height h and a distance d have μ0/4π·ln(1 + (2h/d)²) for each metre. The gap
        between the nets stands for d, which errs on the high side.
        """
        drawn = [
            (net, layer, shapely.simplify(copper, _ROUGH))
            for net in self.nets
            for layer in self._layers
            if not (copper := self.board.copper(net, layer)).is_empty
        ]
        tree = shapely.STRtree([shape for *_, shape in drawn])
        shapely.prepare(tree.geometries)
        seen: dict[tuple[str, str], float] = defaultdict(float)
        for net, layer, shape in drawn:
            points = self._outline(shape)
            heights, drops = self._around(layer, shapely.get_coordinates(points))
            own, met = tree.query(points, "dwithin", distance=_REACH * heights)
            gaps = shapely.distance(points[own], tree.geometries[met])
            apart = np.hypot(gaps, drops[np.array([drawn[k][1] for k in met], int), own])
            each = np.log1p((2 * heights[own] / np.maximum(apart, _ROUGH)) ** 2)
            sums = np.bincount(met, each) * MU_0 / (4 * math.pi) * shape.length / 2 / len(points)
            for k in np.flatnonzero(sums).tolist():
                seen[net, drawn[k][0]] += float(sums[k])
        # A short net sees all of a long one beside it, and the long one only their common run.
        found = {(a, b): min(m, seen.get((b, a), m)) for (a, b), m in seen.items() if a < b}
        return dict(sorted(found.items(), key=lambda item: -item[1]))
