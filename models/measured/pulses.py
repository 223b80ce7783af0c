"""A channel's response in time, by a Fourier sum over its samples."""

import math

import numpy as np

from modalspice.models.arrays import Complex, Real, batches

_MOST_FILLED = 1000


def step_response(hertz: Real, values: Complex, at_dc: Real, times: Real, top: float) -> Real:
    """Return the response (T, M) to a unit step that is half up at 0, Hann-limited to `top`.

    Below the first sample, the values run straight to `at_dc`. The result repeats after one over
    the grid's step.
    """
    kept = (hertz > 0) & (hertz <= top)
    hertz, values = hertz[kept], values[kept]
    # As many points as would fit below the first sample, with the phase going on evenly.
    below = np.arange(hertz[0], 0, hertz[0] - hertz[1])[:0:-1]
    below = below[below > (hertz[1] - hertz[0]) / 2][:_MOST_FILLED]
    share, turn = below[:, None] / hertz[0], np.angle(values[0])
    slope = np.angle(values[1] * values[0].conj()) * hertz[0] / (hertz[1] - hertz[0])
    turn += 2 * math.pi * np.round((slope - turn) / (2 * math.pi))
    filled = (at_dc + share * (np.abs(values[0]) - at_dc)) * np.exp(1j * share * turn)
    hertz, values = np.r_[below, hertz], np.r_[filled, values]
    widths = np.gradient(np.r_[0, hertz])[1:]
    weighted = values * (np.cos(math.pi / 2 * hertz / top) ** 2 * widths / hertz)[:, None] / math.pi
    start = -2 / top
    sums = np.concatenate(
        [
            (np.exp(2j * math.pi * np.outer(np.r_[start, times][part], hertz)) @ weighted).imag
            for part in batches(len(times) + 1, math.isqrt(len(hertz)))
        ]
    )
    return sums[1:] - sums[0] + np.outer(times - start, at_dc) * hertz[0]
