"""What an engineer wants to know of a board: its resonances, and how far to trust the model."""

import math
from collections.abc import Iterator

from modalspice.models.copper.results import common_mode_limit, impedance_results
from modalspice.models.model import Result
from modalspice.models.planes.plane import Plane


def retardation_limit(plane: Plane) -> float:
    """The frequency at which a current and its return are a tenth of a wavelength apart.

    They are as far apart as the sheets, or as a port's two terminals. A port against infinity
    has no return nearer than the board's size.
    """
    layout = plane.layout
    pads = zip(layout.terminals, plane.mesh.terminals, strict=True)
    places = {name: (*pad.at, layout.z(pad)) for name, pad in pads}
    spans = [
        math.dist(places[a], places[b]) if {a, b} <= places.keys() else layout.size
        for a, b in plane.ports
    ]
    return layout.stackup.velocity / (
        10 * max(layout.heights[-1] - layout.heights[0], *spans, 1e-6)
    )


def _mesh_errors(plane: Plane) -> Iterator[Result]:
    mesh, error, change = plane.mesh_errors or (None, None, None)
    yield Result(
        "second_cell",
        "Cell of the second mesh",
        mesh and [*map(float, mesh.grid.cell)],
        "m",
        minor=True,
    )
    yield Result("mesh_error", "Mesh error: largest change in the ports' S", error, "", minor=True)
    yield Result(
        "mesh_error_impedance", "Mesh error: typical relative change in |Z|", change, "", minor=True
    )


def plane_results(plane: Plane) -> Iterator[Result]:
    yield Result("cells", "Cells", len(plane.mesh.cells), "", minor=True)
    yield Result("cell", "Cell", list(plane.mesh.grid.cell), "m", minor=True)
    yield Result("retardation_limit", "Retardation matters above", retardation_limit(plane), "Hz")
    yield common_mode_limit(plane)


def solved_results(plane: Plane) -> Iterator[Result]:
    """Yield the results that need the whole band solved, and a second mesh."""
    yield from impedance_results(plane)
    yield from _mesh_errors(plane)
