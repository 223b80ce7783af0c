"""Sparse stand-ins for the partial elements, from which the preconditioner is made."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy

from modalspice.models.arrays import Array, Real
from modalspice.models.planes.convolution import Places
from modalspice.models.planes.partition import Partition

Sparse = Any

_CLOSE = 1.0  # cells, within which two heights count as one stack
_FLOOR, _CURVATURE = 0.5, 0.3  # found by trial; the steps hardly change within a factor of 2


class _Stacks:
    """Entries that lie right above each other, at heights of the same group."""

    def __init__(self, places: Places, groups: Array) -> None:
        span = (places.i.max(initial=0) + 1, places.j.max(initial=0) + 2, len(groups))
        keys = np.ravel_multi_index((places.i, places.j, groups[places.levels]), span)
        self._levels, self._strides = places.levels, (span[1] * span[2], span[2])
        self._keys, numbers, sizes = np.unique(keys, return_inverse=True, return_counts=True)
        order, starts = np.argsort(keys, kind="stable"), np.cumsum(sizes) - sizes
        self._members = [order[starts[sizes == k, None] + np.arange(k)] for k in np.unique(sizes)]
        entries = np.ones(len(keys)), (numbers, np.arange(len(keys)))
        self._total = scipy.sparse.csr_array(entries, shape=(len(sizes), len(keys)))

    def inverse(self, block: Array, diagonal: Array | None = None, root: bool = False) -> Sparse:
        """Invert the matrix that keeps only `block` (H, H) within each stack, plus a diagonal.

        With `root`, it is a factor F of that inverse, FᵀF.
        """
        total = scipy.sparse.csr_array((len(self._levels),) * 2)
        for at in self._members:
            blocks = block[self._levels[at][:, :, None], self._levels[at][:, None, :]]
            if diagonal is not None:
                blocks = blocks + diagonal[at][:, :, None] * np.eye(at.shape[1])
            blocks = np.linalg.cholesky(blocks) if root else blocks
            inverses = 1 / blocks if at.shape[1] == 1 else np.linalg.inv(blocks)
            places = tuple(x.ravel() for x in np.broadcast_arrays(at[:, :, None], at[:, None, :]))
            total = total + scipy.sparse.csr_array((inverses.ravel(), places), shape=total.shape)
        return total

    @cached_property
    def _adjacent(self) -> list[Sparse]:
        """Which stacks are neighbours along x, and along y."""
        keys, found = self._keys, []
        for stride in self._strides:
            here = np.flatnonzero(np.isin(keys + stride, keys))
            pairs = here, np.searchsorted(keys, keys[here] + stride)
            step = scipy.sparse.csr_array((np.ones(len(here)), pairs), shape=(len(keys),) * 2)
            found.append(step + step.T)
        return found

    def for_reach(self, inverse: Sparse, shares: Real, weights: Real, floor: float) -> Sparse:
        """A second pass that makes up for the reach of a stack's common mode.

        The true inverse goes as the wave number, for which floor + weights·curvature stands.
        `shares` is the part of each diagonal entry that has a reach, as resistance has none.
        """
        ones = np.ones(len(self._levels))
        change = scipy.sparse.eye_array(len(self._keys)) * (floor - 1 + 2 * weights.sum())
        change = change - weights[0] * self._adjacent[0] - weights[1] * self._adjacent[1]
        share = self._total @ shares / (self._total @ ones)
        acting = share / (share + floor * (1 - share))
        common = (
            scipy.sparse.diags_array(np.sqrt(acting / (self._total @ (inverse @ ones))))
            @ self._total
        )
        return common.T @ change @ common


class Neighbours:
    """The partial elements of cells that lie right above each other, without all others."""

    def __init__(self, partition: Partition) -> None:
        self._partition, mesh = partition, partition.mesh
        groups = np.cumsum(np.r_[0, np.diff(mesh.layout.heights) > _CLOSE * max(mesh.grid.cell)])
        stacks = (_Stacks(paths, groups) for paths in partition.paths)
        self._paths = list(zip(stacks, partition.along, mesh.grid.cell, strict=True))
        self._cells = _Stacks(partition.cells, groups)
        self._potentials = np.array([tables[:, :, 0, 0] for tables in partition.electric.values()])

    def admittance(self, s: complex) -> Sparse:
        partition, ohms = self._partition, self._partition.resistance(s)
        own = s * partition.magnetic[:, :, 0, 0]
        blocks = [stacks.inverse(own * side**2, ohms[at]) for stacks, at, side in self._paths]
        lumped = ohms[partition.lumped] + s * np.diag(partition.link_inductances)
        return scipy.sparse.block_diag([*blocks, scipy.sparse.diags_array(1 / lumped)], "csr")

    def capacitance(self, s: complex | None = None) -> Sparse:
        """Return the neighbours' capacitance at s, or without one, a real factor F of it, FᵀF."""
        farads = 1 / self._partition.elastances
        if s is None:
            cells, farads = self._cells.inverse(self._potentials.sum(0), root=True), farads**0.5
        else:
            laws = self._partition.dielectric_laws(np.array([s]))[0]
            cells = self._cells.inverse(np.tensordot(laws, self._potentials, 1))
        return scipy.sparse.block_diag([cells, scipy.sparse.diags_array(farads)], "csr")

    def for_reach(
        self, s: complex, admittance: Sparse, capacitance: Sparse
    ) -> tuple[Sparse, Sparse]:
        """What the second pass takes of the first one's currents, and of its charges."""
        partition, sides = self._partition, np.array(self._partition.mesh.grid.cell)
        floor = _FLOOR * (sides.min() / max(sides * partition.mesh.grid.counts)) ** 0.5
        shape = _CURVATURE * (sides.min() / sides) ** 2, floor
        ohms, own = np.abs(partition.resistance(s)), abs(s) * partition.magnetic[0, 0, 0, 0]
        blocks = [
            stacks.for_reach(admittance[at, at], 1 / (1 + ohms[at] / (own * side**2)), *shape)
            for stacks, at, side in self._paths
        ]
        count = len(partition.mesh.cells)
        cells = self._cells.for_reach(capacitance[:count, :count], np.ones(count), *shape)
        currents, charges = scipy.sparse.block_diag(blocks, "csr"), cells.tocsr()
        currents.resize(admittance.shape)
        charges.resize(capacitance.shape)
        return currents, charges
