"""Multisection: each mode's own small circuit. Fujishiro (2013), sections 4.3 and 4.4."""

from collections.abc import Sequence

import numpy as np

from modalspice.models.circuits.circuit import Circuit
from modalspice.models.errors import InputError
from modalspice.models.lines.line import Line
from modalspice.models.model import Model
from modalspice.models.symmetry.assembly import assembled
from modalspice.models.symmetry.branches import branches_of
from modalspice.models.symmetry.group import Group
from modalspice.models.symmetry.matching import extended
from modalspice.models.symmetry.modes import Mode
from modalspice.models.symmetry.projection import projected

MAX_BRANCHES = 2000


def mode_pins(mode: Mode, ports: Sequence[str]) -> list[str]:
    """Name each modal port after the first port of its orbit."""
    pins: list[str] = []
    for anchor in mode.anchors:
        name, number = ports[anchor], 1
        while name in pins or (number > 1 and name in ports):
            number += 1
            name = f"{ports[anchor]}_{number}"
        pins.append(name)
    return pins


def multisection(model: Model, group: Group, modes: Sequence[Mode]) -> dict[str, Circuit]:
    """Return each mode's circuit by name. Raises InputError if the parts lack the symmetry."""
    if not isinstance(model, Circuit | Line):
        raise InputError("it is neither a circuit nor a line, so it has no parts to divide")
    if model.ports != model.pin_ports:
        raise InputError("its ports are not its pins against their references")
    circuit = branches_of(model)
    if len(circuit.branches) > MAX_BRANCHES:
        raise InputError(f"it has over {MAX_BRANCHES:,} branches")
    moves = [extended(circuit, move) for move in group.generators]
    on_nodes, on_branches = map(np.array, zip(*moves, strict=True))
    sections = {}
    for mode in modes:
        pins = mode_pins(mode, [*circuit.pins, model.pins[-1]])
        pieces = projected(circuit, mode, on_nodes, on_branches)
        impedances = model.z0 * mode.scales**2
        listed = ", ".join(f"{pin} {z:.6g}" for pin, z in zip(pins, impedances, strict=True))
        sections[mode.name] = Circuit(
            name=f"{model.name[:40]}_{mode.name}",
            description=f"Mode {mode.name}. Its ports' reference impedances in ohms: {listed}.",
            parts=assembled(pieces, pins, mode.scales),
            terminals=((*pins, model.pins[-1]),),
            fmax=model.fmax,
            # An entry of the whole S gathers the errors of several modal entries.
            tolerance=max(model.tolerance / 2, 1e-9),
            floor=max(model.small_term_floor / 2, 1e-15),
            z0=float(np.clip(impedances.min(), 1e-3, 1e6)),
        )
    return sections
