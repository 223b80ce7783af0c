"""How the impedances of copper, laminates and parts change with frequency."""

from dataclasses import dataclass, replace

from modalspice.models.arrays import Complex
from modalspice.models.fitting.foster import Foster
from modalspice.models.materials.conductor import Foil
from modalspice.models.materials.dielectric import Dielectric


@dataclass(frozen=True)
class Skin:
    """The impedance of a square of foil, less the inductance outside it.

    The even part belongs to a current that both faces share, so it is that of two half foils side
    by side. The `odd` part adds what it takes to keep it to one face, as between close planes.
    """

    foil: Foil
    odd: bool = False

    def __call__(self, s: Complex) -> Complex:
        even = replace(self.foil, thickness=self.foil.thickness / 2)(s)
        return self.foil.resistance * (self.foil(s) - even if self.odd else even)


@dataclass(frozen=True)
class Loss:
    """The impedance of one farad of a causal laminate."""

    loss_tangent: float

    def __call__(self, s: Complex) -> Complex:
        return Dielectric(loss_tangent=self.loss_tangent)(s) / s


Law = Foster | Skin | Loss
