"""The planes and pours that carry a signal's return current."""

import math
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import shapely

from modalspice.models.boards.board import Board, solid
from modalspice.models.copper.layout import Barrel, Shape, place_text
from modalspice.models.routes.graph import Graph, Piece, centre_lines

# These are rules of thumb. The first two choose a track's plane, and the others only warn.
_PLANE = 20e-6  # m²: a fill of another net that is this large serves as a plane
_ANTIPAD = 0.6e-3  # metres beyond a ring within which a track is over its own via's clearance
_GAP = 0.1e-3  # metres of track over no copper that count as a gap
_RETURN = 3e-3  # metres within which a via or a capacitor carries the return between two planes


class References:
    """The reference net's copper, and any large fill of a net that is not among the signals."""

    def __init__(self, board: Board, graph: Graph, nets: Sequence[str], reference: str) -> None:
        self._board, self._graph, self.reference = board, graph, reference
        self._sheets: list[dict[str, Shape]] = []
        for layer in range(len(board.stackup.names)):
            fills: dict[str, list[Shape]] = {reference: []}
            for fill in board.fills:
                if fill.layer == layer and fill.net not in (*nets, "") and fill.shape.area > _PLANE:
                    fills.setdefault(fill.net, []).append(solid(fill.shape))
            fills[reference] = [board.copper(reference, layer)]
            self._sheets.append({net: shapely.union_all(own) for net, own in fills.items()})
        self.planes = [shapely.union_all(list(sheets.values())) for sheets in self._sheets]
        shapely.prepare(self.planes)
        self.usual = cache(self._usual)

    def _covers(self, layer: int, points: Sequence[complex]) -> float:
        at = np.array(points)
        return float(shapely.contains_xy(self.planes[layer], at.real, at.imag).mean())

    def _nearest(self, layer: int, points: Sequence[complex]) -> tuple[int | None, int | None]:
        above, below = (
            next((other for other in others if self._covers(other, points) >= 0.5), None)
            for others in (range(layer - 1, -1, -1), range(layer + 1, len(self.planes)))
        )
        return above, below

    def _usual(self, net: str, layer: int) -> tuple[int | None, int | None]:
        """Return the nearest planes above and below most of a net's track on a layer."""
        own = [p for p in self._graph.pieces if (p.net, p.layer) == (net, layer)]
        points = [p.at(share) for p in own for share in _shares(p.length)]
        return self._nearest(layer, points) if points else (None, None)

    def around(self, net: str, layer: int, at: complex) -> tuple[int | None, int | None]:
        """Return the planes above and below a place. A small hole in a plane does not count."""
        ring = at + 0.7e-3 * np.exp(2j * math.pi * np.arange(8) / 8)
        found, usual = self._nearest(layer, [at, *ring]), self.usual(net, layer)
        if any(abs(complex(*via.at) - at) < via.diameter + _ANTIPAD for via in self._graph.barrels):
            found = usual if usual != (None, None) else found
        return found if found != (None, None) else usual

    def beside(self, layer: int, edge: complex, way: complex, reach: float) -> float | None:
        """Return the gap from a track's edge to a pour on its layer, if that is within reach."""
        gaps = np.linspace(0, reach, math.ceil(reach / 5e-6) + 1)[1:]
        points = edge + way * gaps
        inside = shapely.contains_xy(self.planes[layer], points.real, points.imag)
        return float(gaps[inside.argmax()] - gaps[0] / 2) if inside.any() else None

    def _nearer(self, net: str, layer: int) -> int | None:
        depths = self._board.stackup.depths
        planes = [other for other in self.usual(net, layer) if other is not None]
        return min(planes, key=lambda other: abs(depths[other] - depths[layer]), default=None)

    def warnings(self) -> Iterator[str]:
        """Yield a sentence for each place where the return current cannot follow the track."""
        groups: dict[tuple[str, int], list[Piece]] = {}
        for piece in self._graph.pieces:
            groups.setdefault((piece.net, piece.layer), []).append(piece)
        names, barrels = self._board.stackup.names, self._graph.barrels
        clear = shapely.union_all(
            [shapely.Point(one.at).buffer(one.diameter / 2 + _ANTIPAD) for one in barrels]
        )
        lines = {key: shapely.multilinestrings(centre_lines(own)) for key, own in groups.items()}
        for (net, layer), line in lines.items():
            if (plane := self._nearer(net, layer)) is not None:
                bare = shapely.difference(shapely.difference(line, self.planes[plane]), clear)
                for gap in shapely.get_parts(shapely.line_merge(bare)):
                    if gap.length > _GAP:
                        place = place_text(gap.interpolate(0.5, normalized=True).coords[0])
                        yield (
                            f"{net} crosses a gap of {1e3 * gap.length:.2g} mm in its reference on "
                            f"{names[plane]}, at {place}."
                        )
        for barrel in barrels:
            touching = [
                layer
                for (net, layer), line in lines.items()
                if net == barrel.net and line.distance(shapely.Point(barrel.at)) < barrel.diameter
            ]
            nearer = {self._nearer(barrel.net, layer) for layer in touching}
            planes = sorted(plane for plane in nearer if plane is not None)
            if len(planes) > 1 and not self._has_return(barrel, planes[0], planes[-1]):
                yield (
                    f"{barrel.net} changes its reference from {names[planes[0]]} to "
                    f"{names[planes[-1]]} at {place_text(barrel.at)}, with no via or capacitor "
                    f"for the return within {1e3 * _RETURN:g} mm."
                )

    def _has_return(self, barrel: Barrel, upper: int, lower: int) -> bool:
        at, nets = shapely.Point(barrel.at), set()
        for sheets in (self._sheets[upper], self._sheets[lower]):
            gaps = {net: at.distance(shape) for net, shape in sheets.items() if not shape.is_empty}
            nets.add(min(gaps, key=gaps.__getitem__))
        places = [
            other.at
            for other in self._board.barrels
            if {other.net} == nets and other.first <= upper and lower <= other.last
        ]
        places += [
            pad.at
            for part in self._board.footprints
            if part.nets == nets and part.fitted and len(nets) == len(part.pads) == 2
            for pad in part.pads
        ]
        return any(math.dist(place, barrel.at) < _RETURN for place in places)


def _shares(length: float) -> list[float]:
    count = math.ceil(length / 0.25e-3)
    return [(k + 0.5) / count for k in range(count)]
