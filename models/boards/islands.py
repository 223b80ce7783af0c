"""Tells which of a net's pads its own copper joins."""

import scipy
import shapely

from modalspice.models.boards.board import Board
from modalspice.models.copper.layout import Pad


def islands(board: Board, net: str) -> dict[Pad, object]:
    """Return a label for each pad of a net, which is the same for those that are joined."""
    pads = [pad for pad in board.pads if pad.net == net]
    barrels = [barrel for barrel in board.barrels if barrel.net == net]
    joined = scipy.cluster.hierarchy.DisjointSet([*pads, *barrels])
    for layer in range(len(board.stackup.names)):
        pieces = shapely.STRtree(shapely.get_parts(board.copper(net, layer)))
        shapes = [(pad, pad.shapes[layer]) for pad in pads if layer in pad.shapes]
        holes = [
            (one, shapely.Point(one.at).buffer(one.drill / 2))
            for one in barrels
            if layer in one.layers
        ]
        for item, shape in (*shapes, *holes):
            for piece in pieces.query(shape, "intersects").tolist():
                joined.add((layer, piece))
                joined.merge(item, (layer, piece))
    return {pad: joined[pad] for pad in pads}
