"""The command that traces common-mode noise."""

from typing import TYPE_CHECKING, Annotated

import typer

from modalspice.base.timeouts import TIMEOUT
from modalspice.cli.shared import TableOrPage, Timeout, option, source_command

if TYPE_CHECKING:
    from modalspice.analyses.request import Request


@source_command()
def noise(
    request: "Request",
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
    """Trace a line's common-mode noise to its geometry or its ends.

    The ends come from the spec's [noise] table, or as in --set noise.near.plus=open
    --set 'noise.far.minus=1 Mohm || 5 pF'. Each end has across, plus, minus, others and bond.
    """
    from modalspice.analyses.noise import command

    options = {"pair": pair, "ground": ground, "rise": rise}
    command.noise(request, options, output, not native, timeout)
