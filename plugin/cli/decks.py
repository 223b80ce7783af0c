"""The commands on a SPICE deck."""

from pathlib import Path
from typing import Annotated

import typer

from modalspice.base.timeouts import TIMEOUT
from modalspice.cli.shared import Engine, File, Fmax, Form, Timeout, Tolerance, command, option

_DIALECTS = "ngspice, kicad, ltspice, pspice or hspice. By default it is told from the deck."
_ANALYSIS = "Such as 'tran 1u 1m'. Default: the deck's, or its KiCad workbook's."
_SETTINGS = "Set a .param, or a line's key such as W1.length; repeatable."

Deck = Annotated[Path, typer.Argument(help="A SPICE deck, or a KiCad schematic or project.")]
Dialect = Annotated[str | None, option("--dialect", "NAME", _DIALECTS)]
Analysis = Annotated[str | None, option("--analysis", "CARD", _ANALYSIS)]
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
) -> None:
    """Rewrite a deck for stock ngspice. Each line becomes a checked subcircuit."""
