"""Where each port's current enters a site's signal copper, and where it comes back."""

from functools import cached_property

import numpy as np
import shapely

from modalspice.models.arrays import Array, Real
from modalspice.models.copper.layout import Pad
from modalspice.models.pieces.charges import Charges
from modalspice.models.pieces.mesh import PLANE, SIGNAL, SiteMesh
from modalspice.models.pieces.site import Cut, Land
from modalspice.models.planes.coefficients import upright_inductances

_ON_CUT = 4e-6  # metres
_ASIDE = 30e-6  # metres by which a cell's middle may miss the outline that it was made from
_LEAST_SHARE = 0.05  # of a pad's image, from which on the reference's own copper takes all of it
_MEAN_DISTANCE = 0.112  # of a rectangle's perimeter: its geometric mean distance from itself

Shares = tuple[Real, Real]
"""How a unit is shared among the nodes, and among the cells."""


class Ports:
    """`islands` numbers the nodes that metal joins. `conductors` holds that of each port, and
    `ground` is that of the reference."""

    def __init__(self, mesh: SiteMesh, islands: Array) -> None:
        self._mesh, self._island = mesh, islands[mesh.nodes[:, 0]]
        self._entries = [self._entry(k, port) for k, port in enumerate(mesh.site.ports)]
        self.conductors = np.array([islands[nodes.argmax()] for nodes, _ in self._entries])
        weights = self._is_reference + 1e-9 * (mesh.roles == PLANE)
        self.ground = int(np.bincount(self._island, mesh.areas * weights).argmax())

    @cached_property
    def _is_reference(self) -> Array:
        mesh, found = self._mesh, np.zeros(len(self._island), bool)
        centres = mesh.points[mesh.nodes].mean(axis=1)
        for layer, shape in mesh.site.reference.items():
            own = (mesh.layers == layer) & (mesh.roles == PLANE)
            found[own] = shapely.dwithin(
                shape, shapely.points(centres[own].real, centres[own].imag), _ASIDE
            )
        return found

    def _across(self, nodes: Array, way: complex, cells: Array) -> Shares:
        """Return even shares of the nodes across a track, and of those `cells` that they bound."""
        mesh = self._mesh
        aside = (mesh.points[nodes] / way).imag
        nodes, aside = nodes[np.argsort(aside)], np.sort(aside)
        shares = np.zeros(len(mesh.points))
        shares[nodes] = np.diff(np.r_[aside[0], (aside[1:] + aside[:-1]) / 2, aside[-1]]) + 1e-12
        corners = np.isin(mesh.nodes, nodes).sum(axis=1) * cells
        areas = mesh.areas * (corners == corners.max())
        return shares / shares.sum(), areas / areas.sum()

    def _under(self, pad: Pad, among: Array) -> Shares:
        """Return even shares over a pad, in some of the triangles. They are 0 if it misses all."""
        mesh, cells = self._mesh, np.flatnonzero(among)
        corners = mesh.points[mesh.nodes[cells]]
        triangles = shapely.polygons(np.stack([corners.real, corners.imag], -1))
        met = shapely.STRtree(triangles).query(pad.shape, "intersects")
        shared = shapely.intersection(triangles[met], pad.shape)
        met, shared = met[shapely.area(shared) > 0], shared[shapely.area(shared) > 0]
        areas = np.zeros(len(among))
        areas[cells[met]] = shapely.area(shared) / (shapely.area(shared).sum() + 1e-30)
        rays = corners[met] - (shapely.get_coordinates(shapely.centroid(shared)) @ [1, 1j])[:, None]
        facing = (np.roll(rays, -1, axis=1).conj() * np.roll(rays, 1, axis=1)).imag
        weights = facing / facing.sum(axis=1, keepdims=True) * areas[cells[met], None]
        nodes = np.zeros(len(mesh.points))
        np.add.at(nodes, mesh.nodes[cells[met]], weights)
        return nodes, areas

    def _entry(self, number: int, port: Cut | Land) -> Shares:
        mesh = self._mesh
        if isinstance(port, Land):
            return self._under(
                port.pad, mesh.signal_triangles(port.pad.layer) & (mesh.roles == SIGNAL)
            )
        cells = mesh.signal_triangles(port.layer) & np.isin(mesh.roles, [SIGNAL, number])
        nodes = np.unique(mesh.nodes[cells & (mesh.roles == SIGNAL)])
        offset = (mesh.points[nodes] - port.at) / port.way
        apart = np.hypot(offset.real, (np.abs(offset.imag) - port.width / 2).clip(0))
        return self._across(nodes[apart < apart.min() + _ON_CUT], port.way, cells)

    def _land_return(self, land: Land, image: Real) -> Shares:
        """Return the shares of a pad's return: at its part's pads, or else as its image lies."""
        mesh, grounded = self._mesh, self._island == self.ground
        own = [
            self._under(pad, grounded & (mesh.layers == pad.layer) & (mesh.areas > 0))
            for pad in land.returns
        ]
        if own := [shares for shares in own if shares[1].any()]:
            nodes, cells = (np.mean(each, axis=0) for each in zip(*own, strict=True))
            return nodes, cells
        cells = -image.clip(max=0) * self._is_reference * grounded
        cells = cells / cells.sum() if cells.sum() > _LEAST_SHARE else -image
        return mesh.spread @ cells, cells

    def injections(self, charges: Charges) -> tuple[Real, Real]:
        """Return the currents (nodes, ports) for 1 A into each port, and the inductances (ports,
        ports) of the upright ways from their returns to their pads."""
        mesh, layers = self._mesh, len(self._mesh.site.stackup.names)
        found, cells = (np.transpose(own) for own in zip(*self._entries, strict=True))
        images, climbs = charges.images(cells), []
        for k, port in enumerate(mesh.site.ports):
            if isinstance(port, Cut):
                found[:, k] += mesh.spread @ images[:, k]
                continue
            nodes, shares = self._land_return(port, images[:, k])
            found[:, k] -= nodes
            if port.port:
                by_layer = np.bincount(mesh.layers, shares, layers).tolist()
                climbs += [
                    (k, port.pad, layer, share) for layer, share in enumerate(by_layer) if share
                ]
        return found, self._upright(climbs)

    def _upright(self, climbs: list[tuple[int, Pad, int, float]]) -> Real:
        """Return the inductances for each port's pad, a layer, and the share that comes from it."""
        site = self._mesh.site
        heights, shares = site.stackup.heights, np.zeros((len(climbs), len(site.ports)))
        for k, (port, *_, share) in enumerate(climbs):
            shares[k, port] = share
        spans = np.reshape(
            [(heights[layer], heights[pad.layer]) for _, pad, layer, _ in climbs], (-1, 2)
        )
        places = np.array([complex(*pad.at) for _, pad, *_ in climbs])
        squares = np.array([_MEAN_DISTANCE * pad.shape.length for _, pad, *_ in climbs]) ** 2
        apart = np.sqrt(np.abs(places[:, None] - places) ** 2 + (squares[:, None] + squares) / 2)
        return shares.T @ upright_inductances(spans[:, None], spans, apart) @ shares

    def lead_ends(self, charges: Charges) -> tuple[list[int], Real]:
        """Return the ports that have leads, and the currents (nodes, n) for 1 A into their ends."""
        mesh, leads, ends = self._mesh, [], []
        for k, port in enumerate(mesh.site.ports):
            cells = (mesh.roles == k) & (mesh.areas > 0) & (self._island == self.conductors[k])
            if isinstance(port, Cut) and cells.any():
                nodes = np.unique(mesh.nodes[cells])
                along = ((mesh.points[nodes] - port.at) / port.way).real
                leads.append(k)
                ends.append(self._across(nodes[along > along.max() - _ON_CUT], port.way, cells))
        if not leads:
            return [], np.zeros((len(mesh.points), 0))
        far, cells = (np.transpose(own) for own in zip(*ends, strict=True))
        return leads, far + mesh.spread @ charges.images(cells)
