"""The commands on a SPICE deck."""

from pathlib import Path
from typing import Annotated

import typer

from modalspice.base.timeouts import TIMEOUT
from modalspice.cli.shared import (
    Engine,
    File,
    Fmax,
    Form,
    Nets,
    Timeout,
    Tolerance,
    command,
    option,
)

_DIALECTS = "ngspice, kicad, ltspice, pspice or hspice. By default it is told from the deck."
_ANALYSIS = "Such as 'tran 1u 1m'. Default: the deck's, or its KiCad workbook's."
_SETTINGS = "Set a .param, or a line's key such as W1.length; repeatable."
_BOARD = "A KiCad board. Each pad becomes a node, with the copper between them."
_AT = "Put an element that has no footprint on a part, as in V1=J1; repeatable."
_LEAVE_OUT = "Parts of the board that the deck may lack, as in 'C1*,R7'; repeatable."
_PARTS = "A TOML file of [[part]] tables, with the ESR and ESL of the board's parts."

Deck = Annotated[Path, typer.Argument(help="A SPICE deck, or a KiCad schematic or project.")]
Dialect = Annotated[str | None, option("--dialect", "NAME", _DIALECTS)]
Analysis = Annotated[str | None, option("--analysis", "CARD", _ANALYSIS)]
Board = Annotated[Path | None, option("--board", "FILE", _BOARD)]
At = Annotated[list[str] | None, option("--at", "ELEMENT=PART", _AT)]
LeaveOut = Annotated[list[str] | None, option("--leave-out", "PARTS", _LEAVE_OUT)]
Parts = Annotated[Path | None, option("--parts", "FILE", _PARTS)]
Settings = Annotated[list[str] | None, option("--set", "KEY=VALUE", _SETTINGS)]


@command("analyses.decks.command:simulate")
def simulate(
    deck: Deck,
    output: Annotated[Path | None, option("-o --output", "FILE", "A .csv file.")] = None,
    engine: Engine = "both",
    probes: Annotated[list[str], option("--probe", "PROBE", "Such as 'v(out)'; repeatable.")] = [],
    form: Form = "auto",
    fmax: Fmax = None,
    tolerance: Tolerance = None,
    timeout: Timeout = TIMEOUT,
    dialect: Dialect = None,
    analysis: Analysis = None,
    keys: Settings = None,
    board: Board = None,
    at: At = None,
    nets: Nets = None,
    leave_out: LeaveOut = None,
    parts: Parts = None,
) -> None:
    """Run a deck natively and in ngspice, and compare. Writes CSV and a report."""


@command("analyses.decks.command:convert")
def convert(
    deck: Deck,
    output: File = None,
    form: Form = "auto",
    fmax: Fmax = None,
    tolerance: Tolerance = None,
    timeout: Timeout = TIMEOUT,
    dialect: Dialect = None,
    analysis: Analysis = None,
    keys: Settings = None,
    board: Board = None,
    at: At = None,
    nets: Nets = None,
    leave_out: LeaveOut = None,
    parts: Parts = None,
) -> None:
    """Rewrite a deck for stock ngspice. Each line becomes a checked subcircuit."""
