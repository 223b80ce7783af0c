"""ngspice's time for a transient of a line in a field, against the same line without one."""

import numpy as np

import modalspice
from benchmarks.transient import Bench, fastest
from support.fields import in_wave, wire_over_ground
from support.lines import bus

_ABOVE = [0, -1, 0], [0, 0, 1]
_OBLIQUE = [0.5, -1, -0.6], [0, 0.6, -1]
_GRAZING = [0, 0, 1], [0, 1, 0]


def _cases():
    wire = wire_over_ground(length=30.0)
    lossy = wire_over_ground(length=30.0, R=np.array([[0.09]]), Rs=np.array([[1.6e-4]]))
    yield "a lossless wire, from above", in_wave(wire, *_ABOVE)
    yield "a lossless wire, oblique", in_wave(wire, *_OBLIQUE)
    yield "a lossless wire, grazing", in_wave(wire, *_GRAZING)
    yield "a lossy wire, grazing", in_wave(lossy, *_GRAZING)
    points = [[5e-4 * k, 2e-4] for k in range(8)]
    yield "8 lossless traces, oblique", in_wave(bus(8, r=0, rs=0, tangent=0), *_OBLIQUE, points)
    yield "8 lossy traces, oblique", in_wave(bus(8), *_OBLIQUE, points)


def against_plain():
    for name, model in _cases():
        bench, lit = Bench(model.line), modalspice.build(model)
        job = bench.job([lit.text, f"X1 {bench.nodes} in 0 {lit.name}"])
        ours, peer = (run.seconds[0] for run in fastest([job, bench.ours()], repeats=7))
        plain = modalspice.build(model.line).size
        yield (
            f"Transient in a field: {name}",
            f"{1e3 * ours:.0f} ms, {lit.size:,} elements",
            f"The plain line: {1e3 * peer:.0f} ms, {plain:,} elements",
            f"{ours / peer:.2f}× the time",
        )


PARTS = {"field": against_plain}
