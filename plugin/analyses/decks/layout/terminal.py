"""The terminal shows what the layout changes, the net that does most of it, and the verdict."""

from pathlib import Path

from modalspice.analyses.decks.layout import words
from modalspice.analyses.decks.layout.simulation import LaidOut
from modalspice.analyses.decks.result import Run
from modalspice.analyses.decks.terminal import other_notes, verdict_of
from modalspice.models.words import counted
from modalspice.report.terminal import details, show, show_verdict
from modalspice.report.verdict import Verdict

_MOST_ROWS = 8  # probes or nets; the page has all


def _rest(count: int, noun: str) -> str:
    return f"The page has {counted(count - _MOST_ROWS, f'more {noun}')}." * (count > _MOST_ROWS)


def show_layout(result: LaidOut, files: dict[Path, Run], page: Path) -> None:
    show(words.answer(result), words.unranked(result))
    if ranking := result.ranking:
        show(words.blame(ranking))
    for run in result.runs:
        changes = [change for change in result.changes if change.run is run]
        show(words.change_table(changes[:_MOST_ROWS]))
        show(f"{words.change_caption(changes)} {_rest(len(changes), 'probe')}".strip())
    if ranking:
        table = words.rank_table(ranking)[: _MOST_ROWS + 1]
        show(*details(words.rank_caption(ranking), table, _rest(len(ranking.ranks), "net")))
    show(*other_notes(result))
    show_verdict(Verdict(words.with_copper(result, verdict_of(result).model)))
    for file, run in files.items():
        show(f"{run.kind}: {counted(len(run.axis), 'point')} with the layout in {file}")
    show(f"report: {page}")
