"""Takes each job to a checked model or to a fault, and does only the work that is needed."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

from modalspice.analyses.export import manifest, tasks
from modalspice.analyses.export.finding import ExportJob, located
from modalspice.analyses.export.folder import Folder
from modalspice.analyses.export.manifest import Entry, Manifest
from modalspice.analyses.export.result import ModelOutcome, Status
from modalspice.base.digests import release
from modalspice.base.text import without_path
from modalspice.formats.table import is_ours
from modalspice.generators.output import is_source, keep_source
from modalspice.models.errors import InputError, ModalspiceError, ToleranceError, warn

if TYPE_CHECKING:
    from modalspice.workers import Workers


@dataclass(eq=False)
class Item:
    """One model of an export, which ends with an `entry` or an `error`.

    `earlier` is the model that the library has from the same job.
    """

    job: ExportJob
    source: str
    earlier: Entry | None = None
    scan: tasks.SourceScan | None = None
    entry: Entry | None = None
    error: ModalspiceError | None = None
    built: bool = False
    reports: dict[str, str] = field(default_factory=dict)  # of a failed check, with digests

    @property
    def name(self) -> str | None:
        if self.scan and self.scan.name:
            return self.scan.name
        return (self.entry or self.earlier or {}).get("name")

    @property
    def inputs(self) -> set[Path]:
        """The files that it reads. A source that is broken for now keeps its claim on them."""
        known = (self.entry or (self.earlier if self.error else None) or {}).get("inputs", ())
        read = map(Path, self.scan.files if self.scan else ())
        return {*map(located, read), *(located(self.job.path.parent / name) for name in known)}

    @property
    def message(self) -> str:
        return without_path(self.error or "", self.job.path)

    def outcome(self, folder: Path) -> ModelOutcome:
        if self.entry:
            status: Status = "built" if self.built else "unchanged"
            account = {key: self.entry[key] for key in ("assumptions", "target_met")}
            page = folder / self.entry["report"]
            return ModelOutcome(status, self.name, self.job.path, report=page, **account)
        assert self.error
        report = next((folder / name for name in self.reports), None)
        return ModelOutcome(
            "failed", self.name, self.job.path, self.message, self.error.exit_code, report
        )


class WorkerPools:
    """Workers, started when they are first needed. A cluster is reached at once, to fail early."""

    def __init__(self, stack: ExitStack, count: int | None, scheduler: str | None) -> None:
        self._stack, self._count = stack, count
        self._cluster = None if scheduler is None else self._start(count, scheduler)
        if count is not None:
            self.readers  # noqa: B018  refuses a bad count, and starts no process yet

    def _start(self, count: int | None, scheduler: str | None) -> "Workers":
        from modalspice.workers import Workers

        return self._stack.enter_context(Workers(count, scheduler))

    @cached_property
    def readers(self) -> "Workers":
        return self._start(self._count, None)

    @property
    def builders(self) -> "Workers":
        if self._cluster:
            return self._cluster
        from modalspice.ngspice.locate import library_path

        library_path()  # one message, and not one for each model
        return self.readers


class LibraryBuilder:
    def __init__(self, folder: Folder, earlier: Manifest, pools: WorkerPools, force: bool) -> None:
        self._folder, self._earlier, self._pools, self._force = folder, earlier, pools, force
        self._known: dict[str, list[Entry]] = {}
        unfinished = filter(manifest.is_intact, folder.remembered())
        for entry in (*earlier.models.values(), *unfinished):
            self._known.setdefault(entry["source"], []).append(entry)

    def scan(self, jobs: Iterable[ExportJob]) -> list[Item]:
        """Finds the models that are up to date, and reads the others."""
        items = {job: self.item(job) for job in jobs}
        if changed := [job for job, item in items.items() if not item.entry]:
            for done in self._pools.readers.run(tasks.scan, changed):
                item = items[done.task]
                item.scan = done.value
                item.error = done.value.error if done.value else done.error
        return list(items.values())

    def item(self, job: ExportJob) -> Item:
        """Start a job's item, with its manifest `entry` if nothing has changed since."""
        item = Item(job, manifest.source_name(job.path, self._folder.path))
        options = manifest.options_of(job)
        for entry in self._known.get(item.source, ()):
            in_library = self._earlier.models.get(entry["name"].lower()) is entry
            theirs = entry["options"]
            same_name = theirs["keys"].get("name") == job.keys.get("name")
            if in_library and theirs["model"] == job.model and same_name:
                item.earlier = entry
            if not self._force and theirs == options and self._holds(entry, job):
                item.entry, item.built = entry, not in_library
        return item

    def _holds(self, entry: Entry, job: ExportJob) -> bool:
        return (
            release().items() <= entry.items()
            and manifest.inputs_hold(entry, job.path)
            and self._folder.has(entry["files"])
        )

    def build(self, items: list[Item], timeout: float, tell: Callable[[Item], None]) -> None:
        for item in items:
            for path in item.inputs:
                keep_source(path)
        due = {}
        for item in items:
            if item.scan and not item.error:
                item.error = next(self._obstacles(item.scan.names), None)
            if item.scan and not item.error:
                due[item.scan] = item
            else:
                tell(item)
        if not due:
            return
        for done in self._pools.builders.run(partial(tasks.make, timeout=timeout), due):
            item = due[done.task]
            said = [without_path(warning, item.job.path) for warning in done.warnings]
            for warning in said:
                warn(f"{item.job.path}: {warning}")
            if done.value is None:
                item.error = done.error
            elif done.value.fault:
                item.error = ToleranceError(done.value.fault)
                item.reports = self._folder.stage(done.value.files)
            else:
                item.entry, item.built = self._staged(item, done.task, done.value, said), True
            tell(item)

    def _obstacles(self, names: Iterable[str]) -> Iterator[InputError]:
        for name in names:
            path = self._folder.path / name
            if is_source(path):
                yield InputError(f"{path} is a source, and would be lost. Choose another -o.")
            elif is_foreign(path, name in self._earlier.files):
                yield InputError(
                    f"{path} is not from an export, and would be lost. Move it, or give the model "
                    "another name."
                )

    def _staged(
        self, item: Item, scan: tasks.SourceScan, made: tasks.CheckedModel, said: list[str]
    ) -> Entry:
        inputs = manifest.inputs_of(item.job.path, scan.files)
        origin = {"source": item.source, "source_hash": inputs[item.job.path.name]}
        origin |= release()
        entry = {"name": item.name, **origin, **made.details, "warnings": said, "inputs": inputs}
        entry |= {"options": manifest.options_of(item.job), "files": self._folder.stage(made.files)}
        entry = manifest.sealed(entry)
        self._folder.remember(entry["name"], entry)
        return entry


def is_foreign(path: Path, listed: bool) -> bool:
    """Whether something of the user's stands where the export would write."""
    return os.path.lexists(path) and (os.path.isdir(path) or not (listed or is_ours(path)))
