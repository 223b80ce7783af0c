"""A filter's target response, as a characteristic function K: 1/|S21|² = 1 + K²."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from modalspice.models.arrays import Array, Real
from modalspice.models.waves import decibels, from_decibels

MAX_ORDER = 11


@dataclass(frozen=True)
class FilterResponse:
    """The response of lines of `lengths` in cascade, and of `stubs` stubs of length 1.

    Length 1 is a quarter wave at `quarter_wave` hertz. A low-pass ends at `edge`; a band-pass
    starts there, and is centred on `quarter_wave`. With a `ripple` in decibels the response is
    Chebyshev's. Without, it is maximally flat and 3 dB down at the edge: Kunieda's (3-10).
    """

    edge: float
    quarter_wave: float
    lengths: tuple[float, ...]
    stubs: int = 0
    ripple: float | None = None
    band_pass: bool = False

    @property
    def order(self) -> int:
        return len(self.lengths) + self.stubs

    @property
    def epsilon(self) -> float:
        return 1.0 if self.ripple is None else math.sqrt(from_decibels(self.ripple) ** 2 - 1)

    @property
    def top(self) -> float:
        """The frequency about which the response folds: the longest line's quarter wave."""
        return self.quarter_wave / (1 if self.stubs else max(self.lengths))

    @cached_property
    def offsets(self) -> tuple[float, float]:
        """What each stub and each line start from at DC, in place of 0.

        A Chebyshev low-pass of even order would have its full ripple at DC, where lines between
        equal loads have none. So its lowest two zeros move there, and the rest keep their ripple.
        """
        if self.ripple is None or self.band_pass or self.order % 2:
            return 0.0, 0.0
        cosine = math.cos(float(self.angle(self.edge))) if self.stubs else 1.0

        def miss(line: float) -> float:
            stubs = self.stubs * math.asin(line * cosine)
            return stubs + len(self.lengths) * math.asin(line) - math.pi / 2

        line = scipy.optimize.brentq(miss, 0, 1, xtol=1e-16)
        return line * math.cos(float(self.angle(self.edge))), line

    def angle(self, hertz: Real | float) -> Real:
        """Return the radians of length 1, counted from the middle of the pass band."""
        turned = math.pi / 2 * np.asarray(hertz) / self.quarter_wave
        return math.pi / 2 - turned if self.band_pass else turned

    def across_band(self, places: ArrayLike) -> Real:
        """Return the hertz at these places, where the pass band runs from −1 to 1."""
        centre = self.quarter_wave if self.band_pass else 0
        return centre + abs(self.edge - centre) * np.asarray(places)

    def characteristic(self, hertz: Real) -> Real:
        angle, edge = self.angle(hertz), self.angle(self.edge)
        ratios = [np.sin(length * angle) / np.sin(length * edge) for length in self.lengths]
        ratios += [np.tan(angle).clip(-1e9, 1e9) / np.tan(edge)] * self.stubs
        if self.ripple is None:
            return np.abs(np.prod(ratios, axis=0))
        starts = np.repeat(self.offsets[::-1], [len(self.lengths), self.stubs]) ** 2
        moved = np.sqrt(starts + (1 - starts) * np.transpose(ratios) ** 2 + 0j)
        return self.epsilon * np.abs(np.cos(np.arccos(moved).sum(axis=-1)))

    def loss(self, hertz: Real) -> Real:
        """Return the insertion loss in decibels."""
        return decibels(np.hypot(1, self.characteristic(hertz)))

    def passes(self, hertz: Real) -> Array:
        return np.abs(self.angle(hertz)) <= self.angle(self.edge) * (1 + 1e-12)

    def samples(self) -> Real:
        """Return hertz up to the fold, with enough of them in the pass band and on its skirt."""
        offsets = np.r_[np.sin(np.linspace(0, math.pi / 2, 150)), np.geomspace(1, 1e3, 150)]
        hertz = np.r_[np.linspace(0, self.top, 201), self.across_band(np.r_[offsets, -offsets])]
        return np.unique(hertz[(hertz >= 0) & (hertz <= self.top)])
