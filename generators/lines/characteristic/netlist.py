"""The elements of the method of characteristics."""

import numpy as np

from modalspice.generators.drift import boost, restore
from modalspice.generators.lines.characteristic.core import ModalLine
from modalspice.generators.lines.characteristic.network import Characteristics
from modalspice.generators.lines.pins import couple_pins
from modalspice.generators.poles import pole_states
from modalspice.generators.wiring import Wiring
from modalspice.models.arrays import Complex, Real
from modalspice.models.fitting.rational import columns_of
from modalspice.models.fitting.sparse import Delayed

# On a wide bus f is scaled down, so that ngspice takes a boosted u as its own pivot at low
# frequencies. That halves the time of an AC sweep, but costs a few elements for each mode.
_WIDE, _WAVE_UNIT = 8, 20.0


def wire(whole: ModalLine, network: Characteristics) -> Wiring:
    """Write f = Yc·u + j and 2·j = f − H·(the other end's f), where j is the core's current.

    Each full matrix then stands once in ngspice's own, which keeps its factors small.
    """
    wiring = Wiring()
    n, unit = whole.line.conductors, np.eye(whole.line.conductors)
    scale = _WAVE_UNIT if n > _WIDE else 1.0
    voltages, currents, launched = (
        [[wiring.summing_node(stem) for _ in range(n)] for _ in range(2)] for stem in "ujf"
    )
    for group, u, j, f in zip(whole.line.groups, voltages, currents, launched, strict=True):
        couple_pins(wiring, whole.basis, group, u, j)
        _matrix(wiring, whole.unit, network.series, j, (u, -1))
        _matrix(wiring, whole.unit, network.admittance, u, (f, 1 / scale))
        _matrix(wiring, whole.unit, network.shunt, u, (j, 1), (f, -1 / scale))
        wiring.mix(f, j, unit / scale)
        wiring.mix(j, f, unit * scale / 2)
        boost(wiring, u, whole.unit)
        wiring.mix(f, restore(wiring, j, whole.unit), unit / scale)
    _propagation(wiring, whole.unit, network.propagation, launched, currents, -scale / 2)
    return wiring


def _matrix(
    wiring: Wiring,
    unit: float,
    function: Delayed,
    sources: list[str],
    *targets: tuple[list[str], float],
) -> None:
    """Feed each list of targets with its factor times `function` of the sources."""
    for k, row in enumerate(function.coefficients[:, :, 0]):
        fed = {nodes[k]: factor for nodes, factor in targets}
        _filter(wiring, function.poles / unit, fed, sources, row)


def _filter(
    wiring: Wiring, poles: Complex, targets: dict[str, float], sources: list[str], gains: Real
) -> None:
    """Feed each target with its factor times Σ gains[m, k]·φ_k(s)·sources[m]."""
    factors = np.array([*targets.values()])[:, None]
    wiring.mix([*targets], sources, factors * gains[:, 0])
    for pole, columns in zip(poles, columns_of(poles), strict=True):
        block = gains[:, columns]
        if block.any():
            # With a gain of 1, the main input and the state's own resistor share one element.
            main = block.flat[np.abs(block).argmax()]
            states = pole_states(wiring, pole.conjugate())
            wiring.mix(states, sources, block.T / main)
            wiring.mix([*targets], states[:1], factors * main)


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
    gain: float,
) -> None:
    """Feed each end's current with gain·H times the wave that the other end launched.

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
                _filter(wiring, poles, {node: 1}, end, early)
            arrivals.append(_exchange(wiring, mixed, delays[i]))
            gains.append(np.eye(early.shape[1])[0])
        for side, end in enumerate(currents if gains else []):
            sources = [pair[side] for pair in arrivals]
            _filter(wiring, poles, {end[i]: gain}, sources, np.array(gains))
