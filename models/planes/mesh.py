"""A board's sheets as cells of the grid, with a branch between each two neighbours."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy
import shapely

from modalspice.models.arrays import Array, Real
from modalspice.models.copper.layout import Layout, Pad, Sheet, place_text
from modalspice.models.errors import InputError
from modalspice.models.fitting.foster import Foster
from modalspice.models.materials.conductor import Foil
from modalspice.models.planes.grid import Grid, grid_through

_FEW_CELLS = 1500  # up to which the second mesh is the finer one, even if a coarser would do
MAX_PAD = 2500  # cells; a pad joins each of its cells to every other in the preconditioner


class Link(NamedTuple):
    """A part, or a via from one sheet to the next, whose resistance follows its `wall`."""

    start: Pad
    end: Pad
    impedance: Foster
    wall: Foil | None = None


@dataclass(frozen=True, eq=False)
class Mesh:
    """The `cells` as rows (sheet, i, j), and the `branches` as (from, to) along x and along y."""

    layout: Layout
    grid: Grid
    cells: Array
    branches: tuple[Array, Array]

    @cached_property
    def centres(self) -> Real:
        return np.column_stack(self.grid.centres(*self.cells.T[1:]))

    @cached_property
    def levels(self) -> Array:
        """Each cell's place among the board's heights."""
        heights = self.layout.heights
        levels = [heights.index(self.layout.z(sheet)) for sheet in self.layout.sheets]
        return np.array(levels)[self.cells[:, 0]]

    @cached_property
    def terminals(self) -> list[Pad]:
        """The one pad of each pin. The grid cannot join several."""
        return [pad for (pad,) in self.layout.terminals.values()]

    @cached_property
    def links(self) -> list[Link]:
        """The vias, and then the parts."""
        found, layout = [], self.layout
        for via in layout.barrels:
            place = shapely.Point(via.at)
            pads = [Pad("a via", via.net, via.at, k, {k: place}, via.drill) for k in via.layers]
            for upper, lower in pairwise(pads):
                ohms = (layout.z(upper) - layout.z(lower)) * via.ohms_per_metre
                found.append(Link(lower, upper, Foster(ohms), via.wall))
        for part in layout.parts:
            (start,), (end,) = part.ends
            found.append(Link(start, end, part.impedance))
        return found

    def on(self, sheet: Sheet) -> Array:
        return np.flatnonzero(self.cells[:, 0] == self.layout.sheets.index(sheet))

    def area_errors(self) -> Real:
        """Each sheet's meshed area over its true one, less 1."""
        areas = np.bincount(self.cells[:, 0]) * np.prod(self.grid.cell)
        return areas / [sheet.shape.area for sheet in self.layout.sheets] - 1

    def weights(self, pad: Pad) -> tuple[Array, Real]:
        """Return the cells under a pad, or nearest to a point, and their shares of its current."""
        cells, size = self.on(self.layout.sheet_under(pad)), np.array(self.grid.cell)
        shape = pad.shape
        if pad.diameter > min(size):
            shape = shape.buffer(pad.diameter / 2)
        low, high = np.reshape(shape.bounds, (2, 2))
        centres = self.centres[cells]
        near = np.all((centres > low - size / 2) & (centres < high + size / 2), axis=1)
        if shape.area and near.any():
            if near.sum() > MAX_PAD:
                raise InputError(f"{pad.number} covers over {MAX_PAD:,} cells. Make it smaller.")
            boxes = shapely.box(*(centres[near] - size / 2).T, *(centres[near] + size / 2).T)
            areas = shapely.area(shapely.intersection(boxes, shape))
            kept = areas > 1e-6 * areas.max()
            if kept.any():
                return cells[near][kept], areas[kept] / areas[kept].sum()
        distances = np.hypot(*((centres - pad.at) / size).T)
        nearest = cells[distances < distances.min() + 1e-6]
        return nearest, np.full(len(nearest), 1 / len(nearest))


def _lost(sheet: Sheet, what: str, grid: Grid) -> InputError:
    return InputError(
        f"sheet {sheet.name}: {what} is lost between cells of {grid.shown}. Make cell smaller, or "
        "leave it out to have one chosen."
    )


def _require_whole(sheet: Sheet, grid: Grid, points: Real, pairs: Array, gaps: Array) -> None:
    """Refuse a mesh that loses a hole, arm or neck. `gaps` are the points and paths left out."""
    if not len(points):
        raise _lost(sheet, "all of it", grid)
    for ring in (ring for part in shapely.get_parts(sheet.shape) for ring in part.interiors):
        if not shapely.intersects(shapely.Polygon(ring), gaps).any():
            raise _lost(sheet, f"the hole at {place_text(ring.centroid.coords[0])}", grid)
    # Copper is lost where an outline strays far from every cell that was kept.
    rim = shapely.get_coordinates(shapely.segmentize(sheet.shape.boundary, min(grid.cell)))
    distances = scipy.spatial.KDTree(points / grid.cell).query(rim / grid.cell)[0]
    if distances.max() > 3:
        raise _lost(sheet, f"the narrow part at {place_text(rim[distances.argmax()])}", grid)
    graph = scipy.sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(points),) * 2)
    count, labels = scipy.sparse.csgraph.connected_components(graph, directed=False)
    large = np.flatnonzero(np.bincount(labels) > 2)  # a sharp tip may leave a stray cell
    if count > 1 and len(large) != shapely.get_num_geometries(sheet.shape):
        apart = labels != np.bincount(labels).argmax()
        nearness = scipy.spatial.KDTree(points[~apart]).query(points[apart])[0]
        raise _lost(sheet, f"the neck near {place_text(points[apart][nearness.argmin()])}", grid)


def mesh_of(layout: Layout, grid: Grid) -> Mesh:
    """Mesh a board: keep a cell if its centre is copper, and a branch if all its way is.

    So a slot that is narrower than a cell still stops the current.
    """
    cells, first = [], 0
    branches: tuple[list[Array], list[Array]] = [], []
    taken = np.zeros((len(layout.heights), *grid.counts), bool)
    for index, sheet in enumerate(layout.sheets):
        shape = sheet.shape.buffer(1e-6 * min(grid.cell), join_style="mitre")
        shapely.prepare(shape)
        places = np.stack(grid.centres(*np.indices(grid.counts, float)), axis=-1)
        level = taken[layout.heights.index(layout.z(sheet))]
        inside = shapely.contains_xy(shape, places[..., 0], places[..., 1]) & ~level
        level |= inside
        numbers = np.cumsum(inside).reshape(inside.shape) - 1
        points, pairs = places[inside], []
        gaps = [shapely.multipoints(places[~inside])]
        for here, there in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
            both = inside[here] & inside[there]
            ends = np.column_stack([numbers[here][both], numbers[there][both]])
            paths = shapely.linestrings(points[ends])
            whole = shapely.covers(shape, paths)
            pairs.append(ends[whole])
            gaps += paths[~whole].tolist()
        _require_whole(sheet, grid, points, np.concatenate(pairs), np.array(gaps))
        cells.append(np.column_stack([np.full(len(points), index), np.argwhere(inside)]))
        for found, ends in zip(branches, pairs, strict=True):
            found.append(ends + first)
        first += len(points)
    along_x, along_y = map(np.concatenate, branches)
    return Mesh(layout, grid, np.concatenate(cells), (along_x, along_y))


def second_mesh(mesh: Mesh) -> Mesh | None:
    """Cells of twice the size if they keep the outlines, and otherwise of half."""
    layout, grid = mesh.layout, mesh.grid
    for factor in (2, 0.5)[len(mesh.cells) <= _FEW_CELLS :]:
        try:
            other = mesh_of(
                layout, grid_through(layout, grid.origin, tuple(factor * np.array(grid.cell)))
            )
        except InputError:
            continue
        if factor < 1 or np.abs(other.area_errors() - mesh.area_errors()).max() < 0.05:
            return other
    return None
