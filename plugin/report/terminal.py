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
from modalspice.generators.subcircuit import Subcircuit, identifier
from modalspice.models import progress
from modalspice.models.arrays import Real
from modalspice.models.errors import printable
from modalspice.models.lines.line import Line
from modalspice.models.lines.modes import Modes
from modalspice.models.measured.measured import Measured
from modalspice.models.model import Model, Result
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.words import counted
from modalspice.quantities import engineering
from modalspice.report.lines import DECIBELS
from modalspice.report.sections import result_rows
from modalspice.report.verdict import band_text, compared_text
from modalspice.simulation.convert import Conversion
from modalspice.simulation.result import Run, Simulation

_UNITS = {"R": "Ω/m", "L": "H/m", "G": "S/m", "C": "F/m", "Rs": "Ω/m/√Hz", "Gd": "S/m/Hz"}
_LARGEST_MATRIX = 8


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


def _show_results(figures: Sequence[Result]) -> None:
    if figures:
        new_console().print(text_table(("Figure", "Value"), result_rows(figures)), "")


def show_build(model: Model, subcircuit: Subcircuit, figures: Sequence[Result], file: Path) -> None:
    print(f"{subcircuit.name}: {subcircuit.summary}")
    _show_results(figures)
    print(
        f"Wrote {file}: {subcircuit.form} form, {len(subcircuit.elements):,} "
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
    _show_results(figures)
    show_verdict(result, f"model: {file}  report: {page}")


def show_verdict(result: Check, files: str) -> None:
    console = new_console()
    marks = {True: Text("ok", "green"), False: Text("FAIL", "bold red")}
    rows = [(row.name, row.shown, row.limit, marks[row.passed]) for row in result.rows]
    console.print(text_table(("Test", "Error", "Limit", ""), rows), "")
    for row in result.rows:
        if not row.passed:
            console.print(f"{row.name}: {row.where}", soft_wrap=True)
    if isinstance(result.model, Measured):
        say(console, f"ngspice was held against {compared_text(result.model)}")
    verdict = Text("PASSED", "bold green") if result.passed else Text("FAILED", "bold red")
    console.print(verdict, f" {files}", soft_wrap=True)


def _show_matrices(
    line: Line | NonuniformLine, when: str, matrices: dict[str, Real], whole: bool
) -> None:
    print(f"{identifier(line.name)}: {counted(line.conductors, 'conductor')}, {when}")
    print("Values are per metre, unless the source has its own unit of length.")
    if not whole:
        print("These leave out loss that grows with frequency. --at shows all of it.")
    if line.conductors > _LARGEST_MATRIX:
        print(f"Matrices are cut to {_LARGEST_MATRIX} conductors; --json prints them whole.")
    for key, matrix in matrices.items():
        print(f"\n{key} ({_UNITS[key]}){'' if matrix.any() else ': zero'}")
        for row in matrix[:_LARGEST_MATRIX, :_LARGEST_MATRIX] if matrix.any() else []:
            print("".join(f"{value:13.5e}" for value in row))
    print()
    _show_results(line.notes)


def show_segments(
    line: NonuniformLine, frequency: float | None, means: dict[str, Real], table: list[list[str]]
) -> None:
    when = f"at {engineering(frequency, 'Hz')}" if frequency else "R at DC, L external"
    _show_matrices(line, f"means over the length, {when}", means, bool(frequency) or line.lossless)
    new_console().print(text_table(table[0], table[1:]))
    if line.conductors > 1:
        print("\nThe impedance is each conductor's, with no current in the others.")


def show_rlgc(
    line: Line,
    frequency: float | None,
    matrices: dict[str, Real],
    modes: Modes,
    pair: dict[str, float],
    file: Path | None,
) -> None:
    given = f"R at DC, L external, C at {engineering(line.fref, 'Hz')}"
    when = f"at {engineering(frequency, 'Hz')}" if frequency else given
    whole = bool(frequency) or not (line.series_terms or line.shunt_terms)
    _show_matrices(line, when, matrices, whole)
    rows = [
        (str(k + 1), f"{modes.impedances[k].real:.5g}", f"{velocity:.5g}")
        + ((f"{DECIBELS * modes.attenuations[k]:.4g}",) if frequency else ())
        for k, velocity in enumerate(modes.velocities)
    ]
    header = ("Mode", "Impedance (Ω)", "Velocity (m/s)", "Loss (dB/m)")
    new_console().print(text_table(header[: len(rows[0])], rows))
    if line.conductors > 1:
        print(
            "\nA mode's impedance is per conductor, as the odd and even impedances of a pair are."
        )
    if pair:
        print("As a pair: {:.5g} Ω differential, {:.5g} Ω common.".format(*pair.values()))
    if file:
        print(f"\nWrote {file}")


def peak_table(run: Run) -> list[list[str]]:
    """A header, and a row for each probe."""
    differences, word = run.differences, "" if run.kind == "op" else " peak"
    table = [
        ["Probe", *(f"{engine}{word}" for engine in run.peaks), *["Difference"] * bool(differences)]
    ]
    for probe in run.probes:
        unit = probe.unit(run.kind == "ac")
        peaks = (peaks[probe.name] for peaks in run.peaks.values())
        row = [
            engineering(peak, unit, 5) if unit in "VA" else f"{peak:.2f} {unit}" for peak in peaks
        ]
        gap = [engineering(differences[probe.name], probe.base_unit, 2)] if differences else []
        table.append([probe.name, *row, *gap])
    return table


def say(console: Console, text: str) -> None:
    console.print(printable(text), soft_wrap=True)


def show_table(before: Sequence[str], table: Sequence[Sequence[str]], after: Sequence[str]) -> None:
    console = new_console()
    for line in filter(None, before):
        say(console, line)
    console.print(text_table(table[0], table[1:]), "")
    for line in after:
        say(console, line)


def show_simulation(result: Simulation, files: dict[Path, Run], page: Path) -> None:
    console = new_console()
    for line in filter(None, (result.title, *result.notes)):
        say(console, line)
    for file, run in files.items():
        header, *rows = peak_table(run)
        console.print("", text_table(header, [[*map(printable, row)] for row in rows]))
        say(console, f"{run.kind}: {counted(len(run.axis), 'point')} in {file}")
    say(console, f"report: {page}")


def show_conversion(result: Conversion) -> None:
    console = new_console()
    for note in result.notes:
        say(console, note)
    count = len(result.checks)
    done = f"{counted(result.replaced, 'card')} became {counted(count, 'checked subcircuit')}"
    say(console, f"Wrote {result.file}: {done if count else 'there was no line to replace'}.")
