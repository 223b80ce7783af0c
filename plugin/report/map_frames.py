"""What stands around the picture of each layer: its axes, its scale of colours and its marks.

The pictures shrink with the page and wrap into fewer columns, while their words keep their size.
"""

import base64
import io
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from modalspice.models.arrays import Array, Real
from modalspice.models.copper.layout import Point, Terminal
from modalspice.models.words import engineering
from modalspice.report.map_labels import label_places
from modalspice.report.templating import render

MOST_LAYERS = 8
SHADES = 254
"""The colours of a scale. The palette's next two are for idle copper and for none."""

# In pixels: the page's column, a phone's, the highest picture, and the room beside each one.
_COLUMN, _PHONE, _TALLEST, _BESIDE = 924, 340, 420, 52
_FLATTEST, _STEEPEST = 0.2, 2.5  # a picture's height over its width
_MARGIN = 2e-3
_DECADES = 3  # of a logarithmic scale
_MOST_LABELS = 60  # on one layer
# From cool and pale to hot and dark, so that the order also shows in grey.
_RAMP = (186, 218, 245), (150, 208, 196), (232, 205, 84), (236, 128, 44), (190, 30, 52), (64, 6, 62)
_SIGNED = (24, 78, 150), (120, 175, 220), (232, 232, 226), (238, 150, 110), (170, 24, 40)


class Mark(NamedTuple):
    """A place to point out on a layer. A ring stands for a finding, and a dot for a part."""

    label: str
    at: Point
    layer: int
    is_ring: bool = False


def marks_of(terminals: Mapping[str, Terminal]) -> list[Mark]:
    """Mark each part at the middle of its pads."""
    return [
        Mark(label, tuple(np.mean([pad.at for pad in pads], axis=0)), pads[0].layer)
        for label, pads in terminals.items()
        if pads
    ]


class Scale(NamedTuple):
    """The values at its ends, and their unit."""

    low: float
    high: float
    unit: str
    is_logarithmic: bool = False

    @classmethod
    def below(cls, high: float, unit: str) -> "Scale":
        return cls(high / 10**_DECADES, high, unit, True)

    @property
    def ramp(self) -> Sequence[tuple[int, int, int]]:
        return _SIGNED if self.low == -self.high else _RAMP

    @property
    def palette(self) -> Array:
        along, stops = np.linspace(0, 1, SHADES), np.linspace(0, 1, len(self.ramp))
        shades = np.transpose([np.interp(along, stops, own) for own in np.transpose(self.ramp)])
        return np.r_[shades, [[226] * 3, [255] * 3]]

    def shares(self, values: Real) -> Real:
        if self.is_logarithmic:
            return np.log(values.clip(self.low) / self.low) / math.log(self.high / self.low)
        return (values - self.low) / (self.high - self.low)

    def shades(self, values: Real) -> Real:
        """Return places in the palette. NaN is idle copper."""
        return np.nan_to_num(self.shares(values).clip(0, 1) * (SHADES - 1), nan=SHADES)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Return round values, each with its share of the way."""
        if self.is_logarithmic:
            values = 10.0 ** np.arange(math.ceil(math.log10(self.low)), math.log10(self.high))
        else:
            values = _round_steps(self.low, self.high, most)
        words = [engineering(value, self.unit) for value in values]
        return list(zip(self.shares(values).tolist(), words, strict=True))


def _round_steps(low: float, high: float, most: float) -> Real:
    decade = 10 ** math.floor(math.log10((high - low) / most))
    step = next(k * decade for k in (1, 2, 5, 10) if k * decade * most >= high - low)
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)


class Panel(NamedTuple):
    """A layer's picture, as places in a palette of RGB rows. Its first row is the top one.

    `arrows` are rows (x, y, dx, dy) in metres. A `scale` is for this layer alone.
    """

    title: str
    layer: int
    pixels: Array
    palette: Array
    arrows: Real | None = None
    scale: Scale | None = None


def _png(panel: Panel) -> str:
    from PIL import Image

    image, file = Image.fromarray(panel.pixels.astype(np.uint8)), io.BytesIO()
    image.putpalette(panel.palette.astype(np.uint8).tobytes())
    image.save(file, "PNG", compress_level=3)
    return base64.b64encode(file.getvalue()).decode()


@dataclass(frozen=True, eq=False)
class Frame:
    """The metres that each of `count` pictures shows. y runs down, as in KiCad, unless `y_up`.

    A frame that is very flat or very steep is stretched.
    """

    low: Real
    size: Real
    count: int
    y_up: bool = False

    @classmethod
    def around(cls, points: Real, count: int, y_up: bool = False) -> "Frame":
        """Frame some points (n, 2) with a margin, widely enough that nothing is stretched."""
        size = np.ptp(points, axis=0) + 2 * _MARGIN
        size = np.maximum(size, size[::-1] * [1 / _STEEPEST, _FLATTEST])
        return cls((points.min(axis=0) + points.max(axis=0) - size) / 2, size, count, y_up)

    @cached_property
    def widest(self) -> Real:
        """A picture's width and height on a wide page, in pixels."""
        shape = float(np.clip(self.size[1] / self.size[0], _FLATTEST, _STEEPEST))
        columns = min(self.count, 1 + (shape > 0.3) + (shape > 1.2) + (shape > 2))
        return min(_COLUMN / columns - _BESIDE, _TALLEST / shape) * np.array([1, shape])

    @property
    def _narrowest(self) -> Real:
        return self.widest * min((_PHONE - _BESIDE) / self.widest[0], 1)

    def shares(self, points: Real) -> Real:
        """Return where points (..., 2) lie, from the top left (0, 0) to the bottom right (1, 1)."""
        shares = (points - self.low) / self.size
        return shares * [1, -1] + [0, 1] if self.y_up else shares

    def _ticks(self, axis: int) -> list[tuple[float, str]]:
        most = max(self._narrowest[axis] / (45, 22)[axis], 2.5)
        places = _round_steps(self.low[axis], self.low[axis] + self.size[axis], most)
        shares = self.shares(np.c_[places, places])[:, axis]
        return [(share, f"{1e3 * place:g}") for share, place in zip(shares, places, strict=True)]

    def _marks(self, marks: Sequence[Mark]) -> Iterator[dict[str, Any]]:
        shares = self.shares(np.reshape([mark.at for mark in marks], (-1, 2)))
        inside = np.flatnonzero((np.abs(shares - 0.5) <= 0.5 + 1e-9).all(axis=1)).tolist()
        labels = [marks[k].label for k in inside[:_MOST_LABELS]]
        places = label_places(labels, shares[inside], self._narrowest, self.widest)
        named = dict(zip(inside, places, strict=False))
        return ({"mark": marks[k], "at": shares[k], "place": named.get(k)} for k in inside)

    def _arrows(self, rows: Real) -> str:
        """Return an SVG path in the pixels of the widest picture."""
        ends = rows[:, :2] - rows[:, 2:] / 2, rows[:, :2] + rows[:, 2:] / 2
        tails, tips = self.shares(np.array(ends)) @ (self.widest * [1, 1j])
        barb = 0.4 * (tails - tips)
        points = np.c_[tails, tips, tips + barb * np.exp(0.5j), tips, tips + barb * np.exp(-0.5j)]
        pattern = "M{:.1f} {:.1f} {:.1f} {:.1f}M{:.1f} {:.1f} {:.1f} {:.1f} {:.1f} {:.1f}"
        return "".join(pattern.format(*row) for row in points.view(float).tolist())

    def html(
        self,
        panels: Sequence[Panel],
        marks: Sequence[Mark],
        scale: Scale | None = None,
        legend: Mapping[str, str] = {},
    ) -> str:
        """Lay the panels out, under their shared `scale` or a `legend` of names by colour.

        Where labels are crowded, those of the earlier marks are shown.
        """
        shown = [
            {
                "title": panel.title,
                "png": _png(panel),
                "scale": panel.scale,
                "arrows": "" if panel.arrows is None else self._arrows(panel.arrows),
                "marks": list(self._marks([one for one in marks if one.layer == panel.layer])),
            }
            for panel in panels
        ]
        values = {"panels": shown, "scale": scale, "legend": legend, "size": self.widest.round(1)}
        left_out = self.count - len(panels) if len(panels) == MOST_LAYERS else 0
        return render("map.html", values, xs=self._ticks(0), ys=self._ticks(1), left_out=left_out)
