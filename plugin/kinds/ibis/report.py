"""A buffer's results, and the pictures of its tables beside ngspice's waveforms."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from modalspice.models.ibis.buffer import Buffer
from modalspice.models.ibis.switching import shortest_bit
from modalspice.models.model import Result
from modalspice.report.sections import Build, Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from modalspice.checking.result import Check, Waveforms

_OPEN = 1e5  # ohms, above which nothing terminates


def buffer_results(buffer: Buffer) -> Iterator[Result]:
    yield Result("supply", "Supply", buffer.supply, "V")
    middle = np.array([0.45, 0.55]) * buffer.supply
    if buffer.drives:
        for key, tables in (("rise", buffer.rising), ("fall", buffer.falling)):
            edge = min(table.edge for table in tables)
            yield Result(key, f"{key.capitalize()} time, 20 to 80 %", edge, "s")
        yield Result(
            "shortest_bit", "Shortest bit that its edges finish in", shortest_bit(buffer), "s"
        )
        levels = [buffer.level(high, 50, buffer.supply / 2) for high in (False, True)]
        yield Result("levels", "Low and high, into 50 Ω to half the supply", levels, "V")
    amperes = float(np.ptp(buffer.currents(middle, enabled=False)[2]))
    if amperes * _OPEN > np.ptp(middle) > 0:
        yield Result("termination", "Termination while not driving", np.ptp(middle) / amperes, "Ω")
    if buffer.thresholds:
        yield Result("thresholds", "Input thresholds", [*buffer.thresholds], "V")


def _draw_currents(buffer: Buffer, figure: "Figure") -> None:
    from modalspice.report.plots import COLOURS, legend_above

    figure.set_size_inches(9, 3.2)
    axes, volts = figure.subplots(), np.linspace(-0.7, abs(buffer.supply) + 0.7, 400)
    up, down, clamps = buffer.currents(volts)
    states = {"high": up + clamps, "low": down + clamps} if buffer.drives else {}
    states |= {"not driving": buffer.currents(volts, enabled=False)[2]}
    for colour, (name, amperes) in zip(COLOURS, states.items(), strict=False):
        axes.plot(volts, 1e3 * amperes, color=colour, label=name)
    axes.set(xlabel="Pad (V)", ylabel="Into the pad (mA)")
    legend_above(axes)


def _draw_waveforms(waves: dict[str, "Waveforms"], figure: "Figure") -> None:
    from matplotlib.ticker import EngFormatter

    from modalspice.report.plots import COLOURS, legend_above, thinned

    figure.set_size_inches(9, 3.6)
    axes = figure.subplots()
    for colour, (name, wave) in zip(COLOURS, waves.items(), strict=False):
        axes.plot(*thinned(wave.time, wave.native[:, 0]), color=colour, linewidth=4, alpha=0.25)
        axes.plot(*thinned(wave.time, wave.ngspice[:, 0]), color=colour, linewidth=1, label=name)
    axes.set_ylabel("Pad (V)")
    axes.xaxis.set_major_formatter(EngFormatter("s"))
    legend_above(axes, 2)


def buffer_sections(buffer: Buffer, result: "Check", build: Build) -> list[Section]:
    from modalspice.kinds.ibis.check import replayed

    *tables, loaded = result.responses
    text = "The file's I-V tables, with the clamps and any termination added."
    sections = [Section("Currents", text, partial(_draw_currents, buffer))]
    if named := {name: wave for (name, *_), wave in zip(replayed(buffer), tables, strict=True)}:
        text = (
            "Broad pale lines are the file's V-t tables, or its ramp; thin dark ones are ngspice."
        )
        sections.append(Section("Edges", text, partial(_draw_waveforms, named)))
    text = (
        "Short and long bits, with a load that rings and that the file did not use. The broad pale "
        "line is a native integration; the thin dark one is ngspice."
    )
    return [*sections, Section("Another load", text, partial(_draw_waveforms, {"pad": loaded}))]
