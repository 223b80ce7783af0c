"""Windings of unequal turns on one core, which are coupled coils and no line."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from modalspice.models.arrays import Complex, Real
from modalspice.models.materials.conductor import skin_effect
from modalspice.models.model import Criterion, Model, complex_frequencies
from modalspice.models.transformers.core import Permeability
from modalspice.models.waves import join_ends


@dataclass(frozen=True, kw_only=True, eq=False)
class UnequalWinding(Model):
    """n wires with Z = N·Nᵀ·(one turn's impedance) + s·leakage + skin·√(s/π).

    `factor` is A_L. `leakage` is (n, n), and `skin` holds each wire's Rs.
    """

    name: str = "winding"
    turns: Real
    factor: float
    leakage: Real
    skin: Real
    permeability: Permeability = field(default_factory=Permeability)
    pieces: int = 1

    @property
    def wires(self) -> int:
        return len(self.turns)

    @property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        numbers = range(1, self.wires + 1)
        return ((*(f"{end}{k}" for end in ("near", "far") for k in numbers), "ref"),)

    @property
    def delays(self) -> tuple[float, float]:
        return 0.0, 0.0

    @property
    def summary(self) -> str:
        return f"{' and '.join(f'{n:g}' for n in self.turns)} turns"

    def criteria(self) -> tuple[Criterion, ...]:
        return ()

    @property
    def core_inductance(self) -> float:
        """What the core gives the first wire, at low frequency."""
        return self.factor * float(self.turns[0]) ** 2

    def core_impedance(self, s: Complex) -> Complex:
        """Return what the core gives the first wire."""
        return self.permeability.impedance(self.core_inductance, s)

    @property
    def short_circuit_inductance(self) -> float:
        """The leakage that the first wire sees with the second shorted."""
        opposed = np.array([1, -self.turns[0] / self.turns[1]])
        return float(opposed @ self.leakage[:2, :2] @ opposed)

    def impedances(self, s: Complex) -> Complex:
        """Return Z (F, n, n) between the wires' ends."""
        at, ratios = s[:, None, None], self.turns / self.turns[0]
        own = at * self.leakage + skin_effect(at) * np.diag(self.skin)
        return own + self.core_impedance(at) * np.outer(ratios, ratios)

    def core_voltage(self, s: Complex, drops: Complex) -> Complex:
        """Return the voltage of `core_impedance`, from the voltages (F, n) across the wires."""
        currents = np.linalg.solve(self.impedances(s), drops[..., None])[..., 0]
        return self.core_impedance(s) * (currents @ self.turns) / self.turns[0]

    def wave_matrix(self, s: ArrayLike) -> Complex:
        unit = np.eye(self.wires)
        through = 2 * np.linalg.inv(2 * unit + self.impedances(complex_frequencies(s)) / self.z0)
        return join_ends(unit - through, through)


def shared_leakage(turns: Real, short_circuit: float) -> Real:
    """Return a leakage matrix from what the first wire sees with any other one shorted."""
    return np.diag(short_circuit / 2 * (turns / turns[0]) ** 2)


def tap_factor(turns: Real, tapped: bool) -> float:
    """Return the leakage between two wires, over what their tap sees with their end shorted."""
    return float(turns.sum() / turns[1]) ** 2 if tapped else 1.0
