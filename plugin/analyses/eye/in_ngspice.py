"""The model's own subcircuit in ngspice, driven by the same symbols."""

import math
from collections.abc import Iterator

import numpy as np

from modalspice.generators.cards import GROUND, Card, Element, Instance, Source, Wave
from modalspice.generators.subcircuit import Subcircuit
from modalspice.models.arrays import Real
from modalspice.models.eye.link import LEAD, SAMPLES, Link, shares
from modalspice.models.eye.patterns import corners
from modalspice.models.model import LEAK, Model
from modalspice.models.waves import from_decibels
from modalspice.ngspice.analyses import Tran
from modalspice.ngspice.bench import Bench, sound_run

_MOST_STEPS = 256  # in a unit interval, where the model's band is far wider than the signal's


def _ctle_cards(link: Link) -> Iterator[Element]:
    """Take `received` to `out`. The zero is the input less a share of its low-passed self."""
    if link.ctle is None:
        yield Element("Eout", ("out", GROUND, "received", GROUND), 1)
        return
    first, second = (1 / (2 * math.pi * pole) for pole in link.ctle_poles)
    yield Element("Rlow", ("received", "low"), 1)
    yield Element("Clow", ("low", GROUND), first)
    yield Element("Ezero", ("peaked", "received", "low", GROUND), from_decibels(-link.ctle) - 1)
    yield Element("Rout", ("peaked", "out"), 1)
    yield Element("Cout", ("out", GROUND), second)


def _link_cards(model: Model, name: str, link: Link, patterns: list[Real]) -> Iterator[Card]:
    """Wire the link. Every reference pin is node 0, and the sources rest for an interval first."""
    references = [group[-1] for group in model.groups]
    nodes = {pin: GROUND if pin in references else f"n{k}" for k, pin in enumerate(model.pins)}
    ports = [(nodes[plus], nodes[minus]) for plus, minus in model.ports]
    yield Instance("X1", [*nodes.values()], name)
    yield from (Element(f"Rleak{n}", (n, GROUND), LEAK) for n in nodes.values() if n != GROUND)
    ends = [minus for _, minus in ports]
    for k, (driver, pattern) in enumerate(zip(link.drivers, patterns, strict=True)):
        sent = link.swing / 2 * np.r_[0, np.convolve(pattern, link.ffe), 0]
        node = f"sent{k}", GROUND
        yield Source(f"Vsent{k}", node, Wave.through(*corners(sent, link.interval, link.rise)))
        for port, share in shares(driver):
            yield Element(f"Esource{port}", (f"source{port}", ends[port], *node), share)
            ends[port] = f"source{port}"
    yield from (Element(f"Rport{k}", (ports[k][0], end), model.z0) for k, end in enumerate(ends))
    chain = ["received", *["between"] * (len(link.receiver) - 1), GROUND]
    for k, port in enumerate(link.receiver):
        yield Element(f"Esense{k}", (chain[k], chain[k + 1], *ports[port]), (-1) ** k)
    yield from _ctle_cards(link)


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
    tran = Tran.in_steps(min(finest, link.interval / SAMPLES / 2), times[-1], subcircuit.guard)
    cards = _link_cards(model, subcircuit.name, link, patterns)
    run = sound_run(Bench.around(subcircuit.text, cards, tran, saved=["out"]), timeout, "the link")
    return np.interp(times, run.axis, run["out"]), run.version
