"""The line's own subcircuit in ngspice, between the same ends."""

import math
from collections.abc import Iterator
from dataclasses import astuple, dataclass

import numpy as np

from modalspice.generators.cards import (
    GROUND,
    Card,
    Element,
    Formula,
    Instance,
    in_series,
    smooth_edge,
)
from modalspice.generators.subcircuit import Subcircuit
from modalspice.models.arrays import Real
from modalspice.models.model import LEAK
from modalspice.models.noise.ends import Setup
from modalspice.ngspice.analyses import Tran
from modalspice.ngspice.bench import Bench, sound_run

_STEPS_IN_AN_EDGE = 50
_STEPS_FOR_LAG = 20


@dataclass(frozen=True, eq=False)
class SpiceRun:
    """The modes' `voltages` (T, 2, n) at the near and the far end, at rising times."""

    version: str
    form: str
    time: Real
    voltages: Real


def _cards(name: str, setup: Setup, near: list[str], far: list[str]) -> Iterator[Card]:
    """Wire the ends. `near` and `far` are the line's nodes, with the reference last."""
    roles, pulse = setup.roles, setup.pulse
    edges = f"{smooth_edge(pulse.rise)} - {smooth_edge(pulse.rise, pulse.rise + pulse.width)}"
    yield Instance("X1", near + far, name)
    yield Formula("Bpulse", ("drive", near[roles.minus]), "V", f"{pulse.amplitude} * ({edges})")
    yield from in_series("source", "drive", near[roles.plus], *astuple(setup.source))
    for key, nodes, end in (("near", near, setup.near), ("far", far, setup.far)):
        for k, (first, second, branch) in enumerate(end.branches(roles)):
            yield from in_series(f"{key}{k}", nodes[first], nodes[second], *astuple(branch))
        yield from (Element(f"Rleak_{node}", (node, GROUND), LEAK) for node in nodes[:-1])


def run_in_ngspice(subcircuit: Subcircuit, setup: Setup, timeout: float) -> SpiceRun:
    rise = setup.pulse.rise
    near, far = ([f"{end}{k + 1}" for k in range(setup.roles.reference)] for end in "nf")
    cards = _cards(subcircuit.name, setup, [*near, GROUND], [*far, GROUND])
    # Without delay lines, the trapezoidal rule's lag gathers over the whole run.
    gathered = 0 if subcircuit.max_step else _STEPS_FOR_LAG * math.sqrt(setup.stop / rise)
    tran = Tran.in_steps(rise / max(_STEPS_IN_AN_EDGE, gathered), setup.stop, subcircuit.guard)
    bench = Bench.around(subcircuit.text, cards, tran, saved=near + far)
    run = sound_run(bench, timeout, "the line between its ends")
    volts = np.array([[run[node] for node in end] for end in (near, far)])
    modal = (setup.roles.voltages @ volts).transpose(2, 0, 1)
    time, firsts = np.unique(run.axis, return_index=True)
    return SpiceRun(run.version, subcircuit.form, time, modal[firsts])
