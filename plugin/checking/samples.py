"""The tests of a measured model, which has samples in place of a native solution."""

import math

import numpy as np

from modalspice.checking.fixture import BenchTest, Fixture
from modalspice.checking.frequency import WaveSweep, entry_row, frequency_rows
from modalspice.checking.result import Row, Spectra, largest, no_result
from modalspice.checking.transient import mismatched
from modalspice.models.arrays import Real, diagonal
from modalspice.models.fitting.gain import nearest_passive
from modalspice.models.measured.lumped import mode_basis, part_impedances
from modalspice.models.measured.measured import Measured
from modalspice.models.measured.rail import Rail
from modalspice.models.measured.views import VIEWS, views
from modalspice.models.waveforms import Edge
from modalspice.models.waves import loaded_voltages
from modalspice.models.words import engineering
from modalspice.ngspice.analyses import Ac, Tran
from modalspice.ngspice.bench import Run

MAX_SAMPLES = 20_001
_EVEN = 1e-9  # of a frequency
_DC_SHARE = 0.1
_DC_LIMIT = f"{100 * _DC_SHARE:g} %"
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


def sample_sweep(fixture: Fixture, model: Measured) -> WaveSweep:
    """ngspice runs at every sample, for the error, and between and beyond them, for the gain."""
    hertz, fmax = model.hertz[model.hertz > 0], model.band
    points = min(len(hertz) + 100, 500)
    return WaveSweep(
        fixture,
        *grid_sweeps(hertz),
        Ac("dec", 15, float(hertz[0]) / 1003, fmax),
        Ac("lin", points, fmax / points / math.e, 1.51 * fmax),
        Ac("dec", 100, fmax * 1.003, 100 * fmax),
    )


def sample_rows(model: Measured, sweep: WaveSweep) -> tuple[list[Row], Spectra | None]:
    rows, spectra = frequency_rows(sweep, model.error_scale)
    if not sweep.failure:
        found, expected = sweep.waves[0].real, model.at_dc.waves
        if model.at_dc.ohms:
            rows.insert(0, _resistance_row(model, found))
        elif expected is not None and model.rail:
            rows.insert(0, _rail_row(model.rail, expected, found))
        elif expected is not None and not model.has_dc:
            error = np.abs(found - expected)[None]
            rows.insert(0, entry_row(model, "dc inferred", model.tolerance, np.zeros(1), error))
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
        each_wire = np.kron(np.eye(len(wires)), mode_basis(((0, 1),)))
        pairs = np.eye(len(waves))[:, np.ravel(wires)] @ each_wire
        found = np.abs(part_impedances("series", (pairs.T @ waves @ pairs)[None], model.z0))[0]
        first = np.full(len(wires), model.z0)
    expected = np.array(dc.ohms)
    if math.isinf(expected[0]):
        errors, limit = _OPEN * first / (found + 1e-30), "open"
    elif dc.doubt:
        errors, limit = found / (first + expected), "conducts"
    else:
        errors = np.abs(found - expected) / (_DC_SHARE * expected + _LEAST_OHMS)
        limit = _DC_LIMIT
    where = f"{found[errors.argmax()]:.3g} ohm, against {model.dc_text}"
    if not part:
        ends = np.eye(len(waves))[:, wires].sum(axis=2)
        leak = np.abs(ends.T @ (np.eye(len(waves)) - waves) @ ends).max() / (2 * model.z0)
        if leak * _LEAST_LEAK > errors.max():
            errors, where = np.array([leak * _LEAST_LEAK]), f"a leak of {1 / leak:.3g} ohm"
        limit += ", no leak"
    return Row.judged("dc resistance", limit, errors.max(), where)


def _rail_row(rail: Rail, expected: Real, found: Real) -> Row:
    """Return a rail's resistances with the other ports open and shorted, against its DC value."""
    wanted = np.abs(views(nearest_passive(expected)[None], rail.z0))[:, 0]
    got = np.abs(views(found[None], rail.z0))[:, 0]
    judged = np.array([np.diag(rail.low), rail.held])
    worst, at = largest(np.abs(got - wanted) / (_DC_SHARE * wanted + _LEAST_OHMS) * judged)
    view, i, j = at
    others = f"the others {VIEWS[view]}" if i == j else f"p{j + 1} shorted"
    where = f"{got[at]:.3g} ohm at p{i + 1} with {others}, against {wanted[at]:.3g} ohm"
    return Row.judged("dc resistance", _DC_LIMIT, worst, where)


def settling_test(
    fixture: Fixture, model: Measured, sweep: WaveSweep, port: int, guard: float | None
) -> BenchTest:
    """A step into mismatched loads must come to rest at the DC solution that `sweep` finds.

    An amplifier's loads are matched, since it may truly oscillate with others. Behind delay lines,
    a blocking capacitor charges for longer than a run can last, so the end must only be smooth.
    """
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
    step, pins = stop / _SETTLING_STEPS, [plus for plus, _ in model.pin_ports]
    loads = [model.z0] * len(pins) if model.active else mismatched(model, port)
    bench = fixture.driven(port, Edge(20 * step), loads, Tran.in_steps(step, stop, guard))

    def worst(run: Run) -> tuple[float, str]:
        if sweep.failure:
            return no_result("the sweep of S failed")
        final = loaded_voltages(sweep.waves[:1].real, model.z0, np.eye(len(pins))[port], loads).real
        times, found = run.axis / stop, fixture.port_voltages(run.vectors[0])
        times, found = times[times > 0.8], found[times > 0.8]
        if stop < charged:
            final = np.vander(times, 3) @ np.polyfit(times, found.clip(-1, 1), 2)
        error, (_, at) = largest(np.abs(found - final))
        return error, f"{pins[at]} after {engineering(0.8 * stop, 's')}, with {pins[port]} driven"

    return BenchTest("settles", model.tolerance, [bench], worst)
