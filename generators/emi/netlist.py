"""A mains filter part by part. The native solver cascades matrices, and shares none of this."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from modalspice.generators.circuits.netlist import flat_subcircuit
from modalspice.generators.subcircuit import Subcircuit
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import GROUND, Component, Part, Source
from modalspice.models.emi.filter import EmiFilter
from modalspice.models.emi.stages import CENTRE, EARTH, Stage, branches
from modalspice.models.model import Model
from modalspice.models.transformers.core import Permeability


def _chain(name: str, start: str, end: str, values: Sequence[tuple[str, float]]) -> Iterator[Part]:
    """Yield the parts that have a value, in series, or else a short."""
    used = [(letter, float(value)) for letter, value in values if value] or [("R", 0.0)]
    nodes = [start, *(f"{name} {k}" for k in range(1, len(used))), end]
    for k, (letter, value) in enumerate(used):
        yield Part(letter, f"{name} {letter}", (nodes[k], nodes[k + 1]), value)


def _across(stage: Stage, name: str, wires: list[str]) -> Iterator[Part]:
    nodes = dict(enumerate(wires)) | {EARTH: GROUND, CENTRE: f"{name} centre"}
    keys = {"C": "C", "R": "esr", "L": "esl"} if "C" in stage.values else {"R": "R"}
    for k, (a, b) in enumerate(branches(stage.connection, len(wires))):
        values = [(letter, stage.value(key)[k]) for letter, key in keys.items()]
        if values[0][1]:
            yield from _chain(f"{name}.{k + 1}", nodes[a], nodes[b], values)
    if stage.centre:
        yield Part("C", f"{name} centre", (nodes[CENTRE], GROUND), stage.centre)


def _along(stage: Stage, name: str, starts: list[str], ends: list[str]) -> Iterator[Component]:
    henries, core = stage.value("L"), stage.core or Permeability()
    # K elements cannot hold a lossy core, or a coupling of 1. Ideal transformers can.
    wound = stage.k > 0 and (stage.core is not None or (stage.coupled and stage.k == 1))
    if wound and stage.coupled:
        yield from core.parts(stage.k * henries.max(), f"{name} core", f"{name} flux", GROUND)
    for k, (start, end) in enumerate(zip(starts, ends, strict=True)):
        wire = f"{name}.{k + 1}"
        for letter, key in (("R", "Rp"), ("C", "Cp")):
            if stage.value(key)[k]:
                yield Part(letter, f"{wire} {key}", (start, end), float(stage.values[key][k]))
        inner = f"{wire} coil" if wound and henries[k] else end
        free = henries[k] * (1 - stage.k * wound)
        yield from _chain(wire, start, inner, [("R", stage.value("R")[k]), ("L", free)])
        if inner != end and stage.coupled:
            turns = math.sqrt(henries[k] / henries.max())
            yield Source("V", f"{wire} meter", (inner, f"{wire} emf"))
            yield Part("E", f"{wire} E", (f"{wire} emf", end, f"{name} flux", GROUND), turns)
            yield Part("F", f"{wire} F", (GROUND, f"{name} flux"), turns, (f"{wire} meter",))
        elif inner != end:
            yield from core.parts(stage.k * henries[k], f"{wire} core", inner, end)
    if stage.coupled and stage.k and not wound:
        for pair in combinations((f"{name}.{k + 1} L" for k, own in enumerate(henries) if own), 2):
            yield Part("K", " with ".join(pair), (), stage.k, pair)


def filter_circuit(model: EmiFilter) -> Circuit:
    wires, loads = list(model.pins[: model.wires]), list(model.pins[model.wires : -1])
    series = [stage for stage in model.stages if stage.connection == "series"]
    parts: list[Component] = []
    for number, stage in enumerate(model.stages, 1):
        if stage.connection != "series":
            parts += _across(stage, f"stage {number}", wires)
            continue
        ends = loads if stage is series[-1] else [f"after {number}, {pin}" for pin in loads]
        parts += _along(stage, f"stage {number}", wires, ends)
        wires = ends
    if not series:
        parts += [Part("R", f"wire to {b}", (a, b), 0.0) for a, b in zip(wires, loads, strict=True)]
    return Circuit(parts=tuple(parts), terminals=model.groups, **model.settings)


def filter_subcircuit(model: EmiFilter, form: str) -> Subcircuit:
    """Write the filter part by part. It has no delays, so every form is the same."""
    no_models: dict[Model, Subcircuit] = {}
    made = flat_subcircuit(filter_circuit(model), no_models.__getitem__)
    return replace(made, summary=model.summary)
