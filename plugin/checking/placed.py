"""The test of a circuit against the samples of each measured part in it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from modalspice.checking.fixture import Fixture
from modalspice.checking.result import Check, Row
from modalspice.checking.samples import SampledSweep
from modalspice.generators.measured.fitted import Fitted
from modalspice.models.arrays import Complex
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import Placed
from modalspice.models.model import Device, Model, complex_frequencies

_MOST_POINTS = 200


def fitted_parts(model: Device) -> Iterator[Fitted]:
    """Yield the measured parts at any depth, once for each time that one is placed."""
    if isinstance(model, Fitted):
        yield model
    for part in model.parts if isinstance(model, Circuit) else ():
        if isinstance(part, Placed):
            yield from fitted_parts(part.model)


class _Sampled(Fitted):
    """The samples at their own frequencies. A circuit also probes others, for its scaling."""

    def wave_matrix(self, s: ArrayLike) -> Complex:
        found, hertz = super().wave_matrix(s), complex_frequencies(s) / (2j * math.pi)
        at = np.searchsorted(self.measured.hertz, hertz.real * (1 - 1e-9))
        at = at.clip(max=len(self.measured.hertz) - 1)
        sampled = np.isclose(hertz, self.measured.hertz[at], rtol=1e-8, atol=0)
        found[sampled] = self.measured.samples[at[sampled]]
        return found


def _with_samples(model: Model, fitted: Fitted) -> Model:
    if model is fitted:
        return _Sampled(measured=fitted.measured, **fitted.settings)
    if not isinstance(model, Circuit):
        return model
    parts = (
        replace(part, model=_with_samples(part.model, fitted)) if isinstance(part, Placed) else part
        for part in model.parts
    )
    return replace(model, parts=tuple(parts))


class PlacedTest(SampledSweep):
    """The native side has the part's samples in place of its fit, so it is solved only there."""

    def __init__(self, fixture: Fixture, fitted: Fitted) -> None:
        self._fitted, hertz = fitted, fitted.measured.hertz
        hertz = hertz[(hertz > 0) & (hertz <= fixture.model.band * (1 + 1e-9))]
        super().__init__(fixture, hertz[:: math.ceil(len(hertz) / _MOST_POINTS) or 1], ())

    def rows(self) -> list[Row]:
        """Return the row, or none if the circuit's band ends below the first sample."""
        model, name = self._model, f"{self._fitted.name} samples"
        if self._failure:
            return [Row.without_result(name, "", self._failure)]
        if not len(self._hertz):
            return []
        _, at = self._compared(self._frequencies)
        native = _with_samples(model, self._fitted).wave_matrix(2j * math.pi * self._hertz)
        placed = sum(part is self._fitted for part in fitted_parts(model))
        limit = model.tolerance + placed * self._fitted.measured.tolerance
        return [self._entry_row(name, self._hertz, np.abs(self._waves[at] - native), limit)]


def alone_row(alone: Check) -> Row:
    """Return a part's own check in one row. It holds what a circuit's S hides, such as an ESR."""
    worst = max(alone.rows, key=lambda row: (not row.passed, row.name == "impedance"))
    where = f"{worst.name}: {worst.where}"
    return replace(worst, name=f"{alone.model.name} alone", where=where)
