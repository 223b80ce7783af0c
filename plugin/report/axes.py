"""What all pictures share: their width, and the look of curves, limits, units and legends.

matplotlib is slow to import, so that waits until a picture is drawn.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle, product
from typing import TYPE_CHECKING, Any

from modalspice.models.arrays import Real
from modalspice.report.charts import ALARM, COLOURS, thinned
from modalspice.report.sections import Figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WIDTH = 9.0  # inches, which fill the page's column
OVERLAY = "Broad pale lines are native; thin dark ones are ngspice."
_STYLES = [*product(("-", "--", ":", "-."), COLOURS)]

Pairs = Mapping[str, tuple[Real, Real]]
"""By name, the values of a reference and those of ngspice."""


def panels(figure: Figure, height: float, *shape: int, **options: Any) -> Any:
    """Make a figure that many inches high, and return its axes as `Figure.subplots` does."""
    figure.set_size_inches(WIDTH, height)
    return figure.subplots(*shape, **options)


def literal(text: str) -> str:
    """Keep matplotlib from reading $ as mathematics, and from hiding a label that starts with _."""
    return "\N{ZERO WIDTH SPACE}" * text.startswith("_") + text.replace("$", r"\$")


def draw_curves(axes: Axes, x: Real, named: Mapping[str, Real], width: float = 1.2) -> None:
    """Draw all curves. When the colours run out, they come again with other dashes."""
    for (dash, colour), (name, values) in zip(cycle(_STYLES), named.items(), strict=False):
        axes.plot(*thinned(x, values), color=colour, ls=dash, lw=width, label=literal(name))


def draw_pair(axes: Axes, x: Real, name: str, both: tuple[Real, Real], colour: str) -> None:
    """Draw a reference broad and pale, and ngspice thin and dark over it."""
    axes.plot(*thinned(x, both[0]), color=colour, linewidth=4, alpha=0.25)
    axes.plot(*thinned(x, both[1]), color=colour, linewidth=1, label=literal(name))


def draw_pairs(axes: Axes, x: Real, pairs: Pairs) -> None:
    for colour, (name, both) in zip(COLOURS, pairs.items(), strict=False):
        draw_pair(axes, x, name, both, colour)


def draw_limit(axes: Axes, level: float, label: str = "tolerance") -> None:
    axes.axhline(level, color=ALARM, linestyle="--", linewidth=1, label=label)


def in_units(axes: Axes, x: str = "", y: str = "") -> None:
    """Give the numbers along either axis a unit and an SI prefix."""
    from matplotlib.ticker import EngFormatter

    for axis, unit in ((axes.xaxis, x), (axes.yaxis, y)):
        if unit:
            axis.set_major_formatter(EngFormatter(unit))


def legend_above(axes: Axes, columns: int = 4) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False)


def shared_legend(figure: Figure, axes: Axes, columns: int) -> None:
    """Name the curves of one panel above all of them."""
    curves = axes.get_legend_handles_labels()
    figure.legend(*curves, loc="outside upper left", ncols=columns, frameon=False)


def logarithmic(axes: Axes) -> None:
    """Make the y axis logarithmic, with plain labels. Powers of ten are slow to typeset."""
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")


def over_frequency(
    axes: Axes, hertz: Real, named: Mapping[str, Real], label: str, fmax: float
) -> None:
    """Draw curves over a logarithmic axis, with a grey line at fmax."""
    axes.set(xscale="log", ylabel=label, xlim=(hertz[0], hertz[-1]))
    draw_curves(axes, hertz, named)
    axes.axvline(fmax, color="#888", linewidth=1)
    in_units(axes, "Hz")
    legend_above(axes)


def overlay(
    figure: Figure, x: Real, unit: str, pairs: Pairs, error: Real, limit: float
) -> tuple[Axes, Axes]:
    """Draw both engines in one panel, and their error against its limit in a second below."""
    top, bottom = panels(figure, 5, 2, sharex=True, height_ratios=(5, 2))
    draw_pairs(top, x, pairs)
    legend_above(top, 3)
    least = max(error.max() * 1e-3, 1e-16)
    bottom.plot(*thinned(x, error.clip(least)), color="#333", linewidth=1)
    logarithmic(bottom)
    draw_limit(bottom, limit)
    bottom.legend(loc="lower right", bbox_to_anchor=(1, 0.92), frameon=False)
    bottom.set_xlim(0, x[-1])
    in_units(bottom, unit)
    return top, bottom
