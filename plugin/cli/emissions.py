"""The command that reads a deck's conducted emissions."""

from pathlib import Path
from typing import Annotated

import typer

from modalspice.base.timeouts import TIMEOUT
from modalspice.cli.decks import Dialect
from modalspice.cli.shared import Engine, Json, TableOrPage, Timeout, app, option, running
from modalspice.models.errors import InputError

_LIMIT = "cispr32-a, cispr32-b, cispr25-1 to cispr25-5, or a CSV file."
_BAND = "Such as 150kHz:30MHz, or A, B or C. Default: the limit's, or B."
_FILTER = "Add this filter by calculation. --set sets its keys."
_KEYS = "Set a deck's .param or line key, or with --filter the filter's key; repeatable."
_DM = "The converter's, between two wires, for --filter; default 0.1 ohm."
_CM = "The converter's, from all wires to earth, for --filter; default 100 pF."
_LISN = "50uH, 5uH or 50ohm, for --filter. Default: the limit's."


@app.command()
def emissions(
    deck: Annotated[Path, typer.Argument(help="A SPICE deck, or a CSV file of waveforms.")],
    probes: Annotated[
        list[str] | None, option("--probe", "PROBE", "A LISN's output, as 'v(a)'; repeatable.")
    ] = None,
    limit: Annotated[str | None, option("--limit", "LIMIT", _LIMIT)] = None,
    band: Annotated[str | None, option("--band", "BAND", _BAND)] = None,
    period: Annotated[
        str | None, option("--period", "SECONDS", "After which the run repeats. Default: found.")
    ] = None,
    skip: Annotated[
        str | None, option("--skip", "SECONDS", "Leave out what lies before this time.")
    ] = None,
    output: TableOrPage = None,
    save: Annotated[
        Path | None, option("--save", "FILE", "Keep the waveforms as CSV, to try filters on.")
    ] = None,
    spec: Annotated[Path | None, option("--filter", "SPEC", _FILTER)] = None,
    keys: Annotated[list[str] | None, option("--set", "KEY=VALUE", _KEYS)] = None,
    dm_source: Annotated[str | None, option("--dm-source", "IMPEDANCE", _DM)] = None,
    cm_source: Annotated[str | None, option("--cm-source", "IMPEDANCE", _CM)] = None,
    lisn: Annotated[str | None, option("--lisn", "LISN", _LISN)] = None,
    dialect: Dialect = None,
    engine: Engine = "both",
    timeout: Timeout = TIMEOUT,
    as_json: Json = False,
) -> None:
    """Read conducted emissions with a CISPR receiver and a limit.

    Two or three probes also give the common and the differential mode. Exit code 1 means over
    the limit, or that the record does not prove it to be met.
    """
    from modalspice.analyses.emissions import api, command
    from modalspice.analyses.request import Request
    from modalspice.report.terminal import progress_bar
    from modalspice.spec.overrides import overrides

    with running(as_json):
        given = {"dm_source": dm_source, "cm_source": cm_source, "lisn": lisn}
        setting = {key: value for key, value in given.items() if value}
        if setting and not spec:
            raise InputError("--dm-source, --cm-source and --lisn go with --filter. Add it.")
        of_filter = [k for k in keys or () if spec and not k.lower().startswith("leave_out")]
        model = Request(spec, None, of_filter, as_json).load() if spec else None
        files = command.outputs(deck, output, save, [Path(p) for p in (spec, limit) if p])
        with progress_bar("Running"):
            result = api.emissions(
                deck,
                probes or [],
                limit=limit,
                band=band,
                period=period,
                engine=engine,
                timeout=timeout,
                dialect=dialect,
                skip=skip,
                keys=overrides([key for key in keys or () if key not in of_filter]),
            )
        result = result.with_filter(model, **setting) if model else result
        command.tell(result, files, as_json)
    raise typer.Exit(1 if result.passed is False else 0)
