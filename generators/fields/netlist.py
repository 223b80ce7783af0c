"""The elements that turn the field's waveform into sources at a line's pins."""

import numpy as np

from modalspice.generators.drift import boost, restore
from modalspice.generators.lines.forms import SHORT, line_subcircuit
from modalspice.generators.lines.pins import without_noise
from modalspice.generators.poles import Poles, wire_poles
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import LEVEL, Wiring, band_step
from modalspice.models.arrays import Complex, Real
from modalspice.models.circuits.parts import GROUND
from modalspice.models.fields.illuminated import IlluminatedLine
from modalspice.models.fitting.rational import residues_of
from modalspice.models.fitting.sparse import Delayed
from modalspice.models.lines.line import Line
from modalspice.models.model import INPUT_LEAK


def wire(
    model: IlluminatedLine, line: Subcircuit, function: Delayed, top: float, to_pins: Real
) -> Subcircuit:
    """Wire the line with its sources.

    `function` takes s/top, and `to_pins` turns its rows into each port's volts, and then amperes.
    """
    wiring = Wiring(reserved=model.pins)
    gains: Real = np.zeros((len(function.delays), len(to_pins), function.coefficients.shape[-1]))
    for row, (slots, terms) in enumerate(zip(function.slots, function.coefficients, strict=True)):
        gains[slots[0], row] = terms[0]
    gains = to_pins @ gains
    gains[:, len(model.ports) :] *= LEVEL
    gains = without_noise(gains, np.abs(gains).max())

    used = np.abs(gains).max(axis=(0, 2)) > 0
    sources = [wiring.summing_node("s") if needed else "" for needed in used]
    inner = {pin: pin for pin in line.pins}
    for k, (pin, reference) in enumerate(model.ports):
        if used[k]:
            inner[pin] = wiring.node("p")
            wiring.add("E", (pin, inner[pin], sources[k], GROUND), 1)
        if current := sources[len(model.ports) + k]:
            wiring.feed((reference, pin), current, 1)
    wiring.place(line, list(inner.values()), leaks=False)
    placed = len(wiring.elements)

    wiring.add("R", model.groups[-1], INPUT_LEAK)
    waveform = wiring.summing_node("w")
    wiring.feed(waveform, model.pin_ports[-1], 1)
    taps = np.flatnonzero(gains.any(axis=(1, 2)))
    nodes, step = _delayed(wiring, model, line, waveform, function.delays[taps] / top)
    for node, terms in zip(nodes, gains[taps], strict=True):
        wire_poles(wiring, _as_poles(function.poles * top, terms), [node], sources, model.band)
    if any(element.delay for element in wiring.elements[placed:]):
        boost(wiring, [waveform], model.delays[1])
        restore(wiring, [node for node in sources if node], model.delays[1])
    return wiring.finish(model, line.form, min(step, line.step))


def _as_poles(poles: Complex, terms: Real) -> Poles:
    outputs = residues_of(poles, terms.T).T
    used = outputs.any(axis=0)
    return Poles(poles[used], outputs[:, used], np.ones((used.sum(), 1)), terms[:, :1])


def _delayed(
    wiring: Wiring, model: IlluminatedLine, line: Subcircuit, waveform: str, delays: Real
) -> tuple[list[str], float]:
    """Return nodes with the waveform at these rising delays, and the time step that they need."""
    shortest = 0.99 * min(SHORT / model.band, model.delays[0] / 2)
    step = band_step(model, lumped=False)
    nodes, last, reached = [], waveform, 0.0
    for delay in delays:
        node = waveform
        if delay and line.max_step and delay >= shortest:
            node = wiring.terminal()
            wiring.delay_line(wiring.terminal(waveform), node, delay)
        elif delay:  # a tiny delay would cap the circuit's time step, and the q form has none
            part = delay - reached
            ideal = Line(
                L=np.array([[part * LEVEL]]),
                C=np.array([[part / LEVEL]]),
                length=1.0,
                z0=LEVEL,
                fmax=1.5 * model.band,
                tolerance=max(0.1 * model.tolerance / len(delays), 1e-9),
            )
            driver, node = wiring.node("w"), wiring.summing_node("w")
            wiring.add("E", (driver, GROUND, last, GROUND), 1)
            wiring.place(line_subcircuit(ideal, "q"), [driver, GROUND, node, GROUND], leaks=False)
            step = band_step(model, lumped=True)
        nodes.append(node)
        last, reached = node, delay
    return nodes, step
