"""A board's own part of the report: the answer, and then the copper and the parts that gave it."""

from functools import partial

import numpy as np

from modalspice.kinds.board import drop_report
from modalspice.kinds.board.impedance import impedance_answer, impedance_section, peak_sections
from modalspice.models.boards import rail_results
from modalspice.models.boards.drop import Supply
from modalspice.models.boards.rail import Rail
from modalspice.models.copper.layout import Layout, Mounted
from modalspice.models.copper.model import CopperModel
from modalspice.models.copper.stackup import Stackup
from modalspice.models.model import Finding
from modalspice.models.waveforms import Edge
from modalspice.models.words import engineering, in_mm
from modalspice.report.layer_maps import LayerMaps
from modalspice.report.map_frames import marks_of
from modalspice.report.plotting import Axis, Chart, Curve
from modalspice.report.sections import Section

_BUSIEST = 3  # parts that are named at each peak


def stackup_rows(stackup: Stackup) -> list[list[str]]:
    rows = [["Layer", "Thickness", "εr", "Loss tangent"]]
    for name, foil, below in zip(
        stackup.names, stackup.foils, (*stackup.laminates, None), strict=True
    ):
        rows.append([name, engineering(foil.thickness, "m"), "", ""])
        if below:
            rows.append(
                ["", in_mm(below.thickness), f"{below.er:.3g}", f"{below.loss_tangent:.3g}"]
            )
    return rows


def stackup_section(stackup: Stackup) -> Section:
    stated = "As the board states it." if stackup.stated else "Assumed: the board has none."
    return Section("Stack-up", stated, table=stackup_rows(stackup))


def _part_row(part: Mounted) -> list[str]:
    law = part.impedance
    farads = engineering(1 / law.elastance, "F") if law.elastance else ""
    if law.tanks:
        hertz = np.geomspace(1e3, 1e9, 400)
        ohms = law(2j * np.pi * hertz)
        series = ohms[np.abs(ohms).argmin()].real, 0.0
    else:
        series = law.ohms, law.henries
    henries = engineering(series[1], "H") if series[1] else ""
    return [part.reference, part.value, farads, engineering(series[0], "Ω"), henries, part.origin]


def _copper_map(layout: Layout) -> str:
    from modalspice.kinds.board.pictures import copper_map  # only a page needs Pillow

    return copper_map(layout)


def parts_and_copper(layout: Layout) -> list[Section]:
    text, parts = "As it was read. Dots are ports, and black bars are parts.", layout.parts
    table = [["Part", "On the board", "C", "ESR", "ESL", "From"], *map(_part_row, parts)]
    table += [[one.reference, one.value, "", "", "", one.origin] for one in layout.multiports]
    return [
        Section("Copper", text, drawing=partial(_copper_map, layout)),
        stackup_section(layout.stackup),
        *[Section("Parts", "These are inside the model.", table=table)] * bool(table[1:]),
    ]


def _busiest(rail: Rail, port: int, hertz: float) -> str:
    parts = list(rail_results.part_currents(rail, port, hertz).items())[:_BUSIEST]
    return ", ".join(f"{name} {amperes:.2g} A" for name, amperes in parts)


def _unit_maps(rail: Rail) -> list[Section]:
    """Map the drop and the current of a rail that has no loads, for 1 A at each port."""
    assembly, found = rail.assembly, rail.assembly.conduction
    if not found:
        return []
    copper, count = found.copper, len(assembly.paths)
    volts = found.potentials[:, :count].sum(axis=1)
    drops = np.full(copper.cell_nodes.shape, np.nan)
    for source in {source for source, _ in assembly.paths}:
        node = assembly.meshed.numbers[source.pads]
        own = copper.islands[copper.cell_nodes[:, 0]] == copper.islands[node]
        drops[own] = volts[node] - volts[copper.cell_nodes[own]]
    sources = " and ".join(dict.fromkeys(source.label for source, _ in assembly.paths))
    drive = f"With 1 A drawn at each other port, from {sources}, since no load is given."
    maps = LayerMaps.around(copper, np.isfinite(drops[:, 0]))
    marks = marks_of({port.part: port.pads for port in rail.layout.ports[::-1]})
    both = f"{drive} On the rail and in {rail.layout.nets[-1]}."
    return [
        drop_report.volt_map(maps, "DC drop", f"{drive} On the rail.", drops, marks),
        drop_report.density_map(maps, both, found.densities.sum(axis=2), marks),
    ]


def _load_step(rail: Rail) -> Section:
    charts = []
    for edge in Edge(2 / rail.band), Edge(100 / rail.band):
        time, volts = rail_results.load_step(rail, edge)
        curve = Curve(f"1 A in {engineering(edge.duration, 's')}", time, volts[:, -1])
        across = Axis(unit="s", range=(time[0], time[-1]))
        charts.append(Chart(across, Axis("Change", "V"), [curve], height=260, half=True))
    held = f", while an ideal source holds {rail.labels[0]}" * (not rail_results.is_fed(rail))
    text = f"The voltage at {rail.labels[-1]} as it starts to draw 1 A, fast and slowly{held}."
    return Section("Load step", text, charts=charts)


def peaks_and_parts(model: CopperModel) -> list[Section]:
    """List the peaks of |Z|, and for a rail the parts that carry most current at each."""
    if not isinstance(model, Rail):
        return peak_sections(model)
    heading = "The parts that carry most, for 1 A into the port"
    return peak_sections(model, (heading, partial(_busiest, model)))


def drop_leads(supply: Supply, model: CopperModel) -> bool:
    """Tell whether DC comes before |Z|: a drop is too large, or only the drops have a limit."""
    at_dc = supply.against_target
    return bool(at_dc and not (at_dc.holds and model.judged))


def rail_answer(supply: Supply | None, model: CopperModel | None) -> list[Finding]:
    """Say what was solved of |Z| and of the drops, with what misses its target first."""
    over_band = [impedance_answer(model)] if model else []
    if not supply:
        return over_band
    at_dc = [drop_report.drop_answer(supply)]
    return at_dc + over_band if model and drop_leads(supply, model) else over_band + at_dc


def rail_opening(supply: Supply | None, model: CopperModel | None) -> list[Section]:
    """Return the sections of the `rail_answer`, in its order."""
    over_band = [impedance_section(model)] if model else []
    if not supply:
        return over_band
    at_dc = [drop_report.load_section(supply)]
    return at_dc + over_band if model and drop_leads(supply, model) else over_band + at_dc


def rail_sections(rail: Rail) -> list[Section]:
    sections = peaks_and_parts(rail)
    sections += drop_report.drop_sections(rail.supply) if rail.supply else _unit_maps(rail)
    if rail_results.is_fed(rail) or len(rail.labels) > 1:
        sections.append(_load_step(rail))
    return sections + parts_and_copper(rail.layout)
