"""The page of a deck with its layout: the answer, where it comes from, and then the proof."""

import math
from collections.abc import Iterator

import numpy as np

from modalspice.analyses.decks.layout import words
from modalspice.analyses.decks.layout.changes import AnyChange, PointChange, WaveformChange
from modalspice.analyses.decks.layout.ranking import Ranking
from modalspice.analyses.decks.layout.simulation import LaidOut
from modalspice.analyses.decks.terminal import other_notes, peak_table, verdict_of
from modalspice.models.account import warned_so_far
from modalspice.models.copper.layout import Terminal
from modalspice.models.waves import decibels
from modalspice.models.words import engineering, listed
from modalspice.ngspice.analyses import Ac
from modalspice.report import charts
from modalspice.report.currents import current_section
from modalspice.report.page import html_page
from modalspice.report.sections import Section
from modalspice.report.verdict import Verdict

_TITLES = {"tran": "transient", "ac": "AC sweep", "dc": "DC sweep", "op": "operating point"}
_MOST_CHARTS = 4  # for one analysis
_MOST_POINTS = 20_000  # of a curve, outside the edge that it is zoomed to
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


def _chart(change: AnyChange, zoom: tuple[float, float] | None) -> charts.Chart:
    analysis, traces, seen = change.run.analysis, [], []
    styles = ("without the layout", charts.GREY, 2.5), ("with the layout", charts.COLOURS[0], 1.3)
    is_ratio = isinstance(change, PointChange) and change.in_decibels
    for (x, y), (name, colour, width) in zip(change.curves, styles, strict=True):
        y = decibels(y) if is_ratio else np.abs(y) if isinstance(analysis, Ac) else y
        first, last = x.searchsorted(zoom) if zoom else (0, len(x))
        first, last = max(first - 1, 0), last + 1
        parts = slice(first), slice(first, last), slice(last, None)
        kept = [charts.thinned(x[part], y[part], _MOST_POINTS) for part in parts]
        points = np.hstack(kept)
        traces.append(charts.curve(name, points[0], points[1], colour, width))
        seen.append(y[first:last])
    is_log = isinstance(analysis, Ac) and analysis.spacing != "lin"
    across = charts.axis(analysis.unit, type="log" if is_log else "linear")
    up = charts.axis("", f"dB{change.unit}") if is_ratio else charts.axis(change.unit)
    if zoom:
        low, high = min(map(np.min, seen)), max(map(np.max, seen))
        across["range"] = [*zoom]
        up["range"] = [float(low - (high - low) / 20), float(high + (high - low) / 20)]
    return charts.chart(traces, 340, xaxis=across, yaxis=up)


def _curve_section(change: AnyChange) -> Section:
    if isinstance(change, WaveformChange) and (zoom := _zoom(change)):
        text = "Drag to zoom, and double-click for the whole run."
        return Section(f"{change.probe} at its worst edge", text, chart=_chart(change, zoom))
    title = f"{change.probe} in the {_TITLES[change.run.kind]}"
    return Section(title, charts.HOW_TO_ZOOM, chart=_chart(change, None))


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
    return [
        Section("Each net's model", f"From {result.board_file.name}.", table=result.plan.table),
        Section("The copper's check", text, table=words.check_table(result)),
    ]


def _answer_sections(result: LaidOut) -> list[Section]:
    """Return each analysis's changes, and the causes of the largest one just after its chart."""
    found, ranking = [], result.ranking
    for run in result.runs:
        changes = [change for change in result.changes if change.run is run]
        title = f"The {_TITLES[run.kind]}, without the layout and with it"
        text = f"The probes that change most come first. {words.change_caption(changes)}"
        found.append(Section(title, text, table=words.change_table(changes)))
        curves = [_curve_section(one) for one in changes[:_MOST_CHARTS] if len(run.axis) > 1]
        found += curves[:1]
        if ranking and ranking.trial.change.run is run:
            found += _current_sections(result, ranking)
            caption, table = words.rank_caption(ranking), words.rank_table(ranking)
            found.append(Section("The nets that matter", caption, table=table))
        found += curves[1:]
        if run.kind == "tran":
            signals = {one.probe: (one.unit, one.curves[1][1]) for one in changes}
            found.append(charts.waveform_section("The run with the layout", run.axis, signals))
    return found


def layout_page(result: LaidOut, name: str) -> str:
    sections = _answer_sections(result)
    for run in result.runs:
        if len(run.values) > 1:
            text = "The difference is the largest at any point, not that of the peaks."
            title = f"Both engines in the {_TITLES[run.kind]}, with the layout"
            sections.append(Section(title, text, table=peak_table(run)))
    return html_page(
        "decks/layout/layout.html",
        sections + proof_sections(result),
        Verdict(words.with_copper(result, verdict_of(result).model)),
        result=result,
        name=name,
        notes=[*filter(None, [words.unranked(result)]), *other_notes(result)],
        warnings=warned_so_far(),
        answer=words.answer(result),
    )
