"""Fits a multiport of low impedance by the relative error of its impedances.

The unknowns are those of S at a reference near the rail's own level, between modes that part each
net's capacitance from its loops. There an entry's error moves few impedances, so each entry is a
weighted problem of its own, and passivity is that of any S.
"""

import math

import numpy as np
import scipy

from modalspice.generators.measured import search
from modalspice.generators.measured.goal import GOAL, Goal, MeasuredFit
from modalspice.models.arrays import Array, Complex, Real, diagonal
from modalspice.models.fitting.gain import nearest_passive
from modalspice.models.fitting.multiport import Rational, rational_fits
from modalspice.models.fitting.passivity import Block, NearbyFits, passive_fit
from modalspice.models.fitting.rational import Responses, order_of
from modalspice.models.fitting.residues import Unknowns, fading
from modalspice.models.measured.lumped import MAGNITUDE_ERROR
from modalspice.models.measured.measured import Measured
from modalspice.models.measured.rail import PHASE, Rail
from modalspice.models.measured.views import OPEN, SHORT, at_level, resolvent
from modalspice.models.model import Model

MOST_POLES = 300
MOST_COEFFICIENTS = 40_000
_FINE = 0.25  # of the limits: a fit stops early only if it is this close
_NEAR = 1.6  # a misfit that reweighting may bring within the limits
_AIM = 0.7  # a misfit above which a sample gets more weight
_EXCESS = 1e-9  # of the gain
_MOST_WORK = 1e11  # for passivity at one order
_MARGIN = 0.01  # of the error that is allowed
_LEADERS = 12  # entries that place the poles
_RELOCATIONS = 4
_PROGRESS = 0.85
_GROWTH = 0.2
_REWEIGHTINGS = 6
_GUESS = 0.3  # the share by which an impedance may miss its guessed course below the band
_ABOVE = np.geomspace(1.1, 100, 16)
_BOTH = np.array([1, 1j])[:, None, None]  # the directions of an error that counts whole
_SPARE = np.array([-3, -0.5 + 1.5j])  # poles above the band, which give passivity room
_RIDGE = 0.003  # the cost of a coefficient of 1, against large terms that cancel
_PULLS = 3
_PULL = 0.3  # the cost of an entry of 1 there


class _Problem:
    """The entries (F, E) on and above the diagonal, and the weight of each one's error."""

    def __init__(self, model: Measured, rail: Rail) -> None:
        self.rail, self.goal = rail, Goal(model, rail.basis, z0=rail.level)
        self.used = search.spread_samples(rail.hertz)
        self.s = self.goal.s[rail.used]
        self.entries = rows, columns = np.triu_indices(len(rail.basis))
        values = self.goal.values[rail.used]
        self.values = ((values + values.mT) / 2)[:, rows, columns]
        (own, turns), usual = _demands(rail), _usual_demands(model, rail)
        along = np.abs(turns) * np.array([-1, 1])[:, None, None, None]
        shares = 1 - (1 - PHASE**-2) * (1 + along) / 2
        # Each error has two equations: in the direction that moves magnitudes, and across it.
        both = np.sqrt(np.maximum(own * shares, usual)) * np.exp(0.5j * np.angle(turns))
        self.directions = np.array([both[0], 1j * both[1]])[..., rows, columns]
        self.weights = np.abs(self.directions[0])
        dc = self.goal.dc
        self.dc = None if dc is None else ((dc + dc.T) / 2)[rows, columns]

    def equations(self, emphasis: Real | float = 1.0) -> tuple[Complex, Complex, Complex]:
        """Return s, the values and the directions, with a guessed course from DC to the band."""
        at = self.used
        s, values, directions = self.s[at], self.values[at], (self.directions * emphasis)[:, at]
        if self.dc is None:
            return s, values, directions
        rise = values[0] - self.dc
        loose = np.minimum(self.weights[0] * MAGNITUDE_ERROR, 1 / (np.abs(rise) + 1e-300)) / _GUESS
        return (
            np.r_[search.BELOW * s[0], s],
            np.r_[self.dc + search.BELOW[:, None] * rise, values],
            np.concatenate([_BOTH * np.tile(loose, (len(search.BELOW), 1)), directions], axis=1),
        )

    def responses(self, entries: Array) -> Responses:
        """Return some entries as the responses that place the poles."""
        s, values, directions = self.equations()
        weights = np.abs(directions[0])
        if self.dc is not None:
            s, values = np.r_[0, s], np.r_[[self.dc], values]
            weights = np.r_[self.weights[:1], weights]
        return Responses.undelayed(s, values[:, entries].T, weights[:, entries].T)

    def nearby_fits(
        self, poles: Complex, guide: Rational | None = None, emphasis: Real | float = 1.0
    ) -> NearbyFits[Rational]:
        """Solve each entry's least squares.

        Above the band it is drawn to zero, or harder to an earlier fit without its gain.
        """
        s, values, directions = self.equations(emphasis)
        above, ports = 1j * np.r_[_ABOVE, poles.imag[poles.imag > 1]], len(self.rail.basis)
        beyond = nearest_passive(guide(above)) if guide else np.zeros((len(above), ports, ports))
        values = np.r_[values, beyond[:, *self.entries]]
        pull = _BOTH * np.full((len(above), values.shape[1]), _PULL * (10 if guide else 1))
        directions = np.concatenate([directions, pull], axis=1)
        unknowns = Unknowns(poles, self.dc is not None)
        basis, blocks = unknowns.basis(np.r_[s, above]), []
        dc = np.zeros(values.shape[1]) if self.dc is None else self.dc
        for k, (i, j) in enumerate(np.transpose(self.entries).tolist()):
            system = np.concatenate(
                (directions[..., k, None] * np.c_[basis, values[:, k] - dc[k]]).real
            )
            ridge = _RIDGE + 1e-13 * np.linalg.norm(system, axis=0)
            _, found, roots = unknowns.solved(system, ridge, [k], dc[k])
            twins = sorted({i * ports + j, j * ports + i})
            found, roots = np.tile(found, len(twins)), np.tile(roots, (len(twins), 1))
            blocks.append(Block(unknowns.places(twins), found, roots))

        def margins(omegas: Real, spreads: Real) -> Real:
            # A cut that mixes modes must not ask of the finest what only the coarsest can spare.
            finest = np.interp(omegas, self.s.imag, 1 / self.weights.max(axis=1), right=1)
            return _MARGIN * np.minimum(spreads, finest) * fading(omegas, poles)

        return rational_fits(poles, np.zeros(1), ports, blocks, margins)

    def errors(self, response: Rational) -> Real:
        """Return each entry's weighted error (F, E)."""
        errors = response(self.s)[:, *self.entries] - self.values
        return np.hypot(*(errors * self.directions).real)

    def misfit(self, response: Rational, share: float) -> float:
        """Return the worst impedance's error, as a multiple of this share of its limit."""
        rail = self.rail
        waves = rail.basis @ response(self.s) @ rail.basis.T
        return float(rail.misfits(waves, rail.level, share).max())


def _demands(rail: Rail) -> tuple[Real, Complex]:
    """Return one over the squared error (F, N, N) that each entry between the modes may have.

    To first order, each impedance moves by a share u·ΔS·v, for two vectors u and v. The
    strictest counts, and the ratio of two sums of powers stands for that maximum. Also return
    the mean of exp(2jθ), where an error at the angle −θ moves a magnitude.
    """
    level = rail.level
    wanted = rail.ohms.conj() / (np.abs(rail.ohms) + 1e-300) / rail.limits()
    opened = resolvent(rail.waves, level / OPEN) @ rail.basis
    shorted = resolvent(-rail.waves, SHORT / level) @ rail.basis
    shorted *= diagonal(rail.ohms[1])[:, :, None] / level

    def powers(values: Complex) -> Complex:
        return np.array([values**2, np.abs(values) ** 2, np.abs(values) ** 4])

    sums = powers(opened).mT @ powers(wanted[0]) @ powers(opened)
    for port in np.flatnonzero(rail.low):
        taken = rail.ohms[0, :, port] / diagonal(rail.ohms[0])
        loops = opened[:, port, None] - taken[:, :, None] * opened
        loops[:, port] = shorted[:, port]
        moves = powers(loops)
        sums += moves.mT * powers(wanted[1, :, port, None]) @ moves
    turns, squares, fourths = sums + sums.mT
    squares = squares.real + 1e-300
    return (2 * level) ** 2 * fourths.real / squares, turns / squares


def _usual_demands(model: Measured, rail: Rail) -> Real:
    """Return one over the squared errors that keep S at 50 Ω, and any crosstalk, within limits."""

    def at_reference(z0: float, allowed: Real) -> Real:
        mismatch = (z0 - rail.level) / (z0 + rail.level)
        moves = np.linalg.inv(np.eye(len(rail.basis)) - mismatch * rail.waves) @ rail.basis
        spread = (1 - mismatch**2) * np.abs(moves) ** 2
        return spread.mT @ allowed**-2.0 @ spread

    allowed = model.allowed_error(at_level(rail.waves, rail.level, Model.z0))
    found = at_reference(
        Model.z0, allowed + np.sqrt(rail.unsound[:, :, None] * rail.unsound[:, None])
    )
    for terms in model.crosstalk:
        found = np.maximum(found, at_reference(model.z0, terms.limits()[rail.used]))
    return found


def rail_fit(model: Measured, rail: Rail) -> MeasuredFit | None:
    """Return the lowest order that is well within the limits, or else the nearest."""
    problem = _Problem(model, rail)
    omegas = problem.s.imag
    most = min(MOST_POLES, MOST_COEFFICIENTS // len(rail.basis) ** 2, len(problem.used))
    poles = -np.geomspace(max(omegas[0], 1e-4), 1, 4)[1:].astype(complex)
    errors = np.abs(problem.values - problem.values[0]) * problem.weights
    passed_over: list[tuple[float, Complex]] = []
    fits: list[MeasuredFit | None] = []
    least, stale, leaders = math.inf, 0, np.zeros(0, int)
    while True:
        worst = np.argsort(-np.linalg.norm(errors, axis=0), kind="stable")
        leaders = np.array([*dict.fromkeys([*worst[: _LEADERS // 3], *leaders, *worst])])[:_LEADERS]
        poles = search.relocated(problem.responses(leaders), poles, omegas, _RELOCATIONS)
        response = problem.nearby_fits(poles).best
        errors, order = problem.errors(response), order_of(poles)
        level = float(np.mean(errors.max(axis=1) ** 4) ** 0.25)
        least, stale = (level, 0) if level < _PROGRESS * least else (least, stale + 1)
        misfit = problem.goal.fit(response).misfit
        if misfit < (GOAL if stale < 2 else _NEAR) and (
            stale or problem.misfit(response, _FINE) < 1
        ):
            fits.append(fit := _finished(problem, poles))
            if fit and fit.holds:
                return fit
        else:
            passed_over.append((misfit, poles))
        count = min(math.ceil(order * _GROWTH / 2), (most - order) // 2)
        if (
            count < 1
            or stale >= search.PATIENCE * (1 if misfit < 2 else 2)
            or len(fits) >= search.PATIENCE
        ):
            break
        at = search.where_it_errs(omegas, errors.max(axis=1), count)
        poles = np.r_[poles, at * np.linspace(1, 1.01, count) * (1j - 0.1)]
    nearest = min((found[0] for found in passed_over), default=0)
    for _, poles in [found for found in passed_over if found[0] < nearest / _PROGRESS][:2]:
        if any(fits):
            break
        fits.append(_finished(problem, poles))
    return min(filter(None, fits), key=lambda fit: fit.misfit, default=None)


def _finished(problem: _Problem, poles: Complex) -> MeasuredFit | None:
    """Make the fit passive. While that falls short, the worst samples get more weight."""
    guide = problem.nearby_fits(poles).best
    poles = np.r_[poles, [p for p in _SPARE if np.abs(poles - p).min() > abs(p) / 4]]
    for _ in range(_PULLS):
        guide = problem.nearby_fits(poles, guide).best
    emphasis, best = np.ones(problem.weights.shape), None
    for _ in range(_REWEIGHTINGS):
        nearby = problem.nearby_fits(poles, guide, emphasis)
        response = passive_fit(nearby, _EXCESS, _MOST_WORK)
        if response is None:
            break
        fit = problem.goal.fit(response, problem.goal.fit(nearby.best).error)
        guide, best = response, min(best or fit, fit, key=lambda found: found.misfit)
        if best.holds or best.misfit > 10 * GOAL:
            break
        near = scipy.ndimage.maximum_filter1d(fit.misfits[problem.rail.used], 5)[:, None]
        emphasis = emphasis * (near / _AIM).clip(1, 2)
    return best
