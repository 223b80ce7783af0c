"""Why a fit falls short, and the one key that mends it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from modalspice.generators.measured.goal import GOAL, MeasuredFit
from modalspice.models.fitting.gain import gains
from modalspice.models.measured.crosstalk import CROSSTALK_ROWS, FAINTEST
from modalspice.models.measured.extension import missing_delays
from modalspice.models.measured.measured import USUAL_TOLERANCE, Measured
from modalspice.models.measured.quality import Flaws, rounded_up, with_default_tolerance
from modalspice.models.model import RELATIVE_ERROR, Model

AMPLIFIER = 1.5  # a gain that no error of calibration gives
_ROOM = 1.15
_LOOSEST = 0.5
_LONGER = (1.0, 1.25, 1.6)  # times the least delay that makes the samples causal

Fitting = Callable[[Measured], MeasuredFit | None]


def advice(model: Measured, fit: MeasuredFit | None, fitting: Fitting) -> str:
    """Say what would let the part pass. `fitting` tries out a delay before it is offered."""
    gain = gains(model.samples)
    if gain.max() > AMPLIFIER and not model.active:
        return (
            f"The samples have a gain of {gain.max():.4g} at {model.hertz[gain.argmax()]:.3g} Hz, "
            "as an amplifier has. If that is meant, add --set active=true."
        )
    if fit is None:
        return "No fit could be made passive. Lower fmax, or export fewer ports."
    reached = f"The nearest fit errs by {fit.error:.2g} in S"
    if fit.error <= model.tolerance:
        misfits = _criterion_misfits(model, fit)
        worst = max(misfits, key=misfits.__getitem__)
        reached += f", and by {fit.misfit:.2g} times the limit in its {worst}"
    return f"{reached}. {_port_extension(model, fit, fitting) or _looser(model, fit)}"


def _criterion_misfits(model: Measured, fit: MeasuredFit) -> dict[str, float]:
    waves = fit.on_samples(model)
    small = np.abs(waves - model.samples) / model.small_term_limit(model.samples)
    found = {f.name: float(f.misfit(model.samples, waves).max()) for f in model.criteria()}
    return found | {"small terms": float(small.max())}


def _enough(model: Measured, fit: MeasuredFit) -> float:
    """Return a tolerance at which this fit passes.

    One above the usual widens the other limits too.
    """
    waves, needed = fit.on_samples(model), fit.error

    def worst(judged: Measured) -> float:
        return max((f.misfit(model.samples, waves).max() for f in judged.criteria()), default=0)

    if worst(model) > 0.9:
        needed = max(needed, USUAL_TOLERANCE * model.slack * worst(model))
        while needed < _LOOSEST and worst(replace(model, tolerance=needed, forced="")) > 1:
            needed *= 1.3
    return rounded_up(_ROOM * max(needed, model.tolerance))


def _looser(model: Measured, fit: MeasuredFit) -> str:
    flaws, enough, misfits = Flaws.of(model), _enough(model, fit), _criterion_misfits(model, fit)
    cause = (
        f"The samples have {' and '.join(flaws.causes(model))}."
        if flaws.levels.max() > max(fit.error, model.tolerance) / 3
        else "Neither gain nor noise explains it. The samples may drift, or be slightly "
        "non-causal, or disagree with the value at DC."
    )
    if model.floor and misfits["small terms"] > 1:
        if fit.error <= model.tolerance:
            return f"{cause} Try --set floor={rounded_up(_ROOM * fit.error):g}."
        return f"{cause} Try --tolerance {enough:g}, with no floor."
    missed = {name for name, misfit in misfits.items() if misfit > GOAL}
    if missed and missed <= {*CROSSTALK_ROWS} and fit.error <= model.tolerance:
        errors = np.abs(fit.on_samples(model) - model.samples)
        beyond = errors - RELATIVE_ERROR * np.abs(model.samples)
        floor = rounded_up(_ROOM * max(float(beyond.max()), FAINTEST))
        return f"{cause} To hold small terms only down to a level, try --set floor={floor:g}."
    if enough > _LOOSEST:
        return f"{cause} Check that the file holds one measurement, in the format that it states."
    return f"{cause} Try --tolerance {enough:g}, which that fit meets."


def _port_extension(model: Measured, fit: MeasuredFit, fitting: Fitting) -> str:
    if model.fixture in ("series", "shunt") or model.magnitude_only:
        return ""
    least = missing_delays(model.hertz, model.samples, model.delays[1] * model.band)
    if least is None:
        return ""
    tried = []
    for factor in _LONGER:
        total = np.array([rounded_up(t) if t > 0 else t for t in factor * least + model.delay])
        longer = model.extended(total - model.delay)
        if model.forced:
            longer = with_default_tolerance(replace(longer, tolerance=Model.tolerance, forced=""))
        if found := fitting(longer):
            tried.append((found, longer, total))
            if found.holds:
                break
    if not tried:
        return ""
    found, longer, total = min(tried, key=lambda attempt: (not attempt[0].holds, attempt[0].error))
    if not found.holds and found.error > fit.error / 3:
        return ""
    times = ",".join(f"{1e12 * t:g}e-12" for t in total)
    value = f"{1e12 * total[0]:g}ps" if np.ptp(total) == 0 else f"[{times}]"
    more = "" if found.holds else f" and --tolerance {_enough(longer, found):g}"
    return (
        "The samples are not causal: they answer before their stimulus, as when a port extension "
        f"took out too much. Put it back with --set delay={value}{more}, and the fit errs by "
        f"{found.error:.2g}."
    )
