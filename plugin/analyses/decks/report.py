"""The table and pictures of a simulated deck."""

from collections.abc import Sequence
from functools import partial

from matplotlib.figure import Figure

from modalspice.analyses.decks.probes import READINGS
from modalspice.analyses.decks.result import Run, Simulation
from modalspice.analyses.decks.terminal import other_notes, peak_table, verdict_of
from modalspice.ngspice.analyses import Ac
from modalspice.report.axes import OVERLAY, draw_curves, draw_pairs, in_units, legend_above, panels
from modalspice.report.charts import COLOURS, waveform_section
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
        names = [probe.name for probe in run.probes if probe.base_unit == unit]
        groups += [(unit, names[k : k + len(COLOURS)]) for k in range(0, len(names), len(COLOURS))]
    for unit, names in groups[:_MOST_PICTURES]:
        draw = partial(_draw, run, unit, names)
        sections.append(Section(f"{title}: {', '.join(names)}", OVERLAY * both, draw))
    return sections


def _draw(run: Run, unit: str, names: Sequence[str], figure: Figure) -> None:
    x, is_ac, both = run.axis, isinstance(run.analysis, Ac), len(run.values) > 1
    heights = [5, *[3] * is_ac, *[2] * both]
    shape = {"sharex": True, "height_ratios": heights, "squeeze": False}
    axes = panels(figure, 0.5 + 0.62 * sum(heights), len(heights), **shape)[:, 0]
    signals = {name: [run.signal(name, engine) for engine in run.values] for name in names}
    for panel, reading in zip(axes, ("db", "p") if is_ac else ("r",), strict=False):
        read = READINGS[reading]
        if both:
            draw_pairs(panel, x, {name: (read(a), read(b)) for name, (a, b) in signals.items()})
        else:
            draw_curves(panel, x, {name: read(a) for name, (a,) in signals.items()}, 1)
    legend_above(axes[0], len(COLOURS))
    if isinstance(run.analysis, Ac):
        axes[0].set(ylabel=f"dB{unit}", xscale="linear" if run.analysis.spacing == "lin" else "log")
        axes[1].set_ylabel("Phase (°)")
    else:
        in_units(axes[0], y=unit)
    if both:
        gaps = {name: abs(b - a) if is_ac else b - a for name, (a, b) in signals.items()}
        draw_curves(axes[-1], x, gaps, 1)
        axes[-1].set_ylabel("Difference")
        in_units(axes[-1], y=unit)
    axes[-1].set_xlim(x[0], x[-1])
    in_units(axes[-1], run.analysis.unit)


def simulation_page(result: Simulation, name: str) -> str:
    return html_page(
        "decks/simulation.html",
        [section for run in result.runs for section in run_sections(run)],
        verdict_of(result),
        result=result,
        name=name,
        notes=other_notes(result),
    )
