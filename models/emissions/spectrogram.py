"""A record's level in each channel against time, by which its parts are compared."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from modalspice.models.arrays import Complex, Real
from modalspice.models.emissions.detectors import parts_of
from modalspice.models.emissions.samples import Samples

Starts = NDArray[np.intp]

ALIKE = 0.06
"""The share, 0.5 dB, by which a channel's level may differ between parts that are alike."""

HOPS = 12
"""Frames in a window's width. A pulse between two of them then loses 0.4 dB at most."""

_KAISER = 14.0  # beta of the window, whose side lobes are 106 dB down
_WIDTH = 3.0  # of the window, in 1/bandwidth: it is then as selective as the receiver at −6 dB
_SHARE = 1 / 5  # of the record: the window's greatest width
_NARROWEST = 16  # samples
_POOLED = 2  # bins in a channel, which is then two thirds of the bandwidth
_NEGLIGIBLE = 3e-7  # volts: they move a reading at 18 dBµV, the lowest limit, by 0.3 dB
_LEAKAGE = 2e-5  # of the strongest channel: the window's side lobes, and a file's rounding
_NEIGHBOURS = 65  # channels, over which noise is even
_CREST = 7.0  # the largest swing of noise in millions of cells, in standard deviations
_BATCH = 2**19  # samples


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """The samples' channels from `low` to `high` hertz, in frames of `width` samples."""

    samples: Samples
    low: float
    high: float
    bandwidth: float
    width: int

    @property
    def last(self) -> int:
        """The start of the last frame."""
        return len(self.samples) - self.width

    @property
    def starts(self) -> Starts:
        """The starts of frames that cover the record evenly."""
        hops = min(math.ceil(HOPS * self.last / self.width), self.last)
        return np.rint(np.linspace(0, self.last, hops + 1)).astype(np.intp)

    @cached_property
    def bins(self) -> slice:
        seconds = self.width * self.samples.step
        stop = min(math.ceil(self.high * seconds), self.width // 2) + 1
        return slice(min(math.floor(self.low * seconds), stop - 1), stop)

    @property
    def hertz(self) -> Real:
        """The middles of the channels."""
        firsts = np.arange(self.bins.start, self.bins.stop, _POOLED)
        return (firsts + (_POOLED - 1) / 2) / (self.width * self.samples.step)

    @property
    def channel_width(self) -> float:
        return _POOLED / (self.width * self.samples.step)

    @property
    def is_selective(self) -> bool:
        """Whether its channels are as narrow as the receiver's `bandwidth`."""
        return self.channel_width <= self.bandwidth

    def with_width(self, width: float) -> "Spectrogram":
        count = min(max(round(width), _NARROWEST), len(self.samples) // 2)
        return replace(self, width=scipy.fft.prev_fast_len(count, real=True))

    @cached_property
    def _window(self) -> list[Real]:
        """The window; and the two factors that fit a trend under it, and give that, windowed.

        A supply's slow ringing is a trend. The lowest channel's carrier must not pass for one.
        """
        window = scipy.signal.windows.kaiser(self.width, _KAISER)
        degree = min(max(math.floor(2 * self.low * self.width * self.samples.step), 1), 3)
        powers = np.vander(np.linspace(-1, 1, self.width), degree + 1)
        weighted = powers * window[:, None]
        fit = np.linalg.solve(powers.T @ weighted, weighted.T)
        scale = math.sqrt(2) / window.sum()
        return [part.astype(np.float32) for part in (scale * window, fit.T, scale * weighted.T)]

    def phasors(self, starts: Starts) -> Complex:
        """Return the rms volts (probes, frames, bins) of a few frames."""
        window, fit, trend = self._window
        frames = sliding_window_view(self.samples.values, self.width, axis=1)[:, starts]
        frames -= frames[..., self.width // 2, None].copy()
        trends = frames @ fit
        frames *= window
        frames -= trends @ trend
        return scipy.fft.rfft(frames, overwrite_x=True)[..., self.bins]

    def batches(self, count: int) -> list[slice]:
        """Split that many frames into as few as stay in the cache."""
        size = max(1, _BATCH // (self.width * len(self.samples.values)))
        return [slice(k, k + size) for k in range(0, count, size)]

    def levels(self, starts: Starts) -> Real:
        """Return the rms volts (frames, probes, channels)."""
        found = np.empty((len(starts), len(self.samples.values), len(self.hertz)), np.float32)
        for part in self.batches(len(starts)):
            found[part] = pooled(np.abs(self.phasors(starts[part]))).swapaxes(0, 1)
        return found

    @cached_property
    def history(self) -> Real:
        """The `levels` of frames that cover the record evenly."""
        return self.levels(self.starts)

    def negligible(self, levels: Real) -> Real:
        """Return the volts that cannot be told apart beside `levels` (probes, channels)."""
        images = self.samples.image_volts * (self.hertz > self.samples.images_from)
        return _NEGLIGIBLE + _LEAKAGE * levels.max(axis=-1, keepdims=True) + images

    def tolerance(self, levels: Real) -> Real:
        """Return the volts by which a part may differ from `levels`, without noise.

        A channel on the flank of a line has a tenth of the line's own tolerance at least.
        """
        flanks = scipy.ndimage.maximum_filter1d(levels, 5, axis=-1) / 10
        return (ALIKE * np.maximum(levels, flanks) + self.negligible(levels)).astype(levels.dtype)


def pooled(sizes: Real) -> Real:
    """Return the largest size in each channel, of bins along the last axis."""
    found = sizes[..., ::_POOLED].copy()
    for k in range(1, _POOLED):
        others = sizes[..., k::_POOLED]
        np.maximum(found[..., : others.shape[-1]], others, out=found[..., : others.shape[-1]])
    return found


def spectrograms(samples: Samples, band: tuple[float, float]) -> list[Spectrogram]:
    """Return one for each CISPR band in a range, as selective as the record's length allows."""
    return [
        Spectrogram(samples, low, high, part.bandwidth, 0).with_width(
            min(_WIDTH / part.bandwidth / samples.step, _SHARE * len(samples))
        )
        for low, high, part in parts_of(*band)
    ]


def _floor(sizes: Real) -> Real:
    """Return the level (probes, channels) that a quarter of the frames and most neighbours keep."""
    some = sizes[:: math.ceil(len(sizes) / 128)]
    quartiles = np.sort(some, axis=0)[len(some) // 4]
    side = _NEIGHBOURS // 2  # SciPy 1.16 reads past a row that is shorter than this
    rows = np.pad(quartiles, ((0, 0), (side, side)), "symmetric")
    return np.array([scipy.ndimage.median_filter(row, _NEIGHBOURS)[side:-side] for row in rows])


def noise_of(levels: Real, changes: Real, apart: int) -> Real:
    """Return the largest swing (probes, channels) that even noise gives the levels.

    Noise is both a floor under the `levels` and a jitter in their `changes`, between frames that
    lie half a window `apart`. Close lines have only the former, and a drift has neither.
    The lower quartiles of those two are 0.9 and 0.5 of the noise's standard deviation.
    """
    if len(changes) <= 2 * apart:
        return np.zeros(levels.shape[1:])
    rows = np.arange(0, len(changes) - 2 * apart, math.ceil(len(changes) / 128))
    jitter = np.abs(changes[rows] - 2 * changes[rows + apart] + changes[rows + 2 * apart])
    return _CREST * np.minimum(_floor(levels) / 0.9, _floor(jitter) / 0.5)
