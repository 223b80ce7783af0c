"""Adds poles until a passive fit meets the tolerance, or until more of them stop helping."""

import math
from collections.abc import Iterator

import numpy as np

from modalspice.generators.measured.goal import GOAL, MOST_FITTED, Goal, MeasuredFit
from modalspice.generators.measured.search import (
    PATIENCE,
    first_poles,
    held_to_grid,
    leading,
    more_poles,
)
from modalspice.models.arrays import Real
from modalspice.models.fitting.gain import gains
from modalspice.models.fitting.passivity import passive_fit
from modalspice.models.fitting.rational import order_of, relocate_alike
from modalspice.models.fitting.residues import WeightedSamples

MAX_ORDER = 400  # poles times delays
MAX_COEFFICIENTS = 40_000
_GROWTH = 1.25
_MOST_FAILURES = 3  # to make a fit passive, each of which takes its full time
_BRIDGE = np.array([-0.2, -0.3 + 0.7j])  # poles, in units of the first frequency
_SAMPLES_FOR_A_POLE = 8  # in heavy noise, which more poles would follow
_FASTEST = 60.0  # times the band's top
_SHARPNESS = 8.0  # the grid's step over a pole's damping


class VectorFitter:
    """Common poles for all entries, behind each of a few delays, by vector fitting."""

    def __init__(self, goal: Goal, delays: Real) -> None:
        self._goal, self._model, model = goal, goal.model, goal.model
        used = np.flatnonzero(model.hertz > 0)
        used = used[np.unique(np.linspace(0, len(used) - 1, MOST_FITTED).round().astype(int))]
        scaled = 2 * math.pi * model.band * delays
        most_gain = float(gains(model.samples).max()) if model.active else 1.0
        self._samples = WeightedSamples(
            goal.s[used], goal.values[used], goal.limits[used], scaled, goal.dc, most_gain
        )
        self._leading = leading(self._samples.values, self._samples.limits)
        self._weights = np.ones(len(used))
        if model.crosstalk:  # where small terms are smallest, the poles must fit best
            tighter = np.median(self._samples.limits, axis=0) / self._samples.limits
            self._weights = np.sqrt(tighter.max(axis=(1, 2)).clip(1))
        self._used, self._failures = used, 0
        most = min(MAX_ORDER, MAX_COEFFICIENTS // len(model.ports) ** 2, len(used))
        if goal.flaws.drown(model.tolerance):
            most = min(most, len(used) // _SAMPLES_FOR_A_POLE)
        self._most = max(2, most // len(delays))

    def best(self) -> MeasuredFit | None:
        """Return the first fit that holds, or else the nearest.

        The limits on conversion terms are an aim. Where more poles bring it no nearer, the
        tolerance alone decides.
        """
        fits: list[MeasuredFit | None] = []
        short = []
        for free in self._candidates():
            if free.aim > GOAL:
                short.append(free)
                continue
            fits.append(self._finished(free))
            left = [fit.misfit for fit in fits if fit]
            hopeless = len(left) > 2 and min(left[-2:]) > max(1.5, 0.9 * min(left[:-2]))
            if self._is_enough(fits[-1]) or hopeless or len(fits) > PATIENCE:
                break
        # A slight gain in the aim must not win over a lower order.
        short.sort(key=lambda free: (*self._rank(free)[:2], round(4 * math.log(free.aim))))
        for free in short[: 2 * PATIENCE]:
            if any(self._rank(fit)[:2] <= self._rank(free)[:2] for fit in fits if fit):
                break
            fits.append(fit := self._finished(free))
            if fit and not free.holds and self._rank(fit)[0] == self._rank(free)[0]:
                break  # making a poor fit passive is slow, so one must do
        return min(filter(None, fits), key=self._rank, default=None)

    def _rank(self, fit: MeasuredFit) -> tuple[bool, float, float]:
        """If no fit holds, one that misses only its small terms gets the better advice."""
        return fit.error > self._model.tolerance, *fit.rank

    def _is_enough(self, fit: MeasuredFit | None) -> bool:
        """Tell whether to stop.

        Where passivity caused most of a large error, more poles usually help.
        """
        if fit is None or fit.aim > GOAL:
            return False
        return fit.error <= max(3 * fit.free_error, self._model.tolerance / 2)

    def _candidates(self) -> Iterator[MeasuredFit]:
        samples, model = self._samples, self._model
        omegas = samples.s.imag
        turns = model.turns if len(samples.delays) == 1 else 0
        pairs = min(1 + int(turns), self._most // 2)
        poles = first_poles(omegas, pairs)
        band = min(omegas[0], omegas[1] - omegas[0]) / _SHARPNESS, _FASTEST
        least, stale = math.inf, 0
        while True:
            for _ in range(3):
                design = samples.design(samples.s, poles)
                moved = relocate_alike(samples.s, self._leading, design, poles, self._weights)
                poles = held_to_grid(moved, omegas, _SHARPNESS, band)
            offered = np.r_[poles, [-model.corner / model.band] * bool(model.corner)]
            free = self._goal.fit(samples.nearby_fits(offered).best)
            if samples.dc is not None and free.aims[self._used[0]] > max(0.5, free.aim / 2):
                # No sample draws a pole to where the value at DC must join the first of them.
                free = self._goal.fit(samples.nearby_fits(np.r_[offered, omegas[0] * _BRIDGE]).best)
            yield free
            order = order_of(poles)
            level = float(np.mean(free.aims**4) ** 0.25)
            least, stale = (level, 0) if level < 0.93 * least else (least, stale + 1)
            count = min(math.ceil(order * (_GROWTH - 1) / 2), (self._most - order) // 2)
            # Until the poles can follow the delay, the error need not fall at all.
            if count < 1 or stale >= PATIENCE + (4 if least * model.tolerance > 0.05 else 0):
                return
            added = more_poles(omegas, free.aims[self._used], count)
            poles = np.r_[poles, held_to_grid(added, omegas, _SHARPNESS, band)]

    def _finished(self, free: MeasuredFit) -> MeasuredFit | None:
        """Make the fit passive. While that falls short, the worst samples get more weight."""
        samples, best = self._samples, None
        emphasis = np.ones(samples.limits.shape)
        for _ in range(4 if self._failures < _MOST_FAILURES else 0):
            nearby = samples.nearby_fits(free.response.poles, emphasis)
            response = nearby.best if self._model.active else passive_fit(nearby)
            if response is None:
                self._failures += 1
                break
            fit = self._goal.fit(response, free.error)
            if best and fit.misfit > 0.98 * best.misfit:
                break
            best = fit
            if best.holds:
                break
            own = np.abs(response(samples.s) - samples.values) / self._goal.required[self._used]
            emphasis = emphasis * (0.3 + own / (own.max() + 1e-300))
        return best
