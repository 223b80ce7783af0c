"""An ideal, lossless converter between ports and modes."""

from collections.abc import Sequence
from importlib.metadata import version
from itertools import pairwise

import numpy as np

from modalspice.generators.cards import element_lines
from modalspice.generators.nodes import node_names
from modalspice.generators.subcircuit import definition, identifier
from modalspice.generators.wiring import LEVEL, Wiring
from modalspice.models.arrays import Real, numeric
from modalspice.models.circuits.parts import GROUND
from modalspice.models.errors import InputError
from modalspice.models.model import LEAK
from modalspice.models.words import counted

_NOISE = 1e-14
_WORST_CONDITION = 1e10


def converter_text(name: str, voltages: Real, ports: Sequence[str], modes: Sequence[str]) -> str:
    """Write a subcircuit that conserves power, with modal voltages = voltages @ port voltages.

    Its pins are the ports, their reference, the modes and their reference. The currents that
    enter the ports are voltages.T @ the currents that leave the modes, so it works both ways.
    """
    *pins, reference = node_names([*ports, "ref"])
    return grouped_converter(name, voltages, [[*pins, reference]], modes)


def grouped_converter(
    name: str, voltages: Real, groups: Sequence[Sequence[str]], modes: Sequence[str]
) -> str:
    """Write a mode converter for isolated groups of pins, each with its reference last."""
    ports = [(pin, group[-1]) for group in groups for pin in group[:-1]]
    matrix = _invertible(voltages, len(ports), len(modes))
    outer = [pin for group in groups for pin in group]
    *inner, reference = node_names([*modes, "mode_ref"], taken=outer)
    pins = [*outer, *inner, reference]
    wiring = Wiring(reserved=pins)
    for mode, row in zip(inner, matrix, strict=True):
        control, meter = wiring.imposed("sum", mode, reference)
        for k in np.flatnonzero(np.abs(row) > _NOISE * np.abs(row).max()):
            wiring.add("G", (GROUND, control, *ports[k]), row[k] / LEVEL)
            wiring.add("F", (*ports[k], meter), -row[k])
    for pair in pairwise([*(group[-1] for group in groups), reference]):
        wiring.add("R", pair, LEAK)
    name = identifier(name)
    header = [
        f"{name}: an ideal mode converter, written by modalspice {version('modalspice')}",
        f"Pins: {' '.join(pins)}",
        "It is lossless, works both ways from DC up, and isolates the modes from the ports.",
        "Node 0 serves inner nodes only; they reach the pins through controlled sources.",
    ]
    body = element_lines(wiring.elements)
    return definition(name, pins, header, body)


def _invertible(voltages: Real, ports: int, modes: int) -> Real:
    if np.iscomplexobj(voltages):
        raise InputError(
            "A converter needs a real matrix, since no circuit shifts the phase at DC. "
            "Use Clarke's modes in place of Fortescue's."
        )
    matrix = numeric("The converter's entries", voltages, float)
    if not ports or ports != modes or matrix.shape != (modes, ports):
        raise InputError(
            f"A converter's matrix has the shape {matrix.shape}, for {counted(ports, 'port')} and "
            f"{counted(modes, 'mode')}. Give as many modes as ports, and a row for each mode."
        )
    if not (np.isfinite(matrix).all() and np.linalg.cond(matrix) < _WORST_CONDITION):
        raise InputError("A converter's matrix has no inverse. Give finite, independent rows.")
    return matrix
