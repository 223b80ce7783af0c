"""Extends a permutation of a circuit's ports to its nodes and branches."""

from collections import Counter
from collections.abc import Hashable

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.circuits.parts import GROUND
from modalspice.models.errors import InputError, printable
from modalspice.models.symmetry.branches import Branches, rounded
from modalspice.models.symmetry.group import Permutation, cycle_text

_MOST_GUESSES = 2000

Edges = list[list[tuple[int, int]]]


def extended(circuit: Branches, move: Permutation) -> tuple[Real, Real]:
    """Return the permutation's matrices on the nodes and on the branches, with −1 for a reversal.

    The circuit is a graph with a vertex for each node and for each direction of each branch.
    It is matched against itself, with the ports of the second copy moved.
    """
    nodes, count = circuit.nodes, 2 * len(circuit.branches)
    edges, kinds = _graph(circuit)
    size = len(edges)
    moved = list(kinds)
    for port, place in enumerate(move):
        moved[count + place] = kinds[count + port]
    both = edges + [[(label, other + size) for label, other in row] for row in edges]
    waiting, lonely = [_numbered([*kinds, *moved])], None
    for _ in range(_MOST_GUESSES):
        if not waiting:
            break
        colours, odd = _refined(both, waiting.pop())
        if odd:
            lonely = lonely or odd
            continue
        shared = Counter(colours[:size])
        vertex = next((k for k in range(size) if shared[colours[k]] > 1), None)
        if vertex is None:
            images = np.argsort(colours[size:])[np.argsort(np.argsort(colours[:size]))]
            on_branches = np.eye(count // 2)[images[:count:2] // 2].T * (-1) ** images[:count:2]
            return np.eye(len(nodes))[images[count:-1] - count].T, on_branches
        for twin in reversed(range(size, 2 * size)):
            if colours[twin] == colours[vertex]:
                waiting.append([-1 if k in (vertex, twin) else c for k, c in enumerate(colours)])
    parts = dict.fromkeys(circuit.branches[k // 2].part for k in lonely or [] if k < count)
    where = f", near {printable(', '.join(list(parts)[:4]))}" if parts else ""
    raise InputError(f"the parts do not have the symmetry {cycle_text(move)}{where}")


def _numbered(kinds: list[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(kind, len(numbers)) for kind in kinds]


def _graph(circuit: Branches) -> tuple[Edges, list[Hashable]]:
    """Vertices 2k and 2k + 1 are branch k's directions. The nodes follow, and GROUND is last."""
    kinds: list[Hashable] = [branch[:2] for branch in circuit.branches for _ in range(2)]
    vertices = {node: len(kinds) + k for k, node in enumerate([*circuit.nodes, GROUND])}
    kinds += [node if node in circuit.pins or node == GROUND else None for node in vertices]
    edges: Edges = [[] for _ in kinds]
    labels: dict[Hashable, int] = {}

    def join(first: int, second: int, label: Hashable) -> None:
        number = labels.setdefault(label, len(labels) + 1)
        edges[first].append((number, second))
        edges[second].append((-number, first))

    for k, branch in enumerate(circuit.branches):
        for side, node in enumerate(branch.nodes):
            join(2 * k + side, vertices[node], "starts at")
            join(2 * k + side, 2 * k + 1 - side, "reverses")
    mutual = {(i, j): rounded(value) for (i, j), value in circuit.values.items() if i != j}
    for (i, j), weights in (mutual | circuit.links).items():
        for a, b in np.ndindex(2, 2):
            join(2 * i + a, 2 * j + b, tuple(w if a == b else -w for w in weights))
    return edges, kinds


def _refined(edges: Edges, colours: list[int]) -> tuple[list[int], list[int]]:
    """Split colours by those of the neighbours. Also return vertices that the other copy lacks."""
    size = len(edges) // 2
    while True:
        first, second = Counter(colours[:size]), Counter(colours[size:])
        if first != second:
            return colours, [k % size for k, c in enumerate(colours) if first[c] != second[c]]
        finer = _numbered(
            [
                (colour, *sorted((label, colours[other]) for label, other in row))
                for colour, row in zip(colours, edges, strict=True)
            ]
        )
        if len(set(finer)) == len(first):
            return finer, []
        colours = finer
