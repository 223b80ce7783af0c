"""The comparison in sentences and tables, for the terminal and the page, and as JSON."""

from collections.abc import Sequence
from typing import Any

from modalspice.analyses.decks.layout.changes import NOTHING, AnyChange, PointChange, WaveformChange
from modalspice.analyses.decks.layout.ranking import Ranking
from modalspice.analyses.decks.layout.simulation import LaidOut
from modalspice.models.model import Finding
from modalspice.models.ringing.edges import BAND
from modalspice.models.ringing.figures import Ringing
from modalspice.models.words import counted, engineering, listed
from modalspice.report.tables import compared_text, criterion_cells

Table = list[list[str]]

_NAMES = {"highest": "highest value", "lowest": "lowest value"}
_LATE = 0.1  # of an edge's reach: a delay that is worth a word


def _shown(value: float | None, unit: str, digits: int = 3) -> str:
    if value is None:
        return "none"
    return f"{value:.2f} dB" if unit == "dB" else engineering(value, unit, digits)


def _signed(value: float, unit: str) -> str:
    return "+" * (value > 0) + _shown(value, unit)


def _where(change: PointChange) -> str:
    unit = change.run.analysis.unit
    return "" if change.at is None else f" at {engineering(change.at, unit, 4)}"


def _unit_of(change: AnyChange) -> str:
    return "dB" if isinstance(change, PointChange) and change.in_decibels else change.unit


def _of_waveform(change: WaveformChange) -> str:
    figure, unit, old, new = change.figure, change.unit, change.without, change.with_layout
    digits = 3 if figure in new.worst_of | old.worst_of else 5
    before, after = (_shown(getattr(own, figure), unit, digits) for own in (old, new))
    said = f"The layout takes the {_NAMES.get(figure, figure)} of {change.probe}"
    said += f" from {before} to {after}."
    if new.frequency:
        settles = f", and settles in {_shown(new.settling, 's')}" * bool(new.settling)
        said += f" It rings at {_shown(new.frequency, 'Hz')}{settles}; without the layout it "
        said += f"rings at {_shown(old.frequency, 'Hz')}." if old.frequency else "does not ring."
    elif old.frequency:
        said += f" It no longer rings at {_shown(old.frequency, 'Hz')}."
    if change.delay and new.worst and abs(change.delay) > _LATE * new.worst.reach:
        when = "later" if change.delay > 0 else "sooner"
        said += f" The edge comes {_shown(abs(change.delay), 's')} {when}."
    return said


def answer(result: LaidOut) -> str:
    """Say what the layout changes most."""
    if not (change := result.largest_change):
        return "The layout changes no probe by as much as a millionth."
    if isinstance(change, WaveformChange):
        return _of_waveform(change)
    before, after = (_shown(v, change.unit, 5) for v in (change.without, change.with_layout))
    by = _signed(change.change, _unit_of(change))
    return f"The layout takes {change.probe}{_where(change)} from {before} to {after}, by {by}."


def packages(result: LaidOut) -> str:
    """Say so if the layout is more than its copper."""
    count = len(result.study.wiring.strays)
    return f"The layout includes the ESR and ESL of {counted(count, 'part')}." * bool(count)


def _figures(own: Ringing, unit: str, least: float) -> list[str]:
    mean, swing = (size * (abs(size) > least) for size in (own.mean, own.highest - own.lowest))
    settling = "never" if own.worst and own.frequency and not own.settling else ""
    return [
        _shown(own.overshoot, unit),
        _shown(own.undershoot, unit),
        _shown(own.frequency, "Hz"),
        _shown(own.settling, "s") if own.settling else settling,
        _shown(mean + 0.0, unit, 5),
        _shown(swing, unit),
    ]


def change_table(changes: Sequence[AnyChange]) -> Table:
    """Return the rows of one analysis, under their headings."""
    if waveforms := [one for one in changes if isinstance(one, WaveformChange)]:
        rows = [["Probe", "Layout", "Overshoot", "Undershoot", "Ring", "Settling", "Mean", "Swing"]]
        for one in waveforms:
            least = NOTHING * one.scale
            rows.append([one.probe, "without", *_figures(one.without, one.unit, least)])
            rows.append(["", "with", *_figures(one.with_layout, one.unit, least)])
        return rows
    is_swept = bool(changes[0].run.analysis.axis)
    return [["Probe", *["Most at"] * is_swept, "Without the layout", "With it", "Change"]] + [
        [one.probe, *[_where(one).removeprefix(" at ")] * is_swept]
        + [_shown(value, one.unit, 5) for value in (one.without, one.with_layout)]
        + [_signed(one.change, _unit_of(one))]
        for one in changes
        if isinstance(one, PointChange)
    ]


def change_caption(changes: Sequence[AnyChange]) -> str:
    """Say how the figures were read."""
    if not (waveforms := [one for one in changes if isinstance(one, WaveformChange)]):
        return "The values are magnitudes." * (changes[0].run.kind == "ac")
    since = max(one.with_layout.since for one in waveforms)
    is_cut = since > waveforms[0].run.axis[0]
    after = f" from {engineering(since, 's')} on, taken as the end of the start-up" * bool(is_cut)
    return f"The figures are of the worst edge{after}. Settling is to {100 * BAND:g} % of the edge."


def unranked(result: LaidOut) -> str:
    """Say so if there is a change, but no ranking."""
    is_missing = result.largest_change and not result.ranking
    return "The nets are not ranked, since ngspice failed in the shortened run." * bool(is_missing)


def _rank_unit(ranking: Ranking) -> str:
    return _unit_of(ranking.trial.change)


def _ranked_figure(ranking: Ranking) -> str:
    trial, change = ranking.trial, ranking.trial.change
    if isinstance(change, PointChange):
        return f"{change.probe}{_where(change)}"
    return f"the {_NAMES.get(trial.figure, trial.figure)} of {change.probe}"


def blame(ranking: Ranking) -> str:
    """Name the copper that changes the figure most, of that which got a run."""
    changes = {rank.nets: rank.change for rank in ranking.ranks if rank.change}
    if not changes:
        return ""
    nets = max(changes, key=lambda nets: abs(changes[nets]))
    return (
        f"Of the nets, {listed(nets)} matter{'s' * (len(nets) == 1)} most: that copper changes "
        f"{_ranked_figure(ranking)} by {_signed(changes[nets], _rank_unit(ranking))}."
    )


def rank_caption(ranking: Ranking) -> str:
    trial, unit = ranking.trial, _rank_unit(ranking)
    said = f"The nets are in order of what each adds to {_ranked_figure(ranking)}."
    digits = 3 if trial.edge else 5
    if trial.edge:
        said += f" To keep the runs short, that is at the edge at {_shown(trial.edge.time, 's')}"
        said += f", where it is {_shown(ranking.built.value, unit)}."
    if ranking.bare:
        said += f" With all copper ideal it is {_shown(ranking.bare.value, unit, digits)}."
    said += " Each figure is from a run with that net's copper ideal, so they need not add up."
    if left := sum(rank.change is None for rank in ranking.ranks):
        said += f" The order of the {counted(left, 'net')} that got no run is an estimate."
    if (rest := ranking.rest) and rest.change is not None:
        said += f" Together they add {_signed(rest.change, unit)}."
    return said


def rank_table(ranking: Ranking) -> Table:
    unit, digits = _rank_unit(ranking), 3 if ranking.trial.edge else 5
    rings = [ranking.built.frequency] * bool(ranking.built.frequency)
    rows = [["Net", "Adds", "With it ideal", *["Ring then"] * len(rings), "Drop between its pads"]]
    for rank in ranking.ranks:
        cells = ["not run", "", *[""] * len(rings)]
        if rank.change is not None:
            cells = [_signed(rank.change, unit), _shown(rank.value, unit, digits)]
            cells += [_shown(rank.frequency, "Hz")] * len(rings)
        rows.append(
            [listed(rank.nets), *cells, "" if rank.drop is None else _shown(rank.drop, "V")]
        )
    return rows


def check_table(result: LaidOut) -> Table:
    return [["Model", "Criterion", "Error", "Limit", ""]] + [
        [check.name, *criterion_cells(row), "ok" if row.passed else "FAIL"]
        for check in result.checks
        for row in check.rows
    ]


def with_copper(result: LaidOut, engines: Finding) -> Finding:
    """Put the copper's check before what a verdict says of the engines."""
    first, elements = result.checks[0], sum(check.elements for check in result.checks)
    passed, size = all(check.passed for check in result.checks), counted(elements, "element")
    said = f"The copper, of {size}, {'passed' if passed else 'FAILED'} its check"
    if len(result.checks) == 1:
        said += f": ngspice was compared with {compared_text(first.model)}"
    else:
        said += f" in each of its {len(result.checks)} subcircuits."
    more = f" {engines.text}" * (engines.holds is not None)
    return Finding(passed and engines.holds is not False, said + more)


def proof_json(result: LaidOut) -> dict[str, Any]:
    """Return the board, each net's model and the copper's checks."""
    head, *rows = result.plan.table
    reasons = {row[0]: row[head.index("Why")] for row in rows}
    pads = [pin.net for pin in result.match.pins]
    nets = [
        {"net": net, "pads": pads.count(net), "model": kind, "why": reasons[net]}
        for net, kind in result.plan.kinds.items()
    ]
    checks = [
        {key: getattr(check, key) for key in ("name", "elements", "passed", "errors")}
        | {"fmax": check.model.fmax}
        for check in result.checks
    ]
    return {"board": str(result.board_file), "nets": nets, "checks": checks}


def layout_json(result: LaidOut) -> dict[str, Any]:
    changes = [change.as_json() for change in result.changes]
    ranking = result.ranking and result.ranking.as_json()
    return {"answer": answer(result), "changes": changes, "ranking": ranking} | proof_json(result)
