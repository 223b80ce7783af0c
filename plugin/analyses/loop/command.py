"""The `loop` command."""

from pathlib import Path

from modalspice.analyses.loop import api, report
from modalspice.analyses.request import table_and_page, tell
from modalspice.generators.output import write_files
from modalspice.generators.subcircuit import identifier
from modalspice.report.progress import progress_bar
from modalspice.report.terminal import details


def loop(
    board: Path,
    through: list[str],
    at: str,
    capacitance: str | None,
    parts: Path | None,
    output: Path | None,
    as_json: bool,
) -> None:
    inputs = [board, parts] if parts else [board]
    data, page = table_and_page(output, f"{identifier(board.stem)}_loop", inputs)
    with progress_bar("Solving"):
        found = api.loop(board, through, at=at, capacitance=capacitance, parts=parts)
        write_files({data: found.csv(), page: found.html()})
    blocks = *report.answer(found), *details(report.part_table(found))
    tell(as_json, found.as_dict(), blocks, report.verdict(found), curves=data, report=page)
