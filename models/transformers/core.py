"""A magnetic core, as a causal and passive law of permeability."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real
from modalspice.models.circuits.parts import Part
from modalspice.models.constants import MU_0
from modalspice.models.errors import InputError
from modalspice.models.fitting.rational import real_rows

_QUALITIES = (0.0, 0.6, 1.0, 1.4, 2.0)  # of the cells in a fit; sharper ones would overfit
_PER_DECADE = 16
_NEGLIGIBLE = 2e-3


class PermeabilityTerm(NamedTuple):
    """strength/(1 + x + (quality·x)²) with x = s/rate. As an impedance, R, L and C in parallel."""

    strength: float
    rate: float = math.inf
    quality: float = 0.0

    def __call__(self, s: Complex) -> Complex:
        x = s * (1 / self.rate)
        return self.strength / (1 + x + (self.quality * x) ** 2)


@dataclass(frozen=True)
class Permeability:
    """μ(s) = μ′ − jμ″, as a sum of cells. `misfit` is its largest relative error to a table."""

    cells: tuple[PermeabilityTerm, ...] = (PermeabilityTerm(1.0),)
    misfit: float | None = None

    @classmethod
    def relaxing(cls, initial: float, hertz: float, final: float = 1.0) -> Self:
        """Make Debye's law: μ″ peaks at `hertz`, where μ′ is halfway down to `final`."""
        cells = PermeabilityTerm(final), PermeabilityTerm(initial - final, 2 * math.pi * hertz)
        return cls(tuple(cell for cell in cells if cell.strength > 0))

    @classmethod
    def fitted(cls, hertz: Real, values: Complex) -> Self:
        """Fit a table by non-negative least squares over fixed cells, so the law is passive."""
        s = 2j * math.pi * hertz
        low, high = abs(s[0]) / 2, 10 * abs(s[-1])
        rates = np.geomspace(low, high, math.ceil(_PER_DECADE * math.log10(high / low)))
        cells = [
            PermeabilityTerm(1.0),
            *(PermeabilityTerm(1.0, r, q) for r in rates.tolist() for q in _QUALITIES),
        ]
        # Far below its peak μ″ is tiny beside μ′, but it alone sets the loss there.
        sizes = np.abs(values)
        scales = np.r_[sizes, np.maximum(-values.imag, 0.2 * sizes)]
        goal = np.r_[values.real, values.imag] / scales
        for _ in range(2):  # the second pass does without the cells that hardly count
            basis = real_rows(np.stack([cell(s) for cell in cells], axis=1)) / scales[:, None]
            strengths = scipy.optimize.nnls(basis, goal, maxiter=50 * len(cells))[0]
            found = [
                cell._replace(strength=float(w)) for cell, w in zip(cells, strengths, strict=True)
            ]
            counts = np.abs(basis).max(axis=0) * strengths > _NEGLIGIBLE
            cells = [cell for cell, used in zip(cells, counts, strict=True) if used]
            if not cells:
                raise InputError("no passive core has such values. Check the columns and signs.")
        law = cls(tuple(cell for cell in found if cell.strength))
        return replace(law, misfit=float(np.abs(law(s) / values - 1).max()))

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
            if math.isfinite(cell.rate):
                yield Part("R", f"{name} R{k}", across, henries * cell.rate)
            if cell.quality:
                yield Part("C", f"{name} C{k}", across, (cell.quality / cell.rate) ** 2 / henries)


def ring_factor(outer: float, inner: float, height: float) -> float:
    """A_L over μ of a toroid or a bead of rectangular section, from its diameters."""
    return MU_0 * height * math.log(outer / inner) / (2 * math.pi)
