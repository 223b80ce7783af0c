"""The copper that one field solution takes: the pins' nets, and the planes that lie near them."""

from collections.abc import Sequence

import shapely

from modalspice.models.boards.board import Board
from modalspice.models.boards.foreign import cut_to, with_foreign
from modalspice.models.boards.neighbours import Neighbours
from modalspice.models.copper.layout import Layout
from modalspice.models.parasitics.pins import Pin, by_net, layout_at

_NO_REFERENCE = "\0"  # a name that no net has
_MARGIN = 6e-3  # metres of another net's plane around the pins' nets, for its eddy currents


def main_plane(board: Board) -> str:
    """Return the net with the most poured copper."""
    areas: dict[str, float] = {"": 0.0}
    for fill in board.fills:
        areas[fill.net] = areas.get(fill.net, 0.0) + fill.shape.area
    return max(areas, key=areas.__getitem__)


def surroundings(board: Board, pins: Sequence[Pin]) -> Layout:
    """Return the layout of a field solution. The board's main plane is last, if it has pins."""
    plane = main_plane(board)
    nets = sorted(by_net(pins), key=lambda net: net == plane)
    layout = layout_at(board, pins, nets)
    # What lies near a whole plane is of no account, but what lies near its pads is.
    inner = nets[:-1] if nets[-1] == plane and len(nets) > 1 else nets
    near = Neighbours(board, nets if inner != nets else [*nets, _NO_REFERENCE])
    layout = with_foreign(layout, near, near.of_rail, ())
    shapes = [sheet.shape for sheet in layout.sheets if sheet.net in inner]
    shapes += [pad.shape for pin in pins for pad in pin.pads]
    hull = shapely.geometrycollections(shapes).convex_hull
    return cut_to(layout, hull.buffer(_MARGIN, quad_segs=2), layout.foreign)
