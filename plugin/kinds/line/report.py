"""The rest of a line's report: its modes, its segments, or the proof of its response to a field."""

import math
from functools import partial

import numpy as np

from modalspice.checking.result import Check, Spectra
from modalspice.checking.transient import HIGH_LOAD, LOW_LOAD
from modalspice.generators.lines.forms import line_subcircuit
from modalspice.models.arrays import diagonal
from modalspice.models.fields.illuminated import IlluminatedLine, induced_profile
from modalspice.models.lines.line import Line
from modalspice.models.lines.modes import Modes
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.qvariable.equivalent import line_equivalent
from modalspice.models.waves import DB_PER_NEPER, decibels
from modalspice.models.words import engineering, from_to
from modalspice.report.equivalents import equivalent_sections
from modalspice.report.plots import waveform_agreement
from modalspice.report.plotting import (
    OVERLAY,
    Axis,
    Chart,
    Heat,
    Rule,
    agreement,
    curves,
    hertz_axis,
)
from modalspice.report.sections import Build, Section
from modalspice.report.shades import SIGNED

_MOST_LUMPED = 8  # conductors
_MOST_NUMBERED = 12
_CURVES = 4
_POSITIONS = 201


def _names(line: Line) -> list[str]:
    numbered = [f"conductor {k + 1}" for k in range(line.conductors)]
    return list(line.layout.names) if line.layout else numbered


def mode_table(modes: Modes, length: float, per: str = "") -> list[list[str]]:
    """Return a header, and a row for each mode with its delay and loss over this length."""
    columns = modes.impedances.real, modes.velocities / 1e6, 1e9 * length / modes.velocities
    rows = zip(*columns, DB_PER_NEPER * modes.attenuations * length, strict=True)
    header = ["Mode", "Impedance (Ω)", "Velocity (mm/ns)", f"Delay (ns{per})", f"Loss (dB{per})"]
    return [header, *([str(k), *(f"{x:.5g}" for x in row)] for k, row in enumerate(rows, 1))]


def line_sections(line: Line, result: Check, build: Build) -> list[Section]:
    modes = line.modes(line.band)
    text = (
        f"At {engineering(line.band, 'Hz')}, slowest first, over {line.length_text(line.length)}. "
        "A mode's impedance is that of one conductor, averaged over its pattern of voltages."
    )
    charts = [_patterns(modes)] if line.conductors > 1 else []
    sections = [_series(line)] if line.series_terms else []
    sections.append(Section("Modes", text, charts=charts, table=mode_table(modes, line.length)))
    if line.conductors <= _MOST_LUMPED:
        sections += equivalent_sections(line, line_equivalent(line), result, build)
    return sections


def _patterns(modes: Modes) -> Chart:
    n = len(modes.velocities)
    places = np.arange(n, dtype=float) + (n > _MOST_NUMBERED)
    names = [str(k + 1) for k in range(n)] if n <= _MOST_NUMBERED else []
    scale = Axis("Relative voltage", range=(-1, 1))
    return Chart(
        Axis("Conductor", names=names),
        Axis("Mode", range=(places[-1] + 0.5, places[0] - 0.5), names=names),
        [Heat(places, places, modes.voltages.real.T, scale, SIGNED)],
        height=min(150 + 18 * n, 420),
    )


def _series(line: Line) -> Section:
    hertz = np.geomspace(min(1e3, line.band / 1e3), 10 * line.band, 120)
    own, names = diagonal(line.series(2j * math.pi * hertz)), _names(line)
    shown = np.unique(np.linspace(0, line.conductors - 1, _CURVES + 1).round().astype(int))
    panels = {
        Axis("R (Ω/m)", log=bool(own.real.max() > 0)): own.real,
        Axis("L (nH/m)"): 1e9 * own.imag / (2 * math.pi * hertz[:, None]),
    }
    charts = [
        Chart(
            hertz_axis(hertz),
            up,
            [*curves(hertz, {names[k]: values[:, k] for k in shown}), Rule("fmax", x=line.band)],
            height=260,
            half=True,
        )
        for up, values in panels.items()
    ]
    text = (
        "Each conductor's own terms, with the reference as its return. As the current leaves the "
        "inside of the metal, R rises and L falls."
    )
    return Section("Resistance and inductance", text, charts=charts)


def segment_table(line: NonuniformLine) -> list[list[str]]:
    """Return a header, and a row for each segment."""
    table = [["Segment", "Start", "Length", "Impedance (Ω)", "Delay (ns)"]]
    pairs = zip(line.listed, line.impedances(), strict=True)
    for k, ((_, segment), (z, ohms)) in enumerate(pairs, 1):
        ends = " → ".join(dict.fromkeys(from_to((min(row), max(row))) for row in ohms[[0, -1]]))
        start, length = line.length_text(z[0]), line.length_text(segment.length)
        table.append([str(k), start, length, ends, from_to(1e9 * np.array(segment.delays))])
    return table


def segment_sections(line: NonuniformLine) -> list[Section]:
    text = (
        "Each conductor's characteristic impedance, from L and C alone and with no current in "
        f"the others. At {engineering(line.band, 'Hz')} the line is "
        f"{line.delays[1] * line.band:.3g} wavelengths long."
    )
    return [Section("Along the line", text, table=segment_table(line))]


def field_sections(model: IlluminatedLine, result: Check) -> list[Section]:
    loads = (
        f"with {LOW_LOAD * model.z0:g} Ω on each near port and {HIGH_LOAD * model.z0:g} Ω on each "
        "far one"
    )
    hertz = min(model.band, 5 / model.delays[1])
    text = f"The induced voltage and current at {engineering(hertz, 'Hz')}, {loads}."
    sections = [Section("Along the line", text, charts=_profile(model, hertz))]
    if result.spectra:
        text = (
            f"The largest voltages for 1 V on the field's pins, with {model.z0:g} Ω on every "
            f"port. {OVERLAY} The error is the worst of all ports."
        )
        charts = _spectra(model, result.spectra)
        sections.append(Section("The field", text, charts=charts, proof=True))
    for waves in result.responses:
        text = f"The field rises in {engineering(2 / model.band, 's')}, {loads}."
        charts = waveform_agreement(waves, model, float(np.abs(waves.native).max()))
        sections.append(Section("The field in time", text, charts=charts, proof=True))
    return sections + line_sections(model.line, result, partial(line_subcircuit, model.line))


def _spectra(model: IlluminatedLine, spectra: Spectra) -> list[Chart]:
    native, found = (waves[:, :-1, -1] / 2 for waves in (spectra.native, spectra.ngspice))
    peaks = np.abs(native).max(axis=0)
    pairs = {
        model.ports[k][0]: (decibels(native[:, k]), decibels(found[:, k]))
        for k in sorted(np.argsort(-peaks)[:_CURVES])
    }
    error, limit = np.abs(found - native).max(axis=1), model.tolerance * model.peak
    level = float(decibels(peaks.max()))
    up = Axis("Voltage (dBV)", range=(level - 60, level + 5))
    return agreement(Axis(unit="Hz"), up, spectra.frequencies, pairs, error, limit, "|Error| (V)")


def _profile(model: IlluminatedLine, hertz: float) -> list[Chart]:
    line, names = model.line, _names(model.line)
    z = np.linspace(0, line.length, _POSITIONS)
    loads = model.z0 * np.repeat([LOW_LOAD, HIGH_LOAD], line.conductors)
    profiles = induced_profile(line, model.field, [2j * np.pi * hertz], z, loads)
    shown = sorted(np.argsort(-np.abs(profiles[0][0]).max(axis=0))[:_CURVES])
    return [
        Chart(
            Axis("Distance from the near end", "m"),
            Axis(unit=unit),
            curves(z, {names[k]: np.abs(values[0, :, k]) for k in shown}),
            height=240,
            half=True,
        )
        for values, unit in zip(profiles, "VA", strict=True)
    ]
