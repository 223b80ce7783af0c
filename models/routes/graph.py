"""Signal nets as a graph: straight pieces of track, between nodes that pads and barrels share."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy
import shapely

from modalspice.models.boards.board import Board
from modalspice.models.copper.layout import Barrel, Pad, Shape

_LONGEST = 1e-3  # metres: a piece has one reference along its length
_SAME = 1e-6  # metres within which two ends are one


@dataclass(frozen=True)
class Piece:
    """A straight piece of track. Its ends are x + jy."""

    net: str
    layer: int
    start: complex
    end: complex
    width: float

    @property
    def length(self) -> float:
        return abs(self.end - self.start)

    def at(self, share: float) -> complex:
        return self.start + share * (self.end - self.start)


class Graph:
    """A node is named by a pad, by a barrel and a layer, or by `place`."""

    def __init__(self, board: Board, nets: Sequence[str]) -> None:
        self._joined = scipy.cluster.hierarchy.DisjointSet()
        self._numbers: dict[Hashable, str] = {}
        self.pads = [pad for part in board.footprints for pad in part.pads if pad.net in nets]
        self.barrels = [barrel for barrel in board.barrels if barrel.net in nets]
        self.pieces: list[Piece] = []
        for net in nets:
            for layer in range(len(board.stackup.names)):
                self._add(board, net, layer)

    @staticmethod
    def place(net: str, layer: int, at: complex) -> Hashable:
        return net, layer, round(at.real / _SAME + 0.123), round(at.imag / _SAME + 0.123)

    def join(self, first: Hashable, second: Hashable) -> None:
        self._joined.add(first)
        self._joined.add(second)
        self._joined.merge(first, second)

    def node(self, key: Hashable) -> str:
        """Return one name for all that is joined to a key. Join nothing after the first call."""
        self._joined.add(key)
        return self._numbers.setdefault(self._joined[key], f"node {len(self._numbers)}")

    def _add(self, board: Board, net: str, layer: int) -> None:
        """Add a net's copper on one layer. Tracks that meet end to end are a run."""
        pieces = list(
            dict.fromkeys(
                Piece(net, layer, a, b, track.width)
                for track in board.tracks
                if (track.net, track.layer) == (net, layer)
                for a, b in pairwise((track.points @ [1, 1j]).tolist())
                if abs(a - b) > _SAME and track.width
            )
        )
        ends = scipy.cluster.hierarchy.DisjointSet(pieces)
        for piece in pieces:
            for at in (piece.start, piece.end):
                ends.add(self.place(net, layer, at))
                ends.merge(piece, self.place(net, layer, at))
        runs: dict[Hashable, list[Piece]] = {}
        for piece in pieces:
            runs.setdefault(ends[piece], []).append(piece)
        contacts: list[tuple[Hashable, Shape, Shape]] = [
            ((pad, layer), shapely.Point(pad.at), pad.shapes[layer])
            for pad in self.pads
            if pad.net == net and layer in pad.shapes
        ]
        contacts += [
            ((barrel, layer), shapely.Point(barrel.at), _ring(barrel))
            for barrel in self.barrels
            if barrel.net == net and barrel.first <= layer <= barrel.last
        ]
        cuts = self._join_touching(list(runs.values()), contacts)
        for piece in pieces:
            for low, high in pairwise(sorted({0.0, 1.0, *cuts.get(piece, ())})):
                steps = np.linspace(
                    low, high, 1 + math.ceil((high - low) * piece.length / _LONGEST)
                )
                self.pieces += [
                    Piece(net, layer, piece.at(a), piece.at(b), piece.width)
                    for a, b in pairwise(steps.tolist())
                ]

    def _join_touching(
        self, runs: list[list[Piece]], contacts: list[tuple[Hashable, Shape, Shape]]
    ) -> dict[Piece, list[float]]:
        """Join each run or contact to those that its copper touches. Returns where pieces split."""
        lines = [centre_lines(run) for run in runs]
        middles = [*map(shapely.multilinestrings, lines), *(middle for _, middle, _ in contacts)]
        coppers = [
            shapely.union_all(shapely.buffer(own, [piece.width / 2 for piece in run]))
            for own, run in zip(lines, runs, strict=True)
        ] + [copper for *_, copper in contacts]
        if not coppers:
            return {}
        pairs = shapely.STRtree(coppers).query(coppers, "dwithin", _SAME).T.tolist()
        pairs.sort(key=lambda pair: shapely.distance(middles[pair[0]], middles[pair[1]]))
        touching = scipy.cluster.hierarchy.DisjointSet(range(len(coppers)))
        cuts: dict[Piece, list[float]] = {}

        def key(item: int, point: Shape) -> Hashable:
            if item >= len(runs):
                return contacts[item - len(runs)][0]
            nearest = int(shapely.distance(lines[item], point).argmin())
            piece = runs[item][nearest]
            share = lines[item][nearest].project(point, normalized=True)
            if min(share, 1 - share) * piece.length < 10 * _SAME:
                share = round(share)
            cuts.setdefault(piece, []).append(share)
            return self.place(piece.net, piece.layer, piece.at(share))

        for first, second in pairs:
            if touching.merge(first, second):
                bridge = shapely.shortest_line(middles[first], middles[second])
                near, far = shapely.points(shapely.get_coordinates(bridge))
                self.join(key(first, near), key(second, far))
        return cuts

    def pad_node(self, pad: Pad) -> str:
        return self.node((pad, pad.layer))


def centre_lines(pieces: Sequence[Piece]) -> Shape:
    """Return an array with the centre line of each piece."""
    ends = np.array([(piece.start, piece.end) for piece in pieces], complex).reshape(-1, 2)
    return shapely.linestrings(np.stack([ends.real, ends.imag], -1))


def _ring(barrel: Barrel) -> Shape:
    return shapely.Point(barrel.at).buffer(max(barrel.diameter, barrel.drill) / 2)
