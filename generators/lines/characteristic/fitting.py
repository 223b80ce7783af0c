"""Fits H, then Yc, each weighted by how much its error shows at the ends."""

import math
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from modalspice.generators.lines.characteristic.core import InnerLine
from modalspice.generators.lines.characteristic.network import solve_half
from modalspice.models.arrays import Array, Complex, Real, diagonal
from modalspice.models.fitting.rational import order_of
from modalspice.models.fitting.sparse import Problem, SparseFit, find_poles, sparse_fit
from modalspice.models.lines.shields import LEAST_COUPLING, so_far

_LOW_BAND = 0.2  # ω up to which the line acts as a capacitor or an inductor
_LOWEST_RELATIVE = 1e-4  # ω below which errors count absolutely
_OUTER_ERROR = 0.2  # what counts as an error of 1 beyond the band
_LARGEST_PART = 2.0
_SHORTED_SHARE = 3  # a shorted line's impedance may err this much more than an open one's
_SPARE_POLES = (-5e-4, -3e-3, -2e-2)  # room for a little loss where the open line has none
_NEARLY = 1.5  # a fit's largest error that may still meet the target


class Reach(Enum):
    """The delays that entry [i, j] of H may use. Each step costs more delay lines."""

    OWN = 0  # that of mode j
    BOTH = 1  # those of modes j and i
    ALL = 2  # and some that span all modes, for waves that change mode twice


@dataclass(frozen=True)
class Aim:
    """The error allowed in S, and the relative one in the open line's admittance.

    A `roomy` fit keeps every term of its diagonal, so that it has more ways to become passive.
    `calm` draws H to zero above the band, that many times harder than it is otherwise held there.
    """

    waves: float
    relative: float
    roomy: bool = False
    calm: float = 0.0

    def tightened(self, waves: float, relative: float) -> "Aim":
        return replace(self, waves=self.waves / waves, relative=self.relative / relative)


def _gains(left: Complex, right: Complex) -> Real:
    """Return how much entry [i, j] of a matrix shows in left·matrix·right."""
    return np.linalg.norm(left, axis=1)[:, :, None] * np.linalg.norm(right, axis=2)[:, None, :]


def _cost(forward: SparseFit) -> int:
    """Estimate the elements of H at one end: its terms, their states and their delay lines."""
    used = forward.function.coefficients != 0
    return int(used.sum() + 3 * used.any(axis=1).sum() + 7 * used.any(axis=(0, 3)).sum())


class CharacteristicFitter:
    """One core's samples, from which fits of any accuracy can be made."""

    def __init__(self, core: InnerLine) -> None:
        self.core = core
        whole = core.whole
        top = max(whole.top, _LOW_BAND)
        phase_delays = whole.constants(np.array([top]))[0].imag / top
        lowest = 1e-6 / max(1, np.abs(whole.constants(np.ones(1))).max() ** 2)
        steps = min(40 + 2 * top * np.ptp(phase_delays), 600)
        omega = np.geomspace(lowest, top, math.ceil(8 * math.log10(top / lowest)))
        linear = np.linspace(0, top, math.ceil(steps))[4:]
        self.s = 1j * np.r_[omega[omega < linear[0]], linear]
        self._outer_s = 1j * np.geomspace(1.1 * top, 100 * top, 30)
        self._forward, self._admittance = core.characteristics(self.s)
        self._outer_admittance = core.characteristics(self._outer_s)[1]
        self._dc = core.at_dc()

        ends = core.series(self.s), core.shunt(self.s)
        halves = [solve_half(sign, self._forward, self._admittance, *ends) for sign in (1, -1)]
        self._forward_gain = np.maximum(*(_gains(h.response, h.launched) for h in halves))
        self._admittance_gain = np.maximum(
            np.maximum(*(_gains(h.admittance_response, h.voltage) for h in halves)),
            np.minimum(1, np.abs(self.s))[:, None, None],
        )
        # What gets through a shield is far below the tolerance, and is held by its own size.
        nesting = whole.line.nesting
        domains = nesting.of_modes(whole.basis)
        self._per_coupling: Real | float = 0.0
        if np.ptp(domains) and not nesting.mixes(whole.line.L, whole.line.C, whole.line.basis):
            sizes = so_far(np.maximum(*(np.abs(half.reflection) for half in halves)), domains)
            self._per_coupling = (domains[:, None] != domains) / (sizes + 10 * LEAST_COUPLING)
        self._low = np.abs(self.s) <= 4 * _LOW_BAND
        self._even = core.even_and_odd(self.s[self._low])[0]
        self._fading = 1 / (1 + (np.abs(self.s)[:, None, None] / _LOW_BAND) ** 4)
        # Scales (F, n, 1) that turn an error of the even admittance or of the odd impedance into
        # a relative one.
        settled = np.searchsorted(np.abs(self.s), _LOWEST_RELATIVE)
        self._per_even, per_odd = (
            1 / np.sqrt(np.maximum(size, size[settled]))[:, :, None]
            for size in (np.abs(diagonal(half)) for half in whole.even_and_odd(self.s))
        )
        # At low frequency the odd impedance is Zc·(I − H)/2. Yc is fitted against the fitted H,
        # which doubles the error.
        unit = np.eye(whole.line.conductors)
        self._shorted_gain = _gains(per_odd * np.linalg.inv(self._admittance), per_odd * unit)

    def _per_error(self, aim: Aim) -> Real | float:
        return np.maximum(1 / aim.waves, self._per_coupling / (2 * aim.relative))

    def best_delays(self, aim: Aim) -> Real:
        """Return the delays to take out of H: those that leave the diagonal simplest to fit.

        Each candidate is the modes' phase delay at some multiple of the highest frequency that
        still gets through.
        """
        whole = self.core.whole
        n = whole.line.conductors
        through = np.abs(diagonal(self._forward)).max(axis=1) > aim.waves / 3
        top = np.abs(self.s)[through].max(initial=1)
        omega = top * np.array([1e4, 100, 20, 7, 3, 1.5, 0.8])
        candidates = whole.constants(omega).imag / omega[:, None]
        if whole.line.quasi_static is not whole.line:
            # A delay that grows with frequency can be fitted only with some time to spare.
            steady = replace(whole, line=whole.line.quasi_static).constants(np.array([top]))
            lag = (whole.constants(np.array([top])) - steady).imag.max()
            spare = steady.imag - (1 + lag) * np.array([[0.5], [1], [1.5], [2.5]])
            candidates = np.r_[candidates[1:3], spare[spare.min(axis=1) > 0] / top]
        entries = np.unique(np.linspace(0, n - 1, 3).astype(int)) * (n + 1)
        scores: dict[int, tuple[float, int, float]] = {}
        for k, delays in enumerate(candidates):
            if not scores or top * np.abs(delays - candidates[max(scores)]).max() > 0.01:
                problem = self._forward_problem(delays, Reach.OWN, aim)
                fitting = (order for misfit, order, _ in scores.values() if misfit == 1)
                poles, misfit = find_poles(problem, entries, min(fitting, default=math.inf))
                scores[k] = (max(misfit, 1), order_of(poles), misfit)
        return candidates[min(scores, key=lambda k: scores[k])]

    def _slots(self, delays: Real, reach: Reach) -> Array:
        n = len(delays)
        row, column = np.indices((n, n))
        top = np.abs(self.s).max()
        slots = [column]
        if reach is not Reach.OWN:
            slots.append(np.where(top * np.abs(delays[row] - delays[column]) > 0.02, row, -1))
        if reach is Reach.ALL:
            # Modes stand in for their neighbours, at most six of them, the fastest included.
            spacing, shared = max(1 / top, np.ptp(delays) / 5.5), [int(delays.argmin())]
            for mode in np.argsort(delays):
                if delays[mode] - delays[shared[-1]] > spacing:
                    shared.append(int(mode))
            slots += [np.where((row != k) & (column != k), k, -1) for k in shared]
        return np.stack(slots, axis=-1)

    def _forward_problem(self, delays: Real, reach: Reach, aim: Aim) -> Problem:
        n = len(delays)
        relative = self._shorted_gain * self._fading / (_SHORTED_SHARE * aim.relative)
        # Each delay line has its own interpolation error at a coarse time step, so parts that
        # cancel must stay small within the band too.
        within = 1j * np.geomspace(0.5, max(np.abs(self.s).max(), 1), 12)
        apart = np.r_[within, self._outer_s]
        own = np.exp(apart[:, None] * delays - self.core.whole.constants(np.abs(apart)))
        own[len(within) :] *= not aim.calm
        outer_error = _OUTER_ERROR / (aim.calm or 1)
        if self.core.whole.line.quasi_static is not self.core.whole.line:
            own[len(within) :], outer_error = 0, 1.0  # no fit follows its phase up there
        return Problem(
            self.s,
            self._forward,
            np.maximum(np.maximum(self._forward_gain, 1) * self._per_error(aim), relative),
            self._dc[0],
            delays,
            self._slots(delays, reach),
            apart,
            own[:, :, None] * np.eye(n),
            1 / np.repeat([_LARGEST_PART, outer_error], [len(within), len(self._outer_s)]),
        )

    def cheapest_forward(self, delays: Real, aim: Aim) -> tuple[Reach, SparseFit]:
        """Return H with the reach that meets the aim at the least cost, or else comes closest."""
        fits: dict[Reach, SparseFit] = {}
        for reach in Reach:
            fit = fits[reach] = self.fit_forward(delays, reach, aim)
            uncoupled = not np.any(fit.function.coefficients[~np.eye(len(delays), dtype=bool)])
            if fit.error <= _NEARLY and (uncoupled or reach is not Reach.OWN):
                break
        return min(fits.items(), key=lambda item: (max(item[1].error, _NEARLY), _cost(item[1])))

    def fit_forward(self, delays: Real, reach: Reach, aim: Aim) -> SparseFit:
        """Fit H.

        Once Yc is fitted against it, a change of it shows in the open line's admittance.
        """
        problem = self._forward_problem(delays, reach, aim)
        scale = self._per_even * np.eye(len(delays))
        opened = _gains(scale, self._admittance @ scale) * self._fading / (2 * aim.relative)
        return sparse_fit(problem, aim.roomy, stiffness=np.maximum(problem.weights, opened))

    def fit_admittance(self, forward: SparseFit, aim: Aim) -> SparseFit:
        """Fit the characteristic admittance Yc.

        At low frequency the open line's admittance is (I + H)⁻¹(I − H)·Yc less the ends' shunt, a
        small difference. So there Yc aims at what makes it exact with the H that was fitted.
        """
        low, n = self._low, len(self._dc[1])
        fitted, unit = forward.function(self.s[low]), np.eye(n)
        tanh = np.linalg.solve(unit + fitted, unit - fitted)
        scale = self._per_even[low]
        open_weights = _gains(scale * tanh, scale * unit) * self._fading[low] / aim.relative

        values, weights = self._admittance.copy(), self._admittance_gain * self._per_error(aim)
        share = open_weights**2 / (open_weights**2 + weights[low] ** 2)
        values[low] += share * (np.linalg.solve(tanh, self._even) - values[low])
        weights[low] = np.hypot(weights[low], open_weights)
        problem = Problem(
            self.s,
            values,
            weights,
            self._dc[1],
            np.zeros(1),
            np.zeros((n, n, 1), int),
            self._outer_s,
            self._outer_admittance,
            np.full(len(self._outer_s), 3 / _OUTER_ERROR),
        )
        return sparse_fit(problem, aim.roomy, _SPARE_POLES if aim.roomy else ())
