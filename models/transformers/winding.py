"""Wires that are wound together on a core."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import InputError
from modalspice.models.lines import matrices
from modalspice.models.lines.scattering import line_waves
from modalspice.models.materials.conductor import skin_effect
from modalspice.models.model import Criterion, Model, complex_frequencies
from modalspice.models.qvariable.network import QNetwork
from modalspice.models.transformers.core import Permeability
from modalspice.models.transformers.spread import Spread
from modalspice.models.waves import join_ends

MAX_WIRES = 8
_TIGHTEST = 1e-10  # the least ratio of L's eigenvalues


def require_physical(inductance: Real) -> None:
    """Refuse an inductance matrix that no set of coils has, naming the values."""
    own = np.diag(inductance)
    if own.min() <= 0:
        raise InputError(f"wire {own.argmin() + 1} has {own.min():g} H. Give a positive value.")
    couplings = inductance / np.sqrt(np.outer(own, own))
    pairs = list(combinations(range(len(own)), 2))
    for i, j in pairs:
        if abs(couplings[i, j]) >= 1:
            raise InputError(
                f"wires {i + 1} and {j + 1} have {own[i]:g} H and {own[j]:g} H with a mutual "
                f"{inductance[i, j]:g} H, a coupling of {couplings[i, j]:.6g}. It must be below 1."
            )
    values = np.linalg.eigvalsh(couplings)
    if values[0] < _TIGHTEST * values[-1]:
        named = ", ".join(f"k{i + 1}{j + 1} = {couplings[i, j]:.6g}" for i, j in pairs)
        raise InputError(
            f"with {named}, the inductance matrix is not positive definite. Two wires that both "
            "couple closely to a third must couple closely to each other, and some flux must leak."
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Winding(Model):
    """A winding of n wires with no capacitance to ground. L and C are low-frequency totals.

    The wires are a line, unless `spread` says how their inductance reaches along them. The
    common mode's inductance follows `permeability`, and has the `self_capacitance` beside it.
    `skin` is Rs for the other modes, out on one wire and back on another. With two `pieces`, each
    half of each wire has its own ends.
    """

    name: str = "winding"
    L: Real
    C: Real
    skin: float = 0.0
    permeability: Permeability = field(default_factory=Permeability)
    spread: Spread | None = None
    pieces: int = 1
    self_capacitance: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require_physical(self.L)
        if not matrices.is_definite(self.C[:-1, :-1]):
            raise InputError("a wire has no capacitance to the others. Give each some.")

    @property
    def wires(self) -> int:
        return len(self.L)

    @property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        numbers = range(1, self.wires * self.pieces + 1)
        return ((*(f"{end}{k}" for end in ("near", "far") for k in numbers), "ref"),)

    @cached_property
    def delays(self) -> tuple[float, float]:
        squares = np.sort(np.linalg.eigvals(self.L @ self.C).real)
        return math.sqrt(abs(squares[1])) / self.pieces, QNetwork.parallel(self.L, self.C).delay

    @property
    def summary(self) -> str:
        model = "a line" if self.spread is None else "a spread inductance"
        return f"{self.wires} wires as {model}, delay {1e9 * self.delays[1]:.4g} ns"

    def criteria(self) -> tuple[Criterion, ...]:
        return ()

    @property
    def common(self) -> tuple[float, Real]:
        """The inductance of all wires in parallel, and each one's share of that current."""
        currents = np.linalg.solve(self.L, np.ones(self.wires))
        return 1 / float(currents.sum()), currents / currents.sum()

    @property
    def core_inductance(self) -> float:
        return self.common[0]

    def core_impedance(self, s: Complex) -> Complex:
        """Return what the core gives all wires in parallel."""
        return self.permeability.impedance(self.core_inductance, s)

    def core_voltage(self, s: Complex, drops: Complex) -> Complex:
        """Return the voltage of `core_impedance`, from those (F, pieces·n) across the wires."""
        return drops @ np.tile(self.common[1], self.pieces)

    def common_impedance(self, s: Complex) -> Complex:
        """Return the impedance from end to end, with all wires in parallel."""
        core = self.core_impedance(s)
        return core / (1 + s * self.self_capacitance * core)

    def matrices_of_pieces(self, inductance: float) -> tuple[Real, Real]:
        """L and C of all pieces side by side, if the common mode has this inductance."""
        each = np.eye(self.pieces) / self.pieces
        leakage = np.kron(each, self.L - self.common[0])
        return leakage + inductance / self.pieces**2, np.kron(each, self.C)

    def wave_matrix(self, s: ArrayLike) -> Complex:
        s = complex_frequencies(s)[:, None, None]
        leakage, capacitance = self.matrices_of_pieces(0)
        rest = np.eye(self.wires) - self.common[1][:, None]  # of currents, less the common mode
        skin = np.kron(np.eye(self.pieces), self.skin / (2 * self.pieces) * rest.T @ rest)
        series = s * leakage + skin_effect(s) * skin + self.common_impedance(s) / self.pieces**2
        solve = line_waves if self.spread is None else self.spread.waves
        return join_ends(*solve(series / self.z0, s * capacitance * self.z0))
