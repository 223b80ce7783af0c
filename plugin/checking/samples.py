"""The tests of a measured model, which has samples in place of a native solution."""

import math

import numpy as np

from modalspice.checking.bench import Bench
from modalspice.checking.frequency import FrequencyTests
from modalspice.checking.result import Row, Spectra
from modalspice.checking.transient import TransientTest
from modalspice.models.arrays import Array, Real
from modalspice.models.measured.measured import Measured
from modalspice.models.waveforms import Edge
from modalspice.models.waves import loaded_voltages
from modalspice.ngspice.jobs import Outcome
from modalspice.quantities import engineering

MAX_SAMPLES = 20_001
_EVEN = 1e-9  # of a frequency
_SETTLING = 20.0  # times the longest time that the grid resolves
_SETTLING_STEPS = 400
_MOST_GUARDED_STEPS = 50_000


def grid_sweeps(hertz: Real) -> list[str]:
    """One analysis for each evenly spaced run. ngspice gives one point for a sweep of two."""
    sweeps, start = [], 0
    while start < len(hertz):
        rest = hertz[start:]
        even = np.abs(np.diff(rest, 2)) <= 1e-3 * _EVEN * rest[2:]
        count = 2 + int(np.argmin(np.r_[even, False]))
        count = count if count > 2 else 1
        sweeps.append(f"ac lin {count} {float(rest[0])!r} {float(rest[count - 1])!r}")
        start += count
    return sweeps


class SampleTests(FrequencyTests):
    """ngspice runs at every sample, for the error, and between and beyond them, for the gain."""

    def __init__(self, bench: Bench, model: Measured) -> None:
        self._measured = model
        hertz, fmax = model.hertz[model.hertz > 0], model.band
        points = min(len(hertz) + 100, 500)
        sweeps = (
            "op",
            *grid_sweeps(hertz),
            f"ac dec 15 {float(hertz[0]) / 1003!r} {fmax!r}",
            f"ac lin {points} {fmax / points / math.e!r} {1.51 * fmax!r}",
            f"ac dec 100 {fmax * 1.003!r} {100 * fmax!r}",
        )
        super().__init__(bench, sweeps)

    @property
    def at_dc(self) -> Array | None:
        return None if self._failure else self._waves[0].real

    def _compared(self, frequencies: Real) -> tuple[Real, Array]:
        hertz = self._measured.hertz
        return hertz, np.searchsorted((frequencies[1:] + frequencies[:-1]) / 2, hertz)

    def judge(self) -> tuple[list[Row], Spectra | None]:
        rows, spectra = super().judge()
        model, withheld = self._measured, self._measured.withheld
        if spectra and withheld.any():
            error = np.abs(spectra.ngspice - spectra.native)[withheld]
            row = self._entry_row("withheld", model.hertz[withheld], error, model.tolerance)
            rows.insert([row.name for row in rows].index("ac") + 1, row)
        return [row for row in rows if model.has_dc or row.name != "dc"], spectra


class SettlingTest(TransientTest):
    """A step into mismatched loads must come to rest at the subcircuit's own DC solution."""

    def __init__(self, bench: Bench, model: Measured, port: int, guard: float | None) -> None:
        stop = _SETTLING / float(np.diff(model.hertz, prepend=-model.band).min())
        if guard:
            stop = min(stop, max(_MOST_GUARDED_STEPS * guard, 2 * _SETTLING * model.delays[1]))
        step = stop / _SETTLING_STEPS
        super().__init__(bench, "settles", port, Edge(20 * step), stop, step, model.tolerance)
        self._limit_points(stop / min(step, guard or step))

    def settled(self, outcome: Outcome, at_dc: Array | None) -> Row:
        model, limit = self._bench.model, f"{self._limit:g}"
        found = self._bench.port_voltages(outcome.vectors[0])
        time = outcome.vectors[0].get("time", np.zeros(0))
        if found is None or at_dc is None or time[-1] < self._stop * (1 - 1e-6):
            where = f"ngspice stopped early: {outcome.reason}"
            return Row(self.name, False, math.inf, limit, where)
        sources = np.eye(len(model.pin_ports))[self._port]
        final = loaded_voltages(at_dc[None], model.z0, sources, self._loads).real
        late = np.abs(found[time > 0.8 * self._stop] - final)
        error = np.nan_to_num(late, nan=math.inf, posinf=math.inf).max(axis=0)
        where = (
            f"{model.pin_ports[error.argmax()][0]} after {engineering(0.8 * self._stop, 's')}, "
            f"with {model.pin_ports[self._port][0]} driven"
        )
        return Row(self.name, bool(error.max() <= self._limit), float(error.max()), limit, where)
