"""Chooses the size and the position of the one grid that all sheets share."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
import shapely

from modalspice.models.arrays import Real
from modalspice.models.copper.layout import Layout, Shape
from modalspice.models.errors import InputError

MAX_BYTES = 8 * 2**30
CELLS_PER_WAVELENGTH = 25
_CELL_BYTES = 16_000  # for the vectors of the span and the factors of the preconditioner
_PLENTY = 10_000  # cells, past which the narrowest feature gets only one


@dataclass(frozen=True)
class Grid:
    """A regular grid, whose cell [i, j] has its lowest corner at origin + (i, j)·cell."""

    origin: tuple[float, float]
    cell: tuple[float, float]
    counts: tuple[int, int]

    @property
    def shown(self) -> str:
        return " x ".join(dict.fromkeys(f"{1e3 * side:.3g}" for side in self.cell)) + " mm"

    def centres(self, i: Real, j: Real) -> tuple[Real, Real]:
        x, y = (self.origin[k] + (index + 0.5) * self.cell[k] for k, index in enumerate((i, j)))
        return x, y


def cell_count(layout: Layout, cell: tuple[float, float]) -> float:
    return sum(sheet.shape.area for sheet in layout.sheets) / (cell[0] * cell[1])


def memory(layout: Layout, cell: tuple[float, float]) -> float:
    """Roughly the bytes for a solve. The transforms cover the whole extent at every height."""
    places = np.prod(np.subtract(*layout.bounds[::-1]) / cell + 1)
    levels = len(layout.heights)
    kernels = 1 + len(layout.stackup.loss_tangents)
    return _CELL_BYTES * cell_count(layout, cell) + places * levels * (800 + 80 * levels * kernels)


def require_memory(layout: Layout, cell: tuple[float, float]) -> None:
    need = memory(layout, cell)
    if need <= MAX_BYTES:
        return
    fitting = scipy.optimize.brentq(
        lambda side: memory(layout, (side, side)) - 0.9 * MAX_BYTES, min(cell) / 2, layout.size
    )
    raise InputError(
        f"the mesh would have {cell_count(layout, cell):,.0f} cells and need "
        f"{need / 2**30:,.1f} GiB, but the limit is {MAX_BYTES >> 30} GiB. "
        f'With cell = "{1.05e3 * fitting:.2g} mm" it fits.'
    )


def _narrowest(shape: Shape, widest: float) -> float:
    """The width of the narrowest copper or gap, if under `widest`. Sharp corners do not count."""

    def survives(width: float) -> bool:
        for way in (-1, 1):
            changed = shape.buffer(way * width / 2, join_style="mitre")
            changed = changed.buffer(-way * width / 2, join_style="mitre")
            pieces = shapely.get_parts(changed.symmetric_difference(shape).buffer(-1e-3 * width))
            if shapely.area(pieces).max(initial=0) > 0.5 * width**2 or changed.is_empty:
                return False
            if (
                shapely.get_num_interior_rings(changed) < shapely.get_num_interior_rings(shape)
                and way > 0
            ):
                return False
        return True

    if survives(widest) or not survives(1e-4 * widest):
        return widest if survives(widest) else 1e-4 * widest
    decade = scipy.optimize.bisect(lambda x: survives(widest * 10**x) - 0.5, -4, 0, xtol=1e-5)
    return widest * 10**decade * 1.001  # just past the feature, so that two cells span it


def _edges(layout: Layout, axis: int) -> tuple[Real, Real]:
    """Where outlines run across an axis, and how much each matters: a narrow sheet's more."""
    places, weights = [], []
    for sheet in layout.sheets:
        for ring in shapely.get_rings(shapely.get_parts(sheet.shape)):
            points = shapely.get_coordinates(ring)
            steps = np.abs(np.diff(points, axis=0))
            straight = steps[:, axis] <= 1e-9 * steps[:, 1 - axis]
            places += points[1:][straight, axis].tolist()
            weights += (steps[straight, 1 - axis] / shapely.Polygon(ring).area).tolist()
    return np.array([*places, layout.bounds[0][axis]]), np.array([*weights, 1e-9 / layout.size])


def _fitted(layout: Layout, axis: int, sizes: Real | None, widest: float) -> tuple[float, float]:
    """The origin and the size whose grid lines lie nearest to the outlines."""
    places, weights = _edges(layout, axis)
    main = np.argsort(-weights, kind="stable")[:12]
    if sizes is None:
        spans = np.abs(np.subtract.outer(places[main], places[main])).ravel()[:, None]
        found = spans / (np.ceil(spans / widest - 1e-9).clip(1) + np.arange(6))
        sizes = np.unique(np.r_[widest, found[found > 0.65 * widest]])
    offsets = (places - places[main, None]) / sizes[:, None, None]
    misfits = np.abs(offsets - offsets.round()) @ weights * sizes[:, None]
    size, start = np.unravel_index(
        np.argmin(misfits.round(9) - 0.02 * sizes[:, None] / widest), misfits.shape
    )
    return float(places[main[start]]), float(sizes[size])


def fitted_grid(layout: Layout, cell: tuple[float, float] | None, fmax: float) -> Grid:
    """Fit a grid to the outlines. Without `cell`, the wavelength and narrowest feature set it."""
    low, high = layout.bounds
    if cell is None:
        wavelength = layout.stackup.velocity / fmax
        widest = min(wavelength / CELLS_PER_WAVELENGTH, float(max(high - low)) / 20)
        feature = min(_narrowest(sheet.shape, 2 * widest) for sheet in layout.sheets)
        plenty = math.sqrt(cell_count(layout, (1, 1)) / _PLENTY)
        widest = min(widest, feature / 2 if feature / 2 > plenty else feature)
        fits = [_fitted(layout, axis, None, widest) for axis in (0, 1)]
    else:
        fits = [_fitted(layout, axis, np.array([cell[axis]]), cell[axis]) for axis in (0, 1)]
    return grid_through(layout, *zip(*fits, strict=True))


def grid_through(layout: Layout, point: tuple[float, ...], cell: tuple[float, ...]) -> Grid:
    """The grid with a corner at that point."""
    require_memory(layout, (cell[0], cell[1]))
    low, high = layout.bounds
    origin = point + np.floor((low - point) / cell + 1e-6) * cell
    nx, ny = np.ceil((high - origin) / cell - 1e-6).astype(int).clip(1).tolist()
    return Grid((float(origin[0]), float(origin[1])), (cell[0], cell[1]), (nx, ny))
