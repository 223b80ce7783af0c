"""Holds a rail's solved mesh against a second solution of its copper as it was drawn.

A netlist agrees with the mesh that it was reduced from, whatever that mesh has lost.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from modalspice.models.boards.conduction import (
    NodalSolver,
    branch_incidence,
    incidence,
    resistances,
)
from modalspice.models.boards.inductance import Inductance
from modalspice.models.boards.kernel import SheetKernel
from modalspice.models.boards.metal import metal_terms
from modalspice.models.boards.refinement import Assembly, Refined
from modalspice.models.model import Reading
from modalspice.models.raster.charge import capacitance
from modalspice.models.raster.loop import Loop
from modalspice.models.raster.window import Estimate
from modalspice.models.words import engineering

# By how much the two may differ, beside the doubt of the pixels: about twice what real boards show.
# A small rail's capacitance lies in slots that are narrower than either's grid.
_SHARES = {"F": 0.2, "Ω": 0.1, "H": 0.15}
_LEAST = {"F": 1e-14, "Ω": 1e-6, "H": 1e-12}  # too little to show in any check of |Z|
# Pixels for each cell of the mesh, and their least number. They take about a tenth of its time.
_PIXELS, _LEAST_PIXELS = 12, 60_000


def _reading(name: str, unit: str, solved: float, second: Estimate, of: str) -> Reading:
    allowed = _SHARES[unit] * second.value + second.doubt + _LEAST[unit]
    where = f"{of}: {engineering(solved, unit)}, and {engineering(second.value, unit)} on pixels"
    limit = f"{100 * allowed / max(second.value, allowed):.0f} %"
    return Reading(name, limit, float(abs(solved - second.value) / allowed), where)


def _loop_on_mesh(assembly: Assembly, solution: Refined) -> tuple[float, float]:
    """Return the ohms and the henries of 1 A along every path at DC, outside the ports' pads."""
    copper, siemens = solution.copper, 1 / resistances(solution.copper)
    branches, cells = incidence(copper), 2 * len(copper.areas)
    drawn = branch_incidence(assembly.loop_pairs, copper.node_count).sum(axis=0)
    volts = NodalSolver(branches, scipy.sparse.diags_array(siemens).tocsr()).potentials(
        drawn[:, None]
    )
    currents = (siemens[:, None] * (branches @ volts))[: cells + len(copper.segments)]
    currents[:cells] *= np.repeat(~copper.under_pins, 2)[:, None]
    kernel = SheetKernel(copper, solution.pitch)
    fluxes = Inductance(copper, kernel, np.zeros(len(copper.areas)))(currents)
    within = sum(
        term.law(np.array([1j]))[0].imag * term.weights @ currents[term.rows, 0] ** 2
        for term in metal_terms(copper, kernel)
    )
    return float(drawn @ volts[:, 0]), float(np.sum(currents * fluxes) + within)


def second_readings(assembly: Assembly, solution: Refined) -> Iterator[Reading]:
    layout, count = assembly.layout, _LEAST_PIXELS + _PIXELS * solution.cells
    nets = layout.nets[:-1]
    each = [
        _reading("copper's capacitance", "F", solution.farads[k], second, net)
        for k, net in enumerate(nets)
        if (second := capacitance(layout, net, count / len(nets))).value > 0
    ]
    if each:
        yield max(each, key=lambda reading: reading.misfit)
    if assembly.paths:
        loop, (ohms, henries) = (
            Loop(layout, assembly.paths, count),
            _loop_on_mesh(assembly, solution),
        )
        source, load = assembly.paths[0]
        of = "1 A to every load" if assembly.paths[1:] else f"{source.label} to {load.label}"
        yield _reading("copper's resistance", "Ω", ohms, loop.resistance, of)
        yield _reading("copper's inductance", "H", henries, loop.inductance, of)
