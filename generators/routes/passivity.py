"""From a set of poles to a passive fit with few terms."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from modalspice.generators.routes.goal import HOLDS, Goal
from modalspice.generators.routes.samples import lumped_below, radian_at
from modalspice.models.arrays import Complex, Real
from modalspice.models.fitting.clipping import with_gain_clipped
from modalspice.models.fitting.multiport import Rational, rational_fits
from modalspice.models.fitting.passivity import Block, passive_fit, spread_margins
from modalspice.models.fitting.rational import order_of, partial_fractions
from modalspice.models.fitting.residues import fading
from modalspice.models.fitting.sparse import SparseFit, terms_for


class Attempt(NamedTuple):
    """A fit aims at `share` of the limits, and has the rest for being made passive.

    `spare` pairs of poles above the band shape what it does there. An entry whose size reaches
    `whole` keeps all its terms.
    """

    share: float
    spare: int
    whole: float


ATTEMPTS = (
    Attempt(0.45, 1, math.inf),
    Attempt(0.3, 1, math.inf),
    Attempt(0.3, 1, 0.1),
    Attempt(0.25, 2, 0.01),
    Attempt(0.15, 2, 0.001),
    Attempt(0.07, 2, 0),
)
"""From the smallest model to the surest. The less loss and the more ports, the more it takes."""

_SPARE_POLES = np.array([3, 10]) * (-0.7 + 0.7j)  # times the last sample's ω
_ABOVE = (
    1 + np.r_[np.geomspace(0.03, 20, 36), 30, 50, 100, 300, 1e4]
)  # times that ω: where gain is clipped
_MARGIN, _MOST_MARGIN = 0.3, 0.05  # of a mode's aim, and of S


def passive_terms(goal: Goal, poles: Complex, attempt: Attempt) -> Rational | None:
    """Shed the terms that the aims can spare, and move the rest to a passive fit nearby.

    A fit that misses its limits on the way comes back as it is.
    """
    top, radian = goal.samples.omegas[-1], np.array([radian_at(goal.samples.model)])
    poles = np.r_[poles, top * _SPARE_POLES[: attempt.spare]]
    whole = np.abs(goal.problem.values[..., 0]).max(axis=0) >= attempt.whole
    terms = terms_for(goal.problem, poles, goal.entries, whole | np.equal(*goal.pairs))

    def margins(omegas: Real, spreads: Real) -> Real:
        # A wire has no loss at DC, and can gain none faster than ω².
        return spread_margins(omegas, spreads, math.inf, fading(omegas, radian))

    blocks = list(_blocks(goal, _clipped(goal, terms)))
    fits = rational_fits(poles, np.zeros(1), len(goal.basis), blocks, margins)
    return fits.best if goal.misfits(fits.best).max() > HOLDS else passive_fit(fits)


def _clipped(goal: Goal, terms: SparseFit) -> SparseFit:
    """Return the fit without gain at the samples, nor on a grid above them."""
    sampled, model, poles = goal.samples.omegas, goal.samples.model, terms.function.poles
    above = poles[poles.imag > sampled[-1]]
    peaks = np.r_[above.imag, above.imag - above.real / 2]
    omegas = np.r_[sampled[sampled >= lumped_below(model) / 2], sampled[-1] * _ABOVE, peaks]
    nearest = np.searchsorted(sampled, omegas.clip(max=1)).clip(max=len(sampled) - 1)
    aims = 1 / goal.problem.weights[nearest][:, np.diag(goal.places), 0]
    shape = fading(omegas, np.array([radian_at(model)])) * omegas.clip(1)
    values = with_gain_clipped(
        terms.function.coefficients[:, 0, 0],
        terms.freedom[:, 0],
        goal.places,
        partial_fractions(1j * omegas, poles),
        (_MARGIN * aims * shape[:, None]).clip(max=_MOST_MARGIN),
    )
    return replace(terms, function=replace(terms.function, coefficients=values[:, None, None]))


def _blocks(goal: Goal, terms: SparseFit) -> Iterator[Block]:
    """Yield each entry's coefficients, at all the places where it stands in S."""
    size = 1 + order_of(terms.function.poles)
    for own, values, roots in terms.blocks(0):
        starts = size * np.flatnonzero(goal.places == own[0] // size)
        places = np.add.outer(starts, own % size).ravel()
        yield Block(places, np.tile(values, len(starts)), np.tile(roots, (len(starts), 1)))
