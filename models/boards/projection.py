"""A network's equations in the few patterns of current that its ports excite."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modalspice.models.arrays import Array, Complex, Real, batches
from modalspice.models.boards.laws import Law
from modalspice.models.boards.network import PORT_OHMS
from modalspice.models.fitting.foster import Foster

INDUCTOR = Foster(henries=1.0)

_STORED = 0.1  # how much stored power counts in a pattern's size, beside the power that it loses


@dataclass(frozen=True, eq=False)
class Projection:
    """Z(s) = Σ law(s)·matrix, on n patterns. Each matrix is positive semidefinite.

    `matrices` are the board's own. `parts` (parts, n) holds the patterns' currents in the parts,
    whose laws are `impedances`, and `ports` (ports, n) those that enter the ports. The first
    `loops` patterns span the currents at DC, and charge nothing.
    """

    matrices: dict[Law, Real]
    impedances: tuple[Foster, ...]
    parts: Real
    ports: Real
    loops: int

    @property
    def order(self) -> int:
        return self.ports.shape[1]

    @cached_property
    def terms(self) -> dict[Law, Real]:
        """The board's matrices, and those of its parts."""
        found = dict(self.matrices)
        for law in dict.fromkeys(self.impedances):
            rows = self.parts[[other == law for other in self.impedances]]
            found[law] = found.get(law, 0) + rows.T @ rows
        return found

    @cached_property
    def _stack(self) -> Real:
        return np.array([*self.terms.values(), PORT_OHMS * self.ports.T @ self.ports])

    def laws(self, s: Complex) -> Complex:
        """(F, terms)."""
        return np.array([law(s) for law in self.terms]).T

    def solve(self, s: Complex) -> Complex:
        """The patterns' amplitudes (F, n, ports), for 1 V behind PORT_OHMS at each port."""
        found = np.zeros((len(s), self.order, len(self.ports)), complex)
        moving = np.flatnonzero(s)
        for part in batches(len(moving), 2 * self.order):
            at = moving[part]
            laws = np.c_[self.laws(s[at]), np.ones(len(at))]
            matrices = np.empty((len(at), self.order, self.order), complex)
            matrices.real, matrices.imag = (
                np.tensordot(side, self._stack, 1) for side in (laws.real, laws.imag)
            )
            found[at] = np.linalg.solve(matrices, self.ports.T[None])
        if self.loops and len(moving) < len(s):
            # What blocks DC has no current in the loops, so any finite value serves for its law.
            ohms = np.r_[self.laws(np.array([1e-20j]))[0].real, 1]
            matrix = np.tensordot(ohms, self._stack[:, : self.loops, : self.loops], 1)
            found[s == 0, : self.loops] = np.linalg.solve(matrix, self.ports.T[: self.loops])
        return found

    def waves(self, s: Complex) -> Complex:
        """S at PORT_OHMS."""
        return np.eye(len(self.ports)) - 2 * PORT_OHMS * self.ports @ self.solve(s)

    def sizes(self, s: Complex) -> Real:
        """(F, terms): the weights of the terms in the power by which errors are judged."""
        laws = self.laws(s)
        return laws.real + _STORED * np.abs(laws)

    def unit_drives(self, s: Complex, amplitudes: Complex) -> Complex:
        """(F, ports, ports): drives that each put unit power into the board, and span all others.

        An error that is small for these is small with any loads, from short to open.
        """
        count, ports = len(s), len(self.ports)
        columns = amplitudes.transpose(1, 0, 2).reshape(self.order, -1)
        powers = np.zeros((count, ports, ports), complex)
        for size, matrix in zip(self.sizes(s).T, self._stack, strict=False):
            images = times(matrix, columns).reshape(self.order, count, ports).transpose(1, 0, 2)
            powers += size[:, None, None] * (amplitudes.conj().mT @ images)
        values, vectors = np.linalg.eigh(powers)
        return vectors / np.sqrt(np.maximum(values, 1e-12 * values[:, -1:] + 1e-300))[:, None, :]


def times(matrix: Real, columns: Complex) -> Array:
    """A real matrix times complex columns, without making the matrix complex."""
    return (matrix @ np.ascontiguousarray(columns).view(float)).view(complex)
