"""The part of the report for steps and tapers: the impedance along the line."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from modalspice.checking.result import Check
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.words import engineering
from modalspice.report.sections import Build, Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED = 8  # conductors


def segment_table(line: NonuniformLine) -> list[list[str]]:
    """A header, and a row for each segment."""

    def span(values: object, scale: float = 1) -> str:
        ends = np.min(np.asarray(values)), np.max(np.asarray(values))
        return " to ".join(dict.fromkeys(f"{scale * end:.4g}" for end in ends))

    table = [["Segment", "Start", "Length", "Impedance (Ω)", "Delay (ns)"]]
    for k, (segment, (z, ohms)) in enumerate(zip(line.segments, line.impedances(), strict=True), 1):
        ends = " → ".join(dict.fromkeys(span(row) for row in ohms[[0, -1]]))
        table.append(
            [str(k), f"{z[0]:.6g}", f"{segment.length:.6g}", ends, span(segment.delays, 1e9)]
        )
    return table


def nonuniform_sections(line: NonuniformLine, result: Check, build: Build) -> list[Section]:
    text = (
        "Each conductor's characteristic impedance, from L and C alone and with no current in "
        "the others. Lengths are metres, unless the source has its own unit. At "
        f"{engineering(line.band, 'Hz')} the line is {line.delays[1] * line.band:.3g} wavelengths "
        "long."
    )
    return [Section("Along the line", text, partial(_draw, line), segment_table(line))]


def _draw(line: NonuniformLine, figure: "Figure") -> None:
    figure.set_size_inches(9, 3.2)
    axes = figure.subplots()
    z, ohms = (np.concatenate(parts) for parts in zip(*line.impedances(), strict=True))
    names = line.layout.names if line.layout else range(1, line.conductors + 1)
    for name, column in zip(names, ohms.T, strict=True):
        axes.plot(z, column, label=f"Conductor {name}".replace("$", r"\$"))
    axes.set(xlabel="Distance from the near end", ylabel="Impedance (Ω)", xlim=(0, line.length))
    if 1 < line.conductors <= _MOST_NAMED:
        axes.legend()
