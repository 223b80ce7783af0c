"""The tests in time: a fast edge at the band's own step, and a slow one at a coarse step."""

import math
import re

import numpy as np
import scipy

from modalspice.checking.bench import Bench
from modalspice.checking.result import Row, Waveforms
from modalspice.generators.wiring import band_step
from modalspice.models.model import SILENCE
from modalspice.models.waveforms import Edge, edge_response
from modalspice.models.waves import loaded_voltages
from modalspice.models.words import engineering
from modalspice.ngspice.jobs import Outcome
from modalspice.ngspice.transient import Transient, smooth_edge, time_points

_CROSSINGS = 6
_COARSE_DELAYS = 50
_COARSE_LIMIT = 0.02
CRAWL = 20  # times the time points that the step or the step guard calls for
LOW_LOAD, HIGH_LOAD = 0.5, 4.0
"""Loads over z0: for the driven port's group of pins, and for the others."""


def guarded_step(bench: Bench) -> float:
    """Return the step that a sound subcircuit's guard may impose.

    That is half the model's shortest delay, or less for pieces of it, down to what the band needs.
    """
    model, pieces = bench.model, re.findall(r"(?i)\btd ?= ?(\d+\.?\d*(?:e-\d+)?)\s", bench.library)
    shortest = max(min(map(float, pieces), default=math.inf) / 2, band_step(model, lumped=False))
    return min(model.delays[0] / 2 or math.inf, shortest)


class TransientTest:
    """A 1 V edge into one port, with every port mismatched.

    An input's response is judged against its own peak, and any other against the edge.
    """

    def __init__(
        self,
        bench: Bench,
        name: str,
        port: int,
        edge: Edge,
        stop: float,
        step: float,
        limit: float,
        matched: bool = False,
        guard: float | None = None,
    ) -> None:
        model = bench.model
        self._count = len(model.pin_ports) - model.inputs
        plus, minus = model.pin_ports[port]
        self._is_input = port >= self._count
        self.name = f"{plus} {name}" if self._is_input else name
        self._bench, self._port, self._limit = bench, port, limit
        self._edge, self._stop = edge, stop
        low = model.pin_ports[0][1] if self._is_input else minus
        self._loads = [
            model.z0 * (1 if matched else LOW_LOAD if ref == low else HIGH_LOAD)
            for _, ref in model.pin_ports
        ]
        sources = [
            f"Bedge _edge 0 V = {smooth_edge(edge.duration)}",
            f"Gedge {minus} {plus} _edge 0 {1 / self._loads[port]!r}",
        ]
        # A faulty subcircuit can make ngspice crawl. That should fail a test, not time it out.
        expected = stop / min(step, guard or guarded_step(bench))
        self._run = Transient(step, stop, CRAWL * math.ceil(expected + 500))
        self.job = self._run.job(bench.circuit(self._loads, sources))

    def _stopped_early(self, reason: str) -> Row:
        return Row.stopped(self.name, f"{self._limit:g}", reason)

    @classmethod
    def fast(cls, bench: Bench, port: int, step: float) -> "TransientTest":
        model = bench.model
        edge = Edge(2 / model.band)
        stop = 1.5 * edge.duration + _CROSSINGS * model.delays[1] + model.latency
        return cls(bench, "transient", port, edge, stop, step, model.tolerance)

    @classmethod
    def coarse(cls, bench: Bench, port: int) -> "TransientTest":
        model = bench.model
        step = max(_COARSE_DELAYS * model.delays[1], 0.1 / model.band)
        return cls(bench, "coarse step", port, Edge(20 * step), 25 * step, step, _COARSE_LIMIT)

    def judge(self, outcome: Outcome) -> tuple[Row, Waveforms | None]:
        model, limit = self._bench.model, f"{self._limit:g}"
        found = self._bench.port_voltages(outcome.vectors[0])
        if (failure := self._run.failure(outcome)) or found is None:
            return self._stopped_early(failure or outcome.reason), None
        time = time_points(outcome)
        sources = np.eye(len(model.pin_ports))[self._port]
        samples = edge_response(
            lambda s: loaded_voltages(model.band_waves(s), model.z0, sources, self._loads),
            len(sources),
            self._edge,
            self._stop,
            self._limit / (2000 if self._is_input else 50),  # such a response is the edge's slope
        )
        native = scipy.interpolate.CubicSpline(*samples)(time)
        found, native = found[:, : self._count], native[:, : self._count]
        scale = max(np.abs(native).max(), SILENCE) if self._is_input else 1.0
        error = np.nan_to_num(np.abs(found - native) / scale, nan=math.inf, posinf=math.inf)
        k, port = np.unravel_index(error.argmax(), error.shape)
        worst = float(error[k, port])
        where = (
            f"{model.pin_ports[port][0]} at {engineering(float(time[k]), 's')}, "
            f"with {model.pin_ports[self._port][0]} driven"
        )
        row = Row(self.name, worst <= self._limit, worst, limit, where)
        return row, Waveforms(self._port, time, native, found) if worst < 1e30 else None
