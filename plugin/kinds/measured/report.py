"""A measured part's own part of the report: its samples, its fit, its DC and its small terms."""

import numpy as np

from modalspice.checking.result import Check, Spectra
from modalspice.generators.measured.forms import measured_fit, shortfall
from modalspice.models.fitting.gain import gains
from modalspice.models.measured.balance import channel_balance
from modalspice.models.measured.measured import Measured
from modalspice.models.measured.quality import Flaws
from modalspice.models.waves import decibels
from modalspice.models.words import engineering
from modalspice.report.plotting import Axis, Chart, limit_at
from modalspice.report.sampled import sampled_curves
from modalspice.report.sections import Build, Section

_MOST_ROWS = 16


def measured_sections(model: Measured, result: Check, _: Build) -> list[Section]:
    sections = [_fit(model, result)] if result.form else []
    if result.spectra:
        sections.append(_errors(model, result.spectra))
        sections += [] if model.lumped or model.rail else _conversion(model, result.spectra)
    return sections


def _errors(model: Measured, spectra: Spectra) -> Section:
    flaws, across = Flaws.of(model), Axis(unit="Hz", range=(0, model.band))
    rows = {
        "error": np.abs(spectra.ngspice - spectra.native).max(axis=(1, 2)),
        "noise": flaws.noise,
        "bound from gain": flaws.gain,
        "non-causal part": flaws.early,
    }
    named = {name: row.clip(model.tolerance / 1000) for name, row in rows.items()}
    traces = sampled_curves(across, model.hertz, named)
    text = (
        "The error of ngspice against each sample, in the worst entry, beside what the samples "
        "allow. Where they have gain, no passive model can err by less than the bound."
    )
    chart = Chart(across, Axis("In any S entry", log=True), [*traces, limit_at(model.tolerance)])
    return Section("The samples", text, charts=[chart], proof=True)


def _fit(model: Measured, result: Check) -> Section:
    fit = measured_fit(model, str(result.form))
    delays = [engineering(delay / (2 * np.pi * model.band), "s") for delay in fit.response.delays]
    dc = fit.waves(np.zeros(1, complex), model.z0)[0].real
    gain = gains(model.samples[:1].real)[0]
    if not model.has_dc and model.at_dc.origin != "stated":
        origin = model.dc_caveat
    elif model.has_dc and gain > 1 + 1e-9 and not model.active:
        origin = f"The DC value has a gain of {gain:.6g}, so the nearest passive one is built in."
    else:
        origin = "The DC value is built in exactly."
    table = [
        ["Result", "Value"],
        ["Poles", f"{fit.order}"],
        ["Delays", f"{len(delays) - 1}, up to {delays[-1]}" if len(delays) > 1 else "none"],
        ["Largest error before passivity was enforced", f"{fit.free_error:.2g}"],
        ["Largest error after", f"{fit.error:.2g}"],
        *(
            [f"S at DC, row {k}", "  ".join(f"{entry + 0:.4f}" for entry in row.round(4))]
            for k, row in enumerate(dc[:_MOST_ROWS], 1)
        ),
    ]
    if fit.holds:
        return Section("The fit", origin, table=table, proof=True)
    return Section("Why the tolerance is not met", f"{shortfall(model, fit)} {origin}", table=table)


def _conversion(model: Measured, spectra: Spectra) -> list[Section]:
    modes = channel_balance(model)
    size, error = (
        decibels(modes.modal(waves)).max(axis=0)
        for waves in (spectra.native, spectra.ngspice - spectra.native)
    )
    terms = sorted(np.argwhere(np.isfinite(modes.limits)).tolist(), key=lambda at: size[*at])
    rows = [
        [modes.label(j), modes.label(i), f"{size[i, j]:.1f} dB", f"{error[i, j]:.1f} dB"]
        for i, j in terms[:_MOST_ROWS]
    ]
    text = (
        "The part is nearly symmetric in these modes. The terms that convert between them come "
        "smallest first. They do not enter the verdict."
    )
    header = ["From mode", "To mode", "Peak of the samples", "Largest error of ngspice"]
    return [Section("Mode conversion", text, table=[header, *rows], proof=True)] if rows else []
