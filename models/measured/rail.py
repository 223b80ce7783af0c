"""A multiport of low impedance, such as a power rail, as the impedances that its users read.

At 50 Ω a milliohm is 4e-5 of S, so S says nothing of it. Nothing here depends on the reference at
which the samples were saved.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Self

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real, diagonal
from modalspice.models.fitting.gain import gains
from modalspice.models.measured.bode import acausality, missing_dispersion
from modalspice.models.measured.lumped import LEAST_SAMPLES, MAGNITUDE_ERROR, MOST_FORCED, NEARBY
from modalspice.models.measured.noise import impedance_allowance, nearby_peak, scatter
from modalspice.models.measured.views import (
    SHORT,
    VIEWS,
    admittances,
    at_level,
    following,
    joined_ports,
    views,
)
from modalspice.models.model import RELATIVE_ERROR, Criterion
from modalspice.models.words import engineering

PHASE = 3.0
"""Times the limit on the magnitude, in radians. Solvers often hold a loss tangent and a capacitance
both constant, which no circuit can."""

_LOW = 2.0  # ohms: a port's level, far below any line's
_PLANE = 20.0  # ohms: that of a pair of planes, whose ports are joined at DC
_JOINED = 0.25  # of the power of one port's voltage that another's explains
_TOP = 0.01  # of the band: where a plane's level is that of its L and C, and not of its R
_FAINTEST = 1e-3  # of the two ports' own impedances: a transfer impedance counts as at least this
_RECIPROCAL = 0.05  # of S
_ACAUSAL = 0.05  # radians: more than a loss tangent that is held constant breaks it by
_GIVE = 1.5  # times the least that a capacitance must give way
_NOISY, _OFTEN = 0.1, 0.05  # of an impedance, and of the samples: a doubt that is worth a word
_STEADY, _QUIET = 61, 20  # samples, and the centile of their scatter that is noise
_DRAWS, _CREST = 4, 16.0  # of that noise, and the times that centile that it may reach
_MOST_SIEMENS = 0.01  # of that error: 5e-4 of S at 0.1 Ω. A decoupled rail is always held
_LOST = 0.5  # of an impedance: a doubt that leaves even its order open
_MOST_UNSOUND = 0.99


@dataclass(frozen=True, eq=False)
class Rail:
    """The samples `used`, which are at `hertz`, as `waves` at a `level` near their own impedance.

    `low` marks the ports of low impedance. The others, such as a package's signals, are held in S.
    `nets` are the groups of ports that are joined at the lowest sample.
    """

    z0: float
    level: float
    low: Array
    nets: list[Array]
    used: Array = field(repr=False)
    hertz: Real = field(repr=False)
    waves: Complex = field(repr=False)

    @classmethod
    def of(cls, hertz: Real, samples: Complex, z0: float) -> Self | None:
        """Return the rail, or None if no port has a low impedance."""
        used, ports = np.flatnonzero(hertz > 0), samples.shape[-1]
        if ports < 2 or len(used) < LEAST_SAMPLES:
            return None
        try:
            ohms = views(samples[used], z0)
        except np.linalg.LinAlgError:
            return None
        own, shorted = np.abs(diagonal(ohms))
        top = hertz[used] >= min(_TOP * hertz[-1], hertz[-LEAST_SAMPLES])
        # For a line this is its characteristic impedance, whatever its length.
        levels = np.exp(np.median(np.log(own * shorted)[top], axis=0) / 2)
        low = levels < np.where(following(ohms[0, 0]).max(axis=0) > _JOINED, _PLANE, _LOW)
        low &= np.median(own, axis=0) > 100 * SHORT  # not an ideal short
        if not low.any():
            return None
        level = 10.0 ** np.clip(round(np.log10(levels[low]).mean()), -2, 1)
        waves = at_level(samples[used], z0, level)
        if np.median(np.abs(waves - waves.mT).max(axis=(1, 2))) > _RECIPROCAL:
            return None
        nets = joined_ports(hertz[used], waves, level)
        for net in nets:
            low[net] = low[net].any()
        return cls(z0, float(level), low, nets, used, hertz[used], waves)

    @cached_property
    def ohms(self) -> Complex:
        """The samples' own `views`."""
        return views(self.waves, self.level)

    @cached_property
    def held(self) -> Array:
        """The entries (N, N) of each view that are judged."""
        return np.outer(self.low, self.low)

    @cached_property
    def sizes(self) -> Real:
        """What each error is a share of. A transfer impedance's nulls are filled."""
        sizes = np.abs(self.ohms)
        own = diagonal(sizes[0])
        filled = scipy.ndimage.grey_closing(sizes[0], (5, 1, 1))
        filled = np.maximum(filled, _FAINTEST * np.sqrt(own[:, :, None] * own[:, None]))
        apart = np.ones(self.held.shape, bool)
        for net in self.nets:
            apart[np.ix_(net, net)] = False
        filled[:, apart] *= RELATIVE_ERROR / MAGNITUDE_ERROR  # between two nets it is crosstalk
        sizes[0] = np.where(np.eye(len(self.low)), sizes[0], filled)
        return sizes

    @cached_property
    def _scatter(self) -> Real:
        """The ohms that the samples leave open by their noise, gain and lack of reciprocity."""
        flat = np.moveaxis(self.ohms, 1, 0).reshape(len(self.hertz), -1) + 1e-30
        noise = impedance_allowance(self.hertz, flat).reshape(-1, 2, *self.held.shape)
        noise = np.minimum(np.moveaxis(noise, 0, 1), self._steady_noise())
        excess = nearby_peak(self.hertz, (gains(self.waves) - 1).clip(0), NEARBY)[:, None, None]
        sound = views((self.waves + self.waves.mT) / 2 / (1 + excess), self.level)
        return noise + 2 * np.abs(sound - self.ohms)

    def _steady_noise(self) -> Real:
        """Return the ohms by which the lasting scatter of S moves each view.

        A sharp resonance scatters only a few samples, and so does not count here.
        """
        rough = scatter(self.hertz, self.basis.T @ self.waves @ self.basis)
        steady = scipy.ndimage.percentile_filter(rough, _QUIET, (_STEADY, 1, 1), mode="mirror")
        turns = np.exp(2j * math.pi * np.random.default_rng(0).random((_DRAWS, *rough.shape)))
        shaken = (self.waves + self.basis @ (steady * turn) @ self.basis.T for turn in turns)
        return _CREST * np.max([np.abs(views(s, self.level) - self.ohms) for s in shaken], axis=0)

    @cached_property
    def unsound(self) -> Real:
        """The share (F, N) of each port's open impedance that no circuit can follow.

        A solver's own interpolation may err by more than a bare board's capacitance conducts.
        Such samples break Bode's relation by far.
        """
        found = np.zeros(self.waves.shape[:2])
        for net in self.nets:
            ohms, doubt = self.ohms[0, :, net[0], net[0]], self._scatter[0, :, net[0], net[0]]
            radians = acausality(self.hertz, ohms, doubt) if self.low[net[0]] else np.zeros(1)
            if radians.max() > _ACAUSAL:
                siemens = np.maximum.accumulate(2 * radians.clip(max=1) / np.abs(ohms))
                siemens = nearby_peak(self.hertz, siemens, NEARBY).clip(max=_MOST_SIEMENS)
                found[:, net] = (siemens * np.abs(ohms))[:, None]
        return found

    @cached_property
    def allowance(self) -> Real:
        """The ohms (2, F, N, N) by which even the true response could miss the samples."""
        share = self.unsound / (1 - self.unsound.clip(max=_MOST_UNSOUND))
        found = self._scatter.copy()
        found[0] += np.sqrt(share[:, :, None] * share[:, None]) * self.sizes[0]
        forced = np.maximum(self.forced[:, :, None], self.forced[:, None])
        return found + forced * self.sizes * (self.ohms.imag < np.abs(self.ohms.real))

    @cached_property
    def forced(self) -> Real:
        """The share (F, N) by which a capacitance must give way, if its loss tangent is constant.

        A real one falls by 2·tan δ/π for each neper of frequency. Many solvers hold it, and then
        the resonances can be kept only by a larger capacitance below them.
        """
        found = np.zeros(self.waves.shape[:2])
        for net in self.nets:
            if self.low[net[0]]:
                siemens = admittances(self.waves, self.level)[:, net][:, :, net]
                rate = missing_dispersion(self.hertz, siemens.sum(axis=(1, 2)))
                found[:, net] = (_GIVE * rate * np.log(self.hertz[-1] / self.hertz))[:, None]
        return found.clip(max=MOST_FORCED)

    @property
    def resolved(self) -> bool:
        """Whether the samples show even the shorted impedances within the limit, from the start."""
        clear = (self.allowance < MAGNITUDE_ERROR * self.sizes) & (self.sizes > 100 * SHORT)
        clear = clear[1][:, self.held].all(axis=1)
        return bool(min(clear.mean(), clear[:LEAST_SAMPLES].mean()) > 0.5)

    @property
    def caveats(self) -> list[str]:
        found = []
        unsound = self.unsound.max(axis=1) > MAGNITUDE_ERROR
        if unsound.any():
            found.append(
                f"With all other ports open, Z is not held {self._where(unsound)}, because the "
                "samples are not causal there: the solver erred by more than a bare net conducts. "
                "With a port shorted, it is held."
            )
        if self.forced.any():
            found.append(
                f"A capacitance may err by up to {100 * self.forced.max():.2g} % more, most of all "
                "at the lowest sample, because the samples hold both it and its loss tangent "
                "constant, which no circuit can."
            )
        for view, doubt, sizes in zip(VIEWS, self._scatter, self.sizes, strict=True):
            noisy = np.any(diagonal(doubt > _NOISY * sizes)[:, self.low], axis=1)
            if noisy.mean() > _OFTEN:
                found.append(
                    f"With other ports {view}, the samples' noise or gain leaves Z in doubt by "
                    f"over {100 * _NOISY:g} % at {noisy.sum():,} samples {self._where(noisy)}."
                )
        return found

    def _where(self, marked: Array) -> str:
        low, high = (engineering(hertz, "Hz") for hertz in self.hertz[marked][[0, -1]])
        return f"from {low} to {high}"

    def limits(self, slack: float = 1.0) -> Real:
        """Return the ohms (2, F, N, N) by which each view may err."""
        return np.where(self.held, slack * MAGNITUDE_ERROR * self.sizes + self.allowance, math.inf)

    def misfits(self, waves: Complex, z0: float, slack: float) -> Real:
        """Return the errors (2, F, N, N) of other waves at `hertz`, as multiples of the limits."""
        ohms = views(waves, z0)
        errors = np.abs(np.abs(ohms) - np.abs(self.ohms)), np.abs(ohms - self.ohms) / PHASE
        # Noise leaves a high impedance unbounded, so one that is too high counts as an admittance.
        shrink = (np.abs(self.ohms) / (np.abs(ohms) + 1e-300)).clip(max=1)
        lost = self.allowance > _LOST * self.sizes
        return np.maximum(*errors) * np.where(lost, shrink, 1) / self.limits(slack)

    def criteria(self, slack: float) -> tuple[Criterion, ...]:
        """Return one for each view. They bound the complex error, and so the phase."""

        def misfit(view: int, native: Complex, other: Complex) -> Real:
            found = np.zeros(other.shape)
            found[self.used] = self.misfits(other[self.used], self.z0, slack)[view]
            return found

        band = float(self.hertz[0]), float(self.hertz[-1])
        limit = f"{100 * slack * MAGNITUDE_ERROR:.2g} % + noise"
        limits = limit + ", where causal" * bool(self.unsound.any()), limit
        return tuple(
            Criterion(f"Z {view}", limits[k], band, partial(misfit, k))
            for k, view in enumerate(VIEWS)
        )

    @cached_property
    def basis(self) -> Real:
        """Each net's real modes at the lowest sample, which part its capacitance from its loops."""
        found, lowest = np.zeros(self.held.shape), (self.waves[0] + self.waves[0].T).real
        for net in self.nets:
            found[np.ix_(net, net)] = np.linalg.eigh(lowest[np.ix_(net, net)])[1]
        return found
