"""The resistance of a route's reference at DC, between the pads at which its currents return.

Lines and pieces take the reference as ideal there. That would halve the resistance of a loop whose
return is a track.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
import shapely

from modalspice.models.arrays import Real
from modalspice.models.boards.conduction import conduction, settled_conduction
from modalspice.models.boards.copper import Copper, copper_of
from modalspice.models.circuits.parts import GROUND, Part
from modalspice.models.copper.layout import Layout, Shape, Terminal, place_text

_AROUND = 15e-3  # metres of copper that are taken first. A plane so wide has 17 mΩ for each metre
_SMALL, _SETTLED = 2e-3, 0.02  # ohms, below which the first mesh serves, and the share for the rest
_WEAK = 1e-3  # of the conductance at either of its ends, below which a resistor is left out
_OPEN = 1e12  # ohms, which keep a pad that no copper reaches from floating


class Returns(NamedTuple):
    """The `resistors` between the `nodes` of the terminals. Any other terminal is on GROUND."""

    nodes: dict[Terminal, str]
    resistors: list[Part]
    remarks: list[str]


def _reference(layout: Layout, ends: Sequence[Terminal], region: Shape) -> Copper:
    """Return the reference's copper in a region. Its first nodes are the `ends`."""
    net = layout.nets[-1]
    sheets = (replace(one, shape=one.shape & region) for one in layout.sheets if one.net == net)
    barrels = (b for b in layout.barrels if b.net == net and shapely.contains_xy(region, *b.at))
    return copper_of(
        Layout(
            layout.stackup,
            (net,),
            tuple(sheet for sheet in sheets if sheet.shape.area),
            {f"{k}": end for k, end in enumerate(ends)},
            (),
            tuple(barrels),
            narrowest=layout.narrowest,
        )
    )


def _joined(copper: Copper, ports: int) -> list[int]:
    """Return the terminals on the copper that joins the first `ports`, or else on the largest."""
    own = copper.islands[: len(copper.terminals)]
    areas = np.bincount(copper.islands[copper.cell_nodes[:, 0]], copper.areas, own.max() + 1)
    home = max(own, key=lambda island: (np.sum(own[:ports] == island) > 1, areas[island]))
    return np.flatnonzero(own == home).tolist()


def _ohms(copper: Copper, first: int, *others: int) -> Real:
    """Return the matrix of some terminals' resistances against the first."""
    if not others:
        return np.zeros((0, 0))
    found = conduction(copper, np.array([(other, first) for other in others]))
    if found.ohms.max() > _SMALL:
        found = settled_conduction(found, _SETTLED)
    return found.potentials[list(others)] - found.potentials[first]


def _resistors(nodes: Sequence[str], ohms: Real) -> Iterator[Part]:
    """Yield the network that has this matrix of resistances against the first node."""
    against = np.c_[-np.ones(len(ohms)), np.eye(len(ohms))]
    siemens = against.T @ np.linalg.solve(ohms, against)
    for a, b in combinations(range(len(nodes)), 2):
        if -siemens[a, b] > _WEAK * min(siemens[a, a], siemens[b, b]):
            yield Part("R", f"reference {a} {b}", (nodes[a], nodes[b]), float(-1 / siemens[a, b]))


def returns_of(layout: Layout) -> Returns:
    """Solve the reference between the ports and the shunt parts. The last port is on GROUND."""
    *signals, net = layout.nets
    ported = [port.returns for port in reversed(layout.ports)]
    ends = ported.copy()
    for own in layout.part_ends:
        if any(end[0].net in signals for end in own):
            ends += [end for end in own if end[0].net == net]
    if len(ends := list(dict.fromkeys(ends))) < 2:
        return Returns({}, [], [])
    near = [sheet.shape for sheet in layout.sheets if sheet.net in signals]
    near += [pad.shape for end in ends for pad in end]
    for margin in (_AROUND, layout.size):
        region = shapely.GeometryCollection(near).convex_hull.buffer(margin, quad_segs=2)
        copper = _reference(layout, ends, region)
        if len(joined := _joined(copper, len({*ported}))) == len(ends):
            break
    nodes = {ends[k]: f"return {k}" for k in joined} | {ends[joined[0]]: GROUND}
    resistors, loose = list(_resistors([*nodes.values()], _ohms(copper, *joined))), []
    # A port's bare pad stands for the nearest plane, but a part's is open.
    for k, end in enumerate(ends):
        if end not in nodes and end not in ported:
            nodes[end] = f"return {k}"
            resistors.append(Part("R", f"loose {k}", (nodes[end], GROUND), _OPEN))
            loose.append(
                f"No copper joins the pad at {place_text(end[0].at)} to the rest of {net}, so its "
                "part is open there."
            )
    return Returns(nodes, resistors, loose)
