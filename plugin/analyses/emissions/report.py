"""Emissions in words, tables and charts, for the terminal and the page."""

import numpy as np

from modalspice.analyses.emissions.result import AGREEMENT, Emissions, Margin
from modalspice.models.arrays import Real
from modalspice.models.emissions.detectors import DETECTORS
from modalspice.models.model import Finding
from modalspice.models.words import engineering
from modalspice.report import charts
from modalspice.report.sections import Section
from modalspice.report.verdict import NO_TARGET, NOT_COMPARED, Verdict

_SHOWN = 90.0  # decibels below the top of a chart


def detector_name(name: str) -> str:
    return name.replace("_", "-")


def hertz_text(value: float) -> str:
    return engineering(value, "Hz", 4)


def _target(result: Emissions) -> Finding:
    if not result.limit:
        return NO_TARGET
    worst = result.worst[0]
    where = (
        f"{abs(worst.margin):.1f} dB {'over' if worst.margin < 0 else 'under'} "
        f"{result.limit.name}, at {hertz_text(worst.frequency)} ({worst.probe}, "
        f"{detector_name(worst.detector)})"
    )
    if result.passed or worst.margin < 0:
        return Finding(result.passed, f"{'PASSED' if result.passed else 'FAILED'}: {where}.")
    why = result.doubts[0] if result.doubts else "the engines disagree."
    return Finding(False, f"NOT PROVEN: {where}, but {why}")


def _agreement(result: Emissions) -> Finding:
    if result.difference is None:
        of_file = Finding(None, "The waveforms are those of a file, so nothing was compared.")
        return of_file if "file" in result.recording.records else NOT_COMPARED
    said = (
        f"The native solver and ngspice differ by {result.difference:.2f} dB at most, on the "
        "lines within 40 dB of the strongest."
    )
    remedy = f" That is over {AGREEMENT:g} dB. Shorten the longest step of .tran."
    return Finding(result.engines_agree, said + remedy * (not result.engines_agree))


def verdict(result: Emissions) -> Verdict:
    return Verdict(_agreement(result), _target(result))


def remarks(result: Emissions) -> list[str]:
    """Say whether the record is steady, and what the filter and each mode add to the verdict."""
    lines = [
        f"A receiver's readings from {' to '.join(map(hertz_text, result.band))}. The steady state "
        f"was {'reached' if result.steady.reached else 'NOT reached'}."
    ]
    if not result.limit:
        return lines
    if result.unfiltered:
        lines.append(f"Without the filter, the margin is {result.unfiltered.margin:.1f} dB.")
    for mode in result.mode_margins:
        size = f"{abs(mode.margin):.1f} dB"
        state = f"needs {size} more attenuation" if mode.margin < 0 else f"has {size} to spare"
        lines.append(f"The {mode.probe} mode {state}, at {hertz_text(mode.frequency)}.")
    return lines


def table(result: Emissions) -> list[list[str]]:
    """List the least margins, or without a limit each probe's highest reading."""
    if not result.limit:
        rows = [["Probe", "Highest at", *(detector_name(name).capitalize() for name in DETECTORS)]]
        for probe, levels in zip(result.probes, result.levels.T, strict=True):
            at = levels[:, 0].argmax()
            readings = (f"{level:.1f} dBµ{result.unit(probe)}" for level in levels[at])
            rows.append([probe, hertz_text(result.frequency[at]), *readings])
        return rows
    return [["Frequency", "Probe", "Detector", "Reading", "Limit", "Margin"]] + [
        [hertz_text(peak.frequency), peak.probe, detector_name(peak.detector)]
        + [f"{level:.1f} dBµ{result.unit(peak.probe)}" for level in (peak.level, peak.limit)]
        + [f"{peak.margin:.1f} dB"]
        for peak in result.worst
    ]


def spectrum(
    result: Emissions, curves: dict[str, Real], marks: list[Margin], *over: charts.Chart
) -> charts.Chart:
    """Draw readings against the limit, with any traces `over` them."""
    hertz, limits = result.frequency, np.where(np.isfinite(result.limits), result.limits, np.nan)
    traces = [
        charts.curve(name, hertz, row, "#bbb" if "without" in name else charts.COLOURS[k % 5])
        for k, (name, row) in enumerate(curves.items())
    ]
    traces += over
    for detector, row, dash in zip(DETECTORS, limits, ("dot", "solid", "dash"), strict=True):
        if not np.isnan(row).all():
            traces.append(
                charts.curve(f"{detector_name(detector)} limit", hertz, row, charts.ALARM, 2)
            )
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
        yaxis=charts.axis("", f"dBµ{result.unit(result.probes[0])}", range=[bottom, top]),
    )


def sections(result: Emissions) -> list[Section]:
    text = "A margin is the limit less the reading. A sine reads its rms value on every detector."
    found = [
        Section("Least margins" if result.limit else "Highest readings", text, table=table(result))
    ]
    for k, probe in enumerate(result.probes):
        curves = dict(zip(map(detector_name, DETECTORS), result.levels[..., k], strict=True))
        if result.unfiltered:
            curves = {"peak without the filter": result.unfiltered.levels[0, :, k]} | curves
        marks = [peak for peak in result.worst if peak.probe == probe]
        text = f"Detectors that read alike lie on each other. {charts.HOW_TO_ZOOM}"
        found.append(Section(f"Spectrum of {probe}", text, chart=spectrum(result, curves, marks)))
    if result.modes:
        text = (
            "Peak readings of the probes' mean, and of their largest departure from it. A probe "
            "has both, so it can read up to 6 dB above either."
        )
        curves = {f"{mode} mode": levels[0] for mode, levels in result.modes.items()}
        found.append(Section("Modes", text, chart=spectrum(result, curves, result.mode_margins)))
    run = result.recording.main
    signals = {
        name: (run.unit(name), row) for name, row in zip(run.names, run.values.T, strict=True)
    }
    return [*found, charts.waveform_section("The run", run.time, signals)]
