"""Finds the part of a run that repeats, and judges whether it has settled."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models.arrays import Real
from modalspice.models.emissions.lines import Harmonics, lines_of, smoothed_samples

SETTLED = 0.06
"""The share, 0.5 dB, by which lines may still change in a steady state."""

_WINDOW = 0.45  # of the run, from its end: a run of two periods just shows that it repeats
_BLUR = 4.0  # samples, so that a period which falls between two of them still matches
_ALIKE = 2e-4  # mismatches of energy closer than this are equally good
_PERIODIC = 0.2  # the largest mismatch of energy between two periods
_SAME = 0.01  # the rms difference of an earlier period that still belongs to the steady state
_USUAL_LINES = 200_000
_QUIET = 1e-4  # lines below this share of the strongest do not decide whether it has settled
_NEGLIGIBLE = 3e-6  # nor do those below these volts, which are 10 dBµV
_BENT = 3e-4  # of the waveform's span: the error of a straight line across a step


@dataclass(frozen=True)
class SteadyState:
    """The last `count` periods of a run. With no `period`, it is the run's second half.

    `change` is the share by which the lines still move, or None if that cannot be told.
    """

    period: float | None
    count: int
    duration: float
    overlap: float
    change: float | None

    @property
    def reached(self) -> bool:
        return self.change is not None and self.change <= SETTLED


def _slopes(time: Real, values: Real) -> tuple[Real, float]:
    """Return each probe's blurred slope (probes, N) at even steps, scaled alike, and the step.

    The slope stresses the switching over the slow ringing of a supply.
    """
    count = min(max(2 * len(time), 2**14), 2**21)
    step = (time[-1] - time[0]) / count
    samples = np.array([smoothed_samples(time, v, time[0], step, count + 1) for v in values.T])
    reach = np.arange(-4 * _BLUR, 4 * _BLUR + 1)
    bell = np.exp(-((reach / _BLUR) ** 2) / 2)
    slopes = np.array([np.convolve(np.diff(row), bell, "valid") for row in samples])
    late = slopes[:, -round(_WINDOW * count) :]
    slopes -= late.mean(axis=1, keepdims=True)
    rounding = 1e-10 * np.abs(samples).max(axis=1, keepdims=True) + 1e-300
    sizes = late.std(axis=1, keepdims=True)
    return slopes * (sizes > rounding) / np.maximum(sizes, rounding), step


def _mismatches(slopes: Real) -> Real:
    """Return, for each lag, the energy of the difference between the run's end and its past."""
    count = slopes.shape[1]
    width, size = round(_WINDOW * count), scipy.fft.next_fast_len(count, real=True)
    backwards = slopes[:, ::-1]
    cross = scipy.fft.rfft(backwards, size) * scipy.fft.rfft(backwards[:, :width], size).conj()
    products = scipy.fft.irfft(cross.sum(axis=0), size)[: count - width + 1]
    energies = np.r_[0, np.cumsum((backwards**2).sum(axis=0))]
    return 1 - 2 * products / (energies[width] + energies[width:] - energies[:-width])


def _period(slopes: Real) -> float | None:
    """Return the shortest lag, in samples, that matches about as well as any other."""
    mismatch = _mismatches(slopes)
    before, here, after = mismatch[:-2], mismatch[1:-1], mismatch[2:]
    has_differed = np.maximum.accumulate(here) > 2 * _PERIODIC
    dips = np.flatnonzero((here < before) & (here <= after) & has_differed)
    slant, bend = (after - before)[dips] / 2, ((after - here) + (before - here))[dips]
    lags, depths = dips + 1 - slant / bend, (here[dips] - slant**2 / bend / 2).clip(0)
    if not len(dips) or depths.min() > _PERIODIC:
        return None
    good = lags[depths <= 2 * depths.min() + _ALIKE]
    period = good[0]
    for lag in good[1:]:  # a multiple gives the period more finely
        if abs(lag - round(lag / period) * period) < 0.5:
            period = lag / round(lag / period)
    return float(period)


def _settled_periods(slopes: Real, period: float, most: int) -> int:
    """Count the last periods that differ from the final one little, or only by ngspice's jitter."""
    places = np.arange(slopes.shape[1])
    last = places[-1] - np.arange(math.floor(period))
    earlier = last - period * np.arange(1, most + 1)[:, None]
    gaps = sum(((np.interp(earlier, places, row) - row[last]) ** 2).sum(axis=1) for row in slopes)
    shares = np.sqrt(gaps / ((slopes[:, last] ** 2).sum() + 1e-300))
    return max(1, int(np.argmax(np.r_[shares > max(_SAME, 2 * shares[0]), True])))


def _change(time: Real, values: Real, period: float, band: tuple[float, float]) -> float | None:
    """Compare the last period's lines in the band with those a quarter of the run before."""
    periods = (time[-1] - time[0]) / period
    if periods < 2 - 1e-3:
        return None
    back = max(1, math.floor(periods / 4)) * period
    overlap = period if periods >= 4 - 1e-3 else 0
    now, then = (
        np.abs(lines_of(time, values, time[-1] - shift, period, overlap, band[1]).phasors)
        for shift in (0, back)
    )
    first = math.ceil(band[0] * period * (1 - 1e-6))
    if first >= len(now):
        return 0.0
    groups = np.unique(np.geomspace(first, len(now), 12)[:-1].astype(int))
    sizes, changes = (np.maximum.reduceat(part, groups) for part in (now, np.abs(now - then)))
    sizes = scipy.ndimage.maximum_filter1d(sizes, 3, axis=0)  # a missing harmonic sets no scale
    return float((changes / np.maximum(sizes, max(_QUIET * sizes.max(), _NEGLIGIBLE))).max())


def steady_state(
    time: Real, values: Real, band: tuple[float, float], period: float | None, most_lines: int
) -> SteadyState:
    """Find the period of `values` (T, probes), unless it is given, and how many have settled."""
    slopes, step = _slopes(time, values)
    run = float(time[-1] - time[0])
    if period is None and not slopes.any():
        return SteadyState(None, 0, run / 2, run / 2, 0.0)
    if period is None and (lag := _period(slopes)):
        period = float(lag * step)
    if period is None:
        return SteadyState(None, 0, run / 2, run / 20, None)
    most = math.floor(min(run / 2, _USUAL_LINES / band[1]) / period)
    count = _settled_periods(slopes, period / step, most) if most > 1 and period > step else 1
    # With under three periods, the one before the last may hold the start of the run.
    overlap = period if run >= (count + 2) * period * (1 - 1e-3) else min(run - period, period / 20)
    change = _change(time, values, period, band) if period * band[1] <= most_lines else None
    return SteadyState(period, count, count * period, max(overlap, 0.0), change)


def steady_lines(time: Real, values: Real, state: SteadyState, top: float) -> Harmonics:
    return lines_of(time, values, float(time[-1]), state.duration, state.overlap, top)


def longest_bent_step(time: Real, values: Real) -> float:
    """Return the longest time step across which a probe is curved, and not straight.

    A corner has a point of its own, so the steps beside it are straight. A curve bends at both
    ends of a step, and that step limits the band in which the waveform is known.
    """
    steps = np.diff(time)
    corners = np.abs(np.diff(np.diff(values, axis=0) / steps[:, None], axis=0))
    errors = np.minimum(corners[1:], corners[:-1]) * steps[1:-1, None] / 8
    bent = errors > _BENT * np.ptp(values, axis=0) + 1e-10 * np.abs(values).max(axis=0)
    return float(steps[1:-1][bent.any(axis=1)].max(initial=0))
