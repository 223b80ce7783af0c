"""A transformer's strays, from its input impedance with the output open and shorted."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import InputError
from modalspice.models.materials.conductor import skin_effect
from modalspice.models.transformers.core import Permeability

_NOISE = 0.5  # ohms, under which an analyser of 50 Ω tells little
_LEAST_RATIO = 2.0  # of the open impedance to the shorted one, at the low end


class Impedances(NamedTuple):
    """Impedances at rising frequencies."""

    hertz: Real
    ohms: Complex


class Strays(NamedTuple):
    """All as the input sees them. `skin` is Rs, and `misfit` the rms relative error."""

    inductance: float
    permeability: Permeability
    leakage: float
    capacitance: float
    skin: float
    misfit: float


def _low_inductance(sweep: Impedances) -> float:
    low = slice(max(3, np.searchsorted(sweep.hertz, 8 * sweep.hertz[0])))
    return float(np.median(sweep.ohms.imag[low] / (2 * math.pi * sweep.hertz[low])))


def fitted_strays(opened: Impedances, shorted: Impedances, law: Permeability | None) -> Strays:
    """Fit a T of half the leakage and copper on each side of the core, and C on the output.

    The core keeps the shape of `law`. Without one, it relaxes at a frequency that is fitted too.
    """
    inductance, leakage = _low_inductance(opened), _low_inductance(shorted)
    if not 0 < _LEAST_RATIO * leakage < inductance:
        raise InputError(
            f"at their lowest frequencies the files show {inductance:.3g} H open and {leakage:.3g} "
            "H shorted. Are they swapped? Both must start below the first resonance."
        )
    peak = 2 * math.pi * opened.hertz[np.abs(opened.ohms).argmax()]
    start = [inductance, leakage, 1 / (peak**2 * inductance), 0.01 * leakage * peak**0.5, peak]

    def strays(logs: Real) -> Strays:
        core, leak, farads, skin, rate = (np.exp(logs) * start).tolist()
        shape = law or Permeability.relaxing(1.0, rate / (2 * math.pi), 0.0)
        return Strays(core, shape, leak, farads, skin, 0.0)

    def errors(sweep: Impedances, found: Strays, load: Callable[[Complex], Complex]) -> Complex:
        s = 2j * math.pi * sweep.hertz
        arm = (s * found.leakage + found.skin * skin_effect(s)) / 2
        core = found.permeability.impedance(found.inductance, s)
        ohms = arm + 1 / (1 / core + 1 / (arm + load(s)))
        return (ohms - sweep.ohms) / (np.abs(sweep.ohms) + _NOISE)

    def residuals(logs: Real) -> Real:
        found = strays(logs)
        both = errors(opened, found, lambda s: 1 / (s * found.capacitance))
        return np.r_[both, errors(shorted, found, np.zeros_like)].view(float)

    fit = scipy.optimize.least_squares(residuals, np.zeros(5), bounds=(-12, 12), loss="soft_l1")
    return strays(fit.x)._replace(misfit=math.sqrt(2 * np.mean(fit.fun**2)))
