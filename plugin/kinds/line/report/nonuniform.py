"""The part of the report for steps and tapers: the impedance along the line."""

from functools import partial

import numpy as np

from modalspice.checking.result import Check
from modalspice.kinds.line.report.drawings import drawing_sections
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.words import engineering, from_to
from modalspice.report.axes import literal, panels
from modalspice.report.sections import Build, Figure, Section

_MOST_NAMED = 8  # conductors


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
    along = Section("Along the line", text, partial(_draw, line), segment_table(line))
    return [along, *drawing_sections(near_end)[:1]] if near_end.layout else [along]


def _draw(line: NonuniformLine, figure: Figure) -> None:
    axes = panels(figure, 3.2)
    z, ohms = (np.concatenate(parts) for parts in zip(*line.impedances(), strict=True))
    names = line.layout.names if line.layout else range(1, line.conductors + 1)
    for name, column in zip(names, ohms.T, strict=True):
        axes.plot(z, column, label=literal(f"Conductor {name}"))
    distance = "Distance from the near end" + " (m)" * line.in_metres
    axes.set(xlabel=distance, ylabel="Impedance (Ω)", xlim=(0, line.length))
    if 1 < line.conductors <= _MOST_NAMED:
        axes.legend()
