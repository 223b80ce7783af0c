"""A group of port permutations: its order, its orbits, and the average of S over it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real

Permutation = tuple[int, ...]
"""Entry k is the port to which port k moves, counted from 0."""


def orbit_labels(size: int, moves: Iterable[Sequence[int] | Array]) -> Array:
    """Return the number of each point's orbit. Orbits are numbered by their first points."""
    images = np.concatenate([np.arange(size), *moves])
    points = np.resize(np.arange(size), len(images))
    links = scipy.sparse.coo_array((np.ones(len(images)), (points, images)), shape=(size, size))
    return scipy.sparse.csgraph.connected_components(links, directed=False)[1]


def cycle_text(permutation: Permutation) -> str:
    """Write a permutation as its cycles, as in (1 2 3)(4 5 6), with ports from 1."""
    text = ""
    for start in range(len(permutation)):
        cycle = [start]
        while permutation[cycle[-1]] > start:
            cycle.append(permutation[cycle[-1]])
        if len(cycle) > 1 and permutation[cycle[-1]] == start:
            text += f"({' '.join(str(k + 1) for k in cycle)})"
    return text


@dataclass(frozen=True)
class Group:
    """Every product of the `generators`, which permute `size` ports."""

    size: int
    generators: tuple[Permutation, ...] = ()

    @cached_property
    def orbits(self) -> Array:
        return orbit_labels(self.size, self.generators)

    @property
    def matrices(self) -> Real:
        """(generators, size, size): column k of each has its 1 in the row to which k moves."""
        images = np.array(self.generators, int).reshape(-1, self.size)
        return np.eye(self.size)[images].mT

    @cached_property
    def _cosets(self) -> list[dict[int, Array]]:
        """For each port, a move to each place that it can reach while those before it stay.

        This is the Schreier–Sims method, which never lists the group.
        """
        unit = np.arange(self.size)
        cosets = [{k: unit} for k in range(self.size)]
        strong: list[list[Array]] = [[] for _ in cosets]

        def holds(move: Array) -> bool:
            while (moved := move != unit).any():
                level = int(moved.argmax())
                if move[level] not in cosets[level]:
                    return False
                move = np.argsort(cosets[level][move[level]])[move]
            return True

        def add(level: int, move: Array) -> None:
            if holds(move):
                return
            strong[level].append(move)
            waiting = [move[known] for known in cosets[level].values()]
            while waiting:
                product = waiting.pop()
                known = cosets[level].setdefault(int(product[level]), product)
                if known is product:
                    waiting += [other[product] for other in strong[level]]
                else:
                    add(level + 1, np.argsort(known)[product])

        for generator in self.generators:
            add(0, np.array(generator))
        return cosets

    @property
    def order(self) -> int:
        return math.prod(map(len, self._cosets))

    def elements(self) -> Array:
        """Return every permutation, (order, size). Check `order` first: it may be huge."""
        found = np.arange(self.size, dtype=np.int16)[None]
        for cosets in reversed(self._cosets):
            found = np.concatenate([move.astype(np.int16)[found] for move in cosets.values()])
        return found

    def averaged(self, matrices: Complex) -> Complex:
        """Return the nearest matrices (F, size, size) that have this symmetry exactly."""
        size = self.size
        moves = [np.add.outer(size * np.array(move), move).ravel() for move in self.generators]
        labels = orbit_labels(size**2, moves)
        shares = 1 / np.bincount(labels)[labels]
        means = scipy.sparse.csr_array((shares, (labels, np.arange(size**2))))
        return (means @ matrices.reshape(-1, size**2).T)[labels].T.reshape(matrices.shape)

    def departure(self, waves: Complex) -> float:
        """Return the largest distance of any entry from the average over the group."""
        return float(np.abs(waves - self.averaged(waves)).max())
