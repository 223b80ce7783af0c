"""Fits a ferrite's table of permeability with smooth, passive cells, as the impedance j·μ."""

import math

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real, decades
from modalspice.models.errors import InputError
from modalspice.models.fitting.positive import error_scales, fewest_terms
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


def _between_rows(hertz: Real, values: Complex) -> tuple[Real, Complex]:
    """Return the table with points between its rows, so that no resonance can hide there."""
    dense = np.union1d(hertz, decades(hertz[0], hertz[-1], _POINTS_IN_A_DECADE))
    size = np.abs(values)
    columns = np.log(size), values.real / size, np.log(error_scales(1j * values)[: len(size)])
    curves = scipy.interpolate.PchipInterpolator(np.log(hertz), np.transpose(columns))
    log_size, cosine, log_loss = curves(np.log(dense)).T
    return dense, np.exp(log_size) * cosine - 1j * np.exp(log_loss)


def _candidates(hertz: Real) -> list[PermeabilityTerm]:
    """None changes below the first row, so that the law levels off there."""
    rates = (2 * math.pi * decades(hertz[0], 10 * hertz[-1], _CELLS_IN_A_DECADE)).tolist()
    cells = [PermeabilityTerm(1.0), *(PermeabilityTerm(1.0, rate) for rate in rates)]
    resonant = [rate for rate in rates if rate > 2 * rates[0]]
    return cells + [PermeabilityTerm(1.0, r * q, q, late) for r in resonant for q, late in _SHAPES]


def fitted_permeability(hertz: Real, values: Complex, fmax: float | None = None) -> Permeability:
    """Fit μ′ and μ″ at rising frequencies, each by its own relative error.

    Rows above `fmax` count ever less, and not at all in the misfit.
    """
    top = max(fmax or math.inf, hertz[min(2, len(hertz) - 1)])
    dense, goal = _between_rows(hertz, values)
    cells = _candidates(hertz)
    weights = np.where(np.isin(dense, hertz), 1, _GUESSED) / np.maximum(dense / top, 1) ** 3
    terms = np.stack([cell(2j * math.pi * dense) for cell in cells], axis=1)
    strengths = fewest_terms(1j * terms, 1j * goal, error_scales(1j * goal) / np.tile(weights, 2))
    found = [c._replace(strength=w) for c, w in zip(cells, strengths.tolist(), strict=True) if w]
    if not found:
        raise InputError("no passive core has such values. Check the columns and signs.")
    used = hertz <= top
    errors = Permeability(tuple(found))(2j * math.pi * hertz[used]) - values[used]
    misfit = np.abs(np.r_[errors.imag, errors.real]) / error_scales(1j * values[used])
    return Permeability(tuple(found), float(misfit.max()))
