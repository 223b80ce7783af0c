"""A lossless line, exactly: one ideal delay line for each mode."""

import numpy as np

from modalspice.generators.drift import guard_drift
from modalspice.generators.lines.pins import couple_pins, finish_line
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import LEVEL, LINE_LEVEL, Wiring
from modalspice.models.circuits.parts import GROUND
from modalspice.models.lines.line import Line


def lossless_form(line: Line) -> Subcircuit:
    wiring = Wiring()
    ends = []
    for group in line.groups:
        # Gyrators would need fewer elements. But ngspice keeps one order of pivots over an AC
        # sweep, and with gyrators one of them vanishes at a half-wave resonance.
        terminals = wiring.nodes("t", line.conductors)
        voltages, meters = zip(*(wiring.imposed("u", t, GROUND) for t in terminals), strict=True)
        currents = [wiring.summing_node("j") for _ in meters]
        wiring.mix(currents, meters, -LINE_LEVEL / LEVEL * np.eye(line.conductors))
        couple_pins(wiring, line.basis, group, voltages, currents)
        guard_drift(wiring, voltages, currents, line.delays[1])
        ends.append(terminals)
    for near, far, slowness in zip(*ends, line.basis.slowness, strict=True):
        wiring.delay_line(near, far, line.length * slowness)
    # Only the delay lines' quadratic interpolation errs, by (ωh)³/16 on each crossing.
    step = 0.2 * min(line.tolerance, 0.02) ** (1 / 3) / line.band
    return finish_line(wiring, line, "modal", step)
