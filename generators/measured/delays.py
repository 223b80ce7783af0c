"""The long delays in measured samples, which delay lines model more cheaply than poles."""

import math

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.measured.impulse import SIDE_LOBES, envelope, unambiguous_periods

MOST_DELAYS = 8
LONG = 4.0  # periods of the measured span, below which poles do as well
_LEAD = 0.5  # periods by which a delay stops short of its arrival, so that the rest is causal
_PER_PERIOD = 4
_MOST_PERIODS = 2000


def arrivals(hertz: Real, waves: Complex, least: float) -> tuple[Real, bool]:
    """Return delays in seconds, from 0, of the bursts above `least` in the impulse response.

    Also whether the response is mostly silent between them, so that taking them out pays.
    """
    span = float(np.ptp(hertz))
    periods = min(unambiguous_periods(hertz) - 2 * LONG, _MOST_PERIODS)
    if periods <= LONG:
        return np.zeros(1), False
    times = np.arange(math.ceil(periods * _PER_PERIOD)) / _PER_PERIOD
    heights = envelope(hertz, waves, times)
    loud = heights > max(least, SIDE_LOBES * heights.max())
    edges = np.flatnonzero(np.diff(np.r_[0, loud, 0])).reshape(-1, 2)
    bursts: list[tuple[float, float]] = []
    for start, stop in edges:
        burst = heights[start:stop]
        time = times[start + np.argmax(np.r_[np.diff(burst) < 0, True])]
        if bursts and time < bursts[-1][1] + 1.5 * LONG:  # close terms would grow and cancel
            bursts[-1] = (max(bursts[-1][0], burst.max()), bursts[-1][1])
        elif time >= LONG:
            bursts.append((burst.max(), time - _LEAD))
    kept = sorted(time for _, time in sorted(bursts, reverse=True)[:MOST_DELAYS])
    # Poles are needed in proportion to the time that they must span, and are shared by all delays.
    widest = np.ptp(edges, axis=1).max(initial=0)
    pays = 0 < len(kept) == len(bursts) and (len(kept) + 1) * widest < 2 * edges[-1, 1]
    return np.array([0, *kept]) / span, bool(pays)
