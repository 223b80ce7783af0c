"""The tests of use that resistive loads at 1 V hide: drift behind open ends, and kilovolts."""

import math
import re

import numpy as np

from modalspice.checking.fixture import BenchTest, Fixture
from modalspice.checking.result import largest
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

_GUARD = re.compile(r"ltra r=0 g=0 l=(\d[\d.]*(?:e-\d+)?) c=(\d[\d.]*(?:e-\d+)?) ")


def longest_step(fixture: Fixture) -> float:
    """Return the longest time step that the library's own guard, or a sound one, allows."""
    guard = _GUARD.search(fixture.library)
    own = math.sqrt(float(guard[1]) * float(guard[2])) if guard else 0.0
    return min(own or math.inf, guarded_step(fixture))


def drift_test(fixture: Fixture, step: float) -> BenchTest:
    """Pulses with no mean reach open ports through a capacitor, at the longest step allowed.

    They fade in smoothly, so the mean of every linear model's response stays at zero.
    """
    model = fixture.model
    period, (plus, minus) = _PERIOD * step, model.pin_ports[0]
    mean, window = (_WIDTH + (_RISE + _FALL) / 2) / _PERIOD, _WINDOW * period
    times = [count * step for count in (0.1, _RISE, _FALL, _WIDTH, _PERIOD)]
    sources: list[Card] = [
        Source("Vpulses", ("_pulses", GROUND), Wave("PULSE", [-mean, 1 - mean, *times])),
        Formula("Bfade", ("_faded", minus), "V", f"v(_pulses) * {smooth_edge(window)}"),
        Element("Cblock", ("_faded", "_blocked"), 3 * max(model.delays[1], step) / model.z0),
        Element("Rsource", ("_blocked", plus), model.z0),
    ]
    tran = Tran.in_steps(step, _PERIODS * period, start_up=0)
    bench = fixture.loaded([_OPEN * model.z0] * len(model.pin_ports), sources, tran)

    def worst(run: Run) -> tuple[float, str]:
        time, found = run.axis, fixture.port_voltages(run.vectors[0])
        hann = np.sin(math.pi * ((tran.stop - time) / window).clip(max=1)) ** 2
        means = np.trapezoid(hann[:, None] * found, time, axis=0) / np.trapezoid(hann, time)
        error, (port,) = largest(np.abs(means))
        pin = model.pin_ports[port][0]
        return error, f"the mean of {pin}, after {_PERIODS} pulses of 1 V into open ends"

    return BenchTest("drift", _DRIFT, [bench], worst)


def amplitude_test(fixture: Fixture, step: float) -> BenchTest:
    """Compare ngspice's Newton iterations on a rising bias of 1 kV with those at 1 V.

    The line's far end floats, around a star point as a motor or a rectifier has.
    """
    model = fixture.model
    (plus, minus), z0 = model.pin_ports[0], model.z0
    loads = [z0 * _LOAD] * len(model.pin_ports)
    cards = [Element("Rsource", ("_drive", plus), z0)]
    for k, pin in enumerate(model.groups[1]):
        uneven = 1 + k / 7  # or rounding errors would cancel
        cards.append(Element(f"Rstar{k}", (pin, "_star"), _STAR * z0 * uneven))
        cards.append(Element(f"Cstar{k}", (pin, "_star"), _LINK * step / z0 * uneven))
    tran = Tran.in_steps(step, _STEPS * step, start_up=0)
    rise = f"(1 + {smooth_edge(tran.stop)} / 10)"
    drives = (Formula("Bdrive", ("_drive", minus), "V", f"{v} * {rise}") for v in (1.0, _KILOVOLT))
    benches = [fixture.loaded(loads, [drive, *cards], tran, floating=True) for drive in drives]

    def slowdown(*runs: Run) -> tuple[float, str]:
        low, high = (run.iterations for run in runs)
        return high / low, f"{high:,} Newton iterations at 1 kV, against {low:,} at 1 V"

    return BenchTest("iterations at 1 kV", _SLOWDOWN, benches, slowdown, of="× at 1 V")
