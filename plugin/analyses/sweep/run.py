"""Runs a study to its table and page."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from modalspice.analyses.sweep.journal import journal_for
from modalspice.analyses.sweep.plan import Study, StudyRequest, plan
from modalspice.analyses.sweep.result import Sweep, Tally, summary
from modalspice.analyses.sweep.sample import ERROR, INVALID, Sample, SampleRow, solve
from modalspice.analyses.sweep.table import csv_lines
from modalspice.base.quantities import quantity
from modalspice.base.text import without_path
from modalspice.base.timeouts import TIMEOUT
from modalspice.checking.result import Progress
from modalspice.formats.networks import GivenGroups
from modalspice.formats.table import is_ours
from modalspice.generators.output import keeping_sources, require_other, write_files
from modalspice.models.account import accounting, assume
from modalspice.models.errors import InputError, NgspiceError, about, warn
from modalspice.models.parallel import one_thread
from modalspice.ngspice.locate import library_path
from modalspice.spec.overrides import plain_keys
from modalspice.workers import Done, Workers

_LONGEST_NOTE = 1000


def has_limit(text: str) -> bool:
    return any(sign in text for sign in "<>≤≥")


def min_yield_of(given: float | str | None, figures: Sequence[str]) -> float | None:
    if given is None:
        return None
    with about("--min-yield"):
        share = quantity(given, "")
    if not 0 <= share <= 1:
        raise InputError(f"--min-yield {given}: give a share, as in 0.95 or 95%.")
    if not any(has_limit(str(text)) for text in figures):
        raise InputError("--min-yield needs a limit, as in --limit 'loss@100MHz < 3 dB'.")
    return share


def _row(done: Done[Sample, SampleRow]) -> SampleRow:
    if isinstance(done.error, NgspiceError):
        raise done.error
    row = done.value or SampleRow(ERROR, note=str(done.error))
    # Without the source's path, the table is the same from whichever folder it was made.
    said = (without_path(note, Path(done.task.source)) for note in (row.note, *done.warnings))
    return replace(row, note=" ".join(filter(None, said))[:_LONGEST_NOTE])


def _outputs(study: Study, output: Path | None) -> tuple[Path, Path]:
    file = output or Path("out", f"{study.name}_sweep.csv")
    if file.suffix.lower() != ".csv" or os.path.isdir(file):
        raise InputError(f"-o {file}: name a .csv file. The report goes beside it.")
    page = file.with_suffix(".html")
    for path in (file, page):
        if os.path.exists(path) and not os.path.isfile(path):
            raise InputError(f"{path} is a folder or a device. Choose another -o.")
    if os.path.exists(page) and not is_ours(page):
        raise InputError(f"The report would replace {page}, which is yours. Choose another -o.")
    require_other((), file, page)  # planning has read, and so noted, every source
    return file, page


def _warn_of_trouble(result: Sweep, found: Tally) -> None:
    for reason, count, words in (
        (INVALID, result.invalid, "are not valid input"),
        (ERROR, result.errors, "could not be solved"),
        ("check", result.checks_failed, "failed their check"),
    ):
        if count:
            number, note = found.first_notes[reason]
            warn(f"{count:,} of {result.samples:,} samples {words}. Sample {number}: {note}")


@keeping_sources()
def run_study(asked: StudyRequest, progress: Progress) -> tuple[Study, Sweep]:
    workers = Workers(asked.workers, asked.scheduler)
    with one_thread(), accounting() as planned:
        study = plan(asked)
    file, page = _outputs(study, asked.output)
    if asked.check and asked.scheduler is None:
        library_path()
    with ExitStack() as pool, ExitStack() as stack:
        pool.enter_context(workers)  # a cluster that is unfit leaves nothing behind
        journal = stack.enter_context(journal_for(file, study.identity, asked.restart))
        resumed = len(journal)
        due = (study.sample(n) for n in range(1, study.count + 1) if n not in journal)
        with pool:
            progress(resumed, study.count)
            for count, done in enumerate(workers.run(solve, due), resumed + 1):
                journal.add(done.task.number, _row(done))
                progress(count, study.count)
        found = Tally(study, journal)
        result = summary(study, found, file, page, resumed)
        with accounting() as ended:
            assume(*planned.sentences)
            _warn_of_trouble(result, found)
            result = replace(result, assumptions=ended.sentences)
        texts = {file: csv_lines(study, journal), page: result.html()}
        write_files(texts, "The samples are kept: mend that, and run this again.")
    return study, result


def sweep(
    source: str | os.PathLike[str],
    vary: Mapping[str, object] | Iterable[tuple[str, object]],
    figures: str | Sequence[str] = (),
    *,
    samples: int | None = None,
    seed: int = 0,
    output: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    restart: bool = False,
    min_yield: float | str | None = None,
    check: bool | int = False,
    form: str = "auto",
    timeout: float = TIMEOUT,
    basis: str | None = None,
    groups: GivenGroups = None,
    model: str | None = None,
    record: str | os.PathLike[str] | None = None,
    options: Mapping[str, object] | None = None,
    **keys: object,
) -> Sweep:
    """Run a grid or a Monte Carlo study of a source file, and write its CSV and page.

    `vary` has, for each key, a list of values or text such as "+-5%". `figures` may have limits,
    as in "loss@100MHz < 3 dB". `check` is True to run each sample in ngspice, or n for every nth.
    `options` are those of an eye or an emission margin, and `record` the converter's waveforms.
    With `min_yield`, such as 0.95, the result's `target_met` says whether the yield reaches it.
    Other keywords set spec keys, as in `load`.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError("A study varies the keys of a file. Give its path, not a model.")
    pairs = list(vary.items() if isinstance(vary, Mapping) else vary)
    if any(isinstance(pair, str) for pair in pairs):
        raise InputError('vary holds values by key, as in {"length": "+-5%"}.')
    if isinstance(figures, Mapping) or "limits" in keys:
        raise InputError('Write each limit with its figure, as in figures=["delay < 8 ns"].')
    texts = [figures] if isinstance(figures, str) else list(figures or ())
    asked = StudyRequest(
        source=Path(source),
        vary=pairs,
        figures=texts,
        keys=list(plain_keys(keys).items()),
        model=model,
        samples=samples,
        seed=seed,
        basis=basis,
        groups=groups,
        check=check,
        form=form,
        timeout=timeout,
        record=None if record is None else Path(record),
        options=plain_keys(options or {}),
        output=None if output is None else Path(output),
        workers=workers,
        scheduler=scheduler,
        restart=restart,
        min_yield=min_yield_of(min_yield, texts),
    )
    return run_study(asked, lambda done, due: None)[1]
