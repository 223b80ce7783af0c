"""Fits a lumped part by the relative error of its impedance, from milliohms to megohms.

The unknowns are still those of S between the modes, where passivity is simple. Each sample adds
three equations: for the magnitude of Z, for its real part and, loosely, for its phase.
"""

import math
from dataclasses import replace
from itertools import groupby, permutations

import numpy as np
import scipy

from modalspice.generators.measured import search
from modalspice.generators.measured.goal import GOAL, Goal, MeasuredFit
from modalspice.models.arrays import Array, Complex, Real, diagonal, triangular_factor
from modalspice.models.fitting.multiport import Rational, rational_fits
from modalspice.models.fitting.passivity import NearbyFits, passive_fit
from modalspice.models.fitting.rational import Responses, order_of, real_rows
from modalspice.models.fitting.residues import Unknowns, fading
from modalspice.models.measured.lumped import LumpedPart
from modalspice.models.measured.measured import Measured
from modalspice.models.measured.noise import noise_allowance

MOST_POLES = 60
_FINE = 0.1  # of the limits on Z: a fit stops early only if it is this close
_PHASE = 5.0  # times the limit on the magnitude
_EXCESS = 2e-10  # of the gain: 5 nΩ in series, or 500 GΩ across
_MOST_WORK = 5e9  # for passivity at one order; another order is a better use of more
_GOOD = 0.9  # a misfit
_LADDER = 1.5  # poles in a decade
_RELOCATIONS = 6
_REWEIGHTINGS = 8
_ABOVE, _PULL = np.geomspace(1.2, 100, 12), 0.3  # where S is drawn to zero, and what 1 costs there
_GUESS = 0.5  # the share by which Z may miss its guessed course below the band


class _Problem:
    """The equations that all orders share. Modes that are ideal opens or shorts are left out."""

    def __init__(self, model: Measured, part: LumpedPart) -> None:
        self.part, self.goal = part, Goal(model, part.basis)
        goal, count = self.goal, len(part.basis)
        self.used = search.spread_samples(model.hertz)
        self.s, self.values = goal.s[self.used], goal.values[self.used]
        self.limits = goal.limits[self.used]
        # Where the idle mode of each pair is ideal within its noise, it needs no poles.
        quiet = np.minimum(noise_allowance(model.hertz, goal.values) + 1e-9, goal.limits)
        idle = {"series": (1, 0), "shunt": (0, -1)}.get(part.fixture, (0,))
        self.ideal = np.diag(np.resize(idle, count)).astype(float)
        plain = np.mean(np.abs(goal.values - self.ideal) <= quiet, axis=0) > 0.99
        plain &= (np.abs(goal.values - self.ideal) < goal.required / 2).all(axis=0)
        gone = (self.ideal.diagonal() != 0) & plain.all(axis=0) & plain.all(axis=1)
        if goal.dc is not None:
            gone &= np.abs(goal.dc - self.ideal).max(axis=0) < 1e-9
            plain &= np.abs(goal.dc) < 1e-9
        self.modes = np.flatnonzero(~gone)
        self.per_mode = count // part.ohms.shape[1]  # the diagonal entries that share a Z
        kept: list[int] = self.modes.tolist()
        sharing = groupby(kept, lambda k: k // self.per_mode)
        self.groups = [[(k, k) for k in same] for _, same in sharing]
        self.groups += [[(i, j)] for i, j in permutations(kept, 2) if not plain[i, j]]
        self._impedances(model)

    def _impedances(self, model: Measured) -> None:
        """Set up Z to first order in the diagonal entries, at the samples and below them."""
        part, dc = self.part, self.goal.dc
        inside = np.isin(part.used, self.used)
        modal, ohms = self.goal.values[part.used[inside]], part.ohms[inside]
        sizes, resistances = part.limits()[:, inside]
        self.z_s, self.z_rows = self.goal.s[part.used[inside]], np.flatnonzero(inside)
        self.z_at = np.searchsorted(self.s.imag, self.z_s.imag)
        at_dc = model.at_dc.ohms
        if dc is not None and at_dc and math.isfinite(at_dc[0]) and not model.at_dc.doubt:
            below = at_dc[0] + search.BELOW[:, None] * (ohms[0] - at_dc[0])
            guessed = np.tile(self.ideal, (len(below), 1, 1)).astype(complex)
            busy = np.flatnonzero(self.ideal.diagonal() == 0)
            seen = below * {"series": 0.5, "shunt": 2}.get(part.fixture, 1)
            guessed[:, busy, busy] = (seen - part.z0) / (seen + part.z0)
            modal, ohms = np.r_[modal, guessed], np.r_[ohms, below]
            loose = _GUESS * np.abs(below)
            sizes, resistances = np.r_[sizes, loose], np.r_[resistances, loose]
            self.z_s = np.r_[self.z_s, search.BELOW * self.z_s[0]]
        along = ohms.conj() / np.abs(ohms)
        self.directions = np.array([along / sizes, 1 / resistances, 1j * along / (_PHASE * sizes)])
        self.z_values, self.gradients = diagonal(modal), part.gradients(modal)

    def responses(self) -> Responses:
        """Return the responses that place the poles, each weighted alike in every direction."""
        weights, count = 1 / self.limits, len(self.z_rows)
        of_size, of_loss = np.abs(self.directions[:2, :count]).repeat(self.per_mode, axis=2)
        demand = of_loss.clip(of_size, 30 * of_size)
        for k in np.flatnonzero(self.ideal.diagonal() == 0):
            tight = demand[:, k] * np.abs(self.gradients[:count, k])
            weights[self.z_at, k, k] = np.maximum(weights[self.z_at, k, k], tight)
        s, values = self.s, self.values
        if self.goal.dc is not None:
            s, values = np.r_[0, s], np.r_[self.goal.dc[None], values]
            weights = np.r_[weights[:1], weights]
        rows, columns = np.concatenate(self.groups).T
        return Responses.undelayed(s, values[:, rows, columns].T, weights[:, rows, columns].T)

    def whole(self, response: Rational) -> Rational:
        """Return the fit with the ideal modes put back."""
        coefficients = np.zeros((1, response.coefficients.shape[1], *self.ideal.shape))
        coefficients[0, 0] = self.ideal
        coefficients[..., self.modes[:, None], self.modes] = response.coefficients
        return replace(response, coefficients=coefficients)

    def misfits(self, response: Rational) -> tuple[Real, Real, float]:
        """Return the misfits of S and Z's three equations, and Z's worst by the fine limits."""
        part, whole = self.part, self.whole(response)
        ohms = part.impedances(part.basis @ whole(self.goal.s[part.used]) @ part.basis.T)
        of_z = np.zeros(self.directions.shape)
        count = len(self.z_rows)
        of_z[:2, :count] = part.misfits(ohms)[:, self.z_rows]
        errors = (ohms - part.ohms)[self.z_rows]
        of_z[2, :count] = np.abs((self.directions[2, :count] * errors).real)
        fine = part.misfits(ohms, _FINE)
        return np.abs(whole(self.s) - self.values) / self.limits, of_z, float(fine.max())

    def nearby_fits(self, poles: Complex, of_s: Real, of_z: Real) -> NearbyFits[Rational]:
        """Solve the least squares, with this emphasis on each equation of S and of Z.

        The diagonal entries that share a Z are solved together.
        """
        unknowns = Unknowns(poles, self.goal.dc is not None)
        basis, z_basis = unknowns.basis(np.r_[self.s, 1j * _ABOVE]), unknowns.basis(self.z_s)
        dc = np.zeros(self.ideal.shape) if self.goal.dc is None else self.goal.dc
        above = ((0, len(_ABOVE)), (0, 0), (0, 0))
        weights = np.pad(of_s / self.limits, above, constant_values=_PULL)
        values, blocks = np.pad(self.values, above) - dc, []
        for entries in self.groups:
            own = (weights[:, i, j, None] * np.c_[basis, values[:, i, j]] for i, j in entries)
            triangles = np.array([triangular_factor(real_rows(rows))[:-1] for rows in own])
            apart = scipy.linalg.block_diag(*triangles[..., :-1])
            system = np.c_[apart, triangles[..., -1].ravel()]
            rows, columns = np.transpose(entries)
            if rows[0] == columns[0]:
                system = np.r_[system, self._z_rows(rows, z_basis, dc, of_z)]
            at = np.searchsorted(self.modes, entries) @ [len(self.modes), 1]
            ridge = 1e-11 * np.linalg.norm(system, axis=0)
            blocks.append(unknowns.solved(system, ridge, at.tolist(), dc[rows, columns]))

        def margins(omegas: Real, spreads: Real) -> Real:
            return np.minimum(0.03 * spreads, 1e-3) * fading(omegas, poles)

        return rational_fits(poles, np.zeros(1), len(self.modes), blocks, margins)

    def _z_rows(self, solved: Array, basis: Complex, dc: Real, emphasis: Real) -> Real:
        """Return the equations of one Z, whose last column is the right-hand side."""
        mode, fixed = solved[0] // self.per_mode, self.ideal.diagonal().copy()
        fixed[solved] = dc.diagonal()[solved]
        both = slice(self.per_mode * mode, self.per_mode * (mode + 1))
        target = (self.gradients * (self.z_values - fixed))[:, both].sum(axis=1)
        rows = np.column_stack([*(self.gradients[:, k, None] * basis for k in solved), target])
        turned = (emphasis * self.directions)[:, :, mode, None] * rows
        return turned.real.reshape(-1, rows.shape[1])


def impedance_fit(model: Measured, part: LumpedPart) -> MeasuredFit | None:
    """Return the lowest order that is well within the limits, or else the nearest."""
    problem = _Problem(model, part)
    responses, omegas = problem.responses(), problem.s.imag
    poles = -np.geomspace(omegas[0], 1, 3)[1:2].astype(complex)
    ladder = -np.geomspace(omegas[0] / 4, 4, 2 + round(_LADDER * math.log10(16 / omegas[0])))
    best, stale = None, 0
    while True:
        poles = search.relocated(responses, poles, omegas, _RELOCATIONS)
        order = order_of(poles)
        fit, misfits = _finished(problem, poles, best)
        if stale and best and best.misfit > _GOOD:
            # Noise draws moving poles away from a smooth loss, which fixed real ones can follow.
            broad = poles[-poles.real > 0.2 * poles.imag] if stale % 2 == 0 else poles
            more = _finished(problem, np.r_[broad, ladder][: len(omegas) // 2], best)[0]
            fit = min(filter(None, (fit, more)), key=_level, default=None)
        if fit and fit.holds and fit.aim <= 1:
            return fit
        better = fit and (not best or _level(fit) < 0.85 * _level(best))
        best, stale = (fit, 0) if better else (best, stale + 1)
        patience = search.PATIENCE if best and best.misfit < 2 else 3 * search.PATIENCE
        if stale >= patience or order + 2 > min(MOST_POLES, len(omegas) - 2):
            return best
        at = search.where_it_errs(omegas, misfits, 1 + order // 16)
        poles = np.r_[poles, -1.1 * at if order < 4 else at * (1j - 0.3)]


def _level(fit: MeasuredFit) -> float:
    """Return a key by which any fit that holds comes before any that does not."""
    return fit.aim if fit.holds else 1e3 * fit.misfit


def _finished(
    problem: _Problem, poles: Complex, best: MeasuredFit | None
) -> tuple[MeasuredFit | None, Real]:
    """Return the fit after Lawson's reweighting, and its first misfits by frequency."""
    of_s, of_z = np.ones(problem.limits.shape), np.ones(problem.directions.shape)
    nearby = problem.nearby_fits(poles, of_s, of_z)
    by_s, by_z, _ = problem.misfits(nearby.best)
    first, at = by_s.max(axis=(1, 2)), problem.z_at
    first[at] = np.maximum(first[at], by_z[:, : len(at)].max(axis=(0, 2)))
    found = None
    if best and first.max() > 3 * max(best.misfit, GOAL):
        return found, first
    for _ in range(_REWEIGHTINGS if first.max() < 4 else 1):
        response = passive_fit(nearby, _EXCESS, _MOST_WORK)
        if response is None:
            break
        by_s, by_z, fine = problem.misfits(response)
        fit = problem.goal.fit(problem.whole(response))
        fit = replace(fit, aims=fit.aims.clip(fine))
        found = min(found or fit, fit, key=_level)
        if fit.holds:
            break
        worst = max(by_s.max(), by_z.max())
        of_s, of_z = of_s * (1 + 2 * (by_s / worst) ** 3), of_z * (1 + 2 * (by_z / worst) ** 3)
        nearby = problem.nearby_fits(poles, of_s, of_z)
    return found, first
