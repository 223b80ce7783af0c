"""A band of a waveform's spectrum, sampled in the right half plane and inverted by FFT.

The bands' filters are analytic and add up to 1, so each band can have a time span and a damping
of its own. They are smooth, so the error of cutting off the spectrum stays beside the corners.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real

PERIOD = 1.5  # of the span
LEAD = 0.125  # of the span, for a filter's ringing ahead of its cause
CYCLES = 300  # of a band's top that the span needs, for that ringing to fit
_ALIASING = 1e-6  # what the damping leaves of the next period
_BOTTOM, _WIDTH = 0.36, 0.07  # of a filter's top: it is 1 below the first, and falls as erfc
_OVERSAMPLING = 3
_ORDER = 8  # of the B-spline between samples
_PAIRS = 200_000  # of a time and a copy, summed at once

Spectrum = Callable[[complex, float, int], Complex]
"""From a first s, a spacing in rad/s and a count to the samples (count, probes, columns)."""

Copies = tuple[Real, Real]
"""The times and weights at which a column of a response recurs."""


def low_pass(s: Complex, top: float) -> Complex:
    """Return a filter's gain, which is 1 below 0.36·top hertz and 0 above top, to 1e-10."""
    if not top:
        return np.zeros_like(s)
    return scipy.special.erfc((s / (2j * math.pi * top) - (1 + _BOTTOM) / 2) / _WIDTH) / 2


def _spline_pieces() -> Real:
    """Return the B-spline's polynomials: [p, k] is the factor of xᵖ in coefficient k's weight."""
    x = np.linspace(0, 1, _ORDER)
    basis = scipy.interpolate.BSpline.basis_element(np.arange(_ORDER + 1))
    return np.polynomial.polynomial.polyfit(
        x, basis(x[:, None] + np.arange(_ORDER)[::-1]), _ORDER - 1
    )


_PIECES = _spline_pieces()


@dataclass(frozen=True, eq=False)
class BandWaveform:
    """A band in time: B-spline coefficients (columns, samples, probes), and their copies."""

    coefficients: Real
    start: float
    spacing: float
    copies: Sequence[Copies]

    def at(self, times: Real) -> Real:
        """The values (T, probes) at rising times."""
        total = np.zeros((len(times), self.coefficients.shape[-1]))
        length = (self.coefficients.shape[1] - _ORDER) * self.spacing
        for coefficients, (shifts, weights) in zip(self.coefficients, self.copies, strict=True):
            # The copies that reach a time are neighbours, since their shifts rise too.
            firsts = np.searchsorted(shifts, times - self.start - length, side="right")
            counts = np.searchsorted(shifts, times - self.start, side="right") - firsts
            step = max(1, _PAIRS // max(1, counts.max(initial=0)))
            for begin in range(0, len(times), step):
                part = slice(begin, begin + step)
                ends = np.cumsum(counts[part])
                copy = np.arange(ends[-1]) + np.repeat(
                    firsts[part] - ends + counts[part], counts[part]
                )
                since = np.repeat(times[part], counts[part]) - shifts[copy]
                position = ((since - self.start) / self.spacing).clip(0, length / self.spacing)
                whole = position.astype(int)
                shares = np.vander(position - whole, _ORDER, increasing=True) @ _PIECES
                mixing = scipy.sparse.csr_array(
                    (
                        (shares * weights[copy, None]).ravel(),
                        (whole[:, None] + np.arange(_ORDER)).ravel(),
                        _ORDER * np.r_[0, ends],
                    ),
                    shape=(len(ends), len(coefficients)),
                )
                total[part] += mixing @ coefficients
        return total


class Band:
    """The frequencies above `bottom` and up to `top`, over `span` seconds. `top` can be raised."""

    def __init__(self, spectrum: Spectrum, span: float, bottom: float) -> None:
        self.spectrum, self.span, self.bottom, self.top = spectrum, span, bottom, bottom
        self._period = PERIOD * span
        self._damping = -math.log(_ALIASING) / self._period
        self._first = math.floor(_BOTTOM * bottom * self._period)
        self._samples: Complex | None = None

    def missing(self, top: float) -> int:
        """Return how many samples are still needed to reach `top`."""
        held = 0 if self._samples is None else len(self._samples)
        return math.ceil(top * self._period) - self._first - held

    def _between(self, bottom: float, top: float) -> tuple[int, Complex, Complex]:
        """Return the first index, frequencies and filtered samples of a part of the band."""
        spacing, last = 2 * math.pi / self._period, math.ceil(top * self._period)
        if (count := self.missing(top)) > 0:
            more = self.spectrum(self._damping + 1j * spacing * (last - count), spacing, count)
            self._samples = more if self._samples is None else np.concatenate([self._samples, more])
        assert self._samples is not None
        first = math.floor(_BOTTOM * bottom * self._period)
        s = self._damping + 1j * spacing * np.arange(first, last)
        gain = low_pass(s, top) - low_pass(s, bottom)
        held = self._samples[first - self._first : last - self._first]
        return first, s, held * gain[:, None, None]

    def _in_time(self, samples: Complex, count: int, real: bool) -> tuple[Real, Complex]:
        """Return times and values from the lead to just past the span, at `count` to the period."""
        inverse = scipy.fft.irfft if real else scipy.fft.ifft
        steps = np.arange(-math.ceil(LEAD * count / PERIOD), math.ceil(count / PERIOD) + _ORDER)
        times = steps * (self._period / count)
        values = inverse(samples, count, axis=0)[steps]
        values *= (count / self._period * np.exp(self._damping * times))[:, None, None]
        return times, values

    def try_up_to(self, top: float, with_loss: bool) -> tuple[Real, Real]:
        """Return how much the octave below `top` adds, and how much of that lies outside the span.

        Both are peaks in time, (probes, columns). A late echo leaves no trace in the damped
        samples, so the second compares what the span holds with undamped ones.
        """
        bottom = min(self.top, top / 2)
        first, _, samples = self._between(bottom, top)
        count = scipy.fft.next_fast_len(len(samples))
        if not bottom:  # the lowest band has no envelope
            size = np.abs(self._in_time(samples, 2 * count, real=True)[1]).max(axis=0)
            return size, np.zeros_like(size)
        times, envelope = self._in_time(samples, count, real=False)
        size = 2 * np.abs(envelope).max(axis=0)
        if not with_loss:
            return size, np.zeros_like(size)
        # Twelve frequencies within the octave, off the FFT's own grid.
        damping, spacing = 1e-3 / self.span, 2 * math.pi * top / (30 + math.pi)
        s = damping + 1j * spacing * np.arange(11, 23)
        gain = low_pass(s, top) - low_pass(s, bottom)
        true = self.spectrum(s[0], spacing, len(s)) * gain[:, None, None]
        kernel = np.exp(-np.outer(s - 2j * math.pi * first / self._period, times))
        held = np.tensordot(kernel, envelope, axes=1) * (times[1] - times[0])
        return size, top * np.abs(held - true).max(axis=0)

    def piece(
        self, copies: Sequence[Copies], shaping: Callable[[Complex], Complex]
    ) -> BandWaveform:
        """Return the band in time, after a filter that gives (F, probes)."""
        first, s, samples = self._between(self.bottom, self.top)
        count = scipy.fft.next_fast_len(_OVERSAMPLING * (first + len(s)), real=True)
        spacing = self._period / count
        spline = (np.sinh(s * spacing / 2) / (s * spacing / 2)) ** _ORDER
        samples *= (shaping(s) / spline[:, None])[:, :, None]
        times, values = self._in_time(np.pad(samples, ((first, 0), (0, 0), (0, 0))), count, True)
        padded = np.pad(values.real.transpose(2, 0, 1), ((0, 0), (_ORDER, _ORDER), (0, 0)))
        return BandWaveform(padded, times[0] - (_ORDER // 2 + 1) * spacing, spacing, copies)
