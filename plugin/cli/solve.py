"""The command that finds a dimension from a target."""

from typing import TYPE_CHECKING, Annotated

from modalspice.cli.shared import option, source_command

if TYPE_CHECKING:
    from modalspice.analyses.request import Request

_KEY = "The key to find, such as width, gap or wire[2].radius."
_TARGET = "Such as impedance=50, differential_impedance=100 or delay=1ns."


@source_command(without=["tolerance"])
def solve(
    request: "Request",
    key: Annotated[str, option("--for", "KEY", _KEY)],
    target: Annotated[str, option("--target", "FIGURE=VALUE", _TARGET)],
    at: Annotated[str | None, option("--at", "HERTZ", "Where it holds; default fref.")] = None,
) -> None:
    """Find the width, gap or other key that reaches a target."""
    from modalspice.analyses.solve import command

    command.solve(request, key, target, at)
