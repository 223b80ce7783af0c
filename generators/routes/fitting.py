"""Fits a solved model by a measured part's steps, and asks for more samples where it needs them."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from modalspice.generators.measured.search import (
    PATIENCE,
    first_poles,
    held_to_grid,
    leading,
    more_poles,
)
from modalspice.generators.routes.goal import Goal, wire_modes
from modalspice.generators.routes.samples import Samples, turns_of
from modalspice.models import progress
from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.errors import ToleranceError
from modalspice.models.fitting.gain import gains
from modalspice.models.fitting.multiport import Rational, rational_fits
from modalspice.models.fitting.passivity import Block, passive_fit, spread_margins
from modalspice.models.fitting.rational import Responses, order_of, relocate
from modalspice.models.fitting.sparse import misfits_with, terms_for
from modalspice.models.model import Model

_SHARES = (0.5, 0.3, 0.15, 0.07)  # of the limits, for the fit before it is made passive
_HOLDS = 0.9  # of the limits, which leaves room between the samples
_CLOSE = 0.6  # of the limits: beside such a sample, the fit is tried at new frequencies
_SPARE = 0.8  # of the aim, so that there are terms to shed
_MOST_ORDER = 500
_MOST_WORK = 4e10  # multiplications in one solution of all entries, about five seconds
_GROWTH = 0.15  # of the order, in one step
_MIXES, _WORST = 8, 6  # the sums of entries and the single ones that move the poles
_SHARPNESS = 4.0  # the grid's step over a pole's damping
_FASTEST = 60.0
_ACTIVE = 1e-3  # a gain this far above 1 is no rounding


def passive_response(model: Model) -> tuple[Rational, Real]:
    """Return a passive fit with s in units of 2π·fmax, and the modes (N, N) that it is between."""
    if 2 * turns_of(model) > _MOST_ORDER:
        raise ToleranceError("it is too long for one fit")
    samples = Samples.of(model)
    if gains(samples.waves[samples.omegas <= 1]).max() > 1 + _ACTIVE:
        raise ToleranceError("it has gain, and one fit is passive")
    even = np.linspace(0, samples.omegas[-1])
    poles = first_poles(even, 1 + int(turns_of(model)))
    basis, nearest = wire_modes(samples), math.inf
    for share in _SHARES:
        for _ in range(PATIENCE):
            goal, poles, error = _enough_poles(Goal(samples, basis, share), poles)
            if error * share > _HOLDS * _SHARES[0] / _SHARES[-1]:
                raise ToleranceError(f"{order_of(poles)} poles did not follow its S")
            samples = goal.samples
            if not (response := _passive(goal, poles)):
                break
            misfits = goal.misfits(response)
            nearest = min(nearest, float(misfits.max()))
            if misfits.max() > _HOLDS:
                break
            close = (misfits > _CLOSE) & (samples.omegas <= 1)
            samples = samples.with_resonances(poles).between(close)
            if replace(goal, samples=samples).misfits(response).max() <= _HOLDS:
                return response, basis
    raise ToleranceError(
        f"one passive fit came no closer than {nearest / _HOLDS:.2g} times its limits"
        if nearest < math.inf
        else "its fit could not be made passive"
    )


def _enough_poles(goal: Goal, poles: Complex) -> tuple[Goal, Complex, float]:
    """Add poles until every entry meets its aim, or else return the nearest; and their error.

    The goal comes back with more samples if the poles outgrew them.
    """
    best, stale = (goal, poles, math.inf), 0
    worst = goal.entries[:0]
    while stale < 2 * PATIENCE:
        omegas = goal.samples.omegas
        if 1.5 * order_of(poles) > len(omegas):
            goal = replace(goal, samples=goal.samples.between(omegas > omegas[-1] / 50))
            continue
        band = omegas[0] / _SHARPNESS, _FASTEST
        responses = _leaders(goal, worst)
        for _ in range(2):
            poles = held_to_grid(relocate(responses, poles), omegas, _SHARPNESS, band)
        misfits = misfits_with(goal.problem, goal.entries, poles)
        error, order = float(misfits.max()), order_of(poles)
        progress.report("Fitting", 1 / (1 + math.log10(max(error, 1))))
        # Until the poles can follow the delay, the error need not fall at all.
        behind = order < 4 * turns_of(goal.samples.model)
        stale = 0 if error < 0.9 * best[2] or behind else stale + 1
        best = min(best, (goal, poles, error), key=lambda found: found[2])
        work = 4 * len(goal.entries) * len(omegas) * order**2
        if error <= _SPARE or order > _MOST_ORDER or work > _MOST_WORK:
            break
        own = goal.entries[np.argsort(-misfits.max(axis=1))[: _WORST // 2]]
        worst = np.r_[own, worst[~np.isin(worst, own)]][:_WORST]
        added = more_poles(omegas, misfits.max(axis=0), math.ceil(_GROWTH * order / 2))
        poles = np.r_[poles, held_to_grid(added, omegas, _SHARPNESS, band)]
    return best


def _leaders(goal: Goal, worst: Array) -> Responses:
    """Return a few sums that stand for all entries, and the `worst` with their own weights."""
    problem, own = goal.problem, goal.problem.responses(worst)
    sums = leading(problem.values[..., 0], goal.share * goal.limits, _MIXES)
    outside = np.zeros((len(sums), len(problem.apart_s)))
    pull = problem.apart_weights * goal.share * goal.samples.model.tolerance
    weights = np.tile(np.r_[0, 1 / goal.samples.growth, pull], (len(sums), 1))
    values = np.r_[np.c_[sums[:, 0], sums, outside], own.values]
    return Responses.undelayed(own.s, values, np.r_[weights, own.weights])


def _passive(goal: Goal, poles: Complex) -> Rational | None:
    """Shed the terms that the aims can spare, and move the rest to the nearest passive fit."""
    (rows, columns), ports, size = goal.pairs, len(goal.basis), 1 + order_of(poles)
    blocks = []
    for places, values, roots in terms_for(
        goal.problem, poles, goal.entries, rows == columns
    ).blocks(0):
        entry, terms = np.divmod(places, size)
        i, j = rows[entry[0]], columns[entry[0]]
        starts = {i * ports + j, j * ports + i} if goal.is_reciprocal else {i * ports + j}
        both = np.add.outer(size * np.array([*starts]), terms).ravel()
        blocks.append(Block(both, np.tile(values, len(starts)), np.tile(roots, (len(starts), 1))))
    margins = partial(spread_margins, top=goal.samples.omegas[-1], fading=np.ones(1))
    return passive_fit(rational_fits(poles, np.zeros(1), ports, blocks, margins))
