"""A buffer on a linear load, integrated natively with even steps of the second-order BDF."""

from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.ibis.buffer import Buffer
from modalspice.models.ibis.switching import switchings
from modalspice.models.ibis.tables import Package


@dataclass(frozen=True)
class Load:
    """From the pin, `series` ohms and an `inductance` to a far node.

    That has a `capacitance` to vss, and `shunt` ohms to a bias.
    """

    series: float
    inductance: float
    capacitance: float
    shunt: float


def factors_in_time(buffer: Buffer, time: Real, edges: Real, high: bool) -> Real:
    """Return Ku and Kd (2, T) for input edges at these times, from a `high` or a low level.

    An edge takes over from the one before when its own tables start to move.
    """
    factors = np.outer([high, not high], np.ones(len(time)))
    if buffer.drives:
        both = switchings(buffer)
        delay = min(edge.delay for edge in both)
        for k, start in enumerate(edges):
            later = time > start + delay
            factors[:, later] = both[(k + high) % 2].at(time[later] - start)
    return factors


def pin_voltage(buffer: Buffer, load: Load, step: float, factors: Real, bias: Real) -> Real:
    """Return the pin's volts (T,) from rest, for Ku and Kd (2, T) and the load's bias (T,)."""
    package = buffer.package or Package(0, 0, 0)
    die = buffer.capacitance + buffer.supply_capacitance
    # The states: the die's volts, the package's amperes, the pin's, the load's, the far node's.
    storage = np.array(
        [die, package.inductance, package.capacitance, load.inductance, load.capacitance]
    )
    losses = np.diag([1e-12, package.resistance, 0, load.series, 1 / load.shunt])
    losses += np.eye(5, k=1) - np.eye(5, k=-1)
    span = max(abs(buffer.supply), np.abs(bias).max())
    grid = np.linspace(-2 * span, 3 * span, 2001)
    curves = buffer.currents(grid)

    def solved(inverse: Real, known: Real, k: int) -> Real:
        """The linear part is a source behind inverse[0, 0] ohms, which the tables load."""
        unloaded = inverse @ known + inverse[:, 4] * bias[k] / load.shunt
        amperes = factors[0, k] * curves[0] + factors[1, k] * curves[1] + curves[2]
        open_circuit = np.maximum.accumulate(grid + inverse[0, 0] * amperes)
        return unloaded - inverse[:, 0] * np.interp(unloaded[0], open_circuit, amperes)

    before = state = solved(np.linalg.inv(losses), np.zeros(5), 0)
    inverse, volts = np.linalg.inv(losses + np.diag(1.5 * storage / step)), [state[2]]
    for k in range(1, len(bias)):
        before, state = state, solved(inverse, storage * (2 * state - before / 2) / step, k)
        volts.append(state[2])
    return np.array(volts)
