"""The tests of use that resistive loads at 1 V hide: drift behind open ends, and kilovolts."""

import math
import re

import numpy as np

from modalspice.checking.fixture import Fixture
from modalspice.checking.result import Row
from modalspice.checking.transient import guarded_step
from modalspice.generators.cards import GROUND, Card, Element, Formula, Source, Wave, smooth_edge
from modalspice.ngspice.analyses import Tran
from modalspice.ngspice.bench import Run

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


def longest_step(fixture: Fixture) -> float:
    """Return the longest time step that the library's own guard, or a sound one, allows."""
    guard = re.search(
        r"ltra r=0 g=0 l=(\d[\d.]*(?:e-\d+)?) c=(\d[\d.]*(?:e-\d+)?) ", fixture.library
    )
    own = math.sqrt(float(guard[1]) * float(guard[2])) if guard else 0.0
    return min(own or math.inf, guarded_step(fixture))


class DriftTest:
    """Pulses with no mean reach open ports through a capacitor, at the longest step allowed.

    They fade in smoothly, so the mean of every linear model's response stays at zero.
    """

    name, limit = "drift", f"{_DRIFT:g}"

    def __init__(self, fixture: Fixture, step: float) -> None:
        model, self._fixture = fixture.model, fixture
        period, (plus, minus) = _PERIOD * step, model.pin_ports[0]
        mean, self._window = (_WIDTH + (_RISE + _FALL) / 2) / _PERIOD, _WINDOW * period
        times = [count * step for count in (0.1, _RISE, _FALL, _WIDTH, _PERIOD)]
        sources: list[Card] = [
            Source("Vpulses", ("_pulses", GROUND), Wave("PULSE", [-mean, 1 - mean, *times])),
            Formula("Bfade", ("_faded", minus), "V", f"v(_pulses) * {smooth_edge(self._window)}"),
            Element("Cblock", ("_faded", "_blocked"), 3 * max(model.delays[1], step) / model.z0),
            Element("Rsource", ("_blocked", plus), model.z0),
        ]
        self._run = Tran.in_steps(step, _PERIODS * period, start_up=0)
        self.benches = [
            fixture.loaded([_OPEN * model.z0] * len(model.pin_ports), sources, self._run)
        ]

    def row(self, run: Run) -> Row:
        time, found = run.axis, self._fixture.port_voltages(run.vectors[0])
        hann = np.sin(math.pi * ((self._run.stop - time) / self._window).clip(max=1)) ** 2
        means = np.trapezoid(hann[:, None] * found, time, axis=0) / np.trapezoid(hann, time)
        error = np.abs(means)
        pin = self._fixture.model.pin_ports[error.argmax()][0]
        where = f"the mean of {pin}, after {_PERIODS} pulses of 1 V into open ends"
        return Row(self.name, bool(error.max() <= _DRIFT), float(error.max()), self.limit, where)


class AmplitudeTest:
    """Compares ngspice's Newton iterations on a rising bias of 1 kV with those at 1 V.

    The line's far end floats, around a star point as a motor or a rectifier has.
    """

    name, limit = "iterations at 1 kV", f"{_SLOWDOWN:g} × at 1 V"

    def __init__(self, fixture: Fixture, step: float) -> None:
        model = fixture.model
        (plus, minus), z0 = model.pin_ports[0], model.z0
        loads = [z0 * _LOAD] * len(model.pin_ports)
        cards = [Element("Rsource", ("_drive", plus), z0)]
        for k, pin in enumerate(model.groups[1]):
            uneven = 1 + k / 7  # or rounding errors would cancel
            cards.append(Element(f"Rstar{k}", (pin, "_star"), _STAR * z0 * uneven))
            cards.append(Element(f"Cstar{k}", (pin, "_star"), _LINK * step / z0 * uneven))
        run = Tran.in_steps(step, _STEPS * step, start_up=0)
        rise = f"(1 + {smooth_edge(run.stop)} / 10)"
        drives = (
            Formula("Bdrive", ("_drive", minus), "V", f"{v} * {rise}") for v in (1.0, _KILOVOLT)
        )
        self.benches = [
            fixture.loaded(loads, [drive, *cards], run, floating=True) for drive in drives
        ]

    def row(self, *runs: Run) -> Row:
        low, high = (run.iterations for run in runs)
        where = f"{high:,} Newton iterations at 1 kV, against {low:,} at 1 V"
        return Row(self.name, high <= _SLOWDOWN * low, high / low, self.limit, where)
