"""Writes a measured part as a subcircuit, or says what its samples need."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from modalspice.generators.measured.advice import AMPLIFIER, advice
from modalspice.generators.measured.comb import comb_fit
from modalspice.generators.measured.fitting import VectorFitter
from modalspice.generators.measured.goal import Goal, MeasuredFit
from modalspice.generators.measured.impedance import impedance_fit
from modalspice.generators.measured.netlist import fitted_subcircuit
from modalspice.generators.measured.rail import rail_fit
from modalspice.generators.subcircuit import Subcircuit
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError, ToleranceError, warn
from modalspice.models.fitting.gain import gains
from modalspice.models.measured.balance import Balance, balance, channel_balance, plain_modes
from modalspice.models.measured.dc import port_resistances
from modalspice.models.measured.impulse import LONG, arrivals
from modalspice.models.measured.lumped import LEAST_SAMPLES
from modalspice.models.measured.measured import Measured
from modalspice.models.measured.quality import MOST_FORCED, Flaws, passive_bound
from modalspice.models.model import Model
from modalspice.models.parallel import one_thread

MEASURED_FORMS = ("auto", "rational", "delayed", "q")
MAX_PORTS = 32
_USUAL = 0.8  # of their digits count, since they hold the conversion terms too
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
            warn(f"{model.name}: {model.dc_caveat}")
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


def _fit(model: Measured, form: str) -> MeasuredFit | None:
    """Return the first of the methods that holds, or else the one that comes nearest."""
    fits = []
    with one_thread():
        if not model.active and (gain := gains(model.samples).max()) > AMPLIFIER:
            # No passive fit comes near. Any will do to show that, and this one is quick.
            fit = _fit(replace(model, samples=model.samples / (1.1 * gain), dc=None), form)
            return fit and Goal(model, fit.basis, z0=fit.z0).fit(fit.response, is_comb=fit.is_comb)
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
    if not model.forced or model.lumped or model.rail or model.tolerance >= MOST_FORCED:
        return None
    tolerances = [max(model.tolerance / _SPARE, Model.tolerance)]
    flaws, usual = Flaws.of(model), Model.tolerance
    only_rough = max(flaws.gain.max(), flaws.early.max(), np.median(flaws.levels) / 2) < usual / 2
    if only_rough and model.turns > _FEW_POLES and tolerances[0] > usual:
        # Echoes that the grid only just resolves pass for noise, and a comb can follow them.
        tolerances.insert(0, usual)
    for tolerance in tolerances:
        methods = _methods(replace(model, tolerance=tolerance), form)
        if methods and (fit := methods[0]()):
            fit = Goal(model, fit.basis, z0=fit.z0).fit(fit.response, fit.free_error, fit.is_comb)
            if fit.holds:
                return fit
    return None


def _goal(model: Measured, usual: Balance) -> Goal:
    """Aim at the usual modes, unless they make a small term the difference of two large ones."""
    goal = Goal(model, usual.basis, usual.limits)
    others = (Goal(model, basis) for basis in plain_modes(model))
    return min([goal, *others], key=lambda each: each.digits * (_USUAL if each is goal else 1))


def _methods(model: Measured, form: str) -> list[Callable[[], MeasuredFit | None]]:
    """List the fitting methods, first those that are likely to give the smallest model."""

    def by_poles(delays: Real) -> Callable[[], MeasuredFit | None]:
        return lambda: VectorFitter(_goal(model, balance(model)), delays).best()

    def by_comb() -> MeasuredFit | None:
        return comb_fit(_goal(model, channel_balance(model)))

    poles, turns = by_poles(np.zeros(1)), model.turns
    if model.lumped and form != "delayed":
        return [partial(impedance_fit, model, model.lumped), poles]
    if model.rail and form != "delayed":
        return [partial(rail_fit, model, model.rail), poles]
    if form == "rational":
        return [poles]
    delays, pays = arrivals(model.hertz, model.emphasised, model.tolerance / 8)
    size = float(turns * len(model.ports))
    sparse = [by_poles(delays)] if len(delays) > 1 and (pays or form == "delayed") else []
    if len(model.ports) > 2 and (model.channel or form != "delayed"):
        sparse = []  # each delay multiplies the elements of every entry
    if form == "delayed":
        return [*sparse, by_comb] if len(delays) > 1 or turns > LONG else []
    if model.wires and size > _FEW_POLES:
        return [*sparse, by_comb, *[poles] * (size < _TOO_MANY_POLES)]
    if len(model.ports) > 2 and size > _TOO_MANY_POLES:
        return [by_comb, poles]
    if turns > LONG:
        return [*sparse, poles, by_comb]
    # A faint echo alone is no reason to bound the user's time step.
    return [poles, *sparse, by_comb] if len(delays) > 1 and model.crosstalk else [poles, *sparse]


def shortfall(model: Measured, fit: MeasuredFit) -> str:
    """Say why the tolerance is out of reach, and what is within it."""
    if fit not in _advice:
        with one_thread():
            _advice[fit] = advice(model, fit, partial(_fit, form="auto"))
    return _advice[fit]


def measured_subcircuit(model: Measured, form: str) -> Subcircuit:
    fit = measured_fit(model, form)
    subcircuit = fitted_subcircuit(model, fit)
    notes = [subcircuit.summary]
    if model.named_pins:
        named = (f"{pin} is {name}" for pin, name in model.named_pins.items())
        notes.append(f"Pin {'; '.join(named)}.")
    if model.at_dc.waves is None:
        guess = port_resistances(fit.waves(np.zeros(1, complex), model.z0)[0].real, model.z0)
        notes.append(f"Below the first sample it is extrapolated. At DC that gives {guess}.")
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
