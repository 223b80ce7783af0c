"""A winding's matrices, from measurements or from the wire that it is made of."""

import math

import numpy as np
import scipy
import scipy.constants

from modalspice.models.arrays import Real
from modalspice.models.materials.dispersion import COPPER

_HARMONICS = 400


def twisted_matrices(
    wires: int, capacitance: float, balanced: float, unbalanced: float
) -> tuple[Real, Real]:
    """L and C of equal wires, from measurements on two of them: Kunieda's (4-30) and (4-31)."""
    unit, ones = np.eye(wires), np.ones((wires, wires))
    inductance = (unbalanced - balanced / 4) * ones + balanced / 2 * unit
    return inductance, between_all(wires, capacitance)


def between_all(wires: int, capacitance: float) -> Real:
    """The Maxwell matrix that shows `capacitance` between any two wires, with the rest open."""
    return 2 * capacitance * (np.eye(wires) - 1 / wires)


def coaxial_matrices(capacitance: float, balanced: float, unbalanced: float) -> tuple[Real, Real]:
    """The inner conductor, and then the shield: Kunieda's (4-32)."""
    return unbalanced + np.diag([balanced, 0]), between_all(2, capacitance)


def coated_pair(ratio: float, permittivity: float) -> tuple[float, float]:
    """L and C per metre of two round wires in air whose coats touch.

    `ratio` is the diameter over the coat to that of the wire. Each wire's field is a series of
    circular harmonics, and each coated wire reflects those that come from the other.
    """
    m = np.arange(1.0, _HARMONICS + 1)
    depth = ratio ** (-2 * m)
    inner, outer = permittivity * (1 + depth), 1 - depth
    reflection = (inner - outer) / (inner + outer)
    orders = m[:, None] + m
    carried = scipy.special.binom(orders - 1, m[:, None]) * 0.5**orders
    strengths = np.linalg.solve(
        np.eye(len(m)) - reflection[:, None] * carried, reflection * 0.5**m / m
    )
    potential = math.log(2) + math.log(ratio) / permittivity - strengths @ 0.5**m
    inductance = scipy.constants.mu_0 / math.pi * math.acosh(ratio)
    return inductance, math.pi * scipy.constants.epsilon_0 / float(potential)


def filled_coax(ratio: float, permittivity: float) -> tuple[float, float]:
    """L and C per metre, where `ratio` is the shield's inner diameter to that of the wire."""
    shape = math.log(ratio) / (2 * math.pi)
    return scipy.constants.mu_0 * shape, scipy.constants.epsilon_0 * permittivity / shape


def copper_resistance(diameter: float) -> float:
    """Of one wire at DC, per metre."""
    return 4 / (COPPER * math.pi * diameter**2)


def loop_skin_resistance(diameter: float, inductance: float, coaxial: bool) -> float:
    """Rs per metre, out on one wire and back on the other, with the proximity effect.

    The loop's inductance per metre tells how far apart the two are.
    """
    one_wire = math.sqrt(math.pi * scipy.constants.mu_0 / COPPER) / (math.pi * diameter)
    spacing = math.pi * inductance / scipy.constants.mu_0
    return one_wire * (1 + math.exp(-2 * spacing) if coaxial else 2 / math.tanh(spacing))
