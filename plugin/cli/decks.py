"""The commands on a SPICE deck."""

from pathlib import Path
from typing import Annotated

from modalspice.base.timeouts import TIMEOUT
from modalspice.cli.shared import (
    Deck,
    Engine,
    File,
    Fmax,
    Form,
    Json,
    Timeout,
    Tolerance,
    app,
    option,
    running,
)

_DIALECTS = "ngspice, kicad, ltspice, pspice or hspice. By default it is told from the deck."
_SETTINGS = "Set a .param, or a line's key such as W1.length; repeatable."

Dialect = Annotated[str | None, option("--dialect", "NAME", _DIALECTS)]
Settings = Annotated[list[str] | None, option("--set", "KEY=VALUE", _SETTINGS)]


def _options(
    form: Form, fmax: Fmax, tolerance: Tolerance, timeout: Timeout, dialect: Dialect, keys: Settings
) -> dict[str, object]:
    from modalspice.spec.overrides import overrides

    of_lines = {"form": form, "fmax": fmax, "tolerance": tolerance}
    return {**of_lines, "timeout": timeout, "dialect": dialect, "keys": overrides(keys)}


@app.command()
def simulate(
    deck: Deck,
    output: Annotated[Path | None, option("-o --output", "FILE", "A .csv file.")] = None,
    engine: Engine = "both",
    probes: Annotated[
        list[str] | None, option("--probe", "PROBE", "Such as 'v(out)'; repeatable.")
    ] = None,
    form: Form = "auto",
    fmax: Fmax = None,
    tolerance: Tolerance = None,
    timeout: Timeout = TIMEOUT,
    dialect: Dialect = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Run a deck natively and in ngspice, and compare. Writes CSV and a report."""
    from modalspice.analyses.decks import command

    with running(as_json):
        options = _options(form, fmax, tolerance, timeout, dialect, settings)
        command.simulate(deck, output, as_json, engine=engine, probes=probes or [], **options)


@app.command()
def convert(
    deck: Deck,
    output: File = None,
    form: Form = "auto",
    fmax: Fmax = None,
    tolerance: Tolerance = None,
    timeout: Timeout = TIMEOUT,
    dialect: Dialect = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Rewrite a deck for stock ngspice. Each line becomes a checked subcircuit."""
    from modalspice.analyses.decks import command

    with running(as_json):
        options = _options(form, fmax, tolerance, timeout, dialect, settings)
        command.convert(deck, output, as_json, **options)
