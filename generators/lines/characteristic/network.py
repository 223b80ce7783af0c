"""The equations that the netlist realises, solved in the frequency domain."""

from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Complex
from modalspice.models.fitting.sparse import Delayed


@dataclass(frozen=True)
class Half:
    """The network with its ends driven alike or opposite, for unit incident waves.

    All are (F, n, n). An error δH, δYc changes `reflection` by
    response·(sign·δH·launched − (I − sign·H)·δYc·voltage).
    """

    sign: int
    reflection: Complex
    response: Complex
    launched: Complex
    voltage: Complex
    admittance_response: Complex


def solve_half(
    sign: int, propagation: Complex, admittance: Complex, series: Complex, shunt: Complex
) -> Half:
    """Solve ends that have `series`, then `shunt`, then j = Yc·u − H·(the other's Yc·u + j)."""
    unit = np.eye(propagation.shape[-1])
    plus, minus = unit + sign * propagation, unit - sign * propagation
    of_voltage = minus @ admittance + plus @ shunt
    of_current = plus + of_voltage @ series
    response = np.linalg.inv(of_current + of_voltage)
    reflection = response @ (of_current - of_voltage)
    current = unit - reflection
    voltage = unit + reflection - series @ current
    launched = current + (admittance - shunt) @ voltage
    return Half(sign, reflection, response, launched, voltage, response @ minus)


@dataclass(frozen=True)
class Characteristics:
    """H, Yc, and the small networks at each end."""

    propagation: Delayed
    admittance: Delayed
    series: Delayed
    shunt: Delayed

    def halves(self, s: Complex) -> tuple[Half, Half]:
        parts = self.propagation(s), self.admittance(s), self.series(s), self.shunt(s)
        return solve_half(1, *parts), solve_half(-1, *parts)
