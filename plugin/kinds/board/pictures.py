"""Pictures of a board's copper, in millimetres and the same way up as in KiCad."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from modalspice.models.arrays import Array, Real
from modalspice.models.boards.conduction import Conduction
from modalspice.models.copper.layout import Layout, Port, Shape
from modalspice.report.charts import COLOURS

_MOST_LAYERS = 8
_MARGIN = 3e-3


def _panels(figure: Figure, box: Real, titles: Sequence[str]) -> list[Any]:
    """Axes two abreast, or four for a tall board. `box` is (left, top, right, bottom)."""
    left, top, right, bottom = 1e3 * (box + _MARGIN * np.array([-1, -1, 1, 1]))
    shape = (bottom - top) / (right - left)
    columns = min(len(titles), 4 if shape > 1.3 else 2)
    rows = math.ceil(len(titles) / columns)
    figure.set_size_inches(9, rows * (0.6 + min(max(7.5 / columns * shape, 1), 5)))
    panels = [figure.add_subplot(rows, columns, k + 1) for k in range(len(titles))]
    for axes, title in zip(panels, titles, strict=True):
        axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
        axes.set_title(title, fontsize=9, loc="left", parse_math=False)
        axes.grid(False)
    return panels


def _paint(axes: Any, shape: Shape, colour: str) -> None:
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(shape)))
    paths = [Path(1e3 * shapely.get_coordinates(ring), closed=True) for ring in rings]
    if paths:
        patch = PathPatch(Path.make_compound_path(*paths), color=colour, lw=0, rasterized=True)
        axes.add_artist(patch)


def _mark(axes: Any, ports: Sequence[Port], layer: int) -> None:
    for name, port in {port.part: port for port in ports}.items():
        if port.pads[0].layer == layer:
            place = 1e3 * np.mean([pad.at for pad in port.pads], axis=0)
            axes.plot(*place, "*", color="#b3261e")
            axes.annotate(name, place, (4, 4), textcoords="offset points", parse_math=False)


def draw_copper(layout: Layout, figure: Figure) -> None:
    """Draw the layers that hold the nets, about their extent. The reference is grey."""
    sheets = np.full((len(layout.stackup.names), len(layout.nets)), shapely.Polygon())
    for sheet in (sheet for sheet in layout.sheets if sheet.net in layout.nets):
        at = sheet.layer, layout.nets.index(sheet.net)
        sheets[at] = sheet.shape if sheets[at].is_empty else sheets[at] | sheet.shape
    layers = np.argsort(-shapely.area(sheets[:, :-1]).sum(axis=1))[:_MOST_LAYERS]
    layers = np.sort(layers[shapely.area(sheets[layers]).any(axis=1)])
    titles = [layout.stackup.names[layer] for layer in layers]
    panels = _panels(figure, shapely.total_bounds(sheets[:, :-1]), titles)
    for layer, axes in zip(layers, panels, strict=True):
        _paint(axes, sheets[layer, -1], "#cfcfcf")
        for sheet in layout.sheets:
            if sheet.layer == layer and sheet.net in layout.foreign:
                _paint(axes, sheet.shape, "#eadfc4")
        for k, shape in enumerate(sheets[layer, :-1]):
            _paint(axes, shape, COLOURS[k % len(COLOURS)])
        for way in layout.part_ways:
            if way[0][0].layer == layer:
                ends = 1e3 * np.array([end[0].at for end in way])
                axes.plot(*ends.T, color="#111", linewidth=1)
        _mark(axes, layout.ports, layer)


def draw_map(
    conduction: Conduction, cells: Array, values: Real, label: str, is_density: bool, figure: Figure
) -> None:
    """Draw a value for each of some cells. A density is shown over three decades."""
    copper, layout = conduction.copper, conduction.copper.layout
    corners, own = copper.mesh.corners[copper.triangle[cells]], copper.layer[cells]
    layers = np.sort(np.argsort(-np.bincount(own))[: min(len(set(own)), _MOST_LAYERS)])
    box = np.r_[corners.min(axis=(0, 1)), corners.max(axis=(0, 1))]
    panels = _panels(figure, box, [layout.stackup.names[layer] for layer in layers])
    top = values.max() + 1e-12
    norm = LogNorm(top / 1e3, top, clip=True) if is_density else Normalize(0, top)
    for layer, axes in zip(layers, panels, strict=True):
        painted = PolyCollection(
            1e3 * corners[own == layer],
            array=values[own == layer].clip(top / 1e3 * is_density),
            norm=norm,
            cmap="magma" if is_density else "viridis",
            antialiased=False,
            linewidth=0,
            rasterized=True,
        )
        axes.add_collection(painted, autolim=False)
        _mark(axes, layout.ports, layer)
    figure.colorbar(painted, ax=panels, label=label, format="{x:g}", shrink=0.8)
