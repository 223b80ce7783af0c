"""Solves a partition at many frequencies, each starting from what the others have found.

Every correction that the iteration makes is kept. A frequency is first solved within their span,
which is cheap, and its residual in the full equations is measured. Only where that is too large
does the iteration run. The error in S goes as the square of that residual.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy

from modalspice.models import progress
from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.copper.laws import INDUCTOR, Capacitor, Law
from modalspice.models.copper.projection import Projection
from modalspice.models.copper.span import Rows, bordered
from modalspice.models.errors import ToleranceError
from modalspice.models.parallel import in_parallel
from modalspice.models.planes.gauge import Gauge
from modalspice.models.planes.iteration import Iteration, Resistors
from modalspice.models.planes.neighbours import Neighbours
from modalspice.models.planes.partition import Partition
from modalspice.models.words import engineering

MOST_VECTORS = 2500
_DAMPING = 0.3  # keeps a correction clear of resonances, which would swamp the rest of it
_MOST_TRIES = 40  # at one frequency
_WINDOW = 0.4  # nepers of frequency
_SMALLEST = 0.01  # of the largest residual, under which others wait
_AIM = 0.01  # of what is allowed; a closer correction serves more frequencies
_REDUCTION = 3e-4

Tests = Callable[[Complex, Complex], Complex]
"""From s and S to incident waves u (F, N, k), scaled so that uᵀ·ΔS·u may be as large as 1."""


class ReducedSweep:
    def __init__(self, partition: Partition) -> None:
        self.partition = partition
        self._neighbours, resistors = Neighbours(partition), Resistors(partition)
        self._gauge = Gauge(partition, resistors, self._neighbours)
        self._currents, self._charges = Rows(partition.size), Rows(partition.incidence.shape[0])
        count = len(partition.ports)
        sources = np.zeros((partition.size, count))
        sources[partition.ports] = np.eye(count)
        self._source_sketch = self._gauge.sketch(sources)
        self._laws: list[Law] = [INDUCTOR, *partition.resistances]
        self._laws += map(Capacitor, partition.electric)
        metals, dielectrics = 1 + len(partition.resistances), len(partition.electric)
        self._magnetic: Real = np.zeros((metals, 0, 0))
        self._electric: Real = np.zeros((dielectrics, 0, 0))
        self._sketches = [np.zeros((c, len(self._source_sketch), 0)) for c in (metals, dielectrics)]
        self._divergence, self._ports = np.zeros((0, 0)), np.zeros((0, count))
        direct = resistors.currents(sources @ partition.returns)
        self._add(direct * partition.z0, at_dc=True)

    def _images(self, vectors: Real, product: Callable[[Array], Complex]) -> Real:
        """Apply a complex product to real columns, two at a time."""
        even = np.pad(vectors, ((0, 0), (0, vectors.shape[1] % 2)))
        found = in_parallel(product, list(np.ascontiguousarray(even).view(complex).T))
        return np.column_stack([np.zeros((len(vectors), 0), complex), *found]).view(float)[
            :, : vectors.shape[1]
        ]

    def _add(self, vectors: Real, at_dc: bool = False) -> None:
        partition = self.partition
        new = self._currents.extend(vectors, 1e-9)
        moved = (partition.incidence @ new) * (not at_dc)
        if at_dc:
            self._loops = self._currents.count
        charges = self._charges.extend(moved, 1e-14)
        rows = self._charges.count - len(self._divergence)
        self._divergence = np.c_[
            np.pad(self._divergence, ((0, rows), (0, 0))), self._charges.project(moved)
        ]
        self._ports = np.r_[self._ports, new[partition.ports].T]

        drops = [self._images(new, partition.fluxes)]
        drops += [ohms[:, None] * new for ohms in partition.resistances.values()]
        lifts = [
            self._images(
                charges,
                partial(partition.potentials, kernel=kernel, capacitors=not law.loss_tangent),
            )
            for law, kernel in zip(partition.electric, partition.electric_spectra, strict=True)
        ]
        for k, images in enumerate((drops, [partition.gradient @ lift for lift in lifts])):
            more = np.array(in_parallel(self._gauge.sketch, images))
            self._sketches[k] = np.concatenate([self._sketches[k], more], axis=2)
        drops[1][partition.ports] = 0  # a projection has the sources' resistance apart
        self._magnetic = bordered(self._magnetic, np.array([*map(self._currents.project, drops)]))
        self._electric = bordered(self._electric, np.array([*map(self._charges.project, lifts)]))
        self._project()

    def _project(self) -> None:
        """Mix the currents into patterns that each move one pattern of charge, or none.

        That keeps the charges apart from the loops, so both keep their digits near DC.
        """
        left, sizes, right = np.linalg.svd(self._divergence[:, self._loops :])
        spare = self._loops, len(right) - len(sizes)
        self._to_currents = currents = scipy.linalg.block_diag(np.eye(self._loops), right.T)
        moved = left[:, : len(sizes)] * (sizes * (sizes > 1e-15))
        self._to_charges = charges = np.pad(moved, ((0, 0), spare))
        magnetic = currents.T @ self._magnetic @ currents
        electric = charges.T @ self._electric @ charges
        self.projection = Projection(
            dict(zip(self._laws, (*magnetic, *electric), strict=True)),
            self._ports.T @ currents,
            self.partition.z0,
            self._loops,
        )
        self._turned = np.concatenate([self._sketches[0] @ currents, self._sketches[1] @ charges])

    def fields(self, solved: Array, summed: Array) -> tuple[Array, Array]:
        """Return the currents of amplitudes (m, k), and the charges of their integral in time."""
        currents = self._currents.expand(self._to_currents @ solved)
        return currents, self._charges.expand(self._to_charges @ summed)

    def _residuals(self, s: Complex, tests: Tests) -> tuple[Complex, Complex, Complex]:
        """Return the amplitudes, the test waves, and their weighted residuals."""
        solved = self.projection.solve(s)
        waves = tests(s, self.projection.waves_of(solved))
        laws = self.projection.laws(s)[:, :-1]
        side = (
            np.ascontiguousarray(solved.transpose(1, 0, 2))
            .view(float)
            .reshape(solved.shape[1], 2 * len(s) * solved.shape[2])
        )
        images = (self._turned @ side).view(complex).reshape(*self._turned.shape[:2], len(s), -1)
        left = self._source_sketch - np.einsum("fc,crfn->frn", laws, images)
        return solved, waves, self._gauge.weights(s)[:, :, None] * (left @ waves)

    def _corrections(self, s: Complex, tests: Tests) -> Real:
        """Return new vectors for neighbouring frequencies, by one factorisation at the first."""
        partition = self.partition
        solved, waves, residuals = self._residuals(s, tests)
        _, sizes, ways = np.linalg.svd(np.hstack(list(residuals)), full_matrices=False)
        count = min(int(np.sum(sizes > max(0.5, _SMALLEST * sizes[0]))), 2 * len(partition.ports))
        sources = waves @ ways[:count].conj().T.reshape(len(s), -1, count)
        weights = np.einsum("fc,fmk->kmc", self.projection.laws(s)[:, :-1], solved @ sources)
        iteration = Iteration(partition, self._neighbours, s[0] + _DAMPING * abs(s[0]), rough=True)

        def correction(k: int) -> tuple[Complex, int]:
            currents, charges = self.fields(*np.split(weights[k], [len(self._magnetic)], axis=1))
            shares = zip(partition.resistances.values(), currents.T[1:], strict=True)
            volts = -partition.fluxes(currents[:, 0]) - sum(ohms * flow for ohms, flow in shares)
            volts -= partition.gradient @ partition.potentials_by_shares(charges)
            volts[partition.ports] += sources[:, :, k].sum(axis=0)
            return iteration.currents(volts, max(_REDUCTION, _AIM / sizes[k]))

        found = [one for one, _ in in_parallel(correction, range(count))]
        vectors = np.column_stack([one / (np.linalg.norm(one) + 1e-300) for one in found])
        return vectors.view(float)

    def converge(
        self, s: Complex, tests: Tests, label: str = "Solving", slack: float = 1
    ) -> Complex:
        """Return S, once the residual is small enough at every frequency. None may be 0.

        Where rounding stops a residual from falling, it may stay `slack` times larger.
        """

        def measure(at: Array) -> Complex:
            solved, _, residuals = self._residuals(s[at], tests)
            misfits[at] = np.linalg.norm(residuals, axis=1).max(axis=1)
            misfits[at] /= np.where(tries[at] > _MOST_TRIES // 4, slack, 1)
            return self.projection.waves_of(solved)

        misfits, tries, start = np.zeros(len(s)), np.zeros(len(s), int), 0.0
        while True:
            waves = in_parallel(measure, np.array_split(np.arange(len(s)), len(s) // 40 + 1))
            if misfits.max() <= 1:
                return np.concatenate(waves)
            while not misfits.max() <= 1:
                left = float(np.log(misfits.clip(1)).sum())
                start = max(start, left)
                progress.report(label, 1 - left / start)
                count, worst = self._currents.count, int(misfits.argmax())
                tries[worst] += 1
                if count < MOST_VECTORS and tries[worst] < _MOST_TRIES and math.isfinite(left):
                    near = np.abs(np.log(np.abs(s / s[worst]))) < _WINDOW
                    others = np.flatnonzero(near & (misfits > 1))
                    window = np.r_[s[worst], s[others[:: len(others) // 6 + 1]]]
                    self._add(self._corrections(window, tests))
                if self._currents.count == count:
                    raise ToleranceError(
                        f"with {count:,} vectors, the solution did not converge at "
                        f"{engineering(abs(s[worst]) / (2 * math.pi), 'Hz')}. Lower fmax, use "
                        "fewer terminals, or give ideal parts some resistance."
                    )
                # Residuals seldom grow, so only the largest are measured again.
                stale = np.ones(len(s), bool)
                while stale[misfits.argmax()] and misfits.max() > 1:
                    again = np.argsort(-misfits * stale)[:8]
                    measure(again)
                    stale[again] = False
