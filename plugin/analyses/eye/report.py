"""An eye in words, a table and charts, for the terminal and the page."""

import numpy as np

from modalspice.analyses.eye.result import Eye
from modalspice.models.eye.link import LEAD, SAMPLES
from modalspice.models.eye.opening import Opening
from modalspice.models.model import Finding
from modalspice.models.words import counted, engineering
from modalspice.report import charts
from modalspice.report.sections import Section
from modalspice.report.verdict import NOT_COMPARED, Verdict

_SHADES = [[0, "#fff"], [0.004, "#9ecae1"], [0.45, "#0072b2"], [0.8, "#e69f00"], [1, "#d55e00"]]


def _ports(ports: tuple[int, ...]) -> str:
    return ("port " if len(ports) == 1 else "pair ") + ",".join(str(port + 1) for port in ports)


def _time(result: Eye, intervals: float) -> str:
    return f"{engineering(round(intervals, 4) * result.link.interval, 's')} ({intervals:.2f} UI)"


def setup(result: Eye) -> list[str]:
    """Say what was sent, and what was done to it."""
    link = result.link
    signal = f"{(result.pattern or 'Data').upper()} as {'NRZ' if link.levels == 2 else 'PAM4'}"
    count = counted(len(result.main.symbols), "symbol")
    lines = [f"{signal} at {engineering(link.rate, 'Bd', 6)}, {count}."]
    if link.drivers:
        lines.append(
            f"{engineering(link.swing, 'V')} peak to peak with edges of "
            f"{engineering(link.rise, 's')}, from {_ports(link.drivers[0])} to "
            f"{_ports(link.receiver)}."
        )
    if others := link.drivers[1:]:
        lines.append(f"Aggressors, in step with it: {'; '.join(map(_ports, others))}.")
    equalisers = {
        f"FFE {', '.join(f'{tap:.3g}' for tap in link.ffe)}": link.ffe != (1.0,),
        f"CTLE {link.ctle or 0:g} dB": link.ctle is not None,
        f"DFE {', '.join(engineering(tap, 'V') for tap in result.taps)}": bool(result.taps),
    }
    if used := [text for text, present in equalisers.items() if present]:
        lines.append(f"{'; '.join(used)}.")
    return [*lines, *result.notes]


def _size(result: Eye) -> str:
    size = (
        f"{engineering(result.main.height, 'V')} high and {_time(result, result.main.width)} wide"
    )
    return size if result.open else "closed"


def verdict(result: Eye) -> Verdict:
    """Judge the engines, and the eye: it must be open, and clear its mask if it has one."""
    engines, answer = NOT_COMPARED, f"The eye is {_size(result)}."
    if result.plain:
        answer = f"With the layout the eye is {_size(result)}; without, {_size(result.plain)}."
    if result.mask:
        hits = f"FAILED, by {counted(result.mask_hits or 0, 'symbol')}"
        answer += f" The mask is {hits if result.mask_hits else 'PASSED'}."
    if result.difference is not None:
        engines = Finding(
            result.agreed,
            f"The engines {'agree' if result.agreed else 'DIFFER'}: on the same symbols their "
            f"heights are {engineering(result.difference, 'V', 2)} apart, and "
            f"{engineering(result.allowed, 'V', 2)} are allowed.",
        )
    return Verdict(engines, Finding(result.open and not result.mask_hits, answer))


def _shown(result: Eye) -> dict[str, Opening]:
    """Return each engine's eye by its label, after any without the layout."""
    if not result.plain:
        return result.openings
    own = {f"with the layout, {engine}": eye for engine, eye in result.openings.items()}
    return {"without the layout": result.plain.main} | own


def table(result: Eye) -> list[list[str]]:
    def sizes(height: float, width: float) -> list[str]:
        return [engineering(height, "V", 4), _time(result, width)] if height > 0 else ["closed", ""]

    rows = [["Eye", "Height", "Width", "Jitter, peak to peak", "Jitter, rms"]]
    for label, eye in _shown(result).items():
        jitter = [_time(result, part) for part in eye.jitter] if eye.jitter else ["", ""]
        rows.append([label, *sizes(eye.height, eye.width), *jitter])
    if worst := result.worst:
        rows.append(["worst case", *sizes(worst.height, worst.width), "", ""])
    return rows


def _density(result: Eye, eye: Opening) -> charts.Chart:
    across, volts, counts = eye.density()
    shades = np.ceil(255 * np.log1p(counts.round(6).clip(0)) / np.log1p(counts.max()))
    places = {"x": charts.packed(across * result.link.interval), "y": charts.packed(volts)}
    style = {"type": "heatmap", "colorscale": _SHADES, "showscale": False, "hoverinfo": "x+y"}
    traces = [style | places | {"z": charts.packed(shades, "u1")}]
    for level in eye.thresholds if result.mask else ():
        assert result.mask
        x, y = result.mask.outline
        outline = np.r_[x, x[::-1]] * result.link.interval, level + np.r_[y, -y[::-1]]
        traces.append(charts.curve("mask", *outline, charts.ALARM, fill="toself", showlegend=False))
    return charts.chart(traces, 460, xaxis=charts.axis("s"), yaxis=charts.axis("V"))


def _pulses(result: Eye) -> charts.Chart:
    assert result.pulses and result.worst
    rows = result.pulses.volts.reshape(len(result.link.drivers), -1)
    times = (np.arange(rows.shape[1]) / SAMPLES - LEAD) * result.link.interval
    traces = [
        charts.curve(f"from {_ports(ports)}", times, row, charts.COLOURS[k % len(charts.COLOURS)])
        for k, (ports, row) in enumerate(zip(result.link.drivers, rows, strict=True))
    ]
    cursors = slice(result.worst.cursor % SAMPLES, None, SAMPLES)
    traces.append(
        charts.curve("cursors", times[cursors], rows[0, cursors], "#1d1d1f", mode="markers")
    )
    shown = times[result.worst.cursor] + np.array([-5, 20]) * result.link.interval
    return charts.chart(
        traces, xaxis=charts.axis("s", range=shown.tolist()), yaxis=charts.axis("V")
    )


def sections(result: Eye) -> list[Section]:
    text = (
        "The height is at the best phase, and the width at the middle of that opening. The worst "
        "case adds up all interference by peak distortion. There is no random noise or jitter."
    )
    found = [Section("Results", text, table=table(result))]
    text = f"Shades follow the logarithm of the number of traces. {charts.HOW_TO_ZOOM}"
    for label, eye in _shown(result).items():
        found.append(Section(f"Eye: {label}", text, chart=_density(result, eye)))
    if result.pulses:
        text = "The response to one symbol, through the FFE and the CTLE, but before the DFE."
        found.append(Section("Pulse response", text, chart=_pulses(result)))
    count = min(len(eye.wave) for eye in result.openings.values())
    signals = {
        engine: ("V", eye.wave[:count].astype(float)) for engine, eye in result.openings.items()
    }
    time = np.arange(count) * result.link.interval / SAMPLES
    return [*found, charts.waveform_section("The received waveform", time, signals)]
