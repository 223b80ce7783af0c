"""What a plane's layout must be like, for the solver whose mesh follows outlines."""

from dataclasses import replace

import shapely

from modalspice.models.copper.layout import Layout, Sheet, pin_groups, terminals_of
from modalspice.models.errors import InputError
from modalspice.models.materials.dielectric import VACUUM


def _refusal(need: str) -> InputError:
    return InputError(f"this solver needs {need}. Change the spec, or leave solver out.")


def _require_laminated(layout: Layout) -> None:
    stackup, heights = layout.stackup, layout.heights
    if len(heights) < 2:
        raise _refusal("sheets at two heights or more")
    # Its fields see one thickness for each layer, which would misplace a thinner sheet's current.
    if any(one.metal.thickness != stackup.foils[one.layer].thickness for one in layout.sheets):
        raise _refusal("one thickness at a height")
    outside = any(one.bottom < heights[0] or one.top > heights[-1] for one in stackup.slabs)
    if outside or replace(stackup.medium, fref=VACUUM.fref) != VACUUM:
        raise _refusal("air around the sheets, with any dielectric in a [[layer]] between them")


def _require_one_reference(layout: Layout) -> None:
    ports = layout.ports
    own = {port.pin for port in ports} - {port.reference_pin for port in ports}
    if len(own) < len(ports) or not all(port.pads and port.returns for port in ports):
        raise _refusal("ports, each from a terminal of its own to a terminal of the reference")
    if any(port.returns[0].net != layout.nets[-1] for port in ports):
        raise _refusal("one net for all ports' returns")
    if any(port.net == layout.nets[-1] for port in ports):
        raise _refusal("each port between two nets")


def _require_all_touched(layout: Layout) -> None:
    """That solver drops copper which no current can enter."""
    ends = [*layout.terminals.values(), *(end for part in layout.parts for end in part.ends)]
    touched: set[Sheet | None] = {layout.sheet_under(pad) for end in ends for pad in end}
    for via in layout.barrels:
        place = shapely.Point(via.at)
        touched |= {layout.sheet_at(via.net, layer, place) for layer in (via.first, via.last)}
    for sheet in layout.sheets:
        if sheet not in touched:
            raise _refusal(f"a port, via or part on sheet {sheet.name}")


def as_rail(layout: Layout, ambient: bool) -> Layout:
    """Return the layout with a rail's pins and vias, or refuse one that is no rail.

    With `ambient` it keeps all its terminals, so that its pins are those of the grid.
    """
    _require_laminated(layout)
    _require_one_reference(layout)
    pins = [pin for group in pin_groups(layout.ports) for pin in group]
    ports = sorted(layout.ports, key=lambda port: pins.index(port.pin))
    rail = replace(
        layout,
        terminals=layout.terminals if ambient else terminals_of(ports),
        ports=tuple(replace(port, label=port.pin) for port in ports),
        barrels=tuple(replace(via, isolated=False) for via in layout.barrels),
    )
    _require_all_touched(rail)
    return rail
