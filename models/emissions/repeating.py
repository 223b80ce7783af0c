"""Whether a period explains a whole record, in every channel, and which periods to repeat."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.emissions.ends import new_at_ends, start_up
from modalspice.models.emissions.spectrogram import ALIKE, HOPS, Spectrogram, noise_of, pooled

LEAST_CYCLES = 4
"""Cycles of the lowest frequency, in a record that does not repeat."""

_MOST_NOISE = 0.01  # of a probe's strongest channel: more than that may be another signal
_JOINS = 0.3  # radians: a phase error that costs 0.1 dB within the overlap
_IN_PHASE = 0.03  # of that, where the lag needs no refining
_FEWEST_BINS = 64  # in which a few tones do not pass for a floor of noise
_CREST = 10.0  # the largest gap that noise makes, over its lower quartile
_OVERLAP = 1 / 4  # of what is repeated, so that a slow ringing joins smoothly
_USUAL_LINES = 200_000


@dataclass(frozen=True)
class Repetition:
    """`count` periods, and the `overlap` before them, after a `start_up`. All are in samples."""

    period: float
    count: int
    overlap: float
    start_up: int = 0

    @classmethod
    def of(cls, period: float, span: float, most: float = math.inf) -> "Repetition":
        """Return the periods that fit in `span` samples with their overlap, but about `most`."""
        count = max(math.floor((1 - _OVERLAP) * min(span, most) / period), 1)
        return cls(period, count, max(min(span - count * period, count * period, most), 0))


def is_brief(view: Spectrogram) -> bool:
    """Tell whether a record is too short to be read in any way but by its periods."""
    return view.samples.duration * view.low < LEAST_CYCLES


def _most_noise(levels: Real) -> Real:
    return _MOST_NOISE * levels.max(axis=-1, keepdims=True)


@dataclass(frozen=True, eq=False)
class _Join:
    """Phasors (probes, frames, bins) of a record's end and of its past, and one sample later."""

    view: Spectrogram
    now: Complex
    then: Complex
    later: Complex
    most_noise: Real

    @property
    def radians(self) -> Real:
        """Each bin's, in one sample."""
        return 2 * np.pi * np.r_[self.view.bins] / self.view.width

    @cached_property
    def levels(self) -> Real:
        return np.abs(self.now).max(axis=1)

    def _turned(self, delay: float) -> tuple[Complex, Real, Real]:
        """Return the past that many samples earlier, its gaps to the end, and their noise."""
        between = (1 + delay) * self.then - delay * self.later * np.exp(-1j * self.radians)
        then = between * np.exp(-1j * self.radians * delay)
        gaps = np.abs(self.now - then)
        noise = _CREST * np.quantile(gaps, 0.25, axis=(1, 2))[:, None]
        return then, gaps, np.minimum(noise, self.most_noise)

    def moments(self, delay: float) -> Real:
        """Return the two sums whose ratio is the further delay that best explains the phases.

        All lines that stand clear of the noise count alike, so the highest decide.
        """
        then, _, noise = self._turned(delay)
        turns = (self.now.conj() * then).mean(axis=1)
        floor = noise + 10 * self.view.negligible(pooled(self.levels)).max(axis=1, keepdims=True)
        weights = np.abs(turns) ** 2 / (np.abs(turns) ** 2 + floor**4) * self.radians
        return np.array([(weights * np.angle(turns)).sum(), (weights * self.radians).sum()])

    def excess(self, delay: float) -> float:
        _, gaps, noise = self._turned(delay)
        levels = pooled(self.levels)
        allowed = _JOINS * (levels + self.view.negligible(levels) / ALIKE)
        return float((pooled(gaps.max(axis=1) - noise) / allowed).max())


def _joined(views: list[Spectrogram], count: int, period: float, overlap: float) -> float | None:
    """Return the lag near `count` periods at which the last `overlap` is in phase, if any."""
    joins, whole = [], math.ceil(count * period)
    for view in (view.with_width(min(view.width, overlap)) for view in views):
        first = max(len(view.samples) - math.floor(overlap), whole)
        if whole <= view.last:
            starts = np.arange(view.last, min(first, view.last) - 1, -view.width // 3)
            now, then, later = (view.phasors(starts - lag) for lag in (0, whole, whole - 1))
            cycle = np.linspace(max(view.last - period, 0), view.last, 2 * HOPS).astype(np.intp)
            most = _most_noise(view.levels(cycle if period > overlap else starts).max(axis=0))
            if now.shape[-1] < _FEWEST_BINS and not is_brief(view):
                most = 0 * most
            joins.append(_Join(view, now, then, later, most))
    if not joins:
        return count * period
    delay = finer = count * period - whole
    excess = max(join.excess(delay) for join in joins)
    if count > 1 and excess > _IN_PHASE:  # the error of a period grows with their count
        for _ in range(2):
            torque, inertia = np.sum([join.moments(finer) for join in joins], axis=0)
            finer += float(torque / (inertia + 1e-30))
        excess, delay = min((excess, delay), (max(join.excess(finer) for join in joins), finer))
    return whole + delay if excess <= 1 else None


def _is_seen_twice(twins: Real, compared: int, slack: Real, is_whole: bool) -> bool:
    """Tell whether what is in a period's frames `twins` is also in the first `compared` of them.

    A lone burst in the middle of a record is in no other frame. If the record has two whole
    periods, it is enough that the compared frames hold some event that marks the period.
    """
    seen = twins[:compared]
    is_marked = is_whole and np.any(np.ptp(seen, axis=0) > slack)
    return bool(is_marked or np.all(twins.max(axis=0) <= seen.max(axis=0) + slack))


def _start_up(view: Spectrogram, period: float, is_given: bool) -> tuple[int | None, bool]:
    """Compare each frame with its twin in the last period.

    Returns the start-up as `start_up` does, and whether the rest matches only but for noise.
    """
    hop = 2 * view.width / HOPS
    phases = math.ceil(period / hop)
    hop = period / phases if phases > 1 else period * math.floor(hop / period)
    places = view.last - hop * np.arange(math.floor(view.last / hop) + 1)
    if len(places) <= phases:
        return 0 if is_given else None, False
    starts = np.rint(places).astype(np.intp)
    levels = view.levels(starts)
    twins = levels[:phases]
    rounding = np.abs(view.levels((starts[:phases] - 1).clip(0)) - twins)  # of the starts
    twin = np.arange(len(starts)) % phases
    changes = levels - twins[twin]
    high = twins.max(axis=0)
    apart = round(view.width / 2 / hop) or 1
    noise = np.minimum(noise_of(levels, changes, apart), _most_noise(high))
    slack = view.tolerance(high) + noise + rounding.max(axis=0)
    is_whole = len(view.samples) >= 1.99 * period
    is_trusted = is_given or (is_whole and is_brief(view))
    if not (is_trusted or _is_seen_twice(twins, len(starts) - phases, slack, is_whole)):
        return None, False
    gaps = np.abs(changes) - rounding[twin]
    deviations = ((gaps - noise) / view.tolerance(high)).max(axis=(1, 2))
    for first in range(phases, len(starts) - phases + 1, phases) if phases > 1 else ():
        mean = changes[first : first + phases].mean(axis=0)  # for the average detector
        excess = (np.abs(mean) - noise - rounding.mean(axis=0)) / view.tolerance(twins.mean(axis=0))
        if deviations[first : first + phases].max() < excess.max():
            deviations[first + phases - 1] = excess.max()
    found = start_up(view, starts[::-1], deviations[::-1])
    return found, bool(np.any(gaps[starts >= (found or 0)] > view.tolerance(high)))


def _start_up_at_ends(view: Spectrogram, start: int) -> int | None:
    """Look where the frames fade. Only a simulator's start may differ there, and is left out."""
    zone = view.width
    for _, (first, last) in new_at_ends(view, zone):
        if last.any() or (first.any() and not start and not view.samples.smoothed):
            return None
        start = start or zone * bool(first.any())
    return start


def repetition(
    views: list[Spectrogram], period: float, top: float, is_given: bool
) -> Repetition | None:
    """Return the periods to repeat, if `period` samples explain all that follows a start-up.

    All whole periods are repeated, unless they are very many and quite alike.
    """
    samples = views[0].samples
    total, usual = len(samples) - 1, _USUAL_LINES / top / samples.step
    if views[0].is_selective and total - period < views[0].width:
        return None  # nothing shows how the repeats would join, and reading it whole does as well
    trial = min(total, usual) / 8  # a quick look, which most wrong periods fail
    if _joined(views, math.ceil(trial / period), period, trial) is None:
        return None
    start, is_noisy = 0, False
    for view in views:
        found, noisy = _start_up(view, period, is_given)
        if found is not None and total >= 2 * period:
            found = _start_up_at_ends(view, found)
        if found is None:
            return None
        start, is_noisy = max(start, found), is_noisy or noisy
    span = total - start
    if (start and span < 1.5 * period) or (is_noisy and span > max(usual, 3 * period)):
        return None
    plan = Repetition.of(period, span, usual)
    if (lag := _joined(views, plan.count, period, plan.overlap)) is None:
        return None
    return Repetition(lag / plan.count, plan.count, max(min(plan.overlap, span - lag), 0), start)
