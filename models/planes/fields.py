"""Potentials and currents on the sheets, with 1 V behind z0 on port 1 and z0 on the others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.planes.plane import Plane
from modalspice.models.waveforms import Edge, edge_response, step_response


@dataclass(frozen=True, eq=False)
class Fields:
    """Each cell's potential against infinity, and its current in A/m along x and y, (cells, 2)."""

    potentials: Array
    currents: Array


def _sources(plane: Plane, waves: Complex) -> Complex:
    """The volts (F, N, 1) behind each terminal's z0 that stand for the ports' ends."""
    across, unit = plane.port_incidence, np.eye(waves.shape[-1])
    return 2 * np.linalg.solve(
        unit - waves + across @ across.T @ (unit + waves), across[None, :, :1]
    )


def _on_cells(plane: Plane, currents: Array, potentials: Array) -> Fields:
    mesh = plane.mesh
    density = np.zeros((len(mesh.cells), 2), currents.dtype)
    for axis, (pairs, along) in enumerate(zip(mesh.branches, plane.partition.along, strict=True)):
        np.add.at(density[:, axis], pairs, currents[along, None] / (2 * mesh.grid.cell[1 - axis]))
    return Fields(potentials[: len(mesh.cells)], density)


def at_frequency(plane: Plane, hertz: float) -> Fields:
    s = np.array([2j * math.pi * hertz])
    sources = _sources(plane, plane.wave_matrix(s))
    solved = (plane.sweep.projection.solve(s) @ sources)[0]
    currents, charges = plane.sweep.fields(solved, solved / s)
    kernel = plane.partition.electric_spectrum(s[0])
    return _on_cells(plane, currents[:, 0], plane.partition.potentials(charges[:, 0], kernel))


def at_time(plane: Plane, edge: Edge, time: float) -> Fields:
    partition = plane.partition
    assert plane.projection  # the span now holds the band
    projection = plane.sweep.projection

    def coordinates(s: Complex) -> Complex:
        """Return the coordinates of the currents, and of the charges times each law."""
        solved = projection.solve(s)
        solved = solved @ _sources(plane, plane.with_leaks(projection.waves_of(solved)))
        laws = np.c_[np.ones(len(s)), partition.dielectric_laws(s) / s[:, None]]
        return (solved * laws[:, None]).reshape(len(s), -1)

    size = projection.order
    times, values = edge_response(
        coordinates, size * (1 + len(partition.electric)), edge, 1.01 * time, 1e-3
    )
    found = values[np.abs(times - time).argmin()].reshape(size, -1)
    currents, charges = plane.sweep.fields(found[:, :1], found[:, 1:])
    return _on_cells(plane, currents[:, 0], partition.potentials_by_shares(charges).real)


def modes_along(
    plane: Plane, sheets: Sequence[int], potentials: Array
) -> tuple[Real, Array, Array]:
    """The distance along the first sheet, and there U1 − U2 and (U1 + U2)/2 − U3.

    The other sheets count at their nearest cells. With no third one, U3 is that of infinity.
    """
    mesh, layout = plane.mesh, plane.mesh.layout
    first = layout.sheets[sheets[0]]
    cells = mesh.on(first)
    contact = next((pad for pad in mesh.terminals if layout.sheet_under(pad) is first), None)
    lengths = np.repeat(mesh.grid.cell, [*map(len, mesh.branches)])
    graph = scipy.sparse.csr_array(
        (lengths, np.concatenate(mesh.branches).T), shape=(len(mesh.cells),) * 2
    )
    starts = mesh.weights(contact)[0] if contact else cells[:1]
    distances = scipy.sparse.csgraph.dijkstra(graph, False, starts, min_only=True)[cells]
    cells, distances = cells[np.isfinite(distances)], distances[np.isfinite(distances)]
    _, strips, counts = np.unique(np.round(distances / max(mesh.grid.cell)), False, True, True)
    mean = scipy.sparse.csr_array((1 / counts[strips], (strips, np.arange(len(cells)))))
    levels = [mean @ potentials[cells]]
    for index in sheets[1:]:
        others = mesh.on(layout.sheets[index])
        nearest = scipy.spatial.KDTree(mesh.centres[others]).query(mesh.centres[cells])[1]
        levels.append(mean @ potentials[others[nearest]])
    return mean @ distances, levels[0] - levels[1], (levels[0] + levels[1]) / 2 - sum(levels[2:])


def reflectometry(plane: Plane, edge: Edge, stop: float) -> tuple[Real, Real]:
    """Times, and the impedance that port 1 shows once the edge has risen."""
    count = len(plane.ports)
    times, volts = step_response(plane, edge, stop, np.eye(count)[0], [plane.z0] * count, 1e-3)
    risen = times >= edge.duration
    return times[risen], plane.z0 * volts[risen, 0] / (1 - volts[risen, 0]).clip(1e-3)
