"""The terminal shows what a deck's probes do, and what a conversion did."""

from pathlib import Path

from modalspice.analyses.decks.answers import MOST_DESCRIBED, NO_SIGNAL, answer, signals_of
from modalspice.analyses.decks.convert import Conversion
from modalspice.analyses.decks.result import Run, Simulation
from modalspice.checking.result import AGREEMENT
from modalspice.models.model import Finding
from modalspice.models.words import counted, engineering
from modalspice.report.terminal import details, show, show_assumptions, show_verdict
from modalspice.report.verdict import NOT_COMPARED, Verdict

TITLES = {"tran": "transient", "ac": "AC sweep", "dc": "DC sweep", "op": "operating point"}

_LEAST_PERCENT = 0.0001  # below which the engines' difference is not worth more digits


def _amount(value: float, unit: str, digits: int) -> str:
    return engineering(value if abs(value) >= NO_SIGNAL else 0.0, unit, digits)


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
            _amount(peak, unit, 5) if unit in "VA" else f"{round(peak, 2) + 0:.2f} {unit}"
            for peak in peaks
        ]
        gap = [_amount(differences[probe.name], probe.base_unit, 2)] if differences else []
        table.append([probe.name, *row, *gap])
    return table


def verdict_of(result: Simulation) -> Verdict:
    """Say whether the engines agree. A deck has no target."""
    shares = [share for run in result.runs for share in run.shares.values()]
    if not shares:
        return Verdict(NOT_COMPARED)
    agreed, percent = max(shares) <= AGREEMENT, float(f"{100 * max(shares):.2g}")
    share = f"{max(percent, _LEAST_PERCENT):g} % of the largest signal"
    said = f"The engines {'agree within' if agreed else 'differ by'} {share}."
    if alone := dict.fromkeys(run.kind for run in result.runs if not run.shares):
        said += f" Only one ran the {' and '.join(alone)} analysis."
    return Verdict(Finding(agreed and (None if alone else True), said))


def other_notes(result: Simulation | Conversion) -> list[str]:
    """Return the notes that the account does not show."""
    return [note for note in result.notes if note not in result.assumptions]


def _show_run(run: Run) -> None:
    """Give sentences on a few signals, and else the table of peaks."""
    if len(run.axis) == 1 or len(signals_of(run)) > MOST_DESCRIBED:
        show(peak_table(run))
    elif run.kind == "ac" and any(probe.reading in ("p", "r", "i") for probe in run.probes):
        show(*answer(run), peak_table(run))  # the sentences are of magnitudes alone
    else:
        show(*answer(run), *details(peak_table(run)))


def show_simulation(result: Simulation, files: dict[Path, Run], page: Path) -> None:
    for run in result.runs:
        show(f"In the {TITLES[run.kind]}:" * (len(result.runs) > 1))
        _show_run(run)
    show(*other_notes(result))
    show_verdict(verdict_of(result))
    show(*(f"{run.kind}: {counted(len(run.axis), 'point')} in {at}" for at, run in files.items()))
    show(f"report: {page}")


def show_conversion(result: Conversion) -> None:
    count = len(result.checks)
    done = f"{counted(result.replaced, 'card')} became {counted(count, 'checked subcircuit')}."
    done = done if count else "It had no line to replace."
    show(f"Wrote {result.file}, and ngspice loads it. {done}")
    show(*other_notes(result))
    show_assumptions()
