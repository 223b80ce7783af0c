"""All that the `modes` command finds, as one result with its page and its files."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import skrf
from numpy.typing import ArrayLike

from modalspice import api
from modalspice.analyses.modal.api import diagnosis_in, network_in, results_in
from modalspice.analyses.modal.wires import Source, wires_of
from modalspice.analyses.products import touchstone_of
from modalspice.base.csv_writer import csv_text
from modalspice.formats.networks import GivenGroups, Wires
from modalspice.generators.output import write_files
from modalspice.generators.subcircuit import identifier
from modalspice.generators.symmetry.converter import converter_text
from modalspice.models.account import Accounted, accounted, assume
from modalspice.models.arrays import Real
from modalspice.models.emi.diagnosis import Diagnosis
from modalspice.models.emi.filter import MODES, EmiFilter
from modalspice.models.errors import InputError
from modalspice.models.modal.balance import SPACING
from modalspice.models.modal.bases import PortLayout, basis_of
from modalspice.models.model import Model
from modalspice.models.shown import Shown
from modalspice.report.insertion_loss import loss_answer, loss_section
from modalspice.report.modes import ModalFigures
from modalspice.report.page import page


def _library(wires: Wires, layout: PortLayout) -> str:
    """The converter of one end, and a filter's equivalents."""
    count = len(layout.groups[0])
    name = {2: "evenodd", 3: "clarke"}.get(count) if layout.basis == "fortescue" else layout.basis
    texts = []
    if name not in (None, "neutral"):
        basis, ports = basis_of(str(name), count), [f"wire{k + 1}" for k in range(count)]
        texts.append(converter_text(f"{name}_converter", basis.voltages.real, ports, basis.letters))
    if isinstance(wires.model, EmiFilter) and wires.model.fmax and wires.model.wires > 1:
        texts += [api.build(wires.model.equivalent(mode)).text for mode in MODES]
    if not texts:
        raise InputError(
            f"The {layout.basis} modes are complex, so no circuit converts to them. "
            "`modalspice symmetry` finds real ones."
        )
    return "\n".join(texts)


def touchstone_in(wires: Wires, layout: PortLayout | None) -> str:
    network = network_in(wires, layout)
    network.port_modes[:] = "S"  # the comment tells the modes, so other tools keep the order
    plain = (network.z0 == network.z0[0, 0]).all()
    return touchstone_of(network, "1.0" if plain else "2.0")


def require_endings(files: Sequence[Path], endings: Sequence[str], option: str = "") -> None:
    for file in files:
        if file.suffix.lower() not in endings:
            raise InputError(
                f"{option}{file}: the ending says what to write. Use {', '.join(endings)}."
            )


def endings_for(wires: Wires) -> list[str]:
    return [f".s{len(wires.z0)}p", ".csv", ".html", ".lib"]


@dataclass(frozen=True, eq=False)
class ModalAnalysis(Accounted, Shown):
    """What `analyse_modes` found.

    `db` has every result by name, in decibels over `frequency`. `network` is the S in the modes of
    the `basis`, and `diagnosis` says what upsets the balance.
    """

    page_writer = "analyses.modal.analysis:page_of_modes"

    name: str
    basis: str
    frequency: Real = field(repr=False)
    db: dict[str, Real] = field(repr=False)
    diagnosis: Diagnosis = field(repr=False)
    _wires: Wires = field(repr=False)
    _layout: PortLayout = field(repr=False)
    _is_filter: bool = field(repr=False)

    @cached_property
    def _figures(self) -> ModalFigures:
        return ModalFigures(self._layout, self.frequency, self.db)

    @property
    def _losses(self) -> tuple[Real, dict[str, Real]] | None:
        """A mains filter's frequencies above DC and its results there, if they make a curve."""
        used = self.frequency > 0
        if not self._is_filter or "symmetrical" not in self.db or used.sum() < 2:
            return None
        return self.frequency[used], {name: row[used] for name, row in self.db.items()}

    @property
    def network(self) -> skrf.Network:
        """A new network in modes, as `modes` returns it."""
        return network_in(self._wires, self._layout)

    @property
    def ports(self) -> str:
        """The modal ports and their impedances, in words."""
        each = zip(self._layout.port_names, self._layout.impedances, strict=True)
        return ", ".join(f"{name} {ohms:g} Ω" for name, ohms in each)

    @property
    def cause(self) -> list[str]:
        """The sentences of the diagnosis, and what would let it tell more."""
        needs_design = self.diagnosis.verdict == "unknown" and not self._is_filter
        could_be_filter = len(self._layout.groups) == 2 and self._wires.model is None
        advice = "For a filter, give its spec with --filter."
        return self.diagnosis.sentences + [advice] * (needs_design and could_be_filter)

    @property
    def answer(self) -> list[str]:
        """The conversion and its cause, and a mains filter's insertion loss, in sentences."""
        losses = loss_answer(*self._losses) if self._losses else []
        return [*self._figures.answer, *self.cause, *losses]

    @property
    def table(self) -> list[list[str]]:
        """The main results at a few frequencies, as rows of text under a header."""
        return self._figures.table

    def write(self, *paths: str | os.PathLike[str]) -> None:
        """Write all the files or none, each by its ending: .sNp, .csv, .html or .lib."""
        files = [*map(Path, paths)]
        require_endings(files, endings_for(self._wires))
        write_files({file: self._text(file.suffix.lower()) for file in files})

    def _text(self, ending: str) -> str:
        match ending:
            case ".csv":
                return csv_text({"frequency": self.frequency} | self.db)
            case ".lib":
                return _library(self._wires, self._layout)
            case ".html":
                return self.html()
        return touchstone_in(self._wires, self._layout)


def page_of_modes(found: ModalAnalysis) -> str:
    losses = found._losses
    first, *others = found._figures.sections(found.cause, with_losses=not losses)
    sections = [first, *([loss_section(*losses)] if losses else []), *others]
    return page(found.name, [f"{found.basis} basis", f"ports {found.ports}"], sections, None)


@accounted
def analysis_in(
    wires: Wires, layout: PortLayout, nominal: Model | None, spacing: float
) -> ModalAnalysis:
    assume(*(wires.model.assumptions if wires.model else ()))
    results, diagnosis = results_in(wires, layout, spacing), diagnosis_in(wires, layout, nominal)
    is_filter = nominal is not None or isinstance(wires.model, EmiFilter)
    name = identifier(wires.name)
    return ModalAnalysis(
        name, layout.basis, wires.hertz, results, diagnosis, wires, layout, is_filter
    )


@accounted
def analyse_modes(
    source: Source,
    basis: str | None = None,
    groups: GivenGroups = None,
    *,
    frequency: ArrayLike | skrf.Frequency | None = None,
    nominal: Model | None = None,
    spacing: float = SPACING,
) -> ModalAnalysis:
    """Return all that the `modes` command shows and writes, for a model, a network or a path.

    `basis`, `groups` and `frequency` are as for `modes`, `nominal` as for `diagnose`, and `spacing`
    as for `balance`.
    """
    wires = wires_of(source, frequency)
    layout, assumed = wires.layout(basis, groups)
    assume(*(wires.model.assumed if wires.model else ()), assumed)
    return analysis_in(wires, layout, nominal, spacing)
