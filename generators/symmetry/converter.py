"""An ideal, lossless converter between ports and modes."""

from collections.abc import Sequence
from importlib.metadata import version
from itertools import pairwise

import numpy as np

from modalspice.generators.cards import element_lines
from modalspice.generators.nodes import node_names
from modalspice.generators.subcircuit import definition, identifier
from modalspice.generators.wiring import LEVEL, Wiring
from modalspice.models.arrays import Real
from modalspice.models.circuits.parts import GROUND
from modalspice.models.model import LEAK

_NOISE = 1e-14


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
    outer = [pin for group in groups for pin in group]
    *inner, reference = node_names([*modes, "mode_ref"], taken=outer)
    pins = [*outer, *inner, reference]
    wiring = Wiring(reserved=pins)
    for mode, row in zip(inner, voltages, strict=True):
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
    return definition(name, pins, header, element_lines(wiring.elements))
