"""An eye's page: the eye against its mask, the pulse response and the waveform."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modalspice.analyses.eye import words
from modalspice.analyses.eye.result import Eye
from modalspice.models.eye.link import LEAD, SAMPLES
from modalspice.models.eye.opening import Opening
from modalspice.report.page import page
from modalspice.report.plotting import COLOURS, INK, Area, Axis, Chart, Curve, Heat, Trace
from modalspice.report.sections import Section
from modalspice.report.thinning import zoomed_curve
from modalspice.report.waveforms import waveform_section

_SHADES = (0, "#fff"), (0.004, "#9ecae1"), (0.45, "#0072b2"), (0.8, "#e69f00"), (1, "#d55e00")
_SHADING = "The shades follow the logarithm of the number of traces."
_IN_VIEW = -5, 20  # symbols around the main cursor
_MOST_CURSORS = 200
_PULSE_POINTS = 1000


def _eye_chart(result: Eye, eye: Opening) -> Chart:
    across, volts, counts = eye.density()
    shades = np.ceil(255 * np.log1p(counts.round(6).clip(0)) / np.log1p(counts.max()))
    interval = result.link.interval
    traces: list[Trace] = [Heat(across * interval, volts, shades.astype(np.uint8), None, _SHADES)]
    if result.mask:
        x, y = result.mask.outline
        traces += [
            Area("mask", np.r_[x, x[::-1]] * interval, level + np.r_[y, -y[::-1]], opacity=0.6)
            for level in eye.thresholds
        ]
    x_axis = Axis(unit="s", range=(-interval, interval))
    return Chart(x_axis, Axis(unit="V", range=(volts[0], volts[-1])), traces, height=380)


def _opening(result: Eye) -> Section:
    charts = [_eye_chart(result, result.main)]
    if not result.plain:
        return Section("Is the eye open?", _SHADING, answer=words.answer(result), charts=charts)
    charts.append(_eye_chart(result, result.plain.main))
    ends = [end for chart in charts for end in chart.y.range or ()]
    up = Axis(unit="V", range=(min(ends), max(ends)))
    charts = [
        replace(chart, x=replace(chart.x, title=title), y=up, half=True)
        for chart, title in zip(charts, ("With the layout", "Without the layout"), strict=True)
    ]
    title = "What does the layout do to the eye?"
    return Section(title, _SHADING, answer=words.answer(result), charts=charts)


def _pulse_section(result: Eye) -> Section:
    assert result.pulses and result.worst
    link, cursor = result.link, result.worst.cursor
    rows = result.pulses.volts.reshape(len(link.drivers), -1)
    times = (np.arange(rows.shape[1]) / SAMPLES - LEAD) * link.interval
    start, stop = (float(times[cursor]) + count * link.interval for count in _IN_VIEW)
    traces = []
    for k, (ports, row) in enumerate(zip(link.drivers, rows, strict=True)):
        name, colour = f"from {words.ports_text(ports)}", COLOURS[k % len(COLOURS)]
        traces.append(zoomed_curve(name, times, row, colour, (start, stop), _PULSE_POINTS))
    near = cursor + SAMPLES * np.arange(_IN_VIEW[0], _MOST_CURSORS)
    near = near[(near >= 0) & (near < len(times))]
    traces.append(Curve("cursors", times[near], rows[0, near], INK, "points"))
    text = "The response to one symbol, through the FFE and the CTLE, but before the DFE."
    chart = Chart(Axis(unit="s", range=(start, stop)), Axis(unit="V"), traces)
    return Section("Pulse response", text, charts=[chart])


def _proof(result: Eye) -> Iterator[Section]:
    if len(result.openings) > 1:
        ours, theirs = result.main.wave, result.openings["ngspice"].wave
        count = min(len(ours), len(theirs))
        time = np.arange(count) * result.link.interval / SAMPLES
        gap = Curve("ngspice − native", time, theirs[:count] - ours[:count], INK)
        charts = [
            _eye_chart(result, result.openings["ngspice"]),
            Chart(Axis(unit="s"), Axis(unit="V"), [gap], height=200),
        ]
        text = "The eye of the same symbols in ngspice, and the difference of the two waveforms."
        yield Section("The eye in ngspice", text, charts=charts, proof=True)
    if result.simulation:
        from modalspice.analyses.decks.layout.report import proof_sections  # slow to load

        yield from proof_sections(result.simulation)


def _sections(result: Eye) -> Iterator[Section]:
    yield _opening(result)
    text = "The height is taken at the best phase, and the width at the middle of that opening."
    text += " The worst case adds up all interference by peak distortion." * bool(result.worst)
    yield Section("Height, width and jitter", text, table=words.table(result))
    said = *words.setup(result), words.equalisers(result), *words.other_notes(result)
    if any(said):
        yield Section("How it was run", " ".join(filter(None, said)))
    if result.pulses:
        yield _pulse_section(result)
    wave = result.main.wave[: min(len(eye.wave) for eye in result.openings.values())]
    time = np.arange(len(wave)) * result.link.interval / SAMPLES
    yield waveform_section("The received waveform", time, {"received": ("V", wave.astype(float))})
    yield from _proof(result)


def eye_page(result: Eye) -> str:
    sections = [*_sections(result)]
    return page(result.name, [words.signal(result)], sections, words.verdict(result))
