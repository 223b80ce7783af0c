"""Skin effect and eddy currents as a few sparse patterns of current, each with its own ladder.

Z(s) − R − s·L = Σ ladder(s)·pattern·patternᵀ. Each ladder is of resistors beside inductors, so the
sum is passive whatever the patterns are. ngspice's time goes with the square of each pattern's
entries, so those that matter least are taken out, and the others fitted again.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real
from modalspice.models.parasitics.impedance import Impedance, allowed_errors, band_of, scales

_EXACT_AT = 0.3  # of fmax, where the inductance is made exact: about where a circuit rings
# In a decade, from which each ladder takes those that it needs. Over a close plane the inductance
# falls severalfold within one, and 1.5 leave a ripple above the limit.
_CELLS = 2.5
_SAMPLES = 4  # in a decade
_STEPS = 60  # of the optimiser, after each change
_MOST_ROUNDS = 12
_ENOUGH, _STALLED = 0.65, 0.9  # of the limits, under which a round that keeps this much is the last
_FIRST_CUT = 0.5  # of the entries. The share halves whenever a cut goes too far
_LAST_CUT = 0.06
_ROUNDING = 1e-7  # of a ladder's largest cell


class Loop(NamedTuple):
    """An eddy current: `henries` that the branches link with their `turns`, closed by `ohms`.

    Each of `beside` is the ohms and the henries of a further way across it.
    """

    turns: Real
    henries: float
    ohms: float
    beside: list[tuple[float, float]]


def _loop(turns: Real, ohms: Real, rates: Real) -> Loop:
    """Write Σ ohms·s/(s + rate) as ways in parallel. Their rates lie between those of the cells."""
    size, used = np.abs(turns).max(), ohms > _ROUNDING * ohms.max()
    ohms, rates = size**2 * ohms[used], rates[used]
    zeros = np.array(
        [
            scipy.optimize.brentq(
                lambda x: np.sum(ohms / (rates - x)), a * (1 + 1e-15), b / (1 + 1e-15)
            )
            for a, b in pairwise(rates)
        ]
    )
    henries = zeros * np.sum(ohms / (rates - zeros[:, None]) ** 2, axis=1)
    beside = list(zip(zeros * henries, henries, strict=True))
    return Loop(turns / size, np.sum(ohms / rates), ohms.sum(), beside)


@dataclass(frozen=True, eq=False)
class Eddies:
    """`patterns` is (branches, m). Ladder k is Σ ohms[k, c]·s/(s + rates[c])."""

    patterns: Real
    ohms: Real
    rates: Real

    def cells(self, s: Complex) -> Complex:
        return s[:, None] / (s[:, None] + self.rates)

    def summed(self, cells: Real | Complex) -> Real:
        """Return Σ ladder·pattern·patternᵀ (F, branches, branches), for these values of cells."""
        return self.patterns * (cells @ self.ohms.T)[:, None, :] @ self.patterns.T


class _Fit:
    """The real parts at each frequency, and then the imaginary parts less the exact inductance."""

    def __init__(self, impedance: Impedance, fmax: float) -> None:
        count, hertz = impedance.residues.shape[1], band_of(fmax, _SAMPLES)
        s = 2j * math.pi * np.r_[hertz, _EXACT_AT * fmax]
        true = impedance(s)[:, :count, :count]
        self.driven = np.flatnonzero(~impedance.quiet[:count])
        self.left, self.right = scales(np.concatenate(allowed_errors(true[:-1])), self.driven)
        low, high = math.log10(s[0].imag), math.log10(4 * math.pi * fmax)
        self.rates = np.logspace(low + 0.5, high, math.ceil(_CELLS * (high - low)))
        ratios = (s[:-1] / s[-1]).real

        def parts(values: Complex) -> Real:
            return np.r_[
                values[:-1].real, values[:-1].imag - np.multiply.outer(ratios, values[-1].imag)
            ]

        self.target = parts(true - impedance.resistance[:count, :count])
        self.cells = parts(s[:, None] / (s[:, None] + self.rates))
        self.goal = self.left @ self.target[:, :, self.driven] @ self.right
        self.losses = len(hertz)

    def _sides(self, patterns: Real) -> tuple[Real, Real]:
        """Return the patterns (F, ·, m) in units of the limits, from the left and the right."""
        return self.left @ patterns, self.right.mT @ patterns[self.driven]

    def errors(self, eddies: Eddies) -> Real:
        left, right = self._sides(eddies.patterns)
        return left * (self.cells @ eddies.ohms.T)[:, None, :] @ right.mT - self.goal

    def misfit(self, eddies: Eddies) -> float:
        return float(np.linalg.matrix_norm(self.errors(eddies), ord=2).max())

    def with_ladders(self, patterns: Real) -> Eddies:
        """Return these patterns with the ladders that fit best, were there no other patterns."""
        left, right = self._sides(patterns)
        gram = (left.mT @ left) * (right.mT @ right)
        wanted = np.einsum("fbm,fbm->fm", left, self.goal @ right)
        shares = np.linalg.solve(gram + 0.05 * gram * np.eye(gram.shape[1]), wanted[:, :, None])
        weights = np.sqrt(np.diagonal(gram, 0, 1, 2))
        ohms = [
            scipy.optimize.nnls(weight[:, None] * self.cells, weight * share, maxiter=1000)[0]
            for weight, share in zip(weights.T, shares[:, :, 0].T, strict=True)
        ]
        return Eddies(patterns, np.array(ohms), self.rates)

    def stiffness(self, eddies: Eddies) -> tuple[Real, Real]:
        """Return the errors for a unit change in each entry of the patterns, and of the ohms."""
        left, right = (np.sum(side**2, axis=1) for side in self._sides(eddies.patterns))
        ladders = (self.cells @ eddies.ohms.T) ** 2
        entries = np.sum(self.left**2, axis=1).T @ (ladders * right)
        entries[self.driven] += np.sum(self.right**2, axis=2).T @ (ladders * left)
        return np.sqrt(entries) + 1e-30, np.sqrt((left * right).T @ self.cells**2) + 1e-30

    def improved(self, eddies: Eddies, steps: int = _STEPS) -> Eddies:
        """Lower the errors, with the entries that are not 0. The worst frequencies count most."""
        values, stiffness = (
            np.concatenate([part.ravel() for part in parts])
            for parts in ((eddies.patterns, eddies.ohms), self.stiffness(eddies))
        )
        free, split = np.flatnonzero(values), eddies.patterns.size
        sizes = np.linalg.matrix_norm(self.errors(eddies), ord=2)
        weights = (0.2 + (sizes / sizes.max()) ** 2)[:, None, None]

        def unpacked(x: Real) -> Eddies:
            own = np.zeros(len(values))
            own[free] = x / stiffness[free]
            shapes = eddies.patterns.shape, eddies.ohms.shape
            return Eddies(
                own[:split].reshape(shapes[0]), own[split:].reshape(shapes[1]), self.rates
            )

        def cost(x: Real) -> tuple[float, Real]:
            own = unpacked(x)
            (left, right), ladders = self._sides(own.patterns), (self.cells @ own.ohms.T)[:, None]
            errors = left * ladders @ right.mT - self.goal
            by_left = weights * errors @ right
            patterns = np.sum(self.left.mT @ by_left * ladders, axis=0)
            by_right = weights * errors.mT @ left
            patterns[self.driven] += np.sum(self.right @ by_right * ladders, axis=0)
            ohms = np.sum(left * by_left, axis=1).T @ self.cells
            slopes = np.r_[patterns.ravel(), ohms.ravel()][free] / stiffness[free]
            return float(np.sum(weights * errors**2)) / 2, slopes

        bounds = scipy.optimize.Bounds(np.where(free < split, -np.inf, 0), np.inf)
        start, options = (values * stiffness)[free], {"maxiter": steps}
        return unpacked(
            scipy.optimize.minimize(cost, start, jac=True, bounds=bounds, options=options).x
        )

    def first_patterns(self) -> Real:
        """Return one pattern about each branch: the square root of a typical loss."""
        sizes = np.trace(self.target[: self.losses], axis1=1, axis2=2).clip(1e-30)
        loss = np.tensordot(1 / sizes, self.target[: self.losses], 1)
        own = np.sqrt(loss.diagonal().clip(1e-30))
        inner = (loss / own / own[:, None])[:, self.driven]
        values, vectors = np.linalg.eigh(inner[self.driven])
        return own[:, None] * inner @ (vectors / np.sqrt(values.clip(1e-4))) @ vectors.T

    def missing_patterns(self, eddies: Eddies, least: float) -> Real:
        """Return the patterns that the loss lacks most, at the frequencies where it errs most."""
        errors = self.errors(eddies)
        sizes = np.linalg.matrix_norm(errors, ord=2).reshape(2, -1).max(axis=0)
        found = []
        for k in {int(sizes.argmax()), int(sizes[: 2 * len(sizes) // 3].argmax())}:
            for row in (k, k + self.losses):
                vectors, values, _ = np.linalg.svd(errors[row], full_matrices=False)
                worst = vectors[:, values > max(least, values[0] / 2)][:, : len(values) // 8 + 1]
                found.append(np.linalg.solve(self.left[row], worst))
        return np.hstack(found)

    def grown(self, eddies: Eddies, least: float) -> Eddies:
        new = self.missing_patterns(eddies, least)
        faint = (
            0.1
            / self.stiffness(Eddies(new, np.ones((new.shape[1], len(self.rates))), self.rates))[1]
        )
        old = eddies.ohms + 0.01 / self.stiffness(eddies)[1]
        return self.improved(Eddies(np.c_[eddies.patterns, new], np.r_[old, faint], self.rates))

    def thinned(self, eddies: Eddies, share: float) -> Eddies:
        """Return them without this share of their entries and cells."""
        kept = []
        for values, stiffness in zip(
            (eddies.patterns, eddies.ohms), self.stiffness(eddies), strict=True
        ):
            sizes = np.abs(values) * stiffness
            kept.append(sizes)
        both = np.concatenate([sizes[sizes > 0] for sizes in kept])
        least = np.quantile(both, share)
        patterns, ohms = eddies.patterns * (kept[0] > least), eddies.ohms * (kept[1] > least)
        used = patterns.any(axis=0) & ohms.any(axis=1)
        return Eddies(patterns[:, used], ohms[used], self.rates)


def sparse_eddies(impedance: Impedance, fmax: float, share: float) -> tuple[list[Loop], Real]:
    """Return few loops that err by this share of the limits, and the inductance beside them."""
    if not len(impedance.rates) or impedance.quiet.all():
        return [], impedance.inductance
    fit, s = _Fit(impedance, fmax), np.array([2j * math.pi * _EXACT_AT * fmax])
    if np.linalg.matrix_norm(fit.goal, ord=2).max() <= share:
        return [], impedance(s)[0].imag / s.imag
    eddies = fit.with_ladders(fit.first_patterns())
    eddies = fit.improved(replace(eddies, ohms=eddies.ohms + 0.01 / fit.stiffness(eddies)[1]))
    for _ in range(_MOST_ROUNDS):
        if (misfit := fit.misfit(eddies)) <= share:
            break
        more = fit.grown(eddies, share / 2)
        if misfit < _ENOUGH and fit.misfit(more) > _STALLED * misfit:
            break
        eddies = more
    cut, share = _FIRST_CUT, max(share, fit.misfit(eddies))
    while cut > _LAST_CUT:
        fewer = fit.improved(fit.thinned(eddies, cut))
        eddies, cut = (fewer, cut) if fit.misfit(fewer) <= share else (eddies, cut / 2)
    reactance, count = impedance(s)[0].imag, len(eddies.patterns)
    reactance[:count, :count] -= eddies.summed(eddies.cells(s).imag)[0]
    patterns = np.pad(eddies.patterns, ((0, len(reactance) - count), (0, 0)))
    pairs = zip(patterns.T, eddies.ohms, strict=True)
    loops = [
        _loop(turns, ohms, eddies.rates) for turns, ohms in pairs if turns.any() and ohms.any()
    ]
    return loops, reactance / s.imag
