"""The test that a line of steps and tapers absorbs an edge far above its band."""

import numpy as np

from modalspice.checking.fixture import Fixture
from modalspice.checking.result import Row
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


class FastEdgeTest:
    """A current is switched into each end in turn. The peak there may be lower than the true one.

    A network that reflects what it cannot carry rings to as much as twice that.
    """

    name, limit = "fast edge", f"{_OVERSHOOT:g}"

    def __init__(self, fixture: Fixture, line: NonuniformLine, longest_step: float) -> None:
        self._fixture, self._line = fixture, line
        self._edge, self._stop = Edge(_EDGE / line.band), _WINDOW / line.band
        run = Tran.in_steps(self._edge.duration / _STEPS, self._stop, longest_step)
        self._ports = 0, line.conductors
        self.benches = [fixture.driven(k, self._edge, self._loads(k), run) for k in self._ports]

    def _loads(self, port: int) -> list[float]:
        line = self._line
        return [line.z0 * (_SOURCE if k == port else 1) for k in range(len(line.ports))]

    def _true_peak(self, port: int) -> float:
        """Solve as much of the line as an echo can come back from in time."""
        line = self._line
        window = self._stop + _EARLY / line.band
        reach = line.reach(window / 2, from_far_end=bool(port))
        start, stop = (line.length - reach, line.length) if port else (0, reach)
        sources, loads = np.eye(len(line.ports))[port], self._loads(port)

        def voltage(s: Complex) -> Complex:
            waves = line.stretch_waves(s, start, stop, error=_ACCURACY / 10)
            return loaded_voltages(waves, line.z0, sources, loads)[:, [port]]

        volts = edge_response(voltage, 1, self._edge, window, _ACCURACY, len(sources))[1]
        return float(volts.max())

    def row(self, *runs: Run) -> Row:
        excesses = {}
        for port, run in zip(self._ports, runs, strict=True):
            peak = self._fixture.port_voltages(run.vectors[0])[:, port].max()
            excess = np.nan_to_num(peak / self._true_peak(port) - 1, nan=np.inf)
            excesses[self._line.ports[port][0]] = max(float(excess), 0.0)
        pin = max(excesses, key=excesses.__getitem__)
        where = f"the peak at {pin} over the true one, as a current is switched in above the band"
        return Row(self.name, excesses[pin] <= _OVERSHOOT, excesses[pin], self.limit, where)
