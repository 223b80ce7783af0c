"""A part of the report, as plain data, so that describing one needs no plotting library."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Section:
    """A heading with text, and optionally a picture and a table whose first row is its header."""

    title: str
    text: str
    draw: Callable[["Figure"], None] | None = None
    table: Sequence[Sequence[str]] = ()
