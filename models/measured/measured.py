"""A part that is known only by samples of its S-parameters."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from modalspice.models.arrays import Complex, Real, numeric
from modalspice.models.errors import InputError, require_range
from modalspice.models.measured.criteria import impedance_criteria, through_criterion
from modalspice.models.measured.dc import (
    UNKNOWN,
    DcValue,
    lumped_at,
    lumped_dc,
    ohms_text,
    port_resistances,
    settled_dc,
    wired,
    wires_dc,
)
from modalspice.models.measured.lumped import LumpedPart, Wires
from modalspice.models.measured.paths import mixed_modes, wire_paths
from modalspice.models.model import Criterion, Model, complex_frequencies
from modalspice.models.words import engineering

LEAST_SAMPLES = 8  # for a fit
USUAL_TOLERANCE = 0.02  # a stated one above this widens the other limits in proportion

_SAME = 1e-9  # of a frequency
_LONG = 10.0  # turns of a wire's phase over the band, from which it is a channel


@dataclass(frozen=True, kw_only=True, eq=False)
class Measured(Model):
    """Single-ended `samples` (F, N, N) at z0, on the rising grid `hertz`. Pins: p1…pN, ref.

    Samples above fmax are dropped. `dc` is the real S at DC, where the user states it; it becomes
    the sample at 0 Hz. `pairs` are zero-based (plus, minus) ports, where the source names them.
    `dc_ohms` states the resistance of the part, or of each wire, in place of `dc`.

    With a `fixture`, the samples are the reflection of a two-terminal part, and the pins are p1
    and p2. An `active` part may have gain. `one_path` samples lack S12 and S22. `forced` says
    what in the samples raised the tolerance, where the user gave none. `delay` is the matched line
    that the samples already include at each port, beyond those of their source.
    """

    kind = "measured"

    hertz: Real = field(repr=False)
    samples: Complex = field(repr=False)
    dc: Real | None = field(default=None, repr=False)
    pairs: Wires = ()
    dc_ohms: float | None = None
    fixture: str | None = None
    active: bool = False
    one_path: bool = False
    magnitude_only: bool = False
    forced: str = ""
    delay: tuple[float, ...] = (0.0,)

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
            dc = _stated_dc(self.dc, samples.shape[1], self.active)
            hertz, samples = np.r_[0, hertz[hertz > 0]], np.r_[dc[None], samples[hertz > 0]]
        if hertz[-1] == 0:
            raise InputError("The only sample is at DC. Measure over a band.")
        hertz.flags.writeable = samples.flags.writeable = False
        for key, value in (("hertz", hertz), ("samples", samples), ("fmax", hertz[-1])):
            object.__setattr__(self, key, value)
        self._keep_number("fmax", 1e-3, 1e13, "Hz")
        if self.dc_ohms is not None:
            require_range("dc", self.dc_ohms, 0, 1e15, "ohm")
        if self.dc_ohms is not None and not (self.lumped or self.wires):
            raise InputError(
                "dc: these samples show no one part or wire that could have this resistance. "
                'Name the ports that are joined, as in "1-3, 2-4", or give an S-matrix.'
            )

    @property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        if self.fixture:
            return (("p1", "p2"),)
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
        what = "A two-pin part" if self.fixture else f"{len(self.ports)} ports at {self.z0:g} ohm"
        return (
            f"{what}, {len(self.hertz):,} samples from {self.hertz[0]:g} to {self.band:g} Hz."
            + " The phase is inferred from the magnitude." * self.magnitude_only
        )

    @property
    def sample_frequencies(self) -> Real:
        return self.hertz

    @property
    def basis_of_proof(self) -> str:
        return f"the {len(self.hertz):,} samples"

    @property
    def caveats(self) -> tuple[str, ...]:
        found, part = [], self.lumped
        if self.forced:
            found.append(
                f"The tolerance is above {Model.tolerance:g} because they have {self.forced}."
            )
        if part and part.hertz[-1] < self.band:
            found.append(f"It is a lumped part up to {engineering(part.hertz[-1], 'Hz')}.")
        if part and part.forced.any():
            at = part.hertz[part.forced.max(axis=1) > 0.9 * part.forced.max()][-1]
            found.append(
                f"|Z| may err by up to {100 * part.forced.max():.2g} % more, most of all up to "
                f"{engineering(at, 'Hz')}, because the samples are not causal: their phase is "
                f"{part.acausality.max():.2g} rad from what their magnitude implies."
            )
        return tuple(found)

    @property
    def has_dc(self) -> bool:
        return bool(self.hertz[0] == 0)

    @cached_property
    def lumped(self) -> LumpedPart | None:
        """The part's impedances, if it is a capacitor, an inductor, a bead or a choke."""
        if self.active or self.one_path:
            return None
        return LumpedPart.of(self.hertz, self.samples, self.z0, stated=bool(self.fixture))

    @cached_property
    def wires(self) -> Wires:
        """The ports at the ends of each wire, if the part is a cable or a channel."""
        return () if self.active or self.lumped else wire_paths(self.hertz, self.samples)

    @cached_property
    def wire_delay(self) -> float:
        """The seconds through the shortest wire, averaged over the band by its power."""
        if not self.wires:
            return 0.0
        near, far = np.transpose(self.wires)
        through = self.samples[:, far, near]
        steps = through[1:] * through[:-1].conj()
        spans = np.abs(steps) * np.diff(self.hertz)[:, None]
        # A coarse grid can turn the phase by more than half a turn from sample to sample.
        turned = np.abs(steps) * (np.mod(1 - np.angle(steps), 2 * math.pi) - 1)
        return max(float((turned.sum(axis=0) / spans.sum(axis=0)).min() / (2 * math.pi)), 0.0)

    @cached_property
    def channel(self) -> tuple[Real, tuple[str, ...]] | None:
        """The mixed modes and their names, if the wires are many wavelengths long."""
        return mixed_modes(self.wires, self.pairs) if self.wire_delay * self.band > _LONG else None

    @cached_property
    def at_dc(self) -> DcValue:
        part, wires, ohms = self.lumped, self.wires, self.dc_ohms
        if ohms is not None:
            each = (ohms,) * max(len(part.wires if part else wires), 1)
            waves = lumped_at(part, ohms) if part else wired(wires, each, self.z0)
            return DcValue(waves, "stated", each)
        if self.has_dc:
            return DcValue(self.samples[0].real, "sampled" if self.dc is None else "stated")
        if self.active or self.one_path or len(self.hertz) < LEAST_SAMPLES:
            return UNKNOWN
        if part:
            return lumped_dc(part, self.magnitude_only)
        through = wires_dc(self.hertz, self.samples, self.z0, wires) if wires else None
        return through or settled_dc(self.hertz, self.samples)

    @property
    def dc_text(self) -> str:
        """The value at DC, in ohms. Empty where it is left to the fit."""
        dc, part = self.at_dc, self.lumped
        if not dc.ohms:
            return "" if dc.waves is None else port_resistances(dc.waves, self.z0)
        sizes = [ohms_text(ohms) for ohms in dc.ohms]
        if part and (part.fixture != "series" or math.isinf(dc.ohms[0])):
            return sizes[0]
        wires = part.wires if part else self.wires
        each = (
            f"{size} from p{a + 1} to p{b + 1}" for size, (a, b) in zip(sizes, wires, strict=True)
        )
        return f"{', '.join(each)}, and no leak"

    def extended(self, seconds: Real) -> Self:
        """Return the part with this much more matched line at each port."""
        samples = with_lines(self.hertz, self.samples, seconds)
        return replace(self, samples=samples, delay=tuple((seconds + self.delay).tolist()))

    @property
    def slack(self) -> float:
        """The factor by which a loose tolerance widens the limits on impedance and on loss."""
        return 1.0 if self.forced else max(1.0, self.tolerance / USUAL_TOLERANCE)

    def error_scale(self, native: Complex) -> Real | float:
        """Return what errors are divided by: an amplifier's entries above 1 count relatively."""
        return np.abs(native).clip(1) if self.active else 1.0

    def allowed_error(self, native: Complex) -> Real:
        return np.minimum(self.tolerance * self.error_scale(native), self.small_term_limit(native))

    def wave_matrix(self, s: ArrayLike) -> Complex:
        wanted = complex_frequencies(s) / (2j * math.pi)
        nearest = np.searchsorted((self.hertz[1:] + self.hertz[:-1]) / 2, wanted.real)
        if np.any(np.abs(wanted - self.hertz[nearest]) > _SAME * self.hertz[nearest]):
            raise InputError(
                f"{self.name} is measured, so it is known only at its own {len(self.hertz):,} "
                "frequencies. Use those, or build its subcircuit and run that in ngspice."
            )
        return self.samples[nearest]

    def criteria(self) -> tuple[Criterion, ...]:
        return self._criteria

    @cached_property
    def _criteria(self) -> tuple[Criterion, ...]:
        """The criteria, each of which is judged on all the samples at once."""
        if self.lumped:
            return impedance_criteria(self.lumped, self.slack, self.magnitude_only)
        if self.channel:
            return (through_criterion(self.hertz, self.samples, *self.channel, self.slack),)
        return ()


def with_lines(hertz: Real, waves: Complex, seconds: ArrayLike) -> Complex:
    """Return S behind a matched line at each port, or the same one at all."""
    turns = np.exp(-2j * np.pi * np.outer(hertz, np.asarray(seconds)))
    return turns[:, :, None] * waves * turns[:, None]


def _stated_dc(given: ArrayLike, ports: int, active: bool) -> Real:
    dc = numeric("dc", given, float)
    if dc.shape != (ports, ports) or not np.isfinite(dc).all():
        raise InputError(f"dc must be a real S-matrix with {ports} rows of {ports} entries.")
    gain = np.linalg.norm(dc, 2)
    if gain > 1 + 1e-3 and not active:
        raise InputError(f"dc has a gain of {gain:.4g}. Give the S-matrix of a passive part.")
    return dc
