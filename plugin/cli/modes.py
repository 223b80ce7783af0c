"""The commands on modes, balance and symmetry."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from modalspice.base.timeouts import TIMEOUT
from modalspice.cli.shared import (
    File,
    Freq,
    Groups,
    Json,
    Timeout,
    app,
    option,
    running,
    source_command,
)
from modalspice.models.errors import InputError

if TYPE_CHECKING:
    from modalspice.analyses.request import Request


@source_command(without=["tolerance"])
def modes(
    request: "Request",
    outputs: Annotated[
        list[Path] | None, option("-o --output", "FILE", ".sNp, .csv, .html or .lib; repeatable.")
    ] = None,
    basis: Annotated[
        str | None,
        option("--basis", "BASIS", "mixed, evenodd, fortescue, clarke, neutral; single undoes."),
    ] = None,
    groups: Groups = None,
    nominal: Annotated[
        Path | None, option("--filter", "SPEC", "The measured filter's design, to diagnose it.")
    ] = None,
    spacing: Annotated[str, option("--spacing", "LENGTH", "Wire to wire, for radiation.")] = "1mm",
    freq: Freq = None,
) -> None:
    """Show modal S-parameters, losses, and what upsets the balance."""
    from modalspice.analyses.modal import command

    options = command.ModalOptions(basis, groups, freq, nominal, spacing)
    command.modes(request, options, outputs or [])


@app.command()
def extract(
    source: Annotated[Path | None, typer.Argument(help="A bare choke's S-parameters.")] = None,
    output: Annotated[Path | None, option("-o --output", "FILE", "A .csv file.")] = None,
    groups: Groups = None,
    ratio: Annotated[float, option("--ratio", "RATIO", "The choke's turns ratio.")] = 1.0,
    between: Annotated[str | None, option("--between", "FARADS", "C from wire to wire.")] = None,
    to_earth: Annotated[
        str | None, option("--to-earth", "FARADS", "C from one wire to earth.")
    ] = None,
    opened: Annotated[str | None, option("--open", "HENRIES", "L with the others open.")] = None,
    shorted: Annotated[str | None, option("--short", "HENRIES", "L with another shorted.")] = None,
    wires: Annotated[int, option("--wires", "COUNT", "The filter's wires; default 3.")] = 3,
    stars: Annotated[int, option("--stars", "COUNT", "Stars of X capacitors; default 2.")] = 2,
    as_json: Json = False,
) -> None:
    """Find a filter's Cx, Cy, L and k, or a choke's L, from readings."""
    from modalspice.analyses.modal import extract
    from modalspice.analyses.request import Request

    with running(as_json):
        if source and not (between or to_earth or opened or shorted):
            extract.from_choke(Request(source, None, None, as_json), groups, ratio, output)
        elif source or output or groups:
            raise InputError("Give a choke's file, with -o and --groups, or readings alone.")
        else:
            extract.from_readings((between, to_earth), (opened, shorted), wires, stars, as_json)


@source_command()
def symmetry(
    request: "Request",
    output: File = None,
    permutations: Annotated[
        list[str] | None, option("--permutation", "CYCLES", "Such as '(1 2)(3 4)'; repeatable.")
    ] = None,
    within: Annotated[
        str | None, option("--within", "ERROR", "How far S may depart from a symmetry.")
    ] = None,
    scaling: Annotated[str, option("--scaling", "NAME", "section, unitary or mixed.")] = "section",
    timeout: Timeout = TIMEOUT,
) -> bool:
    """Find the symmetry, and write and prove each mode's circuit."""
    from modalspice.analyses.symmetry import command

    return command.run(request, output, permutations or [], within, scaling, timeout)
