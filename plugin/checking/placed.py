"""The test of a circuit against the samples of each measured part in it."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from modalspice.checking.fixture import Fixture
from modalspice.checking.frequency import WaveSweep, entry_row
from modalspice.checking.result import Check, Row, no_result
from modalspice.checking.samples import grid_sweeps
from modalspice.generators.measured.fitted import Fitted
from modalspice.models.arrays import Complex
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import Placed
from modalspice.models.model import Device, Model, complex_frequencies
from modalspice.ngspice.bench import run_benches
from modalspice.ngspice.pool import Pool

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


def placed_rows(fixture: Fixture, pool: Pool) -> Iterator[Row]:
    """Yield a row for each measured part that has samples within the circuit's band.

    The native side has the part's samples in place of its fit, so it is solved only there.
    """
    model = fixture.model
    for fitted, times_placed in Counter(fitted_parts(model)).items():
        name, hertz = f"{fitted.name} samples", fitted.measured.hertz
        hertz = hertz[(hertz > 0) & (hertz <= model.band * (1 + 1e-9))]
        hertz = hertz[:: math.ceil(len(hertz) / _MOST_POINTS) or 1]
        sweep = WaveSweep(fixture, *grid_sweeps(hertz))
        sweep.record(run_benches(pool, sweep.benches))
        if sweep.failure:
            yield Row.judged(name, "", *no_result(sweep.failure))
        elif len(hertz):
            native = _with_samples(model, fitted).wave_matrix(2j * math.pi * hertz)
            limit = model.tolerance + times_placed * fitted.measured.tolerance
            yield entry_row(model, name, limit, hertz, np.abs(sweep.nearest(hertz) - native))


def alone_row(alone: Check) -> Row:
    """Return a part's own check in one row. It holds what a circuit's S hides, such as an ESR."""
    worst = max(alone.rows, key=lambda row: (not row.passed, row.name == "impedance"))
    where = f"{worst.name}: {worst.where}"
    return replace(worst, name=f"{alone.model.name} alone", where=where)
