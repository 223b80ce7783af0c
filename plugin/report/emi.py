"""A mains filter's own results, and its part of the report."""

import math
from collections.abc import Iterator

import numpy as np

from modalspice.generators.emi.netlist import filter_circuit
from modalspice.models.emi.filter import EmiFilter
from modalspice.models.emi.suspects import diagnose_filter
from modalspice.models.modal.balance import SPACING, insertion_losses, modal_figures
from modalspice.models.modal.bases import Layout, usual_basis
from modalspice.models.model import Result
from modalspice.report.circuits import part_table
from modalspice.report.modes import diagnosis_lines, mode_sections
from modalspice.report.sections import Section

_SPOTS = (150e3, 1e6, 10e6, 30e6)


def emi_results(model: EmiFilter) -> Iterator[Result]:
    hertz = [spot for spot in _SPOTS if spot <= model.band] or [model.band]
    losses = insertion_losses(model.wave_matrix(2j * math.pi * np.array(hertz)), model.z0)
    yield Result("frequency", "Frequency", hertz, "Hz")
    for key in ("asymmetrical", "symmetrical")[: model.wires]:
        label = f"{key.capitalize()} loss" if model.wires > 1 else "Insertion loss"
        yield Result(key, f"{label} in 50 Ω", losses[key].tolist(), "dB")


def emi_sections(model: EmiFilter, *_: object) -> list[Section]:
    text, table = part_table(filter_circuit(model).parts)
    parts, wires = Section("Parts", text, table=table), model.wires
    if wires == 1:
        return [parts]
    hertz = model.band * np.logspace(-5, 0, 301)
    waves = model.wave_matrix(2j * math.pi * hertz)
    ends = tuple(range(wires)), tuple(range(wires, 2 * wires))
    layout = Layout("neutral" if wires == 4 else usual_basis(wires), ends, (model.z0,) * 2 * wires)
    figures = modal_figures(layout, layout.to_modes(waves), hertz, SPACING)
    found = diagnosis_lines(diagnose_filter(model.balanced(), hertz, waves), designed=True)
    return [Section("Imbalance", " ".join(found)), *mode_sections(layout, hertz, figures), parts]
