"""The command that shows an eye."""

from typing import TYPE_CHECKING, Annotated

import typer

from modalspice.base.timeouts import TIMEOUT
from modalspice.cli.decks import Dialect
from modalspice.cli.shared import Engine, TableOrPage, Timeout, option, source_command

if TYPE_CHECKING:
    from modalspice.analyses.request import Request

_SWING = "The source's, open-circuit and peak to peak; default 1 V."
_RISE = "Each straight edge, from 0 to 100 %."
_GROUPS = "The driven port or pair, and the receiving one: 1:2 or 1,3:2,4."
_AGGRESSORS = "Further driven ports or pairs, as in 5,7:9,11; or for a line, all."
_PATTERN = "prbs7 (the default), 9, 11, 13, 15, 23 or 31."
_MASK = "WIDTH,HEIGHT[,FLAT], as in 0.4UI,100mV. Exit code 1 if it is hit."


@source_command()
def eye(
    request: "Request",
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
    output: TableOrPage = None,
    engine: Engine = "both",
    timeout: Timeout = TIMEOUT,
) -> bool:
    """Show the eye of a model, or with --probe that of a deck.

    For example: eye channel.s4p --rate 10G --groups 1,3:2,4 --ffe auto --dfe 3
    """
    from modalspice.analyses.eye import command

    sent = {"swing": swing, "rise": rise, "pattern": pattern, "bits": bits, "pam4": pam4}
    ports = {"groups": groups, "aggressors": aggressors, "probe": probe, "skip": skip}
    equalisers = {"ffe": ffe, "ctle": ctle, "dfe": dfe}
    options = sent | ports | equalisers | {"dialect": dialect}
    return command.run(request, output, rate, **options, mask=mask, engine=engine, timeout=timeout)
