"""The model's own subcircuit in ngspice, driven by the same symbols."""

import math
from collections.abc import Iterator

import numpy as np

from modalspice.generators.subcircuit import Subcircuit, card_lines
from modalspice.models.arrays import Real
from modalspice.models.errors import NgspiceError
from modalspice.models.eye.link import LEAD, SAMPLES, Link, shares
from modalspice.models.eye.patterns import corners
from modalspice.models.model import LEAK, Model
from modalspice.models.waves import from_decibels
from modalspice.ngspice.pool import Pool
from modalspice.ngspice.transient import Transient

_MOST_STEPS = 256  # in a unit interval, where the model's band is far wider than the signal's


def _ctle_cards(link: Link) -> Iterator[str]:
    """Take `received` to `out`. The zero is the input less a share of its low-passed self."""
    if link.ctle is None:
        yield "Eout out 0 received 0 1"
        return
    first, second = (1 / (2 * math.pi * pole) for pole in link.ctle_poles)
    yield from ("Rlow received low 1", f"Clow low 0 {first!r}")
    yield f"Ezero peaked received low 0 {from_decibels(-link.ctle) - 1!r}"
    yield from ("Rout peaked out 1", f"Cout out 0 {second!r}")


def deck(model: Model, subcircuit: Subcircuit, link: Link, patterns: list[Real]) -> str:
    """Write the link. Every reference pin is node 0, and the sources rest for an interval first."""
    references = [group[-1] for group in model.groups]
    nodes = {pin: "0" if pin in references else f"n{k}" for k, pin in enumerate(model.pins)}
    ports = [(nodes[plus], nodes[minus]) for plus, minus in model.ports]
    cards = card_lines(["X1", *nodes.values(), subcircuit.name])
    cards += [f"Rleak{node} {node} 0 {LEAK!r}" for node in nodes.values() if node != "0"]
    ends = [minus for _, minus in ports]
    for k, (driver, pattern) in enumerate(zip(link.drivers, patterns, strict=True)):
        sent = link.swing / 2 * np.r_[0, np.convolve(pattern, link.ffe), 0]
        points = np.column_stack(corners(sent, link.interval, link.rise)).ravel()
        cards += card_lines([f"Vsent{k} sent{k} 0 PWL(", *(f"{x:.12g}" for x in points), ")"])
        for port, share in shares(driver):
            cards.append(f"Esource{port} source{port} {ends[port]} sent{k} 0 {share!r}")
            ends[port] = f"source{port}"
    cards += [f"Rport{k} {plus} {ends[k]} {model.z0!r}" for k, (plus, _) in enumerate(ports)]
    chain = ["received", *["between"] * (len(link.receiver) - 1), "0"]
    for k, port in enumerate(link.receiver):
        cards.append(f"Esense{k} {chain[k]} {chain[k + 1]} {' '.join(ports[port])} {(-1) ** k}")
    lines = ["modalspice eye", subcircuit.text, *cards, *_ctle_cards(link), ".save out", ".end"]
    return "\n".join(lines)


def run_in_ngspice(
    model: Model,
    subcircuit: Subcircuit,
    link: Link,
    patterns: list[Real],
    samples: int,
    timeout: float,
) -> tuple[Real, str]:
    """Return `samples` of the received waveform, timed as the native one, and ngspice's version."""
    times = (np.arange(samples) / SAMPLES - LEAD + 1) * link.interval
    finest = max(subcircuit.step, link.interval / _MOST_STEPS)
    run = Transient(min(finest, link.interval / SAMPLES / 2), float(times[-1]))
    with Pool(timeout=timeout) as pool:
        (outcome,) = pool.run([run.job(deck(model, subcircuit, link, patterns))])
    if failure := run.failure(outcome):
        raise NgspiceError(f"ngspice could not finish the run: {failure}")
    (vectors,) = outcome.vectors
    return np.interp(times, vectors["time"], vectors["out"]), outcome.version
