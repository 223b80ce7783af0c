"""A loop's answer in words, its table of parts, and its pictures."""

from functools import partial

import numpy as np

from modalspice.models.copper.layout import Mounted
from modalspice.models.loops.circuit import Short
from modalspice.models.loops.figures import LoopFigures
from modalspice.models.model import Finding
from modalspice.models.words import engineering, listed
from modalspice.report.axes import in_units, logarithmic, over_frequency, panels
from modalspice.report.currents import current_section
from modalspice.report.sections import Figure, Section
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
        f"{engineering(found.inductance, 'H')} and {engineering(found.resistance, 'Ω')} at "
        f"{engineering(found.at, 'Hz')}, through {names}."
    ]
    if ring := found.ring:
        does = "rings" if ring.q > _CRITICAL else "is too damped to ring"
        lines.append(
            f"With {engineering(ring.capacitance, 'F')} it {does} at "
            f"{engineering(ring.frequency, 'Hz')}: {engineering(ring.impedance, 'Ω')}, and a Q of "
            f"{ring.q:,.{1 if ring.q > 1 else 2}f} without the switches' own loss."
        )
    if any(part.impedance.ohms or part.impedance.henries for part in circuit.parts):
        lines.append(
            f"The copper alone has {engineering(found.copper_inductance, 'H')} and "
            f"{engineering(found.copper_resistance, 'Ω')} of that."
        )
    lines.append(f"Closed by {_with_shares(found.shares) or 'no capacitor'}.")
    if found.in_series:
        lines[-1] += f" In series: {_with_shares(found.in_series)}."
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
    text = f"The last mesh has {cells:,} cells, and moved the copper by {found.mesh_change:.1%}."
    return Verdict(Finding(None, text))


def _draw_curves(found: LoopFigures, figure: Figure) -> None:
    curves, (top, bottom) = found.curves, panels(figure, 6, 2, sharex=True)
    top.set_ylim(0, 1.1 * curves["inductance"].max())
    logarithmic(bottom)
    least, most = np.log10([curves["copper_resistance"].min(), curves["resistance"].max()])
    bottom.set_ylim(10 ** np.floor(least), 10 ** np.ceil(most))
    for axes, name, unit in ((top, "inductance", "H"), (bottom, "resistance", "Ω")):
        both = {"the loop": curves[name], "its copper alone": curves[f"copper_{name}"]}
        over_frequency(axes, found.frequency, both, name.capitalize(), found.at)
        in_units(axes, y=unit)


def _draw_impedance(found: LoopFigures, figure: Figure) -> None:
    axes = panels(figure, 3)
    over_frequency(axes, found.frequency, {"|Z|": found.curves["impedance"]}, "", found.at)
    logarithmic(axes)
    in_units(axes, y="Ω")


def sections(found: LoopFigures) -> list[Section]:
    at, solved = engineering(found.at, "Hz"), found.solved
    marks = {
        part.reference: part.ends[0] + part.ends[1]
        for part, share in found.carried.items()
        if share > _MARKED or isinstance(part, Short)
    }
    driven = " and ".join(part.reference for part in solved.circuit.driven)
    return [
        current_section(
            "Where the current flows",
            f"For 1 A around the loop at {at}. Lengths are millimetres.",
            solved.field.copper,
            solved.densities(found.at),
            marks,
        ),
        Section("Parts", f"Each one's share of the current at {at}.", table=part_table(found)),
        Section(
            "Inductance and resistance",
            "From the loop's magnetic energy and its loss. No capacitance counts against them.",
            partial(_draw_curves, found),
        ),
        Section(
            "Impedance",
            f"Across {driven}, with the capacitors' own resonances and those between them.",
            partial(_draw_impedance, found),
        ),
    ]
