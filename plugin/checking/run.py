"""Runs every test on one library."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from modalspice.checking.common_mode import common_mode_test
from modalspice.checking.fast_edge import fast_edge_test
from modalspice.checking.fixture import Fixture
from modalspice.checking.frequency import WaveSweep, frequency_rows, resolving_sweeps
from modalspice.checking.hard_use import amplitude_test, drift_test, longest_step
from modalspice.checking.placed import placed_rows
from modalspice.checking.result import Check, Progress, Row, Waveforms
from modalspice.checking.samples import MAX_SAMPLES, sample_rows, sample_sweep, settling_test
from modalspice.checking.transient import coarse_test, fast_tests
from modalspice.decks.library import Library
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import band_step
from modalspice.models.errors import InputError
from modalspice.models.lines.return_path import return_path_of
from modalspice.models.measured.measured import Measured
from modalspice.models.model import Device, Model
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.ngspice.analyses import Op
from modalspice.ngspice.bench import Bench, Run, run_benches
from modalspice.ngspice.pool import Pool, cores

MAX_PORTS = 128
MAX_WAVELENGTHS = 2000
_MAX_ENTRY_WAVELENGTHS = 500_000  # the S-matrices on a grid that resolves resonances
_ELEMENTS_PER_WORKER = 150  # below this, starting a process costs more than it saves
_COARSE = 10.0  # times the step that the band needs


def most_wavelengths(model: Model) -> int:
    return min(MAX_WAVELENGTHS, _MAX_ENTRY_WAVELENGTHS // min(len(model.pin_ports), MAX_PORTS) ** 2)


def require_checkable(model: Device) -> None:
    """Refuse at once what would take ngspice hours, or more memory than a desktop has."""
    if not isinstance(model, Model):
        return
    ports, wavelengths = len(model.pin_ports), model.delays[1] * model.band
    if ports > MAX_PORTS:
        raise InputError(
            f"The model has {ports} ports, but check takes at most {MAX_PORTS}. "
            "build, sparams and rlgc take more."
        )
    if (hertz := model.sample_frequencies) is not None:
        if len(hertz) > MAX_SAMPLES:
            raise InputError(
                f"The model has {len(hertz):,} samples, but check takes at most "
                f"{MAX_SAMPLES:,}. Lower fmax, or export fewer."
            )
        return
    limit = most_wavelengths(model)
    if wavelengths > limit:
        raise InputError(
            f"The model is {wavelengths:,.0f} wavelengths long at fmax, but with {ports} ports "
            f"check takes at most {limit:,}. Lower fmax, or check the length and its unit."
        )


def run_check(
    model: Model, subject: Subcircuit | Library, timeout: float, progress: Progress
) -> Check:
    if isinstance(subject, Subcircuit):
        step, has_delays = subject.step, bool(subject.guard)
    else:
        step, has_delays = band_step(model, lumped=not subject.has_delays), subject.has_delays
    fixture = Fixture(model, subject.text, subject.name)
    with Pool(min(cores(), 1 + subject.size // _ELEMENTS_PER_WORKER), timeout) as pool:
        (first,) = run_benches(pool, [fixture.loaded([model.z0] * len(model.pin_ports), [], Op())])
        result = Check.begun(model, subject, first, step, has_delays)
        if result.rows:
            return result
        if isinstance(model, Measured):
            result = _compare_samples(result, model, fixture, pool, progress)
        else:
            result = _compare(result, fixture, pool, progress)
        rows = result.rows + _hard_use(result, fixture, pool)
    return replace(result, rows=(*rows, *(Row.judged(*one) for one in model.second_readings())))


def _hard_use(result: Check, fixture: Fixture, pool: Pool) -> tuple[Row, ...]:
    """Test delay lines for drift, a floating end for slowness, and what a line adds to S.

    An amplifier is left out, since open ends may truly make it oscillate.
    """
    longest = longest_step(fixture) if result.max_step else math.inf
    tests = []
    if joined := return_path_of(fixture.model):
        tests.append(common_mode_test(fixture))
    if isinstance(fixture.model, NonuniformLine):
        tests.append(fast_edge_test(fixture, fixture.model, longest))
    if result.max_step and not (isinstance(fixture.model, Measured) and fixture.model.active):
        tests.append(drift_test(fixture, longest))
    if fixture.model.stray_capacitance or joined:
        tests.append(amplitude_test(fixture, min(_COARSE * result.step, longest)))
    started = [run_benches(pool, test.benches) for test in tests]
    return tuple(test.row(*runs) for test, runs in zip(tests, started, strict=True))


def _counted(pool: Pool, benches: Sequence[Bench], progress: Progress) -> Iterator[Run]:
    progress(0, len(benches))
    for done, run in enumerate(run_benches(pool, benches), 1):
        progress(done, len(benches))
        yield run


def _compare(result: Check, fixture: Fixture, pool: Pool, progress: Progress) -> Check:
    ports = len(fixture.model.pin_ports)
    inputs = range(ports - fixture.model.inputs, ports)
    ends, shown = (0, inputs.start - 1), dict[int, Waveforms]()
    in_time = fast_tests(fixture, ends, result.step, shown)
    in_time += fast_tests(fixture, inputs, result.step, shown)
    in_time += [coarse_test(fixture, port) for port in (0, *inputs)]
    sweep = WaveSweep(fixture, *resolving_sweeps(fixture.model, result.elements))
    runs = _counted(pool, [test.benches[0] for test in in_time] + sweep.benches, progress)
    near, far, *timed = [test.row(next(runs)) for test in in_time]
    sweep.record(runs)

    (*rows, passive), spectra = frequency_rows(sweep)
    worse, end = (far, ends[1]) if far.error > near.error else (near, ends[0])
    rows += [worse, *timed, passive, *placed_rows(fixture, pool)]
    responses = tuple(shown[port] for port in inputs if port in shown)
    return replace(
        result, rows=tuple(rows), spectra=spectra, waveforms=shown.get(end), responses=responses
    )


def _compare_samples(
    result: Check, model: Measured, fixture: Fixture, pool: Pool, progress: Progress
) -> Check:
    sweep, ports = sample_sweep(fixture, model), len(model.pin_ports)
    ends = sorted({0, ports - 1})
    steps = [settling_test(fixture, model, sweep, port, result.max_step) for port in ends]
    runs = _counted(pool, sweep.benches + [test.benches[0] for test in steps], progress)
    sweep.record(islice(runs, ports))
    settled = [test.row(next(runs)) for test in steps]

    rows, spectra = sample_rows(model, sweep)
    rows.insert(len(rows) - (not model.active), max(settled, key=lambda row: row.error))
    return replace(result, rows=tuple(rows), spectra=spectra)
