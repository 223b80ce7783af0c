"""What is left of an impedance when some nets' copper is ideal.

A partial inductance means nothing alone. With the plane's struck out, a track over it would lose
its return, and gain inductance. So the current in ground is parted into the return that each
other branch draws, and the rest. An ideal net takes its return with it, and an ideal ground keeps
only those returns. No loop can then gain by an ideal ground.
"""

from typing import NamedTuple

import numpy as np

from modalspice.models.arrays import Array, Real
from modalspice.models.parasitics.impedance import Impedance

_LEFT = 0.02  # of an ideal branch's current, which keeps the inductances positive definite


class Idealised(NamedTuple):
    """Z becomes Dᵀ·R·D + Pᵀ·(Z − R)·P, with D the diagonal of `shares` and P the `currents`.

    The branches that are `shorted` are then struck out.
    """

    shorted: Array
    shares: Real
    currents: Real

    def resistance(self, matrix: Real) -> Real:
        return matrix * np.outer(self.shares, self.shares)

    def flux(self, matrices: Array) -> Array:
        return self.currents.T @ matrices @ self.currents


def idealised(impedance: Impedance, is_ideal: Array, is_ground: Array, rate: float) -> Idealised:
    """Make some branches ideal. The returns are those at a real s of `rate`."""
    count = len(is_ideal)
    if is_ideal.all() or not (is_ideal.any() and is_ground.any()):
        return Idealised(is_ideal, np.ones(count), np.eye(count))
    flux = impedance(np.array([rate + 0j]))[0].real - impedance.resistance
    returns, across = np.zeros((count, count)), np.ix_(is_ground, ~is_ground)
    returns[across] = np.linalg.solve(flux[np.ix_(is_ground, is_ground)], flux[across])
    shares, unit = np.where(is_ideal, _LEFT, 1.0), np.eye(count)
    return Idealised(np.zeros(count, bool), shares, (unit - returns) * shares @ (unit + returns))
