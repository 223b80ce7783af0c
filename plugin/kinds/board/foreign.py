"""Takes other nets' planes into a layout, with the parts that tie them to the reference."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import shapely

from modalspice.kinds.board.omissions import named
from modalspice.kinds.board.parts import between
from modalspice.kinds.board.recognition import kind_of, natural
from modalspice.kinds.board.values import written_value
from modalspice.models.account import assume
from modalspice.models.boards.board import Footprint
from modalspice.models.boards.neighbours import Neighbours
from modalspice.models.copper.layout import Layout, Mounted, Pad, Shape, Sheet
from modalspice.models.words import in_mm

NO_NET = "no net"
"""The name among a layout's foreign nets of pours that the board gives no net."""

_LINK = 10.0  # ohms. A larger resistor is far above a plane's impedance, and ties nothing
_NEAREST_TIES = 3
_MARGIN = 4e-3  # metres: room for the vias of a tie, and for a return current to spread


def _is_link(resistor: Footprint) -> bool:
    ohms = written_value(resistor.value, "ohm")
    return ohms is not None and ohms <= _LINK


def ties(near: Neighbours) -> list[Footprint]:
    """Return the capacitors, beads and links among the nets that may be taken and the reference."""
    return [
        part
        for part in between(near.board, [*near.of_route - {""}, near.nets[-1]])
        if kind_of(part) != "resistor" or _is_link(part)
    ]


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


def _window(layout: Layout, net: str) -> Shape:
    """Return the area around the listed nets and the nearest ties of a foreign one."""
    listed = [sheet.shape for sheet in layout.sheets if sheet.net in layout.nets[:-1]]
    hull = shapely.convex_hull(shapely.geometrycollections(listed))
    pads = [end[0].shape for part in layout.parts for end in part.ends if end[0].net == net]
    nearest = sorted(pads, key=hull.distance)[:_NEAREST_TIES]
    return shapely.geometrycollections([hull, *nearest]).convex_hull.buffer(_MARGIN, quad_segs=2)


def clipped(layout: Layout, nets: Collection[str]) -> Layout:
    """Return the layout without the far copper and ties of some foreign nets, and say so."""
    for net in (one for one in layout.foreign if one in {name or NO_NET for name in nets}):
        window, sheets = _window(layout, net), []
        for sheet in layout.sheets:
            pieces = shapely.get_parts(sheet.shape & window) if sheet.net == net else None
            if pieces is None:
                sheets.append(sheet)
            elif len(pieces := pieces[shapely.area(pieces) > 0]):
                sheets.append(replace(sheet, shape=shapely.multipolygons(pieces)))
        if not all(window.covers(one.shape) for one in layout.sheets if one.net == net):
            assume(f"{net} is cut off {in_mm(_MARGIN)} beyond the rail and its own nearest ties.")
        barrels = (b for b in layout.barrels if b.net != net or window.covers(shapely.Point(b.at)))
        parts = (
            part
            for part in layout.parts
            if all(window.covers(pad.shape) for end in part.ends for pad in end if pad.net == net)
        )
        layout = replace(layout, sheets=tuple(sheets), barrels=tuple(barrels), parts=tuple(parts))
    return layout


def account(layout: Layout) -> Iterator[str]:
    """Say which nets were taken, and what ties each."""
    if not layout.foreign:
        return
    yield f"The copper of {named(layout.foreign)} lies near, and is in the model with no pins."
    joined = [(part.reference, {end[0].net for end in part.ends}) for part in layout.parts]
    for net in layout.foreign:
        tying = [name for name, nets in joined if net in nets and nets.isdisjoint(layout.nets[:-1])]
        yield f"{net} is tied by {named(tying)}." if tying else f"The copper of {net} floats."
