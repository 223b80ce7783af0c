"""The tests in time: a fast edge at the band's own step, and a slow one at a coarse step."""

import math
import re

import numpy as np
import scipy

from modalspice.checking.fixture import Fixture
from modalspice.checking.result import Row, Waveforms
from modalspice.generators.wiring import band_step
from modalspice.models.model import SILENCE
from modalspice.models.waveforms import Edge, edge_response
from modalspice.models.waves import loaded_voltages
from modalspice.models.words import engineering
from modalspice.ngspice.analyses import Tran
from modalspice.ngspice.bench import Run

_CROSSINGS = 6
_COARSE_DELAYS = 50
_COARSE_LIMIT = 0.02
LOW_LOAD, HIGH_LOAD = 0.5, 4.0
"""Loads over z0: for the driven port's group of pins, and for the others."""


def guarded_step(fixture: Fixture) -> float:
    """Return the step that a sound subcircuit's guard may impose.

    That is half the model's shortest delay, or less for pieces of it, down to what the band needs.
    """
    model, pieces = (
        fixture.model,
        re.findall(r"(?i)\btd ?= ?(\d+\.?\d*(?:e-\d+)?)\s", fixture.library),
    )
    shortest = max(min(map(float, pieces), default=math.inf) / 2, band_step(model, lumped=False))
    return min(model.delays[0] / 2 or math.inf, shortest)


class TransientTest:
    """A 1 V edge into one port, with every port mismatched.

    An input's response is judged against its own peak, and any other against the edge.
    """

    def __init__(
        self,
        fixture: Fixture,
        name: str,
        port: int,
        edge: Edge,
        stop: float,
        step: float,
        limit: float,
        matched: bool = False,
        guard: float | None = None,
    ) -> None:
        model = fixture.model
        self._count = len(model.pin_ports) - model.inputs
        plus, minus = model.pin_ports[port]
        self._is_input = port >= self._count
        self.name = f"{plus} {name}" if self._is_input else name
        self._fixture, self._port, self._limit = fixture, port, limit
        self._edge, self._stop = edge, stop
        low = model.pin_ports[0][1] if self._is_input else minus
        self._loads = [
            model.z0 * (1 if matched else LOW_LOAD if ref == low else HIGH_LOAD)
            for _, ref in model.pin_ports
        ]
        run = Tran.in_steps(step, stop, guard or guarded_step(fixture))
        self.bench = fixture.driven(port, edge, self._loads, run)

    @classmethod
    def fast(cls, fixture: Fixture, port: int, step: float) -> "TransientTest":
        model = fixture.model
        edge = Edge(2 / model.band)
        stop = 1.5 * edge.duration + _CROSSINGS * model.delays[1] + model.latency
        return cls(fixture, "transient", port, edge, stop, step, model.tolerance)

    @classmethod
    def coarse(cls, fixture: Fixture, port: int) -> "TransientTest":
        model = fixture.model
        step = max(_COARSE_DELAYS * model.delays[1], 0.1 / model.band)
        return cls(fixture, "coarse step", port, Edge(20 * step), 25 * step, step, _COARSE_LIMIT)

    def judge(self, run: Run) -> tuple[Row, Waveforms | None]:
        model, limit = self._fixture.model, f"{self._limit:g}"
        if run.failure:
            return Row.without_result(self.name, limit, run.failure), None
        time, found = run.axis, self._fixture.port_voltages(run.vectors[0])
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
