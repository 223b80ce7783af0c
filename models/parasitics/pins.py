"""Where a circuit meets a board's copper."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
import shapely

from modalspice.models.boards.board import Board
from modalspice.models.copper.layout import Shape, Terminal


@dataclass(frozen=True)
class Pin:
    """A node of the circuit, on pads that are joined.

    `ohms` is the least impedance that the circuit puts in series with it, as a resistor does.
    """

    name: str
    pads: Terminal
    ohms: float = 0.0

    @property
    def net(self) -> str:
        return self.pads[0].net


def by_net(pins: Sequence[Pin]) -> dict[str, list[int]]:
    """Return the places of each net's pins."""
    found: dict[str, list[int]] = {}
    for place, pin in enumerate(pins):
        found.setdefault(pin.net, []).append(place)
    return found


def _islands(board: Board, pins: Sequence[Pin]) -> list[object]:
    """Return a label for each pin of one net. Those that metal joins have the same."""
    net, layers = pins[0].net, range(len(board.stackup.names))
    trees = [shapely.STRtree(shapely.get_parts(board.copper(net, layer))) for layer in layers]
    joined = scipy.cluster.hierarchy.DisjointSet()

    def join(item: object, layer: int, shape: Shape) -> None:
        joined.add(item)
        for piece in trees[layer].query(shape, "intersects").tolist():
            joined.add((layer, piece))
            joined.merge(item, (layer, piece))

    for barrel in (barrel for barrel in board.barrels if barrel.net == net):
        bore = shapely.Point(barrel.at).buffer(barrel.drill / 2, quad_segs=2)
        for layer in barrel.layers:
            join(barrel, layer, bore)
    for pin in pins:
        for pad in pin.pads:
            join(pin, pad.layer, pad.shape)
    return [joined[pin] for pin in pins]


def unrouted(board: Board, pins: Sequence[Pin]) -> list[Pin]:
    """Return the pins that no copper joins to the largest group of their net's."""
    found = []
    for places in by_net(pins).values():
        own = [pins[place] for place in places]
        islands = _islands(board, own) if len(own) > 1 else own
        largest = islands[np.argmax([islands.count(island) for island in islands])]
        found += [pin for pin, island in zip(own, islands, strict=True) if island != largest]
    return found
