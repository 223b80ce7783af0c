"""The equations that the netlist realises, solved in the frequency domain."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Complex, Real, batches, decades
from modalspice.models.fitting.gain import gains
from modalspice.models.fitting.passivity import Tangents, near_one
from modalspice.models.fitting.sparse import Delayed

_WIDE = 12  # conductors, beyond which a finer look for gain costs too much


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
    """H, Yc, and the small networks at each end. `top` is ω at fmax."""

    propagation: Delayed
    admittance: Delayed
    series: Delayed
    shunt: Delayed
    top: float

    def halves(self, s: Complex) -> tuple[Half, Half]:
        parts = self.propagation(s), self.admittance(s), self.series(s), self.shunt(s)
        return solve_half(1, *parts), solve_half(-1, *parts)

    def gains(self, omegas: Real) -> Real:
        parts = batches(len(omegas), 2 * len(self.propagation.slots))
        halves = (self.halves(1j * omegas[part]) for part in parts)
        return np.concatenate([np.maximum(*(gains(h.reflection) for h in both)) for both in halves])

    def grids(self) -> Iterator[Real]:
        """Yield ω from far below the slowest pole to far above the band."""
        poles = np.abs(np.r_[self.propagation.poles, self.admittance.poles, 1e-4])
        low, high = poles.min() / 1000, max(1000 * self.top, 30 * poles.max())
        ringing = min(30, high)  # the ends' reflections ripple with a period of π
        for density in (1,) if len(self.propagation.slots) > _WIDE else (1, 4):
            even = np.linspace(1, ringing, 100 * density)
            yield np.unique(
                np.r_[decades(low, 1, 10 * density), even, decades(ringing, high, 80 * density)]
            )

    def tangents(self, omegas: Real) -> Iterator[Tangents]:
        halves = self.halves(1j * omegas)
        left, levels, right = np.linalg.svd([half.reflection for half in halves])
        sides, places, ranks = near_one(levels)
        for side, half in enumerate(halves):
            at, rank = places[sides == side], ranks[sides == side]
            outgoing, incident = left[side, at, :, rank].conj(), right[side, at, rank].conj()
            paths = (
                (self.propagation, half.sign * half.response, half.launched),
                (self.admittance, -half.admittance_response, half.voltage),
            )
            slopes = [
                function.slopes(
                    1j * omegas[at],
                    np.einsum("mi,mij->mj", outgoing, after[at]),
                    np.einsum("mij,mj->mi", before[at], incident),
                )
                for function, after, before in paths
            ]
            yield Tangents(omegas[at], levels[side, at, rank], np.hstack(slopes))
