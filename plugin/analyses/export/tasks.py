"""The work on one model, which runs in a worker. Only this needs the solvers."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from modalspice.analyses.export.finding import ExportJob
from modalspice.analyses.export.folder import SCRIPT, file_stem
from modalspice.base.text import carried, recording
from modalspice.generators.subcircuit import identifier
from modalspice.models.account import accounting
from modalspice.models.errors import InputError

if TYPE_CHECKING:
    from modalspice.models.model import Device


class ModelFiles(NamedTuple):
    """A model's files, within the library."""

    file: str
    report: str
    touchstone: str
    failed: str


@dataclass(frozen=True, eq=False)
class SourceScan:
    """The files that a source reads, and its model's name and files, or else its fault."""

    job: ExportJob
    files: Mapping[str, bytes]
    name: str = ""
    names: ModelFiles = ModelFiles("", "", "", "")  # noqa: RUF009
    error: InputError | None = None


@dataclass(frozen=True)
class CheckedModel:
    """A model's manifest keys and files. With a `fault`, there is only the report."""

    details: dict[str, Any]
    files: dict[str, str]
    fault: str = ""


def _load(job: ExportJob) -> "Device":
    from modalspice.analyses.request import with_band
    from modalspice.kinds.sources import read_model

    return with_band(read_model(job.path, job.model, job.keys), job.path)


def scan(job: ExportJob) -> SourceScan:
    """Read a source and name its files. This runs locally, where the files are."""
    from modalspice.analyses.products import touchstone_suffix

    with recording() as files:
        try:
            model = _load(job)
        except InputError as error:
            return SourceScan(job, files, error=error)
    name = identifier(model.name)
    stem = file_stem(name)
    touchstone = f"touchstone/{stem}{touchstone_suffix(model)}"
    names = ModelFiles(f"{stem}.lib", f"reports/{stem}.html", touchstone, f"failed/{stem}.html")
    return SourceScan(job, files, name, names)


@accounting()
def make(source: SourceScan, timeout: float) -> CheckedModel:
    """Build and check a model from the files that its scan carries. Write nothing."""
    from modalspice import api
    from modalspice.analyses import products
    from modalspice.analyses.pages import check_page
    from modalspice.analyses.request import frequency_grid
    from modalspice.kinds.table import kind_of
    from modalspice.models.model import Model

    job, names = source.job, source.names
    with carried(source.files):
        model = _load(job)
    kind = kind_of(model)
    form = job.form or (job.preferred if job.preferred in kind.forms else "auto")
    result = api.check(model, form, timeout=timeout)
    results = kind.all_results(model)
    page = check_page(result, results, names.file, f"../{SCRIPT}")
    if not result.passed:
        rows = (row for row in result.rows if not row.passed)
        faults = " ".join(
            f"{row.name}: {row.shown} against {row.limit}, {row.where}." for row in rows
        )
        return CheckedModel({}, {names.failed: page}, f"It failed its check. {faults}")
    details = products.check_json(result, results, Path(names.file), Path(names.report))
    details |= {"report": names.report, "touchstone": names.touchstone, "groups": model.groups}
    details |= {"kind": model.kind, "description": model.description, "summary": model.summary}
    texts = {names.file: result.library, names.report: page}
    if isinstance(model, Model):
        texts[names.touchstone] = products.touchstone_text(model, frequency_grid(model, None))
    else:
        details["touchstone"] = None
    return CheckedModel(json.loads(json.dumps(details, allow_nan=False)), texts)
