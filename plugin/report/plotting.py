"""Charts as plain data. `plotly_json.py` alone knows the library that draws them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import cycle, product
from typing import Literal

import numpy as np

from modalspice.models.arrays import Real

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")  # of Okabe and Ito (2008)
ALARM = "#b3261e"
GREY = "#8a8f98"
INK = "#1d1d1f"
OVERLAY = "Broad pale lines are native; thin dark ones are ngspice."
IN_A_PROOF = 700  # points of a curve, about one for each pixel

Style = Literal["solid", "dashed", "dotted", "dashdot", "pale", "points"]

Pairs = Mapping[str, tuple[Real, Real]]
"""By name, the values of a reference and those of ngspice."""

_DASHES: tuple[Style, ...] = "solid", "dashed", "dotted", "dashdot"


@dataclass(frozen=True)
class Axis:
    """Numbers along an axis with a `unit` get an SI prefix, as in 20µs. dB belong in the `title`.

    A `range` that falls turns the axis round. `names` label the places 0, 1, 2 and so on.
    """

    title: str = ""
    unit: str = ""
    _: KW_ONLY
    log: bool = False
    range: tuple[float, float] | None = None
    names: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Curve:
    """A line, which breaks at each NaN. Curves of one name share their entry in the legend.

    Past `most` points, only the lowest and the highest of each narrow strip are drawn.
    """

    name: str
    x: Real
    y: Real
    colour: str = COLOURS[0]
    style: Style = "solid"
    most: int = 1500


@dataclass(frozen=True, eq=False)
class Area:
    """Filled outlines, with a NaN between one and the next. An empty name stays off the legend."""

    name: str
    x: Real
    y: Real
    colour: str = ALARM
    opacity: float = 0.3


@dataclass(frozen=True, eq=False)
class Marks:
    """Points with words. Where words would overprint, the earlier stay, until the reader zooms."""

    name: str
    x: Sequence[float] | Real
    y: Sequence[float] | Real
    texts: Sequence[str]
    colour: str = INK
    dots: bool = True  # without them, the words are centred on their places


@dataclass(frozen=True, eq=False)
class Bars:
    """Bars from zero. If `lying`, x are their lengths and y their places."""

    name: str
    x: Sequence[float] | Real
    y: Sequence[float] | Real
    colour: str = COLOURS[0]
    lying: bool = False


@dataclass(frozen=True, eq=False)
class Heat:
    """Colours for z (rows of y, columns of x). x and y are the cells' centres, or their edges.

    `scale` is the colour bar's axis, and None leaves the bar out. `shades` are colours at shares
    of its range. With `levels`, that many contour lines are drawn in place of cells.
    """

    x: Real
    y: Real
    z: Real
    scale: Axis | None
    shades: Sequence[tuple[float, str]] = ((0, "#f7fbff"), (1, "#08306b"))
    levels: int = 0


@dataclass(frozen=True)
class Rule:
    """A straight line across the whole chart: upright at `x`, or level at `y`."""

    name: str
    _: KW_ONLY
    x: float | None = None
    y: float | None = None
    colour: str = GREY
    style: Style = "solid"


Trace = Curve | Area | Marks | Bars | Heat | Rule


@dataclass(frozen=True, eq=False)
class Chart:
    """One pair of axes. In a section, charts with equal x axes zoom together.

    `height` is in pixels, without the legend. Two `half` charts stand abreast if there is room.
    One that is `to_scale` has the same scale on both axes.
    """

    x: Axis
    y: Axis
    traces: Sequence[Trace]
    _: KW_ONLY
    height: int = 320
    half: bool = False
    to_scale: bool = False


def curves(x: Real, named: Mapping[str, Real]) -> list[Curve]:
    """Return a curve for each name. When the colours run out, they come again with other dashes."""
    looks = cycle(product(_DASHES, COLOURS))
    return [
        Curve(name, x, y, colour, style)
        for (style, colour), (name, y) in zip(looks, named.items(), strict=False)
    ]


def overlaid(x: Real, pairs: Pairs) -> list[Curve]:
    """Return each reference broad and pale, and ngspice thin and dark over it."""
    found = curves(x, {name: ngspice for name, (_, ngspice) in pairs.items()})
    return [replace(one, y=pairs[one.name][0], style="pale") for one in found] + found


def limit_at(level: float, name: str = "tolerance") -> Rule:
    return Rule(name, y=level, colour=ALARM, style="dashed")


def between(name: str, x: Real, low: Real, high: Real, colour: str = ALARM) -> Area:
    """Return the area between two curves, wherever both are finite."""
    known = np.isfinite(low) & np.isfinite(high)
    x, low, high = x[known], low[known], high[known]
    return Area(name, np.r_[x, x[::-1]], np.r_[low, high[::-1]], colour)


def hertz_axis(hertz: Real) -> Axis:
    """Span these frequencies: on a logarithmic axis if they cover over a decade and a half."""
    low, high = float(hertz[0]), float(hertz[-1])
    return Axis(unit="Hz", log=0 < 30 * low < high, range=(low, high) if low < high else None)


def agreement(
    across: Axis, up: Axis, x: Real, pairs: Pairs, error: Real, limit: float, error_title: str
) -> list[Chart]:
    """Return both engines in one chart, and their error against its limit in a second."""
    least = max(error.max() * 1e-3, 1e-16)
    errors = Curve("error", x, error.clip(least), INK, most=IN_A_PROOF), limit_at(limit)
    return [
        Chart(across, up, [replace(one, most=IN_A_PROOF) for one in overlaid(x, pairs)]),
        Chart(across, Axis(error_title, log=True), errors, height=170),
    ]
