"""Short tables and a progress bar for the terminal."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from modalspice.checking.result import Check
from modalspice.checking.run import Progress as Reporter
from modalspice.generators.subcircuit import Subcircuit
from modalspice.models import progress
from modalspice.models.errors import printable
from modalspice.models.model import Model, Result
from modalspice.report.sections import result_rows
from modalspice.report.verdict import band_text, compared_text


def new_console() -> Console:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200  # a log has no right edge
    return console


def text_table(header: Sequence[str], rows: Sequence[Sequence[str | Text]]) -> Table:
    table = Table(*header, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*row)
    return table


@contextmanager
def progress_bar(label: str) -> Iterator[Reporter]:
    """A bar on stderr, if that is a terminal. It pulses until the first report."""
    console = Console(stderr=True)
    columns = "{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(label, total=None)
        token = progress.listener.set(
            lambda stage, share: bar.update(task, description=stage, completed=share, total=1.001)
        )
        try:
            yield lambda done, due: bar.update(task, description=label, completed=done, total=due)
        finally:
            progress.listener.reset(token)


def show_results(figures: Sequence[Result]) -> None:
    if figures:
        new_console().print(text_table(("Figure", "Value"), result_rows(figures)), "")


def show_build(model: Model, subcircuit: Subcircuit, figures: Sequence[Result], file: Path) -> None:
    print(f"{subcircuit.name}: {subcircuit.summary}")
    show_results(figures)
    print(
        f"Wrote {file}: {subcircuit.form} form, {subcircuit.size:,} "
        f"elements, {band_text(model)} within {subcircuit.tolerance:g}"
    )


def show_check(result: Check, figures: Sequence[Result], file: Path, page: Path) -> None:
    console = new_console()
    form = f"{result.form} form" if result.form else "given library"
    console.print(f"{result.name}: {result.model.summary}")
    console.print(
        f"{form}, {result.elements:,} elements, {band_text(result.model)}, "
        f"ngspice {result.ngspice}\n"
    )
    show_results(figures)
    show_verdict(result, f"model: {file}  report: {page}")


def show_verdict(result: Check, files: str) -> None:
    console = new_console()
    marks = {True: Text("ok", "green"), False: Text("FAIL", "bold red")}
    rows = [(row.name, row.shown, row.limit, marks[row.passed]) for row in result.rows]
    console.print(text_table(("Test", "Error", "Limit", ""), rows), "")
    for row in result.rows:
        if not row.passed:
            console.print(f"{row.name}: {row.where}", soft_wrap=True)
    say(console, f"ngspice was held against {compared_text(result.model)}")
    verdict = Text("PASSED", "bold green") if result.passed else Text("FAILED", "bold red")
    console.print(verdict, f" {files}", soft_wrap=True)


def say(console: Console, text: str) -> None:
    console.print(printable(text), soft_wrap=True)


def show_table(before: Sequence[str], table: Sequence[Sequence[str]], after: Sequence[str]) -> None:
    console = new_console()
    for line in filter(None, before):
        say(console, line)
    console.print(text_table(table[0], table[1:]), "")
    for line in after:
        say(console, line)
