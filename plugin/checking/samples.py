"""The tests of a measured model, which has samples in place of a native solution."""

import math

import numpy as np

from modalspice.checking.fixture import Fixture
from modalspice.checking.frequency import FrequencyTests
from modalspice.checking.result import Row, Spectra
from modalspice.checking.transient import TransientTest
from modalspice.models.arrays import Array, Complex, Real, diagonal
from modalspice.models.fitting.gain import nearest_passive
from modalspice.models.measured.lumped import mode_basis, part_impedances
from modalspice.models.measured.measured import Measured
from modalspice.models.measured.rail import Rail
from modalspice.models.measured.views import VIEWS, views
from modalspice.models.model import Criterion
from modalspice.models.waveforms import Edge
from modalspice.models.waves import loaded_voltages
from modalspice.models.words import engineering
from modalspice.ngspice.analyses import Ac, Op
from modalspice.ngspice.bench import Run

MAX_SAMPLES = 20_001
_EVEN = 1e-9  # of a frequency
_DC_SHARE = 0.1
_LEAST_OHMS = 1e-6
_OPEN = 1000.0  # times the impedance at the first sample
_LEAST_LEAK = 1e8  # ohms
_SETTLING = 20.0  # times the longest time that the grid resolves
_SETTLING_STEPS = 400
_MOST_GUARDED_STEPS = 50_000


def grid_sweeps(hertz: Real) -> list[Ac]:
    """Return one analysis for each evenly spaced run.

    ngspice gives one point for a sweep of two.
    """
    sweeps, start = [], 0
    while start < len(hertz):
        rest = hertz[start:]
        even = np.abs(np.diff(rest, 2)) <= 1e-3 * _EVEN * rest[2:]
        count = 2 + int(np.argmin(np.r_[even, False]))
        count = count if count > 2 else 1
        sweeps.append(Ac("lin", count, float(rest[0]), float(rest[count - 1])))
        start += count
    return sweeps


class SampledSweep(FrequencyTests):
    """ngspice runs at DC, at each of `hertz`, and in any `more` sweeps."""

    def __init__(self, fixture: Fixture, hertz: Real, more: tuple[Ac, ...]) -> None:
        self._hertz = hertz
        super().__init__(fixture, (Op(), *grid_sweeps(hertz[hertz > 0]), *more))

    def _compared(self, frequencies: Real) -> tuple[Real, Array]:
        return self._hertz, np.searchsorted((frequencies[1:] + frequencies[:-1]) / 2, self._hertz)

    def _criterion_points(self, criterion: Criterion, frequencies: Real) -> tuple[Real, Array]:
        return self._compared(frequencies)


class SampleTests(SampledSweep):
    """ngspice runs at every sample, for the error, and between and beyond them, for the gain."""

    def __init__(self, fixture: Fixture, model: Measured) -> None:
        self._measured = model
        hertz, fmax = model.hertz[model.hertz > 0], model.band
        points = min(len(hertz) + 100, 500)
        more = (
            Ac("dec", 15, float(hertz[0]) / 1003, fmax),
            Ac("lin", points, fmax / points / math.e, 1.51 * fmax),
            Ac("dec", 100, fmax * 1.003, 100 * fmax),
        )
        super().__init__(fixture, model.hertz, more)

    @property
    def at_dc(self) -> Array | None:
        return None if self._failure else self._waves[0].real

    def _error_scale(self, native: Complex) -> Real | float:
        return self._measured.error_scale(native)

    def judge(self) -> tuple[list[Row], Spectra | None]:
        rows, spectra = super().judge()
        model = self._measured
        if self.at_dc is not None and model.at_dc.ohms:
            rows.insert(0, _resistance_row(model, self.at_dc))
        elif self.at_dc is not None and model.at_dc.waves is not None:
            if model.rail:
                rows.insert(0, _rail_row(model.rail, model.at_dc.waves, self.at_dc))
            elif not model.has_dc:
                error = np.abs(self.at_dc - model.at_dc.waves)[None]
                rows.insert(0, self._entry_row("dc inferred", np.zeros(1), error, model.tolerance))
        skipped = ["dc"] * (not model.has_dc) + ["passive"] * model.active
        return [row for row in rows if row.name not in skipped], spectra


def _resistance_row(model: Measured, waves: Real) -> Row:
    """Return the operating point in ohms, against what was stated or inferred for DC.

    An open must be far above the part's impedance at the first sample. A resistance that the
    samples leave in doubt must only be well below it.
    """
    part, dc = model.lumped, model.at_dc
    wires = part.wires if part else model.wires
    if part:
        found, first = np.abs(part.impedances(waves[None]))[0], np.abs(part.ohms[0])
    else:
        pairs = np.eye(len(waves))[:, np.ravel(wires)] @ np.kron(
            np.eye(len(wires)), mode_basis(((0, 1),))
        )
        found = np.abs(part_impedances("series", (pairs.T @ waves @ pairs)[None], model.z0))[0]
        first = np.full(len(wires), model.z0)
    expected = np.array(dc.ohms)
    if math.isinf(expected[0]):
        errors, limit = _OPEN * first / (found + 1e-30), "open"
    elif dc.doubt:
        errors, limit = found / (first + expected), "conducts"
    else:
        errors, limit = (
            np.abs(found - expected) / (_DC_SHARE * expected + _LEAST_OHMS),
            f"{_DC_SHARE:.0%}",
        )
    where = f"{found[errors.argmax()]:.3g} ohm, against {model.dc_text}"
    if not part:
        ends = np.eye(len(waves))[:, wires].sum(axis=2)
        leak = np.abs(ends.T @ (np.eye(len(waves)) - waves) @ ends).max() / (2 * model.z0)
        if leak * _LEAST_LEAK > errors.max():
            errors, where = np.array([leak * _LEAST_LEAK]), f"a leak of {1 / leak:.3g} ohm"
        limit += ", no leak"
    worst = float(errors.max())
    return Row("dc resistance", worst <= 1, worst, limit.replace("%", " %"), where, relative=True)


def _rail_row(rail: Rail, expected: Real, found: Real) -> Row:
    """Return a rail's resistances with the other ports open and shorted, against its DC value."""
    wanted, got = (
        np.abs(views(waves[None], rail.z0))[:, 0] for waves in (nearest_passive(expected), found)
    )
    judged = np.array([np.diag(rail.low), rail.held])
    errors = np.abs(got - wanted) / (_DC_SHARE * wanted + _LEAST_OHMS) * judged
    view, i, j = at = np.unravel_index(errors.argmax(), errors.shape)
    others = f"the others {VIEWS[view]}" if i == j else f"p{j + 1} shorted"
    where = f"{got[at]:.3g} ohm at p{i + 1} with {others}, against {wanted[at]:.3g} ohm"
    worst = float(errors.max())
    return Row("dc resistance", worst <= 1, worst, f"{100 * _DC_SHARE:g} %", where, relative=True)


class SettlingTest(TransientTest):
    """A step into mismatched loads must come to rest at the subcircuit's own DC solution.

    An amplifier's loads are matched, since it may truly oscillate with others. Behind delay lines,
    a blocking capacitor charges for longer than a run can last, so the end must only be smooth.
    """

    def __init__(self, fixture: Fixture, model: Measured, port: int, guard: float | None) -> None:
        stop = _SETTLING / float(np.diff(model.hertz, prepend=-model.band).min())
        if model.lumped:  # a large capacitor charges far more slowly than its first sample shows
            ohms = np.abs(model.lumped.ohms[0])
            slowest = np.maximum(ohms / model.z0, model.z0 / ohms).max() / model.lumped.hertz[0]
            stop = max(stop, _SETTLING * float(slowest))
        if rail := model.rail:
            siemens = float((1 / diagonal(rail.ohms[0, 0])).imag.max())
            stop = max(stop, _SETTLING * model.z0 * siemens / float(rail.hertz[0]))
        charged = _SETTLING / model.corner if model.corner else 0.0
        stop = max(stop, charged)
        if guard:
            stop = min(stop, max(_MOST_GUARDED_STEPS * guard, 2 * _SETTLING * model.delays[1]))
        self._still_charging = stop < charged
        step = stop / _SETTLING_STEPS
        edge, matched = Edge(20 * step), model.active
        super().__init__(
            fixture, "settles", port, edge, stop, step, model.tolerance, matched, guard or step
        )

    def settled(self, run: Run, at_dc: Array | None) -> Row:
        model, limit = self._fixture.model, f"{self._limit:g}"
        if run.failure or at_dc is None:
            return Row.without_result(self.name, limit, run.failure or "the sweep of S failed")
        sources = np.eye(len(model.pin_ports))[self._port]
        final = loaded_voltages(at_dc[None], model.z0, sources, self._loads).real
        times, found = run.axis / self._stop, self._fixture.port_voltages(run.vectors[0])
        times, found = times[times > 0.8], found[times > 0.8]
        if self._still_charging:
            final = np.vander(times, 3) @ np.polyfit(times, found.clip(-1, 1), 2)
        late = np.abs(found - final)
        error = np.nan_to_num(late, nan=math.inf, posinf=math.inf).max(axis=0)
        where = (
            f"{model.pin_ports[error.argmax()][0]} after {engineering(0.8 * self._stop, 's')}, "
            f"with {model.pin_ports[self._port][0]} driven"
        )
        return Row(self.name, bool(error.max() <= self._limit), float(error.max()), limit, where)
