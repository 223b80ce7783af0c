"""The package between a buffer's dies and its pins: each pin's path, and their coupling."""

import math
from dataclasses import dataclass
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from modalspice.models.arrays import Complex, Real


class Section(NamedTuple):
    """R and L in series, and then C to vss; or, if `distributed`, a line with these totals."""

    resistance: float
    inductance: float
    capacitance: float
    distributed: bool = False

    @property
    def delay(self) -> float:
        return math.sqrt(self.inductance * self.capacitance) * self.distributed


Stub = tuple["Section | Stub", ...]
"""Sections from the die towards the pin. A stub among them forks off there, and ends open."""


class Cell(NamedTuple):
    """A section of a `leg`, or a piece of one, between two nodes.

    Of n legs, the dies are the nodes from 0, the pins those from n, and the rest come after.
    """

    leg: int
    start: int
    end: int
    section: Section


@dataclass(frozen=True, eq=False)
class Package:
    """A stub for each leg.

    `mutual` (3, n, n) has the R, L and Maxwell C between legs, and 0 on its diagonals. A leg that
    is coupled is one lumped section, whose capacitance is the diagonal of the Maxwell matrix.
    """

    stubs: tuple[Stub, ...]
    mutual: Real

    def cells(self, longest: float = math.inf) -> list[Cell]:
        """Cut each distributed section into pieces of at most `longest` seconds."""
        inner, cells = count(2 * len(self.stubs)), list[Cell]()

        def follow(stub: Stub, leg: int, node: int, pin: int | None) -> None:
            last = max((k for k, part in enumerate(stub) if isinstance(part, Section)), default=-1)
            for k, part in enumerate(stub):
                if not isinstance(part, Section):
                    follow(part, leg, node, None)
                    continue
                pieces = max(math.ceil(part.delay / longest), 1)
                ohms, henries, farads = (total / pieces for total in part[:3])
                piece = Section(ohms, henries, farads, part.distributed)
                nodes = [node, *(next(inner) for _ in range(pieces - 1))]
                nodes.append(node := pin if k == last and pin is not None else next(inner))
                cells.extend(Cell(leg, start, end, piece) for start, end in pairwise(nodes))

        for leg, stub in enumerate(self.stubs):
            follow(stub, leg, leg, len(self.stubs) + leg)
        return cells

    @property
    def line_delay(self) -> float:
        """The seconds of all distributed sections together."""
        return sum(cell.section.delay for cell in self.cells())

    def totals(self) -> Real:
        """Return each leg's whole R, L and C, (3, n)."""
        found = np.zeros((3, len(self.stubs)))
        for leg, _, _, section in self.cells():
            found[:, leg] += section[:3]
        return found

    def between(self, cells: list[Cell]) -> Real:
        """Return `mutual` for these cells, (3, cells, cells)."""
        legs = [cell.leg for cell in cells]
        return self.mutual[:, legs][:, :, legs]

    def wave_matrix(self, s: Complex, references: Real) -> Complex:
        """Return S (F, 2n, 2n) of the dies' ends and then the pins, with each line exact."""
        cells, ports = self.cells(), 2 * len(self.stubs)
        nodes = np.eye(ports + len(cells) - len(self.stubs))
        starts, ends = nodes[[cell.start for cell in cells]], nodes[[cell.end for cell in cells]]
        resistance, inductance, capacitance, is_line = np.array([cell.section for cell in cells]).T
        series, shunt = resistance + np.outer(s, inductance), np.outer(s, capacitance)
        # A line is a π of Z·sinh(γ)/γ and twice Y·tanh(γ/2)/γ.
        gamma = np.sqrt(series * shunt) * is_line + 1e-30
        series, half = series * np.sinh(gamma) / gamma, shunt * np.tanh(gamma / 2) / gamma
        mutual, own, s = self.between(cells), np.eye(len(cells)), s[:, None, None]
        impedance = own * series[:, None] + mutual[0] + s * mutual[1]
        at_ends = own * np.where(is_line, half, shunt)[:, None] + s * mutual[2]
        admittance = (
            (starts - ends).T @ np.linalg.solve(impedance, (starts - ends)[None])
            + starts.T @ (own * (half * is_line)[:, None]) @ starts
            + ends.T @ at_ends @ ends
        )
        loads = nodes[:, :ports] / np.sqrt(references)
        volts = np.linalg.solve(admittance + loads @ loads.T, loads[None])
        return 2 * loads.T @ volts - np.eye(ports)
