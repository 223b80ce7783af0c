"""Least squares with no negative weight. A sum of passive terms with such weights is passive."""

from functools import partial

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real, diagonal, matrix_function
from modalspice.models.fitting.rational import real_rows

# Shares of |Z|: the least that an error of the resistance, or of the reactance, counts against.
LEAST_LOSS, _LEAST_REACTANCE = 1e-3, 0.1
_CLOSE, _FAIR = 0.003, 0.04  # errors that are never worth a term, and that always are
_OUT_OF_REACH = 0.15  # the error from which a sample counts less
_SPARE = 1.25  # by which fewer terms may raise the error
_ROUNDS = 1500
_SETTLED = 1e-7


def nonnegative(design: Real, goal: Real) -> Real:
    """Return the weights (K,), none negative, that bring design (M, K)·weights nearest to goal."""
    norms = np.linalg.norm(design, axis=0) + 1e-300
    return scipy.optimize.nnls(design / norms, goal, maxiter=100 * len(norms))[0] / norms


def nonnegative_shares(columns: Real, values: Real, limits: Real) -> tuple[Real, float]:
    """Return the columns' shares in `values`, and the rms misfit in units of the `limits`."""
    shares = nonnegative(columns / limits[:, None], values / limits)
    return shares, float(np.sqrt(np.mean(((columns @ shares - values) / limits) ** 2)))


def error_scales(ohms: Complex, least_loss: float = LEAST_LOSS) -> Real:
    """Return what the errors (2F,) of the resistance, and then of the reactance, count against."""
    least = np.outer([least_loss, _LEAST_REACTANCE], np.abs(ohms))
    return np.maximum([ohms.real, np.abs(ohms.imag)], least).ravel()


def fewest_terms(terms: Complex, ohms: Complex, scales: Real) -> Real:
    """Return the strengths (K,) of a few of the impedances `terms` (F, K) that add up to `ohms`.

    Errors are shares of `scales` (2F,), such as those of `error_scales`.
    """
    rows = real_rows(np.c_[terms, ohms]) / scales[:, None]
    best = nonnegative(rows[:, :-1], rows[:, -1])
    errors = np.abs(rows @ np.r_[best, -1])
    if errors.max() > _OUT_OF_REACH:  # such samples must not pull the rest away
        rows *= np.minimum(1, _OUT_OF_REACH / (errors[:, None] + 1e-300)) ** 2
        best = nonnegative(rows[:, :-1], rows[:, -1])
    return _pruned(rows[:, :-1], rows[:, -1], best)


def _pruned(design: Real, goal: Real, best: Real) -> Real:
    """Drop terms one by one, as long as the errors hardly grow."""
    errors, norms = np.abs(design @ best - goal), np.linalg.norm(design, axis=0)
    limit = np.maximum(1.1 * errors, np.clip(_SPARE * errors.max(), _CLOSE, _FAIR))
    while len(used := np.flatnonzero(best)) > 1:
        spreads = np.sum(np.linalg.pinv(design[:, used] / norms[used]) ** 2, axis=1)
        for k in np.argsort((best * norms)[used] ** 2 / spreads)[:3]:  # the easiest to replace
            fewer, kept = np.zeros_like(best), np.delete(used, k)
            fewer[kept] = nonnegative(design[:, kept], goal)
            if np.all(np.abs(design @ fewer - goal) <= limit):
                best = fewer
                break
        else:
            break
    return best


def semidefinite_fit(design: Real, goal: Real) -> Real:
    """Return semidefinite X (K, n, n) that bring design (M, K) · X nearest to goal (M, n, n).

    Each diagonal entry alone is a problem of non-negative least squares. Their solutions settle
    the whole if the goal is diagonal, and otherwise start the alternating direction method of
    multipliers.
    """
    n = goal.shape[-1]
    norms = np.linalg.norm(design, axis=0) + 1e-300
    orthogonal, design = np.linalg.qr(design / norms)
    goal = np.tensordot(orthogonal.T, goal, 1)
    own = [nonnegative(design, row) for row in diagonal(goal).T]
    best = np.array(own).T[:, :, None] * np.eye(n)
    size = np.linalg.norm(goal)
    if np.linalg.norm(goal * (1 - np.eye(n))) > 1e-9 * size:
        best = _split(design, goal, best, size)
    return best / norms[:, None, None]


def _split(design: Real, goal: Real, start: Real, size: np.floating) -> Real:
    def residual(matrices: Real) -> np.floating:
        return np.linalg.norm(np.tensordot(design, matrices, 1) - goal)

    gram, pull = design.T @ design, np.tensordot(design.T, goal, 1)
    found = best = start
    least = residual(best)
    force = np.zeros_like(start)
    # A stiff coupling finds the cone's faces, and a loose one the weakly determined directions.
    for stiffness in (1e-2, 1e-3, 1e-4, 1e-5, 1e-4):
        inverse = scipy.linalg.inv(gram + stiffness * np.eye(len(gram)))
        for _ in range(_ROUNDS // 5):
            free = np.tensordot(inverse, pull + stiffness * found - force, 1)
            free = 1.6 * free - 0.6 * found
            before, found = found, matrix_function(partial(np.maximum, 0), free + force / stiffness)
            force += stiffness * (free - found)
            if (now := residual(found)) < least:
                best, least = found, now
            if np.linalg.norm(found - before) + np.linalg.norm(free - found) < _SETTLED * size:
                return best
    return best
