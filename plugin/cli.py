"""The command line: its options, and how failures reach the user.

Each command imports its work when it runs, since numpy and scipy would slow down --help.
"""

import json
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from modalspice.models.errors import (
    InputError,
    InputWarning,
    ModalspiceError,
    ToleranceError,
    printable,
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _option(name: str, metavar: str, text: str) -> typer.models.OptionInfo:
    return typer.Option(*name.split(), metavar=metavar, help=text)


Source = Annotated[Path, typer.Argument(help="A spec, or a Touchstone, W, CPL or RLGC file.")]
Pick = Annotated[str | None, _option("--model", "NAME", "Which .model, if the file has several.")]
Length = Annotated[str | None, _option("--length", "LENGTH", "Such as 3mm. Replaces the file's.")]
Fmax = Annotated[str | None, _option("--fmax", "HERTZ", "Top of the valid band, such as 2GHz.")]
Tolerance = Annotated[str | None, _option("--tolerance", "ERROR", "In any S entry; default 0.005.")]
Form = Annotated[
    str, _option("--form", "FORM", "auto, modal, q (lumped); reduced, peec; rational, delayed.")
]
Keys = Annotated[list[str] | None, _option("--set", "KEY=VALUE", "Set any spec key; repeatable.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, in SI units.")]
File = Annotated[Path | None, _option("-o --output", "FILE", "The file to write.")]
Timeout = Annotated[float, _option("--timeout", "SECONDS", "For each ngspice run.")]
Freq = Annotated[str | None, _option("--freq", "START:STOP:POINTS", "A linear grid.")]
Groups = Annotated[str | None, _option("--groups", "PORTS", "Those of each end, as in 1,3:2,4.")]
Deck = Annotated[Path, typer.Argument(help="A SPICE deck. It may hold W and CPL lines, and specs.")]


def _say(label: str, message: object) -> None:
    print(f"{label}: {printable(message)}", file=sys.stderr)


@contextmanager
def _running(as_json: bool) -> Iterator[list[str]]:
    """Yields the list of the warnings that were shown."""
    shown: list[str] = []

    def show(message: object, *_: object, **__: object) -> None:
        shown.append(str(message))
        _say("warning", message)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        try:
            yield shown
        except ModalspiceError as error:
            if as_json and isinstance(error, ToleranceError):
                print(json.dumps({"passed": False, "error": str(error)}))
            _say("error", error)
            raise typer.Exit(error.exit_code) from None


def _version(wanted: bool) -> None:
    if wanted:
        print(f"modalspice {version('modalspice')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[bool, typer.Option("--version", callback=_version, help="Print it.")] = False,
) -> None:
    """ngspice models of cables and buses, each delivered with its proof.

    Exit codes: 0 done; 1 the check failed or the tolerance cannot be met; 2 bad input;
    3 ngspice is missing or failed.
    """


@app.command()
def check(
    source: Source,
    output: Annotated[Path, _option("-o --output", "DIR", "For NAME.lib and .html.")] = Path("out"),
    lib: Annotated[Path | None, _option("--lib", "FILE", "Check this library instead.")] = None,
    form: Form = "auto",
    model: Pick = None,
    length: Length = None,
    fmax: Fmax = None,
    tolerance: Tolerance = None,
    keys: Keys = None,
    timeout: Timeout = 900,
    as_json: Json = False,
) -> None:
    """Build the subcircuit, run it in ngspice, compare and report."""
    from modalspice import commands

    with _running(as_json):
        request = commands.Request(source, model, keys, as_json, length, fmax, tolerance)
        passed = commands.check(request, output, form, lib, timeout)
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
    from modalspice import commands

    with _running(as_json):
        request = commands.Request(source, model, keys, as_json, length, fmax, tolerance)
        commands.build(request, output, form)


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
    from modalspice import commands

    with _running(as_json):
        commands.sparams(commands.Request(source, model, keys, as_json, length, fmax), output, freq)


@app.command()
def rlgc(
    source: Source,
    output: File = None,
    at: Annotated[str | None, _option("--at", "HERTZ", "Show the values here.")] = None,
    model: Pick = None,
    length: Length = None,
    fmax: Fmax = None,
    keys: Keys = None,
    as_json: Json = False,
) -> None:
    """Show a line's matrices and modes; -o writes an RLGC file."""
    from modalspice import commands

    with _running(as_json):
        commands.rlgc(commands.Request(source, model, keys, as_json, length, fmax), output, at)


@app.command()
def modes(
    source: Source,
    outputs: Annotated[
        list[Path] | None, _option("-o --output", "FILE", ".sNp, .csv, .html or .lib; repeatable.")
    ] = None,
    basis: Annotated[
        str | None,
        _option("--basis", "BASIS", "mixed, evenodd, fortescue, clarke, neutral; single undoes."),
    ] = None,
    groups: Groups = None,
    nominal: Annotated[
        Path | None, _option("--filter", "SPEC", "The measured filter's design, to diagnose it.")
    ] = None,
    spacing: Annotated[str, _option("--spacing", "LENGTH", "Of the wires, for radiation.")] = "1mm",
    freq: Freq = None,
    model: Pick = None,
    length: Length = None,
    fmax: Fmax = None,
    keys: Keys = None,
    as_json: Json = False,
) -> None:
    """Show modal S-parameters, losses and balance, and what upsets it."""
    from modalspice.commands import Request
    from modalspice.modal import command

    with _running(as_json):
        options = command.Options(basis, groups, freq, nominal, spacing)
        command.modes(Request(source, model, keys, as_json, length, fmax), options, outputs or [])


@app.command()
def extract(
    source: Annotated[Path | None, typer.Argument(help="A bare choke's S-parameters.")] = None,
    output: Annotated[Path | None, _option("-o --output", "FILE", "A .csv file.")] = None,
    groups: Groups = None,
    ratio: Annotated[float, _option("--ratio", "RATIO", "Of the choke's turns.")] = 1.0,
    between: Annotated[str | None, _option("--between", "FARADS", "Wire to wire.")] = None,
    to_earth: Annotated[str | None, _option("--to-earth", "FARADS", "One wire to earth.")] = None,
    opened: Annotated[str | None, _option("--open", "HENRIES", "One winding alone.")] = None,
    shorted: Annotated[str | None, _option("--short", "HENRIES", "With another shorted.")] = None,
    wires: Annotated[int, _option("--wires", "COUNT", "Of the filter; default 3.")] = 3,
    stars: Annotated[int, _option("--stars", "COUNT", "Of X capacitors; default 2.")] = 2,
    as_json: Json = False,
) -> None:
    """Find a filter's Cx, Cy, L and k from readings, or a choke's L over frequency."""
    from modalspice.commands import Request
    from modalspice.modal import extract

    with _running(as_json):
        if source and not (between or to_earth or opened or shorted):
            extract.from_choke(Request(source, None, None, as_json), groups, ratio, output)
        elif source or output or groups:
            raise InputError("Give a choke's file, with -o and --groups, or readings alone.")
        else:
            extract.from_readings((between, to_earth), (opened, shorted), wires, stars, as_json)


@app.command()
def simulate(
    deck: Deck,
    output: Annotated[Path | None, _option("-o --output", "FILE", "A .csv file.")] = None,
    engine: Annotated[str, _option("--engine", "ENGINE", "native, ngspice or both.")] = "both",
    probes: Annotated[
        list[str] | None, _option("--probe", "PROBE", "Such as 'v(out)'; repeatable.")
    ] = None,
    form: Form = "auto",
    fmax: Fmax = None,
    tolerance: Tolerance = None,
    timeout: Timeout = 900,
    as_json: Json = False,
) -> None:
    """Run a deck natively and in ngspice, and compare. Writes CSV and a report."""
    from modalspice import deck_commands

    with _running(as_json) as warned:
        request = deck_commands.DeckRequest(deck, output, form, fmax, tolerance, timeout, as_json)
        deck_commands.simulate(request, engine, probes or [], warned)


@app.command()
def convert(
    deck: Deck,
    output: File = None,
    form: Form = "auto",
    fmax: Fmax = None,
    tolerance: Tolerance = None,
    timeout: Timeout = 900,
    as_json: Json = False,
) -> None:
    """Rewrite a deck for stock ngspice, with a checked subcircuit for each line."""
    from modalspice import deck_commands

    with _running(as_json):
        request = deck_commands.DeckRequest(deck, output, form, fmax, tolerance, timeout, as_json)
        deck_commands.convert(request)


@app.command()
def symmetry(
    source: Source,
    output: File = None,
    permutations: Annotated[
        list[str] | None, _option("--permutation", "CYCLES", "Such as '(1 2)(3 4)'; repeatable.")
    ] = None,
    within: Annotated[
        str | None, _option("--within", "ERROR", "How far S may depart from a symmetry.")
    ] = None,
    scaling: Annotated[str, _option("--scaling", "NAME", "section, unitary or mixed.")] = "section",
    model: Pick = None,
    length: Length = None,
    fmax: Fmax = None,
    tolerance: Tolerance = None,
    keys: Keys = None,
    timeout: Timeout = 900,
    as_json: Json = False,
) -> None:
    """Find the symmetry and its modes; write and prove each mode's circuit."""
    from modalspice import commands, symmetry_commands

    with _running(as_json):
        request = commands.Request(source, model, keys, as_json, length, fmax, tolerance)
        options = permutations or [], within, scaling, timeout
        passed = symmetry_commands.run(request, output, *options)
    raise typer.Exit(0 if passed else 1)


@app.command()
def new(
    kind: Annotated[
        str,
        typer.Argument(
            help="line, circuit, transformer, line_filter, plane, emi_filter or measured."
        ),
    ] = "line",
    output: File = None,
    as_json: Json = False,
) -> None:
    """Print a commented starter spec, or write it with -o."""
    from modalspice import commands

    with _running(as_json):
        commands.new(kind, output, as_json)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # Ω and µ must not crash a console that lacks them
            stream.reconfigure(errors="replace")
    app(prog_name="modalspice")
