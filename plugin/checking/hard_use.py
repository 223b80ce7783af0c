"""The tests of use that resistive loads at 1 V hide: drift behind open ends, and kilovolts."""

import math
import re

import numpy as np

from modalspice.checking.bench import Bench
from modalspice.checking.result import Row
from modalspice.checking.transient import CRAWL, guarded_step
from modalspice.ngspice.jobs import Outcome
from modalspice.ngspice.transient import Transient, smooth_edge, time_points

# In steps. The errors of equal edges would cancel.
_RISE, _FALL, _WIDTH, _PERIOD = 0.3, 3.0, 23.0, 61.3
_PERIODS, _WINDOW = 24, 8  # the first window fades the pulses in, and the last takes their mean
_OPEN = 1e6  # times z0
_DRIFT = 0.01  # of the swing

_KILOVOLT = 1000.0
_LOAD, _STAR = 30.0, 3.0  # times z0: across each port, and from a floating pin to its star point
_LINK = 20.0  # steps: the time constant with z0 of a capacitor to that point
_STEPS = 200
_SLOWDOWN = 2.0


def longest_step(bench: Bench) -> float:
    """Return the longest time step that the library's own guard, or a sound one, allows."""
    guard = re.search(r"ltra r=0 g=0 l=(\d[\d.]*(?:e-\d+)?) c=(\d[\d.]*(?:e-\d+)?) ", bench.library)
    own = math.sqrt(float(guard[1]) * float(guard[2])) if guard else 0.0
    return min(own or math.inf, guarded_step(bench))


class DriftTest:
    """Pulses with no mean reach open ports through a capacitor, at the longest step allowed.

    They fade in smoothly, so the mean of every linear model's response stays at zero.
    """

    def __init__(self, bench: Bench, step: float) -> None:
        model, self._bench = bench.model, bench
        period, (plus, minus) = _PERIOD * step, model.pin_ports[0]
        mean, self._window = (_WIDTH + (_RISE + _FALL) / 2) / _PERIOD, _WINDOW * period
        times = " ".join(repr(count * step) for count in (0.1, _RISE, _FALL, _WIDTH, _PERIOD))
        sources = [
            f"Vpulses _pulses 0 PULSE({-mean!r} {1 - mean!r} {times})",
            f"Bfade _faded {minus} V = v(_pulses) * {smooth_edge(self._window)}",
            f"Cblock _faded _blocked {3 * max(model.delays[1], step) / model.z0!r}",
            f"Rsource _blocked {plus} {model.z0!r}",
        ]
        self._run = Transient(step, _PERIODS * period, CRAWL * math.ceil(_PERIODS * _PERIOD))
        self.jobs = [
            self._run.job(bench.circuit([_OPEN * model.z0] * len(model.pin_ports), sources))
        ]

    def row(self, outcomes: list[Outcome]) -> Row:
        (outcome,) = outcomes
        found, limit = self._bench.port_voltages(outcome.vectors[0]), f"{_DRIFT:g}"
        if (failure := self._run.failure(outcome)) or found is None:
            return Row.stopped("drift", limit, failure)
        time = time_points(outcome)
        hann = np.sin(math.pi * ((self._run.stop - time) / self._window).clip(max=1)) ** 2
        means = np.trapezoid(hann[:, None] * found, time, axis=0) / np.trapezoid(hann, time)
        error = np.nan_to_num(np.abs(means), nan=math.inf, posinf=math.inf)
        pin = self._bench.model.pin_ports[error.argmax()][0]
        where = f"the mean of {pin}, after {_PERIODS} pulses of 1 V into open ends"
        return Row("drift", bool(error.max() <= _DRIFT), float(error.max()), limit, where)


class AmplitudeTest:
    """Compares ngspice's Newton iterations on a rising bias of 1 kV with those at 1 V.

    The line's far end floats, around a star point as a motor or a rectifier has.
    """

    def __init__(self, bench: Bench, step: float) -> None:
        model = bench.model
        (plus, minus), z0 = model.pin_ports[0], model.z0
        loads = [z0 * _LOAD] * len(model.pin_ports)
        cards = [f"Rsource _drive {plus} {z0!r}"]
        for k, pin in enumerate(model.groups[1]):
            uneven = 1 + k / 7  # or rounding errors would cancel
            cards += [f"Rstar{k} {pin} _star {_STAR * z0 * uneven!r}"]
            cards += [f"Cstar{k} {pin} _star {_LINK * step / z0 * uneven!r}"]
        self._run = Transient(step, _STEPS * step, CRAWL * _STEPS)
        rise = f"(1 + {smooth_edge(self._run.stop)} / 10)"
        drives = (f"Bdrive _drive {minus} V = {volts!r} * {rise}" for volts in (1.0, _KILOVOLT))
        self.jobs = [
            self._run.job(bench.circuit(loads, [drive, *cards], floating=True)) for drive in drives
        ]

    def row(self, outcomes: list[Outcome]) -> Row:
        name, limit = "iterations at 1 kV", f"{_SLOWDOWN:g} × at 1 V"
        if failure := next(filter(None, map(self._run.failure, outcomes)), None):
            return Row.stopped(name, limit, failure)
        low, high = (outcome.iterations for outcome in outcomes)
        where = f"{high:,} Newton iterations at 1 kV, against {low:,} at 1 V"
        return Row(name, high <= _SLOWDOWN * low, high / low, limit, where)
