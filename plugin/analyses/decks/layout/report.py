"""The page of a deck with its layout: the answer, where it comes from, and then the proof."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from modalspice.analyses.decks.layout import words
from modalspice.analyses.decks.layout.changes import AnyChange, PointChange, WaveformChange
from modalspice.analyses.decks.layout.ranking import Ranking
from modalspice.analyses.decks.layout.simulation import LaidOut
from modalspice.analyses.decks.report import engine_sections, heading, note_sections, swept_axis
from modalspice.analyses.decks.result import Run
from modalspice.analyses.decks.terminal import TITLES, other_notes, verdict_of
from modalspice.models.account import distinct
from modalspice.models.copper.layout import Terminal
from modalspice.models.waves import decibels
from modalspice.models.words import engineering, listed
from modalspice.ngspice.analyses import Ac
from modalspice.report.layer_maps import current_section
from modalspice.report.page import page
from modalspice.report.plotting import COLOURS, GREY, Axis, Chart
from modalspice.report.sections import Section
from modalspice.report.thinning import zoomed_curve
from modalspice.report.verdict import Verdict
from modalspice.report.waveforms import waveform_section

_MOST_CHARTS = 4  # for one analysis
_MOST_POINTS = 6000  # of a curve before the edge that it is zoomed to, at it, and after it
_MOST_CYCLES = 40  # of a ring, in a zoom
_MOST_MARKS = 8
_MARKED = 0.1  # of the largest current at a pad, from which a part is named on the map


def _zoom(change: WaveformChange) -> tuple[float, float] | None:
    """Return the times that show the worst edge until it has settled."""
    sides = change.with_layout, change.without
    if not (edge := next((own.worst for own in sides if own.worst), None)):
        return None
    whole = float(edge.trace.time[-1]) - edge.time
    length = max(1.3 * (edge.settling or whole), 6 * edge.reach)
    length = min(length, _MOST_CYCLES / edge.frequency if edge.frequency else math.inf, whole)
    return edge.time - length / 6, edge.time + length


def _chart(change: AnyChange, zoom: tuple[float, float] | None) -> Chart:
    across, traces = swept_axis(change.run), []
    sides = ("without the layout", GREY), ("with the layout", COLOURS[0])
    is_ratio = isinstance(change, PointChange) and change.in_decibels
    for (x, y), (name, colour) in zip(change.curves, sides, strict=True):
        y = decibels(y) if is_ratio else np.abs(y) if isinstance(change.run.analysis, Ac) else y
        whole = -math.inf, math.inf
        traces.append(zoomed_curve(name, x, y, colour, zoom or whole, _MOST_POINTS))
    up = Axis(f"{change.probe} (dB{change.unit})") if is_ratio else Axis(change.probe, change.unit)
    if zoom:
        seen = np.hstack(
            [
                np.r_[y[slice(*x.searchsorted(zoom))], np.interp(zoom, x, y)]
                for x, y in change.curves
            ]
        )
        room = np.ptp(seen) / 20
        across, up = (
            replace(across, range=zoom),
            replace(up, range=(seen.min() - room, seen.max() + room)),
        )
    return Chart(across, up, traces)


def _curve_section(change: AnyChange) -> Section:
    if isinstance(change, WaveformChange) and (zoom := _zoom(change)):
        text = "This is the worst edge. Double-click for the whole run."
        return Section(f"{change.probe} at its worst edge", text, charts=[_chart(change, zoom)])
    title = f"{change.probe} in the {TITLES[change.run.kind]}"
    return Section(title, charts=[_chart(change, None)])


def _current_sections(result: LaidOut, ranking: Ranking) -> Iterator[Section]:
    """Yield the map of the nets that were solved together, if a current is known in them."""
    if not (field := result.plan.field) or ranking.currents is None or ranking.hertz is None:
        return
    contacts = result.match.contacts
    amperes = {one.pin.name: own for one, own in zip(contacts, ranking.currents, strict=True)}
    currents = np.array([amperes[pin.name] for pin in field.pins])
    if not (largest := float(np.abs(currents).max())):
        return
    marks: dict[str, tuple[Terminal, float]] = {}
    for one in sorted(contacts, key=lambda one: -abs(amperes[one.pin.name])):
        if abs(amperes[one.pin.name]) > _MARKED * largest and len(marks) < _MOST_MARKS:
            marks.setdefault(one.part.reference, (one.pin.pads, abs(amperes[one.pin.name])))
    sizes = listed([f"{name} {engineering(size, 'A', 2)}" for name, (_, size) in marks.items()])
    is_ring = ranking.trial.analysis.kind == "tran"
    what = "The ring's amplitude over its first cycles" if is_ring else "The current"
    text = f"{what}, in the nets that were solved together. At the pads it is: {sizes}."
    yield current_section(
        f"The current at {engineering(ranking.hertz, 'Hz') if ranking.hertz else 'DC'}",
        text,
        field.copper,
        field.densities(2j * math.pi * ranking.hertz, currents),
        {name: pads for name, (pads, _) in marks.items()},
    )


def proof_sections(result: LaidOut) -> list[Section]:
    text = "Each subcircuit was run in ngspice against its native solution before it was used."
    board = f"The copper is that of {result.board_file.name}."
    return [
        Section("Each net's model", board, table=result.plan.table, proof=True),
        Section("The copper's check", text, table=words.check_table(result), proof=True),
    ]


def _other_waveforms(changes: list[AnyChange]) -> Section:
    """List each probe's peak, rms and slope, and draw those that have no chart of their own."""
    title, time = "The run with the layout", changes[0].run.axis
    signals = {one.probe: (one.unit, one.curves[1][1]) for one in changes}
    table = waveform_section(title, time, signals).table
    rest = dict([*signals.items()][_MOST_CHARTS:])
    return replace(waveform_section(title, time, rest) if rest else Section(title), table=table)


def _run_sections(result: LaidOut, run: Run) -> Iterator[Section]:
    """Yield the chart of an analysis's largest change, all its figures, and then the causes."""
    changes = [change for change in result.changes if change.run is run]
    curves = [_curve_section(one) for one in changes[:_MOST_CHARTS] if len(run.axis) > 1]
    yield from curves[:1]
    title = f"The {TITLES[run.kind]}, without the layout and with it"
    text = f"The probes that change most come first. {words.change_caption(changes)}"
    yield Section(title, text, table=words.change_table(changes))
    if (ranking := result.ranking) and ranking.trial.change.run is run:
        caption, table = words.rank_caption(ranking), words.rank_table(ranking)
        blame = [*filter(None, [words.blame(ranking)])]
        yield Section("Which nets matter?", caption, answer=blame, table=table)
        yield from _current_sections(result, ranking)
    yield from curves[1:]
    if run.kind == "tran":
        yield _other_waveforms(changes)


def layout_page(result: LaidOut) -> str:
    largest = result.largest_change
    runs = sorted(result.runs, key=lambda run: not (largest and run is largest.run))
    first, *sections = (section for run in runs for section in _run_sections(result, run))
    first = replace(first, title="What does the layout change?", answer=[words.answer(result)])
    if result.warnings:  # or they would be lost among a board's many assumptions
        sections.insert(0, Section("Warnings", answer=distinct(result.warnings)))
    sections += note_sections([*filter(None, [words.unranked(result)]), *other_notes(result)])
    for run in result.runs:
        sections += engine_sections(run, with_peaks=True)
    name, about = heading(result, f" on {result.board_file.name}")
    verdict = Verdict(words.with_copper(result, verdict_of(result).model))
    return page(name, about, [first, *sections, *proof_sections(result)], verdict)
