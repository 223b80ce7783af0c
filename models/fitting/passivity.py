"""The passive fit that is nearest to the samples, by cutting planes.

The gain is convex in the residues, and Re(uᴴ·S·v) ≤ 1 holds for every passive S and unit u, v.
So each peak of the gain gives a linear constraint that stays valid, and they can be collected.
"""

import math
from typing import Protocol

import numpy as np
import scipy

from modalspice.models.arrays import Real
from modalspice.models.fitting.gain import gains, least_distance
from modalspice.models.fitting.rational import partial_fractions
from modalspice.models.fitting.residues import Rational

_ROUNDS = 120
_MOST_WORK = 2e11  # multiplications on the cuts, about a quarter of a minute
_MOST_CUTS = 100  # peaks in one round
_EXCESS = 2e-7
_PHASED = 3.0  # times the band's top, past which delayed terms count as adding in phase
_AROUND = np.tan(np.linspace(-1.35, 1.35, 11))  # half-widths about a pole
_MANY_DELAYS = 16
_FINER = 4  # times the points, for the last look
_WATCHED = 0.85  # a gain that a round of cuts could lift to 1


class LeastSquares(Protocol):
    """The fits near the best one, in coordinates y where the extra squared misfit is ‖y‖²."""

    def fit(self, y: Real | None = None) -> Rational: ...

    def gradients(self, linear: Real) -> Real:
        """Turn linear functions of the coefficients, (M, N², D·K), into those of y, (M, y.size)."""

    def margins(self, omegas: Real, spreads: Real) -> Real:
        """Return how far below 1 each cut aims, so that few are needed.

        ‖y‖ = 1 moves it by `spreads`.
        """


def _gains(fit: Rational, omegas: Real) -> Real:
    near = omegas <= _PHASED
    found = np.empty(len(omegas))
    found[near] = gains(fit(1j * omegas[near]))
    found[~near] = gains(fit.terms(1j * omegas[~near])).sum(axis=1)
    return found


def _grid(fit: Rational) -> Real:
    """Return ω that resolve every pole and the longest delay, from DC to a constant response.

    The last of many delays carry little, so they take fewer points to a turn.
    """
    low, high = np.abs(fit.poles).min() * 1e-4, np.abs(fit.poles).max() * 1e4
    around = fit.poles.imag[:, None] + fit.poles.real[:, None] * _AROUND
    density = 2 if len(fit.delays) < _MANY_DELAYS else 0.6
    even = np.linspace(0, _PHASED, 150 + math.ceil(density * _PHASED * fit.delays[-1]))
    wide = np.geomspace(low, max(high, 1e3), math.ceil(24 * math.log10(high / low)))
    return np.unique(np.abs(np.r_[around.ravel(), even, wide, _PHASED * (1 + 1e-9)]))


def _peaks(fit: Rational, grid: Real, levels: Real, excess: float) -> Real:
    """Return the frequencies of the gain's worst maxima above 1, from its `levels` on a grid."""
    padded = np.r_[0, levels, 0]
    at = np.flatnonzero((levels >= padded[:-2]) & (levels >= padded[2:]) & (levels > 0.97))
    omegas, heights = grid[at], levels[at]
    low, high = grid[(at - 1).clip(0)], grid[(at + 1).clip(max=len(grid) - 1)]
    # Closer looks are needed only to prove that there is no gain left.
    for _ in range(4 if len(at) and levels.max() < 1.001 else 0):
        tried = np.c_[omegas, np.linspace(low, high, 8, axis=1)]
        found = _gains(fit, tried.ravel()).reshape(tried.shape)
        omegas, heights = tried[np.arange(len(at)), found.argmax(axis=1)], found.max(axis=1)
        reach = (high - low) / 7
        low, high = np.maximum(omegas - reach, low), np.minimum(omegas + reach, high)
    over = np.flatnonzero(levels > 1 + excess)[::4]  # a broad excess needs more than its peak
    omegas, heights = np.r_[omegas, grid[over]], np.r_[heights, levels[over]]
    worst = np.argsort(-heights)[:_MOST_CUTS]
    return omegas[worst][heights[worst] > 1 + excess]


def _cuts(fit: Rational, omegas: Real, phased: bool) -> tuple[Real, Real]:
    """Return tangents (M, N², D·K) to the singular values that are near 1 or above, and their ω."""
    s = 1j * omegas
    left, sizes, right = np.linalg.svd(fit(s)[:, None] if phased else fit.terms(s))
    carriers = np.exp(-np.outer(s * phased, fit.delays))
    levels = sizes.sum(axis=1)
    least = np.sort(levels, axis=None)[-min(levels.size, 3 * _MOST_CUTS)]
    at, rank = np.nonzero((levels > 0.999) & (levels >= least))
    directions = (left[at, :, :, rank][..., None] * right[at, :, rank][:, :, None]).conj()
    delayed = (directions * carriers[at, :, None, None]).transpose(0, 2, 3, 1)[..., None]
    basis = partial_fractions(s[at], fit.poles)[:, None, None, None]
    linear = delayed.real * basis.real - delayed.imag * basis.imag
    return linear.reshape(len(at), sizes.shape[-1] ** 2, -1), omegas[at]


def passive_fit(
    problem: LeastSquares, excess: float = _EXCESS, most_work: float = _MOST_WORK
) -> Rational | None:
    """Return the nearest fit with a gain within `excess` of 1, or None after bounded work."""
    first = fit = problem.fit()
    flat = first.coefficients.transpose(2, 3, 0, 1).ravel()
    grid, coarse = _grid(fit), len(fit.delays) < _MANY_DELAYS
    levels: Real = np.zeros(len(grid))
    watched = np.ones(len(grid), bool)
    rows, bounds, work = np.zeros((0, 0)), np.zeros(0), 0.0
    for _ in range(_ROUNDS):
        levels[watched] = _gains(fit, grid[watched])
        omegas = _peaks(fit, grid, levels, excess)
        if not len(omegas) and not watched.all():
            levels = _gains(fit, grid)
            omegas = _peaks(fit, grid, levels, excess)
        if not len(omegas) and coarse:  # a gain that hugs 1 can ripple over it between samples
            grid = np.interp(np.arange(0, len(grid) - 1, 1 / _FINER), np.arange(len(grid)), grid)
            levels, watched, coarse = _gains(fit, grid), np.ones(len(grid), bool), False
            omegas = _peaks(fit, grid, levels, excess)
        if not len(omegas):
            return fit
        if len(fit.delays) >= _MANY_DELAYS:
            watched = scipy.ndimage.maximum_filter1d(levels, 9) > _WATCHED
        for phased in np.unique(omegas <= _PHASED):
            linear, at = _cuts(fit, omegas[(omegas <= _PHASED) == phased], phased)
            new = problem.gradients(linear)
            sizes = np.linalg.norm(new, axis=1) + 1e-300
            slack = 1 - problem.margins(at, sizes) - linear.reshape(len(linear), -1) @ flat
            rows = np.r_[rows.reshape(-1, new.shape[1]), new / sizes[:, None]]
            bounds = np.r_[bounds, slack / sizes]
        work += len(rows) ** 2 * (rows.shape[1] + 10 * len(rows))
        solved = least_distance(rows, bounds) if work < most_work else None
        if solved is None:
            return None
        y, weights = solved
        kept = np.argsort(bounds - rows @ y)[: np.count_nonzero(weights) + _MOST_CUTS]
        fit, rows, bounds = problem.fit(y), rows[kept], bounds[kept]
    return None
