"""The page of emissions: each probe's spectrum against the limit, the modes and the waveforms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy

from modalspice.analyses.emissions import layout, words
from modalspice.analyses.emissions.result import Emissions, Margin
from modalspice.analyses.emissions.words import detector_name
from modalspice.models.emissions.detectors import DETECTORS
from modalspice.report.page import page
from modalspice.report.plotting import ALARM, COLOURS, GREY, Axis, Chart, Curve, Marks, Style
from modalspice.report.sections import Section
from modalspice.report.thinning import spectrum_curve, zoomed_curve
from modalspice.report.waveforms import waveform_section

_SHOWN = 90.0  # decibels below the top of a chart
_DOTS, _DOTTED = 150, 30.0  # dots, and decibels, that show the plain lines' tops among the others
_STRAIGHT = 1e-3  # the change of a limit's slope, in dB for each factor e, that is no corner
_COLOURS = COLOURS[0], COLOURS[4], COLOURS[2]  # of the detectors; none is like the limits' red
_DASHES: tuple[Style, ...] = "dotted", "solid", "dashed"  # of their limits
_WAVEFORM_POINTS = 8000
_PALE = "#c4c7cc"
_ALL = range(len(DETECTORS))


def _limit_curves(result: Emissions, detectors: Sequence[int]) -> Iterator[Curve]:
    """Yield each limit by its corners, with gaps where it has no level."""
    hertz = result.frequency
    for k in detectors:
        row = np.where(np.isfinite(result.limits[k]), result.limits[k], np.nan)
        if not np.isnan(row).all():
            slopes = np.diff(np.nan_to_num(row, nan=-1e3)) / np.diff(np.log(hertz))
            kept = np.r_[True, np.abs(np.diff(slopes)) > _STRAIGHT, True]
            name = f"{detector_name(DETECTORS[k])} limit"
            yield Curve(name, hertz[kept], row[kept], ALARM, _DASHES[k], most=len(hertz))


def _spectrum(
    result: Emissions,
    probe: str,
    readings: list[Curve],
    margins: list[Margin],
    detectors: Sequence[int] = _ALL,
) -> Chart:
    """Draw readings against the limits of some detectors, and mark the margins, least first."""
    limits = [*_limit_curves(result, detectors)]
    top = max(float(np.nanmax(curve.y)) for curve in (*readings, *limits)) + 10
    tops = (float(curve.y.max()) - 20 for curve in readings if curve.colour == GREY)
    bottom = min([top - _SHOWN, *(float(np.nanmin(curve.y)) - 30 for curve in limits), *tops])
    margins = sorted(margins, key=lambda one: one.margin)
    places = [one.frequency for one in margins], [one.level for one in margins]
    texts = [f"{abs(one.margin):.1f} dB {'over' if one.margin < 0 else 'under'}" for one in margins]
    marks = Marks("least margins", *places, texts)
    return Chart(
        Axis(unit="Hz", log=True, range=result.band),
        Axis(f"{probe} (dBµ{result.unit(probe)})", range=(bottom, top)),
        [*readings, *limits, *[marks] * bool(margins)],
        height=380,
    )


def _probe_chart(result: Emissions, probe: str, detectors: Sequence[int]) -> Chart:
    hertz, column = result.frequency, result.probes.index(probe)
    names = [DETECTORS[k] for k in detectors]
    readings = [
        spectrum_curve(detector_name(name), hertz, result.levels[k, :, column], _COLOURS[k])
        for k, name in zip(detectors, names, strict=True)
    ]
    if result.unfiltered and "peak" in names:
        before = result.unfiltered.levels[0, :, column]
        readings.insert(0, spectrum_curve("peak without the filter", hertz, before, _PALE))
    margins = [one for one in result.worst if one.probe == probe and one.detector in names]
    return _spectrum(result, probe, readings, margins, detectors)


def _layout_chart(result: Emissions, plain: Emissions, probe: str, detector: int) -> Chart:
    """Draw one detector's readings with the layout, and those without it over them."""
    old, new = (own.levels[detector, :, own.probes.index(probe)] for own in (plain, result))
    crests = scipy.signal.find_peaks(old, old.max() - _DOTTED, distance=len(old) // _DOTS + 1)[0]
    readings = [
        spectrum_curve("with the layout", result.frequency, new, COLOURS[0]),
        spectrum_curve("without the layout", plain.frequency, old, GREY),
    ]
    if len(crests):
        readings.append(
            Curve(readings[1].name, plain.frequency[crests], old[crests], GREY, "points")
        )
    if result.unfiltered and DETECTORS[detector] == "peak":
        before = result.unfiltered.levels[0, :, result.probes.index(probe)]
        readings.insert(0, spectrum_curve("without the filter", result.frequency, before, _PALE))
    name = DETECTORS[detector]
    margins = [one for one in result.worst if (one.probe, one.detector) == (probe, name)]
    return _spectrum(result, probe, readings, margins, [detector])


def _spectra(result: Emissions) -> Iterator[Section]:
    """Yield the answer, the table, and the other spectra. The probe of the answer comes first."""
    alike = "Detectors that read alike lie on each other."
    text = "A margin is the limit less the reading. " * bool(result.limit)
    text += "A sine reads its rms value on every detector."
    title = "Least margins" if result.limit else "Highest readings"
    table = Section(title, text, table=words.table(result))
    if (plain := result.plain) and (rise := result.layout_rise):
        probes = dict.fromkeys([rise.probe, *result.probes])
        shown = DETECTORS.index(rise.detector)
        yield Section(
            "What does the layout do to the emissions?",
            f"These are the {detector_name(rise.detector)} readings.",
            answer=[layout.answer(result), *words.answer(result)],
            charts=[_layout_chart(result, plain, probe, shown) for probe in probes],
            table=layout.table(result),
        )
        yield table
        others = [k for k in _ALL if k != shown]
        charts = [_probe_chart(result, probe, others) for probe in probes]
        yield Section("The other detectors, with the layout", alike, charts=charts)
        return
    first, *rest = dict.fromkeys([words.leading_probe(result), *result.probes])
    title = f"Does it meet {result.limit.name}?" if result.limit else "How much noise is there?"
    charts = [_probe_chart(result, first, _ALL)]
    yield Section(title, alike, answer=words.answer(result), charts=charts)
    yield table
    for probe in rest:
        yield Section(f"Spectrum of {probe}", charts=[_probe_chart(result, probe, _ALL)])


def _mode_section(result: Emissions) -> Section:
    text = (
        "These are peak readings. The common mode is the probes' mean, and the differential mode "
        "their largest departure from it. A probe has both, so it can read up to 6 dB above either."
        " A mark stands at the reading of the detector that comes nearest to its limit."
    )
    readings = [
        spectrum_curve(f"{mode} mode", result.frequency, levels[0], colour)
        for (mode, levels), colour in zip(result.modes.items(), _COLOURS, strict=False)
    ]
    chart = _spectrum(result, result.probes[0], readings, result.mode_margins)
    chart = replace(chart, y=replace(chart.y, title=f"dBµ{result.unit(result.probes[0])}"))
    return Section(
        "Common mode or differential mode?", text, answer=words.modes(result), charts=[chart]
    )


def _waveforms(result: Emissions) -> Section:
    """Show the whole record, with more of its points in the part that is read."""
    run = result.recording.main
    signals = {name: (run.unit(name), run.values[:, k]) for k, name in enumerate(run.names)}
    title = "The waveforms, without the filter" if result.unfiltered else "The waveforms"
    section = waveform_section(title, run.time, signals)
    read = run.time[-1] - result.steady.duration, run.time[-1]
    charts = []
    for chart in section.charts:
        curves = [one for one in chart.traces if isinstance(one, Curve)]
        thin = [zoomed_curve(c.name, c.x, c.y, c.colour, read, _WAVEFORM_POINTS) for c in curves]
        charts.append(replace(chart, traces=thin))
    return replace(section, charts=charts)


def emissions_page(result: Emissions) -> str:
    sections = [*_spectra(result), *([_mode_section(result)] if result.modes else [])]
    sections.append(_waveforms(result))
    about, verdict = words.about(result), words.verdict(result)
    if simulation := result.simulation:
        from modalspice.analyses.decks.layout.report import proof_sections  # slow to load

        sections += proof_sections(simulation)
    return page(result.name, about, sections, verdict)
