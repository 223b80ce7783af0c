"""Skin effect and dielectric loss as relaxation cells, which a netlist can hold."""

import math
from dataclasses import dataclass

import numpy as np

from modalspice.models.fitting.cells import RelaxationCells, fit_cells
from modalspice.models.materials.conductor import Foil
from modalspice.models.materials.dielectric import Dielectric
from modalspice.models.planes.plane import LOWEST, Plane

# Of the loss alone. At a resonance the loss is all that is left of the impedance.
_ACCURACY = 1e-3


@dataclass(frozen=True)
class RationalImmittance:
    """constant + slope·s + cells(s)."""

    constant: float = 1.0
    slope: float = 0.0
    cells: RelaxationCells = RelaxationCells(np.zeros(0), np.zeros(0))  # noqa: RUF009


def rational_law(law: Foil | Dielectric | None, plane: Plane) -> RationalImmittance:
    if law is None or (isinstance(law, Dielectric) and not law.loss_tangent):
        return RationalImmittance()
    s = 2j * math.pi * plane.band * np.geomspace(LOWEST / 10, 2, 150)
    constant, values = float(law(np.zeros(1))[0].real), law(s)
    loss = values.real if isinstance(law, Foil) else np.maximum(values.imag, law.loss_tangent / 2)
    share = _ACCURACY * min(1, plane.tolerance / Plane.tolerance)
    cells, slope = fit_cells(values - constant, s, share * loss)
    return RationalImmittance(constant, slope, cells)
