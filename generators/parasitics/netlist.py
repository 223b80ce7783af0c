"""The copper between pads as coupled inductors, with their resistance, eddies and capacitance.

The inductors carry a small copy of each branch's current. ngspice holds an inductor's current to
a picoampere, which the rounding in a power circuit exceeds.
"""

import math
from typing import NamedTuple

import numpy as np

from modalspice.generators.parasitics.eddies import Loop
from modalspice.generators.parasitics.thinning import Sparse, sparse_form
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import Wiring, band_step
from modalspice.models.circuits.parts import GROUND, SHORT
from modalspice.models.parasitics.impedance import Impedance
from modalspice.models.parasitics.model import Parasitics

FORMS = ("auto", "lumped")

QUIET_COUPLINGS = ".options indverbosity=1"
"""The card that keeps ngspice from listing all inductors, as some have no K between them."""


class _Scale(NamedTuple):
    """A branch's current and voltage over those of its copy, and the least siemens beside it."""

    amperes: float
    volts: float
    siemens: float = 0.0

    @property
    def ohms(self) -> float:
        return self.amperes / self.volts


# ngspice takes no pivot under a thousandth of its column, and then fills its matrix. These gave the
# least fill, for 46 pins and for 1,000. The small flux keeps ripple from steering the time step.
_USUAL, _LARGE, _MANY_PINS = _Scale(500.0, 1e3), _Scale(5.0, 1e5, 1.2e-7), 150
# The shares of a branch's current that pass beside it at fmax, in a resistor and in a snubber.
_BYPASSED, _SNUBBED = 5e-5, 0.002
_LEAST_DAMPED = 10e6  # hertz, which a lower fmax counts as, so that its reactance is not swamped


class _Branch(NamedTuple):
    """The node that sums its voltages, the source that carries its current, and its inductor."""

    total: str
    meter: str
    inductor: str
    henries: float


def _branch(
    wiring: Wiring, scale: _Scale, minus: str, shares: dict[str, float], henries: float
) -> _Branch:
    """Its current enters the copper in these shares at some pins, and leaves at `minus`."""
    total, driven = wiring.node("u"), wiring.node("e")
    wiring.add("R", (total, GROUND), 1.0)
    meter = wiring.add("E", (GROUND, driven, GROUND, total), 1.0)
    for plus, share in shares.items():
        wiring.add("G", (GROUND, total, plus, minus), share / scale.volts)
        wiring.add("F", (plus, minus, meter), share * scale.amperes)
    return _Branch(total, meter, wiring.add("L", (driven, GROUND), scale.ohms * henries), henries)


def _damp(wiring: Wiring, scale: _Scale, plus: str, minus: str, ohms: float, rate: float) -> None:
    """Damp a branch, which has at most these ohms at the band's top `rate`, far above the band.

    A switch that opens would leave it chattering. The resistor also lets ngspice take the pads as
    pivots before the inductors, at half the cost.
    """
    wiring.add("R", (plus, minus), 1 / max(_BYPASSED / ohms, scale.siemens))
    farads, inner = _SNUBBED / (rate * ohms), wiring.node("s")
    wiring.add("R", (plus, inner), ohms / math.sqrt(_SNUBBED))
    wiring.add("C", (inner, minus), farads)


def _wire_loop(wiring: Wiring, scale: _Scale, loop: Loop, branches: dict[int, _Branch]) -> None:
    if not (linked := [k for k in np.flatnonzero(loop.turns).tolist() if k in branches]):
        return
    node = wiring.node("y")
    inductor = wiring.add("L", (node, GROUND), scale.ohms * loop.henries)
    wiring.add("R", (node, GROUND), scale.ohms * loop.ohms)
    for ohms, henries in loop.beside:
        inner = wiring.node("y")
        wiring.add("R", (node, inner), scale.ohms * ohms)
        wiring.add("L", (inner, GROUND), scale.ohms * henries)
    for k in linked:
        coupling = loop.turns[k] * math.sqrt(loop.henries / branches[k].henries)
        wiring.add("K", (branches[k].inductor, inductor), coupling)


def _wire(wiring: Wiring, model: Parasitics, impedance: Impedance) -> None:
    branches: dict[int, _Branch] = {}
    scale = _LARGE if len(model.pins) > _MANY_PINS else _USUAL
    form, ideal = sparse_form(impedance, model.band), model.idealised(impedance)
    loops = [loop._replace(turns=loop.turns @ ideal.currents) for loop in form.loops]
    form = Sparse(ideal.resistance(form.resistance), ideal.flux(form.inductance), loops)
    # An inductor has the flux that its eddy loops will take away.
    henries = form.inductance + sum(own.henries * np.outer(*[own.turns] * 2) for own in form.loops)
    rate = 2 * math.pi * max(model.band, _LEAST_DAMPED)
    paths = impedance.branches.paths
    direct = paths[:, impedance.branches.ends[:, 0]] - paths[:, impedance.branches.ends[:, 1]]
    between = direct.T @ (form.resistance + 1j * rate * form.inductance) @ direct
    sizes = np.abs(between).sum(axis=1)  # between each one's ends, with any other currents
    for k, pair in enumerate(impedance.ends):
        plus, minus = (model.pins[pin] for pin in pair)
        if not ideal.shorted[k]:
            row = zip(impedance.places, impedance.branches.incidence[k], strict=True)
            shares = {model.pins[pin]: share for pin, share in row if share and pin != pair[1]}
            branches[k] = _branch(wiring, scale, minus, shares, henries[k, k])
            _damp(wiring, scale, plus, minus, sizes[k], rate)
        else:
            wiring.add("R", (plus, minus), SHORT)
    for k, j in zip(*np.nonzero(form.resistance), strict=True):
        if k in branches and j in branches:
            ohms = scale.ohms * form.resistance[k, j]
            wiring.add("F", (branches[k].total, GROUND, branches[j].meter), ohms)
    for k, j in zip(*np.nonzero(np.triu(henries, 1)), strict=True):
        if k in branches and j in branches:
            coupling = henries[k, j] / math.sqrt(henries[k, k] * henries[j, j])
            wiring.add("K", (branches[k].inductor, branches[j].inductor), coupling)
    for loop in form.loops:
        _wire_loop(wiring, scale, loop, branches)


def lumped_form(model: Parasitics, form: str = "auto") -> Subcircuit:
    wiring = Wiring(reserved=model.pins)
    for impedance in model.impedances:
        _wire(wiring, model, impedance)
    for ends, farads, seconds in zip(*model.real_capacitors, model.relaxations, strict=True):
        first, second = (model.pins[pin] for pin in ends)
        inner = wiring.node("c") if seconds else first
        wiring.add("C", (inner, second), farads)
        if seconds:
            wiring.add("R", (first, inner), seconds / farads)
    return wiring.finish(model, "lumped", band_step(model, lumped=True))
