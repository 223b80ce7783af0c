"""What an engineer wants to know of a board: its resonances, and how far to trust the model."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modalspice.models.arrays import diagonal
from modalspice.models.errors import InputError
from modalspice.models.model import Result
from modalspice.models.planes.grid import grid_through
from modalspice.models.planes.mesh import Mesh, mesh_of
from modalspice.models.planes.plane import Plane

_FEW_CELLS = 1500  # up to which the second mesh is the finer one, even if a coarser would do


def retardation_limit(plane: Plane) -> float:
    """The frequency at which a current and its return are a tenth of a wavelength apart.

    They are as far apart as the sheets, or as a port's two terminals. A port against infinity
    has no return nearer than the board's size.
    """
    board = plane.mesh.board
    places = {
        name: (*contact.centre, contact.sheet.z)
        for name, contact in zip(plane.terminals, board.terminals, strict=True)
    }
    spans = [
        math.dist(places[a], places[b]) if {a, b} <= places.keys() else board.size
        for a, b in plane.ports
    ]
    return board.velocity / (10 * max(board.heights[-1] - board.heights[0], *spans, 1e-6))


def second_mesh(mesh: Mesh) -> Mesh | None:
    """Cells of twice the size if they keep the outlines, and otherwise of half."""
    board, grid = mesh.board, mesh.grid
    for factor in (2, 0.5)[len(mesh.cells) <= _FEW_CELLS :]:
        try:
            other = mesh_of(
                board, grid_through(board, grid.origin, tuple(factor * np.array(grid.cell)))
            )
        except InputError:
            continue
        if factor < 1 or np.abs(other.area_errors() - mesh.area_errors()).max() < 0.05:
            return other
    return None


def _mesh_errors(plane: Plane) -> Iterator[Result]:
    mesh = second_mesh(plane.mesh)
    yield Result(
        "second_cell", "Cell of the second mesh", mesh and [*map(float, mesh.grid.cell)], "m"
    )
    error = change = None
    if mesh:
        other, s = replace(plane, mesh=mesh, tolerance=0.05, floor=None), plane.samples(1)
        found = other.with_leaks(other.sweep.converge(s, other.tests(3, 0), "Second mesh"))
        true = plane.band_waves(s)
        error = float(np.abs(plane.at_ports(found) - plane.at_ports(true)).max())
        ohms = [np.abs(diagonal(plane.impedances(waves))) for waves in (found, true)]
        upper = s.imag > 0.02 * s.imag.max()
        change = float(np.median(np.abs(ohms[0] / (ohms[1] + 1e-300) - 1)[upper], axis=0).max())
    yield Result("mesh_error", "Mesh error: largest change in the ports' S", error, "")
    yield Result("mesh_error_impedance", "Mesh error: typical relative change in |Z|", change, "")


def plane_results(plane: Plane) -> Iterator[Result]:
    board = plane.mesh.board
    yield Result("cells", "Cells", len(plane.mesh.cells), "")
    yield Result("cell", "Cell", list(plane.mesh.grid.cell), "m")
    yield Result("retardation_limit", "Retardation matters above", retardation_limit(plane), "Hz")
    limit = board.velocity / (10 * board.size)
    yield Result("common_mode_limit", "For the common mode, above", limit, "Hz")


def solved_results(plane: Plane) -> Iterator[Result]:
    """Yield the results that need the whole band solved, and a second mesh."""
    names = ["-".join(port) for port in plane.ports]
    peaks = {name: found[:, 0].tolist() for name, found in zip(names, plane.peaks, strict=True)}
    yield Result("resonances", "Peaks of |Z|", peaks, "Hz")
    if plane.target_impedance:
        hertz, ohms = plane.impedance_curves
        first = {
            name: float(hertz[over.argmax()]) if over.any() else None
            for name, over in zip(names, (ohms > plane.target_impedance).T, strict=True)
        }
        yield Result("over_target", "First over the target impedance at", first, "Hz")
    yield from _mesh_errors(plane)
