"""The field solution of some copper, as a model that a circuit can hold."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from modalspice.models.arrays import Complex
from modalspice.models.copper.projection import Projection
from modalspice.models.criteria import resistance_criterion
from modalspice.models.model import Criterion, Model, complex_frequencies
from modalspice.models.waves import renormalised
from modalspice.models.words import counted


@dataclass(frozen=True, kw_only=True, eq=False)
class Piece(Model):
    """Each port lies between a signal's copper and its return there. `crossing` is in seconds."""

    kind = "board"

    name: str = "piece"
    projection: Projection = field(repr=False)
    crossing: float
    cells: int

    @property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        return ((*(f"p{k + 1}" for k in range(len(self.projection.ports))), "ref"),)

    @property
    def delays(self) -> tuple[float, float]:
        return 0.0, self.crossing

    @property
    def summary(self) -> str:
        return f"a field solution on {counted(self.cells, 'cell')}"

    def criteria(self) -> tuple[Criterion, ...]:
        return (resistance_criterion(self.z0),)

    def wave_matrix(self, s: ArrayLike) -> Complex:
        waves, ohms = self.projection.waves(complex_frequencies(s)), self.projection.source_ohms
        return (
            waves
            if ohms == self.z0
            else renormalised(waves, ohms, np.full(waves.shape[-1], self.z0))
        )
