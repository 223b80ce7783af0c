"""What an engineer wants to know of a rail: its drop, its peaks, and where it misses the target."""

from collections.abc import Iterator

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.boards.rail import Rail
from modalspice.models.copper.results import common_mode_limit, impedance_results
from modalspice.models.model import Result
from modalspice.models.waveforms import Edge, edge_response
from modalspice.models.waves import loaded_voltages

_EDGES = 100  # that a load step is followed for


def part_currents(rail: Rail, port: int, hertz: float) -> dict[str, float]:
    """Return each part's amperes for 1 A into a port with the others open, the largest first."""
    projection = rail.projection
    amplitudes = projection.solve(np.array([2j * np.pi * hertz]))[0]
    drive = np.linalg.solve(projection.ports @ amplitudes, rail.port_incidence[:, port])
    amperes = np.abs(projection.parts @ amplitudes @ drive)
    return {rail.layout.parts[k].reference: float(amperes[k]) for k in np.argsort(-amperes)}


def is_fed(rail: Rail) -> bool:
    return any(part.is_regulator for part in rail.layout.parts)


def load_step(rail: Rail, edge: Edge) -> tuple[Real, Real]:
    """Return times and the ports' volts (T, ports), as the last port starts to draw 1 A.

    Without a regulator, an ideal source holds the first port.
    """
    loads = np.full(len(rail.labels), np.inf)
    loads[0] = np.inf if is_fed(rail) else 0.0
    loads[-1], sources = 1e6, -1e6 * np.eye(len(loads))[-1]

    def volts(s: Complex) -> Complex:
        return loaded_voltages(rail.port_waves(s), rail.z0, sources, loads)

    return edge_response(volts, len(loads), edge, _EDGES * edge.duration, 3e-3)


def rail_results(rail: Rail) -> Iterator[Result]:
    assembly = rail.assembly
    yield from impedance_results(rail)
    if assembly.paths:
        names = [f"{source.label} to {load.label}" for source, load in assembly.paths]
        own, back = assembly.resistances
        for key, label, values in (
            ("rail_resistance", "DC resistance of the rail", own),
            ("reference_resistance", f"DC resistance of {rail.layout.nets[-1]}", back),
            ("loop_resistance", "DC resistance of the loop", own + back),
        ):
            yield Result(key, label, dict(zip(names, values.tolist(), strict=True)), "Ω")
    if assembly.ambient:
        yield common_mode_limit(rail)
    yield Result("cells", "Cells", rail.solution.cells, "", minor=True)
    change = rail.solution.change
    yield Result(
        "mesh_error_impedance", "Mesh error: last relative change in |Z|", change, "", minor=True
    )
