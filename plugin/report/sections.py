"""A part of the report, as plain data, so that describing one needs no plotting library."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass

from modalspice.generators.subcircuit import Subcircuit
from modalspice.report.plotting import Chart

Build = Callable[[str], Subcircuit]
"""The model's subcircuit in a form."""


@dataclass(frozen=True)
class Section:
    """A heading, and under it any `answer`, pictures, `text`, `code` and `table`, in that order.

    The first section of a page is headed by the engineer's question. Those that are `proof` stand
    last, folded. A table's first row is its header. `drawing` writes the HTML of a map or a
    schematic, and escapes any words in it.
    """

    title: str
    text: str = ""
    _: KW_ONLY
    table: Sequence[Sequence[str]] = ()
    answer: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    drawing: Callable[[], str] | None = None
    code: str = ""
    proof: bool = False
