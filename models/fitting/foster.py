"""A part's impedance as a Foster network of positive elements, and the one for any passive law."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Complex, decades
from modalspice.models.fitting.positive import LEAST_LOSS, error_scales, fewest_terms
from modalspice.models.fitting.rational import Responses, vector_fit

DOUBTFUL = 0.05
"""The share of |Z| by which a network may err before its resistance must give way."""

_BLOCKS = 100.0  # times |Z| at the band's foot: a resistance at DC that is only a capacitor's leak
_SAMPLES_IN_A_DECADE, _TANKS_IN_A_DECADE = 24, 3
_QUALITIES = (0.7, 2.0, 6.0)  # of the tanks on a fixed grid; sharper ones come from the law's poles
_ORDER = 24  # of the vector fit that finds those poles
_SHARPEST = 1e-4  # −Re p/Im p of such a pole
_FAR = 1e5  # the ratio by which it, and the sample that stands for DC, may lie outside the band
_AT_DC = 100.0  # the weight of that sample
_BELOW = 100.0  # the ratio by which the samples of a part that conducts reach below the band
_GUESSED = 0.01  # their weight, as the law is only a guess there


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


def fitted_foster(law: Callable[[Complex], Complex], low: float, high: float) -> Foster:
    """Return a few elements with the impedance law(s), at DC and from `low` to `high` rad/s.

    Tanks in series cannot follow every passive law, such as a winding's loss past its resonance.
    The resistance then gives way before the magnitude. A capacitor's leak is left out.
    """
    at_dc, at_low = np.abs(law(1j * np.array([0, low])))
    blocks = at_dc > _BLOCKS * at_low
    lowest = low if blocks else low / _BELOW  # a capacitor stays one plain capacitance down there
    below = [] if blocks else [low / _FAR, *decades(lowest, low, _SAMPLES_IN_A_DECADE)]
    s = 1j * np.r_[below, decades(low, high, _SAMPLES_IN_A_DECADE)]
    ohms = law(s)
    responses = Responses.undelayed(s, ohms[None], 1 / np.abs(ohms[None]))
    poles = vector_fit(responses, _ORDER, (low / _FAR, high * _FAR), _SHARPEST)
    pairs, tanks = _unit_tanks(lowest, high, poles)
    peaks = (poles.imag + np.outer([-1, 0, 1], poles.real))[:, poles.imag > 0]
    s = np.r_[s, 1j * peaks[(low < peaks) & (peaks < high)]]
    terms, ohms = np.transpose([1 + 0 * s, s, blocks / s, *(tank(s) for tank in tanks)]), law(s)
    weights = np.select([s.imag < lowest / 2, s.imag < low], [_AT_DC, _GUESSED], 1)
    for least_loss in np.geomspace(LEAST_LOSS, 1, 4):
        strengths = fewest_terms(terms, ohms, error_scales(ohms, least_loss) / np.tile(weights, 2))
        if np.abs(terms @ strengths / ohms - 1)[weights == 1].max() <= DOUBTFUL:
            break
    # R beside L, in series with R beside C of the same corner, is that R alone.
    twins = strengths[3 : 3 + 2 * pairs].reshape(2, pairs)
    strengths[0] += twins.min(axis=0).sum()
    twins -= twins.min(axis=0)
    resistance, henries, elastance, *sizes = strengths.tolist()
    scaled = (
        Tank(size, size * tank.henries, tank.farads / size)
        for tank, size in zip(tanks, sizes, strict=True)
        if size > 1e-6 * resistance
    )
    return Foster(max(resistance, 1e-6), henries, elastance, tuple(scaled))


def _unit_tanks(low: float, high: float, poles: Complex) -> tuple[int, list[Tank]]:
    """Return the number of corners, and tanks of 1 Ω: on a grid, and at each of the law's poles."""
    # One far outside the band would take the place of the plain R, L or C.
    rates, sizes = decades(low, 3 * high, _TANKS_IN_A_DECADE), np.abs(poles)
    poles = poles[(low < sizes) & (sizes < 10 * high)]
    corners = np.r_[low / 3, rates, np.abs(poles)].tolist()
    resonances = [(rate, quality) for rate in rates.tolist() for quality in _QUALITIES]
    resonances += [(abs(p), abs(p) / (-2 * p.real)) for p in poles.tolist() if p.imag]
    return len(corners), [
        *(Tank(1.0, 1 / rate) for rate in corners),
        *(Tank(1.0, farads=1 / rate) for rate in corners),
        *(Tank(1.0, 1 / (rate * quality), quality / rate) for rate, quality in resonances),
    ]
