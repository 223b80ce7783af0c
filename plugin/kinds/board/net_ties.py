"""Applies a board's net ties to a spec."""

from collections.abc import Sequence

from modalspice.kinds.board.part_tables import PartKeys
from modalspice.models.account import assume
from modalspice.models.boards.board import Board
from modalspice.models.boards.ties import tied
from modalspice.models.copper.layout import Mounted


def with_net_ties(
    board: Board, nets: tuple[str, ...], places: Sequence[str], tables: Sequence[PartKeys]
) -> tuple[Board, list[Mounted]]:
    """Return the board with its tied nets made one, and the links between those in `nets`.

    A tie's footprint is only copper, unless it is one of the `places` of ports and regulators or
    a table picks it. A table that gives it a value, or takes it off, cuts its copper.
    """
    references = {tie.reference for tie in board.ties}
    parts = [part for part in board.footprints if part.reference in references]
    placed = {name.lower() for place in places for name in (place, place.rpartition(".")[0])}
    kept = {part.reference for part in parts if part.reference.lower() in placed}
    cut = set()
    for table in tables:
        picked = {part.reference for part in table.picks(parts)}
        kept |= picked
        if table.fitted is False or table.value is not None or table.file:
            cut |= picked
    board, links, sentences = tied(board, nets, frozenset(kept), frozenset(cut))
    assume(*sentences)
    return board, list(links)
