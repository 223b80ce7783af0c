"""A part's impedance as a Foster network of positive elements, and the fit of one to samples."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real, decades

_MOST_SAMPLES = 300
_PER_DECADE = 3  # corners of tanks with one store of energy; resonant ones have four times that
_QUALITIES = (0.7, 2.0, 6.0, 20.0)
_LEAST_LOSS = 0.03  # of |Z|: a smaller resistance is judged as if it were this large
_NEGLIGIBLE = 1e-3  # of the weighted impedance, at every frequency


@dataclass(frozen=True)
class Tank:
    """A resistor, an inductor and a capacitor side by side. An infinite inductance is none."""

    ohms: float
    henries: float = math.inf
    farads: float = 0.0

    def __call__(self, s: Complex) -> Complex:
        if math.isinf(self.henries):
            return self.ohms / (1 + s * self.ohms * self.farads)
        return s / (s / self.ohms + 1 / self.henries + s**2 * self.farads)


@dataclass(frozen=True)
class Foster:
    """A resistor, an inductor, a capacitor and tanks in series. `elastance` is 1/C, or else 0."""

    ohms: float = 0.0
    henries: float = 0.0
    elastance: float = 0.0
    tanks: tuple[Tank, ...] = ()

    def __call__(self, s: Complex) -> Complex:
        total = self.ohms + s * self.henries + sum(tank(s) for tank in self.tanks)
        return total + self.elastance / s if self.elastance else total


def fitted_foster(hertz: Real, ohms: Complex) -> tuple[Foster, float]:
    """Return the fit, and its largest error as a share of |Z|.

    It is a least-squares sum of fixed terms with no negative weight, so it is passive. A part
    that is a capacitor at its lowest frequency blocks DC.
    """
    wanted = np.geomspace(hertz[0], hertz[-1], _MOST_SAMPLES)
    kept = np.unique(np.searchsorted(hertz, wanted).clip(max=len(hertz) - 1))
    s, ohms = 2j * math.pi * hertz[kept], ohms[kept]
    low, high = abs(s[0]), abs(s[-1])
    blocks = ohms[0].imag < -abs(ohms[0].real)
    rates = decades(low, 3 * high, _PER_DECADE).tolist()
    tanks = [Tank(1.0, 1 / rate) for rate in rates] + [Tank(1.0, farads=1 / rate) for rate in rates]
    tanks += [
        Tank(1.0, 1 / (rate * quality), quality / rate)
        for rate in decades(3 * low, 3 * high, 4 * _PER_DECADE + 1).tolist()
        for quality in _QUALITIES
    ]
    terms = np.array([1 + 0 * s, s, blocks / s, *(tank(s) for tank in tanks)]).T
    sizes = np.r_[np.maximum(ohms.real, _LEAST_LOSS * np.abs(ohms)) * 3, np.abs(ohms)]
    rows = np.r_[terms.real, terms.imag] / sizes[:, None]
    norms, goal = np.linalg.norm(rows, axis=0) + 1e-300, np.r_[ohms.real, ohms.imag] / sizes
    used = np.ones(len(norms), bool)
    for _ in range(2):
        weights = scipy.optimize.nnls(rows * used / norms, goal, maxiter=50 * len(norms))[0] / norms
        used = np.abs(rows * weights).max(axis=0) > _NEGLIGIBLE
    scaled = (
        Tank(weight, weight * tank.henries, tank.farads / weight)
        for tank, weight in zip(tanks, weights[3:].tolist(), strict=True)
        if weight
    )
    resistance, henries, elastance = weights[:3].tolist()
    found = Foster(max(resistance, 1e-6), henries, elastance, tuple(scaled))
    return found, float(np.abs(found(s) / ohms - 1).max())
