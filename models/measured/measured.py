"""A part that is known only by samples of its S-parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from modalspice.models.arrays import Complex, Real, numeric
from modalspice.models.errors import InputError, require_range
from modalspice.models.fitting.gain import gains
from modalspice.models.measured.crosstalk import Terms, beside_the_wires, coupled_pairs, small_terms
from modalspice.models.measured.dc import UNKNOWN, DcValue, dc_text, inferred_dc, stated_dc
from modalspice.models.measured.impulse import group_delays
from modalspice.models.measured.lumped import LEAST_SAMPLES, LumpedPart, Wires
from modalspice.models.measured.paths import mixed_modes, pair_ends, through_criterion, wire_paths
from modalspice.models.measured.rail import Rail
from modalspice.models.measured.strays import Stray, strays_text, without_strays
from modalspice.models.measured.views import at_level
from modalspice.models.model import Criterion, Model, complex_frequencies
from modalspice.models.words import counted, engineering, in_hertz

if TYPE_CHECKING:
    import skrf

USUAL_TOLERANCE = 0.02  # a stated one above this widens the other limits in proportion

_SAME = 1e-9  # of a frequency
_UNREAL = 1e-3  # of S: a gain, or an imaginary part at DC, that is worth a word
_LARGEST_BLOCK = 1e-4  # farads: no larger capacitor blocks DC in a signal's path
_BLOCKED = 0.1  # of a wave, and of the first frequency
_REGULATES = 100.0  # hertz, up to which any regulator holds its rail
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
    that the samples already include at each port, beyond those of their source. `left_out` are the
    source's lone bad samples, and `port_names` its names for the ports, if it has any.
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
    left_out: tuple[Stray, ...] = ()
    port_names: tuple[str, ...] = ()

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
            dc = _checked_dc(self.dc, samples.shape[1], self.active)
            hertz, samples = np.r_[0, hertz[hertz > 0]], np.r_[dc[None], samples[hertz > 0]]
        if hertz[-1] == 0:
            raise InputError("The only sample is at DC. Measure over a band.")
        hertz.flags.writeable = samples.flags.writeable = False
        for key, value in (("hertz", hertz), ("samples", samples), ("fmax", hertz[-1])):
            object.__setattr__(self, key, value)
        self._keep_number("fmax", 1e-3, 1e13, "Hz")
        if self.dc_ohms is not None:
            require_range("dc", self.dc_ohms, 0, 1e15, "ohm")
        if self.dc_ohms is not None and not (self.as_one_part or self._paths):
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
        return group_delays(self.hertz, self.samples)

    @property
    def summary(self) -> str:
        ports = f"{counted(len(self.ports), 'port')} at {self.z0:g} ohm"
        what = "A two-pin part" if self.fixture else ports
        first = in_hertz(self.hertz[0])
        return (
            f"{what}, {len(self.hertz):,} samples from {first} to {engineering(self.band, 'Hz')}"
            + ", with the phase inferred from the magnitude" * self.magnitude_only
        )

    @property
    def sample_frequencies(self) -> Real:
        return self.hertz

    @property
    def basis_of_proof(self) -> str:
        return f"the {len(self.hertz):,} samples"

    @property
    def named_pins(self) -> dict[str, str]:
        """The source's name for each pin that has one."""
        return {pin: name for pin, name in zip(self.pins, self.port_names, strict=False) if name}

    @property
    def pin_roles(self) -> dict[str, str]:
        roles = super().pin_roles
        named = self.named_pins.items()
        return roles | {pin: f"{name}: {roles[pin].lower()}" for pin, name in named}

    @cached_property
    def caveats(self) -> tuple[str, ...]:
        found = [strays_text(self.left_out), self.dc_caveat, self._gain_caveat]
        if self.forced:
            raised = f"The samples raise the tolerance above {Model.tolerance:g}"
            found.append(f"{raised}: they have {self.forced}.")
        if self.lumped:
            found += self.lumped.caveats(self.band)
        if self.rail:
            found += self.rail.caveats
        if self.crosstalk:
            found.append(self.crosstalk[0].caveat())
        return tuple(filter(None, found))

    @property
    def dc_caveat(self) -> str:
        """What is taken for granted at DC."""
        dc, advice = self.at_dc, "If DC matters, state it with the key dc"
        if dc.origin == "sampled" and np.abs(self.samples[0].imag).max() > _UNREAL:
            size = np.abs(self.samples[0].imag).max()
            return f"The sample at DC has an imaginary part of {size:.2g}, which is left out."
        if dc.origin in ("sampled", "stated"):
            return ""
        if dc.waves is None:
            return f"It has no sample at DC, and {dc.doubt}, so that is the fit's guess. {advice}."
        text = f"It has no sample at DC, so the lowest ones set it: {self.dc_text}."
        doubts = [dc.doubt] * bool(dc.doubt)
        if dc.hidden < _LARGEST_BLOCK:
            doubts.append(
                f"a capacitor of over {engineering(dc.hidden, 'F', 1)} in series would not show"
            )
        if self.rail and self.hertz[0] > _REGULATES and np.linalg.eigvalsh(dc.waves)[-1] > 1 - 1e-9:
            doubts.append("a regulator that acts only below the first sample would not show")
        example = ", as in --set dc=0.05ohm or --set dc=open" * bool(dc.ohms)
        return f"{text} But {', and '.join(doubts)}. {advice}{example}." if doubts else text

    @property
    def _gain_caveat(self) -> str:
        gain = gains(self.samples)
        if self.active or gain.max() < 1 + _UNREAL:
            return ""
        at = in_hertz(self.hertz[gain.argmax()])
        return f"The samples' gain, of up to {gain.max():.4g} at {at}, is taken out."

    @property
    def has_dc(self) -> bool:
        return bool(self.hertz[0] == 0)

    @cached_property
    def rail(self) -> Rail | None:
        """The impedances of a multiport that has a low one, such as a power rail.

        One part in a fixture is such a two-port too, but its samples hardly show the fixture.
        """
        if self.active or self.one_path:
            return None
        rail = Rail.of(self.hertz, self.samples, self.z0)
        if rail and len(rail.low) == 2 and not rail.resolved:
            usual = at_level(self.samples, self.z0, Model.z0)
            return None if LumpedPart.of(self.hertz, usual, Model.z0) else rail
        return rail

    @cached_property
    def as_one_part(self) -> LumpedPart | None:
        """The part's impedances, if it could be a capacitor, an inductor, a bead or a choke."""
        if self.active or self.one_path:
            return None
        part = LumpedPart.of(self.hertz, self.samples, self.z0, stated=bool(self.fixture))
        return part and replace(part, magnitude_only=self.magnitude_only)

    @property
    def lumped(self) -> LumpedPart | None:
        """That part, unless the samples show enough to be held as a rail."""
        return None if self.rail else self.as_one_part

    @cached_property
    def _paths(self) -> Wires:
        if self.active or self.as_one_part:
            return ()
        start = int(self.has_dc)  # a capacitor may block the wires at DC alone
        return wire_paths(self.hertz, self.samples) or wire_paths(
            self.hertz[start:], self.samples[start:]
        )

    @property
    def wires(self) -> Wires:
        """The ports at the ends of each wire, if the part is a cable or a channel."""
        return () if self.rail else self._paths

    @cached_property
    def wire_delay(self) -> float:
        """The seconds through the shortest wire, averaged over the band by its power."""
        if not self.wires:
            return 0.0
        near, far = np.transpose(self.wires)
        # A coarse grid can turn the phase by more than half a turn from sample to sample.
        return group_delays(self.hertz, self.samples[:, far, near], lead=1.0)[0]

    @cached_property
    def channel(self) -> tuple[Real, tuple[str, ...]] | None:
        """The mixed modes and their names, if the wires are many wavelengths long."""
        return mixed_modes(self.wires, self.pairs) if self.wire_delay * self.band > _LONG else None

    @cached_property
    def port_pairs(self) -> Wires:
        """The two ports of each pair, at every end: those stated, or else those that show."""
        if not self.wires:
            return self.pairs or coupled_pairs(self.samples)
        return sum(pair_ends(self.wires, self.pairs), ())

    @cached_property
    def crosstalk(self) -> tuple[Terms, ...]:
        """The terms that are held against their own level. A stated `floor` takes their place."""
        if self.lumped or self.one_path or self.floor or len(self.hertz) < LEAST_SAMPLES:
            return ()
        held = ~np.eye(len(self.ports), dtype=bool)
        if self.channel:
            held = beside_the_wires(self.samples, self.wires, self.port_pairs)
        if self.rail:
            held &= ~self.rail.held
        long = max(self.wire_delay, self.delays[1]) * np.ptp(self.hertz) > _LONG
        pairs = () if self.rail else self.port_pairs
        found = small_terms(self.hertz, self.samples, held, self.wires, pairs, bool(long))
        finest = (terms.limits(self.slack).min() for terms in found)
        return found if min(finest, default=1) < self.tolerance else ()

    @cached_property
    def emphasised(self) -> Complex:
        """All terms (F, M), each scaled up as far as it is held more finely than S."""
        found = [self.samples]
        for terms in self.crosstalk:
            limits = terms.limits(self.slack).max(axis=0)
            found.append(terms.values * (self.tolerance / limits) * (limits < self.tolerance))
        stacked = np.hstack([each.reshape(len(self.hertz), -1) for each in found])
        return stacked[:, stacked.any(axis=0) | (np.arange(stacked.shape[1]) == 0)]

    @cached_property
    def turns(self) -> float:
        """The turns of phase over the band, in the slowest entry that matters."""
        slowest = max(self.delays[1], self.wire_delay)
        if self.crosstalk:
            slowest = max(slowest, group_delays(self.hertz, self.emphasised)[1])
        return slowest * float(np.ptp(self.hertz))

    @cached_property
    def at_dc(self) -> DcValue:
        if self.dc_ohms is not None:
            dc = stated_dc(self.dc_ohms, self.as_one_part, self._paths, self.z0)
            return replace(dc, ohms=()) if self.rail else dc
        if self.has_dc:
            return DcValue(self.samples[0].real, "sampled" if self.dc is None else "stated")
        if self.active or self.one_path or len(self.hertz) < LEAST_SAMPLES:
            return UNKNOWN
        held = self.rail or self.lumped or self.wires
        return inferred_dc(self.hertz, self.samples, held, self.z0)

    @cached_property
    def corner(self) -> float:
        """The hertz below which a capacitor blocks the wires, if that is far below the samples.

        Where only the value at DC shows one, it is as large as it must be to stay out of sight.
        """
        dc, first = self.at_dc, float(self.hertz[int(self.has_dc)])
        if dc.waves is None or all(abs(dc.waves[ends]) > _BLOCKED for ends in self.wires):
            return 0.0
        corner = dc.corner or first * min(self.tolerance, Model.tolerance) / 10
        return corner if corner < _BLOCKED * first else 0.0

    @property
    def dc_text(self) -> str:
        return dc_text(self.at_dc, self.rail or self.lumped or self.wires, self.z0)

    def without_strays(self) -> Self:
        """Return the part without its lone bad samples."""
        hertz, samples, strays = without_strays(self.hertz, self.samples)
        if not strays:
            return self
        return replace(self, hertz=hertz, samples=samples, left_out=strays, fmax=None)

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

    def network(self, frequency: ArrayLike | skrf.Frequency) -> skrf.Network:
        network = super().network(frequency)
        if self.port_names:
            network.port_names = [*self.port_names]
        return network

    def criteria(self) -> tuple[Criterion, ...]:
        return self._criteria

    @cached_property
    def _criteria(self) -> tuple[Criterion, ...]:
        """The criteria, each of which is judged on all the samples at once."""
        found = tuple(terms.criterion(self.hertz, self.slack) for terms in self.crosstalk)
        if held := self.rail or self.lumped:
            return *held.criteria(self.slack), *found
        if self.channel:
            return through_criterion(self.hertz, self.samples, *self.channel, self.slack), *found
        return found


def with_lines(hertz: Real, waves: Complex, seconds: ArrayLike) -> Complex:
    """Return S behind a matched line at each port, or the same one at all."""
    turns = np.exp(-2j * np.pi * np.outer(hertz, np.asarray(seconds)))
    return turns[:, :, None] * waves * turns[:, None]


def _checked_dc(given: ArrayLike, ports: int, active: bool) -> Real:
    dc = numeric("dc", given, float)
    if dc.shape != (ports, ports) or not np.isfinite(dc).all():
        raise InputError(f"dc must be a real S-matrix with {ports} rows of {ports} entries.")
    gain = np.linalg.norm(dc, 2)
    if gain > 1 + 1e-3 and not active:
        raise InputError(f"dc has a gain of {gain:.4g}. Give the S-matrix of a passive part.")
    return dc
