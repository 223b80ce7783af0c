"""Jinno's finite volumes, stepped in time with dense matrices: his (5.30) to (5.59).

Currents in the sheets stand half a step apart from the charges. Links and loads take the
trapezoidal rule, so only the sheets limit the step.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from modalspice.models import progress
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError
from modalspice.models.planes.partition import Partition
from modalspice.models.waveforms import Edge

MAX_CELLS = 12_000
MAX_STEPS = 2_000_000

Product = Callable[[Real], Real]


def _inverse(matrix: Real) -> Product:
    """The product with a positive definite matrix's inverse, which takes its place in memory."""
    if not len(matrix):
        return lambda vector: vector
    factor = scipy.linalg.cholesky(matrix.T, overwrite_a=True, check_finite=False)
    inverse = scipy.linalg.lapack.dpotri(factor, overwrite_c=True)[0]
    return lambda vector: scipy.linalg.blas.dsymv(1.0, inverse, vector)


def _elastance(partition: Partition) -> Product:
    matrix = partition.cells.dense(np.sum([*partition.electric.values()], axis=0)).T
    count = len(matrix)
    return lambda q: np.r_[
        scipy.linalg.blas.dsymv(1.0, matrix, q[:count]), partition.elastances * q[count:]
    ]


def _reluctance(partition: Partition, added: Real) -> Product:
    """Return the product with (L + diag(added))⁻¹ of the sheets' branches."""
    inverses = []
    for paths, at, side in zip(
        partition.paths, partition.along, partition.mesh.grid.cell, strict=True
    ):
        matrix = paths.dense(partition.magnetic * side**2)
        matrix[np.diag_indices(len(matrix))] += added[at]
        inverses.append((_inverse(matrix), at))
    return lambda volts: np.concatenate([inverse(volts[at]) for inverse, at in inverses])


def _stable_step(partition: Partition, elastance: Product, reluctance: Product) -> float:
    """Return a step just under 2/ω of the fastest mode. On a wide sheet it is Jinno's (5.41)."""
    flat = partition.incidence[:, : partition.lumped.start]
    size = flat.shape[1]
    if size < 3:
        return min(partition.mesh.grid.cell) / partition.mesh.layout.stackup.velocity / 4
    operator = scipy.sparse.linalg.LinearOperator(
        (size, size), lambda currents: reluctance(flat.T @ elastance(flat @ currents)), dtype=float
    )
    start = np.random.default_rng(0).normal(size=size)
    square = scipy.sparse.linalg.eigs(operator, 1, v0=start, tol=1e-2, return_eigenvectors=False)
    return 0.98 * 2 / math.sqrt(abs(square[0]))


def leapfrog(
    partition: Partition, across: Real, edge: Edge, stop: float, sources: Real, loads: Real
) -> tuple[Real, Real]:
    """Times and port voltages. `across` gives each port's voltage in those of the terminals."""
    if len(partition.mesh.cells) > MAX_CELLS:
        raise InputError(f"The leapfrog takes {MAX_CELLS:,} cells at most. Use step_response.")
    if any(link.impedance.tanks for link in partition.mesh.links):
        raise InputError("The leapfrog takes no part from a file. Use step_response.")
    if not sources.shape == loads.shape == (across.shape[1],):
        raise InputError(f"Give one source and one load for each of the {across.shape[1]} ports.")
    first, links = partition.lumped.start, len(partition.mesh.links)
    ohms, elastance = partition.resistance().real, _elastance(partition)
    # The resistance is taken at the middle of a step. A guess of the step is ample for that.
    guess = 1 / (
        partition.mesh.layout.stackup.velocity
        * math.hypot(*np.reciprocal(partition.mesh.grid.cell))
    )
    reluctance = _reluctance(partition, ohms * guess / 2)
    step = _stable_step(partition, elastance, reluctance)
    count = math.ceil(stop / step)
    if count > MAX_STEPS:
        raise InputError(
            f"This takes {count:,} steps, and the limit is {MAX_STEPS:,}. Stop sooner."
        )
    step = stop / count

    flat, ports = partition.incidence[:, :first], partition.incidence[:, partition.ports] @ across
    closed = np.isfinite(loads)
    ends = np.c_[partition.incidence[:, first : first + links].toarray(), ports[:, closed]]
    lifts = np.column_stack([ports[:, :0], *map(elastance, ends.T)])
    inertia = scipy.linalg.block_diag(
        partition.link_inductances[:links, :links], np.diag(0 * loads[closed])
    )
    inertia *= 2 / step
    system = np.linalg.inv(
        np.diag(np.r_[ohms[first : first + links], loads[closed]])
        + inertia
        + step / 2 * ends.T @ lifts
    )
    drive = np.r_[np.zeros(links), sources[closed]]

    times = step * np.arange(count + 1)
    levels, volts = edge.at(times + step / 2), np.zeros((count + 1, across.shape[1]))
    currents, lumped, potentials = np.zeros(first), np.zeros(len(drive)), np.zeros(len(ports))
    for k in range(count):
        currents -= step * reluctance(ohms[:first] * currents + flat.T @ potentials)
        rise = step * elastance(flat @ currents)
        middle = system @ (drive * levels[k] + inertia @ lumped - ends.T @ (potentials + rise / 2))
        potentials += rise + step * lifts @ middle
        lumped = 2 * middle - lumped
        volts[k + 1] = potentials @ ports
        progress.report("Stepping", k / count)
    return times, volts
