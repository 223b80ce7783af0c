"""The stages of a mains filter, each as a matrix across or along its wires."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.model import LEAK
from modalspice.models.transformers.core import Permeability
from modalspice.models.waves import incidence_of, join_ends

EARTH, CENTRE = -1, -2


def branches(connection: str, wires: int) -> list[tuple[int, int]]:
    """Return what each part joins: wires from 0, EARTH or CENTRE. A fourth wire is neutral."""
    phases = min(wires, 3)
    if connection == "delta":
        return [(k, (k + 1) % phases) for k in range(phases if phases == 3 else 1)]
    if connection == "neutral":
        return [(k, wires - 1) for k in range(wires - 1)]
    return [(k, {"star": CENTRE, "series": k}.get(connection, EARTH)) for k in range(wires)]


@dataclass(frozen=True, eq=False)
class Stage:
    """Like parts on all wires. `values` has one entry for each of its `branches`.

    In series they are L and R, with Rp and Cp across both. A share `k` of each L lies on one
    core, or with `coupled` false on a core of its own. Otherwise they are R, or C with esr and
    esl, and `centre` is a capacitance from a star's centre to earth.
    """

    label: str
    connection: str
    values: Mapping[str, Real]
    k: float = 1.0
    coupled: bool = False
    core: Permeability | None = None
    centre: float = 0.0

    def value(self, key: str, absent: float = 0.0) -> Real:
        return self.values.get(key, np.full(len(next(iter(self.values.values()))), absent))

    def scaled(self, key: str, factors: Real | float) -> Self:
        return replace(self, values={**self.values, key: self.values[key] * factors})

    def impedance(self, s: Complex) -> Complex:
        """Return Z (F, n, n) of a stage in series with the wires."""
        own, rate = self.value("L"), s[:, None, None]
        unit = np.eye(len(own))
        linked = self.k * (np.sqrt(np.outer(own, own)) if self.coupled else np.diag(own))
        on_core = self.core.impedance(1.0, rate) if self.core else rate
        windings = unit * (self.value("R") + rate * (1 - self.k) * own) + on_core * linked
        across = 1 / self.value("Rp", np.inf) + rate * self.value("Cp")
        return np.linalg.solve(unit + windings * across, windings)

    def admittance(self, s: Complex, wires: int) -> Complex:
        """Return Y (F, n, n) of a stage across the wires."""
        rate = s[:, None]
        if "C" in self.values:
            ideal = rate * self.values["C"]
            each = ideal / (1 + ideal * (self.value("esr") + rate * self.value("esl")))
        else:
            each = 1 / self.values["R"] + 0 * rate
        joins = incidence_of(range(wires), branches(self.connection, wires))
        matrix = (joins * each[:, None, :]) @ joins.T
        if self.connection == "star":
            total = each.sum(axis=1) + s * self.centre + ("C" in self.values) / LEAK
            matrix -= each[:, :, None] * each[:, None, :] / total[:, None, None]
        return matrix

    def waves(self, s: Complex, wires: int, z0: float) -> Complex:
        series, unit = self.connection == "series", np.eye(wires)
        load = self.impedance(s) / z0 if series else self.admittance(s, wires) * z0
        through = 2 * np.linalg.inv(2 * unit + load)
        return join_ends((unit - through) * (1 if series else -1), through)
