"""The options that commands share, and how failures reach the user."""

import json
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from inspect import Parameter, Signature, signature
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated, Any

import typer

from modalspice.generators.output import keeping_sources
from modalspice.models.account import apart
from modalspice.models.errors import (
    Disagreement,
    InputWarning,
    ModalspiceError,
    ToleranceError,
    printable,
)
from modalspice.report import verbosity

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def option(name: str, metavar: str, text: str) -> typer.models.OptionInfo:
    return typer.Option(*name.split(), metavar=metavar, help=text)


Source = Annotated[
    Path, typer.Argument(help="A spec, or a KiCad, Touchstone, IBIS, W, CPL, RLGC or CSV file.")
]
Pick = Annotated[str | None, option("--model", "NAME", "Which model, if the file has several.")]
Length = Annotated[str | None, option("--length", "LENGTH", "Such as 3mm. Replaces the file's.")]
Fmax = Annotated[str | None, option("--fmax", "HERTZ", "Top of the valid band, such as 2GHz.")]
Tolerance = Annotated[
    str | None, option("--tolerance", "ERROR", "Allowed in any S entry; mostly 0.005 by default.")
]
_FORMS = "auto. A line: modal, q (lumped). A plane: reduced, peec. Measured: rational, delayed."
Form = Annotated[str, option("--form", "FORM", _FORMS)]
Keys = Annotated[list[str] | None, option("--set", "KEY=VALUE", "Set any spec key; repeatable.")]
Nets = Annotated[list[str] | None, option("--net", "NET", "A board's net to model; repeatable.")]
Reference = Annotated[str | None, option("--reference", "NET", "A board's return; default GND.")]
Ports = Annotated[list[str] | None, option("--port", "PART", "A board's U3 or U3.12; repeatable.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, in SI units.")]
Verbose = Annotated[bool, typer.Option("-v", "--verbose", help="Print the details too.")]
File = Annotated[Path | None, option("-o --output", "FILE", "The file to write.")]
Engine = Annotated[str, option("--engine", "ENGINE", "native, ngspice or both.")]
TableOrPage = Annotated[
    Path | None, option("-o --output", "FILE", "A .csv or .html file; the other goes beside it.")
]
Timeout = Annotated[float, option("--timeout", "SECONDS", "The time limit of each ngspice run.")]
Freq = Annotated[str | None, option("--freq", "START:STOP:POINTS", "A linear grid of frequencies.")]
Groups = Annotated[str | None, option("--groups", "PORTS", "The ports of each end: 1,3:2,4.")]

Declaration = Callable[..., None]
"""A function without a body, whose signature and docstring are a command's options and help."""


def _say(label: str, message: object) -> None:
    lines = message.lines if isinstance(message, Disagreement) else [message]
    print(f"{label}:", "\n".join(map(printable, lines)), file=sys.stderr)


@contextmanager
def running(as_json: bool, resumable: bool = False) -> Iterator[None]:
    """Open a command's account, and turn its errors into a message and an exit code."""

    def show(message: Any, *_: object, **__: object) -> None:
        account.warned.append(warnings.WarningMessage(message, InputWarning, "", 0))
        _say("warning", message)

    with keeping_sources(), apart() as account, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        try:
            yield
        except ModalspiceError as error:
            if as_json and isinstance(error, ToleranceError):
                print(json.dumps({"passed": False, "error": str(error)}))
            _say("error", error)
            raise typer.Exit(error.exit_code) from None
        except KeyboardInterrupt:
            if resumable:
                print("Stopped. Run the same command to go on.", file=sys.stderr)
            raise typer.Exit(130) from None


def on_a_source(without: Sequence[str] = ()) -> list[Parameter]:
    """Return the source and the options that make a Request, but for those that it is `without`."""
    options = {"model": Pick, "length": Length, "fmax": Fmax, "tolerance": Tolerance, "keys": Keys}
    options |= {"nets": Nets, "reference": Reference, "ports": Ports}
    return [Parameter("source", Parameter.POSITIONAL_ONLY, annotation=Source)] + [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in options.items()
        if name not in without
    ]


def command(
    work: str, shared: Sequence[Parameter] = (), resumable: bool = False
) -> Callable[[Declaration], None]:
    """Register a command, whose `work` is a MODULE:FUNCTION that is imported when it runs.

    That function gets the declared options by name, and `as_json`. With the `shared` options of
    `on_a_source`, it gets those and `as_json` as one `request`. If it returns False, the exit
    code is 1.
    """
    as_json = Parameter("as_json", Parameter.KEYWORD_ONLY, default=False, annotation=Json)
    verbose = Parameter("verbose", Parameter.KEYWORD_ONLY, default=False, annotation=Verbose)

    def run(**given: Any) -> None:
        verbosity.verbose.set(given.pop("verbose"))
        with running(given["as_json"], resumable):
            if shared:
                from modalspice.analyses.request import Request

                common = {one.name: given.pop(one.name) for one in (*shared, as_json)}
                common.setdefault("model", None)
                given["request"] = Request(**common)
            raise typer.Exit(1 if resolve_name(f"modalspice.{work}")(**given) is False else 0)

    def register(declared: Declaration) -> None:
        own = signature(declared).parameters.values()
        parameters = sorted([*own, *shared, verbose, as_json], key=lambda one: one.kind)
        vars(run)["__signature__"] = Signature(parameters)
        run.__annotations__ = {one.name: one.annotation for one in parameters}
        app.command(declared.__name__, help=declared.__doc__)(run)

    return register


def _version(wanted: bool) -> None:
    if wanted:
        print(f"modalspice {version('modalspice')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_version, help="Print the version.")
    ] = False,
) -> None:
    """Checked ngspice models of cables, boards, transformers, filters and measured parts.

    Exit codes: 0 done; 1 the check failed, or a tolerance, mask, limit or yield is not met;
    2 bad input; 3 ngspice is missing or failed.
    """
