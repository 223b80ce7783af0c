"""A site's equations in few patterns of current.

The first carry a current from port to port. Each later one charges the copper to the potentials
that an earlier one raises, which spans a Krylov space of the whole quasi-static problem. So the
planes have their own potentials, and a slot or a pair of planes may resonate.
"""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy
import shapely

from modalspice.models.arrays import Array, Real
from modalspice.models.constants import EPSILON_0, MU_0
from modalspice.models.copper.laws import INDUCTOR, RESISTOR, Capacitor, Law
from modalspice.models.copper.projection import Projection
from modalspice.models.fitting.foster import Foster, Tank
from modalspice.models.materials.conductor import Proximity
from modalspice.models.materials.dielectric import Dielectric
from modalspice.models.pieces.cells import TRIANGLE, mean_inverse_distances
from modalspice.models.pieces.charges import Charges
from modalspice.models.pieces.currents import BEYOND, Currents
from modalspice.models.pieces.mesh import PLANE, SIGNAL, SiteMesh
from modalspice.models.pieces.site import Cut, Land
from modalspice.models.planes.coefficients import upright_inductances

_COULOMBS = 4 * math.pi * EPSILON_0
_LEVEL = 50.0  # ohms, in which an error of S is weighed
_NEGLIGIBLE, _WHOLE = 3e-5, 10.0  # a pattern's effect on S that is dropped, and that needs no more
_MOST_PATTERNS, _FOR_A_PORT = 60, 10
_ON_CUT = 4e-6  # metres
_LEAST_SHARE = 0.05  # of a pad's image, from which on the reference's own copper takes all of it
_ESCAPING, _BETWEEN = 0.3, 0.5e-9  # of a current, and henries. Less moves a loop by about 0.1 nH
_MEAN_DISTANCE = 0.112  # of a rectangle's perimeter: its geometric mean distance from itself
_LEAST_ENERGY = 0.02  # the share of a pattern's energy that must be the site's, and not a lead's
# Planes radiate, which a quasi-static field does not. Their resonances get this quality at fmax,
# which a slot in a full-wave solver confirms, and less once they are wavelengths across.
_QUALITY = 12.0


class Losses(NamedTuple):
    """A layer's tracks: their impedance over that at DC, and the loss tangent of their field."""

    metal: Law
    tangent: float


def _semidefinite(matrix: Real) -> Real:
    """Return the symmetric part, without the negative energies that a lead's share may leave."""
    scale = np.sqrt(np.abs(matrix.diagonal()) + 1e-300)[:, None]
    values, vectors = np.linalg.eigh((matrix + matrix.T) / (2 * scale * scale.T))
    return scale * (vectors * values.clip(0)) @ (scale * vectors).T


class Solution:
    """The static fields of a mesh. A `conductor` is some of the signals' copper that is joined."""

    def __init__(self, mesh: SiteMesh) -> None:
        self._mesh, self._cells = mesh, mesh.cells[0]
        potentials, fluxes = mean_inverse_distances(*mesh.cells)
        self._currents = Currents(mesh, fluxes)
        self._island = self._currents.islands[mesh.nodes[:, 0]]
        self._entries = [self._entry(k, port) for k, port in enumerate(mesh.site.ports)]
        self.conductors = np.array(
            [self._currents.islands[nodes.argmax()] for nodes, _ in self._entries]
        )
        planes, areas = mesh.roles == PLANE, self._currents.areas
        self._ground = np.bincount(
            self._island, areas * (self._is_reference + 1e-9 * planes)
        ).argmax()
        floating = np.setdiff1d(self._island, [self._ground, *self.conductors])
        neutral = np.c_[~np.isin(self._island, floating), self._island[:, None] == floating]
        self._charges = Charges(potentials, planes.sum(), neutral)

    @cached_property
    def _centres(self) -> Real:
        centres = self._mesh.points[self._mesh.nodes].mean(axis=1)
        return np.array([centres.real, centres.imag])

    @cached_property
    def _is_reference(self) -> Array:
        mesh, found = self._mesh, np.zeros(len(self._island), bool)
        for layer, shape in mesh.site.reference.items():
            own = (mesh.layers == layer) & (mesh.roles == PLANE)
            found[own] = shapely.dwithin(shape, shapely.points(self._centres[:, own].T), 30e-6)
        return found

    def _signal_triangles(self, layer: int) -> Array:
        mesh = self._mesh
        return (mesh.layers == layer) & (mesh.roles != PLANE) & (self._cells.shape == TRIANGLE)

    def _across(self, nodes: Array, way: complex, cells: Array) -> tuple[Real, Real]:
        """Return even shares of the nodes across a track, and of those `cells` that they bound."""
        mesh = self._mesh
        aside = (mesh.points[nodes] / way).imag
        nodes, aside = nodes[np.argsort(aside)], np.sort(aside)
        shares = np.zeros(len(mesh.points))
        shares[nodes] = np.diff(np.r_[aside[0], (aside[1:] + aside[:-1]) / 2, aside[-1]]) + 1e-12
        corners = np.isin(mesh.nodes, nodes).sum(axis=1) * cells
        areas = self._currents.areas * (corners == corners.max())
        return shares / shares.sum(), areas / areas.sum()

    def _entry(self, number: int, port: Cut | Land) -> tuple[Real, Real]:
        """Return the shares of a port's current on the signal's nodes, and those of its cells."""
        mesh = self._mesh
        if isinstance(port, Cut):
            cells = self._signal_triangles(port.layer) & np.isin(mesh.roles, [SIGNAL, number])
            nodes = np.unique(mesh.nodes[cells & (mesh.roles == SIGNAL)])
            offset = (mesh.points[nodes] - port.at) / port.way
            apart = np.hypot(offset.real, (np.abs(offset.imag) - port.width / 2).clip(0))
            return self._across(nodes[apart < apart.min() + _ON_CUT], port.way, cells)
        cells = np.flatnonzero(self._signal_triangles(port.pad.layer) & (mesh.roles == SIGNAL))
        apart = shapely.distance(port.pad.shape, shapely.points(self._centres[:, cells].T))
        areas = np.zeros(len(mesh.roles))
        areas[cells] = self._currents.areas[cells] * (apart <= apart.min())
        return mesh.spread @ areas / areas.sum(), areas / areas.sum()

    def _images(self, shares: Real) -> Real:
        """Return the charges that a unit on the signals' cells draws to the planes' cells."""
        charges = self._charges
        found = charges.on_cells(charges.with_images(shares[charges.planes :]))
        found[charges.planes :] = 0
        return found

    def _neutral(self, injected: Real) -> Real:
        """Return currents into nodes, without what rounding left of their sum on each island."""
        island, sizes = self._currents.islands[:-1], np.abs(injected) + 1e-300
        member = scipy.sparse.csr_array((np.ones(len(island)), (island, np.arange(len(island)))))
        return injected - sizes * (member @ injected)[island] / (member @ sizes)[island]

    @cached_property
    def _returns(self) -> tuple[Real, Real]:
        """Each port's return: its currents into the nodes (nodes, ports), and the share of it that
        climbs to the port from each layer (layers, ports)."""
        mesh, islands, layers = (
            self._mesh,
            self._currents.islands,
            len(self._mesh.site.stackup.names),
        )
        images = self._images(np.transpose([cells for _, cells in self._entries]))
        found, climbing = mesh.spread @ images, np.zeros((layers, images.shape[1]))
        for k, port in enumerate(mesh.site.ports):
            if isinstance(port, Land):
                nodes = [mesh.plane_node(pad) for pad in port.returns]
                own = images[:, k].clip(max=0) * self._is_reference * (self._island == self._ground)
                if joined := [n for n in nodes if n is not None and islands[n] == self._ground]:
                    found[:, k] = -np.bincount(joined, minlength=len(found)) / len(joined)
                elif -own.sum() > _LEAST_SHARE:
                    found[:, k] = mesh.spread @ own / -own.sum()
                    climbing[:, k] = port.port * np.bincount(mesh.layers, own, layers) / own.sum()
        return found, climbing

    @cached_property
    def _ports(self) -> Real:
        """The currents into the nodes (nodes, ports), for 1 A into each port."""
        return np.transpose([nodes for nodes, _ in self._entries]) + self._returns[0]

    def _climbs(self) -> Real:
        """Return the inductances (ports, ports) of the upright ways from the planes to the pads."""
        site, climbing = self._mesh.site, self._returns[1]
        layer, port = np.nonzero(climbing)
        pads = [own.pad for own in (site.ports[k] for k in port) if isinstance(own, Land)]
        spans = np.array(site.stackup.heights)[
            np.c_[layer, [pad.layer for pad in pads]].astype(int)
        ]
        places = np.array([complex(*pad.at) for pad in pads])
        radii = _MEAN_DISTANCE * np.array([pad.shape.length for pad in pads])
        apart = np.sqrt(
            np.abs(places[:, None] - places) ** 2 + (radii[:, None] ** 2 + radii**2) / 2
        )
        shares = climbing[layer, port, None] * np.eye(len(site.ports))[port]
        return shares.T @ upright_inductances(spans[:, None], spans, apart) @ shares

    @cached_property
    def _feeds(self) -> tuple[Array, Real]:
        """Each conductor's first port, and the currents (ports, n) from those to the others."""
        _, firsts, own = np.unique(self.conductors, return_index=True, return_inverse=True)
        unit = np.eye(len(own))
        return firsts, np.delete(unit[:, firsts[own]] - unit, firsts, axis=1)

    @cached_property
    def _through(self) -> tuple[Real, Real]:
        """The patterns from port to port: at DC, and settled."""
        direct = self._currents.at_dc(self._neutral(self._ports @ self._feeds[1]))
        return direct, self._currents.settled(direct)

    @property
    def escapes(self) -> bool:
        """Whether a current from port to port needs more of the planes than the site has.

        It does if much of it returns beyond the rim, or if it leaves a voltage between planes
        there.
        """
        mesh, through = self._mesh, self._through[1]
        if np.abs(through[self._currents.rims.indices]).max(initial=0) > _ESCAPING:
            return True
        henries, layers = self._currents.potentials(through), np.zeros(len(mesh.points), int)
        flat = self._cells.shape == TRIANGLE
        layers[mesh.nodes[flat]] = mesh.layers[flat, None]
        rims = [mesh.rims[layers[mesh.rims] == layer] for layer in np.unique(layers[mesh.rims])]
        for upper, lower in pairwise(rims):
            apart = np.abs(mesh.points[upper, None] - mesh.points[lower])
            across = henries[upper] - henries[lower[apart.argmin(axis=1)]]
            if np.abs(across[apart.min(axis=1) < mesh.site.reach]).max(initial=0) > _BETWEEN:
                return True
        return False

    def _lead_fluxes(self) -> Real:
        """Return the fluxes (branches, ports) of 1 A that each port's lead brings to it."""
        mesh, injected = self._mesh, np.zeros(self._ports.shape)
        leads, ends = [], []
        for k, port in enumerate(mesh.site.ports):
            cells = (
                (mesh.roles == k)
                & (self._cells.shape == TRIANGLE)
                & (self._island == self.conductors[k])
            )
            if isinstance(port, Cut) and cells.any():
                nodes = np.unique(mesh.nodes[cells])
                along = ((mesh.points[nodes] - port.at) / port.way).real
                leads.append(k)
                ends.append(self._across(nodes[along > along.max() - _ON_CUT], port.way, cells))
        if leads:
            far, cells = (np.transpose(own) for own in zip(*ends, strict=True))
            injected[:, leads] = far + mesh.spread @ self._images(cells) - self._ports[:, leads]
        return self._currents.fluxes(
            self._currents.settled(self._currents.at_dc(self._neutral(injected)))
        )

    def _own_part(self, patterns: Real) -> tuple[Real, Real, Real]:
        """Split patterns of charge: the signals' with their images, those without the leads', and
        the rest, which parts of the planes hold against each other."""
        charges = self._charges
        signals = charges.on_cells(patterns)[charges.planes :]
        whole = charges.with_images(signals)
        own = charges.with_images(signals * (self._mesh.roles[charges.planes :, None] == SIGNAL))
        return whole, own, patterns - whole

    def _charging(self, patterns: Real) -> tuple[Real, Real, Real]:
        """Return the ports' currents that feed patterns of charge, and theirs at DC and settled."""
        _, own, rest = self._own_part(patterns)
        cells, firsts = self._charges.on_cells(own + rest), self._feeds[0]
        fed = np.zeros((len(self.conductors), patterns.shape[1]))
        fed[firsts] = (self._island == self.conductors[firsts, None]) @ cells
        direct = self._currents.at_dc(self._neutral(self._ports @ fed - self._mesh.spread @ cells))
        return fed, direct, self._currents.settled(direct)

    def _krylov(self, omega: float) -> tuple[Real, Real, Real, Real]:
        """Return orthonormal patterns of charge, and what `_charging` gives for them."""
        mesh, charges, currents = self._mesh, self._charges, self._currents
        even = (self._island[:, None] == np.unique(self.conductors)).astype(float)
        basis = np.linalg.qr(charges.raised_by(even))[0]
        blocks = [(basis, *self._charging(basis))]
        volts = currents.potentials(self._through[1]) * omega / _LEVEL
        amplitudes = _COULOMBS * basis.T @ charges.raised_by(even)
        volts = np.c_[volts, omega**2 * currents.potentials(blocks[0][3]) @ amplitudes]
        # A pattern of length x changes S by (x/unit)².
        unit = (_COULOMBS * omega * _LEVEL) ** -0.5
        while basis.shape[1] < _MOST_PATTERNS + _FOR_A_PORT * len(self.conductors):
            new = charges.raised_by(mesh.spread.T @ volts) / unit
            for _ in range(2):
                new -= basis @ (basis.T @ new)
            new, sizes, _ = np.linalg.svd(new, full_matrices=False)
            kept = (sizes**2 > _NEGLIGIBLE) & (sizes > 1e-4 * sizes[0])
            if not kept.any():
                break
            blocks.append((new[:, kept], *self._charging(new[:, kept])))
            basis = np.c_[basis, new[:, kept]]
            amplitudes = _COULOMBS * unit * sizes[kept].clip(max=math.sqrt(_WHOLE))
            volts = omega**2 * currents.potentials(blocks[-1][3]) * amplitudes
        _, fed, direct, settled = (np.concatenate(own, axis=1) for own in zip(*blocks, strict=True))
        return basis, fed, direct, settled

    def _rim_loops(self) -> Real:
        """Return patterns that leave over one rim and return over another."""
        rims = self._currents.rims
        loops = self._currents.looped(BEYOND * rims.T.toarray())
        values, vectors = np.linalg.eigh(rims @ loops)
        return loops @ (vectors[:, values > 1e-3] / values[values > 1e-3])

    def _rim_law(self) -> Foster:
        """Return the way beyond the rim: an inductance, beside the waves that do not come back."""
        site = self._mesh.site
        heights = [site.stackup.heights[layer] for layer in site.planes]
        gap = max(np.ptp(heights) / max(len(heights) - 1, 1), site.height)
        return Foster(
            1e-6, tanks=(Tank(MU_0 * site.stackup.velocity * gap / (2 * site.rim.length), BEYOND),)
        )

    def _resistances(self, direct: Real, losses: Callable[[int], Losses]) -> list[tuple[Law, Real]]:
        """Return the signals' resistances at DC, for each law of metal."""
        mesh, ohms, count = self._mesh, self._currents.ohms, len(self._mesh.roles)
        groups: list[tuple[Law, Array]] = []
        for layer in mesh.site.copper:
            cells = np.flatnonzero(self._signal_triangles(layer))
            groups.append((losses(layer).metal, np.r_[cells, count + cells]))
        for k, segment in enumerate(mesh.segments, 2 * count):
            wall = segment.barrel.wall
            groups += [
                (law, np.array([k]))
                for law in (wall.half, Proximity(wall))
                if segment.role == SIGNAL
            ]
        return [(law, direct[rows].T @ (ohms[rows, None] * direct[rows])) for law, rows in groups]

    def _tangent(self, pattern: Real, losses: Callable[[int], Losses]) -> float:
        """Return the loss tangent of the signals' layers, weighted by their charges."""
        mesh = self._mesh
        charges = np.abs(self._charges.on_cells(pattern)).sum(axis=1) * (mesh.roles == SIGNAL)
        layers = np.unique(mesh.layers[charges > 0])
        weights = np.bincount(mesh.layers, charges)[layers]
        return round(
            float(np.average([losses(k).tangent for k in layers.tolist()], weights=weights)), 5
        )

    def projection(self, fmax: float, losses: Callable[[int], Losses]) -> Projection:
        """Return the equations up to fmax, with each layer's losses.

        A lead and the site store some energy between them. Half of that is the site's.
        """
        omega, currents, site = 2 * math.pi * fmax, self._currents, self._mesh.site
        basis, *charging = self._krylov(omega)
        whole, own, rest = self._own_part(basis)
        planes = rest.T @ rest
        elastance = (own.T @ whole + whole.T @ own) / 2 + planes
        values, vectors = np.linalg.eigh(elastance)
        mix = vectors[:, values > _LEAST_ENERGY]
        rims = self._rim_loops()
        ports, direct, settled = (
            np.c_[through, beyond, later @ mix]
            for through, beyond, later in zip(
                (self._feeds[1], *self._through),
                (np.zeros((len(self.conductors), rims.shape[1])), 0 * rims, rims),
                charging,
                strict=True,
            )
        )
        loops = ports.shape[1] - mix.shape[1]
        elastance, planes = (
            np.pad(mix.T @ one @ mix, (loops, 0)) / _COULOMBS for one in (elastance, planes)
        )
        across = math.sqrt(site.rim.area) * fmax / site.stackup.velocity
        tangent = self._tangent(basis[:, : len(self._feeds[0])], losses)
        matrices: dict[Law, Real] = {
            INDUCTOR: _semidefinite(
                settled.T @ (currents.fluxes(settled) + self._lead_fluxes() @ ports)
                + ports.T @ self._climbs() @ ports
            ),
            Capacitor(Dielectric(loss_tangent=tangent)): elastance,
            RESISTOR: planes * (1 + across**2) / (_QUALITY * omega),
        }
        for law, matrix in self._resistances(direct, losses):
            matrices[law] = matrices.get(law, 0) + matrix
        over = currents.rims @ settled
        return Projection(matrices, ports, _LEVEL, loops, (self._rim_law(),) * len(over), over)
