"""A site's equations in few patterns of current.

The first carry a current from port to port. Each later one charges the copper to the potentials
that an earlier one raises, which spans a Krylov space of the whole quasi-static problem. So the
planes have their own potentials, and a slot or a pair of planes may resonate.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from modalspice.models.arrays import Array, Real
from modalspice.models.constants import EPSILON_0, MU_0
from modalspice.models.copper.laws import INDUCTOR, RESISTOR, Capacitor, Law
from modalspice.models.copper.projection import Projection
from modalspice.models.fitting.foster import Foster, Tank
from modalspice.models.materials.conductor import Proximity
from modalspice.models.materials.dielectric import Dielectric
from modalspice.models.pieces.cells import mean_inverse_distances
from modalspice.models.pieces.charges import Charges
from modalspice.models.pieces.currents import BEYOND, Currents
from modalspice.models.pieces.mesh import PLANE, SIGNAL, SiteMesh
from modalspice.models.pieces.ports import Ports

_COULOMBS = 4 * math.pi * EPSILON_0
_LEVEL = 50.0  # ohms, in which an error of S is weighed
_NEGLIGIBLE, _WHOLE = 3e-5, 10.0  # a pattern's effect on S that is dropped, and that needs no more
_MOST_PATTERNS, _FOR_A_PORT = 60, 10
# The shares of a current that may return beyond the rim. That of a via changes its loop less.
_ESCAPING, _ESCAPING_A_VIA = 0.3, 0.7
_ALONG = 1e-9  # henries between two planes, from one end of their rims to the other
_LEAST_ENERGY = 0.02  # the share of a pattern's energy that must be the site's, and not a lead's
# Planes radiate, which a quasi-static field does not. So their resonances get this quality at fmax,
# and less once they are wavelengths across. A slot in a full-wave solver radiates somewhat more.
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
        self._mesh = mesh
        potentials, fluxes = mean_inverse_distances(*mesh.cells)
        self._currents = Currents(mesh, fluxes)
        islands = self._currents.islands
        self._island, self._ports = islands[mesh.nodes[:, 0]], Ports(mesh, islands)
        self.conductors = self._ports.conductors
        floating = np.setdiff1d(self._island, [self._ports.ground, *self.conductors])
        neutral = np.c_[~np.isin(self._island, floating), self._island[:, None] == floating]
        self._charges = Charges(potentials, int(np.sum(mesh.roles == PLANE)), neutral)
        self._injected, self._climbs = self._ports.injections(self._charges)

    def _neutral(self, injected: Real) -> Real:
        """Return currents into nodes, without what rounding left of their sum on each island."""
        island, sizes = self._currents.islands[:-1], np.abs(injected) + 1e-300
        member = scipy.sparse.csr_array((np.ones(len(island)), (island, np.arange(len(island)))))
        return injected - sizes * (member @ injected)[island] / (member @ sizes)[island]

    @cached_property
    def _feeds(self) -> tuple[Array, Real]:
        """Each conductor's first port, and the currents (ports, n) from those to the others."""
        _, firsts, own = np.unique(self.conductors, return_index=True, return_inverse=True)
        unit = np.eye(len(own))
        return firsts, np.delete(unit[:, firsts[own]] - unit, firsts, axis=1)

    @cached_property
    def _through(self) -> tuple[Real, Real]:
        """The patterns from port to port: at DC, and settled."""
        direct = self._currents.at_dc(self._neutral(self._injected @ self._feeds[1]))
        return direct, self._currents.settled(direct)

    @property
    def strays(self) -> bool:
        """Whether much of a return takes a way that others may share: over a rim or a part."""
        shares = np.abs(self._through[1][self._currents.beyond_metal])
        return bool(shares.max(initial=0) > _ESCAPING)

    @property
    def escapes(self) -> bool:
        """Whether a current from port to port needs more of the planes than the site has.

        It does if much of it returns beyond the rim, or if it runs between two planes along that.
        """
        mesh, through = self._mesh, self._through[1]
        most = _ESCAPING_A_VIA if mesh.site.barrels else _ESCAPING
        if np.abs(through[self._currents.rims.indices]).max(initial=0) > most:
            return True
        henries, layers = self._currents.potentials(through), np.zeros(len(mesh.points), int)
        layers[mesh.nodes[mesh.areas > 0]] = mesh.layers[mesh.areas > 0, None]
        rims = [mesh.rims[layers[mesh.rims] == layer] for layer in np.unique(layers[mesh.rims])]
        for upper, lower in pairwise(rims):
            apart = np.abs(mesh.points[upper, None] - mesh.points[lower])
            across = henries[upper] - henries[lower[apart.argmin(axis=1)]]
            across = across[apart.min(axis=1) < mesh.site.reach]
            if across.size and np.ptp(across, axis=0).max() > _ALONG:
                return True
        return False

    def _lead_fluxes(self) -> Real:
        """Return the fluxes (branches, ports) of 1 A that each port's lead brings to it."""
        leads, far = self._ports.lead_ends(self._charges)
        injected = np.zeros(self._injected.shape)
        injected[:, leads] = far - self._injected[:, leads]
        direct = self._currents.at_dc(self._neutral(injected))
        return self._currents.fluxes(self._currents.settled(direct))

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
        direct = self._currents.at_dc(
            self._neutral(self._injected @ fed - self._mesh.spread @ cells)
        )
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

    def _resistances(self, direct: Real, losses: Sequence[Losses]) -> list[tuple[Law, Real]]:
        """Return the signals' resistances at DC, for each law of metal."""
        mesh, ohms, count = self._mesh, self._currents.ohms, len(self._mesh.roles)
        groups: list[tuple[Law, Array]] = []
        for layer in mesh.site.copper:
            cells = np.flatnonzero(mesh.signal_triangles(layer))
            groups.append((losses[layer].metal, np.r_[cells, count + cells]))
        for k, segment in enumerate(mesh.segments, 2 * count):
            wall = segment.barrel.wall
            groups += [
                (law, np.array([k]))
                for law in (wall.half, Proximity(wall))
                if segment.role == SIGNAL
            ]
        return [(law, direct[rows].T @ (ohms[rows, None] * direct[rows])) for law, rows in groups]

    def _tangent(self, pattern: Real, losses: Sequence[Losses]) -> float:
        """Return the loss tangent of the signals' layers, weighted by their charges."""
        mesh = self._mesh
        charges = np.abs(self._charges.on_cells(pattern)).sum(axis=1) * (mesh.roles == SIGNAL)
        layers = np.unique(mesh.layers[charges > 0])
        weights = np.bincount(mesh.layers, charges)[layers]
        return round(
            float(np.average([losses[k].tangent for k in layers.tolist()], weights=weights)), 5
        )

    def projection(self, fmax: float, losses: Sequence[Losses]) -> Projection:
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
                + ports.T @ self._climbs @ ports
            ),
            Capacitor(Dielectric(loss_tangent=tangent)): elastance,
            RESISTOR: planes * (1 + across**2) / (_QUALITY * omega),
        }
        for law, matrix in self._resistances(direct, losses):
            matrices[law] = matrices.get(law, 0) + matrix
        over = currents.rims @ settled
        return Projection(matrices, ports, _LEVEL, loops, (self._rim_law(),) * len(over), over)
