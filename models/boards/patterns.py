"""Finds the patterns of current in which a network's equations can be solved over a band.

The true equations are dense, and are never factorised. Their residual drives a sparse network of
much the same impedances, and its currents join the patterns, until the residual is small. Random
sums over frequencies and ports make one residual stand for them all.
"""

import math

import numpy as np

from modalspice.models import progress
from modalspice.models.arrays import Complex, Real
from modalspice.models.boards.network import PORT_OHMS, Network
from modalspice.models.constants import MU_0
from modalspice.models.copper.laws import INDUCTOR, Law
from modalspice.models.copper.projection import Projection
from modalspice.models.copper.span import Rows, bordered

# These steer how fast the solver converges, and where the mesh is refined first.
_DECADES = 1.5  # that one sparse network serves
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
        self._currents, self._fluxes = Rows(network.size), Rows(network.metal, np.float32)
        self._lumped = np.zeros((len(network.lumped), 0))
        self._laws: list[Law] = [*dict.fromkeys((INDUCTOR, *(term.law for term in network.terms)))]
        self._matrices: Real = np.zeros((len(self._laws), 0, 0))
        self.residual = 0.0
        sources = np.zeros((network.size, network.ports))
        sources[-network.ports :] = np.eye(network.ports)
        currents = network.approximation(0.0).currents(sources)
        values, vectors = np.linalg.eigh(PORT_OHMS * currents[-network.ports :])
        self._add(currents @ vectors[:, values > 1e-8])
        self._loops = self._currents.count

    @property
    def projection(self) -> Projection:
        ports = self._network.ports
        impedances = tuple(branch.impedance for branch in self._network.lumped[:-ports])
        parts, pins = np.split(self._lumped, [-ports])
        matrices = dict(zip(self._laws, self._matrices, strict=True))
        return Projection(matrices, pins, PORT_OHMS, self._loops, impedances, parts)

    def _add(self, new: Real) -> int:
        """Add what is new in these currents (branches, n), and return how much that was."""
        network, norm, currents = self._network, self._norm[:, None], self._currents
        new = np.asfortranarray(new)  # so that each current lies together, as in the span
        new /= np.sqrt(self._norm @ new**2 + 1e-300)
        new -= currents.expand(currents.project(norm * new))
        values, vectors = np.linalg.eigh(new.T @ (norm * new))
        kept = values > 1e-10
        if not kept.any():
            return 0
        new = ((vectors[:, kept] / np.sqrt(values[kept])).T @ new.T).T
        fluxes = network.inductance(new[: network.metal])
        currents.append(new)
        self._fluxes.append(fluxes)
        columns = np.zeros((len(self._laws), currents.count, new.shape[1]))
        columns[0] = currents.project(fluxes.astype(float), slice(network.metal))
        for term in network.terms:
            drops = term.weights[:, None] * new[term.rows]
            columns[self._laws.index(term.law)] += currents.project(drops, term.rows)
        self._matrices = bordered(self._matrices, columns)
        self._lumped = np.c_[self._lumped, new[-len(self._lumped) :]]
        return new.shape[1]

    def _probes(self, s: Complex, weights: Real) -> tuple[Complex, Complex]:
        """Return random mixes (F, ports, probes) of the unit drives, and their amplitudes."""
        network, projection = self._network, self.projection
        amplitudes = projection.solve(s)
        shape = len(s), network.ports, _PROBES
        mix = self._random.normal(size=shape) + 1j * self._random.normal(size=shape)
        drives = mix * np.sqrt(weights / (len(s) * network.ports))[:, None, None]
        if self._currents.count:
            drives = projection.unit_drives(s, amplitudes) @ drives
        return drives, amplitudes @ drives

    def densities(self, hertz: Real) -> Real:
        """Return random sums (cells, 2, probes) of current densities, scaled by their power."""
        s, areas = 2j * math.pi * hertz, self._network.copper.areas
        foil = next(iter(self._network.copper.outlines)).metal
        squares = np.abs(foil.resistance * foil.half(s) + s * MU_0 * _GAP)
        amplitudes = self._probes(s, squares)[1].sum(axis=0).real
        moments = self._currents.expand(amplitudes, slice(2 * len(areas)))
        return moments.reshape(len(areas), 2, -1) / areas[:, None, None]

    def _residuals(self, s: Complex, weights: Real) -> Real:
        """Return random sums (branches, probes) of residuals, with the errors' mean power."""
        network, (drives, amplitudes) = self._network, self._probes(s, weights)

        def summed(law: Law) -> Real:
            return np.tensordot(law(s), amplitudes, 1).real

        found = np.zeros((_PROBES, network.size)).T
        found[: network.metal] -= self._fluxes.expand(summed(INDUCTOR))
        for term in network.terms:
            flows = self._currents.expand(summed(term.law), term.rows)
            found[term.rows] -= term.weights[:, None] * flows
        drops = network.lumped_impedances(s)[:, :, None] * (self._lumped @ amplitudes)
        found[-len(self._lumped) :] -= drops.sum(axis=0).real
        found[-network.ports :] += drives.sum(axis=0).real
        return np.ascontiguousarray(found)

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
                error = values.mean() if self._currents.count >= self._network.ports else math.inf
                if error <= share or self._currents.count > most:
                    break
                first = first or min(error, 1e6)
                gained = max(math.log(first / min(error, first)) / math.log(first / share), 0)
                progress.report(label, (done + gained) / count)
                if not self._add(corrections @ vectors[:, values > _KEEP * values[-1]]):
                    break
            self.residual = max(self.residual, error)
