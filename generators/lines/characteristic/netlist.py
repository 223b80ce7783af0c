"""The elements of the method of characteristics."""

from collections.abc import Sequence

import numpy as np

from modalspice.generators.drift import boost, restore
from modalspice.generators.lines.characteristic.core import ModalLine
from modalspice.generators.lines.characteristic.network import Characteristics
from modalspice.generators.lines.pins import couple_pins
from modalspice.generators.poles import pole_states
from modalspice.generators.wiring import Signal, Wiring
from modalspice.models.arrays import Complex, Real
from modalspice.models.fitting.sparse import Delayed


def wire(whole: ModalLine, network: Characteristics) -> Wiring:
    """Write f = Yc·u + j and 2·j = f − H·(the other end's f), where j is the core's current.

    Each full matrix then stands once in ngspice's own, which keeps its factors small.
    """
    wiring = Wiring()
    n, unit = whole.line.conductors, np.eye(whole.line.conductors)
    voltages, currents, launched = (
        [[wiring.summing_node(stem) for _ in range(n)] for _ in range(2)] for stem in "ujf"
    )
    for group, u, j, f in zip(whole.line.groups, voltages, currents, launched, strict=True):
        couple_pins(wiring, whole.basis, group, u, j)
        _matrix(wiring, whole.unit, network.series, u, j, -1)
        _matrix(wiring, whole.unit, network.admittance, f, u, 1)
        _matrix(wiring, whole.unit, network.shunt, list(zip(j, f, strict=True)), u, 1)
        wiring.mix(f, j, unit)
        wiring.mix(j, f, unit / 2)
        boost(wiring, u, whole.unit)
        wiring.mix(f, restore(wiring, j, whole.unit), unit)
    _propagation(wiring, whole.unit, network.propagation, launched, currents)
    return wiring


def _matrix(
    wiring: Wiring,
    unit: float,
    function: Delayed,
    targets: Sequence[Signal],
    sources: list[str],
    sign: int,
) -> None:
    for target, row in zip(targets, function.coefficients[:, :, 0], strict=True):
        _filter(wiring, function.poles / unit, target, sources, sign * row)


def _filter(
    wiring: Wiring, poles: Complex, target: Signal, sources: list[str], gains: Real
) -> None:
    """Feed `target` with Σ gains[m, k]·φ_k(s)·sources[m]. Each state is one RC node."""
    wiring.mix([target], sources, gains[:, :1].T)
    column = 1
    for pole in poles:
        width = 2 if pole.imag else 1
        block = gains[:, column : column + width]
        column += width
        if block.any():
            # With a gain of 1, the main input and the state's own resistor share one element.
            main = float(block.flat[np.abs(block).argmax()])
            states = pole_states(wiring, pole.conjugate())
            wiring.mix(states, sources, block.T / main)
            wiring.feed(target, states[0], main)


def _exchange(wiring: Wiring, sent: list[str], delay: float) -> list[str]:
    """Return, for each end, the other end's signal after the delay.

    One matched line carries both: each terminal has the sum of its own signal and the other.
    """
    terminals = [wiring.terminal(signal) for signal in sent]
    wiring.delay_line(terminals[0], terminals[1], delay)
    received = [wiring.summing_node("r") for _ in sent]
    for arrival, terminal, signal in zip(received, terminals, sent, strict=True):
        wiring.feed(arrival, (terminal, signal), 1)
    return received


def _propagation(
    wiring: Wiring,
    unit: float,
    function: Delayed,
    launched: list[list[str]],
    currents: list[list[str]],
) -> None:
    """Take half of H times the other end's launched wave from each end's current.

    Terms with the delay of their row are mixed first and then share one line. Every other term
    is mixed after the line that carries its column at its delay.
    """
    n = len(function.slots)
    poles, delays = function.poles / unit, function.delays * unit
    lines: dict[tuple[int, int], list[str]] = {}
    for i in range(n):
        early = np.zeros((n, function.coefficients.shape[-1]))
        arrivals, gains = [], []
        for j, slot in zip(*np.nonzero(function.coefficients[i].any(axis=-1)), strict=True):
            mode, terms = function.slots[i, j, slot], function.coefficients[i, j, slot]
            if mode == i != j:
                early[j] = terms
                continue
            if (j, mode) not in lines:
                lines[j, mode] = _exchange(wiring, [end[j] for end in launched], delays[mode])
            arrivals.append(lines[j, mode])
            gains.append(terms)
        if early.any():
            mixed = [wiring.summing_node("m") for _ in launched]
            for node, end in zip(mixed, launched, strict=True):
                _filter(wiring, poles, node, end, early)
            arrivals.append(_exchange(wiring, mixed, delays[i]))
            gains.append(np.eye(early.shape[1])[0])
        for side, end in enumerate(currents if gains else []):
            _filter(wiring, poles, end[i], [pair[side] for pair in arrivals], -np.array(gains) / 2)
