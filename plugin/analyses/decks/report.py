"""The table and pictures of a simulated deck."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from modalspice.analyses.decks.result import Run, Simulation
from modalspice.analyses.decks.terminal import other_notes, peak_table, verdict_of
from modalspice.models.waves import decibels
from modalspice.ngspice.analyses import Ac
from modalspice.report.axes import OVERLAY, WIDTH, in_units, legend_above, literal
from modalspice.report.charts import COLOURS, thinned, waveform_section
from modalspice.report.page import html_page
from modalspice.report.sections import Section

_TITLES = {"tran": "Transient", "ac": "AC sweep", "dc": "DC sweep", "op": "Operating point"}
_MOST_PICTURES = 8


def run_sections(run: Run) -> list[Section]:
    title, both = _TITLES[run.kind], len(run.values) > 1
    swept = len(run.axis) > 1
    text = "A peak is the value farthest from zero, or the highest in decibels." * swept
    text += " The difference is the largest at any point, not that of the peaks." * both
    sections = [Section(title, text, table=peak_table(run))]
    if run.kind == "tran":
        signals = {probe.name: (probe.base_unit, run.signal(probe.name)) for probe in run.probes}
        sections.append(waveform_section("Waveforms", run.axis, signals))
    groups = []
    for unit in "VA" * (swept and (both or run.kind != "tran")):
        columns = [k for k, probe in enumerate(run.probes) if probe.base_unit == unit]
        groups += [columns[k : k + len(COLOURS)] for k in range(0, len(columns), len(COLOURS))]
    for columns in groups[:_MOST_PICTURES]:
        names = ", ".join(run.probes[k].name for k in columns)
        sections.append(Section(f"{title}: {names}", OVERLAY * both, partial(_draw, run, columns)))
    return sections


def _draw(run: Run, columns: Sequence[int], figure: Figure) -> None:
    is_ac, both = isinstance(run.analysis, Ac), len(run.values) > 1
    unit = run.probes[columns[0]].base_unit
    heights = [5, *[3] * is_ac, *[2] * both]
    figure.set_size_inches(WIDTH, 0.5 + 0.62 * sum(heights))
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    x = run.axis
    for colour, k in zip(COLOURS, columns, strict=False):
        for engine, values in run.values.items():
            pale = both and engine == "native"
            label = None if pale else literal(run.probes[k].name)
            curves = [values[:, k]]
            if is_ac:
                curves = [decibels(curves[0]), np.angle(curves[0], deg=True)]
            for panel, curve in zip(panels, curves, strict=False):
                width, alpha = (4, 0.25) if pale else (1, 1)
                panel.plot(*thinned(x, curve), color=colour, lw=width, alpha=alpha, label=label)
        if both:
            gap = run.values["ngspice"][:, k] - run.values["native"][:, k]
            panels[-1].plot(*thinned(x, abs(gap) if is_ac else gap), color=colour, linewidth=1)
    legend_above(panels[0], len(COLOURS))
    if isinstance(run.analysis, Ac):
        spacing = "linear" if run.analysis.spacing == "lin" else "log"
        panels[0].set(ylabel=f"dB{unit}", xscale=spacing)
        panels[1].set_ylabel("Phase (°)")
    else:
        in_units(panels[0], y=unit)
    if both:
        panels[-1].set_ylabel("Difference")
        in_units(panels[-1], y=unit)
    panels[-1].set_xlim(x[0], x[-1])
    in_units(panels[-1], run.analysis.unit)


def simulation_page(result: Simulation, name: str) -> str:
    return html_page(
        "decks/simulation.html",
        [section for run in result.runs for section in run_sections(run)],
        verdict_of(result),
        result=result,
        name=name,
        notes=other_notes(result),
    )
