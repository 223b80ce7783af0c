"""A lossless line, exactly: one ideal delay line for each mode."""

from modalspice.generators.lines.pins import couple_pins, finish_line
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import Wiring
from modalspice.models.lines.line import Line


def lossless_form(line: Line) -> Subcircuit:
    wiring = Wiring()
    ends = []
    for group in line.groups:
        # A gyrator: a current node has no load, so it forces the mode's voltage onto its line.
        currents, voltages = (wiring.nodes(stem, line.conductors) for stem in "ju")
        couple_pins(wiring, line.basis, group, currents, currents)
        for current, voltage in zip(currents, voltages, strict=True):
            wiring.feed(current, voltage, -1)
            wiring.feed(voltage, current, 1)
        ends.append(voltages)
    for near, far, slowness in zip(*ends, line.basis.slowness, strict=True):
        wiring.delay_line(near, far, line.length * slowness)
    # Only the delay lines' quadratic interpolation errs, by (ωh)³/16 on each crossing.
    step = 0.2 * min(line.tolerance, 0.02) ** (1 / 3) / line.band
    return finish_line(wiring, line, "modal", step)
