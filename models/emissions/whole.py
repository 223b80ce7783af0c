"""A record that does not repeat is read whole. This judges whether it stands for all time."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from modalspice.models.arrays import Real
from modalspice.models.emissions.ends import allowed, new_at_ends, start_up
from modalspice.models.emissions.limits import Limit
from modalspice.models.emissions.lines import Gate
from modalspice.models.emissions.periods import dips_of, mismatches
from modalspice.models.emissions.receiver import dbuv
from modalspice.models.emissions.spectrogram import ALIKE, HOPS, Spectrogram, noise_of, spectrograms

_TAPER = 4.5  # in 1/bandwidth: a fade so slow that the IF filter follows it
_TAPER_SHARE = 1 / 4  # of the record, at most
_ABRUPT = 1 / 32  # of that taper, where a slow one would hide a part of what is to be read
_STRONG = 0.01  # of the strongest channel, for such a part to be worth the splatter
_LONGEST_CYCLE = 0.75  # of the record
_REPEATS = 0.05  # the largest mismatch of energy between two cycles of an envelope
_SHOWN = 0.25  # of an envelope's energy, which two cycles must have in common to show that
_PARTS = 4  # of the record, whose means must agree where no cycle is found
_MAIN = 0.1  # of the strongest channel: one that must settle, wherever its limit lies
_SKIRT, _SPLATTER = 0.1, 65  # of a varying channel's level, and within that many channels
_CARRIER = 2.0  # times the channels around it: a peak that is no splatter
_WANDER = 1.5  # bandwidths
_HEADROOM = 6.0  # decibels from any other's highest level up to its lowest limit
_BATCH = 2**20


@dataclass(frozen=True, eq=False)
class Unsettled:
    """Channels whose readings would change with the place where the record was cut.

    Each is `width` hertz wide about its `hertz`, and reaches `volts` (probes, channels), which
    are 0 in the others. It is `marked` if it is among the record's strongest, or grows throughout.
    `skirts` hold only the splatter of far stronger bursts, which varies as their edges meet.
    """

    hertz: Real
    width: float
    volts: Real
    marked: NDArray[np.bool_]
    skirts: NDArray[np.bool_]

    def that_matter(self, limit: Limit | None) -> Real:
        """Return the `volts`, without those that would meet the limit even if they never paused."""
        if limit is None:
            return self.volts * ~self.skirts
        lowest = limit.lowest(self.hertz - self.width, self.hertz + self.width).min(axis=0)
        return self.volts * (self.marked | (dbuv(self.volts) > lowest - _HEADROOM))


def _start_up(view: Spectrogram) -> int:
    """Return the samples before the levels keep within the range of the record's second half."""
    levels = view.history
    low, high, slack = allowed(view, levels[len(levels) // 2 :])
    if np.all(high <= 10 * view.negligible(levels.max(axis=0))):  # silence is no steady state
        return 0
    early = levels[: len(levels) // 2]
    parts = (early[part] for part in view.batches(len(early)))
    gaps = (np.maximum(part - high, low - part) / slack for part in parts)
    deviations = np.concatenate([gap.max(axis=(1, 2)) for gap in gaps])
    if deviations[-HOPS // 2 :].max() > 1 / 2:  # it is only the end of the first half
        return 0
    return start_up(view, view.starts[: len(early)], deviations) or 0


def _cycles(levels: Real, given: float | None) -> Real:
    """Return the most frames (channels,) after which levels (frames, probes, channels) repeat.

    A cycle that is `given` need not show in the record, but must not be at odds with it.
    """
    count = len(levels)
    rows = np.moveaxis(levels - levels.mean(axis=0), 0, -1).astype(float)
    mismatch, both = mismatches(rows, count, count)
    lags, depths = dips_of(mismatch[:, : round(_LONGEST_CYCLE * count) + 2])
    good = (depths <= _REPEATS) & (both[:, 1 : depths.shape[1] + 1] >= _SHOWN * both[:, :1])
    longest = np.where(good, lags, 0).max(axis=1, initial=0)
    if given and given > count / 3:
        at = min(round(given), count - 1)
        longest[mismatch[:, at] * both[:, at] <= _REPEATS * _SHOWN * both[:, 0]] = given
    return np.where(longest > 0, longest, np.inf)


def _judged(levels: Real, noise: Real, slack: Real, given: float | None) -> tuple[Real, Real, Real]:
    """Return cycles in frames, and whether channels are unsettled and growing.

    The `levels` (frames, probes, channels) are of channels that vary. `slack` is the volts by
    which their highest levels may differ, and `noise` the part of that which averages out.
    Where there is a cycle, the first and the last must read alike, and elsewhere all quarters.
    """
    count, high, mean = len(levels), levels.max(axis=0), levels.mean(axis=0)
    cycles = _cycles(levels / high.max(axis=0), given)
    frames = np.arange(count)[:, None, None]
    ends = [frames < cycles, frames > count - 1 - cycles]
    quarters = np.array_split(levels, _PARTS)
    means = np.array([part.mean(axis=0) for part in quarters])
    # The mean of the whole lies between those of its quarters, so they may be twice as far apart.
    spread = np.ptp([levels.mean(axis=0, where=part) for part in ends], axis=0)
    spread = np.where(np.isfinite(cycles), spread, np.ptp(means, axis=0) / 2)
    peaks = np.min([levels.max(axis=0, where=part, initial=0) for part in ends], axis=0)
    peaks = np.where(np.isfinite(cycles), peaks, np.min([part.max(axis=0) for part in quarters], 0))
    swing = ALIKE * (high - mean)  # also what a pulse may lose between two frames
    margin = slack - swing - noise * (1 - min(math.sqrt(_PARTS * HOPS / count), 1))
    unsettled = (spread > margin) | (high - peaks > slack + swing)
    rises = np.diff(means, axis=0)
    growing = unsettled & (rises > 0).all(axis=0) & (rises[-2] > margin / _PARTS)
    return np.where(unsettled.any(axis=0), np.inf, cycles), unsettled, growing


def _in_middle(view: Spectrogram, period: float | None, strongest: float) -> tuple[Real, Unsettled]:
    """Return each channel's cycle in seconds, or inf; and those that are unsettled."""
    levels = view.history
    high, noise = levels.max(axis=0), noise_of(levels, levels, HOPS // 2)
    slack = view.tolerance(high) + noise
    varies = high - levels.min(axis=0) > slack
    (varying,) = np.nonzero(varies.any(axis=0))
    hop = view.last * view.samples.step / max(len(levels) - 1, 1)
    given, size = period and period / hop, max(_BATCH // levels[..., 0].size, 1)
    cycles = np.full(high.shape[1], np.inf)
    unsettled, growing = np.zeros((2, *high.shape), bool)
    for at in (varying[k : k + size] for k in range(0, len(varying), size)):
        found = _judged(levels[..., at], noise[:, at], slack[:, at], given)
        cycles[at], unsettled[:, at], growing[:, at] = found
    if unsettled.any():  # the flank of a steady line varies as its frequency wanders
        near = 2 * math.floor(_WANDER * view.bandwidth / view.channel_width) + 1
        lines = scipy.ndimage.maximum_filter1d(levels, near).min(axis=0)
        unsettled &= high > lines + slack
    marked = growing | (high > _MAIN * strongest)
    skirts = high < _SKIRT * scipy.ndimage.maximum_filter1d(high * varies, _SPLATTER)
    skirts &= high < _CARRIER * scipy.ndimage.median_filter(high, (1, _SPLATTER // 4))
    return cycles * hop, Unsettled(view.hertz, view.channel_width, high * unsettled, marked, skirts)


def _strongest(views: list[Spectrogram]) -> float:
    return max(float(view.history.max()) for view in views)


def _surveyed(views: list[Spectrogram], period: float | None) -> tuple[Gate, list[Unsettled]]:
    """Return the gate through which a record is read, and what is unsettled in it."""
    samples, strongest = views[0].samples, _strongest(views)
    taper = min(_TAPER / views[0].bandwidth, _TAPER_SHARE * samples.duration)
    zone, cycles, unsettled, hidden = round(taper / samples.step), [], [], 0.0
    for view in views:
        found, part = _in_middle(view, period, strongest)
        cycles.append(found)
        unsettled.append(part)
        near_ends = np.minimum(view.starts, view.last - view.starts) < zone - view.width / 4
        is_hidden = (view.history[near_ends].max(axis=0, initial=0) > part.volts / 2) & ~part.skirts
        hidden = max(hidden, (part.volts * is_hidden).max())
        for fine, new in new_at_ends(view, zone):
            hidden, volts = max(hidden, new.max()), new.max(axis=0)
            if not period or samples.duration >= 2 * period:
                marked, skirts = volts > _MAIN * strongest, np.zeros(volts.shape, bool)
                unsettled.append(Unsettled(fine.hertz, fine.channel_width, volts, marked, skirts))
    if hidden > _STRONG * strongest:
        taper = max(_ABRUPT * taper, min(taper, 8 * samples.step))
    hertz = np.concatenate([view.hertz.clip(view.low, view.high) for view in views])
    gate = Gate(samples.duration, taper, (hertz[1:] + hertz[:-1]) / 2, np.concatenate(cycles))
    return gate, [part for part in unsettled if part.volts.any()]


def worst_of(unsettled: list[Unsettled]) -> float:
    """Return the highest volts in a channel that is unsettled."""
    return max((float(part.that_matter(None).max()) for part in unsettled), default=0)


def read_whole(views: list[Spectrogram], period: float | None) -> tuple[int, Gate, list[Unsettled]]:
    """Return the samples of the start-up, the gate for the rest, and what is unsettled in that.

    `period` is the seconds after which the user says that the levels repeat.
    A start-up is left out only if that settles the record, or if a simulator's drowns the rest.
    """
    gate, unsettled = _surveyed(views, period)
    worst = worst_of(unsettled)
    start = max(map(_start_up, views)) if worst and len(views[0].starts) > 2 * HOPS else 0
    samples = views[0].samples.without_first(start)
    if start and samples.duration >= (period or 0):
        rest = spectrograms(samples, (views[0].low, views[-1].high))
        later, left = _surveyed(rest, period)
        if worst_of(left) < _MAIN * worst or (samples.smoothed and worst > 2 * _strongest(rest)):
            return start, later, left
    return 0, gate, unsettled
