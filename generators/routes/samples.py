"""Chooses the frequencies at which a model is solved for its fit. ω is 1 at fmax."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real, decades
from modalspice.models.model import Model

# The check's edge lasts two periods of fmax. Its spectrum above ω moves a waveform by up to
# _EDGE_TAIL/ω³ times the error in S, which is about 1 where nothing was fitted.
_EDGE_TAIL = 0.0027
_TAIL_SHARE = 1 / 3  # of the tolerance
_LEAST_REACH = 1.1
_SLACK = 20.0  # times ω³: the growth of the limits that costs that edge a fifth of the tolerance
_ONSET = 40  # the power of ω by which they grow to it, so that fmax is no cliff

_LEAST, _PER_TURN, _PER_DECADE = 20, 8, 4
_SETTLED = 0.01  # of the allowed error: how near to its value at DC the lowest sample is
_DEEPEST = 1e-14
_SHORT = 0.02  # radians that the longest path may turn for the ports to count as lumped
_APART = 1e-6  # of ω: a sample nearer than this to another adds nothing

_WINDOW = 32  # samples that one interpolant spans
_FAINT = 0.2  # of the allowed error: a resonance with a lower peak may stay unseen
_FAINTEST_TAIL = 1e-4  # of the allowed error: what such a peak leaves 2,000 half-widths away
_SEARCHES = 4


def reach_of(model: Model) -> float:
    """Return the ω up to which S must be fitted, for a transient to meet the tolerance."""
    return max((_EDGE_TAIL / (_TAIL_SHARE * model.tolerance)) ** (1 / 3), _LEAST_REACH)


def turns_of(model: Model) -> float:
    """Return the turns of phase along the longest path, at the top of the fitted band."""
    return model.delays[1] * model.band * reach_of(model)


def radian_at(model: Model) -> float:
    """Return the ω at which the longest path turns the phase by a radian, or else fmax's."""
    return 1 / max(2 * math.pi * model.delays[1] * model.band, 1)


def lumped_below(model: Model) -> float:
    """Return the ω under which the copper is as good as wire."""
    return _SHORT * radian_at(model)


@dataclass(frozen=True, eq=False)
class Samples:
    """The native S at DC, and `waves` (F, N, N) at rising `omegas` above it."""

    model: Model
    dc: Real
    omegas: Real
    waves: Complex

    @classmethod
    def of(cls, model: Model) -> Self:
        """Sample from below the slowest corner to above fmax, and on every sharp resonance."""
        dc = model.wave_matrix(np.zeros(1))[0].real
        count = _LEAST + math.ceil(_PER_TURN * turns_of(model))
        even = np.linspace(0, reach_of(model), count + 1)[1:]
        low = decades(min(lumped_below(model), even[0] / 2), 1.5 * even[0], _PER_DECADE)
        found = cls(model, dc, np.zeros(0), np.zeros((0, *dc.shape), complex))
        found = found.with_more(np.r_[low, even, 1.0])
        while found.omegas[0] > _DEEPEST and np.any(
            np.abs(found.waves[0] - dc) > _SETTLED * model.allowed_error(dc).clip(1e-7)
        ):
            found = found.with_more(decades(0.1, 1, _PER_DECADE)[:-1] * found.omegas[0])
        for _ in range(_SEARCHES):
            found, before = found.with_resonances(found._poles()), found
            if found is before:
                break
        return found

    @property
    def growth(self) -> Real:
        """The factor (F,) by which the limits are wider above fmax."""
        return np.minimum(self.omegas**_ONSET, _SLACK * self.omegas**3).clip(1)

    @property
    def allowed(self) -> Real:
        """The error that each entry may have."""
        above = self.omegas[:, None, None] > 1
        # Above fmax only transients count, and they know no small terms.
        within = self.model.allowed_error(self.waves)
        wider = self.growth[:, None, None] * np.where(above, self.model.tolerance, within)
        return np.minimum(wider, within * self.omegas.clip(1)[:, None, None] ** (2 * _ONSET))

    def with_more(self, omegas: Real) -> Self:
        """Solve the model at those of these ω that are new."""
        new = np.unique(omegas[omegas > 0])
        new = new[np.diff(new, prepend=0) > _APART * new]
        new = new[np.abs(new[:, None] - self.omegas).min(axis=1, initial=np.inf) > _APART * new]
        if not len(new):
            return self
        waves = self.model.wave_matrix(2j * math.pi * self.model.band * new)
        order = np.argsort(every := np.r_[self.omegas, new])
        return replace(self, omegas=every[order], waves=np.r_[self.waves, waves][order])

    def with_resonances(self, poles: Complex) -> Self:
        """Sample the peak and the flanks of each pole that is sharper than the grid around it."""
        poles = poles[(poles.imag > self.omegas[0]) & (poles.imag < self.omegas[-1])]
        gaps = np.diff(self.omegas)[np.searchsorted(self.omegas, poles.imag) - 1]
        sharp = poles[1.5 * np.abs(poles.real) < gaps]
        flanks = sharp.imag[:, None] + sharp.real[:, None] * np.array([-3, -1, 0, 1, 3])
        return self.with_more(flanks[flanks < self.omegas[-1]])

    def between(self, near: Array) -> Self:
        """Halve each interval that ends at one of the samples marked `near`."""
        return self.with_more(np.sqrt(self.omegas[1:] * self.omegas[:-1])[near[1:] | near[:-1]])

    def _poles(self) -> Complex:
        """Return the poles whose peaks matter, even those that lie far between two samples.

        The samples are exact, so a rational interpolant finds a resonance from its faint tails:
        Nakatsukasa, Sète and Trefethen's AAA, on a random sum of the entries.
        """
        mix = np.random.default_rng(0).uniform(0.5, 1.5, self.dc.shape)
        summed = np.tensordot(self.waves, mix / np.median(self.allowed, axis=0))
        found = [np.zeros(0, complex)]
        for start in range(0, max(len(summed) - _WINDOW // 2, 1), _WINDOW // 2):
            omegas, values = (one[start : start + _WINDOW] for one in (self.omegas, summed))
            share = _FAINTEST_TAIL / (np.abs(values).max() + 1)
            with warnings.catch_warnings(action="ignore"):  # that it ran out of terms
                fit = scipy.interpolate.AAA(
                    1j * omegas, values, rtol=share, max_terms=len(omegas) // 2, clean_up=False
                )
                poles, residues = fit.poles(), fit.residues()
            inside = (poles.imag > omegas[0]) & (poles.imag < omegas[-1])
            found.append(poles[inside & (np.abs(residues) > _FAINT * np.abs(poles.real))])
        poles = np.concatenate(found)
        poles = poles[np.argsort(poles.imag)]
        return poles[np.diff(poles.imag, prepend=0) > np.abs(poles.real) / 2]  # windows overlap
