"""Whole circuits: converted decks against their originals, and the native solver on harnesses."""

import timeit
import tracemalloc

import numpy as np

import modalspice
from modalspice.models.circuits.parts import Part, Placed, Source
from modalspice.models.circuits.solver import Solver, Voltage
from modalspice.ngspice.jobs import Job
from modalspice.ngspice.pool import Pool
from support.decks import gap, transient
from support.lines import bus

_POINTS = 1001


def against_original(case):
    """Seconds and errors: of the converted deck, of the original, and of that at the same step."""
    true, nodes = case.ladder()
    step = float(np.diff(transient(case.ours)[0]["time"]).max())
    rows = []
    for deck, longest in ((case.ours, None), (case.text, None), (case.text, step)):
        vectors, seconds = min((transient(deck, longest) for _ in range(7)), key=lambda run: run[1])
        rows.append((seconds, gap(vectors, true, nodes)))
    return rows


def _harness(count, kinds):
    """A binary tree of eight-conductor lines of `kinds` lengths, with loads at each joint."""
    lines = [bus(8, 1, length=0.3 + 0.2 * k / kinds, fmax=2e9) for k in range(kinds)]
    joints = [[f"j{k}_{i}" for i in range(8)] for k in range(count + 1)]
    parts = [
        Placed(f"X{k}", (*joints[k // 2], "0", *joints[k + 1], "0"), lines[k % kinds])
        for k in range(count)
    ]
    parts += [Part("R", f"R{node}", (node, "0"), 200.0) for joint in joints for node in joint]
    parts.append(Source("I", "I1", ("0", "j0_0"), ac=0.02))
    return parts, joints[-1]


def _solve(parts, probes, hertz):
    return Solver(parts, [Voltage(node) for node in probes]).ac(hertz)


def against_ngspice(kinds, count=20):
    """Seconds natively, seconds in ngspice on the exported models, and their difference."""
    parts, probes = _harness(count, kinds)
    hertz = np.linspace(2e6, 2e9, _POINTS)
    cards = ["harness", "I1 0 j0_0 ac 0.02", f".save {' '.join(probes)}"]
    names = {}
    for part in parts[:-1]:
        if isinstance(part, Placed) and part.model not in names:
            names[part.model] = name = f"line{len(names)}"
            cards.append(modalspice.build(part.model).text.replace(" line", f" {name}"))
        last = names[part.model] if isinstance(part, Placed) else part.value
        cards.append(f"{part.name} {' '.join(part.nodes)} {last}")
    with Pool() as pool:
        (outcome,) = pool.run([Job("\n".join([*cards, ".end"]), (f"ac lin {_POINTS} 2e6 2e9",))])
    found = np.stack([outcome.vectors[0][node] for node in probes], axis=-1)
    ours = min(timeit.repeat(lambda: _solve(parts, probes, hertz), number=1, repeat=3))
    return ours, outcome.seconds[0], np.abs(found - _solve(parts, probes, hertz)).max()


def cost(count):
    """Seconds and peak bytes of a native sweep of that many different lines."""
    parts, probes = _harness(count, count)
    hertz = np.linspace(2e6, 2e9, _POINTS)
    seconds = min(timeit.repeat(lambda: _solve(parts, probes, hertz), number=1, repeat=2))
    tracemalloc.start()
    _solve(parts, probes, hertz)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak
