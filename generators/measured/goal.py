"""What a fit of a measured part must reach, and how near one has come."""

from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.fitting.gain import nearest_passive
from modalspice.models.fitting.multiport import Rational
from modalspice.models.fitting.rational import order_of
from modalspice.models.measured.measured import Measured
from modalspice.models.measured.noise import noise_allowance
from modalspice.models.measured.paths import mode_levels, through_limits, through_terms
from modalspice.models.measured.quality import Flaws
from modalspice.models.measured.views import at_level
from modalspice.models.model import Model

GOAL = 0.98  # of what is allowed, which leaves room for ngspice's rounding
_FINE_THROUGH = 0.06  # of the tolerance, for a through term: a nearly shut eye adds up its errors
MOST_FITTED = 2000  # samples; the others only judge the fit


@dataclass(frozen=True, eq=False)
class MeasuredFit:
    """A response between the modes of `basis`, at the reference `z0`, with s in units of 2π·fmax.

    `misfits` are its worst errors at each sample as multiples of what is allowed, and `aims` those
    against the tighter limits of its `Goal`. `error` is the largest in any S entry, and
    `free_error` is that before passivity. A comb has few terms behind each of its many delays.
    """

    response: Rational
    basis: Real
    z0: float
    misfits: Real
    aims: Real
    error: float
    free_error: float
    is_comb: bool = False

    def waves(self, s: Complex, z0: float) -> Complex:
        """Return S between the ports, at any reference."""
        return at_level(self.basis @ self.response(s) @ self.basis.T, self.z0, z0)

    def on_samples(self, model: Measured) -> Complex:
        return self.waves(1j * model.hertz / model.band, model.z0)

    @property
    def misfit(self) -> float:
        return float(self.misfits.max())

    @property
    def aim(self) -> float:
        return float(self.aims.max())

    @property
    def order(self) -> int:
        return order_of(self.response.poles)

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
    limits of their own. The fit's reference is `z0`, or else the model's.
    """

    def __init__(
        self, model: Measured, basis: Real, conversion: Real | float = np.inf, z0: float = 0.0
    ) -> None:
        self.model, self.basis, self._conversion = model, basis, conversion
        self.z0 = z0 or model.z0
        self.s = 1j * model.hertz / model.band
        self.values = basis.T @ at_level(model.samples, model.z0, self.z0) @ basis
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
        if dc is not None and not model.active:
            dc = nearest_passive(at_level(nearest_passive(dc), model.z0, self.z0).real)
        self.dc = None if dc is None else basis.T @ dc @ basis

    def _between_modes(self, allowed: Real, share: float = 1.0) -> Real:
        """Return the limits between modes, whose error spreads over the entries of their ports."""
        spread, model = self.basis**2, self.model
        demand = spread.T @ allowed**-2 @ spread
        if model.channel:
            modes = model.channel[0]
            through = through_terms(modes, model.samples)
            limits = through_limits(model.hertz, through, model.slack)
            if share < 1:
                signal = mode_levels(modes)[:, None] >= 1  # no common mode
                fine = share * model.tolerance + noise_allowance(model.hertz, through)
                limits = np.where(signal, np.minimum(limits, fine), limits)
            own, near = np.zeros(allowed.shape), np.arange(0, len(modes), 2)
            own[:, near + 1, near], own[:, near, near + 1] = np.moveaxis(limits**-2, 2, 0)
            spread = (modes.T @ self.basis) ** 2
            demand = np.maximum(demand, spread.T @ own @ spread)
        for terms in model.crosstalk:
            spread = (terms.basis.T @ self.basis) ** 2
            small = terms.limits(model.slack) ** -2.0
            demand = np.maximum(demand, spread.T @ small @ spread)
        return demand**-0.5

    @property
    def digits(self) -> float:
        """How hard the fit is: the squared decades by which the entries pass their limits."""
        decades = np.log10((np.abs(self.values) / self.required).clip(1))
        return float((decades**2).mean(axis=0).sum())

    def fit(self, response: Rational, free_error: float = 0, is_comb: bool = False) -> MeasuredFit:
        """Judge a response by the tolerance, the model's criteria and the aims."""
        model, modal = self.model, response(self.s)
        waves = at_level(self.basis @ modal @ self.basis.T, self.z0, model.z0)
        errors = np.abs(waves - model.samples)
        misfits = (errors / self._allowed).max(axis=(1, 2))
        for criterion in model.criteria():
            misfits = np.maximum(misfits, criterion.misfit(model.samples, waves).max(axis=(1, 2)))
        aims = np.maximum(errors / self._aimed, np.abs(modal - self.values) / self._conversion)
        aims = np.maximum(aims.max(axis=(1, 2)), misfits)
        error = float((errors / self._scale).max())
        return MeasuredFit(
            response, self.basis, self.z0, misfits, aims, error, free_error or error, is_comb
        )
