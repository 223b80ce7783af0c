"""A line's own part of the report: its modes, its steps and tapers, or its response to a field."""

from functools import partial

import numpy as np

from modalspice.checking.result import Check, Spectra
from modalspice.checking.transient import HIGH_LOAD, LOW_LOAD
from modalspice.generators.lines.forms import line_subcircuit
from modalspice.kinds.line.pictures import drawing_sections
from modalspice.models.fields.illuminated import IlluminatedLine, induced_profile
from modalspice.models.lines.line import Line
from modalspice.models.lines.modes import Modes
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.qvariable.equivalent import line_equivalent
from modalspice.models.waves import DB_PER_NEPER, decibels
from modalspice.models.words import engineering, from_to
from modalspice.report.axes import (
    OVERLAY,
    draw_curves,
    in_units,
    legend_above,
    literal,
    overlay,
    panels,
)
from modalspice.report.equivalents import equivalent_sections
from modalspice.report.sections import Build, Figure, Section

_MOST_LUMPED = 8  # conductors
_MOST_NAMED = 8
_CURVES = 4
_POSITIONS = 201


def mode_table(modes: Modes, length: float, per: str = "") -> list[list[str]]:
    """Return a header, and a row for each mode with its delay and loss over this length."""
    columns = modes.impedances.real, modes.velocities, 1e9 * length / modes.velocities
    rows = zip(*columns, DB_PER_NEPER * modes.attenuations * length, strict=True)
    header = ["Mode", "Impedance (Ω)", "Velocity (m/s)", f"Delay (ns{per})", f"Loss (dB{per})"]
    return [header, *([str(k), *(f"{x:.5g}" for x in row)] for k, row in enumerate(rows, 1))]


def line_sections(line: Line, result: Check, build: Build) -> list[Section]:
    modes = line.modes(line.band)
    table = mode_table(modes, line.length)
    text = (
        f"At {engineering(line.band, 'Hz')}, slowest first, over {line.length_text(line.length)}. "
        "A mode's impedance is that of one conductor, averaged over its pattern of voltages."
    )
    sections = [
        *drawing_sections(line),
        Section("Modes", text, partial(_patterns, modes) if line.conductors > 1 else None, table),
    ]
    if line.conductors <= _MOST_LUMPED:
        sections += equivalent_sections(line, line_equivalent(line), result, build)
    return sections


def _patterns(modes: Modes, figure: Figure) -> None:
    n = len(modes.velocities)
    axes = panels(figure, min(1.6 + 0.2 * n, 4.5))
    edges = [k + 0.5 for k in range(n + 1)]
    mesh = axes.pcolormesh(
        edges, edges, modes.voltages.real.T, cmap="RdBu_r", vmin=-1, vmax=1, rasterized=n > 8
    )
    axes.set(xlabel="Conductor", ylabel="Mode", ylim=(n + 0.5, 0.5))
    axes.locator_params(integer=True, min_n_ticks=1)
    axes.grid(False)
    figure.colorbar(mesh, label="Relative voltage")


def segment_table(line: NonuniformLine) -> list[list[str]]:
    """Return a header, and a row for each segment."""
    table = [["Segment", "Start", "Length", "Impedance (Ω)", "Delay (ns)"]]
    pairs = zip(line.listed, line.impedances(), strict=True)
    for k, ((_, segment), (z, ohms)) in enumerate(pairs, 1):
        ends = " → ".join(dict.fromkeys(from_to((min(row), max(row))) for row in ohms[[0, -1]]))
        start, length = line.length_text(z[0]), line.length_text(segment.length)
        table.append([str(k), start, length, ends, from_to(1e9 * np.array(segment.delays))])
    return table


def nonuniform_sections(line: NonuniformLine, result: Check, build: Build) -> list[Section]:
    text = (
        "Each conductor's characteristic impedance, from L and C alone and with no current in "
        f"the others. At {engineering(line.band, 'Hz')} the line is "
        f"{line.delays[1] * line.band:.3g} wavelengths long."
    )
    near_end = line.listed[0][1].ends[0]
    along = Section("Along the line", text, partial(_impedances, line), segment_table(line))
    return [along, *drawing_sections(near_end)[:1]] if near_end.layout else [along]


def _impedances(line: NonuniformLine, figure: Figure) -> None:
    axes = panels(figure, 3.2)
    z, ohms = (np.concatenate(parts) for parts in zip(*line.impedances(), strict=True))
    names = line.layout.names if line.layout else range(1, line.conductors + 1)
    for name, column in zip(names, ohms.T, strict=True):
        axes.plot(z, column, label=literal(f"Conductor {name}"))
    distance = "Distance from the near end" + " (m)" * line.in_metres
    axes.set(xlabel=distance, ylabel="Impedance (Ω)", xlim=(0, line.length))
    if 1 < line.conductors <= _MOST_NAMED:
        axes.legend()


def field_sections(model: IlluminatedLine, result: Check, build: Build) -> list[Section]:
    from modalspice.report.plots import waveform_agreement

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
        charts = waveform_agreement(waves, model, float(np.abs(waves.native).max()))
        sections.append(Section("The field in time", text, charts=charts))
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
