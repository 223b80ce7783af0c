"""The figures of a solved loop that an engineer asks for."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from modalspice.models.account import Accounted
from modalspice.models.arrays import Real
from modalspice.models.copper.layout import Mounted
from modalspice.models.loops.circuit import Flow, Ring, Short, SolvedLoop
from modalspice.models.loops.window import Cut


@dataclass(frozen=True, eq=False)
class LoopFigures(Accounted):
    """A loop's figures at the frequency `at`, and its `curves` over `frequency`, in SI units."""

    name: str
    solved: SolvedLoop = field(repr=False)
    at: float
    frequency: Real = field(repr=False)
    cut: Cut | None = field(repr=False)
    ring: Ring | None

    @cached_property
    def _flow(self) -> Flow:
        return self.solved.flow(self.at)

    @property
    def inductance(self) -> float:
        """The loop's henries, with those of its parts."""
        return float(self._flow.inductance[0])

    @property
    def resistance(self) -> float:
        """The loop's ohms, with those of its parts."""
        return float(self._flow.resistance[0])

    @property
    def copper_inductance(self) -> float:
        """The inductance without that within the capacitors, shunts and links."""
        return float(self._flow.copper_inductance[0])

    @property
    def copper_resistance(self) -> float:
        return float(self._flow.copper.real[0])

    @cached_property
    def carried(self) -> dict[Mounted, float]:
        """Each part's share of the loop's current, the largest first."""
        pairs = zip(self.solved.circuit.parts, self.solved.shares(self.at).tolist(), strict=True)
        return dict(sorted(pairs, key=lambda pair: -pair[1]))

    @property
    def shares(self) -> dict[str, float]:
        """Each capacitor's share of the loop's current, the largest first."""
        return {
            part.reference: share
            for part, share in self.carried.items()
            if part.impedance.elastance or (isinstance(part, Short) and part.of_capacitor)
        }

    @property
    def closed_by(self) -> list[str]:
        """The capacitors that close the loop, by their share of its current."""
        return list(self.shares)

    @property
    def in_series(self) -> dict[str, float]:
        """The share of each shunt, resistor, bead or link that was found in the loop."""
        return {
            part.reference: share
            for part, share in self.carried.items()
            if not (isinstance(part, Short) or part.impedance.elastance)
        }

    @property
    def mesh_change(self) -> float:
        return self.solved.field.change

    @cached_property
    def curves(self) -> dict[str, Real]:
        """The figures over frequency. `impedance` is |Z| with the capacitances as they are."""
        flow = self.solved.flow(*self.frequency)
        return {
            "frequency": self.frequency,
            "inductance": flow.inductance,
            "resistance": flow.resistance,
            "copper_inductance": flow.copper_inductance,
            "copper_resistance": flow.copper.real,
            "impedance": np.abs(self.solved.impedance(self.frequency)),
        }
