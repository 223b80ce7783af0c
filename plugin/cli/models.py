"""The commands on one model."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from modalspice.base.timeouts import TIMEOUT
from modalspice.cli.commands import starters
from modalspice.cli.shared import (
    File,
    Form,
    Freq,
    Json,
    Timeout,
    app,
    option,
    running,
    source_command,
)

if TYPE_CHECKING:
    from modalspice.analyses.request import Request


@source_command()
def check(
    request: "Request",
    output: Annotated[Path, option("-o --output", "DIR", "For NAME.lib and .html.")] = Path("out"),
    lib: Annotated[Path | None, option("--lib", "FILE", "Check this library instead.")] = None,
    form: Form = "auto",
    timeout: Timeout = TIMEOUT,
) -> bool:
    """Build the subcircuit, run it in ngspice, compare and report."""
    from modalspice.cli.commands import models

    return models.check(request, output, form, lib, timeout)


@source_command()
def build(request: "Request", output: File = None, form: Form = "auto") -> None:
    """Write the subcircuit, by default to out/NAME.lib."""
    from modalspice.cli.commands import models

    models.build(request, output, form)


@source_command(without=["tolerance"])
def sparams(request: "Request", output: File = None, freq: Freq = None) -> None:
    """Write native S-parameters, by default to out/NAME.sNp."""
    from modalspice.cli.commands import models

    models.sparams(request, output, freq)


@source_command(without=["tolerance"])
def rlgc(
    request: "Request",
    output: File = None,
    at: Annotated[str | None, option("--at", "HERTZ", "The frequency of the values.")] = None,
) -> None:
    """Show a line's matrices and modes. -o writes an RLGC file or a tabular model."""
    from modalspice.analyses.rlgc import command

    command.rlgc(request, output, at)


@app.command()
def new(
    kind: Annotated[str, typer.Argument(help=f"One of {', '.join(starters.STARTERS)}.")] = "line",
    output: File = None,
    as_json: Json = False,
) -> None:
    """Print a commented starter spec, or write it with -o."""
    with running(as_json):
        starters.new(kind, output, as_json)
