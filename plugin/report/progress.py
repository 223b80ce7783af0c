"""The progress of a command, on stderr."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from modalspice.models import progress


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Show a bar on stderr, if that is a terminal. Yields a function of the counts done and due."""
    if not sys.stderr.isatty():
        yield lambda done, due: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    columns = "{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        token = progress.listener.set(
            lambda stage, share: bar.update(task, description=stage, completed=share, total=1.001)
        )
        try:
            yield lambda done, due: bar.update(task, description=label, completed=done, total=due)
        finally:
            progress.listener.reset(token)
