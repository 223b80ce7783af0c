"""Reduces a plane or a rail to the fewest states that meet its tolerance.

Skin effect and dielectric loss become resistors, inductors and capacitors. The currents in all of
those are then projected onto a few states, each taken from where the error is largest. Energies
stay positive under any projection, so every order is passive and reciprocal.
"""

import math

import numpy as np

from modalspice.generators.copper.elements import Elements
from modalspice.generators.copper.poles import is_passive, poles_of
from modalspice.generators.poles import Poles
from modalspice.models import progress
from modalspice.models.arrays import Complex, Real
from modalspice.models.copper.model import GROWTH, LOWEST, CopperModel
from modalspice.models.copper.projection import times
from modalspice.models.copper.resonances import around_resonances
from modalspice.models.errors import ToleranceError

_SHARE = 0.4  # of the check's limits. A plane's own projection may have spent 0.5
_PATIENCE = 60  # states that may bring no gain, while other resonances wait
_MIDDLE = 0.01  # of fmax: where the states are orthonormal


def _grown(basis: Real, errors: Complex, weights: Real, middle: Real) -> Real:
    """Add the one real state that holds most of the errors, and is orthonormal by `middle`."""
    parts = np.c_[errors.real, errors.imag]
    new = parts @ np.linalg.eigh(parts.T @ (weights * parts))[1][:, -1:]
    for _ in range(2):  # the second pass removes what rounding left of the others
        new -= basis @ (basis.T @ (middle * new))
        new /= math.sqrt(np.sum(middle * new**2)) + 1e-300
    return np.c_[basis, new]


def _misfits(model: CopperModel, s: Complex, bare: Complex, poles: Poles) -> Real:
    """Return the largest error at each frequency, as a multiple of what may be spent."""
    true, found = model.with_leaks(bare), model.with_leaks(poles(s))
    growth = (s.imag / (2 * math.pi * model.band)).clip(1) ** GROWTH
    misfits = (np.abs(found - true) / model.allowed_error(true)).max(axis=(1, 2)) / growth
    inside = (s.real == 0) & (s.imag >= 2 * math.pi * LOWEST * model.band * (1 - 1e-9))
    for criterion in model.impedance_criteria():
        each = criterion.misfit(true[inside], found[inside])
        misfits[inside] = np.maximum(misfits[inside], each.max(axis=(1, 2)))
    return misfits / _SHARE


def reduced_waves(model: CopperModel) -> Poles:
    """Return the wave matrix, without its leaks, as a sum over few poles."""
    projection, s = model.to_reduce()
    true, dc = model.bare_waves(projection, s), model.bare_waves(projection, np.zeros(1))[0].real
    elements = Elements(projection, model.band, model.tolerance)
    middle = elements.weights(_MIDDLE * 2 * math.pi * model.band)
    basis: Real = np.zeros((len(middle), 0))
    for loop in np.eye(projection.order, projection.loops, dtype=complex).T:
        basis = _grown(basis, elements.states(0, loop[:, None]), middle, middle)
    history: list[float] = []
    while len(history) - np.argmin([*history, math.inf]) < _PATIENCE + 2 * len(dc):
        reduced, mix = elements.projected(basis)
        poles = poles_of(reduced, model, dc)
        if (misfits := _misfits(model, s, true, poles)).max() <= 1:
            own = 2j * math.pi * around_resonances(reduced, model.band)  # between the samples
            s, true = np.r_[s, own], np.r_[true, model.bare_waves(projection, own)]
            misfits = _misfits(model, s, true, poles)
            if misfits.max() <= 1 and is_passive(poles, model.band):
                return poles
        worst = s[misfits.argmax()][None]
        history.append(math.log(2 + misfits.max()))
        progress.report("Choosing the order", 1 - min(history) / max(history))
        drives = model.drives(projection, worst)[0]
        exact = elements.states(worst[0], projection.solve(worst)[0] @ drives)
        errors = exact - times(basis, mix @ reduced.solve(worst)[0] @ drives)
        basis = _grown(basis, errors, elements.weights(abs(worst[0])), middle)
    raise ToleranceError(
        f"{model.name} cannot meet a tolerance of {model.tolerance:g} up to {model.band:g} Hz: the "
        f"reduced form came no closer than {math.exp(min(history)) - 2:.2g} times its limit. "
        "Raise it, or lower fmax."
    )
