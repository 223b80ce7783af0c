"""A curve's extreme over a band, and its first peak, found between the points of any grid."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from modalspice.analyses.sweep.figures import FrequencyRange
from modalspice.models.arrays import Real, decades
from modalspice.models.errors import InputError
from modalspice.models.model import Model

LOWEST = 1e-5  # of the top: where a band from DC starts, since Z and some losses have no DC value
_PER_RIPPLE, _PER_DECADE, _LEAST = 16, 12, 65
_RIVALS = 3
_PROMINENCE = 0.1  # decibels; a flat curve's rounding errors are no peaks

Curve = Callable[[Real], Real]


def is_fixed(model: Model, band: FrequencyRange) -> bool:
    """Return whether the curve is known only at the grid's points."""
    return band.points is not None or model.sample_frequencies is not None


def frequencies(model: Model, band: FrequencyRange) -> Real:
    if band.stop is None and model.fmax is None:
        raise InputError("fmax is missing. Add it, or give the frequencies, as in @1MHz:1GHz.")
    stop = model.band if band.stop is None else band.stop
    if band.points is not None:
        model.require_frequency_count(band.points)
        return np.linspace(band.start, stop, band.points)
    if (known := model.sample_frequencies) is not None:
        inside = (known >= band.start * (1 - 1e-9)) & (known <= stop * (1 + 1e-9))
        if not inside.any():
            raise InputError("the measurement has no sample in this band.")
        return known[inside]
    start = band.start or LOWEST * stop
    ripples = 2 * model.ringing * (stop - start)
    count = _LEAST + math.ceil(_PER_RIPPLE * ripples)
    if count > model.most_frequencies - 1000:
        raise InputError("the band holds too many resonances. Narrow it, or give its :POINTS.")
    even = np.linspace(start, stop, count)
    low = decades(start, even[4], _PER_DECADE)
    sharp = model.resonances if model.fmax else ()
    hertz = np.unique(np.r_[even, low, [f for f in sharp if start < f < stop]])
    return hertz[np.diff(hertz, prepend=0) > 1e-12 * hertz]


def _refined_peak(curve: Curve, hertz: Real, tops: list[int], rounds: int) -> tuple[float, float]:
    """The frequency and value of the highest top. Each round narrows the search fourfold."""
    at, rows = np.array(tops), np.arange(len(tops))
    low, best, high = (hertz[(at + side).clip(0, len(hertz) - 1)] for side in (-1, 0, 1))
    for _ in range(rounds):
        points = np.c_[np.linspace(low, best, 5).T, np.linspace(best, high, 5).T[:, 1:]]
        values = curve(points.ravel()).reshape(points.shape)
        # At an end of the band, several points coincide. The middle one has both neighbours.
        at = np.where(values[:, 4] >= values.max(axis=1), 4, values.argmax(axis=1))
        low, best, high = (points[rows, (at + side).clip(0, 8)] for side in (-1, 0, 1))
    winner = values.max(axis=1).argmax()
    return float(best[winner]), float(values[winner].max())


def highest(curve: Curve, hertz: Real, fixed: bool) -> float:
    values = curve(hertz)
    if fixed:
        return float(values.max())
    padded = np.r_[-np.inf, values, -np.inf]
    tops = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
    rivals = tops[np.argsort(-values[tops], kind="stable")[:_RIVALS]]
    return _refined_peak(curve, hertz, rivals.tolist(), 4)[1]


def first_peak(decibels: Curve, hertz: Real, fixed: bool) -> float | None:
    peaks = scipy.signal.find_peaks(decibels(hertz), prominence=_PROMINENCE)[0].tolist()
    if not peaks:
        return None
    return float(hertz[peaks[0]]) if fixed else _refined_peak(decibels, hertz, peaks[:1], 9)[0]
