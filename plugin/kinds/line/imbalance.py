"""The keys of twisted pairs' imbalance."""

from typing import Annotated

from pydantic import BeforeValidator

from modalspice.base.quantities import quantity
from modalspice.models.cables.imbalance import Imbalance
from modalspice.models.errors import require_range
from modalspice.models.waves import from_decibels
from modalspice.spec.schema import KeyTable, whole, within


def _crosstalk(value: object) -> float:
    """Read a loss in decibels, of either sign, as a ratio."""
    bare = value.lower().strip().removesuffix("db") if isinstance(value, str) else value
    return from_decibels(-require_range("it", abs(quantity(bare, "")), 20, 150, "dB"))


class ImbalanceKeys(KeyTable):
    resistance: Annotated[float, within("", 0, 0.2)] = 0.0
    capacitance: Annotated[float, within("F/m", 0, 1e-10)] = 0.0
    next: Annotated[float, BeforeValidator(_crosstalk)] = 0.0
    seed: Annotated[int, whole(0, 2**32)] = 0

    def imbalance(self) -> Imbalance:
        return Imbalance(self.resistance, self.capacitance, self.next, self.seed)
