"""The tests in time: a fast edge at the band's own step, and a slow one at a coarse step."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import scipy

from modalspice.checking.fixture import BenchTest, Fixture
from modalspice.checking.result import Waveforms, largest
from modalspice.generators.wiring import band_step
from modalspice.models.arrays import Complex
from modalspice.models.model import SILENCE, Model
from modalspice.models.waveforms import Edge, edge_response
from modalspice.models.waves import loaded_voltages
from modalspice.models.words import engineering
from modalspice.ngspice.analyses import Tran
from modalspice.ngspice.bench import Run

_CROSSINGS = 6
_COARSE_DELAYS = 50
_COARSE_LIMIT = 0.02
_DIVERGED = 1e30  # an error whose waveforms cannot be drawn
LOW_LOAD, HIGH_LOAD = 0.5, 4.0
"""Loads over z0: for the driven port's group of pins, and for the others."""


def guarded_step(fixture: Fixture) -> float:
    """Return the step that a sound subcircuit's guard may impose.

    That is half the model's shortest delay, or less for pieces of it, down to what the band needs.
    """
    model = fixture.model
    pieces = re.findall(r"(?i)\btd ?= ?(\d+\.?\d*(?:e-\d+)?)\s", fixture.library)
    shortest = max(min(map(float, pieces), default=math.inf) / 2, band_step(model, lumped=False))
    return min(model.delays[0] / 2 or math.inf, shortest)


def mismatched(model: Model, port: int) -> list[float]:
    """Return each port's ohms, with the low ones in the group of this port."""
    low = model.pin_ports[port][1]
    return [model.z0 * (LOW_LOAD if ref == low else HIGH_LOAD) for _, ref in model.pin_ports]


def _native_voltages(model: Model, ports: Sequence[int]) -> Callable[[int, Complex], Complex]:
    """Return the voltages (F, N) at s with one of these ports driven, and all mismatched.

    The model is solved once for all of them.
    """
    count, unit = len(model.pin_ports) - model.inputs, np.eye(len(model.pin_ports))
    loads = {port: mismatched(model, port if port < count else 0) for port in ports}
    waiting: dict[tuple[int, bytes], Complex] = {}

    def voltages(port: int, s: Complex) -> Complex:
        if (port, s.tobytes()) not in waiting:
            waves = model.band_waves(s)
            for each, ohms in loads.items():
                waiting[each, s.tobytes()] = loaded_voltages(waves, model.z0, unit[each], ohms)
        return waiting.pop((port, s.tobytes()))

    return voltages


def _edge_test(
    fixture: Fixture,
    name: str,
    limit: float,
    port: int,
    edge: Edge,
    tran: Tran,
    shown: dict[int, Waveforms],
    voltages: Callable[[int, Complex], Complex],
) -> BenchTest:
    """A 1 V edge into one port, with every port mismatched. Its waveforms go into `shown`.

    An input's response is judged against its own peak, and any other against the edge.
    """
    model = fixture.model
    pins = [plus for plus, _ in model.pin_ports]
    count = len(pins) - model.inputs
    is_input = port >= count
    loads = mismatched(model, 0 if is_input else port)

    def worst(run: Run) -> tuple[float, str]:
        accuracy = limit / (2000 if is_input else 50)  # such a response is the edge's slope
        samples = edge_response(partial(voltages, port), len(pins), edge, tran.stop, accuracy)
        time, found = run.axis, fixture.port_voltages(run.vectors[0])[:, :count]
        native = scipy.interpolate.CubicSpline(*samples)(time)[:, :count]
        scale = max(np.abs(native).max(), SILENCE) if is_input else 1.0
        error, (k, at) = largest(np.abs(found - native) / scale)
        if error < _DIVERGED:
            shown[port] = Waveforms(port, time, native, found)
        return error, f"{pins[at]} at {engineering(time[k], 's')}, with {pins[port]} driven"

    name = f"{pins[port]} {name}" if is_input else name
    return BenchTest(name, limit, [fixture.driven(port, edge, loads, tran)], worst)


def fast_tests(
    fixture: Fixture, ports: Sequence[int], step: float, shown: dict[int, Waveforms]
) -> list[BenchTest]:
    """Return a test for each port. Their native solutions share one sweep."""
    model = fixture.model
    edge = Edge(2 / model.band)
    stop = 1.5 * edge.duration + _CROSSINGS * model.delays[1] + model.latency
    tran = Tran.in_steps(step, stop, guarded_step(fixture))
    test, voltages = partial(_edge_test, fixture, "transient"), _native_voltages(model, ports)
    return [test(model.tolerance, port, edge, tran, shown, voltages) for port in ports]


def coarse_test(fixture: Fixture, port: int) -> BenchTest:
    step = max(_COARSE_DELAYS * fixture.model.delays[1], 0.1 / fixture.model.band)
    tran = Tran.in_steps(step, 25 * step, guarded_step(fixture))
    edge, voltages = Edge(20 * step), _native_voltages(fixture.model, [port])
    return _edge_test(fixture, "coarse step", _COARSE_LIMIT, port, edge, tran, {}, voltages)
