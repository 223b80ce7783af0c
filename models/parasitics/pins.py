"""Where a circuit meets a board's copper."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from modalspice.models.arrays import Array, Real
from modalspice.models.boards.board import Board
from modalspice.models.boards.islands import islands
from modalspice.models.copper.layout import Layout, Terminal, place_text
from modalspice.models.errors import InputError

# Ohms. Between two such pins, capacitance couples a hundred times more than inductance does.
_QUIET = 1e3
_FEW = 24  # pins, which cost so little that none need count as quiet


@dataclass(frozen=True)
class Pin:
    """A node of the circuit, on pads that are joined.

    `ohms` is the least impedance that the circuit puts in series with it, as a resistor does. A
    capacitor `blocks_dc`. The pins of one `part` have their currents from each other.
    """

    name: str
    pads: Terminal
    ohms: float = 0.0
    blocks_dc: bool = False
    part: str = ""

    @property
    def net(self) -> str:
        return self.pads[0].net


def by_net(pins: Sequence[Pin]) -> dict[str, list[int]]:
    """Return the places of each net's pins."""
    found: dict[str, list[int]] = {}
    for place, pin in enumerate(pins):
        found.setdefault(pin.net, []).append(place)
    return found


def unrouted(board: Board, pins: Sequence[Pin]) -> list[Pin]:
    """Return the pins that no copper joins to the largest group of their net's."""
    found = []
    for net, places in by_net(pins).items():
        own, island = [pins[place] for place in places], islands(board, net)
        joined = scipy.cluster.hierarchy.DisjointSet([*own, *island.values()])
        for pin in own:
            for pad in pin.pads:
                joined.merge(pin, island[pad])
        ((largest, _),) = Counter(joined[pin] for pin in own).most_common(1)
        found += [pin for pin in own if joined[pin] != largest]
    return found


def require_routed(board: Board, pins: Sequence[Pin]) -> None:
    for pin in unrouted(board, pins):
        raise InputError(
            f"no copper joins the pad at {place_text(pin.pads[0].at)} to the rest of {pin.net}. "
            "Route it, or fill the zones."
        )


def places_of(pins: Sequence[Pin]) -> Real:
    """Return the middle (pins, 2) of each one's pads."""
    return np.array([np.mean([pad.at for pad in pin.pads], axis=0) for pin in pins])


def quiet_pins(pins: Sequence[Pin]) -> Array:
    """Tell which pins carry too little current to induce anything, beside the others."""
    return np.array([pin.ohms >= _QUIET and len(pins) > _FEW for pin in pins])


def layout_at(board: Board, pins: Sequence[Pin], nets: Sequence[str]) -> Layout:
    """Return the copper of some nets, with these pins."""
    return replace(board.layout(nets, ()), terminals={pin.name: pin.pads for pin in pins})
