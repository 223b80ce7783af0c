"""A board's sheets as cells of the grid, with a branch between each two neighbours."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
import shapely

from modalspice.models.arrays import Array, Real
from modalspice.models.errors import InputError
from modalspice.models.planes.board import Board, Contact, Sheet, shown
from modalspice.models.planes.grid import Grid, grid_through

_FEW_CELLS = 1500  # up to which the second mesh is the finer one, even if a coarser would do
MAX_PAD = 2500  # cells; a pad joins each of its cells to every other in the preconditioner


@dataclass(frozen=True, eq=False)
class Mesh:
    """The `cells` as rows (sheet, i, j), and the `branches` as (from, to) along x and along y."""

    board: Board
    grid: Grid
    cells: Array
    branches: tuple[Array, Array]

    @cached_property
    def centres(self) -> Real:
        return np.column_stack(self.grid.centres(*self.cells.T[1:]))

    @cached_property
    def levels(self) -> Array:
        """Each cell's place among the board's heights."""
        heights = self.board.heights
        return np.array([heights.index(sheet.z) for sheet in self.board.sheets])[self.cells[:, 0]]

    def on(self, sheet: Sheet) -> Array:
        return np.flatnonzero(self.cells[:, 0] == self.board.sheets.index(sheet))

    def area_errors(self) -> Real:
        """Each sheet's meshed area over its true one, less 1."""
        areas = np.bincount(self.cells[:, 0]) * np.prod(self.grid.cell)
        return areas / [sheet.shape.area for sheet in self.board.sheets] - 1

    def weights(self, contact: Contact) -> tuple[Array, Real]:
        """The cells that share a contact's current: those under a pad, or nearest to a point."""
        cells, size = self.on(contact.sheet), np.array(self.grid.cell)
        shape = contact.shape
        if contact.diameter > min(size):
            shape = shape.buffer(contact.diameter / 2)
        low, high = np.reshape(shape.bounds, (2, 2))
        centres = self.centres[cells]
        near = np.all((centres > low - size / 2) & (centres < high + size / 2), axis=1)
        if shape.area and near.any():
            if near.sum() > MAX_PAD:
                raise InputError(f"{contact.label} covers over {MAX_PAD:,} cells. Make it smaller.")
            boxes = shapely.box(*(centres[near] - size / 2).T, *(centres[near] + size / 2).T)
            areas = shapely.area(shapely.intersection(boxes, shape))
            kept = areas > 1e-6 * areas.max()
            if kept.any():
                return cells[near][kept], areas[kept] / areas[kept].sum()
        distances = np.hypot(*((centres - contact.centre) / size).T)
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
            raise _lost(sheet, f"the hole at {shown(ring.centroid.coords[0])}", grid)
    # Copper is lost where an outline strays far from every cell that was kept.
    rim = shapely.get_coordinates(shapely.segmentize(sheet.shape.boundary, min(grid.cell)))
    distances = scipy.spatial.KDTree(points / grid.cell).query(rim / grid.cell)[0]
    if distances.max() > 3:
        raise _lost(sheet, f"the narrow part at {shown(rim[distances.argmax()])}", grid)
    graph = scipy.sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(points),) * 2)
    count, labels = scipy.sparse.csgraph.connected_components(graph, directed=False)
    large = np.flatnonzero(np.bincount(labels) > 2)  # a sharp tip may leave a stray cell
    if count > 1 and len(large) != shapely.get_num_geometries(sheet.shape):
        apart = labels != np.bincount(labels).argmax()
        nearness = scipy.spatial.KDTree(points[~apart]).query(points[apart])[0]
        raise _lost(sheet, f"the neck near {shown(points[apart][nearness.argmin()])}", grid)


def mesh_of(board: Board, grid: Grid) -> Mesh:
    """Mesh a board: keep a cell if its centre is copper, and a branch if all its way is.

    So a slot that is narrower than a cell still stops the current.
    """
    cells, first = [], 0
    branches: tuple[list[Array], list[Array]] = [], []
    taken = np.zeros((len(board.heights), *grid.counts), bool)
    for index, sheet in enumerate(board.sheets):
        shape = sheet.shape.buffer(1e-6 * min(grid.cell), join_style="mitre")
        shapely.prepare(shape)
        places = np.stack(grid.centres(*np.indices(grid.counts, float)), axis=-1)
        level = taken[board.heights.index(sheet.z)]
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
    return Mesh(
        board,
        grid,
        np.concatenate(cells),
        (np.concatenate(branches[0]), np.concatenate(branches[1])),
    )


def second_mesh(mesh: Mesh) -> Mesh | None:
    """Cells of twice the size if they keep the outlines, and otherwise of half."""
    board, grid = mesh.board, mesh.grid
    for factor in (2, 0.5)[len(mesh.cells) <= _FEW_CELLS :]:
        try:
            other = mesh_of(
                board, grid_through(board, grid.origin, tuple(factor * np.array(grid.cell)))
            )
        except InputError:
            continue
        if factor < 1 or np.abs(other.area_errors() - mesh.area_errors()).max() < 0.05:
            return other
    return None
