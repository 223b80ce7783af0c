"""Takes most of the gain from a fit of many ports, which leaves `passive_fit` a few cuts to make.

A cut bounds one singular value at one frequency, and a short bus has dozens near 1 at all of them.
Here all are clipped at once, in turn with a least-squares fit to what that leaves: the alternating
direction method of multipliers. It proves nothing between its frequencies.
"""

import numpy as np

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.fitting.gain import gains

_ROUNDS, _STEPS = 12, 4  # looks at the gain, and steps between two of them
_STIFFNESS = 10.0  # what straying from the clipped values costs at first, against the fit's errors
_STIFFENING = 2.5  # after each look, at the frequencies that still have gain
_OVERSHOOT = 1.5
_ROUNDING = 1e-7
_ENOUGH = 0.2  # of the margins, which keeps the gain down between the frequencies too


def with_gain_clipped(
    values: Real, freedom: Real, places: Array, basis: Complex, margins: Real
) -> Real:
    """Return coefficients (E, K) near `values`, whose S has no gain where `basis` (F, K) is given.

    S[i, j] is the entry places[i, j]. Adding freedom[e]·y to an entry costs ‖y‖². Each port aims to
    lose its share `margins` (F, N) of a wave.
    """
    spreads = (np.abs(basis @ freedom[np.diag(places)]) ** 2).sum(axis=-1).mean(axis=0)
    weights = _STIFFNESS / (spreads + 1e-300)
    _, first, counts = np.unique(places, return_index=True, return_counts=True)
    roots = np.sqrt(counts)[:, None, None] * freedom
    lifts = (1 + margins[:, :, None] / 2) * (1 + margins[:, None] / 2)
    start: Complex = basis @ values.T
    found, waves, clipped, excess = values, start, start, np.zeros_like(start)
    for _ in range(_ROUNDS):
        if not (over := gains(lifts**_ENOUGH * waves[:, places]) > 1 + _ROUNDING).any():
            break
        weights[over] *= _STIFFENING
        excess[over] /= _STIFFENING
        adjoint = weights * basis.conj().T
        stiffness = np.eye(basis.shape[1]) + roots.mT @ (adjoint @ basis).real @ roots
        yields = roots @ np.linalg.solve(stiffness, roots.mT)
        for _ in range(_STEPS):
            excess = excess + _OVERSHOOT * waves + (1 - _OVERSHOOT) * clipped
            matrices = _without_gain(lifts * excess[:, places]) / lifts
            clipped = matrices.reshape(len(basis), -1)[:, first]
            excess = excess - clipped
            forces = (adjoint @ (clipped - excess - start)).real
            found = values + (yields @ forces.T[..., None])[..., 0]
            waves = basis @ found.T
    return found


def _without_gain(waves: Complex) -> Complex:
    """Do as `nearest_passive` does in half the time, with errors that the margins cover."""
    squares, inputs = np.linalg.eigh(waves.conj().mT @ waves)
    return waves - (waves @ inputs * (1 - squares.clip(1) ** -0.5)[:, None]) @ inputs.conj().mT
