"""A mains filter's own part of the report: its insertion loss, its modes and its parts."""

import math
from functools import lru_cache

import numpy as np

from modalspice.checking.result import Check
from modalspice.generators.emi.netlist import filter_circuit
from modalspice.models.arrays import Real
from modalspice.models.emi.filter import EmiFilter
from modalspice.models.emi.suspects import diagnose_filter
from modalspice.models.modal.balance import SPACING, insertion_losses, modal_figures
from modalspice.models.modal.bases import PortLayout, usual_basis
from modalspice.report.insertion_loss import SPOTS, judged, loss_answer, loss_section
from modalspice.report.modes import ModalFigures
from modalspice.report.parts import part_table
from modalspice.report.sections import Section


def _frequencies(model: EmiFilter) -> Real:
    return model.band * np.logspace(-5, 0, 301)


@lru_cache(maxsize=1)
def _losses(model: EmiFilter) -> tuple[Real, dict[str, Real]]:
    """Return hertz and losses, finely around each one's least: 0.1 Ω hardly damps a resonance."""

    def at(hertz: Real) -> dict[str, Real]:
        return insertion_losses(model.wave_matrix(2j * math.pi * hertz), model.z0)

    hertz = np.union1d(_frequencies(model), [spot for spot in SPOTS if spot < model.band])
    losses = at(hertz)
    for _ in range(3):
        band = judged(hertz)
        dips = {int(loss[band].argmin()) for loss in losses.values()}
        around = (hertz[band.take([k - 1, k + 1], mode="clip")] for k in dips)
        more = np.concatenate([np.linspace(low, high, 12) for low, high in around])
        hertz, order = np.unique(np.r_[hertz, more], return_index=True)
        losses = {key: np.r_[losses[key], loss][order] for key, loss in at(more).items()}
    return hertz, losses


def emi_answer(model: EmiFilter) -> list[str]:
    return loss_answer(*_losses(model), is_refined=True)


def emi_opening(model: EmiFilter, _: Check | None) -> list[Section]:
    return [loss_section(*_losses(model), is_refined=True)]


def emi_sections(model: EmiFilter, *_: object) -> list[Section]:
    text, table = part_table(filter_circuit(model).parts)
    parts, wires = Section("Parts", text, table=table), model.wires
    if wires == 1:
        return [parts]
    hertz = _frequencies(model)
    waves = model.wave_matrix(2j * math.pi * hertz)
    ends = tuple(range(wires)), tuple(range(wires, 2 * wires))
    layout = PortLayout(usual_basis(wires, mains=True), ends, (model.z0,) * 2 * wires)
    figures = modal_figures(layout, layout.to_modes(waves), hertz, SPACING)
    found = diagnose_filter(model.balanced(), hertz, waves).sentences
    return [parts, *ModalFigures(layout, hertz, figures).sections(found, with_losses=False)]
