"""A part of the report, as plain data, so that describing one needs no plotting library."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from modalspice.generators.subcircuit import Subcircuit
from modalspice.report.plotting import Chart

if TYPE_CHECKING:
    import matplotlib.figure

Figure: TypeAlias = "matplotlib.figure.Figure"

Build = Callable[[str], Subcircuit]
"""The model's subcircuit in a form."""


@dataclass(frozen=True)
class Section:
    """A heading, and under it any `answer`, pictures, `text`, `code` and `table`, in that order.

    The first section of a page is headed by the engineer's question. Those that are `proof` stand
    last, folded. A table's first row is its header. `svg` writes a picture that is no chart.
    """

    title: str
    text: str = ""
    draw: Callable[[Figure], None] | None = None
    table: Sequence[Sequence[str]] = ()
    opens: bool = False
    chart: dict[str, Any] | None = None
    _: KW_ONLY
    answer: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    svg: Callable[[], str] | None = None
    code: str = ""
    proof: bool = False
