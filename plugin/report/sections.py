"""A part of the report, as plain data, so that describing one needs no plotting library."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from modalspice.generators.subcircuit import Subcircuit
from modalspice.models.model import Result
from modalspice.models.words import engineering

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Build = Callable[[str], Subcircuit]
"""The model's subcircuit in a form."""


@dataclass(frozen=True)
class Section:
    """A heading with text, and optionally a picture and a table whose first row is its header.

    One that `opens` the report stands above the tests.
    """

    title: str
    text: str
    draw: Callable[["Figure"], None] | None = None
    table: Sequence[Sequence[str]] = ()
    opens: bool = False


def _shown(value: object, unit: str) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{name}: {_shown(entry, unit)}" for name, entry in value.items())
    if isinstance(value, list):
        return ", ".join(_shown(entry, unit) for entry in value)
    if not isinstance(value, float | int):
        return "none" if value is None else str(value)
    if unit in ("dB", "°"):
        return f"{round(value, 3) + 0.0:.4g} {unit}"
    return engineering(value, unit, 4) if unit else f"{value:.4g}"


def result_rows(results: Iterable[Result]) -> list[list[str]]:
    return [[result.label, _shown(result.value, result.unit)] for result in results]
