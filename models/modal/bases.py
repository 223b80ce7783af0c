"""Bases of modes for the wires at one end, and a network's S in them.

Fujishiro (2013), chapters 2 and 3.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import InputError
from modalspice.models.waves import renormalised

WIRES = {"mixed": 2, "evenodd": 2, "fortescue": None, "clarke": 3, "neutral": 4}
"""The ports in each group of a basis. Fortescue's takes any number."""

Groups = tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class ModeBasis:
    """Modal waves are `unitary` @ the wires' waves. A mode's impedance is `scales` times theirs."""

    letters: tuple[str, ...]
    unitary: Complex
    scales: Real

    @property
    def voltages(self) -> Complex:
        return np.sqrt(self.scales)[:, None] * self.unitary


def basis_of(name: str, wires: int) -> ModeBasis:
    """Return a basis of WIRES. Fortescue's sequences are the rows of an inverse DFT."""
    rows: Complex
    match name:
        case "mixed":
            letters, rows = ["d", "c"], np.array([[1, -1], [1, 1]])
        case "evenodd":
            letters, rows = ["e", "o"], np.array([[1, 1], [1, -1]])
        case "clarke":
            letters, rows = ["z", "a", "b"], np.array([[1, 1, 1], [2, -1, -1], [0, 1, -1]])
        case "neutral":
            phases = np.c_[np.fft.ifft(np.eye(3))[1:], [0, 0]]
            letters, rows = ["c", "z", "p", "n"], np.r_[[[1, 1, 1, 1], [1, 1, 1, -3]], phases]
        case _:
            letters = ["z", "p", *(f"h{k}_" for k in range(2, wires - 1)), "n"][:wires]
            rows = np.fft.ifft(np.eye(wires))
    scales = np.array([2, 0.5]) if name == "mixed" else np.ones(wires)
    return ModeBasis(tuple(letters), rows / np.linalg.norm(rows, axis=1)[:, None], scales)


def usual_basis(wires: int, mains: bool = False) -> str:
    """Name the default basis for this many wires. The mains' fourth wire is a neutral."""
    return "mixed" if wires == 2 else "neutral" if mains and wires == 4 else "fortescue"


def groups_text(groups: Groups) -> str:
    return ":".join(",".join(str(port + 1) for port in group) for group in groups)


@dataclass(frozen=True)
class PortLayout:
    """Which ports, counted from 0, form modes. `z0` is the reference of each single-ended port.

    Modal ports go mode by mode, and within a mode group by group. Ports in no group come last.
    """

    basis: str
    groups: Groups
    z0: tuple[float, ...]

    def __post_init__(self) -> None:
        named = [port for group in self.groups for port in group]
        for port in named:
            if not 0 <= port < len(self.z0):
                raise InputError(f"groups: there is no port {port + 1}. Use 1 to {len(self.z0)}.")
            if named.count(port) > 1:
                raise InputError(f"groups: port {port + 1} is named twice. Name it once.")
        sizes, wanted = {len(group) for group in self.groups}, WIRES[self.basis]
        if len(sizes) != 1 or min(sizes) < 2 or wanted not in (None, *sizes):
            raise InputError(
                f"groups: the {self.basis} basis takes {wanted or 'the same number of'} ports in "
                f"each group{'' if wanted else ', two or more'}, and {groups_text(self.groups)} "
                "has others. Change the basis or the groups; a port in no group stays single-ended."
            )

    @cached_property
    def modes(self) -> ModeBasis:
        return basis_of(self.basis, len(self.groups[0]))

    @property
    def singles(self) -> list[int]:
        return sorted(set(range(len(self.z0))).difference(*self.groups))

    @cached_property
    def ports(self) -> list[tuple[str, int]]:
        """Each modal port's letter, and its end from 1. A single-ended port is an end, `s`."""
        ends = len(self.groups)
        modal = [(letter, end + 1) for letter in self.modes.letters for end in range(ends)]
        return modal + [("s", ends + k + 1) for k in range(len(self.singles))]

    @property
    def port_names(self) -> list[str]:
        return [f"{letter}{end}" for letter, end in self.ports]

    def entry_name(self, row: int, column: int) -> str:
        (a, i), (b, j) = self.ports[row], self.ports[column]
        plain = len(a + b) == 2 and max(i, j) < 10
        return f"S{a}{b}{i}{j}" if plain else f"S[{a}{i},{b}{j}]"

    @cached_property
    def levels(self) -> Real:
        """The single-ended references, with each group's made equal to their mean."""
        levels = np.array(self.z0, float)
        for group in self.groups:
            levels[list(group)] = levels[list(group)].mean()
        return levels

    @property
    def impedances(self) -> Real:
        firsts = self.levels[[group[0] for group in self.groups]]
        return np.r_[np.outer(self.modes.scales, firsts).ravel(), self.levels[self.singles]]

    @cached_property
    def unitary(self) -> Complex:
        ends, grouped = len(self.groups), np.array(self.groups).T.ravel()
        matrix = np.zeros((len(self.z0),) * 2, complex)
        matrix[: len(grouped), grouped] = np.kron(self.modes.unitary, np.eye(ends))
        matrix[np.arange(len(grouped), len(matrix)), self.singles] = 1
        return matrix

    def to_modes(self, waves: Complex) -> Complex:
        level = renormalised(waves, np.array(self.z0), self.levels)
        return self.unitary @ level @ self.unitary.conj().T

    def to_wires(self, modal: Complex) -> Complex:
        level = self.unitary.conj().T @ modal @ self.unitary
        return renormalised(level, self.levels, np.array(self.z0))

    def two_ends(self, waves: Complex, z0: float) -> Complex:
        """Return S (F, 2n, 2n) at `z0` of the first two groups. Other ports are matched."""
        kept = np.array([*self.groups[0], *self.groups[1]])
        given = np.array(self.z0)[kept]
        return renormalised(waves[:, kept[:, None], kept], given, np.full(len(kept), z0))
