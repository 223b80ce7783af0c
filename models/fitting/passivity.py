"""The passive fit that is nearest to the best one, by cutting planes.

Re(uᴴ·S·v) ≤ 1 holds for every passive S and unit u, v. So each peak of the gain gives a constraint
on the coefficients, and these are collected. Where S is linear in the coefficients they are exact,
and otherwise they hold to first order. No term is added, and the value at DC stays as it is.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
import scipy

from modalspice.models.arrays import Array, Real

_ROUNDS = 120
_MOST_WORK = 2e11  # multiplications on the cuts, about a quarter of a minute
_MOST_PEAKS, _MOST_CUTS = 100, 300  # in one round
_EXCESS = 2e-7
_NEARLY = 1e-3  # a singular value this far below 1 is cut too, and a gain this far above is plain
_WATCHED = 0.85  # a gain that a round of cuts could lift to 1
_MARGIN = 0.1  # of a cut's spread
_MOST_MARGIN, _OUTER_MARGIN = 1e-3, 0.1  # of S, in the band and above it
_FAR = 1e4  # times the worst violation: a bound this slack cannot bind
_CONTRADICTION = 1e-11


class Tangents(NamedTuple):
    """Singular values `levels` (M,) at `omegas`, and their slopes (M, coefficients)."""

    omegas: Real
    levels: Real
    slopes: Real


class Network(Protocol):
    def grids(self) -> Iterator[Real]:
        """Yield the ω at which to look for gain, and then any finer ones for a last look."""

    def gains(self, omegas: Real) -> Real:
        """Return the largest singular value of S."""

    def tangents(self, omegas: Real) -> Iterator[Tangents]:
        """Yield those of the singular values that `near_one` picks."""


class Block(NamedTuple):
    """The best `values` of the coefficients at `places`. Adding roots·y to them costs ‖y‖²."""

    places: Array
    values: Real
    roots: Real


Fit = TypeVar("Fit", bound=Network)


@dataclass(frozen=True, eq=False)
class NearbyFits(Generic[Fit]):
    """The fits near the best one, in coordinates y where the extra squared misfit is ‖y‖².

    `build` makes a fit from all `size` coefficients. margins(omegas, spreads) is how far below 1
    each cut aims, so that few are needed; ‖y‖ = 1 moves its singular value by `spreads`.
    """

    blocks: Sequence[Block]
    size: int
    build: Callable[[Real], Fit]
    margins: Callable[[Real, Real], Real]

    @cached_property
    def best(self) -> Fit:
        return self.moved(np.zeros(self.freedom))

    @property
    def freedom(self) -> int:
        """The length of y."""
        return sum(block.roots.shape[1] for block in self.blocks)

    def moved(self, y: Real) -> Fit:
        found = np.zeros(self.size)
        for places, values, roots in self.blocks:
            own, y = np.split(y, [roots.shape[1]])
            found[places] = values + roots @ own
        return self.build(found)

    def gradients(self, slopes: Real) -> Real:
        """Turn slopes (M, size) along the coefficients into those along y."""
        return np.hstack([slopes[:, block.places] @ block.roots for block in self.blocks])


def spread_margins(omegas: Real, spreads: Real, top: float, fading: Real) -> Real:
    """Return margins that cost little in the band, which ends at `top`, and are broad above it."""
    inside = np.minimum(_MARGIN * spreads, _MOST_MARGIN) * fading
    return np.where(omegas > top, np.minimum(spreads, _OUTER_MARGIN), inside)


def near_one(levels: Real) -> tuple[Array, ...]:
    """Return the indices of the singular values that are worth a cut."""
    least = np.sort(levels, axis=None)[-min(levels.size, _MOST_CUTS)]
    return np.nonzero((levels > 1 - _NEARLY) & (levels >= least))


def passive_fit(
    fits: NearbyFits[Fit], excess: float = _EXCESS, most_work: float = _MOST_WORK
) -> Fit | None:
    """Return the nearest fit with a gain within `excess` of 1, or None after bounded work."""
    fit = fits.best
    y: Real = np.zeros(fits.freedom)
    rows, bounds, work = np.zeros((0, len(y))), np.zeros(0), 0.0
    for grid in fit.grids():
        levels, watched = np.zeros(len(grid)), np.ones(len(grid), bool)
        for _ in range(_ROUNDS):
            levels[watched] = fit.gains(grid[watched])
            if not len(omegas := _peaks(fit, grid, levels, excess)):
                if watched.all():
                    break
                watched[:] = True
                continue
            for at, sizes, slopes in fit.tangents(omegas):
                new = fits.gradients(slopes)
                spreads = np.linalg.norm(new, axis=1) + 1e-300
                room = 1 - fits.margins(at, spreads) - sizes + new @ y
                rows, bounds = np.r_[rows, new / spreads[:, None]], np.r_[bounds, room / spreads]
            work += len(rows) ** 2 * (len(y) + 10 * len(rows))
            if work > most_work or not (solved := _least_distance(rows, bounds)):
                return None
            y, multipliers = solved
            kept = np.argsort(bounds - rows @ y)[: np.count_nonzero(multipliers) + _MOST_PEAKS]
            fit, rows, bounds = fits.moved(y), rows[kept], bounds[kept]
            watched = scipy.ndimage.maximum_filter1d(levels, 9) > _WATCHED
        else:
            return None
    return fit


def _peaks(fit: Network, grid: Real, levels: Real, excess: float) -> Real:
    """Return the frequencies of the gain's worst maxima above 1, from its `levels` on a grid."""
    at = np.flatnonzero(levels == scipy.ndimage.maximum_filter1d(levels, 3))
    # Between its neighbours, a parabola rises by at most a quarter of this.
    steps = np.diff(grid)
    bends = np.abs(np.diff(np.diff(levels) / steps)) / (steps[:-1] + steps[1:])
    rises = np.pad(bends * np.maximum(steps[:-1], steps[1:]) ** 2, 1, mode="edge")
    at = at[(levels + rises)[at] > 1 + excess]
    omegas, heights = grid[at], levels[at]
    low, high = grid[(at - 1).clip(0)], grid[(at + 1).clip(max=len(grid) - 1)]
    # Closer looks are needed only to prove that there is no gain left.
    for _ in range(4 if len(at) and levels.max() < 1 + _NEARLY else 0):
        tried = np.c_[omegas, np.linspace(low, high, 8, axis=1)]
        found = fit.gains(tried.ravel()).reshape(tried.shape)
        omegas, heights = tried[np.arange(len(at)), found.argmax(axis=1)], found.max(axis=1)
        reach = (high - low) / 7
        low, high = np.maximum(omegas - reach, low), np.minimum(omegas + reach, high)
    over = np.flatnonzero(levels > 1 + excess)[::4]  # a broad excess needs more than its peak
    omegas, heights = np.r_[omegas, grid[over]], np.r_[heights, levels[over]]
    worst = np.argsort(-heights)[:_MOST_PEAKS]
    return omegas[worst][heights[worst] > 1 + excess]


def _least_distance(rows: Real, bounds: Real) -> tuple[Real, Real] | None:
    """Return the shortest y with rows·y ≤ bounds, and each row's multiplier; or None if none is.

    The rows have length 1. Lawson and Hanson, Solving Least Squares Problems (1974), chapter 23.
    """
    scale = max(-bounds.min(), 1e-300)
    limits = (bounds / scale).clip(max=_FAR)
    gram = rows @ rows.T + np.outer(limits, limits)
    root = np.linalg.cholesky(gram + 1e-12 * np.diag(gram.diagonal()))
    goal = scipy.linalg.solve_triangular(root, -limits, lower=True)
    try:
        weights = scipy.optimize.nnls(root.T, goal, maxiter=30 * len(rows))[0]
    except RuntimeError:
        return None
    room = 1 + limits @ weights
    return None if room < _CONTRADICTION else (-scale * (weights @ rows) / room, weights)
