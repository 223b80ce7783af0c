"""What a model leaves out of a board, and what it takes for granted of its parts."""

from collections.abc import Iterable, Iterator, Sequence

import shapely

from modalspice.kinds.board.parts import natural
from modalspice.models.boards.board import Board, Fill, Footprint
from modalspice.models.copper.layout import Barrel, Layout
from modalspice.models.words import in_mm, listed

_MOST_NAMED = 12
_TEARDROP = 1e-6  # m²: a smaller zone is no more than a wider pad


def named(names: Iterable[str]) -> str:
    return listed(sorted(set(names), key=natural), _MOST_NAMED)


def surprises(layout: Layout, omitted: Sequence[Footprint]) -> Iterator[str]:
    """Yield what deserves a warning."""
    stackup = layout.stackup
    if not stackup.stated:
        yield (
            f"The board states no stack-up, so it is taken as 35 µm copper on FR-4 with gaps of "
            f"{in_mm(stackup.laminates[0].thickness)}."
        )
    ported = {pad for port in layout.ports for pad in port.pads}
    for part in omitted:
        if part.fitted and layout.nets[-1] not in part.nets and not ported & set(part.pads):
            yield (
                f"{part.reference} joins {' and '.join(sorted(part.nets))}, and is left open. A "
                "[[part]] can give it a value."
            )


def of_parts(board: Board, layout: Layout, omitted: Sequence[Footprint]) -> Iterator[str]:
    """Account for each part on the nets that is no port."""
    nets, parts = layout.nets, [part for part in layout.parts if not part.is_regulator]
    if typical := [part.reference for part in parts if part.typical]:
        yield f"These parts have their package's typical losses and strays: {named(typical)}."
    if unfitted := [part.reference for part in omitted if not part.fitted]:
        yield f"These parts are marked as not fitted: {named(unfitted)}."
    known = {*unfitted, *(part.reference for part in parts)}
    ported = {pad for port in layout.ports for pad in port.pads}
    others = [
        part.reference
        for part in board.footprints
        if part.nets & set(nets[:-1]) and not (part.reference in known or ported & set(part.pads))
    ]
    if others:
        yield f"These parts have pads on {named(nets[:-1])}, and are left open: {named(others)}."


def _is_ring(fill: Fill, via: Barrel) -> bool:
    """Tell a via's ring. A padstack may widen it, up to twice the via's diameter."""
    return fill.shape.within(shapely.Point(via.at).buffer(via.diameter))


def of_signal_copper(board: Board, nets: Sequence[str]) -> Iterator[str]:
    """Name the zones that are no planes, and those of signal nets. Rings are in the model."""
    for net, layer in dict.fromkeys(board.unfilled):
        yield f"A zone of {net} on {board.stackup.names[layer]} is not filled, so is no plane."
    for net in nets[:-1]:
        vias = [barrel for barrel in board.barrels if barrel.net == net]
        poured = [
            board.stackup.names[fill.layer]
            for fill in board.fills
            if fill.net == net and fill.shape.area > _TEARDROP
            if not any(_is_ring(fill, via) for via in vias)
        ]
        if poured:
            yield (
                f"{net} has a zone or a drawn shape on {named(poured)}, which is left out. To "
                'take it in, set treat_as = "rail".'
            )
