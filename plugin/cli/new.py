"""The commands that start a spec, and that let an editor help with it."""

from pathlib import Path
from typing import Annotated

import typer

from modalspice.analyses import starters
from modalspice.cli.shared import File, Nets, Reference, command


@command("cli.commands.starters:new")
def new(
    kind: Annotated[str, typer.Argument(help=f"One of {', '.join(starters.STARTERS)}.")] = "line",
    board: Annotated[
        Path | None, typer.Argument(help="After `board`: a .kicad_pcb file to write the spec for.")
    ] = None,
    nets: Nets = None,
    reference: Reference = None,
    output: File = None,
) -> None:
    """Print a commented starter spec, or that of a board's rail. -o writes it and its schema."""


@command("cli.commands.starters:schema")
def schema(
    kind: Annotated[
        str | None, typer.Argument(help="A kind of spec, such as line. The default is all kinds.")
    ] = None,
    output: File = None,
) -> None:
    """Print the JSON Schema with which editors complete specs."""
