"""The elements of the method of characteristics."""

import numpy as np

from modalspice.generators.lines.characteristic.core import ModalLine
from modalspice.generators.lines.characteristic.network import Characteristics
from modalspice.generators.lines.pins import couple_pins
from modalspice.generators.poles import pole_states
from modalspice.generators.wiring import Wiring
from modalspice.models.arrays import Complex, Real
from modalspice.models.fitting.sparse import Delayed


def wire(whole: ModalLine, network: Characteristics) -> Wiring:
    wiring = Wiring()
    n, unit = whole.line.conductors, np.eye(whole.line.conductors)
    launched = []
    for group in whole.line.groups:
        u, j, y, f = ([wiring.summing_node(stem) for _ in range(n)] for stem in "ujyf")
        couple_pins(wiring, whole.basis, group, u, j)
        _matrix(wiring, whole.unit, network.series, u, j, -1)
        _matrix(wiring, whole.unit, network.admittance, y, u, 1)
        _matrix(wiring, whole.unit, network.shunt, j, u, 1)
        # The launched wave f is Yc·u plus the core's current, so it is 2·Yc·u less what arrives.
        wiring.mix(f, y, 2 * unit)
        wiring.mix(j, f, unit)
        wiring.mix(j, y, -unit)
        launched.append(f)
    _propagation(wiring, whole.unit, network.propagation, launched)
    return wiring


def _matrix(
    wiring: Wiring,
    unit: float,
    function: Delayed,
    targets: list[str],
    sources: list[str],
    sign: int,
) -> None:
    for target, row in zip(targets, function.coefficients[:, :, 0], strict=True):
        _filter(wiring, function.poles / unit, target, sources, sign * row)


def _filter(wiring: Wiring, poles: Complex, target: str, sources: list[str], gains: Real) -> None:
    """Feed `target` with Σ gains[m, k]·φ_k(s)·sources[m]. Each state is one RC node."""
    wiring.mix([target], sources, gains[:, :1].T)
    column = 1
    for pole in poles:
        width = 2 if pole.imag else 1
        block = gains[:, column : column + width]
        column += width
        if not block.any():
            continue
        states = pole_states(wiring, pole.conjugate())
        wiring.mix(states, sources, block.T)
        wiring.feed(target, states[0], 1)


def _exchange(wiring: Wiring, sent: list[str], delay: float) -> list[str]:
    """Nodes that hold, at each end, the other end's signal after the delay.

    One matched line carries both: each terminal has half of its own signal and half of the other.
    """
    terminals = [wiring.summing_node("t") for _ in sent]
    received = [wiring.summing_node("r") for _ in sent]
    wiring.delay_line(terminals[0], terminals[1], delay)
    for signal, terminal, arrival in zip(sent, terminals, received, strict=True):
        wiring.feed(terminal, signal, 1)
        wiring.feed(arrival, terminal, 2)
        wiring.feed(arrival, signal, -1)
    return received


def _propagation(wiring: Wiring, unit: float, function: Delayed, launched: list[list[str]]) -> None:
    """Take H times the other end's launched wave from each end's.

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
        for side, end in enumerate(launched if gains else []):
            _filter(wiring, poles, end[i], [pair[side] for pair in arrivals], -np.array(gains))
