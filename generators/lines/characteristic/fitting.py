"""Fits H, then Yc, each weighted by how much its error shows at the ends."""

import math
from enum import Enum

import numpy as np

from modalspice.generators.lines.characteristic.core import Core
from modalspice.generators.lines.characteristic.network import solve_half
from modalspice.generators.sparse_fit import Fit, Problem, find_poles, sparse_fit
from modalspice.models.arrays import Array, Complex, Real, diagonal

_LOW_BAND = 0.2  # ω up to which the line acts as a capacitor or an inductor
_OUTER_ERROR = 0.1
_CORE_ERROR = 0.05


class Reach(Enum):
    """The delays that entry [i, j] of H may use. Each step costs more delay lines."""

    OWN = 0  # that of mode j
    BOTH = 1  # those of modes j and i
    ALL = 2  # and some that span all modes, for waves that change mode twice


def _gains(left: Complex, right: Complex) -> Real:
    """How much entry [i, j] of a matrix shows in left·matrix·right."""
    return np.linalg.norm(left, axis=1)[:, :, None] * np.linalg.norm(right, axis=2)[:, None, :]


class Fitter:
    """One core's samples, from which fits of any accuracy can be made."""

    def __init__(self, core: Core) -> None:
        self.core = core
        whole = core.whole
        top = max(whole.top, _LOW_BAND)
        self._phase_delays = whole.constants(np.array([top]))[0].imag / top
        lowest = 1e-6 / max(1, np.abs(whole.constants(np.ones(1))).max() ** 2)
        steps = min(40 + 2 * top * np.ptp(self._phase_delays), 600)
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
        self._low = np.abs(self.s) <= 4 * _LOW_BAND
        self._even = core.even_and_odd(self.s[self._low])[0]
        self._open = np.abs(diagonal(whole.even_and_odd(self.s[self._low])[0]))

    def best_delays(self, error: float) -> Real:
        """The delays to take out of H: those that leave the diagonal simplest to fit.

        Each candidate is the modes' phase delay at some multiple of the highest frequency that
        still gets through.
        """
        whole = self.core.whole
        n = whole.line.conductors
        through = np.abs(diagonal(self._forward)).max(axis=1) > error / 3
        top = np.abs(self.s)[through].max(initial=1)
        omega = top * np.array([1e4, 100, 20, 7, 3, 1.5, 0.8])
        candidates = whole.constants(omega).imag / omega[:, None]
        entries = np.unique(np.linspace(0, n - 1, 3).astype(int)) * (n + 1)
        scores: dict[int, tuple[float, int, float]] = {}
        for k, delays in enumerate(candidates):
            if not scores or top * np.abs(delays - candidates[max(scores)]).max() > 0.01:
                problem = self._forward_problem(delays, Reach.OWN, error)
                poles, misfit = find_poles(problem, entries)
                scores[k] = (max(misfit, 1), len(poles) + np.count_nonzero(poles.imag), misfit)
        return candidates[min(scores, key=lambda k: scores[k])]

    def _slots(self, delays: Real, reach: Reach) -> tuple[Real, Array]:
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
        return delays, np.stack(slots, axis=-1)

    def _forward_problem(self, delays: Real, reach: Reach, error: float) -> Problem:
        n = len(delays)
        # Yc is fitted against this H, and inherits the relative error of I − H.
        gap = np.abs(1 - diagonal(self._forward)) + np.abs(self.s)[:, None]
        relative = 1 / (_CORE_ERROR * np.sqrt(gap[:, :, None] * gap[:, None, :]))
        gamma = self.core.whole.constants(np.abs(self._outer_s))
        own = np.exp(self._outer_s[:, None] * delays - gamma)
        return Problem(
            self.s,
            self._forward,
            np.maximum(np.maximum(self._forward_gain, 1) / error, relative * math.sqrt(n)),
            self._dc[0],
            *self._slots(delays, reach),
            self._outer_s,
            own[:, :, None] * np.eye(n),
            np.full(len(self._outer_s), 1 / _OUTER_ERROR),
        )

    def fit_forward(self, delays: Real, reach: Reach, error: float, roomy: bool) -> Fit:
        """H, to `error` in S."""
        return sparse_fit(self._forward_problem(delays, reach, error), whole_diagonal=roomy)

    def fit_admittance(self, forward: Fit, error: float, open_error: float, roomy: bool) -> Fit:
        """Yc, to `error` in S, and to a relative `open_error` in the open line's admittance.

        At low frequency that admittance is (I + H)⁻¹(I − H)·Yc less the ends' shunt, a small
        difference. So there Yc aims at what makes it exact with the H that was fitted.
        """
        low, n = self._low, len(self._dc[1])
        fitted, unit = forward.function(self.s[low]), np.eye(n)
        tanh = np.linalg.solve(unit + fitted, unit - fitted)
        omega = np.abs(self.s[low])[:, None, None]
        fading = 1 / (1 + (omega / _LOW_BAND) ** 4)
        scale = 1 / np.sqrt(self._open + 1e-5)
        open_weights = (
            _gains(scale[:, :, None] * tanh, scale[:, :, None] * unit) * fading / open_error
        )

        values, weights = self._admittance.copy(), self._admittance_gain / error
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
        return sparse_fit(problem, whole_diagonal=roomy)
