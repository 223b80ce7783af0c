"""Reads a board, the parts that a loop passes through, and their tables."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from modalspice.analyses.loop.assembly import assemble
from modalspice.analyses.loop.pads import Through, places_in, through_of
from modalspice.formats.kicad.reader import read_board
from modalspice.formats.source_keys import PerMetre
from modalspice.kinds.board.net_ties import with_net_ties
from modalspice.kinds.board.omissions import named
from modalspice.kinds.board.part_files import PartFiles
from modalspice.kinds.board.part_tables import PartKeys, read_part_tables, require_matches
from modalspice.kinds.board.parts import Parts
from modalspice.kinds.sources import read_model
from modalspice.models.account import assume
from modalspice.models.arrays import Real
from modalspice.models.boards.board import Board
from modalspice.models.errors import InputError, about
from modalspice.models.loops.circuit import LoopCircuit
from modalspice.spec.schema import Context

MOST_THROUGH = 12


def _tables(board: Board, path: Path | None) -> tuple[PartKeys, ...]:
    if not path:
        return ()
    tables = read_part_tables(path)
    with about(path):
        require_matches(tables, board.footprints)
    return tables


def _through(parts: Parts, texts: Sequence[str]) -> list[Through]:
    found: list[Through] = []
    for text in texts:
        with about(f"--through {text[:60]}"):
            new = through_of(parts, text)
            for old in (one for one in found if one.part is new.part):
                if not (old.stated and new.stated) or {*old.stated} == {*new.stated}:
                    raise InputError(f"{new.reference} is named twice. Keep one.")
        found.append(new)
    return found


def _with_ties(board: Board, texts: Sequence[str], tables: Sequence[PartKeys]) -> Board:
    """Make one net of those that are tied. A tie that is named is cut, and shorted as any part."""
    places = [places_in(text)[0] for text in texts]
    references = {name.lower() for place in places for name in (place, place.rpartition(".")[0])}
    ties = [tie.reference for tie in board.ties if tie.reference.lower() in references - {""}]
    cuts = [*tables, *(PartKeys(match=reference, fitted=False) for reference in ties)]
    return with_net_ties(board, (), places, cuts)[0]


def read_loop(
    path: Path, texts: Sequence[str], parts: Path | None, hertz: Real
) -> tuple[Board, LoopCircuit]:
    """Return a board, and the loop on it with all the parts that count at these frequencies."""
    if not 1 <= len(texts) <= MOST_THROUGH:
        raise InputError(
            f"name from 1 to {MOST_THROUGH} parts of the loop, as in --through Q1 --through Q2. "
            "`modalspice board FILE` lists them all."
        )
    board = read_board(path)
    tables, load = _tables(board, parts), partial(read_model, wanted=None, overrides={})
    files = PartFiles(Context(parts or path, PerMetre.UNKNOWN, load), hertz.max())
    with about(path):
        board = _with_ties(board, texts, tables)
        circuit = assemble(_through(Parts(board, "GND", tables, files, ()), texts), hertz)
    for net in circuit.nets:
        if tied := {pad.drawn_on for pad in board.pads if pad.net == net and pad.drawn_on}:
            assume(f"{net} includes {named(tied)}, by the copper of net ties.")
    return board, circuit
