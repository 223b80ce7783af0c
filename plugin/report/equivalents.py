"""The report on a model's lumped equivalents: their elements, and how far they hold."""

import math
from functools import partial

import numpy as np

from modalspice.checking.result import Check
from modalspice.generators.circuits.netlist import as_circuit
from modalspice.models.arrays import Real
from modalspice.models.circuits.parts import Part
from modalspice.models.model import Model
from modalspice.models.qvariable.equivalent import Equivalent
from modalspice.models.words import engineering, in_hertz
from modalspice.report.parts import part_table
from modalspice.report.plotting import Axis, Chart, Rule, curves, hertz_axis, limit_at
from modalspice.report.schematic import MOST_PARTS, schematic
from modalspice.report.sections import Build, Section

_MOST_SOLVED = 3000  # elements of a q form whose error is plotted


def reach(hertz: Real, errors: Real, limit: float) -> float:
    """The frequency at which the error first passes the limit, or inf."""
    over = np.flatnonzero(errors > limit)
    if not len(over) or not over[0]:
        return 0.0 if len(over) else math.inf
    near = slice(over[0] - 1, over[0] + 1)
    logs = np.log([hertz[near], errors[near].clip(1e-30)])
    return math.exp(np.interp(math.log(limit), logs[1], logs[0]))


def _holds(hertz: Real, errors: Real, limit: float) -> str:
    top = reach(hertz, errors, limit)
    how = "beyond" if math.isinf(top) else "up to"
    return f"within {limit:g} {how} {engineering(min(top, hertz[-1]), 'Hz')}"


def equivalent_sections(
    model: Model, equivalent: Equivalent, result: Check, build: Build
) -> list[Section]:
    parts = [part for part in equivalent.lumped.parts if isinstance(part, Part)]
    note, table = part_table(parts)
    small = sum(part.letter != "K" for part in parts) <= MOST_PARTS
    exact = in_hertz(equivalent.matched_at)
    text = (
        "Inductors and capacitors that stand for the lines, without their losses. "
        f"This is Kunieda's parallel form, made exact at {exact}. Some capacitors are negative, "
        f"but the whole is passive. {note}"
    )
    drawing = partial(schematic, parts, equivalent.lumped.pins) if small else None
    sections = [Section("Lumped equivalent", text, drawing=drawing, table=table)]

    top = 3 * max(model.band, 0.25 / model.delays[1])
    hertz = np.geomspace(1e-3 * min(model.band, 0.25 / model.delays[1]), top, 300)
    errors = {"Lumped equivalent": equivalent.errors(hertz)}
    limits = dict.fromkeys((model.tolerance, max(0.05, model.tolerance)))
    text = "Against the lossless model, the lumped equivalent holds "
    text += f"{', and '.join(_holds(hertz, errors['Lumped equivalent'], e) for e in limits)}."
    if result.form == "q" and result.elements <= _MOST_SOLVED:
        circuit, s = as_circuit(build("q"), model), 2j * math.pi * hertz
        errors["q form"] = np.abs(circuit.wave_matrix(s) - model.wave_matrix(s)).max(axis=(1, 2))
        text += (
            " The q form, which is the subcircuit, has more terms of q and the losses. It holds "
            f"{_holds(hertz, errors['q form'], model.tolerance)}."
        )
        note, table = part_table([part for part in circuit.parts if part.letter in "LC"])
        about = f"Its inductors and capacitors. Those of lines are in modes of 50 Ω. {note}"
        sections.append(Section("The q form", about, table=table))
    rules = limit_at(model.tolerance), Rule("fmax", x=model.band)
    up = Axis("|Error| in S", log=True, range=(model.tolerance / 1000, 3))
    chart = Chart(hertz_axis(hertz), up, [*curves(hertz, errors), *rules], height=260)
    return [*sections, Section("How far the lumped equivalent holds", text, charts=[chart])]
