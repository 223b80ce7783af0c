"""The few relaxations that stand for many within a band.

The terms' states are projected onto a growing basis, each new vector where the error is largest.
A projection of a symmetric system stays symmetric, so the result is passive.
"""

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real
from modalspice.models.materials.relaxations import Relaxations

_SHORTEST = 1e-30  # seconds, in place of a time constant that rounding left at 0 or below


def fewest_relaxations(true: Relaxations, s: Complex, scales: Real) -> tuple[Relaxations, Real]:
    """Return terms, and a matrix to be multiplied by s, whose error E keeps |scalesᵀ·E·scales| ≤ 1.

    `scales` is (F, n, n).
    """
    true, resonances = true.parted()  # those are few already, and stay as they are
    times, gains = 1 / true.rates, true.vectors / np.sqrt(true.rates)
    goal = true(s)

    def errors(found: Complex) -> Complex:
        return scales.mT @ (goal - found) @ scales

    basis, few = np.zeros((len(true), 0)), Relaxations.none(len(gains))
    while basis.shape[1] < len(true):
        error = errors(few(s))
        sizes = np.linalg.svd(error, compute_uv=False)[:, 0]
        k = int(sizes.argmax())
        if sizes[k] <= 1:
            break
        _, strengths, directions = np.linalg.svd(error[k])
        drives = scales[k] @ directions[strengths > max(1, strengths[0] / 3)].conj().T
        states = gains.T @ drives / (1 + s[k] * times)[:, None]
        wider = _widened(basis, states, np.sqrt(1 + abs(s[k]) * times))
        basis = np.linalg.qr(wider)[0]
        own, modes = scipy.linalg.eigh(basis.T @ (times[:, None] * basis))
        own = own.clip(_SHORTEST)
        few = Relaxations(1 / own, gains @ basis @ modes / np.sqrt(own))

    # Terms far above the band act as plain inductance or capacitance.
    storage, found = np.zeros((len(gains),) * 2), few(s)
    kept = np.ones(len(few), bool)
    for k in np.argsort(-few.rates):
        rate, residue = few.rates[k], np.outer(few.vectors[:, k], few.vectors[:, k])
        found = found + (s / rate - s / (s + rate))[:, None, None] * residue
        if np.linalg.matrix_norm(errors(found), ord=2).max() > 1:
            break
        storage, kept[k] = storage + residue / rate, False
    return Relaxations(few.rates[kept], few.vectors[:, kept]) + resonances, storage


def _widened(basis: Real, states: Complex, energy: Real) -> Real:
    """Return the basis with one real vector more for each state: what it misses most of them."""
    known = np.linalg.qr(energy[:, None] * basis)[0]
    missed = energy[:, None] * np.c_[states.real, states.imag]
    for _ in range(2):
        missed -= known @ (known.T @ missed)
    room = min(states.shape[1], len(basis) - basis.shape[1])
    return np.c_[basis, np.linalg.svd(missed, full_matrices=False)[0][:, :room] / energy[:, None]]
