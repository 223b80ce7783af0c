"""Runs every test on one library."""

import math
from collections.abc import Callable

from modalspice.checking.bench import Bench
from modalspice.checking.frequency import FrequencyTests
from modalspice.checking.result import Check, Row
from modalspice.checking.transient import TransientTest
from modalspice.generators.subcircuit import Subcircuit
from modalspice.generators.wiring import band_step
from modalspice.models.errors import InputError, NgspiceError
from modalspice.models.model import Model
from modalspice.ngspice.pool import Pool, cores
from modalspice.readers.library import Library

MAX_PORTS = 128
MAX_WAVELENGTHS = 2000
MAX_PORT_WAVELENGTHS = 20_000

Progress = Callable[[int, int], None]


def require_checkable(model: Model) -> None:
    """Refuse at once what would take ngspice hours, or more memory than a desktop has."""
    ports, wavelengths = len(model.ports), model.delays[1] * model.band
    if ports > MAX_PORTS:
        raise InputError(
            f"The model has {ports} ports, but check takes at most {MAX_PORTS}. "
            "build, sparams and rlgc take more."
        )
    limit = min(MAX_WAVELENGTHS, MAX_PORT_WAVELENGTHS // ports, 2e6 // ports**2)
    if wavelengths > limit:
        raise InputError(
            f"The model is {wavelengths:,.0f} wavelengths long at fmax, but with {ports} ports "
            f"check takes at most {limit:,.0f}. Lower fmax, or check the length and its unit."
        )


def run_check(
    model: Model, subject: Subcircuit | Library, timeout: float, progress: Progress
) -> Check:
    if isinstance(subject, Subcircuit):
        form, elements = subject.form, len(subject.elements)
        step, max_step = subject.step, subject.max_step
    else:
        form, elements = None, subject.elements
        phase = 1 if subject.has_delays else 2 * math.pi * model.band * model.delays[1]
        step = band_step(model, phase)
        max_step = step if subject.has_delays else None
    bench = Bench(model, subject.text, subject.name)
    in_frequency = FrequencyTests(bench, elements)
    in_time = [TransientTest.fast(bench, port, step) for port in (0, len(model.ports) - 1)]
    in_time.append(TransientTest.coarse(bench))

    jobs = [test.job for test in in_time] + in_frequency.jobs
    timed, singular = [], None
    progress(0, len(jobs))
    with Pool(min(cores(), 1 + elements // 150), timeout) as pool:
        for k, outcome in enumerate(pool.run(jobs)):
            if not any(outcome.vectors) and not outcome.singular and k == 0:
                raise NgspiceError(f"ngspice could not run {subject.name}: {outcome.reason}")
            singular = singular or outcome.singular
            if k < len(in_time):
                timed.append(in_time[k].judge(outcome))
            else:
                in_frequency.record(k - len(in_time), outcome)
            progress(k + 1, len(jobs))

    (*rows, passive), spectra = in_frequency.judge()
    fast, waveforms = max(timed[:2], key=lambda judged: judged[0].error)
    rows += [fast, timed[2][0], passive]
    if singular:
        rows.append(Row("solvable", False, math.inf, "no singular matrix", f"ngspice: {singular}"))
    return Check(
        model=model,
        name=subject.name,
        form=form,
        library=subject.text,
        elements=elements,
        step=step,
        max_step=max_step,
        ngspice=outcome.version,
        rows=tuple(rows),
        spectra=spectra,
        waveforms=waveforms,
    )
