"""A winding's matrices, from measurements or from the wire that it is made of."""

import math
from collections.abc import Sequence

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.constants import EPSILON_0, LIGHT, MU_0
from modalspice.models.errors import InputError
from modalspice.models.lines.drawing import Coat, Wire
from modalspice.models.materials.conductor import Conductor
from modalspice.models.materials.dielectric import VACUUM, Dielectric
from modalspice.models.sections.regions import Region
from modalspice.models.sections.statics import statics


def equal_wires(
    wires: int, capacitance: float, balanced: float, unbalanced: float, coaxial: bool = False
) -> tuple[Real, Real]:
    """Return L and C from measurements on two of the wires: Kunieda's (4-30) to (4-32).

    A coax has its inner conductor first, and then its shield.
    """
    named = f"balanced_inductance = {balanced:g} H and unbalanced_inductance = {unbalanced:g} H"
    if min(balanced, unbalanced) <= 0:
        raise InputError(f"{named} imply a coupling of 1 or above. Both must be positive.")
    if coaxial:
        if wires != 2:
            raise InputError(f"a coaxial winding has 2 wires, but {wires} are needed here.")
        return unbalanced + np.diag([balanced, 0]), between_all(2, capacitance)
    if balanced >= 4 * unbalanced:
        coupling = (4 * unbalanced - balanced) / (4 * unbalanced + balanced)
        raise InputError(
            f"{named} imply a coupling of {coupling:.3g}, but wires that are wound together "
            "have a positive one. Are the two swapped?"
        )
    return unbalanced - balanced / 4 + balanced / 2 * np.eye(wires), between_all(wires, capacitance)


def coupled(own: Real, couplings: Sequence[float]) -> Real:
    """Return L from each wire's own inductance, and one coupling or k12, k13, …, k23, …"""
    factors, pairs = np.zeros((len(own), len(own))), np.triu_indices(len(own), 1)
    if len(couplings) not in (1, len(pairs[0])):
        raise InputError(f"coupling needs one value, or {len(pairs[0])}: k12, k13, …, k23, …")
    factors[pairs] = couplings
    return np.diag(own) + (factors + factors.T) * np.sqrt(np.abs(np.outer(own, own)))


def between_all(wires: int, capacitance: float) -> Real:
    """The Maxwell matrix that shows `capacitance` between any two wires, with the rest open."""
    return 2 * capacitance * (np.eye(wires) - 1 / wires)


def line_totals(impedance: float, velocity_factor: float, length: float) -> tuple[float, float]:
    """Return L and C of a whole line."""
    delay = length / (velocity_factor * LIGHT)
    return impedance * delay, delay / impedance


def coated_pair(ratio: float, permittivity: float) -> tuple[float, float]:
    """Return L and C per metre of two wires whose coats, of `ratio` times their radius, touch."""
    coat = Coat(ratio, Dielectric(permittivity))
    pair = tuple(Wire(name="", centre=x, radius=1.0, coat=coat) for x in (-ratio, ratio))
    own, mutual = statics(Region(pair, VACUUM), 1e-8).elastance[0]
    return MU_0 / math.pi * math.acosh(ratio), math.pi * EPSILON_0 / float(own - mutual)


def filled_coax(ratio: float, permittivity: float) -> tuple[float, float]:
    """L and C per metre, where `ratio` is the shield's inner diameter to that of the wire."""
    shape = math.log(ratio) / (2 * math.pi)
    return MU_0 * shape, EPSILON_0 * permittivity / shape


def copper_loss(diameter: float, length: float) -> tuple[float, float]:
    """Return the resistance at DC, and Rs, of a wire alone."""
    at_dc = length * Conductor().round_resistance(0, diameter / 2)
    return at_dc, length / (math.pi * diameter) * Conductor().skin_resistance


def crowding(henries: Real, length: float, coaxial: bool) -> float:
    """Return Rs out on the first wire and back on the second, over that of one wire alone.

    That loop's inductance tells how far apart the two are, and so their proximity effect.
    """
    loop = float(henries[0, 0] + henries[1, 1] - 2 * henries[0, 1])
    spacing = math.pi * loop / (MU_0 * length)
    return 1 + math.exp(-2 * spacing) if coaxial else 2 / math.tanh(spacing)
