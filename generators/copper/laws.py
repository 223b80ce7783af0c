"""Skin effect and dielectric loss as networks of positive elements, which a netlist can hold."""

import math
from functools import lru_cache

import numpy as np

from modalspice.models.copper.laws import Capacitor, Law
from modalspice.models.copper.model import LOWEST
from modalspice.models.fitting.cells import fit_cells
from modalspice.models.fitting.foster import Foster, Tank
from modalspice.models.materials.conductor import Foil, Proximity
from modalspice.models.materials.dielectric import Dielectric
from modalspice.models.model import Model

# At a resonance the loss is all that is left of an impedance, so this is a share of the loss.
# It is a tenth of what the check allows.
_ACCURACY = 1e-3


@lru_cache(maxsize=64)
def ladder(law: Foil | Proximity | Dielectric, fmax: float, tolerance: float) -> Foster:
    """Return resistors and inductors whose impedance follows a material's law over the band."""
    if isinstance(law, Dielectric) and not law.loss_tangent:
        return Foster(1.0)
    s = 2j * math.pi * fmax * np.geomspace(LOWEST / 10, 2, 150)
    constant, values = float(law(np.zeros(1))[0].real), law(s)
    if isinstance(law, Dielectric):
        loss = np.maximum(values.imag, law.loss_tangent / 2)
    else:
        loss = np.maximum(values.real, 1)  # metal has at least its loss at DC
    share = _ACCURACY * min(1, tolerance / Model.tolerance)
    cells, slope = fit_cells(values - constant, s, share * loss)
    return Foster(constant, slope, tanks=tuple(map(Tank, cells.gains, cells.gains / cells.rates)))


def as_foster(law: Law, fmax: float, tolerance: float) -> Foster:
    """Return a network of positive elements with the law's impedance over the band."""
    if isinstance(law, Foil | Proximity):
        return ladder(law, fmax, tolerance)
    if isinstance(law, Capacitor):
        # Over s, each resistor becomes a capacitor, and each inductor a resistor.
        times_s = ladder(law.dielectric, fmax, tolerance)
        tanks = tuple(Tank(tank.henries, farads=1 / tank.ohms) for tank in times_s.tanks)
        return Foster(times_s.henries, elastance=times_s.ohms, tanks=tanks)
    return law
