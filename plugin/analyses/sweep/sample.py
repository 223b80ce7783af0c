"""One sample of a study, as a task for a worker."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from modalspice import api
from modalspice.analyses.sweep.answers import Answers
from modalspice.analyses.sweep.figures import Column
from modalspice.analyses.sweep.measures import Meter
from modalspice.base.text import carried
from modalspice.kinds.sources import read_model
from modalspice.models.errors import InputError, ModalspiceError, NgspiceError
from modalspice.models.modal.curves import Ports
from modalspice.models.model import Device
from modalspice.ngspice.trial import trial

PASS, FAIL, INVALID, ERROR = "pass", "fail", "invalid", "error"
_TRIAL = 60.0  # seconds


@dataclass(frozen=True)
class Sample:
    """All that a worker needs. `check` is the form and the timeout, if there is to be one."""

    number: int
    source: str
    model: str | None
    files: Mapping[str, bytes]
    settings: tuple[tuple[str, object], ...]
    figures: tuple[Column, ...]
    ports: Ports
    check: tuple[str, float] | None
    answers: Answers


@dataclass(frozen=True)
class SampleRow:
    """A sample's results. `status` judges the limits, and `check` the run in ngspice."""

    status: str
    values: tuple[float | None, ...] = ()
    check: str = ""
    check_error: float | None = None
    note: str = ""


def _checked(model: Device, form: str, timeout: float) -> tuple[str, float | None, str]:
    try:
        result = api.check(model, form, timeout=timeout)
    except ModalspiceError as error:
        if isinstance(error, NgspiceError):
            trial(_TRIAL)  # an ngspice that does not work is the run's fault, not the sample's
        return FAIL, None, str(error)
    errors = [error for error in result.errors.values() if error is not None]
    failed = ", ".join(row.name for row in result.rows if not row.passed)
    worst = float(f"{max(errors):.3g}") if errors else None
    return PASS if result.passed else FAIL, worst, failed and f"The check failed: {failed}."


def solve(sample: Sample) -> SampleRow:
    try:
        with carried(sample.files):
            model = read_model(Path(sample.source), sample.model, sample.settings)
        meter = Meter(model, sample.ports, sample.answers)
        values = tuple(map(meter.value, sample.figures))
    except ModalspiceError as error:
        return SampleRow(INVALID if isinstance(error, InputError) else ERROR, note=str(error))
    within = all(map(Column.allows, sample.figures, values))
    return SampleRow(
        PASS if within else FAIL, values, *(_checked(model, *sample.check) if sample.check else ())
    )
