"""How far a solution is from meeting a partition's full equations."""

import math

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.planes.iteration import Resistors
from modalspice.models.planes.neighbours import Neighbours
from modalspice.models.planes.partition import Partition

_BUCKETS = 48  # random sums that stand for the residuals of one kind of branch


class Gauge:
    """Measures residuals by a few hundred random sums.

    The part that drives loops counts by each branch's admittance, and the part that is a
    gradient by the capacitance that it charges. Their sum is about the error in power.
    """

    def __init__(self, partition: Partition, resistors: Resistors, neighbours: Neighbours) -> None:
        self._partition, self._resistors = partition, resistors
        mesh, random = partition.mesh, np.random.default_rng(0)
        ohms = np.array(list(partition.resistances.values()))
        own = [partition.magnetic[0, 0, 0, 0] * side**2 for side in mesh.grid.cell]
        # Between close sheets a loop has far less inductance than a branch.
        gap = np.diff(mesh.layout.heights).min(initial=math.inf)
        henries = np.repeat(
            np.array(own) * min(1, 4 * gap / max(mesh.grid.cell)), [*map(len, mesh.branches)]
        )
        self._values = np.vstack([np.r_[henries, np.diag(partition.link_inductances)], ohms])
        _, firsts, kinds = np.unique(self._values, True, True, axis=1)
        # Links and terminals are few, so they take the buckets in turn, and seldom share one.
        turns = np.arange(partition.size)
        turns[: partition.lumped.start] = random.permutation(partition.lumped.start)
        rows = kinds.ravel() * _BUCKETS + turns % _BUCKETS
        used, rows = np.unique(rows, return_inverse=True)
        self._values = self._values[:, firsts[used // _BUCKETS]]

        def sums(rows: Array) -> scipy.sparse.csr_array:
            return scipy.sparse.csr_array(
                (random.choice([-1.0, 1.0], len(rows)), (rows, np.arange(len(rows))))
            )

        self._loops = sums(rows)
        self._charges = (
            sums(random.permutation(partition.incidence.shape[0]) % (3 * _BUCKETS))
            @ neighbours.capacitance()
        )

    def sketch(self, volts: Real) -> Real:
        loops, potentials = self._resistors.split(volts)
        return np.concatenate([self._loops @ loops, self._charges @ potentials])

    def weights(self, s: Complex) -> Real:
        """Return the weights (F, rows) by which a sketch's squared length is an error in S."""
        ohms = np.abs(np.c_[s, self._partition.metal_laws(s)] @ self._values)
        charging = np.outer(np.abs(s), np.ones(self._charges.shape[0]))
        return np.sqrt(2 * self._partition.z0 * np.c_[1 / ohms, charging])
