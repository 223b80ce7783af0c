"""A plane's partition, written cell by cell."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from modalspice.generators.copper.laws import as_foster, ladder
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import LEVEL, Wiring, band_step
from modalspice.models.arrays import Real
from modalspice.models.circuits.parts import GROUND
from modalspice.models.copper.layout import AMBIENT, Pad
from modalspice.models.errors import InputError
from modalspice.models.fitting.foster import Foster
from modalspice.models.model import LEAK
from modalspice.models.planes.plane import Plane

MAX_CELLS = 600
_ISLAND_LEAK = 1e12


def _in_series(wiring: Wiring, law: Foster, scale: float, start: str) -> str:
    """Wire a law's resistor and tanks, times `scale`, and return the node at their end."""
    ends = [start, *wiring.nodes("k", len(law.tanks) + 1)]
    wiring.resistor(ends[0], ends[1], scale * law.ohms)
    for k, tank in enumerate(law.tanks, 1):
        wiring.resistor(ends[k], ends[k + 1], scale * tank.ohms)
        for letter, value in (("L", scale * tank.henries), ("C", tank.farads / scale)):
            if 0 < value < math.inf:
                wiring.add(letter, ends[k : k + 2], value)
    return ends[-1]


def _cells(wiring: Wiring, plane: Plane) -> list[str]:
    """Return each cell's node.

    Its current is summed to a charge, and all charges set its potential.
    """
    partition = plane.partition
    nodes = wiring.nodes("cell", len(plane.mesh.cells))
    own = sum(tables[0, 0, 0, 0] for tables in partition.electric.values())
    potentials, charges = [], wiring.nodes("q", len(nodes))
    for node, charge in zip(nodes, charges, strict=True):
        potential, meter = wiring.imposed("u", node, AMBIENT)
        wiring.feed(charge, meter, 1)
        wiring.add("C", (charge, GROUND), 1 / own)
        potentials.append(potential)
    for medium, tables in partition.electric.items():
        shaped, law = charges, ladder(medium, plane.band, plane.tolerance)
        if medium.loss_tangent:
            shaped = wiring.nodes("d", len(nodes))
            for node, charge in zip(shaped, charges, strict=True):
                wiring.feed(node, charge, 1)
                wiring.add("L", (_in_series(wiring, law, LEVEL, node), GROUND), LEVEL * law.henries)
        wiring.mix(potentials, shaped, partition.cells.dense(tables) / own)
    return nodes


def _contact(wiring: Wiring, nodes: Sequence[str], weights: Real) -> str:
    """Return a node at the cells' weighted potential, which shares its current among them."""
    if len(nodes) == 1:
        return nodes[0]
    node = wiring.node("pad")
    mean, meter = wiring.imposed("u", node, AMBIENT)
    for cell, weight in zip(nodes, weights, strict=True):
        wiring.add("G", (GROUND, mean, cell, AMBIENT), weight / LEVEL)
        wiring.feed((cell, AMBIENT), meter, weight)
    return node


def _couple(wiring: Wiring, ends: Sequence[tuple[str, str]], inductance: Real) -> None:
    names = [wiring.add("L", pair, inductance[k, k]) for k, pair in enumerate(ends)]
    root = np.sqrt(np.diag(inductance))
    for i, j in combinations(range(len(ends)), 2):
        if inductance[i, j]:
            wiring.add("K", (names[i], names[j]), inductance[i, j] / (root[i] * root[j]))


def peec_form(plane: Plane) -> Subcircuit:
    mesh, layout = plane.mesh, plane.mesh.layout
    if len(mesh.cells) > MAX_CELLS:
        raise InputError(
            f"{plane.name} has {len(mesh.cells):,} cells, but the peec form couples each to all "
            f"others and takes {MAX_CELLS} at most. Use --form reduced, or a larger cell."
        )
    partition, wiring = plane.partition, Wiring(reserved=plane.pins)
    cells = _cells(wiring, plane)

    def node_of(pad: Pad) -> str:
        at, weights = mesh.weights(pad)
        return _contact(wiring, [cells[k] for k in at], weights)

    ends = [(cells[a], cells[b]) for pairs in mesh.branches for a, b in pairs.tolist()]
    for link in mesh.links:
        start, end = node_of(link.start), node_of(link.end)
        if link.impedance.elastance:
            start, before = wiring.node("c"), start
            wiring.add("C", (before, start), 1 / link.impedance.elastance)
        ends.append((start, end))
    internal = np.zeros(partition.size)
    for metal, ohms in partition.resistances.items():
        law = as_foster(metal, plane.band, plane.tolerance)
        internal += ohms * law.henries
        for k in np.flatnonzero(ohms[: len(ends)]):
            ends[k] = _in_series(wiring, law, ohms[k], ends[k][0]), ends[k][1]
    sides = zip(partition.paths, mesh.grid.cell, strict=True)
    blocks = [paths.dense(partition.magnetic * side**2) for paths, side in sides]
    blocks.append(partition.link_inductances[: len(mesh.links), : len(mesh.links)])
    for at, block in zip((*partition.along, partition.lumped), blocks, strict=True):
        _couple(wiring, ends[at], block + np.diag(internal[at][: len(block)]))
    for pin, terminal in zip(layout.terminals, mesh.terminals, strict=True):
        wiring.add("V", (pin, node_of(terminal)), 0)
        wiring.add("R", (pin, AMBIENT), LEAK)
    for cell in partition.islands:
        wiring.add("R", (cells[cell], AMBIENT), _ISLAND_LEAK)
    return wiring.finish(plane, "peec", band_step(plane, lumped=True))
