"""The export, from Python. An unchanged library imports no solver."""

import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import Any

from modalspice.analyses.export import manifest
from modalspice.analyses.export.finding import ExportJob, find_jobs, located
from modalspice.analyses.export.folder import INDEX, SCRIPT, SYMBOLS, opened
from modalspice.analyses.export.kicad import library_prefix
from modalspice.analyses.export.making import Item, LibraryBuilder, WorkerPools, is_foreign
from modalspice.analyses.export.manifest import Manifest
from modalspice.analyses.export.publishing import publish
from modalspice.analyses.export.result import Export, ModelOutcome
from modalspice.base.timeouts import TIMEOUT, require_timeout
from modalspice.generators.output import keeping_sources
from modalspice.kinds.table import KINDS, kind_named
from modalspice.models.account import accounting
from modalspice.models.errors import InputError
from modalspice.spec.overrides import plain, plain_keys

Place = str | os.PathLike[str]


@keeping_sources()
def export(
    sources: Place | Iterable[Place],
    folder: Place,
    *,
    form: str = "auto",
    keys: Mapping[str, object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    prune: bool = False,
    kicad_path: Place | None = None,
    timeout: float = TIMEOUT,
    progress: Callable[[ModelOutcome, int, int], None] | None = None,
) -> Export:
    """Build and check the models of files, folders and lists, as a library in `folder`.

    A source that fails does not raise: see `passed` and `outcomes`. `keys` set spec keys in every
    source. `progress` is called with each outcome, and the counts of models done and due.
    """
    paths, target, form = _paths(sources), Path(folder), form.lower()
    timeout = require_timeout(timeout)
    prefix = library_prefix(target, plain(kicad_path))
    with accounting() as listing:
        keys = plain_keys({} if keys is None else keys)
        jobs, passed_over = find_jobs(paths, target, form, keys)
    _require_sources(jobs, passed_over)
    with ExitStack() as stack:
        pools = WorkerPools(stack, workers, scheduler)
        library = stack.enter_context(opened(target))
        earlier = manifest.read_manifest(target)
        for name in (INDEX, SYMBOLS, SCRIPT):
            if is_foreign(target / name, name in earlier.files):
                raise InputError(
                    f"{target / name} is not from an export, and would be lost. Choose another -o."
                )
        builder = LibraryBuilder(library, earlier, pools, force)
        if form not in {"auto", *(entry["options"]["form"] for entry in earlier.models.values())}:
            _require_form(form)  # a form that the library has needs no slow import
        items = _scanned(builder, jobs, passed_over)
        _require_different_names(items)
        if not (force or prune):
            _require_free_names(items, earlier, target, passed_over)
        done = count(1)

        def tell(item: Item) -> None:
            if progress:
                progress(item.outcome(target), next(done), len(items))

        builder.build(items, timeout, tell)
        passed_over = dict(sorted(passed_over.items(), key=lambda pair: located(pair[0])))
        others = publish(library, earlier, items, passed_over, listing.sentences, prefix, prune)
    return Export(target, (*(item.outcome(target) for item in items), *others), passed_over)


def _paths(sources: Any) -> list[Path]:
    given = sources if isinstance(sources, Iterable) and not isinstance(sources, str) else [sources]
    try:
        return [*map(Path, given)]
    except TypeError:
        raise InputError("An export is made from files. Give their paths, not models.") from None


def _require_sources(jobs: list[ExportJob], passed_over: dict[Path, str]) -> None:
    if not jobs:
        seen = "".join(f" Passed over {path}: {why}." for path, why in [*passed_over.items()][:3])
        raise InputError(f"There is no source to export.{seen} `modalspice new` prints a spec.")
    if not any(os.path.exists(job.path) for job in jobs):
        raise InputError(f"{jobs[0].path}: No such file or directory. Check the path.")


def _require_form(form: str) -> None:
    forms = dict.fromkeys(known for name in KINDS for known in kind_named(name).forms)
    if form not in forms:
        raise InputError(f"There is no form {form!r}. Use {', '.join(forms)}.")


def _scanned(
    builder: LibraryBuilder, jobs: list[ExportJob], passed_over: dict[Path, str]
) -> list[Item]:
    """Scan the specs first, since a data file that a spec reads is no model of its own."""
    items = builder.scan(job for job in jobs if job.is_spec)
    readers = {path: item.job.path for item in reversed(items) for path in item.inputs}
    others = []
    for job in (job for job in jobs if not job.is_spec):
        if not job.named and located(job.path) in readers:
            passed_over[job.path] = f"data that {readers[located(job.path)].name} reads"
        else:
            others.append(job)
    for path in passed_over:
        if located(path) in readers and not passed_over[path].startswith("--skip"):
            passed_over[path] = f"data that {readers[located(path)].name} reads"
    order = {job: k for k, job in enumerate(jobs)}
    return sorted(items + builder.scan(others), key=lambda item: order[item.job])


def _require_different_names(items: list[Item]) -> None:
    """Refuse names that differ only in case, which SPICE, Windows and macOS ignore."""
    holders: dict[str, Item] = {}
    clashes = []
    for item in items:
        first = holders.setdefault(item.name.lower(), item) if item.name else item
        guessed = first.source == item.source and (first.error or item.error)
        if first is not item and not guessed:
            clashes.append(f"{first.name} of {first.job.path} and {item.name} of {item.job.path}")
    if clashes:
        raise InputError(
            f"Two models have the same name: {'; '.join(clashes[:5])}. Only ASCII letters, digits "
            "and _ count, and case does not. Nothing was changed. Give one another name, in its "
            "spec or with --set name=NAME in export.list."
        )


def _require_free_names(
    items: list[Item], earlier: Manifest, folder: Path, passed_over: dict[Path, str]
) -> None:
    """Refuse a name that the library has from another source which still gives it."""
    seen = {*map(located, passed_over), *(located(item.job.path) for item in items)}
    for item in items:
        if entry := earlier.models.get((item.name or "").lower()):
            source = manifest.source_path(entry, folder)
            if source not in seen and os.path.exists(source):
                raise InputError(
                    f"Two models have the same name: {item.name} of {item.job.path}, and "
                    f"{entry['name']} of {source}, which is in the library already. Nothing was "
                    "changed. Give one another name, or use --force to replace the earlier one."
                )
