"""A mains filter's own part of the report: its imbalance, its modes and its parts."""

import math

import numpy as np

from modalspice.generators.emi.netlist import filter_circuit
from modalspice.models.emi.filter import EmiFilter
from modalspice.models.emi.suspects import diagnose_filter
from modalspice.models.modal.balance import SPACING, modal_figures
from modalspice.models.modal.bases import PortLayout, usual_basis
from modalspice.report.modes import diagnosis_lines, mode_sections
from modalspice.report.parts import part_table
from modalspice.report.sections import Section


def emi_sections(model: EmiFilter, *_: object) -> list[Section]:
    text, table = part_table(filter_circuit(model).parts)
    parts, wires = Section("Parts", text, table=table), model.wires
    if wires == 1:
        return [parts]
    hertz = model.band * np.logspace(-5, 0, 301)
    waves = model.wave_matrix(2j * math.pi * hertz)
    ends = tuple(range(wires)), tuple(range(wires, 2 * wires))
    layout = PortLayout(usual_basis(wires, mains=True), ends, (model.z0,) * 2 * wires)
    figures = modal_figures(layout, layout.to_modes(waves), hertz, SPACING)
    found = diagnosis_lines(diagnose_filter(model.balanced(), hertz, waves), designed=True)
    return [Section("Imbalance", " ".join(found)), *mode_sections(layout, hertz, figures), parts]
