"""Finds a port extension that took out more delay than there was."""

import math

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.fitting.rational import partial_fractions, real_rows
from modalspice.models.measured.impulse import unambiguous_periods
from modalspice.models.measured.measured import with_lines

_LONGEST = 12.0  # periods of fmax, there and back
_MOST_TURNS = 40.0
_MOST_SAMPLES = 600
_OUTSIDE = 0.03  # the error that costs as much as a response of 1 above the band
_MENDED = 0.4  # of the misfit without the delay
_NEAR = 2.5  # times the least misfit


def missing_delays(hertz: Real, samples: Complex, turns: float) -> Real | None:
    """Return the least one-way seconds at each port that make the samples causal.

    None if none helps. The measure is how far they lie from every mix of fixed, stable poles that
    stays small above the band. `turns` are those of the samples' own phase over the band.
    """
    longest = min(_LONGEST, unambiguous_periods(hertz) / 4, len(hertz) / 8)
    if turns > _MOST_TURNS or longest < 0.1:
        return None
    kept = np.unique(np.linspace(0, len(hertz) - 1, _MOST_SAMPLES).round().astype(int))
    x, waves = hertz[kept] / hertz[-1], samples[kept]
    span = _causal_span(x, turns + longest)

    def misfit(periods: Real) -> float:
        rows = real_rows(with_lines(x, waves, periods).reshape(len(x), -1))
        return float(np.linalg.norm(rows - span @ (span.T @ rows), axis=0).max())

    tried, unit = np.r_[0, np.geomspace(0.002, longest / 2, 70)], np.ones(samples.shape[1])
    misfits = np.array([misfit(periods * unit) for periods in tried])
    mended = misfits <= min(_MENDED * misfits[0], _NEAR * misfits.min())
    if not mended.any():
        return None
    # More delay than is missing does no harm, so the misfit falls to a knee and then wanders.
    knee = int(np.argmax(mended & (np.diff(misfits, append=np.inf) > -0.02 * misfits)))
    found, enough = tried[knee] * unit, 1.05 * misfits[knee]
    for port, alone in enumerate(np.eye(len(unit), dtype=bool)):
        shorter = (t for t in tried if misfit(np.where(alone, t, found)) <= enough)
        found[port] = next(shorter)
    return found / hertz[-1]


def _causal_span(x: Real, turns: float) -> Real:
    """Return the samples' rows of an orthonormal basis, which also has rows above the band."""
    count = math.ceil(1.3 * turns) + 6
    poles = np.r_[
        -np.geomspace(max(x[x > 0][0], 1e-4) / 2, 10, 14),
        1.3 * (1j * (np.arange(count) + 0.5) - 1.5) / count,
    ]
    above = np.r_[np.linspace(1.02, 1.5, 2 * count), np.geomspace(1.55, 100, 30)]
    weight = _OUTSIDE * math.sqrt(len(x) / len(above))
    inside = real_rows(partial_fractions(1j * x, poles))
    outside = weight * real_rows(partial_fractions(1j * above, poles))
    return np.linalg.qr(np.r_[inside, outside])[0][: len(inside)]
