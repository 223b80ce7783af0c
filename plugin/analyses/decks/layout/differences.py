"""The table of what a deck and its board disagree on."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from modalspice.models.errors import Disagreement, printable
from modalspice.models.words import counted, natural

_MOST_ROWS = 60
_WIDEST = 200  # letters of a cell, but for the advice


class Difference(NamedTuple):
    what: str
    deck: str
    board: str
    advice: str


def require_none(differences: Sequence[Difference], deck: Path, board: Path) -> None:
    rows = sorted(dict.fromkeys(differences), key=lambda row: natural(row.what))
    if not rows:
        return
    header = Difference("What", "In the deck", "On the board", "What to do")
    shown = [header, *rows[:_MOST_ROWS]]
    cells = [[*(cell[:_WIDEST] for cell in row[:-1]), row.advice] for row in shown]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = [f"{deck} and {board} differ in {counted(len(rows), 'place')}."]
    lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    lines += [f"There are {len(rows) - _MOST_ROWS:,} more."] * (len(rows) > _MOST_ROWS)
    raise Disagreement("\n".join(map(printable, lines)))
