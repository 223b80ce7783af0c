"""The symmetry of a model or of measured data: its group, its modes and their circuits."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

import numpy as np
import scipy

from modalspice import api
from modalspice.analyses.symmetry.permutations import read_permutation
from modalspice.base.timeouts import TIMEOUT, require_timeout
from modalspice.checking.result import Check, Progress
from modalspice.checking.run import require_checkable, run_check
from modalspice.decks.library import Library
from modalspice.generators.emi.netlist import filter_circuit
from modalspice.generators.nodes import node_names
from modalspice.generators.output import write_files
from modalspice.generators.subcircuit import Subcircuit, identifier
from modalspice.generators.symmetry.converter import converter_text
from modalspice.generators.symmetry.library import converter_name, recombined_text
from modalspice.models.account import Accounted, accounted, assume
from modalspice.models.arrays import Complex, Real
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.emi.filter import EmiFilter
from modalspice.models.errors import InputError, require_range
from modalspice.models.lines.return_path import between_isolated_ends
from modalspice.models.model import Device, Model, as_network, require_model
from modalspice.models.parallel import one_thread
from modalspice.models.shown import Shown
from modalspice.models.symmetry.detection import detected_group
from modalspice.models.symmetry.group import Group, cycle_text
from modalspice.models.symmetry.modes import Mode, adapted_modes
from modalspice.models.symmetry.naming import group_name
from modalspice.models.symmetry.sections import mode_pins, multisection
from modalspice.ngspice.locate import library_path

if TYPE_CHECKING:
    import skrf

MAX_PORTS = 64
SOLVED_WITHIN, MEASURED_WITHIN = 1e-6, 0.01


@dataclass(frozen=True, eq=False)
class Symmetry(Accounted, Shown):
    """What `symmetry` found.

    `group` is a name such as "D4", and `generators` are in cycles. `departure` is the largest
    distance of an S entry from its average over the group. `network` is the modal S, with named
    ports at their own impedances, and `voltages` (N, N) takes the ports' voltages to theirs.
    `sections` has each mode's circuit, unless `obstacle` says why.
    """

    page_writer = "analyses.symmetry.report:page_of_symmetry"

    name: str
    ports: tuple[str, ...]
    group: str
    kind: str
    order: int
    generators: tuple[str, ...]
    within: float
    departure: float
    obstacle: str | None
    modes: tuple[Mode, ...] = field(repr=False)
    network: skrf.Network = field(repr=False)
    voltages: Real = field(repr=False)
    sections: dict[str, Circuit] = field(repr=False)
    model: Model | None = field(repr=False)

    @property
    def conversion(self) -> float:
        """The largest entry of the modal S outside its diagonal blocks."""
        blocks = (np.ones((len(rows),) * 2) for mode in self.modes for rows in mode.patterns)
        return float(np.abs(self.network.s * (1 - scipy.linalg.block_diag(*blocks))).max())

    @cached_property
    def _placed(self) -> list[Subcircuit]:
        return [_built(self.sections[mode.name]) for mode in self.modes for _ in mode.patterns]

    @cached_property
    def library(self) -> str:
        """The modes' subcircuits, the converter and the whole; without sections, the converter."""
        modal = self.network.port_names
        if self.model is None or not self.sections:
            return converter_text(converter_name(self.name), self.voltages, self.ports, modal)
        return recombined_text(self.model, self.voltages, modal, self._placed)

    def html(self, check: Check | None = None) -> str:
        """Return the page. With the result of `check()`, it has that verdict and its proof."""
        return resolve_name(f"modalspice.{self.page_writer}")(self, check)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the library file, atomically."""
        write_files({Path(path): self.library})

    def check(self, *, timeout: float = TIMEOUT, progress: Progress | None = None) -> Check:
        """Run the library's recombined whole in ngspice, against the native, undivided model."""
        if self.model is None or not self.sections:
            raise InputError(f"{self.name} has no sections to check: {self.obstacle}.")
        require_timeout(timeout)
        require_checkable(self.model)
        library_path()  # fail before a long build
        cards = sum(line[:1].isalpha() for line in self.library.splitlines())
        delayed = any(section.max_step for section in self._placed)
        whole = Library(self.name, self.library, cards, delayed)
        with one_thread():
            proof = run_check(self.model, whole, timeout, progress or (lambda done, due: None))
        return replace(proof, assumptions=self.assumptions)


@accounted
def symmetry(
    source: Model | skrf.Network,
    permutations: str | Sequence[str] = (),
    *,
    within: float | None = None,
    scaling: str = "section",
) -> Symmetry:
    """Find the group that `permutations` such as "(1 2)(3 4)" generate, or the one that S has.

    `within` is how far an entry of S may depart from a detected symmetry. `scaling` is "section",
    "unitary" or "mixed", and sets the modal ports' impedances.
    """
    source = between_isolated_ends(source)  # as the modes' converter leaves them
    with one_thread():
        ports, hertz, waves, z0, usual = _sampled(source)
        within = usual if within is None else require_range("within", within, 1e-12, 0.5)
        given = permutations if isinstance(permutations, list | tuple) else [permutations]
        moves = tuple(read_permutation(text, ports) for text in given)
        group = Group(len(ports), moves) if moves else detected_group(waves, within)
        modes = adapted_modes(group, scaling)
        sections, obstacle = _sections(source, group, modes)
        unitary = np.vstack([rows for mode in modes for rows in mode.patterns])
        scales = np.concatenate([mode.scales for mode in modes for _ in mode.patterns])
        name = identifier(source.name or "network")
        network = as_network(hertz, unitary @ waves @ unitary.T, z0 * scales**2, f"{name}_modes")
    network.port_names = [
        f"{copy}_{pin}" for mode in modes for copy in mode.copies for pin in mode_pins(mode, ports)
    ]
    assume(*(source.assumptions if isinstance(source, Model) else ()))
    title, kind = group_name(group)
    return Symmetry(
        name=name,
        ports=tuple(ports),
        group=title,
        kind=kind,
        order=group.order,
        generators=tuple(map(cycle_text, group.generators)),
        within=within,
        departure=group.departure(waves),
        obstacle=obstacle,
        modes=modes,
        network=network,
        voltages=scales[:, None] * unitary,
        sections=sections,
        model=source if isinstance(source, Model) else None,
    )


def _sampled(source: Device | skrf.Network) -> tuple[list[str], Real, Complex, float, float]:
    """Return the ports' names, the hertz, S, its one reference, and the default of `within`."""
    import skrf

    if isinstance(source, Device):
        source = require_model(source)
        _require_few(len(source.ports))
        hertz, usual = source.sample_frequencies, MEASURED_WITHIN
        if hertz is None:
            even = np.linspace(0, 1, 41) ** 1.1  # off the harmonics, where lines hide their lengths
            hertz, usual = source.band * np.union1d(even, np.geomspace(1e-6, 1, 37)), SOLVED_WITHIN
        waves = source.at_ports(source.wave_matrix(2j * math.pi * hertz))
        return node_names(plus for plus, _ in source.ports), hertz, waves, source.z0, usual
    if not isinstance(source, skrf.Network):
        raise InputError(
            f"A {type(source).__name__} is neither a model nor a network. "
            "Get one from modalspice.load."
        )
    if not (len(source.f) and np.isfinite(source.s).all() and (source.z0.real > 0).all()):
        raise InputError("The network needs finite S-parameters and positive port impedances.")
    _require_few(source.nports)
    z0, network = float(source.z0[0, 0].real), source.copy()
    if (network.z0 != z0).any():
        network.renormalize(z0)
    names = source.port_names or []
    labels = names if len(names) == source.nports else range(1, source.nports + 1)
    return node_names(map(str, labels)), source.f, network.s, z0, MEASURED_WITHIN


def _built(section: Circuit) -> Subcircuit:
    """Build a mode's circuit, with ideal lines exact unless it holds other models."""
    return api.build(section, "auto" if any(p.letter == "X" for p in section.parts) else "modal")


def _require_few(ports: int) -> None:
    if ports > MAX_PORTS:
        raise InputError(f"There are {ports} ports, but symmetry takes at most {MAX_PORTS}.")


def _sections(
    source: Model | skrf.Network, group: Group, modes: Sequence[Mode]
) -> tuple[dict[str, Circuit], str | None]:
    if group.order == 1:
        return {}, "there is no symmetry to divide it by"
    if not isinstance(source, Model) or source.sample_frequencies is not None:
        return {}, "S-parameters have no parts to divide"
    whole = filter_circuit(source) if isinstance(source, EmiFilter) else source
    try:
        return multisection(whole, group, modes), None
    except InputError as error:
        return {}, str(error)
