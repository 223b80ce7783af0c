"""The keys of a line that is referred to infinity, and of its noise."""

from typing import Annotated

from modalspice.kinds.line.noise_keys import NoiseTable
from modalspice.models.lines.layout import INFINITY
from modalspice.models.lines.line import Line
from modalspice.models.model import Model
from modalspice.models.noise.finite import averaged, position_dependent
from modalspice.spec.schema import KeyTable, one_of


class SurroundingsKeys(KeyTable):
    coefficients: Annotated[
        str, one_of("averaged", "position", average="averaged", position_dependent="position")
    ] = "averaged"
    noise: NoiseTable | None = None

    def of_finite_length(self, line: Line) -> Model:
        """A line referred to infinity gets its finite length's coefficients. Others stay."""
        if line.layout is None or line.layout.reference != INFINITY:
            self.refuse('unless reference = "infinity"', "coefficients")
            return line
        return averaged(line) if self.coefficients == "averaged" else position_dependent(line)
