"""Skin effect and dielectric loss as a few relaxation cells, passive by construction."""

import math
from dataclasses import dataclass, replace

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.fitting.positive import nonnegative
from modalspice.models.fitting.rational import Responses, real_rows, vector_fit
from modalspice.models.materials.dispersion import Immittance

_MAX_CELLS = 30


@dataclass(frozen=True)
class RelaxationCells:
    """The law Σ gain·s/(s + rate), with positive gains and rates."""

    gains: Real
    rates: Real

    def __call__(self, s: Complex) -> Complex:
        return (s[:, None] / (s[:, None] + self.rates)) @ self.gains


NO_CELLS = RelaxationCells(np.zeros(0), np.zeros(0))


def with_cells(true: Immittance, cells: RelaxationCells, slope: float) -> Immittance:
    """Return the immittance with the result of `fit_cells` for its law."""
    dispersive = true.dispersive * bool(len(cells.gains))
    return replace(
        true, storage=true.storage + slope * true.dispersive, dispersive=dispersive, law=cells
    )


def fit_cells(law: Complex, s: Complex, allowed: Real) -> tuple[RelaxationCells, float]:
    """Return the fewest cells that keep a law, which is 0 at DC, within `allowed` at each s.

    Those far above the band act as plain inductance or capacitance: a factor of s, also returned.
    """
    top = np.abs(s).max()
    x = s / top
    responses = Responses.undelayed(x, (law / x)[None], (np.abs(x) / allowed)[None])
    goal = law / allowed
    best: tuple[float, Real, Real] = (math.inf, np.zeros(1), np.zeros(0))
    for order in range(_MAX_CELLS + 1):
        rates = np.abs(vector_fit(responses, order, (np.abs(x).min() / 10, 100), 1))
        basis = np.c_[x, x[:, None] / (x[:, None] + rates)] / allowed[:, None]
        weights = nonnegative(real_rows(basis), np.r_[goal.real, goal.imag])
        error = np.abs(basis @ weights - goal).max()
        best = min(best, (error, weights, rates), key=lambda fit: fit[0])
        if error <= 1:
            break
    _, weights, rates = best
    used = weights[1:] > 0
    return RelaxationCells(weights[1:][used], rates[used] * top), weights[0] / top
