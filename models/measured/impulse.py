"""The envelope of the samples' impulse response."""

import math

import numpy as np

from modalspice.models.arrays import Complex, Real

MAIN_LOBE = 3.0  # periods of the span, to each side of an impulse
SIDE_LOBES = 2e-3  # of an impulse's height
_BLOCK = 64


def unambiguous_periods(hertz: Real) -> float:
    """The time, in periods of the span, after which the grid makes the response repeat."""
    return float(np.ptp(hertz) / np.diff(hertz).max()) if len(hertz) > 2 else 0.0


def envelope(hertz: Real, waves: Complex, times: Real) -> Real:
    """The largest of any entry, at evenly spaced `times` in periods of the span.

    It is a Blackman-weighted mean of S·exp(jωt), so a pure delay gives 1, and two responses differ
    in it by no more than they do in S.
    """
    turn = 2 * math.pi * (hertz - hertz[0]) / np.ptp(hertz)
    window = (0.42 - 0.5 * np.cos(turn) + 0.08 * np.cos(2 * turn)) * np.gradient(hertz)
    weighted = waves.reshape(len(hertz), -1) * (window / window.sum())[:, None]
    block = np.exp(1j * np.outer(times[:_BLOCK] - times[0], turn))
    parts = (block @ (np.exp(1j * start * turn)[:, None] * weighted) for start in times[::_BLOCK])
    return np.concatenate([np.abs(part).max(axis=1) for part in parts])[: len(times)]


def precursor(hertz: Real, waves: Complex) -> tuple[float, float] | None:
    """The largest response before time zero, and its time in seconds. None on too coarse a grid.

    A causal part has only the window's side lobes there, so its model errs by about this or more.
    """
    if unambiguous_periods(hertz) < 10 * MAIN_LOBE:
        return None
    times = np.linspace(-3 * MAIN_LOBE, -MAIN_LOBE, _BLOCK)
    early = envelope(hertz, waves, times)
    return float(early.max()), float(times[early.argmax()] / np.ptp(hertz))
