"""Solves a partition's full equations at one frequency, without a dense matrix."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.errors import ToleranceError
from modalspice.models.planes.neighbours import Neighbours
from modalspice.models.planes.partition import Partition
from modalspice.models.words import engineering

MOST_STEPS = 2000
_RECENT = 3


def _factorised(matrix: Any) -> Callable[[Array], Array]:
    options = {"SymmetricMode": True}
    return scipy.sparse.linalg.splu(
        matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=1e-3, options=options
    ).solve


class Resistors:
    """The partition at DC, where it is a sparse network."""

    def __init__(self, partition: Partition) -> None:
        self._partition, self._cells = partition, len(partition.mesh.cells)
        self._open = partition.lumped.start + partition.capacitors
        self._siemens = 1 / partition.resistance().real
        self._siemens[self._open] = 0
        self._incidence = incidence = partition.incidence[: self._cells]
        nodal = incidence * self._siemens @ incidence.T
        ties = np.zeros(self._cells)
        ties[partition.islands] = 1  # no current flows there
        self._solve = _factorised(nodal + scipy.sparse.diags_array(ties))

    def split(self, volts: Real) -> tuple[Real, Real]:
        """Branch voltages (size, k) as those that drive loops, and the potentials of the rest."""
        potentials = self._solve(self._incidence @ (self._siemens[:, None] * volts))
        loops = volts - self._incidence.T @ potentials
        stored = loops[self._open]
        loops[self._open] = 0
        return loops, np.concatenate([potentials, stored])

    def currents(self, volts: Real) -> Real:
        """Return the currents at DC. The later passes remove the divergence from rounding."""
        for _ in range(3):
            volts = self.split(volts)[0]
        return self._siemens[:, None] * volts


class Iteration:
    """Conjugate gradients for a complex symmetric matrix, on currents and charges together.

    The preconditioner is the same board with only its neighbours coupled, solved directly. It
    keeps the charge conserved in every step, and nothing is divided by s, so the convergence
    does not worsen towards DC. With `rough`, the products are in single precision.
    """

    def __init__(
        self, partition: Partition, neighbours: Neighbours, s: complex, rough: bool
    ) -> None:
        self._partition, self._s = partition, s
        self._ohms = partition.resistance(s)
        self._admittance, self._capacitance = neighbours.admittance(s), neighbours.capacitance(s)
        self._for_reach = neighbours.for_reach(s, self._admittance, self._capacitance)
        self._outflow = partition.incidence @ self._admittance
        self._solve = _factorised(self._outflow @ partition.gradient + s * self._capacitance)
        self._magnetic = partition.magnetic_spectrum.astype(
            np.float32 if rough else float, copy=False
        )
        self._electric = partition.electric_spectrum(s).astype(np.complex64 if rough else complex)

    def _nearby(self, drops: Complex, potentials: Complex) -> tuple[Complex, ...]:
        """The same residuals with their common part taken out, and what they drive nearby."""
        shift = self._solve(self._outflow @ drops - self._s * (self._capacitance @ potentials))
        drops, potentials = drops - self._partition.gradient @ shift, potentials + shift
        return drops, potentials, self._admittance @ drops, self._capacitance @ potentials

    def currents(self, volts: Complex, reduction: float) -> tuple[Complex, int]:
        """The currents that these branch voltages drive, and the steps that it took."""
        partition, s = self._partition, self._s
        drops, potentials = volts.astype(complex), np.zeros(partition.incidence.shape[0], complex)
        found, way, charges = np.zeros_like(drops), np.zeros_like(drops), np.zeros_like(potentials)
        gains: list[float] = []
        before: Any = np.inf
        for step in range(MOST_STEPS):
            drops, potentials, flow, store = self._nearby(drops, potentials)
            *_, more_flow, more_store = self._nearby(
                self._for_reach[0] @ flow, self._for_reach[1] @ store
            )
            flow, store = flow + more_flow, store + more_store
            product = drops @ flow + s * (potentials @ store)
            if not product:
                return found, step
            keep, before = product / before, product
            way, charges = flow + keep * way, store + keep * charges
            # Single precision has little range, so the products see vectors of size 1.
            amperes, coulombs = np.abs(way).max() + 1e-300, np.abs(charges).max() + 1e-300
            push = self._ohms * way + s * amperes * partition.fluxes(way / amperes, self._magnetic)
            lift = coulombs * partition.potentials(charges / coulombs, self._electric)
            length = product / (way @ push + s * (charges @ lift))
            found += length * way
            drops -= length * push
            potentials -= length * lift
            # The energy that the last steps found stands for what is left.
            gains.append(
                abs(length) ** 2 * (abs(np.vdot(way, push)) + abs(s * np.vdot(charges, lift)))
            )
            if sum(gains[-_RECENT:]) <= reduction**2 * sum(gains) or gains[-1] < 1e-28 * gains[0]:
                return found, step + 1
        raise ToleranceError(
            f"the iteration did not converge at {engineering(abs(s) / (2 * np.pi), 'Hz')} in "
            f"{MOST_STEPS:,} steps. Use cells that are more nearly square, or lower fmax."
        )
