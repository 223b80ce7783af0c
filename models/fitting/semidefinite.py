"""Least squares whose unknowns are positive semidefinite matrices."""

from functools import partial

import numpy as np
import scipy

from modalspice.models.arrays import Real, diagonal, matrix_function
from modalspice.models.fitting.positive import nonnegative

_ROUNDS = 1500
_SETTLED = 1e-7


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
