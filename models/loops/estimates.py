"""Guesses how a loop's current divides among parts before any copper is solved.

The guess picks the parts and the area that are worth solving. It enters no result.
"""

import math
from collections.abc import Sequence

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.copper.layout import Mounted, Pad
from modalspice.models.loops.circuit import LoopCircuit, without_resonance

# The way to a part and back, as a pair of broad tracks with a via at each end.
_HENRIES, _HENRIES_PER_METRE, _OHMS_PER_METRE = 0.5e-9, 0.2e-6, 0.2


def pads_of(parts: Sequence[Mounted]) -> list[Pad]:
    return [pad for part in parts for end in part.ends for pad in end]


def rough_currents(circuit: LoopCircuit, hertz: Real) -> Complex:
    """Return the current in each of the circuit's parts, (F, parts), for 1 A in the loop."""
    s, meshes = 2j * math.pi * hertz, circuit.meshes
    middle = np.mean([pad.at for pad in pads_of(circuit.driven)], axis=0)
    metres = np.array([math.dist(part.ends[0][0].at, middle) for part in circuit.parts])
    ways = _OHMS_PER_METRE * metres + np.outer(s, _HENRIES + _HENRIES_PER_METRE * metres)
    ohms = without_resonance(circuit.parts, s) + ways
    amperes = np.linalg.solve(meshes.T @ (ohms[:, :, None] * meshes), circuit.drive)
    return amperes @ meshes.T / (amperes @ circuit.drive)[:, None]


def rough_shares(circuit: LoopCircuit, hertz: Real) -> Real:
    """Return the size of that current in each of the circuit's `others`, (F, others)."""
    return np.abs(rough_currents(circuit, hertz)[:, len(circuit.driven) :])
