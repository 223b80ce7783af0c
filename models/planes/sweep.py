"""Solves a partition at many frequencies, each starting from what the others have found.

Every correction that the iteration makes is kept. A frequency is first solved within their span,
which is cheap, and its residual in the full equations is measured. Only where that is too large
does the iteration run. The error in S goes as the square of that residual.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from modalspice.models import progress
from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.errors import ToleranceError
from modalspice.models.parallel import in_parallel
from modalspice.models.planes.gauge import Gauge
from modalspice.models.planes.iteration import Iteration, Resistors
from modalspice.models.planes.neighbours import Neighbours
from modalspice.models.planes.partition import Partition
from modalspice.models.planes.span import GridProjection, Rows, bordered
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
        metals, dielectrics = 1 + len(partition.resistances), len(partition.electric)
        self._magnetic: Real = np.zeros((metals, 0, 0))
        self._electric: Real = np.zeros((dielectrics, 0, 0))
        self._sketches = [np.zeros((c, len(self._source_sketch), 0)) for c in (metals, dielectrics)]
        self._divergence, self._ports = np.zeros((0, 0)), np.zeros((0, count))
        direct = resistors.currents(sources @ partition.returns)
        siemens = direct[partition.ports] @ partition.returns.T
        self.dc_waves = np.eye(count) - partition.z0 * (siemens + siemens.T)
        self._add(direct * partition.z0, loops=True)

    def _images(self, vectors: Real, product: Callable[[Array], Complex]) -> Real:
        """Apply a complex product to real columns, two at a time."""
        even = np.pad(vectors, ((0, 0), (0, vectors.shape[1] % 2)))
        found = in_parallel(product, list(np.ascontiguousarray(even).view(complex).T))
        return np.column_stack([np.zeros((len(vectors), 0), complex), *found]).view(float)[
            :, : vectors.shape[1]
        ]

    def _add(self, vectors: Real, loops: bool = False) -> None:
        partition = self.partition
        new = self._currents.extend(vectors, 1e-9)
        moved = (partition.incidence @ new) * (not loops)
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
        self._magnetic = bordered(self._magnetic, np.array([*map(self._currents.project, drops)]))
        self._electric = bordered(self._electric, np.array([*map(self._charges.project, lifts)]))
        for k, images in enumerate((drops, [partition.gradient @ lift for lift in lifts])):
            more = np.array(in_parallel(self._gauge.sketch, images))
            self._sketches[k] = np.concatenate([self._sketches[k], more], axis=2)

        left, sizes, right = np.linalg.svd(self._divergence)
        spare = ((0, 0), (0, len(right) - len(sizes)))
        self._turns = right.T, np.pad(left[:, : len(sizes)], spare)
        self.projection = GridProjection(
            partition,
            right @ self._magnetic @ right.T,
            self._turns[1].T @ self._electric @ self._turns[1],
            np.pad(sizes * (sizes > 1e-15), spare[1]),
            right @ self._ports,
        )
        d = self.projection.divergence
        self._turned = np.concatenate(
            [self._sketches[0] @ self._turns[0], self._sketches[1] @ self._turns[1] * d]
        )

    def fields(self, solved: Array, summed: Array) -> tuple[Array, Array]:
        """The currents from coordinates (m, k), and the charges from their integral over time."""
        moved = self._turns[1] @ (self.projection.divergence[:, None] * summed)
        return self._currents.expand(self._turns[0] @ solved), self._charges.expand(moved)

    def _residuals(self, s: Complex, tests: Tests) -> tuple[Complex, Complex, Complex]:
        """The coordinates, the test waves, and their weighted residuals."""
        solved = self.projection.solve(s)
        waves = tests(s, self.projection.waves(solved))
        laws = self.projection.laws(s)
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
        weights = np.einsum("fc,fmk->kmc", self.projection.laws(s), solved @ sources)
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
            return self.projection.waves(solved)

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
