"""How round wires, tubes and slabs answer a magnetic field at their surface.

A surface inductance is the surface impedance over sμ₀/2π, for one unknown of `circles`.
"""

import math

import numpy as np
import scipy
from scipy.constants import mu_0

from modalspice.models.arrays import Complex, Real
from modalspice.models.lines.drawing import Shield, Wire

_SHELLS = np.r_[0, np.geomspace(1e-4, 0.1, 13), np.linspace(0.1, 1, 13)[1:]]


def wire_surface(wire: Wire, order: int, s: Complex) -> Complex:
    """Surface inductances (F, order + 1) of a solid wire: De Zutter and Knockaert (2005)."""
    m, x = np.arange(order + 1), wire.radius * np.sqrt(s * mu_0 * wire.conductivity)[:, None]
    values = scipy.special.ive(np.arange(order + 2), x)
    usable = np.abs(values[:, 1:]) > 1e-250
    beyond = (m + 1 + np.sqrt((m + 1) ** 2 + x**2)) / x  # where Iₘ underflows, x ≪ m
    ratios = np.where(usable, values[:, :-1] / np.where(usable, values[:, 1:], 1), beyond)
    return wire.stretch * np.maximum(2 * m, 1) * ratios / x


def through_slab(behind: Complex | float, k: Real, diffusion: Complex, depth: float) -> Complex:
    """By how much −A′/A exceeds k before a slab in which A″ = (k² + diffusion)·A."""
    root = np.sqrt(k**2 + diffusion)
    tanh = np.tanh(root * depth)
    return (diffusion * tanh + behind * (root - k * tanh)) / (root + (behind + k) * tanh)


def tube_surface(tube: Shield, order: int, s: Complex, inside: bool) -> Complex:
    """Surface inductances (F, order + 1) of one face, with empty space behind the tube.

    In ln r each thin shell is a slab. The even current is left to `tube_impedances`.
    """
    face, back = (tube.bore, tube.radius) if inside else (tube.radius, tube.bore)
    radii = face * (back / face) ** _SHELLS
    m, excess = np.arange(1.0, order + 1), np.zeros((len(s), order), complex)
    for near, far in zip(radii[-2::-1], radii[:0:-1], strict=True):
        diffusion = s[:, None] * mu_0 * tube.conductivity * near * far
        excess = through_slab(excess, m, diffusion, abs(math.log(far / near)))
    return np.c_[np.zeros(len(s)), 2 * m / excess]


def tube_impedances(tube: Shield, s: Complex) -> Complex:
    """(F, 2, 2) in Ω/m, for the current within the bore and that within the outer face.

    Off the diagonal stands minus the transfer impedance. Schelkunoff (1934).
    """
    gamma = np.sqrt(s * mu_0 * tube.conductivity)
    a, b = gamma * tube.bore, gamma * tube.radius
    undone = np.exp(a - b.real)  # ive and kve scale the leading products by this
    fading = np.exp(a - b + a.real - b.real)

    def cross(i: int, k: int, sign: int) -> Complex:
        return scipy.special.ive(i, b) * scipy.special.kve(
            k, a
        ) + sign * fading * scipy.special.ive(k, a) * scipy.special.kve(i, b)

    scale = 2 * math.pi * tube.conductivity * cross(1, 1, -1)
    inner = gamma * cross(1, 0, 1) / (tube.bore * scale)
    outer = gamma * cross(0, 1, 1) / (tube.radius * scale)
    transfer = undone / (tube.bore * tube.radius * scale)
    if tube.braided:
        transfer = np.full(len(s), tube.resistance)
    return np.moveaxis(np.array([[inner, -transfer], [-transfer, outer]]), -1, 0)
