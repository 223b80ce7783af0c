"""Charts that can be zoomed in the browser, as the plain data that plotly.js draws."""

import base64
import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.words import engineering
from modalspice.report.sections import Section

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")
ALARM = "#b3261e"
GREY = "#8a8f98"
HOW_TO_ZOOM = "Drag to zoom, and double-click to go back."

Chart = dict[str, Any]

_MOST_POINTS = 600_000  # in the waveforms of one page
_MOST_SIGNALS = 32
_ALIKE = 10.0  # signals share an axis if the smaller spans a tenth of it


def thinned(x: Real, y: Real, most: int = 3000) -> tuple[Real, Real]:
    """Keep about `most` points: the lowest and the highest of each narrow strip."""
    width = 2 * len(x) // most
    if width < 3:
        return x, y
    strips = np.pad(y, (0, -len(y) % width), mode="edge").reshape(-1, width)
    starts = width * np.arange(len(strips))
    kept = np.unique(np.r_[starts + strips.argmin(axis=1), starts + strips.argmax(axis=1)])
    kept = kept.clip(max=len(x) - 1)
    return x[kept], y[kept]


def packed(values: Real, dtype: str = "f4") -> dict[str, str]:
    """Encode an array in binary, which is a third as long as its digits."""
    data = base64.b64encode(np.ascontiguousarray(values, f"<{dtype}").tobytes()).decode()
    return {"dtype": dtype, "bdata": data, "shape": ",".join(map(str, values.shape))}


def label(text: str) -> str:
    """Keep the user's words from being read as plotly's markup."""
    return html.escape(text, quote=False).replace("%{", "% {")


def curve(name: str, x: Real, y: Real, colour: str, width: float = 1.2, **more: object) -> Chart:
    line = {"color": colour, "width": width}
    data = {"x": packed(x, "f8"), "y": packed(y), "name": label(name), "line": line}
    return {"type": "scatter", "mode": "lines"} | data | more


def axis(unit: str, title: str = "", **more: object) -> Chart:
    """Describe an axis whose numbers have the unit and an SI prefix, as in 20µs."""
    ticks = {"ticksuffix": unit, "exponentformat": "SI", "minexponent": 0} if unit else {}
    return {"title": {"text": title}, "automargin": True, "zeroline": False} | ticks | more


def chart(traces: Sequence[Chart], height: int = 420, **axes: object) -> Chart:
    legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"}
    layout = {"height": height, "margin": {"t": 75, "r": 10, "b": 40}, "legend": legend}
    return {
        "data": traces,
        "layout": layout | axes,
        "config": {"displaylogo": False, "showSendToCloud": False},
    }


def _statistics(time: Real, values: Real, unit: str) -> list[str]:
    """Return the peak, the rms and the steepest slope of a waveform with straight pieces."""
    steps, first, second = np.diff(time), values[:-1], values[1:]
    mean_square = steps @ (first**2 + first * second + second**2) / 3 / steps.sum()
    real = steps > 1e-9 * steps.max()
    slopes = np.diff(values)[real] / steps[real]
    peak, slope = (float(row[np.abs(row).argmax()]) for row in (values, slopes))
    per, seconds = ("ns", 1e-9) if abs(slope) >= 1e10 else ("µs", 1e-6)
    return [
        engineering(peak, unit, 4),
        engineering(float(np.sqrt(mean_square)), unit, 4),
        engineering(slope * seconds, f"{unit}/{per}"),
    ]


def _shared_axes(signals: Mapping[str, tuple[str, Real]]) -> list[list[str]]:
    """Group the signals of one unit, as long as each spans a good part of the group's axis."""
    groups: list[list[str]] = []
    for name, (unit, _) in signals.items():
        for group in groups:
            members = [signals[other][1] for other in (*group, name)]
            span = max(row.max() for row in members) - min(row.min() for row in members)
            fits = span <= _ALIKE * min(np.ptp(row) for row in members)
            if fits and signals[group[0]][0] == unit and len(group) < len(COLOURS):
                group.append(name)
                break
        else:
            groups.append([name])
    return groups


def waveform_section(title: str, time: Real, signals: Mapping[str, tuple[str, Real]]) -> Section:
    """Show waveforms, each given by name with its unit, on axes that zoom together in time."""
    table = [["Signal", "Peak", "Rms", "Steepest slope"]]
    table += [[name, *_statistics(time, row, unit)] for name, (unit, row) in signals.items()]
    drawn = dict([*signals.items()][:_MOST_SIGNALS])
    groups, axes = _shared_axes(drawn), {}
    traces: list[Chart] = []
    most = min(_MOST_POINTS // len(drawn), _MOST_POINTS // 4)
    for k, group in enumerate(groups):
        number, top = str(k + 1) * bool(k), 1 - k / len(groups)
        domain = [max(top - 0.9 / len(groups), 0), top]
        names = label(group[0]) * (len(group) == 1)
        axes[f"yaxis{number}"] = axis(drawn[group[0]][0], names, domain=domain)
        axes["xaxis"] = axis("s", anchor=f"y{number}")
        for name in group:
            colour = COLOURS[len(traces) % len(COLOURS)]
            points = thinned(time, drawn[name][1], most)
            traces.append(curve(name, *points, colour, yaxis=f"y{number}"))
    text = f"{HOW_TO_ZOOM} Signals of another unit or size have their own axes."
    text += f" The first {_MOST_SIGNALS} are drawn." * (len(signals) > len(drawn))
    return Section(title, text, table=table, chart=chart(traces, 150 + 190 * len(groups), **axes))
