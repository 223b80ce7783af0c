"""A loop's answer in words, its table of parts, and its pictures."""

from functools import partial

from modalspice.models.copper.layout import Mounted
from modalspice.models.loops.circuit import Short
from modalspice.models.loops.figures import LoopFigures
from modalspice.models.model import Finding
from modalspice.models.words import engineering, listed
from modalspice.report.layer_maps import current_map
from modalspice.report.page import page
from modalspice.report.plotting import Axis, Chart, Rule, curves, hertz_axis
from modalspice.report.sections import Section
from modalspice.report.verdict import Verdict

_MOST_NAMED = 4
_MARKED = 0.1  # of the current, from which on a part is named on the map
_CRITICAL = 0.5  # the Q under which a step gives no overshoot


def _with_shares(shares: dict[str, float]) -> str:
    return listed([f"{name} ({share:.0%})" for name, share in shares.items()], _MOST_NAMED)


def answer(found: LoopFigures) -> list[str]:
    """Return a few sentences, of which the first has the figures that were asked for."""
    circuit = found.solved.circuit
    names = ", ".join(dict.fromkeys(short.reference for short in circuit.shorts))
    lines = [
        f"The loop through {names} has {engineering(found.inductance, 'H')} and "
        f"{engineering(found.resistance, 'Ω')} at {engineering(found.at, 'Hz')}."
    ]
    if any(part.impedance.ohms or part.impedance.henries for part in circuit.parts):
        lines.append(
            f"The copper alone has {engineering(found.copper_inductance, 'H')} and "
            f"{engineering(found.copper_resistance, 'Ω')} of that."
        )
    if ring := found.ring:
        does = "rings" if ring.q > _CRITICAL else "is too damped to ring"
        lines.append(
            f"With {engineering(ring.capacitance, 'F')} the loop {does} at "
            f"{engineering(ring.frequency, 'Hz')}, with √(L/C) = "
            f"{engineering(ring.impedance, 'Ω')} and a Q of {ring.q:,.{1 if ring.q > 1 else 2}f} "
            "before the switches' own loss."
        )
    lines.append(f"It is closed by {_with_shares(found.shares) or 'no capacitor'}.")
    if found.in_series:
        lines[-1] += f" Its current also passes {_with_shares(found.in_series)}."
    return lines


def _cells(part: Mounted) -> list[str]:
    law, nets = part.impedance, " to ".join(pads[0].net for pads in part.ends)
    strays = engineering(law.ohms, "Ω"), engineering(law.henries, "H")
    return [part.value, nets, *strays, part.origin]


def part_table(found: LoopFigures) -> list[list[str]]:
    rows = [[part.reference, f"{own:.1%}", *_cells(part)] for part, own in found.carried.items()]
    return [["Part", "Share", "Value", "Between", "R", "L", "Taken as"], *rows]


def verdict(found: LoopFigures) -> Verdict:
    cells = len(found.solved.field.copper.areas)
    moved = f"moved the copper's impedance by {found.mesh_change:.1%}"
    text = f"The last refinement, to {cells:,} cells, {moved}."
    return Verdict(Finding(None, text))


def _chart(found: LoopFigures, up: Axis, named: dict[str, str]) -> Chart:
    """Draw some of the loop's curves, each given by its name in the chart and its key."""
    traces = curves(found.frequency, {name: found.curves[key] for name, key in named.items()})
    at = Rule(engineering(found.at, "Hz"), x=found.at)
    return Chart(hertz_axis(found.frequency), up, [*traces, at], height=260)


def _sections(found: LoopFigures) -> list[Section]:
    at, solved = engineering(found.at, "Hz"), found.solved
    marks = {
        part.reference: part.ends[0] + part.ends[1]
        for part, share in found.carried.items()
        if share > _MARKED or isinstance(part, Short)
    }
    driven = " and ".join(part.reference for part in solved.circuit.driven)
    figures, *rest = answer(found)
    axes = {
        "inductance": Axis("Inductance", "H", range=(0, 1.1 * found.curves["inductance"].max())),
        "resistance": Axis("Resistance", "Ω", log=True),
    }
    return [
        Section(
            "What is the loop's inductance?",
            f"Where the current flows, for 1 A around the loop at {at}.",
            answer=[figures, " ".join(rest)],
            drawing=partial(current_map, solved.field.copper, solved.densities(found.at), marks),
        ),
        Section("Parts", f"Each one's share of the current at {at}.", table=part_table(found)),
        Section(
            "Inductance and resistance",
            "From the loop's magnetic energy and its loss. No capacitance counts against them.",
            charts=[
                _chart(found, up, {"the loop": key, "its copper alone": f"copper_{key}"})
                for key, up in axes.items()
            ],
        ),
        Section(
            "Impedance",
            f"Across {driven}, with the capacitors' own resonances and those between them.",
            charts=[_chart(found, Axis("|Z|", "Ω", log=True), {"|Z|": "impedance"})],
        ),
    ]


def loop_page(found: LoopFigures) -> str:
    nets = listed(found.solved.field.copper.layout.nets)
    return page(found.name, [f"A loop on {nets}"], _sections(found), verdict(found))
