"""The commands on one model."""

from pathlib import Path
from typing import Annotated

import typer

from modalspice.base.timeouts import TIMEOUT
from modalspice.cli.commands import starters
from modalspice.cli.shared import (
    File,
    Fmax,
    Form,
    Freq,
    Json,
    Keys,
    Length,
    Pick,
    Source,
    Timeout,
    Tolerance,
    app,
    option,
    running,
)


@app.command()
def check(
    source: Source,
    output: Annotated[Path, option("-o --output", "DIR", "For NAME.lib and .html.")] = Path("out"),
    lib: Annotated[Path | None, option("--lib", "FILE", "Check this library instead.")] = None,
    form: Form = "auto",
    model: Pick = None,
    length: Length = None,
    fmax: Fmax = None,
    tolerance: Tolerance = None,
    keys: Keys = None,
    timeout: Timeout = TIMEOUT,
    as_json: Json = False,
) -> None:
    """Build the subcircuit, run it in ngspice, compare and report."""
    from modalspice.analyses.request import Request
    from modalspice.cli.commands import models

    with running(as_json):
        request = Request(source, model, keys, as_json, length, fmax, tolerance)
        passed = models.check(request, output, form, lib, timeout)
    raise typer.Exit(0 if passed else 1)


@app.command()
def build(
    source: Source,
    output: File = None,
    form: Form = "auto",
    model: Pick = None,
    length: Length = None,
    fmax: Fmax = None,
    tolerance: Tolerance = None,
    keys: Keys = None,
    as_json: Json = False,
) -> None:
    """Write the subcircuit, by default to out/NAME.lib."""
    from modalspice.analyses.request import Request
    from modalspice.cli.commands import models

    with running(as_json):
        request = Request(source, model, keys, as_json, length, fmax, tolerance)
        models.build(request, output, form)


@app.command()
def sparams(
    source: Source,
    output: File = None,
    freq: Freq = None,
    model: Pick = None,
    length: Length = None,
    fmax: Fmax = None,
    keys: Keys = None,
    as_json: Json = False,
) -> None:
    """Write native S-parameters, by default to out/NAME.sNp."""
    from modalspice.analyses.request import Request
    from modalspice.cli.commands import models

    with running(as_json):
        request = Request(source, model, keys, as_json, length, fmax)
        models.sparams(request, output, freq)


@app.command()
def rlgc(
    source: Source,
    output: File = None,
    at: Annotated[str | None, option("--at", "HERTZ", "Show the values here.")] = None,
    model: Pick = None,
    length: Length = None,
    fmax: Fmax = None,
    keys: Keys = None,
    as_json: Json = False,
) -> None:
    """Show a line's matrices and modes. -o writes an RLGC file or a tabular model."""
    from modalspice.analyses.request import Request
    from modalspice.analyses.rlgc import command

    with running(as_json):
        request = Request(source, model, keys, as_json, length, fmax)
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
