"""Fits a ferrite's table of permeability with smooth, passive cells."""

import math

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real, decades
from modalspice.models.errors import InputError
from modalspice.models.fitting.rational import real_rows
from modalspice.models.transformers.core import Permeability, PermeabilityTerm

_SHAPES = (
    (0.6, False),
    (1.0, False),
    (1.4, False),
    (2.0, False),
    (0.5, True),
    (1.0, True),
    (2.0, True),
)
"""The quality of each kind of resonant cell, and whether it is late. Sharper ones would ripple."""

_CELLS_IN_A_DECADE, _POINTS_IN_A_DECADE = 16, 30
_GUESSED = 0.15  # the weight of a point between two rows
_LEAST_REAL, _LEAST_LOSS = 0.1, 1e-3  # of |μ|: the least that an error in μ′ or μ″ counts against
_CLOSE, _FAIR = 0.003, 0.04  # errors that are never worth a cell, and that always are
_NOT_CAUSAL = 0.15  # the error from which a row counts less
_SPARE = 1.25  # by which fewer cells may raise the error


def _scales(values: Complex) -> Real:
    """Return what the errors of μ′, and then of μ″, count against. μ′ may pass through 0."""
    size = np.abs(values)
    real, loss = np.abs(values.real), -values.imag
    return np.r_[np.maximum(real, _LEAST_REAL * size), np.maximum(loss, _LEAST_LOSS * size)]


def _between_rows(hertz: Real, values: Complex) -> tuple[Real, Complex]:
    """Return the table with points between its rows, so that no resonance can hide there."""
    dense = np.union1d(hertz, decades(hertz[0], hertz[-1], _POINTS_IN_A_DECADE))
    size = np.abs(values)
    columns = np.log(size), values.real / size, np.log(_scales(values)[len(size) :])
    curves = scipy.interpolate.PchipInterpolator(np.log(hertz), np.transpose(columns))
    log_size, cosine, log_loss = curves(np.log(dense)).T
    return dense, np.exp(log_size) * cosine - 1j * np.exp(log_loss)


def _candidates(hertz: Real) -> list[PermeabilityTerm]:
    """None changes below the first row, so that the law levels off there."""
    rates = (2 * math.pi * decades(hertz[0], 10 * hertz[-1], _CELLS_IN_A_DECADE)).tolist()
    cells = [PermeabilityTerm(1.0), *(PermeabilityTerm(1.0, rate) for rate in rates)]
    resonant = [rate for rate in rates if rate > 2 * rates[0]]
    return cells + [PermeabilityTerm(1.0, r * q, q, late) for r in resonant for q, late in _SHAPES]


def _fewest(design: Real, goal: Real) -> Real:
    """Solve for strengths that are not negative, and drop the cells that hardly count."""
    norms = np.linalg.norm(design, axis=0)
    design = design / norms
    best = scipy.optimize.nnls(design, goal, maxiter=50 * len(norms))[0]
    errors = np.abs(design @ best - goal)
    if errors.max() > _NOT_CAUSAL:  # such rows must not pull the rest away
        weights = np.minimum(1, _NOT_CAUSAL / (errors + 1e-300)) ** 2
        design, goal = design * weights[:, None], goal * weights
        best = scipy.optimize.nnls(design, goal, maxiter=50 * len(norms))[0]
        errors = np.abs(design @ best - goal)
    limit = np.maximum(1.1 * errors, np.clip(_SPARE * errors.max(), _CLOSE, _FAIR))
    while len(used := np.flatnonzero(best)) > 1:
        spreads = np.sum(np.linalg.pinv(design[:, used]) ** 2, axis=1)
        for k in np.argsort(best[used] ** 2 / spreads)[:3]:  # those that the rest replace best
            fewer, kept = np.zeros_like(best), np.delete(used, k)
            fewer[kept] = scipy.optimize.nnls(design[:, kept], goal, maxiter=50 * len(norms))[0]
            if np.all(np.abs(design @ fewer - goal) <= limit):
                best = fewer
                break
        else:
            break
    return best / norms


def fitted_permeability(hertz: Real, values: Complex, fmax: float | None = None) -> Permeability:
    """Fit μ′ and μ″ at rising frequencies, each by its own relative error.

    Rows above `fmax` count ever less, and not at all in the misfit.
    """
    top = max(fmax or math.inf, hertz[min(2, len(hertz) - 1)])
    dense, goal = _between_rows(hertz, values)
    cells = _candidates(hertz)
    weights = np.where(np.isin(dense, hertz), 1, _GUESSED) / np.maximum(dense / top, 1) ** 3
    scales = _scales(goal) / np.tile(weights, 2)
    design = real_rows(np.stack([cell(2j * math.pi * dense) for cell in cells], axis=1))
    strengths = _fewest(design / scales[:, None], np.r_[goal.real, goal.imag] / scales)
    found = [c._replace(strength=w) for c, w in zip(cells, strengths.tolist(), strict=True) if w]
    if not found:
        raise InputError("no passive core has such values. Check the columns and signs.")
    used = hertz <= top
    errors = Permeability(tuple(found))(2j * math.pi * hertz[used]) - values[used]
    misfit = np.abs(np.r_[errors.real, errors.imag]) / _scales(values[used])
    return Permeability(tuple(found), float(misfit.max()))
