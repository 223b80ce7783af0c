"""Fits a matrix of delayed responses with as few terms as its weights allow.

Each term costs one controlled source in the netlist, so after a least-squares fit with common
poles, each entry sheds terms by backward elimination. The value at DC stays exact throughout.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from modalspice.models.arrays import Array, Complex, Real, triangular_factor
from modalspice.models.fitting.passivity import Block
from modalspice.models.fitting.rational import (
    Responses,
    order_of,
    partial_fractions,
    real_rows,
    real_slopes,
    vector_fit,
)

_ORDERS = (0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 18, 20, 23, 26, 30, 35, 40)
_LEAST_DAMPING = 0.25  # no sharp resonance may hide between samples
_RIDGE = 0.03  # discourages large terms that cancel
_BATCH = 64


@dataclass(frozen=True)
class Delayed:
    """Entry [i, j] is Σ_d exp(−s·delays[slots[i, j, d]])·Σ_k coefficients[i, j, d, k]·φ_k(s)."""

    poles: Complex
    delays: Real
    slots: Array
    coefficients: Real

    @classmethod
    def undelayed(cls, poles: list[float], matrices: list[Real]) -> "Delayed":
        """Return a constant matrix, then the DC value of a low-pass for each real pole."""
        coefficients = np.stack(matrices, axis=-1)[:, :, None, :]
        slots = np.zeros(coefficients.shape[:3], int)
        return cls(np.array(poles, complex), np.zeros(1), slots, coefficients)

    def __call__(self, s: Complex) -> Complex:
        parts = np.tensordot(partial_fractions(s, self.poles), self.coefficients, axes=(1, 3))
        return (parts * np.exp(-s[:, None] * self.delays)[:, self.slots]).sum(axis=-1)

    def slopes(self, s: Complex, left: Complex, right: Complex) -> Real:
        """Return how each coefficient moves Re(left·self(s)·right), for M of each: (M, all)."""
        carriers = np.exp(-s[:, None] * self.delays)[:, self.slots]
        return real_slopes((left[:, :, None] * right[:, None])[..., None] * carriers, s, self.poles)


@dataclass(frozen=True)
class Problem:
    """Samples (F, m, n) with weights such that a weighted error of 1 is just acceptable.

    `slots` (m, n, D) names the delays that each entry may use, with −1 for none. At `apart_s`,
    each delay's part is held on its own, since parts that cancel in the band could otherwise
    grow without bound: slot 0 is drawn to `apart_values`, and the rest to zero.
    """

    s: Complex
    values: Complex
    weights: Real
    dc: Real
    delays: Real
    slots: Array
    apart_s: Complex
    apart_values: Complex
    apart_weights: Real

    def responses(self, entries: Array) -> Responses:
        """Return rows for DC, the band, and then each slot on its own."""
        i, j = np.divmod(entries, self.dc.shape[1])
        slots = self.slots[i, j]
        count, depth = slots.shape
        inner_s = np.r_[0, self.s]
        inner = np.exp(-inner_s[:, None] * self.delays[slots][:, None, :])
        apart = np.repeat(np.eye(depth), len(self.apart_s), axis=0)
        carriers = np.concatenate([inner, np.broadcast_to(apart, (count, *apart.shape))], axis=1)
        rest = np.zeros((count, len(apart) - len(self.apart_s)))
        weights = self.weights[:, i, j].T
        apart_weights = np.tile(self.apart_weights, (count, depth))
        return Responses(
            np.r_[inner_s, np.tile(self.apart_s, depth)],
            np.c_[self.dc[i, j], self.values[:, i, j].T, self.apart_values[:, i, j].T, rest],
            np.c_[10 * weights[:, 0], weights, apart_weights],
            carriers * (slots >= 0)[:, None, :],
        )


@dataclass(frozen=True)
class SparseFit:
    """A fitted function and its largest weighted error.

    `freedom` (m, n, D·K, D·K) spans the changes that add no term and keep DC. Adding
    freedom @ z to an entry's coefficients adds |z|² to its sum of squared weighted errors.
    """

    function: Delayed
    freedom: Real
    error: float

    def blocks(self, start: int) -> Iterator[Block]:
        """Yield each entry that has terms. Places count through the coefficients from `start`."""
        size = self.freedom.shape[-1]
        values = self.function.coefficients.reshape(-1, size)
        for k, roots in enumerate(self.freedom.reshape(-1, size, size)):
            if len(terms := np.flatnonzero(roots.any(axis=1) | (values[k] != 0))):
                yield Block(
                    start + k * size + terms, values[k, terms], roots[terms][:, roots.any(axis=0)]
                )


class _Entries:
    """The least-squares solutions of some entries, under a growing set of linear constraints."""

    def __init__(
        self, problem: Problem, entries: Array, poles: Complex, terms: Array | None = None
    ) -> None:
        responses = problem.responses(entries)
        design = responses.design(partial_fractions(responses.s, poles))
        design = design if terms is None else design * terms[:, None, :]
        goal = responses.weights * responses.values
        count, _, size = design.shape
        ridge = np.broadcast_to(_RIDGE * np.eye(size, size + 1), (count, size, size + 1))
        system = real_rows(np.concatenate([design, goal[..., None]], axis=-1))
        triangle = triangular_factor(np.concatenate([system, ridge], axis=1))
        self.active = np.abs(design).max(axis=1) > 0
        self.freedom = np.linalg.inv(triangle[:, :size, :size]) * self.active[..., None]
        self.values = (self.freedom @ triangle[:, :size, size:])[..., 0]
        band = slice(1, 1 + len(problem.s))
        self._design, self._goal = design[:, band], goal[:, band]
        self._dc_row = design[:, 0].real / responses.weights[:, :1]
        self._dc = responses.values[:, 0].real
        self.values, self.freedom = self._constrained(self._dc_row, self._dc)

    def _constrained(self, rows: Real, targets: Real) -> tuple[Real, Real]:
        """Return the solution and freedom once rows·values = targets is imposed as well."""
        direction = (rows[:, None, :] @ self.freedom)[:, 0]
        size = np.linalg.norm(direction, axis=1, keepdims=True) + 1e-150
        direction /= size
        move = (self.freedom @ direction[..., None])[..., 0]
        miss = (targets - (rows * self.values).sum(axis=1))[:, None] / size
        return self.values + move * miss, self.freedom - move[..., None] * direction[:, None, :]

    def misfits(self, values: Real) -> Real:
        return np.abs((self._design @ values[..., None])[..., 0] - self._goal)

    def errors(self, values: Real) -> Real:
        return self.misfits(values).max(axis=1)

    def prune(self, prices: Real, keep: Array) -> None:
        """Drop terms, the least missed for their price first, while the error stays under 1."""
        index = np.arange(len(self.values))
        candidates = self.active & ~keep
        limit = np.maximum(1, self.errors(self.values))
        carries_dc = self._dc_row != 0
        for _ in range(self.values.shape[1]):
            last = (self.active & carries_dc).sum(axis=1, keepdims=True) == 1
            candidates &= ~(last & carries_dc)
            if not candidates.any():
                break
            cost = self.values**2 / ((self.freedom**2).sum(axis=2) + 1e-200) / prices
            term = np.where(candidates, cost, np.inf).argmin(axis=1)
            chosen = np.eye(self.values.shape[1])[term] * candidates.any(axis=1)[:, None]
            values, freedom = self._constrained(chosen, np.zeros(len(index)))
            dropped = candidates[index, term] & (self.errors(values) <= limit)
            self.values[dropped], self.freedom[dropped] = values[dropped], freedom[dropped]
            self.active[index[dropped], term[dropped]] = False
            candidates[index, term] = False
        # A last term that carries DC is fixed by it, and goes if that value is zero.
        self.active &= ~(last & carries_dc & (self._dc == 0)[:, None])
        self.values *= self.active
        self.freedom *= self.active[..., None]
        anchor = np.abs(self._dc_row * self.active).argmax(axis=1)
        gain = (self._dc_row * self.active)[index, anchor]
        miss = self._dc - (self._dc_row * self.values).sum(axis=1)
        self.values[index, anchor] += np.divide(miss, gain, out=0 * miss, where=gain != 0)


def _batches(entries: Array) -> list[Array]:
    return np.array_split(entries, math.ceil(len(entries) / _BATCH))


def misfits_with(problem: Problem, entries: Array, poles: Complex) -> Real:
    """Return the weighted errors (entries, F) of the fits that use every term of these poles."""
    solved = (_Entries(problem, batch, poles) for batch in _batches(entries))
    return np.concatenate([part.misfits(part.values) for part in solved])


def find_poles(problem: Problem, entries: Array, most: float = math.inf) -> tuple[Complex, float]:
    """Return the fewest poles that fit these entries, or else the best found; and their error.

    Poles are placed for a few leading entries, and an entry that they fail joins the leaders.
    No order above `most` is tried.
    """
    band = (np.abs(problem.s).min() / 30, np.abs(problem.apart_s).max() / 3)
    n = problem.dc.shape[1]
    sizes = np.abs(problem.values * problem.weights).max(axis=0).ravel()[entries]
    diagonal = np.eye(len(problem.dc), n, dtype=bool).ravel()
    on_diagonal = entries[diagonal[entries]]
    others = entries[np.argsort(-sizes, kind="stable")]
    leaders = np.union1d(on_diagonal[:: max(1, n // 4)], others[~diagonal[others]][:4])
    patience = 1.5 * math.log10(band[1] / band[0]) - 4  # √s takes over a pole for each decade
    best_poles, best_error, stalled = np.zeros(0, complex), math.inf, 0
    for order in (one for one in _ORDERS if one <= most):
        poles = vector_fit(problem.responses(leaders), order, band, _LEAST_DAMPING)
        error = misfits_with(problem, leaders, poles).max()
        if error <= 1 and len(leaders) < len(entries):
            errors = misfits_with(problem, entries, poles).max(axis=1)
            error = errors.max()
            leaders = np.union1d(leaders, entries[np.argsort(-errors)[:2]])
        stalled = 0 if error < 0.8 * best_error else stalled + 1
        if error < 0.9 * best_error or error <= 1:
            best_poles, best_error = poles, error
        if error <= 1 or (stalled >= 3 and order >= patience):
            break
    return best_poles, best_error


def sparse_fit(
    problem: Problem,
    whole_diagonal: bool,
    spare_poles: Sequence[float] = (),
    stiffness: Real | None = None,
) -> SparseFit:
    """Fit and prune every entry. `whole_diagonal` leaves the diagonal all its terms.

    Each of `spare_poles` is added unless a fitted pole is near it. `stiffness` replaces the
    problem's weights in the measure of later changes.
    """
    m, n = problem.dc.shape
    on_diagonal = np.eye(m, n, dtype=bool).ravel()
    matters = (np.abs(problem.values * problem.weights).max(axis=0) > 1) | (problem.dc != 0)
    entries = np.flatnonzero(matters.ravel() | on_diagonal)
    poles, error = find_poles(problem, entries)
    poles = np.r_[
        poles, [p for p in spare_poles if np.all(np.abs(np.log(np.abs(poles / p))) > 0.9)]
    ]
    pruned = terms_for(problem, poles, entries, on_diagonal & whole_diagonal, stiffness)
    return replace(pruned, error=error)


def terms_for(
    problem: Problem, poles: Complex, entries: Array, whole: Array, stiffness: Real | None = None
) -> SparseFit:
    """Fit some entries with these poles, and prune all but those that are to stay `whole`."""
    m, n, depth = problem.slots.shape
    size, error = 1 + order_of(poles), 0.0
    coefficients = np.zeros((m * n, depth * size))
    freedom = np.zeros((m * n, depth * size, depth * size))
    prices = np.repeat(4.0 ** np.arange(depth).clip(0, 2), size)  # later slots need more lines
    for batch in _batches(entries):
        solved = _Entries(problem, batch, poles)
        error = max(error, float(solved.errors(solved.values).max()))
        solved.prune(prices, whole[batch, None])
        coefficients[batch], freedom[batch] = solved.values, solved.freedom
        if stiffness is not None:
            stiff = replace(problem, weights=stiffness)
            freedom[batch] = _Entries(stiff, batch, poles, solved.active).freedom
    function = Delayed(
        poles, problem.delays, problem.slots, coefficients.reshape(m, n, depth, size)
    )
    return SparseFit(function, freedom.reshape(m, n, *freedom.shape[1:]), error)
