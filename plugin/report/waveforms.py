"""Waveforms on axes that zoom together in time, with each one's peak, rms and slope."""

from collections.abc import Mapping

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.words import engineering
from modalspice.report.plotting import COLOURS, Axis, Chart, Curve
from modalspice.report.sections import Section

_MOST_POINTS = 600_000  # in the waveforms of one page
_MOST_SIGNALS = 32
_ALIKE = 5.0  # signals share an axis if the smaller spans a fifth of it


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
    """Show waveforms, each given by name with its unit."""
    table = [["Signal", "Peak", "Rms", "Steepest slope"]]
    table += [[name, *_statistics(time, row, unit)] for name, (unit, row) in signals.items()]
    drawn = dict([*signals.items()][:_MOST_SIGNALS])
    most = min(_MOST_POINTS // len(drawn), _MOST_POINTS // 4)
    groups = _shared_axes(drawn)
    charts = [
        Chart(
            Axis(unit="s", range=(time[0], time[-1])),
            Axis(unit=drawn[group[0]][0]),
            [
                Curve(name, time, drawn[name][1], colour, most=most)
                for name, colour in zip(group, COLOURS, strict=False)
            ],
            height=320 if len(groups) == 1 else 200,
        )
        for group in groups
    ]
    text = "Signals of another unit or size have their own axes." * (len(groups) > 1)
    text += f" The first {_MOST_SIGNALS} are drawn." * (len(signals) > len(drawn))
    return Section(title, text, table=table, charts=charts)
