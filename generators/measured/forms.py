"""Writes a measured part as a subcircuit, or says what its samples need."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from threadpoolctl import threadpool_limits

from modalspice.generators.measured.advice import AMPLIFIER, advice
from modalspice.generators.measured.comb import comb_fit
from modalspice.generators.measured.delays import LONG, arrivals
from modalspice.generators.measured.fitting import VectorFitter
from modalspice.generators.measured.goal import Goal, MeasuredFit
from modalspice.generators.measured.impedance import impedance_fit
from modalspice.generators.measured.netlist import fitted_subcircuit
from modalspice.generators.subcircuit import Subcircuit
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError, ToleranceError, warn
from modalspice.models.fitting.gain import gains
from modalspice.models.measured.balance import balance, channel_balance
from modalspice.models.measured.dc import port_resistances
from modalspice.models.measured.measured import LEAST_SAMPLES, Measured
from modalspice.models.measured.quality import MOST_FORCED, passive_bound
from modalspice.models.model import Model

MEASURED_FORMS = ("auto", "rational", "delayed", "q")
MAX_PORTS = 32
_SPARE = 1.6
_FEW_POLES = 100.0  # turns of phase times ports, up to which poles alone are the smaller model
_TOO_MANY_POLES = 200.0

_fits: WeakKeyDictionary[Measured, dict[str, MeasuredFit]] = WeakKeyDictionary()
_advice: WeakKeyDictionary[MeasuredFit, str] = WeakKeyDictionary()


class Shortfall(ToleranceError):
    """The tolerance cannot be met. `nearest` is the subcircuit that comes closest."""

    def __init__(self, message: str, nearest: Subcircuit) -> None:
        super().__init__(message, nearest)
        self.nearest = nearest

    def __str__(self) -> str:
        return str(self.args[0])


def measured_fit(model: Measured, form: str) -> MeasuredFit:
    """Return the fit behind a form, whether or not it meets the tolerance."""
    known = _fits.setdefault(model, {})
    form = "rational" if form == "q" else form
    if form not in known:
        _require_fittable(model)
        fit = _fit(model, form)
        if fit is None and form == "delayed":
            raise InputError(f"{model.name} has no long delay to take out. Use --form auto.")
        if fit is None:
            why = advice(model, None, partial(_fit, form=form))
            raise ToleranceError(f"{model.name} cannot be fitted. {why}")
        if model.at_dc.doubt and fit.holds and not known:
            warn(_dc_warning(model, fit))
        known[form] = fit
        known.setdefault(fit.form, fit)
    return known[form]


def _require_fittable(model: Measured) -> None:
    if model.one_path:
        raise InputError(
            f"{model.name} has S12 = S22 = 0, as an analyser that measures one way saves them. "
            "If the part is the same from both ends, add --set symmetric=true."
        )
    if len(model.hertz) < LEAST_SAMPLES or len(model.ports) > MAX_PORTS:
        raise InputError(
            f"{model.name} has {len(model.hertz):,} samples of {len(model.ports)} ports, but a fit "
            f"needs at least {LEAST_SAMPLES} samples and takes at most {MAX_PORTS} ports. "
            "Measure more frequencies, or export fewer ports."
        )


def _dc_warning(model: Measured, fit: MeasuredFit) -> str:
    if model.at_dc.ohms:
        return (
            f"{model.name} has no sample at DC, and is taken to have {model.dc_text} there, but "
            f"{model.at_dc.doubt}. If DC matters, state it with the key dc, as in --set dc=0.05ohm."
        )
    waves = fit.basis @ fit.response(np.zeros(1, complex))[0].real @ fit.basis.T
    return (
        f"{model.name} has no sample at DC, and {model.at_dc.doubt}. The fit's own guess is "
        f"{port_resistances(waves, model.z0)}. If DC matters, state it with the key dc."
    )


def _fit(model: Measured, form: str) -> MeasuredFit | None:
    """Return the first of the methods that holds, or else the one that comes nearest."""
    fits = []
    # One thread is faster on small matrices, and rounds alike on any number of cores.
    with threadpool_limits(1):
        if not model.active and (gain := gains(model.samples).max()) > AMPLIFIER:
            # No passive fit comes near. Any will do to show that, and this one is quick.
            fit = _fit(replace(model, samples=model.samples / (1.1 * gain), dc=None), form)
            return fit and Goal(model, fit.basis).fit(fit.response, is_comb=fit.is_comb)
        if fit := _tighter(model, form):
            return fit
        hopeless = not model.active and passive_bound(model.samples).max() > model.tolerance
        for method in _methods(model, form):
            if fit := method():
                fits.append(fit)
                if fit.holds or hopeless:
                    break
    return min(fits, key=lambda fit: fit.rank, default=None)


def _tighter(model: Measured, form: str) -> MeasuredFit | None:
    """Try for a closer fit, since a tolerance that the samples forced has room to spare."""
    if not model.forced or model.lumped or model.tolerance >= MOST_FORCED:
        return None
    tighter = replace(model, tolerance=max(model.tolerance / _SPARE, Model.tolerance))
    fit = next((method() for method in _methods(tighter, form)), None)
    if not fit:
        return None
    fit = Goal(model, fit.basis).fit(fit.response, fit.free_error, fit.is_comb)
    return fit if fit.holds else None


def _methods(model: Measured, form: str) -> list[Callable[[], MeasuredFit | None]]:
    """List the fitting methods, first those that are likely to give the smallest model."""

    def by_poles(delays: Real) -> Callable[[], MeasuredFit | None]:
        return lambda: VectorFitter(model, balance(model), delays).best()

    def by_comb() -> MeasuredFit | None:
        return comb_fit(model, channel_balance(model) if model.channel else balance(model))

    poles, turns = (
        by_poles(np.zeros(1)),
        max(model.delays[1], model.wire_delay) * np.ptp(model.hertz),
    )
    if model.lumped and form != "delayed":
        return [partial(impedance_fit, model, model.lumped), poles]
    if form == "rational":
        return [poles]
    delays, pays = arrivals(model.hertz, model.samples, model.tolerance / 8)
    size = float(turns * len(model.ports))
    sparse = [by_poles(delays)] if len(delays) > 1 and (pays or form == "delayed") else []
    if len(model.ports) > 2 and (model.channel or form != "delayed"):
        sparse = []  # each delay multiplies the elements of every entry
    if form == "delayed":
        return [*sparse, by_comb] if len(delays) > 1 or turns > LONG else []
    if model.wires and size > _FEW_POLES:
        return [*sparse, by_comb, *[poles] * (size < _TOO_MANY_POLES)]
    # A faint echo alone is no reason to bound the user's time step.
    return [*sparse, poles, by_comb] if turns > LONG else [poles, *sparse]


def shortfall(model: Measured, fit: MeasuredFit) -> str:
    """Say why the tolerance is out of reach, and what is within it."""
    if fit not in _advice:
        with threadpool_limits(1):
            _advice[fit] = advice(model, fit, partial(_fit, form="auto"))
    return _advice[fit]


def measured_subcircuit(model: Measured, form: str) -> Subcircuit:
    fit = measured_fit(model, form)
    subcircuit = fitted_subcircuit(model, fit)
    notes = [subcircuit.summary]
    if model.at_dc.waves is None:
        notes.append("Below the first sample, DC included, it is extrapolated.")
    elif not model.has_dc:
        notes.append(f"At DC it is taken to be: {model.dc_text}.")
    if model.active:
        notes.append("It is stable, but not passive.")
    if fit.holds:
        return replace(subcircuit, summary=" ".join(notes))
    notes.append(
        f"It MISSES its limits by {fit.misfit:.2g} times, and errs by {fit.error:.2g} in S."
    )
    raise Shortfall(
        f"{model.name} cannot be fitted within {model.tolerance:g}. {shortfall(model, fit)}",
        replace(subcircuit, summary=" ".join(notes)),
    )
