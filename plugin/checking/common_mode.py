"""The test of a cable's return path, which S between isolated ends does not show."""

import numpy as np

from modalspice.checking.fixture import Fixture
from modalspice.checking.result import Row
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


class CommonModeTest:
    """One source drives every near pin, the reference too, and every far pin has a load to node 0.

    The drop along each conductor is judged at DC, and each pin's voltage up to fmax.
    """

    name = "common mode"

    def __init__(self, fixture: Fixture) -> None:
        model = self._model = fixture.model
        self.limit = f"{100 * _DROP:g} % of a DC drop, {model.tolerance:g} in AC"
        near = model.groups[0]
        self._resistors = [
            # Unequal, or a current in the wrong conductor would go unseen.
            Part("R", f"Rend{k}", (pin, _COMMON if pin in near else GROUND), model.z0 * (1 + k / 7))
            for k, pin in enumerate(model.pins)
        ]
        ends = [cards.Element(part.name, part.nodes, part.value) for part in self._resistors]
        drive = cards.Source("Vcommon", (_COMMON, GROUND), 1, ac=1)
        sweep = Ac("dec", 4, _LOWEST * model.band, model.band)
        self.benches = [fixture.around([drive, *ends], Op(), sweep)]

    def row(self, run: Run) -> Row:
        model = self._model
        near, far = model.groups[:2]
        pins = [*near, *far]
        at_dc, swept = (np.stack([part[pin] for pin in pins], -1) for part in run.vectors)
        hertz = run.vectors[1]["frequency"].real
        source = Source("V", "common", (_COMMON, GROUND), ac=1)
        parts: list[Component] = [Placed("X1", model.pins, model), source, *self._resistors]
        parts.append(Part("C", "stray", (near[-1], far[-1]), model.stray_capacitance))
        native = Solver(parts, [*map(Voltage, pins)])

        def drops(volts: Array) -> Array:
            return volts[0, : len(near)].real - volts[0, len(near) :].real

        true = drops(native.dc(np.ones((1, 1))))
        of_drops = np.abs(drops(at_dc) - true) / (_DROP * np.abs(true).max() + _OHMS / model.z0)
        of_volts = np.abs(swept - native.ac(hertz)) / model.tolerance
        if not of_volts.max() > of_drops.max():
            k = int(of_drops.argmax())
            worst, where = of_drops[k], f"the drop from {near[k]} to {far[k]} at DC"
        else:
            k, pin = map(int, np.unravel_index(of_volts.argmax(), of_volts.shape))
            worst, where = of_volts[k, pin], f"{pins[pin]} at {engineering(hertz[k], 'Hz')}"
        return Row(self.name, bool(worst <= 1), float(worst), self.limit, where, relative=True)
