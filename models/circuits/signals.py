"""Sources in time, as trains of a few shapes whose Laplace transforms are known."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from modalspice.models.arrays import Complex, Real

OVERRUN = 1.1  # of the run; a little more of a signal keeps a corner from standing at the very end
FINEST_EDGE = 1e-9
"""A faster edge is stretched to this share of the run, or rounding would swamp its two corners."""


@dataclass(frozen=True, eq=False)
class Train:
    """Σ weights[k]·shape(t − times[k]). The shape starts from 0, with a slope of at most 1.

    `transform` is the shape's Laplace transform. Where the shapes cancel in pairs, as the
    corners of a ramp do, `swing` bounds what is left of them.
    """

    transform: Callable[[Complex], Complex]
    times: Real
    weights: Real
    swing: float = math.inf

    def strength(self, hertz: float) -> float:
        """Return the largest weight that counts at this frequency."""
        return min(float(np.abs(self.weights).max()), 2 * math.pi * hertz * self.swing)

    def phases(self, first: complex, spacing: float, count: int) -> Complex:
        """Σ weights·exp(−s·times) at s = first + j·spacing·(0 … count − 1).

        Writing the index as row·width + column turns the sum into one matrix product.
        """
        width = math.isqrt(count) + 1
        rows, columns = first + 1j * spacing * width * np.arange(width), spacing * np.arange(width)
        total = np.zeros((width, width), complex)
        for start in range(0, len(self.times), 1000):
            times, weights = self.times[start : start + 1000], self.weights[start : start + 1000]
            leading = np.exp(-np.outer(rows, times)) * weights
            total += leading @ np.exp(-1j * np.outer(times, columns))
        return total.ravel()[:count]


@dataclass(frozen=True, eq=False)
class Signal:
    """`initial` plus the trains.

    `swing` is its peak-to-peak size. `edge` is the time in which its steepest slope would
    cover that swing, and infinite for a constant.
    """

    initial: float
    trains: tuple[Train, ...] = ()
    swing: float = 0.0
    edge: float = math.inf


def piecewise_linear(times: ArrayLike, values: ArrayLike, stop: float) -> Signal:
    """Join corners, whose times do not fall, by straight lines as far as a run needs them."""
    given, levels = np.asarray(times, float), np.asarray(values, float)
    gaps = FINEST_EDGE * stop * np.arange(len(given))
    least = np.maximum.accumulate(given - gaps)
    spread = np.where(least > given - gaps, least + gaps, given)
    end = OVERRUN * stop
    corners = np.r_[0, spread[(spread > 0) & (spread < end)], end]
    levels = np.interp(corners, spread, levels)
    slopes = np.diff(levels) / np.diff(corners)
    bends, swing = np.diff(np.r_[0, slopes, 0]), float(np.ptp(levels))
    if not swing:
        return Signal(float(levels[0]))
    train = Train(lambda s: 1 / s**2, corners[bends != 0], bends[bends != 0], swing)
    return Signal(float(levels[0]), (train,), swing, swing / float(np.abs(slopes).max()))


def pulses(
    levels: tuple[float, float],
    delay: float,
    durations: tuple[float, float, float],
    period: float,
    count: int,
    stop: float,
) -> Signal:
    """`count` trapezoids of a rise, a flat top and a fall. A short period cuts each one off."""
    times, values = np.r_[0, np.cumsum(durations)], np.array(levels)[[0, 1, 1, 0]]
    if times[-1] > period * (1 + 1e-12) and delay + period < stop:
        cut = np.r_[times[times < period], period]
        times, values = np.r_[cut, period], np.r_[np.interp(cut, times, values), levels[0]]
    starts = delay + period * np.arange(count)
    return piecewise_linear(np.add.outer(starts, times).ravel(), np.tile(values, count), stop)


def sine(
    offset: float, amplitude: float, hertz: float, delay: float, decay: float, phase: float
) -> Signal:
    """offset + amplitude·exp(−decay·t)·sin(ωt + phase) from `delay` on; before, its first value."""
    omega = 2 * math.pi * hertz
    rate, cos, sin = math.hypot(omega, decay), math.cos(phase), math.sin(phase)

    def transform(s: Complex) -> Complex:
        rising = s * (omega * cos - decay * sin) - sin * rate**2
        return rising / (rate * s * ((s + decay) ** 2 + omega**2))

    if not amplitude:
        return Signal(offset)
    train = Train(transform, np.array([delay]), np.array([amplitude * rate]))
    return Signal(offset + amplitude * sin, (train,), 2 * abs(amplitude), 2 / rate)


def exponentials(
    levels: tuple[float, float], starts: tuple[float, float], constants: tuple[float, float]
) -> Signal:
    """Approach the second level and then the first again, each with a start and time constant."""
    step = levels[1] - levels[0]

    def approach(start: float, constant: float, size: float) -> Train:
        weight = np.array([size / constant])
        return Train(lambda s: 1 / (s * (s + 1 / constant)), np.array([start]), weight)

    if not step:
        return Signal(levels[0])
    trains = tuple(map(approach, starts, constants, (step, -step)))
    return Signal(levels[0], trains, abs(step), min(constants))


def pwm_corners(
    carrier: float, rise: float, depth: float, hertz: float, degrees: float, periods: int
) -> tuple[Real, Real]:
    """Return the times and the levels, 0 or 1, of straight edges that last `rise` seconds.

    They are those of one leg of an inverter with sine-triangle modulation. The duty is
    (1 + depth·sin(2π·hertz·t + phase))/2, sampled in the middle of each carrier period, where its
    pulse is centred. A pulse or a gap is never shorter than an edge.
    """
    middles = (np.arange(periods) + 0.5) / carrier
    duty = (1 + depth * np.sin(2 * math.pi * hertz * middles + math.radians(degrees))) / 2
    least = 1.001 * rise * carrier
    half = duty.clip(least, 1 - least) / carrier / 2
    times = np.c_[middles - half, middles + half][..., None] + [-rise / 2, rise / 2]
    return np.r_[0, times.ravel()], np.r_[0, np.tile([0.0, 1, 1, 0], periods)]
