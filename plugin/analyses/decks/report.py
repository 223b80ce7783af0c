"""The page of a simulated deck: its waveforms or its response, and the engines' difference."""

from dataclasses import replace

import numpy as np

from modalspice.analyses.decks.answers import NO_SIGNAL, Signals, answer, signals_of
from modalspice.analyses.decks.result import Run, Simulation
from modalspice.analyses.decks.terminal import TITLES, other_notes, peak_table, verdict_of
from modalspice.models.arrays import Array
from modalspice.models.waves import decibels
from modalspice.ngspice.analyses import Ac
from modalspice.report.page import page
from modalspice.report.plotting import Axis, Chart, curves
from modalspice.report.sections import Section
from modalspice.report.waveforms import waveform_section

_QUESTIONS = {
    "tran": "What do the waveforms look like?",
    "ac": "What is the frequency response?",
    "dc": "What does the DC sweep give?",
    "op": "What is the operating point?",
}
_MOST_DRAWN = 20  # signals of one unit: as many as there are colours and dashes
_DEEPEST = 160.0  # decibels below the top of a response, to which its chart opens
_DIFFERENCE_POINTS = 400
_PEAKS = "A peak is the value farthest from zero, or the highest in decibels."


def swept_axis(run: Run) -> Axis:
    analysis = run.analysis
    is_log = isinstance(analysis, Ac) and analysis.spacing != "lin"
    title = analysis.axis * (run.kind == "dc")
    return Axis(title, analysis.unit, log=is_log, range=(run.axis.min(), run.axis.max()))


def _by_unit(signals: Signals) -> dict[str, dict[str, Array]]:
    found: dict[str, dict[str, Array]] = {}
    for name, (unit, values) in signals.items():
        if len(own := found.setdefault(unit, {})) < _MOST_DRAWN:
            own[name] = values
    return found


def _response(run: Run, unit: str, phasors: dict[str, Array]) -> list[Chart]:
    """Return the magnitude and the phase of the phasors that are not zero throughout."""
    phasors = {
        name: np.where(np.abs(row) < NO_SIGNAL, np.nan, row)
        for name, row in phasors.items()
        if np.abs(row).max() >= NO_SIGNAL
    }
    if not phasors:
        return []
    levels = {name: decibels(row) for name, row in phasors.items()}
    phases = {name: np.angle(row, deg=True) for name, row in phasors.items()}
    low, high = (float(pick([*levels.values()])) for pick in (np.nanmin, np.nanmax))
    low = max(low, high - _DEEPEST)
    room = max((high - low) / 20, 0.05)
    up = Axis(f"Magnitude (dB{unit})", range=(low - room, high + room))
    return [
        Chart(swept_axis(run), up, curves(run.axis, levels)),
        Chart(swept_axis(run), Axis("Phase (°)"), curves(run.axis, phases), height=200),
    ]


def _run_section(run: Run) -> Section:
    title, signals = _QUESTIONS[run.kind], signals_of(run)
    if len(run.axis) == 1:
        return Section(title, answer=answer(run), table=peak_table(run))
    if run.kind == "tran":
        return replace(waveform_section(title, run.axis, signals), answer=answer(run))
    charts, groups = [], _by_unit(signals)
    for unit, named in groups.items():
        if run.kind == "ac":
            charts += _response(run, unit, named)
        else:
            charts.append(Chart(swept_axis(run), Axis(unit=unit), curves(run.axis, named)))
    is_cut = sum(map(len, groups.values())) < len(signals)
    text = _PEAKS + f" The first {_MOST_DRAWN} signals of each unit are drawn." * is_cut
    return Section(title, text, answer=answer(run), charts=charts, table=peak_table(run))


def engine_sections(run: Run, with_peaks: bool) -> list[Section]:
    """Return the proof of a run that both engines made."""
    if len(run.values) < 2 or not (with_peaks or len(run.axis) > 1):
        return []
    native, is_ac = signals_of(run, "native"), run.kind == "ac"
    gaps = {
        name: (unit, abs(row - native[name][1]) if is_ac else row - native[name][1])
        for name, (unit, row) in signals_of(run, "ngspice").items()
    }
    charts = [
        Chart(
            swept_axis(run),
            Axis("|ngspice − native|" if is_ac else "ngspice − native", unit),
            [replace(one, most=_DIFFERENCE_POINTS) for one in curves(run.axis, named)],
            height=240,
        )
        for unit, named in _by_unit(gaps).items()
        if len(run.axis) > 1
    ]
    text = "A probe's difference is the largest at any point, not that of its peaks."
    table = peak_table(run) if with_peaks else ()
    title = f"Both engines in the {TITLES[run.kind]}"
    return [Section(title, text, charts=charts, table=table, proof=True)]


def note_sections(notes: list[str]) -> list[Section]:
    return [Section("Notes on the run", " ".join(notes))] if notes else []


def heading(result: Simulation, place: str = "") -> tuple[str, list[str]]:
    """Return the page's name, and the words under it."""
    file = result.deck.file
    title = "" if file.is_of_kicad else result.title  # KiCad gives all netlists the same one
    about = [file.path.name + place, f"ngspice {result.ngspice}" * bool(result.ngspice)]
    return title or file.path.stem, about


def simulation_page(result: Simulation) -> str:
    sections = [*map(_run_section, result.runs), *note_sections(other_notes(result))]
    for run in result.runs:
        sections += engine_sections(run, with_peaks=run.kind == "tran")
    return page(*heading(result), sections, verdict_of(result))
