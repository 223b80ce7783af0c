"""A line in a field: its response in both engines, and along its length."""

from functools import partial

import numpy as np

from modalspice.checking.result import Check, Spectra
from modalspice.checking.transient import HIGH_LOAD, LOW_LOAD
from modalspice.generators.lines.forms import line_subcircuit
from modalspice.kinds.line.report.uniform import line_sections
from modalspice.models.fields.illuminated import IlluminatedLine, induced_profile
from modalspice.models.waves import decibels
from modalspice.models.words import engineering
from modalspice.report.axes import OVERLAY, draw_curves, in_units, legend_above, overlay, panels
from modalspice.report.sections import Build, Figure, Section

_CURVES = 4
_POSITIONS = 201


def field_sections(model: IlluminatedLine, result: Check, build: Build) -> list[Section]:
    from modalspice.report.plots import draw_waveforms

    sections = []
    if result.spectra:
        text = (
            f"The line lies in {model.field.summary}, which the voltage from field to field_ref "
            f"scales. These are the largest voltages for 1 V there, with {model.z0:g} Ω on every "
            f"port. {OVERLAY} The error is the worst of all ports."
        )
        sections.append(Section("The field", text, partial(_spectra, model, result.spectra)))
    for waves in result.responses:
        text = (
            f"The field rises in {engineering(2 / model.band, 's')}, with "
            f"{LOW_LOAD * model.z0:g} Ω on each near port and {HIGH_LOAD * model.z0:g} Ω on each "
            "far one."
        )
        draw = partial(draw_waveforms, waves, model, float(np.abs(waves.native).max()))
        sections.append(Section("The field in time", text, draw))
    hertz = min(model.band, 5 / model.delays[1])
    text = f"From the native solution, at {engineering(hertz, 'Hz')} and with the same loads."
    sections.append(Section("Along the line", text, partial(_profile, model, hertz)))
    return sections + line_sections(model.line, result, partial(line_subcircuit, model.line))


def _spectra(model: IlluminatedLine, spectra: Spectra, figure: Figure) -> None:

    native, found = (waves[:, :-1, -1] / 2 for waves in (spectra.native, spectra.ngspice))
    peaks = np.abs(native).max(axis=0)
    curves = {
        model.ports[k][0]: (decibels(native[:, k]), decibels(found[:, k]))
        for k in sorted(np.argsort(-peaks)[:_CURVES])
    }
    error, limit = np.abs(found - native).max(axis=1), model.tolerance * model.peak
    top, bottom = overlay(figure, spectra.frequencies, "Hz", curves, error, limit)
    level = float(decibels(peaks.max()))
    top.set(ylabel="Voltage (dBV)", ylim=(level - 60, level + 5))
    bottom.set_ylabel("|Error| (V)")


def _profile(model: IlluminatedLine, hertz: float, figure: Figure) -> None:

    line = model.line
    z = np.linspace(0, line.length, _POSITIONS)
    loads = model.z0 * np.repeat([LOW_LOAD, HIGH_LOAD], line.conductors)
    profiles = induced_profile(line, model.field, [2j * np.pi * hertz], z, loads)
    shown = sorted(np.argsort(-np.abs(profiles[0][0]).max(axis=0))[:_CURVES])
    both = panels(figure, 4, 2, sharex=True)
    for axes, values, unit in zip(both, profiles, "VA", strict=True):
        draw_curves(axes, z, {f"Conductor {k + 1}": np.abs(values[0, :, k]) for k in shown})
        axes.set(xlim=(0, line.length), ylim=(0, None))
        in_units(axes, "m", unit)
    legend_above(both[0])
