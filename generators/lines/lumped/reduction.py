"""The few cells and relaxations that stand for a line's losses within a band.

The terms' states are projected onto a growing basis, each new vector where the error is largest.
A projection of a symmetric system stays symmetric, so the result is passive.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real
from modalspice.models.fitting.cells import NO_CELLS, RelaxationCells, fit_cells
from modalspice.models.materials.dispersion import Immittance, Relaxations
from modalspice.models.model import Model

_SHORTEST = 1e-30  # seconds, in place of a time constant that rounding left at 0 or below


@dataclass(frozen=True)
class Allowance:
    """What Z and Y may err by at each s: in modes of 1 Ω over the length, and as a share."""

    s: Complex
    absolute: Real
    relative: float

    @classmethod
    def of(cls, line: Model, error: float, relative: float) -> Self:
        """Allow this `error` up to fmax, and the `relative` one at least up to 0.16 rad of line."""
        delay, omega = line.delays[1], 2 * math.pi * line.band
        lowest, top = 1e-7 * min(omega, 1 / delay), max(omega, 0.16 / delay)
        rates = np.geomspace(lowest, top, math.ceil(12 * math.log10(top / lowest)))
        return cls(1j * rates, np.where(rates <= omega * (1 + 1e-9), error, math.inf), relative)

    def share_out(
        self, stations: Sequence[Immittance], patterns: Sequence[Real], length: float
    ) -> tuple[RelaxationCells, float, list[Real]]:
        """Return `fit_cells` of the stations' one law, and their scales for `fewest_relaxations`.

        `patterns` are each station's modal currents or voltages.
        """
        s, scales, limits = self.s, [], []
        for station, vectors in zip(stations, patterns, strict=True):
            smallest = length * np.abs(((station(s) @ vectors) * vectors).sum(axis=1)).min(axis=1)
            # Under 1e-5 of the modes' impedance, nothing depends on the relative error.
            allowed = np.minimum(self.absolute, self.relative * (smallest + 1e-5))
            strength = length * np.linalg.norm(vectors.T @ station.dispersive @ vectors, 2)
            allowed /= 1 + bool(strength and station.relaxations)
            scales.append(vectors * np.sqrt(length / allowed)[:, None, None])
            if strength:
                law = station.law
                limits.append(allowed / strength)
        cells, slope = fit_cells(law(s), s, np.min(limits, axis=0)) if limits else (NO_CELLS, 0.0)
        return cells, slope, scales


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
