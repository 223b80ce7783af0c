"""Maps of a plane's sheets at each height: its mesh, and a value in each cell."""

import numpy as np
import shapely

from modalspice.models.arrays import Array, Real
from modalspice.models.planes.plane import Plane
from modalspice.report.map_frames import MOST_LAYERS, SHADES, Frame, Mark, Panel, Scale

_SHARP = 1.5  # pixels of a picture along each of the page's
_ROOM = 0.06  # of the grid's longer side, around it, for the terminals' names
_MOST_LINES = 120  # of the grid, past which its squares would hide the picture
_MESH_COLOURS = np.array([[255, 255, 255], [253, 212, 168], [253, 174, 107], [51, 51, 51]])
_INK = 3


def _frame(plane: Plane) -> Frame:
    grid = plane.mesh.grid
    size = np.multiply(grid.cell, grid.counts)
    room = np.minimum(_ROOM * size.max(), size / 2)
    return Frame(grid.origin - room, size + 2 * room, len(plane.layout.heights), y_up=True)


def _levels(plane: Plane) -> list[tuple[int, str]]:
    """Return each height's number and title, the highest first."""
    layout, found = plane.layout, []
    for level, height in enumerate(layout.heights):
        names = [sheet.name for sheet in layout.sheets if layout.z(sheet) == height]
        found.append(
            (level, f"z = {1e3 * height:g} mm" + f": {', '.join(names)}" * (len(names) < 4))
        )
    return found[::-1][:MOST_LAYERS]


def _marks(plane: Plane) -> list[Mark]:
    layout, pads = plane.layout, zip(plane.layout.terminals, plane.mesh.terminals, strict=True)
    return [Mark(name, pad.at, layout.heights.index(layout.z(pad))) for name, pad in pads]


def _pixels(plane: Plane, frame: Frame, level: int, values: Array, blank: int) -> Array:
    """Return the value of the cell under each pixel, or else `blank`."""
    mesh, grid = plane.mesh, plane.mesh.grid
    cells, own = np.full(np.add(grid.counts, 1), blank, np.uint8), mesh.levels == level
    cells[*mesh.cells[own].T[1:]] = values[own]
    steps = []
    for axis, count in enumerate((_SHARP * frame.widest).astype(int)):
        metres = frame.low[axis] + frame.size[axis] * (np.arange(count) + 0.5) / count
        index = np.floor((metres - grid.origin[axis]) / grid.cell[axis]).astype(int)
        steps.append(index.clip(-1, grid.counts[axis]))  # both ends are the blank last row
    return cells[np.ix_(*steps)].T[::-1]


def value_map(plane: Plane, values: Real, unit: str) -> str:
    """Map a value of each cell. Each height has its own scale, signed if the values are."""
    frame, panels = _frame(plane), []
    for level, title in _levels(plane):
        top = float(np.abs(values[plane.mesh.levels == level]).max(initial=1e-12))
        scale = Scale(-top if values.min() < 0 else 0, top, unit)
        pixels = _pixels(plane, frame, level, scale.shades(values), SHADES + 1)
        panels.append(Panel(title, level, pixels, scale.palette, scale=scale))
    return frame.html(panels, _marks(plane))


def mesh_map(plane: Plane) -> str:
    """Draw the cells as a chequerboard, under the outlines as given and the vias and parts."""
    from PIL import Image, ImageDraw

    mesh, layout, frame, panels = plane.mesh, plane.layout, _frame(plane), []
    squares = 1 + mesh.cells[:, 1:].sum(axis=1) % 2 * (max(mesh.grid.counts) <= _MOST_LINES)
    joints = [pad for link in mesh.links for pad in (link.start, link.end)]
    for level, title in _levels(plane):
        image = Image.fromarray(_pixels(plane, frame, level, squares, 0))
        draw, height = ImageDraw.Draw(image), layout.heights[level]
        shapes = [sheet.shape for sheet in layout.sheets if layout.z(sheet) == height]
        for ring in shapely.get_rings(shapely.get_parts(shapes)):
            points = frame.shares(shapely.get_coordinates(ring)) * image.size
            draw.line(points.ravel().tolist(), _INK, 2)
        for pad in (pad for pad in joints if layout.z(pad) == height):
            at = frame.shares(np.array(pad.at)) * image.size
            draw.rectangle([*(at - 3), *(at + 3)], _INK)
        panels.append(Panel(title, level, np.asarray(image), _MESH_COLOURS))
    return frame.html(panels, _marks(plane))
