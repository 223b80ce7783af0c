"""The commands on modes, balance and symmetry."""

from pathlib import Path
from typing import Annotated

import typer

from modalspice.base.timeouts import TIMEOUT
from modalspice.cli.shared import (
    File,
    Fmax,
    Freq,
    Groups,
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
from modalspice.models.errors import InputError


@app.command()
def modes(
    source: Source,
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
    spacing: Annotated[str, option("--spacing", "LENGTH", "Of the wires, for radiation.")] = "1mm",
    freq: Freq = None,
    model: Pick = None,
    length: Length = None,
    fmax: Fmax = None,
    keys: Keys = None,
    as_json: Json = False,
) -> None:
    """Show modal S-parameters, losses and balance, and what upsets it."""
    from modalspice.analyses.modal import command
    from modalspice.analyses.request import Request

    with running(as_json):
        options = command.Options(basis, groups, freq, nominal, spacing)
        command.modes(Request(source, model, keys, as_json, length, fmax), options, outputs or [])


@app.command()
def extract(
    source: Annotated[Path | None, typer.Argument(help="A bare choke's S-parameters.")] = None,
    output: Annotated[Path | None, option("-o --output", "FILE", "A .csv file.")] = None,
    groups: Groups = None,
    ratio: Annotated[float, option("--ratio", "RATIO", "Of the choke's turns.")] = 1.0,
    between: Annotated[str | None, option("--between", "FARADS", "Wire to wire.")] = None,
    to_earth: Annotated[str | None, option("--to-earth", "FARADS", "One wire to earth.")] = None,
    opened: Annotated[str | None, option("--open", "HENRIES", "One winding alone.")] = None,
    shorted: Annotated[str | None, option("--short", "HENRIES", "With another shorted.")] = None,
    wires: Annotated[int, option("--wires", "COUNT", "Of the filter; default 3.")] = 3,
    stars: Annotated[int, option("--stars", "COUNT", "Of X capacitors; default 2.")] = 2,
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


@app.command()
def symmetry(
    source: Source,
    output: File = None,
    permutations: Annotated[
        list[str] | None, option("--permutation", "CYCLES", "Such as '(1 2)(3 4)'; repeatable.")
    ] = None,
    within: Annotated[
        str | None, option("--within", "ERROR", "How far S may depart from a symmetry.")
    ] = None,
    scaling: Annotated[str, option("--scaling", "NAME", "section, unitary or mixed.")] = "section",
    model: Pick = None,
    length: Length = None,
    fmax: Fmax = None,
    tolerance: Tolerance = None,
    keys: Keys = None,
    timeout: Timeout = TIMEOUT,
    as_json: Json = False,
) -> None:
    """Find the symmetry, and write and prove each mode's circuit."""
    from modalspice.analyses.request import Request
    from modalspice.analyses.symmetry import command

    with running(as_json):
        request = Request(source, model, keys, as_json, length, fmax, tolerance)
        options = permutations or [], within, scaling, timeout
        passed = command.run(request, output, *options)
    raise typer.Exit(0 if passed else 1)
