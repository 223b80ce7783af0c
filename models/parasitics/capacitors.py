"""The capacitance between nets, gathered into a few capacitors between their pins."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from modalspice.models.arrays import Array, Real
from modalspice.models.boards.copper import Copper
from modalspice.models.parasitics.pins import Pin, places_of

_MOVED = 0.01  # the share by which a capacitor's current may change at fmax, as it joins another
_LEAST = 1e-15  # farads


class Capacitors(NamedTuple):
    """`farads` between the pins at `ends` (n, 2)."""

    ends: Array
    farads: Real


def nearest_pins(pins: Sequence[Pin], among: Sequence[int], points: Real) -> Array:
    """Return the place of the pin, among some, that is nearest to each point."""
    tree = scipy.spatial.KDTree(places_of([pins[place] for place in among]))
    return np.array(among)[tree.query(points)[1]]


def between_pins(
    copper: Copper,
    capacitors: Iterable[tuple[Array, Real]],
    pins: Sequence[Pin],
    hosts: dict[str, list[int]],
) -> Real:
    """Return the farads (pins, pins) of a mesh's capacitors, each end at its net's nearest pin.

    `hosts` has those pins for each net. Copper of a net with none floats.
    """
    nets = copper.layout.all_nets
    pin = np.zeros(copper.node_count, int)
    for number, net in enumerate(nets):
        cells = copper.net == number
        corners = copper.mesh.corners[copper.triangle[cells]]
        own = nearest_pins(pins, hosts[net], corners) if net in hosts else len(pins) + number
        pin[copper.cell_nodes[cells]] = own
    found = np.zeros((len(pins) + len(nets),) * 2)
    for ends, farads in capacitors:
        np.add.at(found, tuple(pin[ends].T), farads)
    found += found.T
    np.fill_diagonal(found, 0)
    for _ in nets:  # a floating piece is a star of capacitors, which becomes a mesh
        star, found = found[-1, :-1], found[:-1, :-1]
        found = found + np.outer(star, star) / (star.sum() + 1e-30)
        np.fill_diagonal(found, 0)
    return found


def gathered(farads: Real, pins: Sequence[Pin], apart: Real, fmax: float) -> Capacitors:
    """Join capacitors (pins, pins) between the same nets, where that makes no difference.

    `apart` (pins, pins) is the inductance between each two pins of a net.
    """
    first, second = np.nonzero(farads)
    rate, nets = 2 * math.pi * fmax, [pin.net for pin in pins]
    kept: dict[tuple[str, str], dict[tuple[int, int], float]] = {}
    for k in np.argsort(-farads[first, second], kind="stable"):
        a, b = int(first[k]), int(second[k])
        if nets[a] < nets[b]:
            others = kept.setdefault((nets[a], nets[b]), {})
            ways = {(c, d): apart[a, c] + apart[b, d] for c, d in others}
            ends = min(ways, key=ways.__getitem__, default=(a, b))
            if rate**2 * ways.get(ends, 0) * farads[a, b] > _MOVED:
                ends = a, b
            others[ends] = others.get(ends, 0) + farads[a, b]
    found = {ends: own for each in kept.values() for ends, own in each.items() if own >= _LEAST}
    return Capacitors(np.array([*found], int).reshape(-1, 2), np.array([*found.values()]))
