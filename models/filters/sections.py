"""The parts of a line filter, and how they are joined."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.qvariable.equivalent import LosslessSegment


@dataclass(frozen=True)
class FilterSection:
    """A line, an open stub, a coupled pair, or one rod of an interdigital filter.

    `impedances` holds one value, or a pair's even and odd ones. A rod's is 1/Yii, with the
    other rods grounded, and its `coupling` to the next rod is |Yij|/√(Yii·Yjj).
    """

    kind: str
    impedances: tuple[float, ...]
    quarter_wave: float
    coupling: float = 0.0

    @property
    def delay(self) -> float:
        return 0.25 / self.quarter_wave


def impedance_range(sections: Sequence[FilterSection]) -> tuple[float, float]:
    values = [value for section in sections for value in section.impedances]
    return min(values), max(values)


def rod_admittances(rods: Sequence[FilterSection]) -> Real:
    """Return the characteristic admittance matrix, with coupling between neighbours only."""
    root = np.array([1 / math.sqrt(rod.impedances[0]) for rod in rods])
    between = np.diag([rod.coupling for rod in rods[:-1]], 1)
    return np.outer(root, root) * (np.eye(len(rods)) - between - between.T)


def _piece(nodes: Sequence[str], impedance: Real, delay: float) -> LosslessSegment:
    return LosslessSegment(nodes, delay * impedance, delay * np.linalg.inv(impedance))


def pieces(
    sections: Sequence[FilterSection], start: str, end: str, ref: str
) -> Iterator[LosslessSegment]:
    """Return the sections as lines between nodes, from `start` to `end`."""
    if sections[0].kind == "rod":
        live = [start, *(f"rod{k}" for k in range(2, len(sections))), end]
        nodes = [node if k % 2 == side else ref for side in (0, 1) for k, node in enumerate(live)]
        yield _piece(nodes, np.linalg.inv(rod_admittances(sections)), sections[0].delay)
        return
    steps = sum(section.kind != "stub" for section in sections)
    joints = iter([*(f"joint{k}" for k in range(1, steps)), end])
    here = start
    for k, section in enumerate(sections, 1):
        there = f"open{k}" if section.kind == "stub" else next(joints)
        if section.kind == "coupled":
            even, odd = section.impedances
            matrix = np.array([[even + odd, even - odd], [even - odd, even + odd]]) / 2
            yield _piece((here, f"open{k}a", f"open{k}b", there), matrix, section.delay)
        else:
            yield _piece((here, there), np.array([section.impedances]), section.delay)
        here = here if section.kind == "stub" else there
