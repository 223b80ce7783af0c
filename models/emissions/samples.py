"""A record at even steps: a scope's samples as they are, and a simulator's points by smoothing."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy

from modalspice.models.arrays import Real

OVERSAMPLING = 8
"""Samples in a cycle of the highest line. That keeps a 1/f spectrum's aliases under 0.3 %."""

_ROUNDED = 0.55  # of a step: how far a time that was printed with few digits lies from its grid
_FEWEST = 2**14  # samples of a simulated run
_WORTH_THINNING = 2**18  # samples
_STOPBAND = 130.0  # decibels
_MIRRORED = 0.5  # a sine's two images together, over the median miss of its straight pieces
_CHUNK = 2**18


def straight_misses(time: Real, values: Real) -> Real:
    """Return how far each inner step of `time` (T, …) misses the curve `values` (T, …, probes).

    A corner has a point of its own, so the steps beside it are straight. A curve bends at both
    ends of a step.
    """
    steps = np.diff(time, axis=0)[..., None]
    corners = np.abs(np.diff(np.diff(values, axis=0) / steps, axis=0))
    return np.minimum(corners[1:], corners[:-1]) * steps[1:-1] / 8


@dataclass(frozen=True, eq=False)
class Samples:
    """`values` (probes, N) about their means, `step` seconds apart from `start` on.

    They are `smoothed` if they were taken from straight pieces, by `smoothed_samples`. Such pieces
    mirror a curve's lines to above `images_from` hertz, at up to `image_volts` (probes, 1).
    """

    start: float
    step: float
    values: Real
    smoothed: bool
    images_from: float = math.inf
    image_volts: Real | float = 0.0

    def __len__(self) -> int:
        return self.values.shape[1]

    @property
    def duration(self) -> float:
        return (len(self) - 1) * self.step

    @property
    def stop(self) -> float:
        return self.start + self.duration

    def without_first(self, count: int) -> "Samples":
        return replace(self, start=self.start + count * self.step, values=self.values[:, count:])

    def droop(self, hertz: Real) -> Real:
        """Return the share of a sine that the samples keep."""
        return np.sinc(hertz * self.step * self.smoothed) ** 2


def is_even(time: Real) -> bool:
    """Tell samples, which are band-limited, from a simulator's points, which have corners."""
    step = (time[-1] - time[0]) / (len(time) - 1)
    parts = ((k, time[k : k + _CHUNK]) for k in range(0, len(time), _CHUNK))
    return all(
        np.abs((part - time[0]) / step - np.arange(k, k + len(part))).max() <= _ROUNDED
        for k, part in parts
    )


def uneven(time: Real, values: Real) -> tuple[Real, Real]:
    """Return the same straight pieces, at times that nobody takes for samples."""
    if not is_even(time):
        return time, values
    shares = np.array([1, 2, 3]) / 4
    time = np.insert(time, 1, time[0] + shares * (time[1] - time[0]))
    return time, np.insert(values, 1, values[0] + shares[:, None] * (values[1] - values[0]), 0)


def smoothed_samples(time: Real, values: Real, start: float, step: float, count: int) -> Real:
    """Sample `values` (T,) evenly through a triangular window of one step to each side.

    Unlike plain samples, these miss no spike between two of them. A straight piece passes the
    window unchanged, so only the corners add a term, and the result is exact.
    """
    first, last = time.searchsorted([start - step, start + count * step])
    near = slice(max(first - 1, 0), last + 1)
    time, values = time[near], values[near]
    samples = np.interp(start + step * np.arange(count), time, values)
    corners = np.diff(np.diff(values) / np.diff(time)) * step
    places = (time[1:-1] - start) / step
    for nearest in (np.floor(places), np.floor(places) + 1):
        inside = (nearest >= 0) & (nearest < count)
        terms = corners * (1 - np.abs(places - nearest)) ** 3 / 6
        samples += np.bincount(nearest[inside].astype(int), terms[inside], count)
    return samples


def of_straight_pieces(time: Real, values: Real, start: float, step: float, count: int) -> Samples:
    """Sample `values` (T, probes), which are straight between their points."""
    rows = np.empty((values.shape[1], count), np.float32)
    for row, column in zip(rows, values.T, strict=True):
        mean = column.mean()
        for k in range(0, count, _CHUNK):
            size = min(_CHUNK, count - k)
            row[k : k + size] = smoothed_samples(time, column, start + k * step, step, size) - mean
    return Samples(start, step, rows, True)


def _with_images(samples: Samples, time: Real, values: Real) -> Samples:
    """Estimate the images from the usual step, and from how far it misses the curve."""
    at = time.searchsorted(np.linspace(time[0], time[-1], _FEWEST)).clip(2, len(time) - 2)
    around = at + np.arange(-2, 2)[:, None]
    step = float(np.median(time[at] - time[at - 1]))
    miss = np.median(straight_misses(time[around], values[around])[0], axis=0)
    return replace(samples, images_from=0.5 / step, image_volts=_MIRRORED * miss[:, None])


def evenly(time: Real, values: Real, top: float) -> Samples:
    """Return the record `values` (T, probes) at even steps, true up to `top` hertz."""
    start, duration = float(time[0]), float(time[-1] - time[0])
    if not is_even(time):
        steps = max(math.ceil(OVERSAMPLING * top * duration), _FEWEST)
        samples = of_straight_pieces(time, values, start, duration / steps, steps + 1)
        return _with_images(samples, time, values)
    rows = np.empty(values.shape[::-1], np.float32)
    for row, column in zip(rows, values.T, strict=True):
        np.subtract(column, column.mean(), out=row, casting="same_kind")
    return Samples(start, duration / (len(time) - 1), rows, False)


def thinned(samples: Samples, top: float) -> Samples:
    """Drop what a long record has far above `top` hertz, and the samples that it took."""
    factor = math.floor(1 / (OVERSAMPLING * top * samples.step))
    if factor < 2 or len(samples) < max(_WORTH_THINNING, factor * _FEWEST // 4):
        return samples
    length, beta = scipy.signal.kaiserord(_STOPBAND, 2 * (1 - 2 / OVERSAMPLING) / factor)
    lost = math.ceil(length / factor / 2)  # steps at each end, where the filter is not full
    taps = scipy.signal.firwin(2 * lost * factor + 1, 1 / factor, window=("kaiser", beta))
    rows = scipy.signal.upfirdn(taps.astype(np.float32), samples.values, down=factor)
    step, count = factor * samples.step, (len(samples) - 1) // factor + 1
    return replace(
        samples, start=samples.start + lost * step, step=step, values=rows[:, 2 * lost : count]
    )
