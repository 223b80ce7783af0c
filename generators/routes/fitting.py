"""Fits a solved model by a measured part's steps, and asks for more samples where it needs them."""

import math
from dataclasses import replace

import numpy as np

from modalspice.generators.measured.search import (
    PATIENCE,
    first_poles,
    held_to_grid,
    leading,
    more_poles,
)
from modalspice.generators.routes.goal import HOLDS, Goal, wire_modes
from modalspice.generators.routes.passivity import ATTEMPTS, passive_terms
from modalspice.generators.routes.samples import Samples, turns_of
from modalspice.models import progress
from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.errors import ToleranceError
from modalspice.models.fitting.gain import gains
from modalspice.models.fitting.multiport import Rational
from modalspice.models.fitting.rational import Responses, order_of, relocate
from modalspice.models.fitting.sparse import misfits_with
from modalspice.models.model import Model

_CLOSE = 0.6  # of the limits: beside such a sample, the fit is tried at new frequencies
_EVERY = 8  # and so it is beside one in this many of the others
_ROOM = 0.8  # of the aim, so that there are terms to shed
_HOPELESS = 3.0  # times the limits, before passivity
_FAR_OFF = 0.05  # in S
_PROGRESS = 0.9  # of the least error so far
_MOST_ORDER = 500
_MOST_WORK = 4e10  # multiplications in one solution of all entries, about five seconds
_GROWTH = 0.15  # of the order, in one step
_MIXES, _WORST = 8, 6  # the sums of entries and the single ones that move the poles
_SHARPNESS = 4.0  # the grid's step over a pole's damping
_BROAD = 0.7  # of a pole's distance above the samples: its least damping, lest it peak there
_FASTEST = 60.0  # times the last sample's ω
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
    for attempt in ATTEMPTS:
        for _ in range(PATIENCE):
            goal, poles, error = _enough_poles(Goal(samples, basis, attempt.share), poles)
            if error * attempt.share > _HOPELESS:
                raise ToleranceError(f"{order_of(poles)} poles did not follow its S")
            samples = goal.samples
            if not (response := passive_terms(goal, poles, attempt)):
                break
            misfits = goal.misfits(response)
            nearest = min(nearest, float(misfits.max()))
            if misfits.max() > HOLDS:
                break
            close = (misfits > _CLOSE) | (np.arange(len(misfits)) % _EVERY == 0)
            samples = samples.between(close).with_resonances(poles)
            if replace(goal, samples=samples).misfits(response).max() <= HOLDS:
                return response, basis
    raise ToleranceError(
        f"one passive fit came no closer than {nearest / HOLDS:.2g} times its limits"
        if nearest < math.inf
        else "its fit could not be made passive"
    )


def _enough_poles(goal: Goal, poles: Complex) -> tuple[Goal, Complex, float]:
    """Add poles until every entry meets its aim, or else return the nearest; and their error.

    The goal comes back with more samples if the poles outgrew them.
    """
    best, stale = (goal, poles, math.inf), 0
    worst = goal.entries[:0]
    while stale < _patience(goal, best[2]):
        omegas = goal.samples.omegas
        if 1.5 * order_of(poles) > len(omegas):
            goal = replace(goal, samples=goal.samples.between(omegas > omegas[-1] / 50))
            continue
        responses = _leaders(goal, worst)
        for _ in range(2):
            poles = _held(relocate(responses, poles), omegas)
        misfits = misfits_with(goal.problem, goal.entries, poles)
        error, order = float(misfits.max()), order_of(poles)
        progress.report("Fitting", 1 / (1 + math.log10(max(error, 1))))
        # Until the poles can follow the delay, the error need not fall at all.
        behind = order < 4 * turns_of(goal.samples.model)
        stale += not behind
        if error < max(_PROGRESS * best[2], _ROOM):
            best, stale = (goal, poles, error), 0
        work = 4 * len(goal.entries) * len(omegas) * order**2
        if error <= _ROOM or order > _MOST_ORDER or work > _MOST_WORK:
            break
        own = goal.entries[np.argsort(-misfits.max(axis=1))[: _WORST // 2]]
        worst = np.r_[own, worst[~np.isin(worst, own)]][:_WORST]
        added = more_poles(omegas, misfits.max(axis=0), math.ceil(_GROWTH * order / 2))
        poles = np.r_[poles, _held(added, omegas)]
    return best


def _patience(goal: Goal, error: float) -> int:
    """Return how many orders may pass without progress.

    A fit that would do is not worth many. One that is far off may not yet follow a long stub.
    """
    if error * goal.share < _CLOSE:
        return PATIENCE // 2
    return PATIENCE * (3 if error * goal.share * goal.samples.model.tolerance > _FAR_OFF else 1)


def _held(poles: Complex, omegas: Real) -> Complex:
    """Return the poles stable, and so damped that none hides between the samples or above them."""
    top = omegas[-1]
    band = omegas[0] / top / _SHARPNESS, _FASTEST
    poles = 1j * poles.imag - np.maximum(np.abs(poles.real), _BROAD * (poles.imag - top))
    return top * held_to_grid(poles / top, omegas / top, _SHARPNESS, band)


def _leaders(goal: Goal, worst: Array) -> Responses:
    """Return a few sums that stand for all entries, and the `worst` with their own weights."""
    problem, own = goal.problem, goal.problem.responses(worst)
    sums = leading(problem.values[..., 0], goal.share * goal.limits, _MIXES)
    outside = np.zeros((len(sums), len(problem.apart_s)))
    pull = problem.apart_weights * goal.share * goal.samples.model.tolerance
    weights = np.tile(np.r_[0, 1 / goal.samples.growth, pull], (len(sums), 1))
    values = np.r_[np.c_[sums[:, 0], sums, outside], own.values]
    return Responses.undelayed(own.s, values, np.r_[weights, own.weights])
