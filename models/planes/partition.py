"""A mesh's partial elements: Z(s)·I + Dᵀ·P(s)·q = e, and D·I = s·q.

The branches run along x, along y, through each link, and last from infinity into each terminal.
The charges are those of the cells, and then of the capacitors.
"""

import math
from functools import cache, cached_property

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.circuits.topology import LOOP
from modalspice.models.copper.laws import RESISTOR
from modalspice.models.fitting.foster import Foster
from modalspice.models.materials.conductor import Foil
from modalspice.models.materials.dielectric import Dielectric
from modalspice.models.planes.coefficients import MU, mean_inverse_distance, upright_inductances
from modalspice.models.planes.convolution import Places, spectrum
from modalspice.models.planes.layers import potential_tables
from modalspice.models.planes.mesh import Link, Mesh

_PEACEMAN = 0.14  # of a cell's diagonal: the radius at which its potential holds (Peaceman, 1983)


def _mesh_radius(mesh: Mesh, link: Link) -> float:
    """Return the radius of a via that has the spreading inductance of the link's cells."""
    cells, weights = mesh.weights(link.start)
    apart = np.linalg.norm(mesh.centres[cells][:, None] - mesh.centres[cells], axis=-1)
    apart += _PEACEMAN * math.hypot(*mesh.grid.cell) * np.eye(len(cells))
    return math.exp(weights @ np.log(apart) @ weights)


def _link_inductances(mesh: Mesh) -> Real:
    """Return the links' inductances, with that of the spreading within a thin via's cells."""
    links = mesh.links
    matrix = np.diag([link.impedance.henries for link in links] + [0.0] * len(mesh.terminals))
    at = [k for k, link in enumerate(links) if link.start.diameter]
    if not at:
        return matrix
    spans = np.array([(mesh.layout.z(links[k].start), mesh.layout.z(links[k].end)) for k in at])
    centres = np.array([links[k].start.at for k in at])
    true = np.array([links[k].start.diameter / 2 for k in at])
    radii = np.maximum(true, [_mesh_radius(mesh, links[k]) for k in at])
    # One radius for all keeps the matrix positive definite, and each via then adds the rest.
    apart = np.hypot(np.linalg.norm(centres[:, None] - centres, axis=-1), radii.max())
    mutual = upright_inductances(spans[:, None], spans, apart)
    own = upright_inductances(spans, spans, radii) + 2 * MU * np.ptp(spans, axis=1) * np.log(
        radii / true
    )
    np.fill_diagonal(mutual, own)
    matrix[np.ix_(at, at)] += mutual
    return matrix


class Partition:
    """A mesh's partial elements.

    `resistances` has the branches' by their law: a foil, a part's tanks or a resistor.
    """

    def __init__(self, mesh: Mesh, z0: float) -> None:
        layout, grid = mesh.layout, mesh.grid
        self.mesh, self.z0 = mesh, z0
        self.cells = Places(mesh.levels, *mesh.cells.T[1:])
        self.paths = [
            Places(mesh.levels[p[:, 0]], *mesh.cells[p[:, 0]].T[1:]) for p in mesh.branches
        ]
        ends = np.cumsum([0, *map(len, mesh.branches), len(mesh.links) + len(mesh.terminals)])
        *self.along, self.lumped = (slice(*ends[k : k + 2].tolist()) for k in range(3))
        self.size = self.lumped.stop
        self.ports = np.arange(self.size - len(mesh.terminals), self.size)
        elastances = np.array([link.impedance.elastance for link in mesh.links])
        self.capacitors = np.flatnonzero(elastances)
        self.elastances = elastances[self.capacitors]
        self.incidence = self._incidence()
        self.gradient = self.incidence.T.tocsr()
        self.resistances = self._resistances()
        self.link_inductances = _link_inductances(mesh)

        @cache
        def table(gap: float) -> Real:
            return mean_inverse_distance(grid.cell, grid.counts, gap)

        self.magnetic = MU * np.array(
            [[table(abs(a - b)) for b in layout.heights] for a in layout.heights]
        )
        self.electric = potential_tables(layout, table.__wrapped__)
        self.electric.setdefault(
            Dielectric(fref=layout.stackup.medium.fref), np.zeros_like(self.magnetic)
        )

    def _incidence(self) -> scipy.sparse.csr_array:
        mesh, first = self.mesh, self.lumped.start
        pairs, links = np.concatenate(mesh.branches), mesh.links
        entries = [
            (pairs[:, end], np.arange(first), np.full(first, 2.0 * end - 1)) for end in (0, 1)
        ]
        contacts = [(k, link.start, -1) for k, link in enumerate(links)]
        contacts += [
            (k, end, 1) for k, end in enumerate([*(one.end for one in links), *mesh.terminals])
        ]
        for k, contact, sign in contacts:
            cells, weights = mesh.weights(contact)
            entries.append((cells, np.full(len(cells), first + k), sign * weights))
        count = len(self.capacitors)
        entries.append(
            (len(mesh.cells) + np.arange(count), first + self.capacitors, np.ones(count))
        )
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return scipy.sparse.csr_array(
            (values, (rows, columns)), shape=(len(mesh.cells) + count, self.size)
        )

    def _resistances(self) -> dict[Foil | Foster, Real]:
        mesh = self.mesh
        found: dict[Foil | Foster, Real] = {}
        metals = [sheet.metal for sheet in mesh.layout.sheets]
        for metal in (RESISTOR, *metals, *(link.wall or RESISTOR for link in mesh.links)):
            found[metal] = np.zeros(self.size)
        for axis, (along, pairs) in enumerate(zip(self.along, mesh.branches, strict=True)):
            squares = mesh.grid.cell[axis] / mesh.grid.cell[1 - axis]
            for index, metal in enumerate(metals):
                found[metal][along][mesh.cells[pairs[:, 0], 0] == index] = (
                    squares * metal.resistance
                )
        for k, link in enumerate(mesh.links, self.lumped.start):
            ohms, tanks = link.impedance.ohms, link.impedance.tanks
            if link.wall:
                found[link.wall][k] = ohms
            elif tanks:
                found.setdefault(Foster(max(ohms, LOOP), tanks=tanks), np.zeros(self.size))[k] = 1
            else:
                found[RESISTOR][k] = max(ohms, LOOP)
        found[RESISTOR][self.ports] = self.z0
        return found

    @cached_property
    def _pieces(self) -> tuple[Array, Array]:
        """The piece of copper, joined at DC, of each cell and of each terminal."""
        touching = abs(self.incidence[: len(self.mesh.cells)])
        conducting = np.delete(np.arange(self.size), self.lumped.start + self.capacitors)
        joined = touching[:, conducting] @ touching[:, conducting].T
        labels = scipy.sparse.csgraph.connected_components(joined, False)[1]
        return labels, labels[touching[:, self.ports].argmax(axis=0)]

    @property
    def islands(self) -> Array:
        """One cell of each piece that reaches no terminal."""
        return np.delete(np.unique(self._pieces[0], return_index=True)[1], self._pieces[1])

    @property
    def returns(self) -> Real:
        """The patterns (terminals, k) of terminal currents that can flow at DC."""
        return scipy.linalg.null_space(np.equal.outer(self._pieces[1], self._pieces[1]) * 1.0)

    def metal_laws(self, s: Complex) -> Complex:
        """The factor (F, metals) on each of `resistances`."""
        return np.stack([law(s) for law in self.resistances], axis=1)

    def dielectric_laws(self, s: Complex) -> Complex:
        """The factor (F, dielectrics) on each of `electric`. Capacitors are lossless."""
        return np.stack([law(s) for law in self.electric], axis=1)

    def resistance(self, s: complex = 0) -> Complex:
        """Each branch's own impedance, less what its external field adds."""
        return self.metal_laws(np.array([s]))[0] @ np.array(list(self.resistances.values()))

    @cached_property
    def magnetic_spectrum(self) -> Real:
        return spectrum(self.magnetic)

    @cached_property
    def electric_spectra(self) -> list[Real | None]:
        return [spectrum(tables) if tables.any() else None for tables in self.electric.values()]

    def electric_spectrum(self, s: complex) -> Complex:
        pairs = zip(self.dielectric_laws(np.array([s]))[0], self.electric_spectra, strict=True)
        return np.sum([law * kernel for law, kernel in pairs if kernel is not None], axis=0)

    def fluxes(self, currents: Array, kernel: Array | None = None) -> Complex:
        """Return L·I. `kernel` may be the magnetic spectrum in single precision."""
        kernel = self.magnetic_spectrum if kernel is None else kernel
        sides = zip(self.paths, self.along, self.mesh.grid.cell, strict=True)
        flat = [length**2 * paths.convolved(kernel, currents[at]) for paths, at, length in sides]
        return np.concatenate([*flat, self.link_inductances @ currents[self.lumped]])

    def potentials(self, charges: Array, kernel: Array | None, capacitors: bool = True) -> Complex:
        """P·q, for the spectrum of one dielectric or of all."""
        on_cells, stored = np.split(charges, [len(self.mesh.cells)])
        found = 0j * on_cells if kernel is None else self.cells.convolved(kernel, on_cells)
        return np.concatenate([found, capacitors * self.elastances * stored])

    def potentials_by_shares(self, charges: Array) -> Complex:
        """Return the potentials of a column of charges for each dielectric, times its law."""
        shares = zip(charges.T, self.electric_spectra, self.electric, strict=True)
        return np.sum(
            [self.potentials(q, kernel, not law.loss_tangent) for q, kernel, law in shares], axis=0
        )
