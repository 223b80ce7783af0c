"""The work on one model, which runs in a worker. Only this needs the solvers."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from modalspice.analyses.export.finding import ExportJob
from modalspice.analyses.export.folder import file_stem
from modalspice.base.text import carried, recording
from modalspice.generators.subcircuit import identifier
from modalspice.models.errors import InputError

if TYPE_CHECKING:
    from modalspice.models.model import Model


class Names(NamedTuple):
    """A model's files, within the library."""

    file: str
    report: str
    touchstone: str
    failed: str


@dataclass(frozen=True)
class Survey:
    """The files that a source reads, and its model's name and files, or else its fault."""

    files: Mapping[str, bytes]
    name: str = ""
    names: Names = Names("", "", "", "")  # noqa: RUF009
    error: InputError | None = None


@dataclass(frozen=True)
class Order:
    job: ExportJob
    survey: Survey
    timeout: float


@dataclass(frozen=True)
class CheckedModel:
    """A model's facts and files. With a `fault`, the check failed, and there is only the report."""

    facts: dict[str, Any]
    files: dict[str, bytes]
    fault: str = ""


def _load(job: ExportJob) -> "Model":
    from modalspice.analyses.request import with_band
    from modalspice.kinds.sources import read_model

    return with_band(read_model(job.path, job.model, job.keys), job.path)


def survey(job: ExportJob) -> Survey:
    """Runs on this machine, where the files are."""
    from modalspice.analyses.products import touchstone_suffix

    with recording() as files:
        try:
            model = _load(job)
        except InputError as error:
            return Survey(files, error=error)
    name = identifier(model.name)
    stem = file_stem(name)
    touchstone = f"touchstone/{stem}{touchstone_suffix(model)}"
    names = Names(f"{stem}.lib", f"reports/{stem}.html", touchstone, f"failed/{stem}.html")
    return Survey(files, name, names)


def make(order: Order) -> CheckedModel:
    """Runs anywhere: it reads only what the order carries, and writes nothing."""
    from modalspice import api
    from modalspice.analyses import products
    from modalspice.analyses.request import frequency_grid
    from modalspice.kinds.table import kind_of

    job, names = order.job, order.survey.names
    with carried(order.survey.files):
        model = _load(job)
    kind = kind_of(model)
    form = job.form or (job.preferred if job.preferred in kind.forms else "auto")
    result = api.check(model, form, timeout=order.timeout)
    figures = kind.all_results(model)
    page = products.check_page(result, figures, names.file)
    if not result.passed:
        rows = (row for row in result.rows if not row.passed)
        faults = " ".join(
            f"{row.name}: {row.shown} against {row.limit}, {row.where}." for row in rows
        )
        return CheckedModel({}, _encoded({names.failed: page}), f"It failed its check. {faults}")
    facts = products.check_facts(result, figures, Path(names.file), Path(names.report))
    facts |= {"report": names.report, "touchstone": names.touchstone, "groups": model.groups}
    facts |= {"kind": model.kind, "description": model.description, "summary": model.summary}
    touchstone = products.touchstone_text(model, frequency_grid(model, None))
    texts = {names.file: result.library, names.report: page, names.touchstone: touchstone}
    return CheckedModel(json.loads(json.dumps(facts, allow_nan=False)), _encoded(texts))


def _encoded(texts: Mapping[str, str]) -> dict[str, bytes]:
    return {name: text.encode(errors="replace") for name, text in texts.items()}
