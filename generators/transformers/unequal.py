"""Windings of unequal turns as an ideal transformer on the core's cells, behind their strays."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.circuits.parts import Component, Part, Source
from modalspice.models.fitting.cells import fit_cells
from modalspice.models.materials.conductor import skin_effect
from modalspice.models.transformers.unequal import UnequalWinding

_SKIN_SHARE = 0.02  # of the skin effect's own size, by which its cells may err


def _strays(winding: UnequalWinding, inner: list[str]) -> Iterator[Component]:
    """Yield each wire's leakage and skin effect, from its near pin to its node in `inner`."""
    henries = winding.leakage.copy()
    rates: Real = np.zeros(0)
    gains: Real = np.zeros(0)
    if winding.skin.any():
        s = 2j * math.pi * winding.band * np.geomspace(1e-5, 1, 60)
        law, share = skin_effect(s), min(_SKIN_SHARE, 4 * winding.tolerance)
        cells, slope = fit_cells(law, s, share * np.abs(law))
        rates, gains = cells.rates, cells.gains
        henries += np.diag(slope * winding.skin)
    for k, (node, skin) in enumerate(zip(winding.pins, winding.skin.tolist(), strict=False)):
        for j, (rate, ohms) in enumerate(zip(rates.tolist(), (skin * gains).tolist(), strict=True)):
            across, node = (node, f"skin {k} {j}"), f"skin {k} {j}"
            yield Part("R", f"{node} R", across, ohms)
            yield Part("L", f"{node} L", across, ohms / rate)
        yield Part("L", f"leakage {k}", (node, inner[k]), float(henries[k, k]))
    for i, j in combinations(range(winding.wires), 2):
        if coupling := float(henries[i, j] / math.sqrt(henries[i, i] * henries[j, j])):
            yield Part("K", f"leakage {i} {j}", (), coupling, (f"leakage {i}", f"leakage {j}"))


def unequal_parts(winding: UnequalWinding) -> Iterator[Component]:
    """Each wire gets its share of the core's voltage, and gives the core that of its current."""
    inner = [f"inner {k}" for k in range(winding.wires)]
    yield from _strays(winding, inner)
    yield from winding.permeability.parts(winding.core_inductance, "cell", "core", "ref")
    for k, ratio in enumerate((winding.turns / winding.turns[0]).tolist()):
        yield Source("V", f"meter {k}", (inner[k], f"turns {k}"))
        far = winding.pins[winding.wires + k]
        yield Part("E", f"turns {k}", (f"turns {k}", far, "core", "ref"), ratio)
        yield Part("F", f"flux {k}", ("ref", "core"), ratio, (f"meter {k}",))
