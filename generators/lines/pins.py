"""The change between a line's pins and its modes, in the netlist and in the wave matrix."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import LEVEL, Wiring
from modalspice.models.arrays import Array, Complex, Real, divide_right
from modalspice.models.lines.modes import Basis
from modalspice.models.model import Model
from modalspice.models.waves import join_ends

CONDUCTOR_LEAK = 1e12
"""Ohms from each conductor to its reference, so that an unused one has an operating point."""


def without_noise(matrix: Real, scale: float) -> Real:
    """Return the matrix with exact zeros where rounding, relative to `scale`, left specks."""
    return np.where(np.abs(matrix) > 1e-14 * scale, matrix, 0.0)


def couple_pins(
    wiring: Wiring,
    basis: Basis,
    group: Sequence[str],
    voltages: Sequence[str],
    currents: Sequence[str],
    scale: float = 1.0,
) -> None:
    """Feed one end's modal voltages to `voltages`, and draw scale·`currents` from its pins.

    Current sources do this with no node of their own, and keep the pins apart from node 0.
    """
    gains = without_noise(basis.currents, np.abs(basis.currents).max()) / math.sqrt(LEVEL)
    reference = group[-1]
    for conductor, mode in zip(*np.nonzero(gains), strict=True):
        pin, gain = group[conductor], gains[conductor, mode]
        wiring.feed(voltages[mode], (pin, reference), gain * LEVEL)
        wiring.feed((reference, pin), currents[mode], scale * gain * LEVEL)


def finish_line(wiring: Wiring, line: Model, form: str, step: float) -> Subcircuit:
    for pin, reference in line.ports[: len(line.groups[0]) - 1]:
        wiring.add("R", (pin, reference), CONDUCTOR_LEAK)
    return wiring.finish(line, form, step)


def pin_waves(basis: Basis, z0: float, halves: Iterable[tuple[Array, Array]]) -> Complex:
    """Return S at z0, from columns of one end's modal voltages and currents.

    `halves` has them with both ends driven alike (even), and then opposite (odd).
    """
    ends = [(basis.voltages @ u, z0 * basis.currents @ j) for u, j in halves]
    even, odd = (divide_right(volts - drops, volts + drops) for volts, drops in ends)
    return join_ends((even + odd) / 2, (even - odd) / 2)
