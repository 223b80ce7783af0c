"""A magnetic core, as a causal and passive law of permeability."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from modalspice.models.arrays import Complex
from modalspice.models.circuits.parts import Part
from modalspice.models.transformers.ring import Ring


class PermeabilityTerm(NamedTuple):
    """strength/(1 + x + (quality·x)²) with x = s/rate. As an impedance, R, L and C in parallel.

    A `late` one has 1 + x above the line too, and its R in series with its C. Its loss starts as
    f³ in place of f, as that of a nickel-zinc ferrite does below its resonance.
    """

    strength: float
    rate: float = math.inf
    quality: float = 0.0
    late: bool = False

    def __call__(self, s: Complex) -> Complex:
        x = s * (1 / self.rate)
        return self.strength * (1 + self.late * x) / (1 + x + (self.quality * x) ** 2)


@dataclass(frozen=True)
class Permeability:
    """μ(s) = μ′ − jμ″, as a sum of cells. `misfit` is the largest relative error in either."""

    cells: tuple[PermeabilityTerm, ...] = (PermeabilityTerm(1.0),)
    misfit: float | None = None

    @classmethod
    def relaxing(cls, initial: float, hertz: float, final: float = 1.0) -> Self:
        """Make Debye's law: μ″ peaks at `hertz`, where μ′ is halfway down to `final`."""
        cells = PermeabilityTerm(final), PermeabilityTerm(initial - final, 2 * math.pi * hertz)
        return cls(tuple(cell for cell in cells if cell.strength > 0))

    def __call__(self, s: Complex) -> Complex:
        return sum((cell(s) for cell in self.cells), np.zeros_like(s))

    @property
    def initial(self) -> float:
        return sum(cell.strength for cell in self.cells)

    def impedance(self, inductance: float, s: Complex) -> Complex:
        """Return the impedance of a coil that has this inductance at low frequency."""
        return s * inductance * self(s) / self.initial

    def parts(self, inductance: float, name: str, start: str, end: str) -> Iterator[Part]:
        """Yield such a coil as resistors, inductors and capacitors."""
        nodes = [start, *(f"{name} {k}" for k in range(1, len(self.cells))), end]
        for k, cell in enumerate(self.cells):
            henries, across = inductance * cell.strength / self.initial, tuple(nodes[k : k + 2])
            yield Part("L", f"{name} L{k}", across, henries)
            farads = (cell.quality / cell.rate) ** 2 / henries
            if cell.late:
                yield Part(
                    "R", f"{name} R{k}", (across[0], f"{name} c{k}"), 1 / (farads * cell.rate)
                )
                yield Part("C", f"{name} C{k}", (f"{name} c{k}", across[1]), farads)
                continue
            if math.isfinite(cell.rate):
                yield Part("R", f"{name} R{k}", across, henries * cell.rate)
            if cell.quality:
                yield Part("C", f"{name} C{k}", across, farads)


@dataclass(frozen=True)
class Core:
    """A core's material, and what is known of its A_L in henries, its section and its shape."""

    law: Permeability = Permeability()
    factor: float | None = None
    area: float | None = None
    ring: Ring | None = None
