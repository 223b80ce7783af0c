"""Where a waveform is struck: the times at which it leaves what it has just been doing."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models.arrays import Real
from modalspice.models.ringing.trace import Trace

_BINS = 4  # in one reach
_MOST_BINS = 1_000_000
_SUDDEN = 2.0  # times the range before it; no sine gives that over 0.6 of its period or more
_SMALL = 0.1  # of the largest edge, below which an edge is part of what goes on around it
_OWN_RING = 100  # of the fastest rise; a slower ring after the other edge is an idle inductor's
_ONE_SWING = 10  # of its own rise, within which an edge is the first swing of its ring
_CALM = 2  # periods of a ring, over which it is smoothed away
_LEAST_RING, _MOST_RING = 1.5, 8  # times its steps, that a waveform then ranges over
_MEMORY = 8  # reaches, over which a spike must stand out, since two rings that beat also swell

STEP = 1 / 3
"""The share of a waveform's range by which an edge must move its level, to be a step."""


@dataclass(frozen=True)
class Onsets:
    """The `times` just before each fast edge, and before each step that is far slower.

    The `reach` is the seconds that hold a fast edge and most of a cycle of its ring. Each
    slow step has its own. `span` is the waveform's range, as far as it is not that ring's.
    """

    times: list[float]
    slow: dict[float, float]
    reach: float
    span: float


def _reach(trace: Trace) -> tuple[float, float]:
    """Return twice the fastest edge's rise, or most of the cycle of a ring after a fast edge.

    Second comes the period of that ring, or 0.
    """
    corners, slopes = trace.corners(), np.abs(trace.slopes)
    moves = np.diff(trace.values[corners])
    steepest = np.maximum.reduceat(slopes, corners[:-1])
    rises, strengths = np.abs(moves) / steepest, moves * steepest
    fastest = np.abs(strengths).argmax()
    if abs(moves[fastest]) < STEP * trace.span:  # a spike, whose leg may start on the ripple
        own = slice(*corners[fastest : fastest + 2])
        steep = np.diff(trace.time)[own] @ (slopes[own] > steepest[fastest] / 4)
        rises[fastest] = min(rises[fastest], steep)
    reach = max(2 * rises[fastest], trace.duration / _MOST_BINS)
    period = 0.0
    for leg in (strengths.argmax(), strengths.argmin()):
        after = Trace(trace.time[corners[leg] :], trace.values[corners[leg] :])
        ring = after.ring(abs(moves[leg]), alone=False)
        slowest = max(_OWN_RING * rises[fastest], _ONE_SWING * rises[leg])
        if ring and (leg == fastest or ring.period < slowest):
            period = max(period, ring.period)
    return float(max(reach, 0.75 * period)), period


def _extremes(trace: Trace, width: float) -> tuple[Real, Real, Real]:
    """Return the starts of bins of that width, and the lowest and the highest value in each."""
    edges = trace.time[0] + width * np.arange(math.ceil(trace.duration / width) + 1)
    ends, places = trace.at(edges), ((trace.time[:-1] - edges[0]) / width).astype(int)
    lows, highs = np.minimum(ends[:-1], ends[1:]), np.maximum(ends[:-1], ends[1:])
    np.minimum.at(lows, places.clip(max=len(lows) - 1), trace.values[:-1])
    np.maximum.at(highs, places.clip(max=len(lows) - 1), trace.values[:-1])
    return edges[:-1], lows, highs


def _sudden(trace: Trace, reach: float, least: float | None = None) -> list[float]:
    """Return the times after which the trace ranges far wider than before, and over `least`."""
    starts, lows, highs = _extremes(trace, reach / _BINS)
    past = _MEMORY * _BINS
    lows, highs = (
        np.r_[np.full(past, trace.values[0]), row, np.full(2 * _BINS, trace.values[-1])]
        for row in (lows, highs)
    )

    def over(first: int, count: int) -> tuple[Real, Real]:
        """Return the range and the middle of `count` bins, from `first` after each one."""
        taken, origin = slice(past + first, past + first + len(starts)), -(count // 2)
        low = scipy.ndimage.minimum_filter1d(lows, count, origin=origin)[taken]
        high = scipy.ndimage.maximum_filter1d(highs, count, origin=origin)[taken]
        return high - low, (high + low) / 2

    (ahead, _), (behind, old), (_, new) = (over(k * _BINS, _BINS) for k in (0, -1, 1))
    is_new = (np.abs(new - old) > STEP * ahead.max()) | (ahead > over(-past, past)[0])
    is_sudden = (ahead > _SUDDEN * behind) & (ahead > (least or _SMALL * ahead.max())) & is_new
    clearance = ahead - 2 * _SUDDEN * behind
    runs = scipy.ndimage.find_objects(scipy.ndimage.label(is_sudden)[0])
    return [float(starts[run][clearance[run].argmax()]) for run in runs]


def onsets(trace: Trace) -> Onsets:
    """Find the edges of a trace that is not constant. One at its very start may be none."""
    (reach, period), span = _reach(trace), trace.span
    times, slow, longer = _sudden(trace, reach), dict[float, float](), 2 * reach
    is_brief = 0 < _CALM * period < trace.duration / 4
    calm = trace.smoothed(period).smoothed(period) if is_brief else trace
    # A ring that has not died away hides the next step, and can be far larger than it.
    if trace.span / _MOST_RING < calm.span < trace.span / _LEAST_RING:
        span = calm.span
        known, width = np.sort(times), _CALM * period
        found = np.array(_sudden(calm, width, STEP * span))
        is_known = known.searchsorted(found - width) < known.searchsorted(found + 2 * width)
        times += found[~is_known].tolist()
    while longer < trace.duration / 4:
        known = np.sort([*times, *slow])
        found = np.array(_sudden(trace, longer, trace.span / 2))
        is_known = known.searchsorted(found - longer) < known.searchsorted(found + longer)
        slow |= dict.fromkeys(found[~is_known].tolist(), longer)
        longer *= 2
    return Onsets(times, slow, reach, span)
