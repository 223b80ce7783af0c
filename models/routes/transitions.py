"""The lumped parts of a signal's route: the capacitance of its pads, and its vias."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import scipy
import shapely

from modalspice.models.arrays import Real
from modalspice.models.boards.board import Board
from modalspice.models.circuits.parts import GROUND, Part
from modalspice.models.constants import EPSILON_0, MU_0
from modalspice.models.copper.layout import Barrel, Pad
from modalspice.models.copper.stackup import Laminate, Stackup, in_series
from modalspice.models.routes.graph import Graph, centre_lines
from modalspice.models.routes.references import References

_RETURNS = 8  # nearest vias that carry a via's return. 16 move the example pair's S by 0.0001
_CLOSED = 1e5  # added to every logarithm, which leaves no net current
_WEAKEST = 0.01  # coupling factor between two vias: −40 dB of one via's own small inductance


def strip_capacitance(width: float, laminate: Laminate, buried: bool) -> float:
    """Return the F/m of a thin strip over a plane, within 1 %. Hammerstad and Jensen (1980)."""
    u = width / laminate.thickness
    shape = 6 + (2 * math.pi - 6) * math.exp(-((30.666 / u) ** 0.7528))
    filled = 1 if buried else (1 + (1 + 10 / u) ** -0.54) / 2
    er = 1 + (laminate.er - 1) * filled
    return 2 * math.pi * EPSILON_0 * er / math.log(shape / u + math.hypot(1, 2 / u))


def pad_capacitance(pad: Pad, board: Board, graph: Graph, references: References) -> float:
    """Return a pad's farads: a strip each way, less their shared plates and any track within."""
    shape, stackup = pad.shape, board.stackup
    planes = [k for k in references.around(pad.net, pad.layer, complex(*pad.at)) if k is not None]
    if not planes or not shape.area:
        return 0.0
    laminate, buried = stackup.between(pad.layer, planes[0]), len(planes) > 1
    corners = shapely.get_coordinates(shapely.oriented_envelope(shape))
    sides = np.linalg.norm(np.diff(corners[:3], axis=0), axis=1)
    width, length = sides * math.sqrt(shape.area / sides.prod())
    total = -EPSILON_0 * laminate.er * shape.area / laminate.thickness
    total += length * strip_capacitance(width, laminate, buried)
    total += width * strip_capacitance(length, laminate, buried)
    pieces = [p for p in graph.pieces if (p.net, p.layer) == (pad.net, pad.layer)]
    inside = shapely.length(shapely.intersection(centre_lines(pieces), shape))
    for k in np.flatnonzero(inside):
        total -= inside[k] * strip_capacitance(pieces[k].width, laminate, buried)
    return max(total, 0.0)


def ring_capacitance(barrel: Barrel, layer: int, stackup: Stackup, antipad: float) -> float:
    """Return a via's farads on one layer, whose plane begins `antipad` metres from its axis.

    It is a coaxial line over half of each gap beside the layer, but no further than the antipad is
    wide. Far from any plane it is a lone disc.
    """
    gaps = stackup.laminates[max(layer - 1, barrel.first) : min(layer + 1, barrel.last)]
    er = in_series(gaps).er
    around = er if len(gaps) > 1 else (er + 1) / 2
    disc = 4 * EPSILON_0 * around * barrel.diameter
    radius = math.sqrt(barrel.drill * max(barrel.diameter, barrel.drill)) / 2
    if not antipad < 4 * barrel.diameter:
        return disc
    height = stackup.thicknesses[layer] + sum(min(gap.thickness / 2, antipad) for gap in gaps)
    coaxial = 2 * math.pi * EPSILON_0 * er * height / math.log(max(antipad / radius, 1.1))
    return max(coaxial, disc * min(1, height / barrel.diameter))


def via_inductances(signals: Sequence[Barrel], returns: Sequence[Barrel], reach: float) -> Real:
    """Return the H/m (n, n) of vias between two planes, which the `returns` short.

    If each has a return within `reach` metres, those carry all of the return current. Otherwise the
    planes' own capacitance shares it, and the logarithm of parallel wires is K₀(distance/reach).
    """
    places = np.array([barrel.at for barrel in signals])
    closed = False
    if returns:
        tree = scipy.spatial.KDTree([barrel.at for barrel in returns])
        closed = tree.query(places)[0].max() < reach
        nearest = tree.query(places, k=min(_RETURNS, len(returns)))[1]
        returns = list({returns[k].at: returns[k] for k in np.unique(nearest)}.values())
    every = [*signals, *returns]
    radii = np.array([barrel.drill / 2 for barrel in every])
    apart = scipy.spatial.distance_matrix(*[[barrel.at for barrel in every]] * 2)
    apart = np.maximum(apart, radii[:, None] + radii) - np.diag(radii)
    matrix = (
        MU_0
        / (2 * math.pi)
        * (_CLOSED - np.log(apart) if closed else scipy.special.k0(apart / reach))
    )
    return np.linalg.inv(np.linalg.inv(matrix)[: len(signals), : len(signals)])


def via_parts(board: Board, graph: Graph, references: References, reach: float) -> Iterator[Part]:
    """Yield each via as a ladder through all of its layers, so that its stubs are there too."""
    stackup = board.stackup
    for k, barrel in enumerate(graph.barrels):
        for layer in range(barrel.first, barrel.last + 1):
            antipad = shapely.distance(shapely.Point(barrel.at), references.planes[layer])
            farads = ring_capacitance(barrel, layer, stackup, antipad)
            yield Part("C", f"ring {k} {layer}", (graph.node((barrel, layer)), GROUND), farads)
    for gap, height in enumerate(np.diff(stackup.depths).tolist()):
        signals = [barrel for barrel in graph.barrels if barrel.first <= gap < barrel.last]
        if not signals:
            continue
        returns = [
            barrel
            for barrel in board.barrels
            if barrel.net == references.reference and barrel.first <= gap < barrel.last
        ]
        henries = height * via_inductances(signals, returns, reach)
        names = [f"via {k} {gap}" for k in range(len(signals))]
        for name, barrel, own in zip(names, signals, np.diag(henries), strict=True):
            upper, lower = (graph.node((barrel, layer)) for layer in (gap, gap + 1))
            yield Part("L", name, (upper, name), own)
            yield Part("R", f"wall of {name}", (name, lower), height * barrel.ohms_per_metre)
        for i, j in combinations(range(len(signals)), 2):
            factor = henries[i, j] / math.sqrt(henries[i, i] * henries[j, j])
            if abs(factor) > _WEAKEST:
                yield Part("K", f"vias {i} {j} {gap}", (), factor, (names[i], names[j]))
