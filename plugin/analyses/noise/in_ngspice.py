"""The line's own subcircuit in ngspice, between the same ends."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from modalspice.generators.subcircuit import Subcircuit
from modalspice.models.arrays import Real
from modalspice.models.errors import NgspiceError
from modalspice.models.model import LEAK
from modalspice.models.noise.ends import SeriesRlc, Setup
from modalspice.ngspice.pool import Pool
from modalspice.ngspice.transient import Transient, smooth_edge

_STEPS_IN_AN_EDGE = 50
_STEPS_FOR_LAG = 20


@dataclass(frozen=True, eq=False)
class SpiceRun:
    """The modes' `voltages` (T, 2, n) at the near and the far end."""

    version: str
    form: str
    time: Real
    voltages: Real


def _cards(name: str, first: str, second: str, branch: SeriesRlc) -> Iterator[str]:
    values = {"R": branch.resistance, "L": branch.inductance, "C": branch.capacitance}
    parts = [(letter, value) for letter, value in values.items() if 0 < value < math.inf]
    nodes = [first, *(f"{name}_{k}" for k in range(1, len(parts))), second]
    for k, (letter, value) in enumerate(parts):
        yield f"{letter}{name} {nodes[k]} {nodes[k + 1]} {value!r}"


def deck(subcircuit: Subcircuit, setup: Setup) -> str:
    """Write the deck. Nodes are n1… at the near end and f1… at the far; references are 0."""
    roles, pulse = setup.roles, setup.pulse
    near, far = ([f"{end}{k + 1}" for k in range(roles.reference)] + ["0"] for end in "nf")

    edges = smooth_edge(pulse.rise), smooth_edge(pulse.rise, pulse.rise + pulse.width)
    cards = [
        f"X1 {' '.join(near + far)} {subcircuit.name}",
        f"Bpulse drive {near[roles.minus]} V = {pulse.amplitude!r} * ({' - '.join(edges)})",
        *_cards("source", "drive", near[roles.plus], setup.source),
    ]
    for key, nodes, end in (("near", near, setup.near), ("far", far, setup.far)):
        for k, (first, second, branch) in enumerate(end.branches(roles)):
            cards += _cards(f"{key}{k}", nodes[first], nodes[second], branch)
        for node in nodes[:-1]:
            cards += [f"Rleak_{node} {node} 0 {LEAK!r}", f".save {node}"]
    return "\n".join(["modalspice noise", subcircuit.text, *cards, ".end"])


def run_in_ngspice(subcircuit: Subcircuit, setup: Setup, timeout: float) -> SpiceRun:
    rise, n = setup.pulse.rise, setup.roles.reference
    # Without delay lines, the trapezoidal rule's lag gathers over the whole run.
    gathered = 0 if subcircuit.max_step else _STEPS_FOR_LAG * math.sqrt(setup.stop / rise)
    run = Transient(rise / max(_STEPS_IN_AN_EDGE, gathered), setup.stop)
    with Pool(timeout=timeout) as pool:
        (outcome,) = pool.run([run.job(deck(subcircuit, setup))])
    if failure := outcome.singular or run.failure(outcome):
        raise NgspiceError(f"ngspice could not finish the run: {failure}")
    (vectors,) = outcome.vectors
    volts = np.array([[vectors[f"{end}{k + 1}"] for k in range(n)] for end in "nf"])
    modal = (setup.roles.voltages @ volts).transpose(2, 0, 1)
    return SpiceRun(outcome.version, subcircuit.form, vectors["time"], modal)
