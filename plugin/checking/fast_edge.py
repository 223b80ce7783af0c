"""The test that a line of steps and tapers absorbs an edge far above its band."""

import numpy as np

from modalspice.checking.fixture import BenchTest, Fixture
from modalspice.checking.result import largest
from modalspice.models.arrays import Complex
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.waveforms import Edge, edge_response
from modalspice.models.waves import loaded_voltages
from modalspice.ngspice.analyses import Tran
from modalspice.ngspice.bench import Run

_EDGE, _WINDOW = 0.05, 0.75  # periods of fmax
_EARLY = 0.5  # periods, by which an echo starts sooner once it is smoothed
_STEPS = 10  # in the edge
_SOURCE = 100.0  # times z0
_OVERSHOOT = 0.2  # of the true peak; a low-pass filter that is flat in the band rings by some 0.16
_ACCURACY = 0.01


def _loads(line: NonuniformLine, port: int) -> list[float]:
    return [line.z0 * (_SOURCE if k == port else 1) for k in range(len(line.ports))]


def _true_peak(line: NonuniformLine, port: int, edge: Edge) -> float:
    """Solve as much of the line as an echo can come back from in time."""
    window = (_WINDOW + _EARLY) / line.band
    reach = line.reach(window / 2, from_far_end=bool(port))
    start, stop = (line.length - reach, line.length) if port else (0, reach)
    sources = np.eye(len(line.ports))[port]

    def voltage(s: Complex) -> Complex:
        waves = line.stretch_waves(s, start, stop, error=_ACCURACY / 10)
        return loaded_voltages(waves, line.z0, sources, _loads(line, port))[:, [port]]

    return float(edge_response(voltage, 1, edge, window, _ACCURACY, len(sources))[1].max())


def fast_edge_test(fixture: Fixture, line: NonuniformLine, longest_step: float) -> BenchTest:
    """A current is switched into each end in turn. The peak there may be lower than the true one.

    A network that reflects what it cannot carry rings to as much as twice that.
    """
    edge, ports = Edge(_EDGE / line.band), (0, line.conductors)
    tran = Tran.in_steps(edge.duration / _STEPS, _WINDOW / line.band, longest_step)

    def overshoot(port: int, run: Run) -> float:
        peak = fixture.port_voltages(run.vectors[0])[:, port].max()
        return float(peak / _true_peak(line, port, edge) - 1)

    def worst(*runs: Run) -> tuple[float, str]:
        excess, (end,) = largest(np.clip([*map(overshoot, ports, runs)], 0, None))
        pin = line.ports[ports[end]][0]
        where = f"the peak at {pin} over the true one, as a current is switched in above the band"
        return excess, where

    benches = [fixture.driven(port, edge, _loads(line, port), tran) for port in ports]
    return BenchTest("fast edge", _OVERSHOOT, benches, worst)
