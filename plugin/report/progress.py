"""The progress of a command, on stderr: a bar on a terminal, or lines for another program."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from modalspice.models import progress

VARIABLE = "MODALSPICE_PROGRESS"

Show = Callable[[str, float | None], None]
"""Takes a stage's name and the share of it that is done, or None if that is not known."""


@contextmanager
def _lines() -> Iterator[Show]:
    last = ""

    def show(stage: str, share: float | None) -> None:
        nonlocal last
        percent = "" if share is None else f"{min(max(share, 0), 1):.0%} "
        if (line := f"progress: {percent}{stage}") != last:
            print(last := line, file=sys.stderr, flush=True)

    yield show


@contextmanager
def _bar(label: str) -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = "{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        # A task that reaches its total is finished, and its clock stops.
        yield lambda stage, share: bar.update(
            task, description=stage, completed=share, total=None if share is None else 1.001
        )


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Show progress on stderr. Yields a function of the counts done and due.

    A terminal gets a bar. With MODALSPICE_PROGRESS=lines, each change is a line such as
    `progress: 40% Meshing`, or `progress: Solving` where the share is not known.
    """
    as_lines = os.getenv(VARIABLE) == "lines"
    if not (as_lines or sys.stderr.isatty()):
        yield lambda done, due: None
        return
    with _lines() if as_lines else _bar(label) as show:
        show(label, None)
        token = progress.listener.set(show)
        try:
            yield lambda done, due: show(label, done / due if due else None)
        finally:
            progress.listener.reset(token)
