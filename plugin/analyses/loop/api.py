"""The Python interface to a loop on a board."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from modalspice.analyses.loop.reading import read_loop
from modalspice.analyses.loop.result import Loop
from modalspice.kinds.board.omissions import named
from modalspice.models.account import accounted, assume
from modalspice.models.arrays import decades
from modalspice.models.boards.board import Board
from modalspice.models.errors import about, warn
from modalspice.models.loops.window import solve_loop
from modalspice.models.parallel import one_thread
from modalspice.models.words import engineering
from modalspice.spec.schema import quantity_within

_BAND = 1e5, 1e9  # hertz: from a converter's switching to beyond its ring
_IN_A_DECADE = 20
_UNSETTLED = 0.03  # a mesh's last change: the most by which loops of track miss their closed forms


def _account(board: Board, result: Loop) -> None:
    if not board.stackup.stated:
        assume("The board states no stack-up, so its layers are evenly spaced, of 35 µm copper.")
    assume("Copper is smooth and has no capacitance, and holes have 25 µm of plating.")
    if foreign := result.solved.field.copper.layout.foreign:
        assume(f"These planes lie near, and carry eddy currents: {named(foreign)}.")
    if cut := result.cut:
        left, top, right, bottom = 1e3 * np.array(cut.window.bounds)
        assume(
            f"Copper and parts outside {right - left:.0f} × {bottom - top:.0f} mm around the loop "
            f"are left out. From a smaller area to that, the inductance moved by {cut.change:.1%}."
        )
    if result.mesh_change > _UNSETTLED:
        warn(f"The mesh did not settle, so the copper may be {result.mesh_change:.0%} off or more.")
    highest = result.solved.highest_lumped(result.at)
    if max(result.at, result.ring.frequency if result.ring else 0) > highest:
        warn(
            f"Above {engineering(highest, 'Hz', 2)} this loop is long enough for its copper's "
            "capacitance to count. `simulate --board` has that."
        )


@accounted
def loop(
    board: str | os.PathLike[str],
    through: str | Sequence[str],
    *,
    at: float | str = 100e6,
    capacitance: float | str | None = None,
    parts: str | os.PathLike[str] | None = None,
) -> Loop:
    """Short some parts of a .kicad_pcb file, and solve the loop that its capacitors close.

    Each of `through` is a part such as "Q1", or two pads such as "Q1.4:Q1.1". `capacitance` is
    that of the open switch, for the ring. `parts` is a file of [[part]] tables. Writes no file.
    """
    texts = [through] if isinstance(through, str) else [str(text) for text in through]
    with about("--at"):
        hertz = quantity_within(at, "Hz", 1.0, 1e10)
    with about("--capacitance"):
        farads = None if capacitance is None else quantity_within(capacitance, "F", 1e-13, 1e-3)
    band = min(_BAND[0], hertz), max(_BAND[1], hertz)
    path, tables = Path(board), Path(parts) if parts else None
    routed, circuit = read_loop(path, texts, tables, np.r_[hertz, decades(*band, 1)])
    with about(path), one_thread():
        solved, cut = solve_loop(routed, circuit, hertz, band)
        ring = solved.ring(farads) if farads else None
        result = Loop(path.stem, solved, hertz, decades(*band, _IN_A_DECADE), cut, ring)
        _account(routed, result)
    return result
