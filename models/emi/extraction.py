"""A filter's part values from measurements at its terminals. Fujishiro (2013), 3.5.3 and 5.4."""

import math

from modalspice.models.arrays import Complex
from modalspice.models.errors import InputError
from modalspice.models.modal.bases import PortLayout


def capacitors(between: float, to_earth: float, wires: int, stars: int) -> tuple[float, float]:
    """Return Cx and Cy of `stars` stars of Cx, one of which has Cy from its centre to earth.

    `between` is measured between two wires, and `to_earth` from one wire.
    """
    cx = 2 * between / stars
    to_centre = cx * (1 + (wires - 1) * (stars - 1) / (wires + stars - 1))
    if to_earth >= to_centre:
        raise InputError(
            f"the capacitance to earth must be under {to_centre:.4g} F, which is that to the "
            "star's centre. Are the two capacitances swapped?"
        )
    return cx, 1 / (1 / to_earth - 1 / to_centre)


def coupling(opened: float, shorted: float) -> float:
    """Return k from a winding's inductance with the others open, and with one shorted."""
    if shorted > opened:
        raise InputError("a short can only lower the inductance. Are the two values swapped?")
    return math.sqrt(1 - shorted / opened)


def choke_impedance(layout: PortLayout, waves: Complex, ratio: float) -> Complex:
    """Return one winding's Z for a choke with k = 1, from common-mode S21: (5.4-10a).

    `ratio` is that of the turns of two windings, and the result is their geometric mean.
    """
    wires, z0 = len(layout.groups[0]), layout.z0[0]
    through = layout.two_ends(waves, z0)[:, wires:, :wires].sum(axis=(1, 2)) / wires
    unequal = (ratio + 1 / ratio) / 2
    return 2 * z0 * (1 - through) / (wires * unequal * through - unequal + 1)
