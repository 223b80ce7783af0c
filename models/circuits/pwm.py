"""One leg of an inverter with sine-triangle modulation."""

import math

import numpy as np

from modalspice.models.arrays import Real


def pwm_corners(
    carrier: float, rise: float, depth: float, hertz: float, degrees: float, periods: int
) -> tuple[Real, Real]:
    """Return the times and the levels, 0 or 1, of straight edges that last `rise` seconds.

    The duty is (1 + depth·sin(2π·hertz·t + phase))/2, sampled in the middle of each carrier period,
    where its pulse is centred. A pulse or a gap is never shorter than an edge.
    """
    middles = (np.arange(periods) + 0.5) / carrier
    duty = (1 + depth * np.sin(2 * math.pi * hertz * middles + math.radians(degrees))) / 2
    least = 1.001 * rise * carrier
    half = duty.clip(least, 1 - least) / carrier / 2
    times = np.c_[middles - half, middles + half][..., None] + [-rise / 2, rise / 2]
    return np.r_[0, times.ravel()], np.r_[0, np.tile([0.0, 1, 1, 0], periods)]
