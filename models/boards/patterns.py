"""Finds the patterns of current in which a network's equations can be solved over a band.

The true equations are dense, and are never factorised. Their residual drives a sparse network of
much the same impedances, and its currents join the patterns, until the residual is small. Random
sums over frequencies and ports make one residual stand for them all.
"""

import math
from collections.abc import Iterator

import numpy as np

from modalspice.models import progress
from modalspice.models.arrays import Complex, Real
from modalspice.models.boards.network import PORT_OHMS, Network
from modalspice.models.constants import MU_0
from modalspice.models.copper.laws import INDUCTOR, Law
from modalspice.models.copper.projection import Projection

# These steer how fast the solver converges, and where the mesh is refined first.
_DECADES = 1.5  # that one sparse network serves
_CHUNK = 64  # patterns that are stored together
_MOST_BYTES = 6e9
_MOST_PASSES = 80
_GAP = 0.2e-3  # metres from a current to its return, as a guess by which to weigh frequencies
_SHARP = 40  # the quality of a resonance in FR-4: about 1 over its loss tangent
_PROBES = 8
_KEEP = 0.05  # of the largest error's power: smaller ones wait for a later pass


class Patterns:
    """Orthonormal patterns of current, each of which is conserved at every node.

    `residual` is the largest share of the power that a band was left with as its error.
    """

    def __init__(self, network: Network, middle: float) -> None:
        self._network, self._random = network, np.random.default_rng(0)
        self._norm = network.sizes(middle)
        sheets, barrels = network.inductance.estimate
        self._norm[: network.metal] += middle * np.r_[np.repeat(sheets.diagonal(), 2), barrels]
        self._currents: list[Real] = []
        self._fluxes: list[Real] = []
        self._lumped = np.zeros((len(network.lumped), 0))
        laws = (INDUCTOR, *(term.law for term in network.terms))
        self._matrices: dict[Law, Real] = dict.fromkeys(laws, np.zeros((0, 0)))
        self.order, self.residual = 0, 0.0
        sources = np.zeros((network.size, network.ports))
        sources[-network.ports :] = np.eye(network.ports)
        currents = network.approximation(0.0).currents(sources)
        values, vectors = np.linalg.eigh(PORT_OHMS * currents[-network.ports :])
        self._add(currents @ vectors[:, values > 1e-8])
        self._loops = self.order

    @property
    def projection(self) -> Projection:
        ports = self._network.ports
        impedances = tuple(branch.impedance for branch in self._network.lumped[:-ports])
        parts, pins = np.split(self._lumped, [-ports])
        return Projection(dict(self._matrices), pins, PORT_OHMS, self._loops, impedances, parts)

    def _chunks(self, stored: list[Real]) -> Iterator[tuple[slice, Real]]:
        for k, chunk in enumerate(stored):
            count = min(_CHUNK, self.order - k * _CHUNK)
            yield slice(k * _CHUNK, k * _CHUNK + count), chunk[:count]

    def currents(self, amplitudes: Real, rows: slice = slice(None)) -> Real:
        """Return the branches' currents (n, branches), for `amplitudes` (n, patterns)."""
        found = np.zeros((len(amplitudes), len(self._norm[rows])))
        for own, chunk in self._chunks(self._currents):
            found += amplitudes[:, own] @ chunk[:, rows]
        return found

    def _products(self, vectors: Real, rows: slice = slice(None)) -> Real:
        """Return the products (n, patterns) of `vectors` (n, branches) with each pattern."""
        parts = [vectors @ chunk[:, rows].T for _, chunk in self._chunks(self._currents)]
        return np.concatenate([np.zeros((len(vectors), 0)), *parts], axis=1)

    def _add(self, columns: Real) -> int:
        """Add what is new in these currents (branches, n), and return how much that was."""
        network, new = self._network, np.ascontiguousarray(columns.T)
        new /= np.sqrt(new**2 @ self._norm + 1e-300)[:, None]
        new -= self.currents(self._products(new * self._norm))
        values, vectors = np.linalg.eigh((new * self._norm) @ new.T)
        kept = values > 1e-10
        new = (vectors[:, kept] / np.sqrt(values[kept])).T @ new
        if not len(new):
            return 0
        fluxes = network.inductance(new[:, : network.metal].T).T
        for current, flux in zip(new, fluxes, strict=True):
            if self.order % _CHUNK == 0:
                self._currents.append(np.empty((_CHUNK, network.size)))
                self._fluxes.append(np.empty((_CHUNK, network.metal), "f"))
            self._currents[-1][self.order % _CHUNK] = current
            self._fluxes[-1][self.order % _CHUNK] = flux
            self.order += 1
        rows: dict[Law, Real] = {law: np.zeros((len(new), self.order)) for law in self._matrices}
        rows[INDUCTOR] = self._products(np.array(fluxes, float, order="C"), slice(network.metal))
        for term in network.terms:
            rows[term.law] += self._products(new[:, term.rows] * term.weights, term.rows)
        for law, row in rows.items():
            matrix = np.pad(self._matrices[law], (0, len(new)))
            matrix[-len(new) :] = row
            self._matrices[law] = np.tril(matrix) + np.tril(matrix, -1).T
        self._lumped = np.c_[self._lumped, new[:, -len(self._lumped) :].T]
        return len(new)

    def _probes(self, s: Complex, weights: Real) -> tuple[Complex, Complex]:
        """Return random mixes (F, ports, probes) of the unit drives, and their amplitudes."""
        network, projection = self._network, self.projection
        amplitudes = projection.solve(s)
        shape = len(s), network.ports, _PROBES
        mix = self._random.normal(size=shape) + 1j * self._random.normal(size=shape)
        drives = mix * np.sqrt(weights / (len(s) * network.ports))[:, None, None]
        if self.order:
            drives = projection.unit_drives(s, amplitudes) @ drives
        return drives, amplitudes @ drives

    def densities(self, hertz: Real) -> Real:
        """Return random sums (cells, 2, probes) of current densities, scaled by their power."""
        s, areas = 2j * math.pi * hertz, self._network.copper.areas
        foil = next(iter(self._network.copper.outlines)).metal
        squares = np.abs(foil.resistance * foil.half(s) + s * MU_0 * _GAP)
        amplitudes = self._probes(s, squares)[1].sum(axis=0).real
        moments = self.currents(np.ascontiguousarray(amplitudes.T), slice(2 * len(areas)))
        return moments.T.reshape(len(areas), 2, -1) / areas[:, None, None]

    def _residuals(self, s: Complex, weights: Real) -> Real:
        """Return random sums (branches, probes) of residuals, with the errors' mean power."""
        network, (drives, amplitudes) = self._network, self._probes(s, weights)

        def summed(law: Law) -> Real:
            return np.ascontiguousarray(np.tensordot(law(s), amplitudes, 1).real.T)

        found, henries = np.zeros((_PROBES, network.size)), summed(INDUCTOR).astype("f")
        for own, chunk in self._chunks(self._fluxes):
            found[:, : network.metal] -= henries[:, own] @ chunk
        for term in network.terms:
            found[:, term.rows] -= term.weights * self.currents(summed(term.law), term.rows)
        drops = network.lumped_impedances(s)[:, :, None] * (self._lumped @ amplitudes)
        found[:, -len(self._lumped) :] -= drops.sum(axis=0).real.T
        found[:, -network.ports :] += drives.sum(axis=0).real.T
        return np.ascontiguousarray(found.T)

    def converge(self, hertz: Real, share: float, sharp: float, label: str) -> None:
        """Add patterns until the error at these frequencies is this share of the power.

        Above `sharp` hertz, resonances of little loss magnify an error, so there it counts more.
        """
        decades = np.log10(hertz[-1] / hertz) * (1 - 1e-9)
        count = math.ceil(decades[0] / _DECADES)
        band = (decades / decades[0] * count).astype(int).clip(max=count - 1)
        most = _MOST_BYTES / (12 * self._network.size)
        for done, own in enumerate(hertz[band == k] for k in reversed(range(count))):
            sparse = self._network.approximation(2 * math.pi * math.sqrt(own[0] * own[-1]))
            first = 0.0
            for _ in range(_MOST_PASSES):
                residuals = self._residuals(2j * math.pi * own, np.where(own > sharp, _SHARP, 1))
                corrections = sparse.currents(residuals)
                values, vectors = np.linalg.eigh(residuals.T @ corrections)
                error = values.mean() if self.order >= self._network.ports else math.inf
                if error <= share or self.order > most:
                    break
                first = first or min(error, 1e6)
                gained = max(math.log(first / min(error, first)) / math.log(first / share), 0)
                progress.report(label, (done + gained) / count)
                if not self._add(corrections @ vectors[:, values > _KEEP * values[-1]]):
                    break
            self.residual = max(self.residual, error)
