"""A lossless line, exactly: one ideal delay line for each mode."""

from collections.abc import Sequence

from modalspice.generators.drift import driven_ends
from modalspice.generators.lines.pins import couple_pins, finish_line
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import LEVEL, Wiring, interpolation_step
from modalspice.models.lines.line import Line
from modalspice.models.lines.modes import Basis


def lossless_form(line: Line) -> Subcircuit:
    wiring = Wiring()
    wire_modes(wiring, line.basis, line.length, line.groups, line.delays[1])
    return finish_line(wiring, line, "modal", interpolation_step(line, crossings=1))


def wire_modes(
    wiring: Wiring,
    basis: Basis,
    length: float,
    groups: Sequence[Sequence[str]],
    delay: float | None = None,
) -> None:
    """Join two groups of nodes by a delay line for each mode. With a `delay`, they cannot drift.

    Gyrators would need fewer elements. But ngspice keeps one order of pivots over an AC sweep,
    and with gyrators one of them vanishes at a half-wave resonance.
    """
    ends = [wiring.nodes("t", len(basis.slowness)) for _ in groups]
    for group, terminals in zip(groups, ends, strict=True):
        couple_pins(wiring, basis, group, *driven_ends(wiring, terminals, delay))
    for near, far, slowness in zip(*ends, basis.slowness, strict=True):
        wiring.delay_line(near, far, length * slowness, LEVEL)
