"""The terminal shows a deck's peaks, and what a conversion did."""

from pathlib import Path

from modalspice.analyses.decks.convert import Conversion
from modalspice.analyses.decks.result import Run, Simulation
from modalspice.checking.result import AGREEMENT
from modalspice.models.model import Finding
from modalspice.models.words import counted, engineering
from modalspice.report.terminal import show, show_assumptions, show_verdict
from modalspice.report.verdict import NOT_COMPARED, Verdict


def peak_table(run: Run) -> list[list[str]]:
    """Return a header, and a row of peaks for each probe."""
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


def verdict_of(result: Simulation) -> Verdict:
    """Say whether the engines agree. A deck has no target."""
    shares = [share for run in result.runs for share in run.shares.values()]
    if not shares:
        return Verdict(NOT_COMPARED)
    agreed, percent = max(shares) <= AGREEMENT, float(f"{100 * max(shares):.2g}")
    said = f"The engines {'agree within' if agreed else 'differ by'} {percent:g} % of the largest"
    said += " signal, between the native solver and ngspice."
    if alone := dict.fromkeys(run.kind for run in result.runs if not run.shares):
        said += f" Only one ran the {' and '.join(alone)} analysis."
    return Verdict(Finding(agreed and (None if alone else True), said))


def other_notes(result: Simulation | Conversion) -> list[str]:
    """Return the notes that the account does not show."""
    return [note for note in result.notes if note not in result.assumptions]


def show_simulation(result: Simulation, files: dict[Path, Run], page: Path) -> None:
    show(result.title, *other_notes(result))
    for file, run in files.items():
        show(peak_table(run), f"{run.kind}: {counted(len(run.axis), 'point')} in {file}")
    show_verdict(verdict_of(result))
    show(f"report: {page}")


def show_conversion(result: Conversion) -> None:
    show(*other_notes(result))
    show_assumptions()
    count = len(result.checks)
    done = f"{counted(result.replaced, 'card')} became {counted(count, 'checked subcircuit')}"
    show(f"Wrote {result.file}: {done if count else 'there was no line to replace'}.")
    show("ngspice loads it.")
