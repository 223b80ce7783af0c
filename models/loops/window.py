"""Solves a loop in a window of its board, which grows until the answer stands still."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from modalspice.models.arrays import Real
from modalspice.models.boards.board import Board, Fill
from modalspice.models.copper.layout import Mounted, Shape
from modalspice.models.loops.circuit import LoopCircuit, SolvedLoop
from modalspice.models.loops.estimates import pads_of, rough_currents, rough_shares
from modalspice.models.parasitics.field import solve_field
from modalspice.models.parasitics.pins import unrouted

SETTLED = 0.02
"""The change in inductance from one window to the next at which the last is taken."""

_SETTLED_LOSS = 0.05  # the same of resistance, which two meshes give less alike
_MARGIN, _MARGIN_SHARE = 3e-3, 0.25  # about the first window's pads: metres, or of their diagonal
_WORTH = 0.3  # of the whole area: a window that is larger saves too little for a second solution
_MINOR = 0.1  # of the loop's current: what the parts outside the first window may carry


class Cut(NamedTuple):
    """The last `window`, and the change in inductance since the one before."""

    window: Shape
    change: float


def _main_parts(circuit: LoopCircuit, hertz: float) -> list[Mounted]:
    """Return the shorts, and the busiest parts between each two nets, until the rest has little."""
    shares = rough_shares(circuit, np.array([hertz]))[0]
    found: list[Mounted] = [*circuit.shorts]
    rest: dict[frozenset[str], float] = defaultdict(float)
    for k in np.argsort(shares):
        nets = frozenset(end[0].net for end in circuit.others[k].ends)
        rest[nets] += shares[k]
        if rest[nets] > _MINOR:
            found.append(circuit.others[k])
    return found


def _bounds(parts: Sequence[Mounted]) -> Real:
    return shapely.total_bounds([pad.shape for pad in pads_of(parts)])


def _windows(board: Board, circuit: LoopCircuit, hertz: float, lowest: float) -> Iterator[Shape]:
    """Yield ever larger rectangles. All but the first hold the parts that count at `lowest`."""
    layers, outwards = range(len(board.stackup.names)), np.array([-1, -1, 1, 1])
    copper = [board.copper(net, layer) for net in circuit.nets for layer in layers]
    whole, core = shapely.box(*shapely.total_bounds(copper)), _bounds(_main_parts(circuit, hertz))
    margin = max(_MARGIN, _MARGIN_SHARE * float(np.hypot(*(core[2:] - core[:2]))))
    bulk = shapely.box(*_bounds(_main_parts(circuit, lowest)) + _MARGIN * outwards)
    window = shapely.box(*core + margin * outwards)
    while (window & whole).area < _WORTH * whole.area:
        yield window
        margin *= 2
        window = (shapely.box(*core + margin * outwards) | bulk).envelope


def _within(board: Board, circuit: LoopCircuit, window: Shape) -> LoopCircuit | None:
    """Return the circuit of the parts that the window's copper joins, if they close the loop."""
    held = (part for part in circuit.others if window.covers(shapely.box(*_bounds([part]))))
    circuit = replace(circuit, others=tuple(held))
    pads = {*pads_of(circuit.parts)}
    parts = (part for part in board.footprints if pads.intersection(part.pads))
    fills = (
        Fill(net, layer, piece)
        for net in circuit.nets
        for layer in range(len(board.stackup.names))
        for piece in shapely.get_parts(board.copper(net, layer) & window)
        if piece.area
    )
    barrels = (barrel for barrel in board.barrels if shapely.contains_xy(window, *barrel.at))
    cut = Board(board.stackup, tuple(parts), fills=tuple(fills), barrels=tuple(barrels))
    apart = {pin.pads for pin in unrouted(cut, circuit.pins)}
    if any(apart.intersection(part.ends) for part in circuit.shorts):
        return None
    joined = (part for part in circuit.others if apart.isdisjoint(part.ends))
    circuit = replace(circuit, others=tuple(joined))
    return circuit if circuit.is_closed else None


def solve_loop(
    board: Board, circuit: LoopCircuit, hertz: float, band: tuple[float, float]
) -> tuple[SolvedLoop, Cut | None]:
    """Solve a loop over a band, in the first window that settles it at `hertz`, or else whole."""

    def solve(own: LoopCircuit, window: Shape | None) -> SolvedLoop:
        probes = own.incidence @ rough_currents(own, np.array([hertz])).real.T
        return SolvedLoop(own, solve_field(board, own.pins, band[1], window, probes))

    windows = [
        (window, inner)
        for window in _windows(board, circuit, hertz, band[0])
        if (inner := _within(board, circuit, window))
    ]
    before = None
    for window, inner in windows if len(windows) > 1 else ():
        solved = solve(inner, window)
        flow = solved.flow(hertz)
        now = np.r_[flow.inductance, flow.resistance]
        if before is not None:
            changes = np.abs(before / now - 1)
            if (changes < (SETTLED, _SETTLED_LOSS)).all():
                return solved, Cut(window, float(changes[0]))
        before = now
    return solve(circuit, None), None
