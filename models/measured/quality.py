"""What is wrong with the samples themselves, and so bounds the error of any passive model."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real
from modalspice.models.fitting.gain import gains
from modalspice.models.measured.impulse import early_part, precursor
from modalspice.models.measured.lumped import LEAST_SAMPLES
from modalspice.models.measured.measured import USUAL_TOLERANCE, Measured
from modalspice.models.measured.noise import NEIGHBOURS, noise, sharp_resonances
from modalspice.models.model import Model, Result
from modalspice.models.words import engineering

MOST_FORCED = 0.05  # the largest tolerance that the samples may set
_ROOM = 1.2  # times the least error, which no fit quite reaches
_SPREAD = 1.5  # times a bound, since no fit spreads its error so evenly


def passive_bound(waves: Complex) -> Real:
    """Return the least error that any passive S has in some entry, at each frequency.

    With S·v = σ·u, an error E needs |uᴴ·E·v| ≥ σ − 1, and that is at most max|E|·‖u‖₁·‖v‖₁.
    """
    left, sizes, right = np.linalg.svd(waves)
    spread = np.abs(left[:, :, 0]).sum(axis=1) * np.abs(right[:, 0]).sum(axis=1)
    return np.maximum(sizes[:, 0] - 1, 0) / spread


@dataclass(frozen=True, eq=False)
class Flaws:
    """The error (F,) that the samples' gain, noise and acausality force near each of them."""

    gain: Real
    noise: Real
    early: Real

    @classmethod
    @lru_cache(maxsize=4)  # each attempt at a fit asks again
    def of(cls, model: Measured) -> Self:
        scale = model.error_scale(model.samples)
        rms, peak = noise(model.hertz, model.samples)
        # A lone wild sample shows in the scatter at two thirds of its size.
        rough = (np.maximum(1.5 * peak, 3 * rms) / scale).max(axis=(1, 2))
        gain = 0 * rough if model.active else passive_bound(model.samples)
        early = early_part(model.hertz, model.samples).max(axis=(1, 2)) / np.max(scale)
        if early.max() > Model.tolerance / 2:
            # A resonance that rings for longer than the grid can show comes round before zero.
            sharp = sharp_resonances(model.hertz, model.samples)
            early *= ~scipy.ndimage.maximum_filter1d(sharp, len(sharp) // 2)
        return cls(gain, rough, np.sqrt((early**2 - rough**2).clip(0)))  # noise comes early too

    @property
    def levels(self) -> Real:
        """The tolerance that they call for together. A model cannot turn sharply to avoid them."""
        broad = 2 * max(NEIGHBOURS, len(self.gain) // 20) + 1
        gain, early = scipy.ndimage.maximum_filter1d([self.gain, self.early], broad)
        rough = scipy.ndimage.maximum_filter1d(self.noise, 2 * NEIGHBOURS + 1)
        return _ROOM * np.sqrt((_SPREAD * gain) ** 2 + rough**2 + (_SPREAD * early) ** 2)

    def drown(self, tolerance: float) -> bool:
        """Tell whether a fit could meet the tolerance only by following the noise itself."""
        return bool(np.median(self.noise) > tolerance)

    def causes(self, model: Measured) -> list[str]:
        """Name the flaws that matter most."""
        flaws = _SPREAD * self.gain, self.noise, _SPREAD * self.early
        at = [f"at {engineering(model.hertz[flaw.argmax()], 'Hz')}" for flaw in flaws]
        texts = (
            f"a gain of {gains(model.samples[self.gain.argmax()]):.4g} {at[0]}",
            f"noise or unresolved detail of {self.noise.max():.2g} {at[1]}",
            f"a non-causal part of {self.early.max():.2g} {at[2]}",
        )
        least = np.max(flaws) / 2
        return [text for text, flaw in zip(texts, flaws, strict=True) if flaw.max() > least]


def with_default_tolerance(model: Measured) -> Measured:
    """Return the usual tolerance, or what the samples force up to a limit.

    No fit has a say in it.
    """
    if len(model.hertz) < LEAST_SAMPLES:
        return model
    if model.magnitude_only:
        return replace(model, tolerance=USUAL_TOLERANCE, forced="no phase")
    flaws = Flaws.of(model)
    level = float(flaws.levels.max())
    if level <= model.tolerance:
        return model
    cause = " and ".join(flaws.causes(model))
    return replace(model, tolerance=min(rounded_up(level), MOST_FORCED), forced=cause)


def rounded_up(value: float) -> float:
    """Round up to two digits."""
    digit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / digit - 1e-9) * digit:.2g}")


def measured_results(model: Measured) -> list[Result]:
    samples, left_out = model.samples, [stray.hertz for stray in model.left_out]
    gain, (rms, peak) = gains(samples), noise(model.hertz, samples)
    known = len(model.hertz) > 2 * NEIGHBOURS
    typical = float(np.median(rms, axis=0).max())
    bound, skew = passive_bound(samples).max(), np.abs(samples - samples.mT).max()
    return [
        Result("samples", "Samples", len(model.hertz), "", minor=True),
        Result("left_out", "Lone bad samples, left out", left_out or None, "Hz"),
        Result("port_names", "Names of the ports", [*model.port_names] or None, ""),
        Result("dc", "Response at DC", model.at_dc.origin, "", minor=True),
        Result("dc_value", "At DC", model.dc_text or None, ""),
        Result("tolerance_cause", "Tolerance raised by", model.forced or None, "", minor=True),
        Result("noise", "Noise of the samples, rms", typical if known else None, "", minor=True),
        Result("noise_peak", "Noise, peak", float(peak.max()) if known else None, "", minor=True),
        Result(
            "excess_gain",
            "Largest gain of the samples, less 1",
            float(gain.max() - 1),
            "",
            minor=True,
        ),
        Result("active_samples", "Samples with gain", int(np.sum(gain > 1 + 1e-9)), "", minor=True),
        Result("passive_bound", "Least error of any passive model", float(bound), "", minor=True),
        Result(
            "precursor",
            "Response before time zero",
            precursor(model.hertz, samples),
            "",
            minor=True,
        ),
        Result("nonreciprocity", "Largest |Sij − Sji|", float(skew), "", minor=True),
    ]
