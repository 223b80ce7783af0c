"""Projects a symmetric circuit's nodes and branches onto one mode."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import scipy

from modalspice.models.arrays import Real
from modalspice.models.circuits.parts import Part, Placed
from modalspice.models.lines.line import Line
from modalspice.models.symmetry.branches import SERIES, SHUNT, Block, Branches
from modalspice.models.symmetry.group import orbit_labels
from modalspice.models.symmetry.modes import NOISE, Mode
from modalspice.models.waves import incidence_of


@dataclass(frozen=True, eq=False)
class ModalElement:
    """A modal branch, conductor or model. `ends` (ports, nodes) are its voltages in the nodes'.

    A line that the symmetry cuts in the middle has one end, and is `cut` "open" or "short".
    `values` are its law in terms of other pieces: by key, a row over the pieces of its `family`.
    """

    letter: str
    ends: Real
    family: int = 0
    values: dict[str, Real] = field(default_factory=dict)
    like: Part | Placed | None = None
    cut: str = ""


def projected(
    circuit: Branches, mode: Mode, on_nodes: Real, on_branches: Real
) -> list[ModalElement]:
    """Return a mode's elements in unitary scaling. Its first nodes are its ports."""
    incidence = incidence_of(circuit.nodes, [branch.nodes for branch in circuit.branches]).T
    across = incidence @ mode.basis(on_nodes)
    unit = np.eye(len(incidence))

    def weights(chosen: Real) -> Real:
        """Return the weights (elements, chosen) of orthonormal rows of permuted branches."""
        return mode.basis(chosen @ on_branches @ chosen.T).T

    lumped = [k for k, branch in enumerate(circuit.branches) if branch.letter not in "TX"]
    basis = weights(unit[lumped]) @ unit[lumped]
    values = np.zeros_like(unit)
    for pair, value in circuit.values.items():
        values[pair] = value
    pieces = [
        ModalElement(circuit.branches[np.abs(row).argmax()].letter, ends[None], 0, {"value": law})
        for row, ends, law in zip(
            basis, _product(basis, across), _product(basis, values, basis.T), strict=True
        )
    ]
    family = 0
    for blocks, cut in _kindred(circuit, on_branches):
        like = blocks[0].part
        if isinstance(like, Placed) and not isinstance(like.model, Line):
            ends = [unit[list(ports)] for ports in zip(*(b.ports for b in blocks), strict=True)]
            choices = {"": ends}
        else:
            near, far = np.hstack([np.reshape(block.ports, (2, -1)) for block in blocks])
            even, odd = (unit[near] + unit[far]) / 2**0.5, (unit[near] - unit[far]) / 2**0.5
            choices = {"open": [even], "short": [odd]} if cut else {"": [unit[near], unit[far]]}
        matrices = _line_matrices(blocks)
        for how, ends in choices.items():
            family += 1
            mix = weights(ends[0])
            laws = {key: _product(mix, matrix, mix.T) for key, matrix in matrices.items()}
            voltages = np.stack([_product(mix, end @ across) for end in ends], axis=1)
            pieces += [
                ModalElement(
                    like.letter, own, family, {key: laws[key][k] for key in laws}, like, how
                )
                for k, own in enumerate(voltages)
            ]
    return pieces


def _product(*factors: Real) -> Real:
    """Multiply two matrices, with exact zeros where the terms cancel."""
    result = np.linalg.multi_dot(factors)
    sizes = np.linalg.multi_dot([np.abs(factor) for factor in factors])
    return np.where(np.abs(result) > NOISE * sizes, result, 0.0)


def _line_matrices(blocks: list[Block]) -> dict[str, Real]:
    models = [block.part.model for block in blocks if isinstance(block.part, Placed)]
    lines = [model for model in models if isinstance(model, Line)]
    keys = SERIES + SHUNT if lines else ()
    return {key: scipy.linalg.block_diag(*(getattr(line, key) for line in lines)) for key in keys}


def _kindred(circuit: Branches, on_branches: Real) -> Iterator[tuple[list[Block], bool]]:
    """Return the blocks that the group exchanges, and whether one can be turned round."""
    if not circuit.blocks:
        return
    orbits = orbit_labels(len(circuit.branches), np.abs(on_branches).argmax(axis=1))
    holds = np.array([np.isin(orbits, orbits[block.ports]) for block in circuit.blocks], float)
    count, labels = scipy.sparse.csgraph.connected_components(holds @ holds.T, directed=False)
    for label in range(count):
        blocks, cut = [], False
        for k in np.flatnonzero(labels == label):
            part, ports = circuit.blocks[k]
            if isinstance(part, Part) or isinstance(part.model, Line):
                near, far = ports[: len(ports) // 2], ports[len(ports) // 2 :]
                cut = orbits[near].min() == orbits[far].min()
                ports = far + near if orbits[far].min() < orbits[near].min() else ports
            blocks.append(Block(part, ports))
        yield blocks, cut
