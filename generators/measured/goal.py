"""What a fit of a measured part must reach, and how near one has come."""

from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.fitting.residues import Rational
from modalspice.models.measured.criteria import THROUGH_DECIBELS, through_limits
from modalspice.models.measured.measured import Measured
from modalspice.models.measured.noise import noise_allowance
from modalspice.models.measured.paths import through_terms
from modalspice.models.measured.quality import Flaws
from modalspice.models.model import Model

GOAL = 0.98  # of what is allowed, which leaves room for ngspice's rounding
_FINE_THROUGH = 0.06  # of the tolerance, for a through term: a nearly shut eye adds up its errors
MOST_FITTED = 2000  # samples; the others only judge the fit


@dataclass(frozen=True, eq=False)
class MeasuredFit:
    """A response between the modes of `basis`, with s in units of 2π·fmax.

    `misfit` is its worst error as a multiple of what is allowed, and `aim` that against the
    tighter limits of its `Goal`. `error` is the largest in any S entry, and `free_error` is that
    before passivity. A comb has few terms behind each of its many delays.
    """

    response: Rational
    basis: Real
    misfit: float
    aim: float
    error: float
    free_error: float
    is_comb: bool = False

    @property
    def order(self) -> int:
        return int(self.response.coefficients.shape[1] - 1)

    @property
    def form(self) -> str:
        return "delayed" if len(self.response.delays) > 1 else "rational"

    @property
    def holds(self) -> bool:
        return self.misfit <= GOAL

    @property
    def rank(self) -> tuple[float, float]:
        """A key by which the better of two fits sorts first."""
        return max(self.misfit, GOAL), self.aim


class Goal:
    """The samples between the modes of `basis`, with the errors (F, N, N) that each may have.

    `required` is what the verdict needs, and `limits` what a fit aims at. A tolerance that the
    samples' flaws call for is aimed at only near those flaws, and small conversion terms have
    limits of their own.
    """

    def __init__(self, model: Measured, basis: Real, conversion: Real | float = np.inf) -> None:
        self.model, self.basis, self._conversion = model, basis, conversion
        self.s = 1j * model.hertz / model.band
        self.values = basis.T @ model.samples @ basis
        self._scale = model.error_scale(model.samples)
        self._allowed = self._aimed = model.allowed_error(model.samples)
        self.flaws = Flaws.of(model)
        levels = self.flaws.levels
        if levels.max() > model.tolerance / 2 and model.tolerance > Model.tolerance:
            near = levels.clip(Model.tolerance)[:, None, None]
            self._aimed = np.minimum(self._allowed, near * self._scale)
        self.required = self._between_modes(self._allowed)
        self.limits = np.minimum(self._between_modes(self._aimed, _FINE_THROUGH), conversion)
        dc = model.at_dc.waves
        if dc is not None:
            dc = basis.T @ (dc if model.active else _passive(dc)) @ basis
        self.dc = dc

    def _between_modes(self, allowed: Real, share: float = 1.0) -> Real:
        """Return the limits between modes, whose error spreads over the entries of their ports."""
        spread, model = self.basis**2, self.model
        demand = spread.T @ allowed**-2 @ spread
        if model.channel:
            modes = model.channel[0]
            through = through_terms(modes, model.samples)
            limits = through_limits(model.hertz, through, model.slack * THROUGH_DECIBELS)
            if share < 1:
                signal = np.array([[not name.startswith("common")] for name in model.channel[1]])
                fine = share * model.tolerance + noise_allowance(model.hertz, through)
                limits = np.where(signal, np.minimum(limits, fine), limits)
            own, near = np.zeros(allowed.shape), np.arange(0, len(modes), 2)
            own[:, near + 1, near], own[:, near, near + 1] = np.moveaxis(limits**-2, 2, 0)
            spread = (modes.T @ self.basis) ** 2
            demand = np.maximum(demand, spread.T @ own @ spread)
        return demand**-0.5

    def misfits(self, response: Rational) -> Real:
        """Return the worst error at each frequency, as a multiple of what is allowed."""
        return self._judged(response)[1]

    def errors(self, response: Rational) -> tuple[float, float, Real]:
        """Return the largest error, the misfit, and by frequency the misfit against the aim."""
        error, misfits, aims = self._judged(response)
        return error, float(misfits.max()), aims

    def _judged(self, response: Rational) -> tuple[float, Real, Real]:
        modal = response(self.s)
        waves = self.basis @ modal @ self.basis.T
        errors = np.abs(waves - self.model.samples)
        misfits = (errors / self._allowed).max(axis=(1, 2))
        for criterion in self.model.criteria():
            misfits = np.maximum(
                misfits, criterion.misfit(self.model.samples, waves).max(axis=(1, 2))
            )
        aims = np.maximum(errors / self._aimed, np.abs(modal - self.values) / self._conversion)
        return (
            float((errors / self._scale).max()),
            misfits,
            np.maximum(aims.max(axis=(1, 2)), misfits),
        )

    def fit(
        self, response: Rational, free_error: float = 0.0, is_comb: bool = False
    ) -> MeasuredFit:
        error, misfit, aims = self.errors(response)
        aim = float(aims.max())
        return MeasuredFit(response, self.basis, misfit, aim, error, free_error or error, is_comb)


def _passive(dc: Real) -> Real:
    """Return the nearest matrix without gain, which is `dc` itself if it has none."""
    left, sizes, right = np.linalg.svd(dc)
    return dc - left * (sizes - 1).clip(0) @ right
