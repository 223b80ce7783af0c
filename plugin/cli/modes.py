"""The commands on modes, balance, symmetry and common-mode noise."""

from pathlib import Path
from typing import Annotated

import typer

from modalspice.base.timeouts import TIMEOUT
from modalspice.cli.shared import (
    File,
    Freq,
    Groups,
    TableOrPage,
    Timeout,
    command,
    on_a_source,
    option,
)


@command("analyses.modal.command:modes", on_a_source(without=["tolerance"]))
def modes(
    outputs: Annotated[
        list[Path], option("-o --output", "FILE", ".sNp, .csv, .html or .lib; repeatable.")
    ] = [],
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
    """Show modal S-parameters, losses, and causes of imbalance."""


@command("analyses.modal.extract:extract")
def extract(
    source: Annotated[Path | None, typer.Argument(help="A bare choke's S-parameters.")] = None,
    output: Annotated[Path | None, option("-o --output", "FILE", ".csv or .html.")] = None,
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
) -> None:
    """Find a filter's or a choke's values from measurements."""


@command("analyses.symmetry.command:run", on_a_source())
def symmetry(
    output: File = None,
    permutations: Annotated[
        list[str], option("--permutation", "CYCLES", "Such as '(1 2)(3 4)'; repeatable.")
    ] = [],
    within: Annotated[
        str | None, option("--within", "ERROR", "How far S may depart from a symmetry.")
    ] = None,
    scaling: Annotated[str, option("--scaling", "NAME", "section, unitary or mixed.")] = "section",
    timeout: Timeout = TIMEOUT,
) -> None:
    """Find the symmetry, and write and prove each mode's circuit."""


@command("analyses.noise.command:noise", on_a_source())
def noise(
    output: TableOrPage = None,
    pair: Annotated[
        str | None, option("--pair", "PLUS,MINUS", "Its wires' names or numbers.")
    ] = None,
    ground: Annotated[str | None, option("--ground", "NAME", "The common mode's return.")] = None,
    rise: Annotated[
        str | None, option("--rise", "SECONDS", "The pulse's edge, such as 1ns.")
    ] = None,
    native: Annotated[bool, typer.Option("--native", help="Leave ngspice out.")] = False,
    timeout: Timeout = TIMEOUT,
) -> None:
    """Trace a line's common-mode noise to its geometry or ends.

    The ends come from the spec's [noise] table, or as in --set noise.near.plus=open
    --set 'noise.far.minus=1 Mohm || 5 pF'. Each end has across, plus, minus, others and bond.
    """
