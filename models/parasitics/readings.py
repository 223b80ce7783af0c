"""Judges a field solution by its meshes, and against a second solution on pixels."""

from collections.abc import Iterator

import numpy as np

from modalspice.models.boards.capacitance import net_capacitances
from modalspice.models.boards.readings import Meshed, on_pixels
from modalspice.models.copper.layout import Port
from modalspice.models.model import Reading
from modalspice.models.parasitics.branches import distances
from modalspice.models.parasitics.field import Field
from modalspice.models.parasitics.pins import by_net
from modalspice.models.words import counted

_LIMIT = 0.05  # of a mesh that has reached its most cells before it has settled


def _paths(field: Field) -> Iterator[tuple[Port, Port]]:
    """Yield a way along each net, between its farthest pins. Nothing returns."""
    for places in by_net(field.pins).values():
        if places[1:]:
            pins = [field.pins[place] for place in places]
            ends = [pins[k] for k in np.unravel_index(distances(pins).argmax(), (len(pins),) * 2)]
            source, load = (Port(p.name, p.name, p.name, "", p.pads, ends[0].pads) for p in ends)
            yield source, load


def second_readings(field: Field | None, dc_error: float) -> Iterator[Reading]:
    limit = f"{100 * _LIMIT:g} %"
    meshes = [Reading("settled mesh", limit, dc_error / _LIMIT, "the nets' own meshes, at DC")]
    if field:
        where = f"the last refinement, to {counted(len(field.copper.areas), 'cell')}"
        meshes.append(Reading("settled mesh", limit, field.change / _LIMIT, where))
    yield max(meshes, key=lambda reading: reading.misfit)
    if field:
        farads = net_capacitances(field.copper, field.capacitors)
        meshed = Meshed(field.copper, field.metal.kernel.pyramid.pitch, farads)
        yield from on_pixels(meshed, [*_paths(field)], "1 A along every net")
