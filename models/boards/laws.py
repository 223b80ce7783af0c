"""How the impedances of copper, laminates and parts change with frequency."""

import math
from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Complex
from modalspice.models.constants import MU_0
from modalspice.models.materials.dielectric import Dielectric


@dataclass(frozen=True)
class Tank:
    """A resistor, an inductor and a capacitor side by side. An infinite inductance is none."""

    ohms: float
    henries: float = math.inf
    farads: float = 0.0

    def __call__(self, s: Complex) -> Complex:
        if math.isinf(self.henries):
            return self.ohms / (1 + s * self.ohms * self.farads)
        return s / (s / self.ohms + 1 / self.henries + s**2 * self.farads)


@dataclass(frozen=True)
class Foster:
    """A resistor, an inductor, a capacitor and tanks in series. `elastance` is 1/C, or else 0."""

    ohms: float = 0.0
    henries: float = 0.0
    elastance: float = 0.0
    tanks: tuple[Tank, ...] = ()

    def __call__(self, s: Complex) -> Complex:
        total = self.ohms + s * self.henries + sum(tank(s) for tank in self.tanks)
        return total + self.elastance / s if self.elastance else total


@dataclass(frozen=True)
class Skin:
    """The impedance of a square of foil, less the inductance outside it.

    The even part belongs to a current that both faces share. The `odd` part adds what it takes to
    keep it to one face, as between close planes.
    """

    thickness: float
    conductivity: float
    odd: bool = False

    @property
    def resistance(self) -> float:
        """Of a square at DC."""
        return 1 / (self.conductivity * self.thickness)

    def __call__(self, s: Complex) -> Complex:
        half = self.thickness / 2 * np.sqrt(s * MU_0 * self.conductivity + 1e-30)
        return half * np.tanh(half) ** (1 if self.odd else -1) * self.resistance


@dataclass(frozen=True)
class Loss:
    """The impedance of one farad of a causal laminate."""

    loss_tangent: float

    def __call__(self, s: Complex) -> Complex:
        return Dielectric(loss_tangent=self.loss_tangent)(s) / s


Law = Foster | Skin | Loss
