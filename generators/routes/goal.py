"""What the fit of a solved model aims at, between the modes that its ports have as wires."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from modalspice.generators.routes.samples import Samples, lumped_below
from modalspice.models.arrays import Array, Complex, Real, diagonal
from modalspice.models.fitting.gain import nearest_passive
from modalspice.models.fitting.multiport import Rational
from modalspice.models.fitting.sparse import Problem

HOLDS = 0.9  # of the limits, which leaves room between the samples
_JOINED = 0.02  # in S: ports that pass this much at a low frequency are on one conductor
_ROUNDING = 1e-13
_ONE_WAY = 0.05  # of the allowed error: the asymmetry up to which a model counts as reciprocal
_RELATIVE = 10.0  # times the tolerance: the share by which a net's C, L and R may err
_FINEST = 1e-7  # in S, or a leak of 1 GΩ at 50 Ω
_OUTSIDE = 1 + np.geomspace(0.03, 40, 36)  # times the last sample's ω
_PULL = 0.5  # what an entry of 1 costs there, as a multiple of an error at its limit


def wire_modes(samples: Samples) -> Real:
    """Return the modes (N, N) in which S at a low frequency is diagonal.

    All ports of a net in step see its capacitance, and their differences see its resistance and
    inductance. Apart, each of these can be held to its own size, which S between ports hides.
    """
    low = samples.waves[samples.omegas <= max(lumped_below(samples.model), samples.omegas[0])]
    joined = np.abs(np.r_[samples.dc[None], low]).max(axis=0) > _JOINED
    count, labels = scipy.sparse.csgraph.connected_components(joined, directed=False)
    basis = np.zeros(joined.shape)
    for label in range(count):
        own = np.ix_(labels == label, labels == label)
        # The DC solution sets its modes exactly, and the other parts those that it leaves equal.
        wires = samples.dc[own] + 1e-6 * low[-1].real[own]
        basis[own] = np.linalg.eigh(wires + wires.T)[1]
    return basis


@dataclass(frozen=True, eq=False)
class Goal:
    """The entries between the modes of `basis` as one list, each to `share` of its limit."""

    samples: Samples
    basis: Real
    share: float

    @cached_property
    def pairs(self) -> tuple[Array, ...]:
        """Each entry's row and column. Those of a reciprocal model stand for their mirrors too."""
        waves, ports = self.samples.waves, len(self.basis)
        if self.is_reciprocal:
            return np.triu_indices(ports)
        return tuple(np.indices(waves.shape[1:]).reshape(2, -1))

    @cached_property
    def places(self) -> Array:
        """Which entry stands at each row and column, (N, N)."""
        (rows, columns), found = self.pairs, np.empty(self.basis.shape, int)
        found[columns, rows] = found[rows, columns] = np.arange(len(rows))
        return found

    @cached_property
    def is_reciprocal(self) -> bool:
        waves = self.samples.waves
        return bool(np.all(np.abs(waves - waves.mT) <= _ONE_WAY * self.samples.allowed))

    @cached_property
    def limits(self) -> Real:
        """The errors (F, entries) that the verdict allows."""
        spread, (rows, columns) = self.basis**2, self.pairs
        return (spread.T @ self.samples.allowed**-2.0 @ spread)[:, rows, columns] ** -0.5

    @cached_property
    def _dc(self) -> Real:
        dc = self._modal(nearest_passive(self.samples.dc))
        return np.where(np.abs(dc) < _ROUNDING, 0.0, dc)

    @cached_property
    def _values(self) -> Complex:
        return self._modal(self.samples.waves)

    @cached_property
    def _relative(self) -> Real:
        """The errors (F, entries) that keep each mode's capacitance, inductance and resistance.

        Those are what moves it away from an open or a short.
        """
        samples, (rows, columns), dc = self.samples, self.pairs, self._dc
        moved = np.maximum.accumulate(np.abs(diagonal(self._values - dc)))
        moved += np.abs(1 - np.abs(diagonal(dc)))
        sizes = np.sqrt(moved[:, rows] * moved[:, columns])
        return _RELATIVE * samples.model.tolerance * samples.growth[:, None] * sizes + _FINEST

    @cached_property
    def problem(self) -> Problem:
        """The entries as a matrix of one column. Above the samples they are drawn to zero."""
        samples, (rows, columns), dc, values = self.samples, self.pairs, self._dc, self._values
        return Problem(
            1j * samples.omegas,
            values[:, rows, columns, None],
            1 / np.minimum(self.share * self.limits, self._relative / 2)[..., None],
            dc[rows, columns, None],
            np.zeros(1),
            np.zeros((len(rows), 1, 1), int),
            1j * samples.omegas[-1] * _OUTSIDE,
            np.zeros((len(_OUTSIDE), len(rows), 1)),
            np.full(len(_OUTSIDE), _PULL * math.sqrt(len(values) / len(_OUTSIDE))),
        )

    @cached_property
    def entries(self) -> Array:
        """Those that are on the diagonal, or too large to leave out."""
        problem = self.problem
        matters = (np.abs(problem.values * problem.weights).max(axis=0) > 1) | (problem.dc != 0)
        return np.flatnonzero(matters[:, 0] | np.equal(*self.pairs))

    def _modal(self, waves: Array) -> Array:
        return self.basis.T @ ((waves + waves.mT) / 2 if self.is_reciprocal else waves) @ self.basis

    def misfits(self, response: Rational) -> Real:
        """Return the worst error (F,) at each sample, as a multiple of what the check allows."""
        samples = self.samples
        omegas, native = np.r_[0, samples.omegas], np.r_[samples.dc[None], samples.waves]
        modal = response(1j * omegas)
        found = self.basis @ modal @ self.basis.T
        misfits = (np.abs(found - native)[1:] / samples.allowed).max(axis=(1, 2))
        relative = np.abs(modal[1:] - self._values)[:, *self.pairs] / self._relative
        misfits = np.maximum(misfits, relative.max(axis=1))
        for criterion in samples.model.criteria():
            low, high = np.divide(criterion.band, samples.model.band)
            if len(at := np.flatnonzero((omegas >= low) & (omegas <= high))):
                own = criterion.misfit(native[at], found[at]).max(axis=(1, 2))
                np.maximum.at(misfits, (at - 1).clip(0), own)
        return misfits
