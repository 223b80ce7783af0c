"""Emissions in words, tables and charts, for the terminal and the page."""

import numpy as np

from modalspice.analyses.emissions.result import Emissions, Margin
from modalspice.models.arrays import Real
from modalspice.models.emissions.receiver import DETECTORS
from modalspice.models.words import counted, engineering
from modalspice.report import charts
from modalspice.report.sections import Section

_SHOWN = 90.0  # decibels below the top of a chart


def _detector(name: str) -> str:
    return name.replace("_", "-")


def _hertz(value: float) -> str:
    return engineering(value, "Hz", 4)


def _unit(probe: str) -> str:
    return "A" if probe.startswith("i(") else "V"


def answer(result: Emissions) -> list[str]:
    """Give the verdict first, and then what each mode needs."""
    if not result.limit:
        return [f"A receiver's readings from {' to '.join(map(_hertz, result.band))}."]
    worst = result.worst[0]
    verdict, side = ("PASSED", "under") if result.passed else ("FAILED", "over")
    lines = [
        f"{verdict}: {abs(worst.margin):.1f} dB {side} {result.limit.name}, at "
        f"{_hertz(worst.frequency)} ({worst.probe}, {_detector(worst.detector)})."
    ]
    if result.unfiltered:
        lines.append(f"Without the filter, the margin is {result.unfiltered.margin:.1f} dB.")
    for mode in result.mode_margins:
        size = f"{abs(mode.margin):.1f} dB"
        state = f"needs {size} more attenuation" if mode.margin < 0 else f"has {size} to spare"
        lines.append(f"The {mode.probe} mode {state}, at {_hertz(mode.frequency)}.")
    if result.band[0] > result.limit.ends[0] or result.band[1] < result.limit.ends[-1]:
        lines.append(f"Only {' to '.join(map(_hertz, result.band))} of the limit was scanned.")
    return lines


def method(result: Emissions) -> list[str]:
    """Say which part of the run was repeated, and how the engines compare."""
    state = result.steady
    line = f"The last {engineering(state.duration, 's')} are repeated"
    if state.period:
        line += f": {counted(state.count, 'period')} of {engineering(state.period, 's', 5)}"
    lines = [f"{line}. The steady state was {'reached' if state.reached else 'NOT reached'}."]
    if result.difference is not None:
        lines.append(
            f"The native solver and ngspice differ by {result.difference:.2f} dB at most, on the "
            "lines within 40 dB of the strongest."
        )
    return [*lines, *result.notes]


def table(result: Emissions) -> list[list[str]]:
    """List the least margins, or without a limit each probe's highest reading."""
    if not result.limit:
        rows = [["Probe", "Highest at", *(_detector(name).capitalize() for name in DETECTORS)]]
        for probe, levels in zip(result.probes, result.levels.T, strict=True):
            at = levels[:, 0].argmax()
            readings = (f"{level:.1f} dBµ{_unit(probe)}" for level in levels[at])
            rows.append([probe, _hertz(result.frequency[at]), *readings])
        return rows
    return [["Frequency", "Probe", "Detector", "Reading", "Limit", "Margin"]] + [
        [_hertz(peak.frequency), peak.probe, _detector(peak.detector)]
        + [f"{level:.1f} dBµ{_unit(peak.probe)}" for level in (peak.level, peak.limit)]
        + [f"{peak.margin:.1f} dB"]
        for peak in result.worst
    ]


def _spectrum(result: Emissions, curves: dict[str, Real], marks: list[Margin]) -> charts.Chart:
    hertz, limits = result.frequency, np.where(np.isfinite(result.limits), result.limits, np.nan)
    traces = [
        charts.curve(name, hertz, row, "#bbb" if "without" in name else charts.COLOURS[k % 5])
        for k, (name, row) in enumerate(curves.items())
    ]
    for detector, row, dash in zip(DETECTORS, limits, ("dot", "solid", "dash"), strict=True):
        if not np.isnan(row).all():
            traces.append(charts.curve(f"{_detector(detector)} limit", hertz, row, charts.ALARM, 2))
            traces[-1]["line"]["dash"] = dash
    places = {"x": [mark.frequency for mark in marks], "y": [mark.level for mark in marks]}
    texts = {"text": [f"{mark.margin:.1f} dB" for mark in marks], "textposition": "top center"}
    style = {"mode": "markers+text", "name": "least margins", "marker": {"color": "#1d1d1f"}}
    traces += [places | texts | style] * bool(marks)
    top = float(np.nanmax([*limits, *curves.values()])) + 10
    bottom = min(top - _SHOWN, float(np.nanmin(limits, initial=np.inf)) - 30)
    return charts.chart(
        traces,
        xaxis=charts.axis("Hz", type="log", dtick="D2", range=np.log10(result.band).tolist()),
        yaxis=charts.axis("", f"dBµ{_unit(result.probes[0])}", range=[bottom, top]),
    )


def sections(result: Emissions) -> list[Section]:
    text = "A margin is the limit less the reading. A sine reads its rms value on every detector."
    found = [
        Section("Least margins" if result.limit else "Highest readings", text, table=table(result))
    ]
    for k, probe in enumerate(result.probes):
        curves = dict(zip(map(_detector, DETECTORS), result.levels[..., k], strict=True))
        if result.unfiltered:
            curves = {"peak without the filter": result.unfiltered.levels[0, :, k]} | curves
        marks = [peak for peak in result.worst if peak.probe == probe]
        text = f"Detectors that read alike lie on each other. {charts.HOW_TO_ZOOM}"
        found.append(Section(f"Spectrum of {probe}", text, chart=_spectrum(result, curves, marks)))
    if result.modes:
        text = (
            "Peak readings of the probes' mean, and of their largest departure from it. A probe "
            "has both, so it can read up to 6 dB above either."
        )
        curves = {f"{mode} mode": levels[0] for mode, levels in result.modes.items()}
        found.append(Section("Modes", text, chart=_spectrum(result, curves, result.mode_margins)))
    run = result.recording.main
    signals = {name: (_unit(name), row) for name, row in zip(run.names, run.values.T, strict=True)}
    return [*found, charts.waveform_section("The run", run.time, signals)]
