"""A measured part's fit as a model, which a circuit or a deck can solve at any frequency."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from modalspice.generators.measured.forms import measured_fit, measured_subcircuit, shortfall
from modalspice.generators.measured.goal import MeasuredFit
from modalspice.models.arrays import Complex
from modalspice.models.errors import ToleranceError
from modalspice.models.measured.lumped import OPEN_OHMS
from modalspice.models.measured.measured import Measured
from modalspice.models.model import Criterion, Model, complex_frequencies


def unmet(part: Measured, fit: MeasuredFit) -> str:
    """Say why a part within another model misses its tolerance, and which key of its own helps."""
    advice = shortfall(part, fit).replace("--set ", "a measured spec with ")
    advice = advice.replace("--tolerance", "a measured spec with tolerance =")
    return f"{part.name} cannot be fitted within {part.tolerance:g}. {advice}"


@dataclass(frozen=True, kw_only=True, eq=False)
class Fitted(Model):
    """Both engines then share the fit. A check compares it with the samples as well."""

    measured: Measured = field(repr=False)

    @classmethod
    def of(cls, part: Measured) -> Self:
        """Fit the part, and raise ToleranceError unless that meets the part's own tolerance."""
        fit = measured_fit(part, "auto")
        if not fit.holds:
            raise ToleranceError(unmet(part, fit))
        return cls(measured=part, name=part.name, fmax=part.fmax, z0=part.z0)

    @property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        return self.measured.groups

    @cached_property
    def delays(self) -> tuple[float, float]:
        """The shortest delay is twice the step that the guard allows, as a line's is, or else 0."""
        shortest = 2 * (measured_subcircuit(self.measured, "auto").guard or 0.0)
        return shortest, max(shortest, self.measured.delays[1])

    @property
    def summary(self) -> str:
        return f"the fit of {self.measured.summary}"

    def criteria(self) -> tuple[Criterion, ...]:
        return ()

    def wave_matrix(self, s: ArrayLike) -> Complex:
        fit = measured_fit(self.measured, "auto")
        scaled = complex_frequencies(s) / (2 * math.pi * self.measured.band)
        volts = np.eye(len(fit.basis)) + fit.waves(scaled, self.z0)
        # The subcircuit has a leak across each port.
        return volts - self.z0 / (2 * OPEN_OHMS) * volts @ volts - np.eye(len(fit.basis))
