"""The command that lists a board."""

from pathlib import Path
from typing import Annotated

import typer

from modalspice.cli.shared import Json, app, running


@app.command()
def board(
    file: Annotated[Path, typer.Argument(help="A .kicad_pcb file, from KiCad 6 or later.")],
    as_json: Json = False,
) -> None:
    """List a KiCad board's stack-up, parts and nets."""
    from modalspice.analyses.board import command

    with running(as_json):
        command.board(file, as_json)
