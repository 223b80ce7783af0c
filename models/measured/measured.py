"""A part that is known only by samples of its S-parameters."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from modalspice.models.arrays import Complex, Real, numeric
from modalspice.models.errors import InputError
from modalspice.models.model import Figure, Model, complex_frequencies

_SAME = 1e-9  # of a frequency
_WITHHELD = 5  # one sample in so many


@dataclass(frozen=True, kw_only=True, eq=False)
class Measured(Model):
    """Single-ended `samples` (F, N, N) at z0, on the rising grid `hertz`. Pins: p1…pN, ref.

    Samples above fmax are dropped. `dc` is the real S at DC, where the user states it; it becomes
    the sample at 0 Hz. `pairs` are zero-based (plus, minus) ports, where the source names them.
    """

    hertz: Real = field(repr=False)
    samples: Complex = field(repr=False)
    dc: Real | None = field(default=None, repr=False)
    pairs: tuple[tuple[int, int], ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        hertz = numeric("The frequencies", self.hertz, float)
        samples = numeric("The samples", self.samples, complex)
        if hertz.ndim != 1 or not hertz.size or not np.all(np.diff(hertz, prepend=-1e-300) > 0):
            raise InputError("Frequencies must be a rising list of hertz, from 0 up.")
        square = samples.ndim == 3 and samples.shape[1] == samples.shape[2] > 0
        if not (square and len(samples) == len(hertz) and np.isfinite(samples).all()):
            raise InputError("Give one square matrix of finite S-parameters for each frequency.")
        top = self.fmax or hertz[-1]
        if not hertz[0] * (1 - _SAME) <= top <= hertz[-1] * (1 + _SAME):
            raise InputError(
                f"fmax is {top:g} Hz, but the samples run from {hertz[0]:g} to {hertz[-1]:g} Hz. "
                "Give a value within those, or leave it out."
            )
        kept = hertz <= top * (1 + _SAME)
        hertz, samples = hertz[kept], samples[kept]
        if self.dc is not None:
            dc = _passive_dc(self.dc, samples.shape[1])
            hertz, samples = np.r_[0, hertz[hertz > 0]], np.r_[dc[None], samples[hertz > 0]]
        if hertz[-1] == 0:
            raise InputError("The only sample is at DC. Measure over a band.")
        hertz.flags.writeable = samples.flags.writeable = False
        for key, value in (("hertz", hertz), ("samples", samples), ("fmax", hertz[-1])):
            object.__setattr__(self, key, value)
        self._keep_number("fmax", 1e-3, 1e13, "Hz")

    @property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        return ((*(f"p{k + 1}" for k in range(self.samples.shape[1])), "ref"),)

    @cached_property
    def delays(self) -> tuple[float, float]:
        """Group delays, averaged over the band by each entry's power."""
        turns = self.samples[1:] * self.samples[:-1].conj()
        spans = (np.abs(turns) * 2 * math.pi * np.diff(self.hertz)[:, None, None]).sum(axis=0)
        found = -(np.abs(turns) * np.angle(turns)).sum(axis=0) / (spans + 1e-300)
        strong = found[spans >= 0.01 * spans.max()].clip(0)
        return float(strong.min()), float(strong.max())

    @property
    def summary(self) -> str:
        return (
            f"{len(self.ports)} ports at {self.z0:g} ohm, {len(self.hertz):,} samples from "
            f"{self.hertz[0]:g} to {self.band:g} Hz."
        )

    @property
    def has_dc(self) -> bool:
        return bool(self.hertz[0] == 0)

    @property
    def withheld(self) -> NDArray[np.bool_]:
        """The samples that no fit may use, so that a check can tell how well it interpolates."""
        index = np.arange(len(self.hertz))
        return (index % _WITHHELD == _WITHHELD - 1) & (index < len(index) - 2)

    def wave_matrix(self, s: ArrayLike) -> Complex:
        wanted = complex_frequencies(s) / (2j * math.pi)
        nearest = np.searchsorted((self.hertz[1:] + self.hertz[:-1]) / 2, wanted.real)
        if np.any(np.abs(wanted - self.hertz[nearest]) > _SAME * self.hertz[nearest]):
            raise InputError(
                f"{self.name} is measured, so it is known only at its own {len(self.hertz):,} "
                "frequencies. Use those, or build its subcircuit and run that in ngspice."
            )
        return self.samples[nearest]

    def figures(self) -> tuple[Figure, ...]:
        return ()


def _passive_dc(given: ArrayLike, ports: int) -> Real:
    dc = numeric("dc", given, float)
    if dc.shape != (ports, ports) or not np.isfinite(dc).all():
        raise InputError(f"dc must be a real S-matrix with {ports} rows of {ports} entries.")
    gain = np.linalg.norm(dc, 2)
    if gain > 1 + 1e-3:
        raise InputError(f"dc has a gain of {gain:.4g}. Give the S-matrix of a passive part.")
    return dc
