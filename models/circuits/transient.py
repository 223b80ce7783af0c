"""Transients of a linear circuit, by inverting its Laplace transform octave by octave.

There is no time step, so nothing accumulates over many reflections. High octaves usually die out
soon after each corner of a source. They are then solved once, over a short span, and copied to
every corner, which makes nanosecond edges in a run of milliseconds cheap.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.circuits.bands import CYCLES, LEAD, PERIOD, Band, BandWaveform, Copies
from modalspice.models.circuits.signals import Signal
from modalspice.models.errors import InputError

ACCURACY = 1e-3
MAX_SOLVES = 300_000_000  # frequencies × (unknowns + _OVERHEAD)
MAX_SAMPLES = 30_000_000  # frequencies × probes
MAX_POINTS = 2_000_000

_SAFE, _GOAL = ACCURACY / 3, 3e-6  # the error that is required, and that is sought if cheap
_CHEAP = 3_000_000  # solves that may go into reaching _GOAL
_OVERHEAD = 10  # the fixed cost of a solve, in unknowns
_CORNER = 0.075  # cutting a spectrum at F rounds a corner by this times its change of slope over F
_SHRINK = 4  # from one band's span to the next
_JUMP = 0.8  # a corner's octaves halve, so one that keeps this share of the last marks a jump
_OVERLAP = 64  # corners in a short span
_ONCE: Copies = (np.zeros(1), np.ones(1))

Respond = Callable[[Complex, Complex | None], Complex]
"""From s to the probes' responses: (F, P, sources), or (F, P, 1) with levels (F, sources)."""


@dataclass(frozen=True, eq=False)
class Excursion:
    """The probes' change from their start, as a function of time.

    `scale` is each probe's amplitude: the largest swing among the probes and sources of its unit.
    If the response opens with a `ramp`, time counts from the middle of that, and starts after it.
    """

    pieces: Sequence[BandWaveform]
    corners: Real
    finest: float
    scale: Real
    ramp: float = 0.0

    def at(self, times: Real) -> Real:
        """The values (T, P) at rising times."""
        if self.ramp:
            times = np.maximum(times + self.ramp / 2, 1.5 * self.ramp)
        values = np.zeros((len(times), len(self.scale)))
        for piece in self.pieces:
            values += piece.at(times)
        values[times == 0] = 0  # and not halfway up a jump
        return values

    def sampled(self, start: float, stop: float, step: float) -> tuple[Real, Real]:
        """Return times and values at each step and source corner, and where a probe bends."""
        grid = np.r_[start + step * np.arange(math.ceil((stop - start) / step - 1e-6)), stop]
        corners = self.corners[(self.corners > start) & (self.corners < stop)]
        offsets = np.abs((corners - start + step / 2) % step - step / 2)
        times = np.union1d(grid, corners[offsets > 1e-3 * self.finest])
        values = self.at(times)
        rough = np.ones(len(times) - 1, bool)
        while True:
            at = np.flatnonzero(rough & (np.diff(times) > self.finest))
            if not len(at) or len(times) + len(at) > MAX_POINTS:
                return times, values
            # Off centre, since a step that is halfway at the middle looks like a straight line.
            share = (math.sqrt(5) - 1) / 2 if len(times) % 2 else 0.4
            inner = times[at] + share * (times[at + 1] - times[at])
            found = self.at(inner)
            straight = values[at] + share * (values[at + 1] - values[at])
            bent = (np.abs(found - straight) > 0.2 * ACCURACY * self.scale).any(axis=1)
            at = at[bent] + 1
            rough = np.zeros(len(times) - 1, bool)
            rough[at - 1] = True
            rough = np.insert(rough, at, True)
            times, values = np.insert(times, at, inner[bent]), np.insert(values, at, found[bent], 0)


class _Inversion:
    def __init__(
        self, respond: Respond, signals: Sequence[Signal], stop: float, unknowns: int
    ) -> None:
        self._respond, self._signals, self._stop = respond, signals, stop
        self._trains = [(k, train) for k, signal in enumerate(signals) for train in signal.trains]
        self.corners = np.unique(np.concatenate([train.times for _, train in self._trains]))
        self._cost, self.solves = unknowns + _OVERHEAD, 0
        self.bands = [Band(self._whole, stop, 0.0)]

    def _grid(self, first: complex, spacing: float, count: int) -> Complex:
        self.solves += count * self._cost
        return first + 1j * spacing * np.arange(count)

    def _whole(self, first: complex, spacing: float, count: int) -> Complex:
        """Return one column: the response to all sources over the whole run."""
        s = self._grid(first, spacing, count)
        levels = np.zeros((count, len(self._signals)), complex)
        for k, train in self._trains:
            levels[:, k] += train.transform(s) * train.phases(first, spacing, count)
        return self._respond(s, levels)

    def _shapes(self, first: complex, spacing: float, count: int) -> Complex:
        """Return a column for each train: the response to one of its shapes."""
        s = self._grid(first, spacing, count)
        shapes = np.stack([train.transform(s) for _, train in self._trains], axis=-1)
        return self._respond(s, None)[:, :, [k for k, _ in self._trains]] * shapes[:, None]

    def _spans(self, top: float) -> Iterator[float]:
        """The spans to try for an octave, the cheapest first.

        A short span is copied for each corner, so one that covers many comes after the whole run.
        """
        last, stop = self.bands[-1], self._stop
        crowded = stop * _OVERLAP / len(self.corners)
        span = last.span / _SHRINK
        while span > crowded:
            span /= _SHRINK
        if not last.top or span * top < CYCLES:
            span = last.span
        spans = [span * _SHRINK**k for k in range(round(math.log(stop / span, _SHRINK)))]
        yield from (span for span in spans if span <= crowded)
        yield stop
        yield from (span for span in spans if span > crowded)

    def add_octave(self, top: float, scale: Real, budget: float) -> Real | None:
        """Raise the spectrum to `top`, in a span that holds the response.

        Returns the peak that this added to each probe, or None if it would exceed the budget.
        """
        last, trains = self.bands[-1], [train for _, train in self._trains]
        for span in self._spans(top):
            whole = span == self._stop
            spectrum = self._whole if whole else self._shapes
            band = last if span == last.span else Band(spectrum, span, last.top)
            strengths = np.array([1.0] if whole else [train.strength(top) for train in trains])
            too_large = PERIOD * span * top * len(scale) * len(strengths) > MAX_SAMPLES
            if too_large or self.solves + band.missing(top) * self._cost > budget:
                continue
            size, lost = band.try_up_to(top, with_loss=not whole)
            repeats = 1 if whole else np.sqrt([len(train.times) for train in trains])
            if np.all(lost @ (strengths * repeats) <= 0.1 * _SAFE * scale):
                band.top = top
                self.bands += [] if band is last else [band]
                return size @ strengths
        return None

    def pieces(self, jumping: Real) -> list[BandWaveform]:
        """Return the bands in time. A probe that jumps gets a Gaussian, which does not ring."""
        width = 0.8 / self.bands[-1].top
        copies = [(train.times, train.weights) for _, train in self._trains]

        def shaping(s: Complex) -> Complex:
            return np.where(jumping, np.exp((s * width) ** 2 / 2)[:, None], 1)

        return [
            band.piece([_ONCE] if band.span >= self._stop else copies, shaping)
            for band in self.bands
        ]


def invert(
    respond: Respond,
    signals: Sequence[Signal],
    stop: float,
    amplitudes: Callable[[Real], Real],
    probes: int,
    unknowns: int,
) -> Excursion:
    """Return the response from rest. `amplitudes` turns the probes' swings into their scales."""
    signals = [
        replace(signal, trains=tuple(t for t in signal.trains if t.times[0] < stop))
        for signal in signals
    ]
    swings = np.zeros(probes)
    if not any(signal.trains for signal in signals):
        return Excursion([], np.zeros(0), stop, amplitudes(swings))
    inversion = _Inversion(respond, signals, stop, unknowns)
    edge = min(signal.edge for signal in signals if signal.trains)
    top, added, jumping = 2 * CYCLES / stop, np.full(probes, math.inf), np.zeros(probes, bool)
    while True:
        # What an octave adds to a corner is also what all later ones will.
        error = np.where(jumping, 0, added / amplitudes(swings)).max() / 2
        rounding = _CORNER / (edge * top / 2)
        if (rounding <= _SAFE and error <= _GOAL) or (rounding <= _GOAL / 10 and error <= _SAFE):
            break
        budget = _CHEAP if max(rounding, error) <= _SAFE else MAX_SOLVES
        found = inversion.add_octave(top, amplitudes(swings), budget)
        if found is None:
            if max(rounding, error) <= ACCURACY:
                break
            raise InputError(
                f"the run is {stop / edge:.3g} times as long as its fastest edge, and the circuit "
                "rings for too much of it for the native solver's limits. Stop sooner, slow the "
                "edges or ask for fewer probes."
            )
        swings = np.maximum(swings, found)
        jumping = (rounding < 0.02) & (found > _JUMP * added) & (found > _SAFE * amplitudes(swings))
        top, added = 2 * top, found
    finest = 2 / top
    result = Excursion(inversion.pieces(jumping), inversion.corners, finest, amplitudes(swings))
    # A response that grows comes out before its cause: close by if it is fast, and anywhere,
    # as the image of a later period, if it is slow.
    early = np.geomspace(0.9 * LEAD * stop, 30 * finest, 300)
    allowed = np.where(early > 0.7 * LEAD * stop, 0.007, 1)[:, None] * ACCURACY * result.scale
    if np.any(np.abs(result.at(inversion.corners[0] - early)) > allowed):
        raise InputError("the circuit is unstable, and the native solver takes only stable ones.")
    return result
