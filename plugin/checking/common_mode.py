"""The test of a cable's return path, which S between isolated ends does not show."""

import numpy as np

from modalspice.checking.fixture import BenchTest, Fixture
from modalspice.checking.result import largest
from modalspice.generators import cards
from modalspice.models.arrays import Array
from modalspice.models.circuits.parts import GROUND, Component, Part, Placed, Source
from modalspice.models.circuits.solver import Solver, Voltage
from modalspice.models.words import engineering
from modalspice.ngspice.analyses import Ac, Op
from modalspice.ngspice.bench import Run

_DROP, _OHMS = 0.01, 2e-6  # the error of a conductor's drop at DC: a share of the largest, and ohms
_LOWEST = 1e-9  # of fmax
_COMMON = "_common"


def common_mode_test(fixture: Fixture) -> BenchTest:
    """One source drives every near pin, the reference too, and every far pin has a load to node 0.

    The drop along each conductor is judged at DC, and each pin's voltage up to fmax.
    """
    model = fixture.model
    near, far = model.groups[:2]
    pins = [*near, *far]
    resistors = [
        # Unequal, or a current in the wrong conductor would go unseen.
        Part("R", f"Rend{k}", (pin, _COMMON if pin in near else GROUND), model.z0 * (1 + k / 7))
        for k, pin in enumerate(model.pins)
    ]
    ends = [cards.Element(part.name, part.nodes, part.value) for part in resistors]
    drive = cards.Source("Vcommon", (_COMMON, GROUND), 1, ac=1)
    bench = fixture.around([drive, *ends], Op(), Ac("dec", 4, _LOWEST * model.band, model.band))

    def drops(volts: Array) -> Array:
        return volts[0, : len(near)].real - volts[0, len(near) :].real

    def worst(run: Run) -> tuple[float, str]:
        at_dc, swept = (np.stack([part[pin] for pin in pins], -1) for part in run.vectors)
        hertz = run.vectors[1]["frequency"].real
        source = Source("V", "common", (_COMMON, GROUND), ac=1)
        stray = Part("C", "stray", (near[-1], far[-1]), model.stray_capacitance)
        parts: list[Component] = [Placed("X1", model.pins, model), source, *resistors, stray]
        native = Solver(parts, [*map(Voltage, pins)])
        true = drops(native.dc(np.ones((1, 1))))
        allowed = _DROP * np.abs(true).max() + _OHMS / model.z0
        of_drops, (wire,) = largest(np.abs(drops(at_dc) - true) / allowed)
        of_volts, (k, pin) = largest(np.abs(swept - native.ac(hertz)) / model.tolerance)
        if of_volts > of_drops:
            return of_volts, f"{pins[pin]} at {engineering(hertz[k], 'Hz')}"
        return of_drops, f"the drop from {near[wire]} to {far[wire]} at DC"

    limit = f"{100 * _DROP:g} % of a DC drop, {model.tolerance:g} in AC"
    return BenchTest("common mode", limit, [bench], worst)
