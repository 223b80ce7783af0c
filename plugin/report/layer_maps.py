"""Maps of a value, or of a current with its arrows, over the meshed copper of a board's layers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import scipy

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.boards.copper import Copper
from modalspice.models.copper.layout import Terminal
from modalspice.report.map_frames import MOST_LAYERS, SHADES, Frame, Mark, Panel, Scale, marks_of
from modalspice.report.sections import Section

_SHARP = 1.25  # pixels of a PNG along each of the page's
_UNSHOWN = 0.02  # of a current's loss, which may lie beyond each side of its map
_HOT = 0.02  # of the loss: the scale ends below the corners and vias that hold this much
_BARE = 0.05  # of the fullest layer's mapped area: layers with less, and no mark, come last
_ARROW = 20  # pixels of the page from one arrow to the next
_FAINT = 0.03  # of the scale's top, under which a current gets no arrow


def at_corners(copper: Copper, values: Real) -> Real:
    """Return the mean of the cells' values around each of their corners, (cells, 3)."""
    nodes, weights = copper.cell_nodes.ravel(), np.repeat(copper.areas, 3)
    sums, areas = np.bincount(nodes, weights * np.repeat(values, 3)), np.bincount(nodes, weights)
    return sums[copper.cell_nodes] / areas[copper.cell_nodes]


@dataclass(frozen=True, eq=False)
class LayerMaps:
    """The layers of some copper, around the `points` (n, 2)."""

    copper: Copper
    points: Real

    @classmethod
    def around(cls, copper: Copper, cells: Array) -> "LayerMaps":
        return cls(copper, copper.mesh.corners[copper.triangle[cells]].reshape(-1, 2))

    @cached_property
    def _frame(self) -> Frame:
        return Frame.around(self.points, len(np.unique(self.copper.layer)))

    @cached_property
    def _pitch(self) -> float:
        """The metres of a PNG's pixel."""
        return float(self._frame.size[0] / (_SHARP * self._frame.widest[0]))

    @cached_property
    def _rasters(self) -> dict[int, Array]:
        """The cell at each pixel of each layer, or −1."""
        from PIL import Image, ImageDraw

        copper, found = self.copper, {}
        corners = (copper.mesh.corners[copper.triangle] - self._frame.low) / self._pitch
        pixels = np.round(self._frame.size / self._pitch).astype(int)
        seen = ((corners.max(axis=1) > 0) & (corners.min(axis=1) < pixels)).all(axis=1)
        for layer in np.unique(copper.layer[seen]).tolist():
            image = Image.new("I", tuple(pixels), -1)
            paint = ImageDraw.Draw(image).polygon
            own = np.flatnonzero(seen & (copper.layer == layer))
            outlines = corners[own].reshape(-1, 6).tolist()
            for cell, outline in zip(own.tolist(), outlines, strict=True):
                paint(outline, cell)
            found[layer] = np.asarray(image)
        return found

    def _shades(self, values: Real, scale: Scale, layers: Sequence[int]) -> Iterator[Array]:
        """Yield each layer's pixels as places in the palette. A value is linear within its cell."""
        copper, pitch, shades = self.copper, self._pitch, scale.shades(values)
        slopes = pitch * np.einsum("ckx,ck->xc", copper.gradients, shades)
        middles = (copper.mesh.centres[copper.triangle] - self._frame.low).T / pitch - 0.5
        first = shades.mean(axis=1) - np.sum(slopes * middles, axis=0)
        blank = np.array([[0], [0], [0], [SHADES + 1], [SHADES + 1]])  # for the cell −1
        planes = np.c_[[first, *slopes, shades.min(axis=1), shades.max(axis=1)], blank]
        for cells in map(self._rasters.__getitem__, layers):
            start, across, down, low, high = planes.astype(np.float32).take(cells, axis=1)
            rows, columns = (np.arange(count, dtype=np.float32) for count in cells.shape)
            yield (start + across * columns + down * rows[:, None]).clip(low, high)

    def arrows(self, layer: int, flow: Real) -> Real:
        """Return rows (x, y, dx, dy) along the cells' `flow` (cells, 2), wherever it is not 0.

        Each square of a grid has one, where its current is strongest near its middle, so that a
        track narrower than the grid has its arrows too.
        """
        cells, step = self._rasters[layer], round(_SHARP * _ARROW)
        sizes = np.r_[np.hypot(*flow.T), 0]
        down, across = np.array(cells.shape) // step
        bell = np.sin(np.pi * (np.arange(step) + 0.5) / step) ** 2
        squares = sizes[cells[: down * step, : across * step]].reshape(down, step, across, step)
        weights = (squares.swapaxes(1, 2) * np.outer(bell, bell)).reshape(down, across, -1)
        row, column = np.nonzero(weights.max(axis=2))
        y, x = np.divmod(weights.argmax(axis=2)[row, column], step)
        x, y = column * step + x, row * step + y
        crowded = scipy.spatial.KDTree(np.c_[x, y]).query_pairs(step / 2, output_type="ndarray")
        x, y = np.delete([x, y], crowded[:, 1], axis=1)
        along = 0.6 * step * flow[cells[y, x]] / sizes[cells[y, x], None]
        return np.c_[self._frame.low + self._pitch * (np.c_[x, y] + 0.5), self._pitch * along]

    def html(
        self, values: Real, scale: Scale, marks: Sequence[Mark], flow: Real | None = None
    ) -> str:
        """Draw the `values` (cells, 3) at the cells' corners. Copper with NaN is grey."""
        names = self.copper.stackup.names
        counts = np.bincount(self.copper.layer, np.isfinite(values[:, 0]))
        layers = sorted((k for k in self._rasters if counts[k]), key=lambda k: -counts[k])
        areas = np.bincount(self.copper.layer, np.isfinite(values[:, 0]) * self.copper.areas)
        busy = {*np.flatnonzero(areas > _BARE * areas.max()), *(mark.layer for mark in marks)}
        layers = sorted(layers[:MOST_LAYERS], key=lambda k: (k not in busy, k))
        panels = [
            Panel(
                names[k], k, pixels, scale.palette, None if flow is None else self.arrows(k, flow)
            )
            for k, pixels in zip(layers, self._shades(values, scale, layers), strict=True)
        ]
        return self._frame.html(panels, marks, scale)


def current_map(copper: Copper, densities: Complex, marks: Mapping[str, Terminal]) -> str:
    """Map a current from its `densities` (cells, 2) in A/m, around the `marks` and its loss."""
    sizes = np.linalg.norm(densities, axis=1)
    quantiles = partial(
        np.quantile, weights=sizes**2 * copper.areas + 1e-300, method="inverted_cdf"
    )
    corners, top = copper.mesh.corners[copper.triangle], float(quantiles(sizes, 1 - _HOT))
    low = quantiles(corners.min(axis=1), _UNSHOWN, axis=0)
    high = quantiles(corners.max(axis=1), 1 - _UNSHOWN, axis=0)
    points = np.vstack([low, high, *(pad.at for pads in marks.values() for pad in pads)])
    # The instant at which the current is largest, within a quarter period of phase 0.
    flow = (densities * np.exp(-0.5j * np.angle(copper.areas @ (densities**2).sum(axis=1)))).real
    flow = flow * (np.hypot(*flow.T) > _FAINT * top)[:, None]
    values, scale = at_corners(copper, 1e-3 * sizes), Scale.below(1e-3 * top + 1e-12, "A/mm")
    return LayerMaps(copper, points).html(values, scale, marks_of(marks), flow)


def current_section(
    title: str, text: str, copper: Copper, densities: Complex, marks: Mapping[str, Terminal]
) -> Section:
    """Show where a current flows on each layer, with the pads of `marks` named."""
    return Section(title, text, drawing=partial(current_map, copper, densities, marks))
