"""The command that traces common-mode noise."""

from pathlib import Path
from typing import Annotated

import typer

from modalspice.base.timeouts import TIMEOUT
from modalspice.cli.shared import (
    Fmax,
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
def noise(
    source: Source,
    output: Annotated[
        Path | None,
        option("-o --output", "FILE", "A .csv or .html file; the other goes beside it."),
    ] = None,
    pair: Annotated[str | None, option("--pair", "PLUS,MINUS", "Names or numbers.")] = None,
    ground: Annotated[str | None, option("--ground", "NAME", "The common mode's return.")] = None,
    rise: Annotated[
        str | None, option("--rise", "SECONDS", "The pulse's edge, such as 1ns.")
    ] = None,
    native: Annotated[bool, typer.Option("--native", help="Leave ngspice out.")] = False,
    model: Pick = None,
    length: Length = None,
    fmax: Fmax = None,
    tolerance: Tolerance = None,
    keys: Keys = None,
    timeout: Timeout = TIMEOUT,
    as_json: Json = False,
) -> None:
    """Trace a line's common-mode noise to its geometry or its ends.

    The ends come from the spec's [noise] table, or as in --set noise.near.plus=open
    --set 'noise.far.minus=1 Mohm || 5 pF'. Each end has across, plus, minus, others and bond.
    """
    from modalspice.analyses.noise import command
    from modalspice.analyses.request import Request

    with running(as_json):
        request = Request(source, model, keys, as_json, length, fmax, tolerance)
        options = {"pair": pair, "ground": ground, "rise": rise}
        command.noise(request, options, output, not native, timeout)
