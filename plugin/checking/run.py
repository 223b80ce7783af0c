"""Runs every test on one library."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from modalspice.checking.common_mode import CommonModeTest
from modalspice.checking.fast_edge import FastEdgeTest
from modalspice.checking.fixture import Fixture
from modalspice.checking.frequency import FrequencyTests, resolving_sweeps
from modalspice.checking.hard_use import AmplitudeTest, DriftTest, longest_step
from modalspice.checking.placed import PlacedTest, fitted_parts
from modalspice.checking.result import Check, Progress, Row
from modalspice.checking.samples import MAX_SAMPLES, SampleTests, SettlingTest
from modalspice.checking.transient import TransientTest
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
        return replace(result, rows=result.rows + _hard_use(result, fixture, pool))


def _hard_use(result: Check, fixture: Fixture, pool: Pool) -> tuple[Row, ...]:
    """Test delay lines for drift, a floating end for slowness, and what a line adds to S.

    An amplifier is left out, since open ends may truly make it oscillate.
    """
    longest = longest_step(fixture) if result.max_step else math.inf
    tests: list[CommonModeTest | FastEdgeTest | DriftTest | AmplitudeTest] = []
    if joined := return_path_of(fixture.model):
        tests.append(CommonModeTest(fixture))
    if isinstance(fixture.model, NonuniformLine):
        tests.append(FastEdgeTest(fixture, fixture.model, longest))
    if result.max_step and not (isinstance(fixture.model, Measured) and fixture.model.active):
        tests.append(DriftTest(fixture, longest))
    if fixture.model.stray_capacitance or joined:
        tests.append(AmplitudeTest(fixture, min(_COARSE * result.step, longest)))
    rows, started = [], [run_benches(pool, test.benches) for test in tests]
    for test, runs in zip(tests, map(list, started), strict=True):
        failure = next((run.failure for run in runs if run.failure), None)
        rows.append(
            Row.without_result(test.name, test.limit, failure) if failure else test.row(*runs)
        )
    return tuple(rows)


def _counted(pool: Pool, benches: Sequence[Bench], progress: Progress) -> Iterator[Run]:
    progress(0, len(benches))
    for done, run in enumerate(run_benches(pool, benches), 1):
        progress(done, len(benches))
        yield run


def _compare(result: Check, fixture: Fixture, pool: Pool, progress: Progress) -> Check:
    ports = len(fixture.model.pin_ports)
    inputs = range(ports - fixture.model.inputs, ports)
    fast = [
        TransientTest.fast(fixture, port, result.step) for port in (0, inputs.start - 1, *inputs)
    ]
    in_time = fast + [TransientTest.coarse(fixture, port) for port in (0, *inputs)]
    in_frequency = FrequencyTests(fixture, resolving_sweeps(fixture.model, result.elements))
    runs = _counted(pool, [test.bench for test in in_time] + in_frequency.benches, progress)
    timed = [test.judge(next(runs)) for test in in_time]
    in_frequency.record(runs)

    (*rows, passive), spectra = in_frequency.judge()
    worst, waveforms = max(timed[:2], key=lambda judged: judged[0].error)
    of_inputs, coarse = timed[2 : len(fast)], timed[len(fast) :]
    rows += [worst, *(row for row, _ in (*of_inputs, *coarse)), passive]
    responses = tuple(response for _, response in of_inputs if response)
    for fitted in dict.fromkeys(fitted_parts(fixture.model)):
        placed = PlacedTest(fixture, fitted)
        placed.record(run_benches(pool, placed.benches))
        rows += placed.rows()
    return replace(
        result, rows=tuple(rows), spectra=spectra, waveforms=waveforms, responses=responses
    )


def _compare_samples(
    result: Check, model: Measured, fixture: Fixture, pool: Pool, progress: Progress
) -> Check:
    in_frequency, ports = SampleTests(fixture, model), len(model.pin_ports)
    steps = [SettlingTest(fixture, model, port, result.max_step) for port in sorted({0, ports - 1})]
    runs = _counted(pool, in_frequency.benches + [test.bench for test in steps], progress)
    in_frequency.record(islice(runs, ports))
    settled = [test.settled(next(runs), in_frequency.at_dc) for test in steps]

    rows, spectra = in_frequency.judge()
    rows.insert(len(rows) - (not model.active), max(settled, key=lambda row: row.error))
    return replace(result, rows=tuple(rows), spectra=spectra)
