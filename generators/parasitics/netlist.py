"""The copper between pads as coupled inductors, with their resistance, eddies and capacitance.

The inductors carry a small copy of each branch's current. ngspice holds an inductor's current to
a picoampere, which the rounding in a power circuit exceeds.
"""

import math

import numpy as np

from modalspice.generators.parasitics.eddies import Eddies
from modalspice.generators.parasitics.thinning import Sparse, sparse_form
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import Wiring, band_step
from modalspice.models.arrays import Array
from modalspice.models.circuits.parts import GROUND
from modalspice.models.parasitics.model import Parasitics

FORMS = ("auto", "lumped")

# A branch's current and voltage over those of its copy. Past a thousand, ngspice would refuse the
# copy as a pivot. The small flux keeps a quiet branch's ripple from steering the time step.
_AMPERES, _VOLTS = 500.0, 100.0
_OHMS = _AMPERES / _VOLTS
_SNUBBED = 0.002  # the share of a branch's current that its snubber takes at fmax
_LOSSLESS = 50e-15  # farads, under which a capacitor needs no loss


def series_branch(wiring: Wiring, plus: str, minus: str, henries: float) -> tuple[str, str, str]:
    """Return an inductance's summing node, and the elements that carry the copy of its current.

    Those are an E source, which others may sense, and the inductor.
    """
    total, driven = wiring.node("u"), wiring.node("e")
    wiring.add("R", (total, GROUND), 1.0)
    wiring.add("G", (GROUND, total, plus, minus), 1 / _VOLTS)
    meter = wiring.add("E", (GROUND, driven, GROUND, total), 1.0)
    wiring.add("F", (plus, minus, meter), _AMPERES)
    return total, meter, wiring.add("L", (driven, GROUND), _OHMS * henries)


def _snub(wiring: Wiring, plus: str, minus: str, henries: float, fmax: float) -> None:
    """Damp a branch far above the band, where a switch that opens would leave it chattering."""
    farads, inner = _SNUBBED / ((2 * math.pi * fmax) ** 2 * henries), wiring.node("s")
    wiring.add("R", (plus, inner), math.sqrt(henries / farads))
    wiring.add("C", (inner, minus), farads)


def _wire_eddies(wiring: Wiring, eddies: Eddies, branches: dict[int, tuple[str, str, str]]) -> None:
    for pattern, ohms in zip(eddies.patterns.T, eddies.ohms, strict=True):
        size, cells = np.abs(pattern).max(), np.flatnonzero(ohms)
        if not (used := [k for k in np.flatnonzero(pattern) if k in branches]):
            continue
        nodes = [*wiring.nodes("y", len(cells)), GROUND]
        for k in used:
            total, meter, _ = branches[k]
            wiring.add("F", (GROUND, nodes[0], meter), pattern[k] / size)
            wiring.add("G", (total, GROUND, nodes[0], GROUND), pattern[k] / size)
        for cell, *ends in zip(cells, nodes, nodes[1:], strict=False):
            wiring.add("R", ends, _OHMS * size**2 * ohms[cell])
            wiring.add("L", ends, _OHMS * size**2 * ohms[cell] / eddies.rates[cell])


def _wire(wiring: Wiring, model: Parasitics, ends: Array, form: Sparse) -> None:
    branches, (resistance, inductance, eddies) = {}, form
    for k, pair in enumerate(ends):
        plus, minus = (model.pins[pin] for pin in pair)
        if model.is_real[pair[0]]:
            branches[k] = series_branch(wiring, plus, minus, inductance[k, k])
            _snub(wiring, plus, minus, inductance[k, k], model.band)
        else:
            wiring.add("R", (plus, minus), 1e-6)
    for k, j in zip(*np.nonzero(resistance), strict=True):
        if k in branches and j in branches:
            wiring.add("F", (branches[k][0], GROUND, branches[j][1]), _OHMS * resistance[k, j])
    own = np.sqrt(inductance.diagonal())
    for k, j in zip(*np.nonzero(np.triu(inductance, 1)), strict=True):
        if k in branches and j in branches:
            wiring.add("K", (branches[k][2], branches[j][2]), inductance[k, j] / (own[k] * own[j]))
    _wire_eddies(wiring, eddies, branches)


def lumped_form(model: Parasitics, form: str = "auto") -> Subcircuit:
    wiring = Wiring(reserved=model.pins)
    for impedance in model.impedances:
        _wire(wiring, model, impedance.ends, sparse_form(impedance, model.band))
    for (first, second), farads in zip(*model.real_capacitors, strict=True):
        inner = model.pins[first] if farads < _LOSSLESS else wiring.node("c")
        wiring.add("C", (inner, model.pins[second]), farads)
        if farads >= _LOSSLESS:
            wiring.add("R", (model.pins[first], inner), model.relaxation / farads)
    return wiring.finish(model, "lumped", band_step(model, lumped=True))
