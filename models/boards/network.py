"""The equations of some copper with parts on it, in the currents of its branches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real
from modalspice.models.boards.capacitance import capacitances, net_capacitances
from modalspice.models.boards.conduction import (
    LEAD_OHMS,
    NodalSolver,
    Sparse,
    branch_incidence,
    cell_ohms,
    incidence,
    segment_ohms,
)
from modalspice.models.boards.copper import Copper
from modalspice.models.boards.edges import edges_of
from modalspice.models.boards.inductance import Inductance
from modalspice.models.boards.kernel import SheetKernel
from modalspice.models.copper.laws import RESISTOR, Capacitor, Law
from modalspice.models.fitting.foster import Foster
from modalspice.models.materials.conductor import Proximity
from modalspice.models.materials.dielectric import Dielectric

PORT_OHMS = 1.0
"""The resistance of each source. It lies among a rail's impedances, which keeps their digits."""

_SOURCE = Foster(PORT_OHMS)


@dataclass(frozen=True)
class PartBranch:
    """An impedance between two of the copper's terminals, and in series any two `alongside`."""

    ends: tuple[int, int]
    impedance: Foster = _SOURCE
    alongside: tuple[int, int] = (0, 0)


@dataclass(frozen=True, eq=False)
class Term:
    """The branches of `rows` each have their weight times the law's impedance."""

    law: Law
    rows: slice
    weights: Real


class Network:
    """The branches are those of the metal, the leads, the laminates, the parts and the ports.

    `farads` holds each net's capacitance to all the others.
    """

    def __init__(
        self,
        copper: Copper,
        parts: Sequence[PartBranch],
        ports: Sequence[PartBranch],
        pitch: float,
    ) -> None:
        self.copper, self.lumped, self.ports = copper, (*parts, *ports), len(ports)
        ambient = any(copper.ambient in port.ends for port in ports)
        kernel = SheetKernel(copper, pitch)
        edges = edges_of(copper, kernel)
        self.inductance = Inductance(copper, kernel, edges.henries)
        crowding = Term(edges.law, slice(0, 2 * len(copper.areas)), np.repeat(edges.henries, 2))
        self.terms = [*metal_terms(copper, kernel), crowding]
        blocks = [incidence(copper)]
        self.metal, start = 2 * len(copper.areas) + len(copper.segments), blocks[0].shape[0]
        self.terms.append(
            Term(RESISTOR, slice(self.metal, start), np.full(start - self.metal, LEAD_OHMS))
        )
        capacitors = capacitances(edges, kernel, ambient)
        self.farads = net_capacitances(copper, capacitors.values())
        for tangent, (ends, farads) in capacitors.items():
            law = Capacitor(Dielectric(loss_tangent=tangent))
            self.terms.append(Term(law, slice(start, start + len(ends)), 1 / farads))
            blocks.append(branch_incidence(ends, copper.node_count))
            start += len(ends)
        blocks.append(
            branch_incidence(np.array([one.ends for one in self.lumped]), copper.node_count)
            + branch_incidence(np.array([one.alongside for one in self.lumped]), copper.node_count)
        )
        self.incidence = scipy.sparse.vstack(blocks, "csr")
        self.size = self.incidence.shape[0]

    def lumped_impedances(self, s: Complex) -> Complex:
        """Return the impedance of each part and then each source, (F, branches)."""
        known = {law: law(s) for law in {branch.impedance for branch in self.lumped}}
        return np.array([known[branch.impedance] for branch in self.lumped]).T

    def sizes(self, rate: float) -> Real:
        """Return each branch's own |Z| at this many rad/s, without the partial inductances."""
        s, found = np.array([1j * rate]), np.zeros(self.size)
        for term in self.terms:
            blocked = isinstance(term.law, Capacitor) and not rate
            found[term.rows] += np.inf if blocked else abs(term.law(s)[0]) * term.weights
        found[-len(self.lumped) :] = [
            np.inf if branch.impedance.elastance and not rate else branch.impedance(s.imag)[0]
            for branch in self.lumped
        ]
        return found

    def approximation(self, rate: float) -> NodalSolver:
        """Return a sparse, real network with impedances of these sizes. It is exact at DC."""
        sizes, cells = self.sizes(rate), len(self.copper.areas)
        sheets, barrels = self.inductance.estimate
        sizes[2 * cells : self.metal] += rate * barrels
        stacks = rate * sheets + scipy.sparse.diags_array(sizes[: 2 * cells : 2])
        inverse = scipy.sparse.kron(_inverse(stacks, self.copper), scipy.sparse.eye_array(2), "csr")
        rest = scipy.sparse.diags_array(1 / sizes[2 * cells :])
        return NodalSolver(self.incidence, scipy.sparse.block_diag([inverse, rest], "csr"))


def _inverse(stacks: Sparse, copper: Copper) -> Sparse:
    """Invert a matrix that joins only the cells of one triangle."""
    order = np.argsort(copper.triangle, kind="stable")
    heights = np.bincount(copper.triangle)[copper.triangle[order]]
    rows, columns, values = [], [], []
    for height in np.unique(heights):
        cells = order[heights == height].reshape(-1, height)
        rows.append(np.repeat(cells, height, axis=1).ravel())
        columns.append(np.tile(cells, height).ravel())
        blocks = stacks[rows[-1], columns[-1]].reshape(-1, height, height)
        values.append(np.linalg.inv(blocks).ravel())
    return Sparse((np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))))


def metal_terms(copper: Copper, kernel: SheetKernel) -> list[Term]:
    """Return the copper's skin effect. Current keeps to one face of a wide cell near another."""
    stackup, cells = copper.stackup, len(copper.areas)
    one_sided, terms = np.zeros(cells), []
    gaps = np.abs(np.diff(stackup.depths[copper.layer[copper.stacked]]))[:, 0]
    for gap in np.unique(gaps)[::-1]:
        facing = copper.stacked[gaps == gap].ravel()
        one_sided[facing] = kernel.cover(gap)[facing] ** 2
    ohms = cell_ohms(copper)
    for foil, layer in dict.fromkeys((sheet.metal, sheet.layer) for sheet in copper.outlines):
        first, last = np.searchsorted(copper.layer, [layer, layer + 1])
        own = ohms * np.array([sheet.metal == foil for sheet in copper.outlines])[copper.sheet]
        for law, weights in ((foil.half, own), (Proximity(foil), own * one_sided)):
            terms.append(Term(law, slice(2 * first, 2 * last), np.repeat(weights[first:last], 2)))
    rows, ohms = slice(2 * cells, 2 * cells + len(copper.segments)), segment_ohms(copper)
    for wall in dict.fromkeys(barrel.wall for barrel in copper.barrels):
        own = np.array([barrel.wall == wall for barrel in copper.barrels])[copper.segments[:, 0]]
        terms += [Term(law, rows, ohms * own) for law in (wall.half, Proximity(wall))]
    return terms
