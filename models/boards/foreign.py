"""Takes the copper of other nets into a layout, and cuts far copper off."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import shapely

from modalspice.models.boards.neighbours import Neighbours
from modalspice.models.copper.layout import Layout, Mounted, Pad, Shape, Sheet
from modalspice.models.words import natural

NO_NET = "no net"
"""The name among a layout's foreign nets of pours that the board gives no net."""


def _sheets(near: Neighbours, layout: Layout, nets: Collection[str]) -> Iterator[Sheet]:
    """Yield the nets' copper, but for pieces that a net tie or a shape has made another's too."""
    board = near.board
    for layer, name in enumerate(board.stackup.names):
        held = [sheet.shape for sheet in layout.sheets if sheet.layer == layer]
        for net in sorted(nets, key=lambda one: (not one, natural(one))):
            whole = board.copper(net, layer) if net else near.pours.get((net, layer))
            pieces = shapely.get_parts(whole)
            pieces = pieces[shapely.area(pieces) > 0]
            inside = shapely.point_on_surface(pieces)
            for other in held:
                shapely.prepare(other)
                free = ~shapely.intersects(other, inside)
                pieces, inside = pieces[free], inside[free]
            if len(pieces):
                held.append(shapely.multipolygons(pieces))
                label, foil = net or NO_NET, board.stackup.foils[layer]
                yield Sheet(f"{label} on {name}", label, layer, held[-1], foil)


def _holds(layout: Layout, pad: Pad) -> bool:
    sheet = layout.sheet_at(pad.net, pad.layer, pad.shape)
    return sheet is not None and sheet.shape.intersects(pad.shape)


def with_foreign(
    layout: Layout, near: Neighbours, nets: Collection[str], parts: Sequence[Mounted]
) -> Layout:
    """Return the layout with the copper of more nets, and those of the `parts` that tie them."""
    sheets = tuple(_sheets(near, layout, nets))
    foreign = tuple(sorted({sheet.net for sheet in sheets}, key=natural))
    loose = [sheet.shape for sheet in sheets if sheet.net == NO_NET]
    held = {barrel.at for barrel in layout.barrels}
    barrels = [
        replace(barrel, net=barrel.net or NO_NET)
        for barrel in near.board.barrels
        if barrel.at not in held
        if barrel.net in foreign
        or (not barrel.net and shapely.intersects_xy(loose, *barrel.at).any())
    ]
    wider = replace(layout, sheets=layout.sheets + sheets, foreign=foreign)
    tying = [one for one in parts if all(_holds(wider, pad) for end in one.ends for pad in end)]
    return replace(wider, barrels=(*layout.barrels, *barrels), parts=(*layout.parts, *tying))


def cut_to(layout: Layout, window: Shape, nets: Sequence[str]) -> Layout:
    """Return the layout without what some of its nets have outside a window."""
    sheets = []
    for sheet in layout.sheets:
        pieces = shapely.get_parts(sheet.shape & window) if sheet.net in nets else None
        if pieces is None:
            sheets.append(sheet)
        elif len(pieces := pieces[shapely.area(pieces) > 0]):
            sheets.append(replace(sheet, shape=shapely.multipolygons(pieces)))
    barrels = (b for b in layout.barrels if b.net not in nets or window.covers(shapely.Point(b.at)))
    return replace(layout, sheets=tuple(sheets), barrels=tuple(barrels))
