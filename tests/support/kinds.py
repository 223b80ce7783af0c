"""A seeded model of each kind, and cards that place it."""

from dataclasses import replace

import numpy as np

import modalspice
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.nonuniform.taper import Taper
from support.fields import in_wave, wire_over_ground
from support.lines import EXAMPLES, lossless_bus, random_line, single
from support.lumped import capacitor, in_fixture
from support.measured import cable, measured


def _taper(random, fmax):
    ends = [single(ohms, 5e-9) for ohms in random.uniform(30, 120, 2)]
    return NonuniformLine(segments=[Taper(ends, [0, 1.0])], fmax=fmax)


def _measured_cable(random):
    hertz = np.linspace(0, 1e9, 401)
    return measured(cable(hertz, random.uniform(2e-8, 5e-8), random.uniform(45, 75)), hertz)


def _capacitor(random):
    hertz = np.geomspace(1e3, 1e9, 201)
    return measured(in_fixture("series", capacitor(hertz, random.uniform(1e-8, 1e-6), 0.02)), hertz)


def _example(name):
    return lambda random: modalspice.load(EXAMPLES / f"{name}.toml")


def _short_line(random):
    line = random_line(random.integers(1000), most=2)
    return replace(line, fmax=random.uniform(0.02, 0.4) / line.delays[1])


def _lit_wire(random):
    return in_wave(wire_over_ground(length=random.uniform(3, 9)), (0, -0.6, 0.8), (0, 0.8, 0.6))


WITH_DELAYS = {
    "lossless": lambda random: lossless_bus(3, random.integers(1000), wavelengths=3),
    "lossy": lambda random: random_line(random.integers(1000), most=3),
    "field": _lit_wire,
    "taper": lambda random: _taper(random, 5e8),
    "transformer": _example("guanella_1_4"),
    "filter": _example("unequal_line_lowpass"),
    "measured": _measured_cable,
}
LUMPED = {
    "short line": _short_line,
    "short taper": lambda random: _taper(random, 6e7),
    "capacitor": _capacitor,
    "plane": _example("planes/power_planes"),
    "mains filter": _example("three_phase_filter"),
}


def seeded(kind, seed=0):
    """Return a model and its subcircuit, which has delay lines if the kind can."""
    model = (WITH_DELAYS | LUMPED)[kind](np.random.default_rng(seed))
    delayed = kind in WITH_DELAYS and kind != "measured"
    subcircuit = modalspice.build(model, "modal" if delayed else "auto")
    assert bool(subcircuit.max_step) == (kind in WITH_DELAYS)
    return model, subcircuit


def instance(subcircuit, name="1", **nodes):
    """Return its card and its ports' first nodes. References and a field's input are node 0."""
    live = [plus for plus, _ in subcircuit.ports]
    at = {pin: f"x{name}_{pin}" if pin in live else "0" for pin in subcircuit.pins} | nodes
    return f"X{name} {' '.join(at.values())} {subcircuit.name}", [at[pin] for pin in live]


def late_mean(vectors, node, window):
    """Return the mean over the run's last `window` seconds, under a Hann window."""
    time = vectors["time"]
    hann = np.sin(np.pi * ((time[-1] - time) / window).clip(max=1)) ** 2
    return np.trapezoid(hann * vectors[node], time) / np.trapezoid(hann, time)
