"""The commands that judge waveforms: an eye, and conducted emissions."""

from pathlib import Path
from typing import Annotated

import typer

from modalspice.base.timeouts import TIMEOUT
from modalspice.cli.decks import Analysis, At, Board, Dialect, LeaveOut, Parts
from modalspice.cli.shared import Engine, Nets, TableOrPage, Timeout, command, on_a_source, option

_SWING = "The source's, open-circuit and peak to peak; default 1 V."
_RISE = "Each straight edge, from 0 to 100 %."
_GROUPS = "The driven port or pair, and the receiving one: 1:2 or 1,3:2,4."
_AGGRESSORS = "Further driven ports or pairs, as in 5,7:9,11; or for a line, all."
_PATTERN = "prbs7 (the default), 9, 11, 13, 15, 23 or 31."
_MASK = "WIDTH,HEIGHT[,FLAT], as in 0.4UI,100mV. Exit code 1 if it is hit."

_LIMIT = "cispr32-a, cispr32-b, cispr25-1 to cispr25-5, or a CSV file."
_BAND = "Such as 150kHz:30MHz, or A, B or C. Default: the limit's, or B."
_FILTER = "Add this filter by calculation. --set sets its keys."
_KEYS = "Set a deck's .param or line key, or with --filter the filter's key; repeatable."
_DM = "The converter's, between two wires, for --filter; default 0.1 ohm."
_CM = "The converter's, from all wires to earth, for --filter; default 100 pF."
_LISN = "50uH, 5uH or 50ohm, for --filter. Default: the limit's."


@command("analyses.eye.command:run", on_a_source())
def eye(
    rate: Annotated[str, option("--rate", "RATE", "Symbols a second, such as 10G.")],
    swing: Annotated[str | None, option("--swing", "VOLTS", _SWING)] = None,
    rise: Annotated[str | None, option("--rise", "SECONDS", _RISE)] = None,
    groups: Annotated[str | None, option("--groups", "PORTS", _GROUPS)] = None,
    aggressors: Annotated[str | None, option("--aggressors", "PORTS", _AGGRESSORS)] = None,
    pattern: Annotated[str | None, option("--pattern", "NAME", _PATTERN)] = None,
    bits: Annotated[int | None, option("--bits", "COUNT", "How many symbols to measure.")] = None,
    pam4: Annotated[bool, typer.Option("--pam4", help="Send four levels, not two.")] = False,
    ffe: Annotated[str | None, option("--ffe", "TAPS", "Such as -0.1,0.7,-0.2, or auto.")] = None,
    ctle: Annotated[str | None, option("--ctle", "DECIBELS", "Lower DC by this much.")] = None,
    dfe: Annotated[int, option("--dfe", "COUNT", "Taps of decision feedback.")] = 0,
    mask: Annotated[str | None, option("--mask", "MASK", _MASK)] = None,
    probe: Annotated[str | None, option("--probe", "PROBE", "A deck's signal: 'v(out)'.")] = None,
    skip: Annotated[str | None, option("--skip", "SECONDS", "When a deck's eye starts.")] = None,
    dialect: Dialect = None,
    analysis: Analysis = None,
    board: Board = None,
    at: At = None,
    leave_out: LeaveOut = None,
    parts: Parts = None,
    output: TableOrPage = None,
    engine: Engine = "both",
    timeout: Timeout = TIMEOUT,
) -> None:
    """Show the eye of a model, or with --probe that of a deck.

    For example: eye channel.s4p --rate 10G --groups 1,3:2,4 --ffe auto --dfe 3
    """


@command("analyses.emissions.command:run")
def emissions(
    deck: Annotated[Path, typer.Argument(help="A SPICE deck, or a CSV file of waveforms.")],
    probes: Annotated[
        list[str], option("--probe", "PROBE", "A LISN's output, as 'v(a)'; repeatable.")
    ] = [],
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
    analysis: Analysis = None,
    board: Board = None,
    at: At = None,
    nets: Nets = None,
    leave_out: LeaveOut = None,
    parts: Parts = None,
    engine: Engine = "both",
    timeout: Timeout = TIMEOUT,
) -> None:
    """Read conducted emissions with a CISPR receiver and a limit.

    Two or three probes also give the common and the differential mode. Exit code 1 means over
    the limit, or that the record does not prove it to be met.
    """
