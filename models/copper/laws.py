"""How the impedances of copper, dielectrics and parts change with frequency."""

from dataclasses import dataclass

from modalspice.models.arrays import Complex
from modalspice.models.fitting.foster import Foster
from modalspice.models.materials.conductor import Foil, Proximity
from modalspice.models.materials.dielectric import Dielectric


@dataclass(frozen=True)
class Capacitor:
    """One farad of a causal dielectric."""

    dielectric: Dielectric

    def __call__(self, s: Complex) -> Complex:
        return self.dielectric(s) / s


Law = Foster | Foil | Proximity | Capacitor
"""A function from s to ohms. A foil's is that of one ohm at DC."""

INDUCTOR, RESISTOR = Foster(henries=1.0), Foster(ohms=1.0)
