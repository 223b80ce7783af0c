"""A second reading of a route: its capacitance and its loops, by field solutions alone.

That takes no line and no cross-section, and meshes all of the copper anew. So it differs if copper
was lost or counted twice where lines and pieces meet.
"""

import math
from collections.abc import Sequence

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import Component
from modalspice.models.copper.layout import place_text
from modalspice.models.model import Reading
from modalspice.models.routes.wiring import WiredCopper
from modalspice.models.waves import admittance
from modalspice.models.words import engineering

_SHARE = 0.08  # twice what the two readings differ by on real boards
_FARADS, _HENRIES = 20e-15, 0.1e-9  # on top of that: each is 0.3 mm of track or less
_COARSENESS = 1.4
_SHORT, _HIGHEST = 1 / 60, 1e9  # wavelengths of the longest net where it is read, and hertz
_CONDUCTS = 1e-3  # siemens at DC, from which on copper joins a terminal to another


def _admittances(components: Sequence[Component], pins: Sequence[str], hertz: float) -> Complex:
    """Return Y of the bare copper at DC and at this frequency."""
    circuit = Circuit(parts=tuple(components), terminals=((*pins, "reference"),))
    return admittance(circuit.wave_matrix([0, 2j * math.pi * hertz]), circuit.z0)


def _row(
    name: str, unit: str, floor: float, labels: Sequence[str], found: Real, second: Real
) -> Reading:
    misfits = np.abs(found - second) / (_SHARE * np.abs(second) + floor)
    k = int(misfits.argmax())
    where = f"{labels[k]}: {engineering(found[k], unit)}, against {engineering(second[k], unit)}"
    return Reading(
        name, f"{100 * _SHARE:g} % + {engineering(floor, unit)}", float(misfits[k]), where
    )


def readings(copper: WiredCopper) -> tuple[Reading, ...]:
    """Hold the lines and the pieces against the second reading.

    A net's capacitance is that with all others grounded. A terminal's loop is closed at all others.
    """
    layout, nets = copper.layout, {node: end[0].net for end, node in copper.nodes.items()}
    outlines = dict.fromkeys(nets.values(), 0.0)
    for sheet in layout.sheets:
        if sheet.net in outlines:
            outlines[sheet.net] += sheet.shape.length
    hertz = min(_SHORT * layout.stackup.velocity / (max(outlines.values()) / 2), _HIGHEST)
    omega, pins = 2 * math.pi * hertz, list(nets)
    both = np.array(
        [
            _admittances(own, pins, hertz)
            for own in (copper.components, copper.without_lines(hertz, _COARSENESS))
        ]
    )
    member = np.equal.outer(np.array([*outlines], object), np.array([*nets.values()], object))
    farads = np.einsum("ni,rij,nj->rn", member, both[:, 1].imag, member) / omega
    found = [_row("copper capacitance", "F", _FARADS, [*outlines], *farads)]
    own = np.diagonal(both, axis1=2, axis2=3)
    if len(looped := np.flatnonzero(own[:, 0].real.max(axis=0) > _CONDUCTS)):
        places = {
            node: f"{end[0].net} from {place_text(end[0].at)}" for end, node in copper.nodes.items()
        }
        henries = (1 / own[:, 1, looped]).imag / omega
        found.append(
            _row("loop inductance", "H", _HENRIES, [places[pins[k]] for k in looped], *henries)
        )
    return tuple(found)
