"""The flux in a transformer's cores and their loss, at a stated power."""

import math

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import Placed
from modalspice.models.transformers.transformer import Transformer
from modalspice.models.waves import loaded_voltages


def core_stress(transformer: Transformer, watts: float, hertz: Real) -> tuple[Real, Real]:
    """Return each core's peak flux density and loss, (cores, F), in teslas and watts.

    A sine of `watts` is available at the input, and each pin has its intended load. The flux
    density is NaN where the turns or the core's section are not known.
    """
    s, loads = 2j * math.pi * hertz, transformer.topology.loads
    windings = [part for part in transformer.parts if isinstance(part, Placed)]
    ends = (node for part in windings for node in part.nodes if node not in transformer.pins)
    nodes = (*dict.fromkeys([*loads, *ends]), transformer.pins[-1])
    ohms = transformer.z0 * np.array([loads.get(node, math.inf) for node in nodes[:-1]])
    peak = np.eye(len(ohms))[0] * math.sqrt(8 * watts * ohms[0])
    probed = Circuit(parts=transformer.parts, terminals=(nodes,), z0=transformer.z0)
    volts = np.pad(loaded_voltages(probed.wave_matrix(s), probed.z0, peak, ohms), ((0, 0), (0, 1)))
    teslas, lost = [], []
    for coil, part in zip(transformer.coils, windings, strict=True):
        near, far = np.split(volts[:, [*map(nodes.index, part.nodes[:-1])]], 2, axis=1)
        across = np.abs(coil.winding.core_voltage(s, near - far))
        teslas.append(across / (2 * math.pi * hertz * (coil.turns_area or math.nan)))
        lost.append(across**2 / 2 * (1 / coil.winding.core_impedance(s)).real)
    return np.array(teslas), np.array(lost)
