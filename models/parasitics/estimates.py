"""A net's inductance and capacitance without a field solution, from its width and its height.

Each place counts as a microstrip over the nearest plane. Hammerstad (1975).
"""

import math

import numpy as np
import scipy
import shapely

from modalspice.models.arrays import Real
from modalspice.models.boards.board import Board
from modalspice.models.boards.copper import Copper
from modalspice.models.constants import EPSILON_0, MU_0
from modalspice.models.copper.layout import Sheet
from modalspice.models.copper.stackup import in_series

_COVERED = 0.5  # of a net's copper, that a layer's pours must lie under to be its plane
_SAMPLES = 64  # points at which that is tried
_EDGE_STEP = 50e-6  # metres between the points that stand for an edge
_GAUSS = (1 + 3 * np.eye(3)) / 6  # three points of a triangle, from its corners
_NO_PLANE = 3e-3  # metres: the height that gives a lone track its usual 1 nH/mm
_VIA_RETURN = 1.5e-3  # metres from a via to the one that its current returns through


class Planes:
    """A board's poured copper, which the returns of its other nets flow in."""

    def __init__(self, board: Board) -> None:
        self._stackup, self._fills = board.stackup, board.fills
        self._tree = shapely.STRtree([fill.shape for fill in board.fills])

    def _heights(self, sheet: Sheet, points: Real) -> list[float]:
        """Return the metres to the nearest plane above the points, and to that below."""
        covered = np.zeros((len(self._stackup.names), len(points)), bool)
        for number in self._tree.query(sheet.shape):
            if (fill := self._fills[number]).net != sheet.net:
                shapely.prepare(fill.shape)
                covered[fill.layer] |= shapely.contains_xy(fill.shape, *points.T)
        planes = np.flatnonzero(covered.mean(axis=1) >= _COVERED)
        nearest = *planes[planes < sheet.layer][-1:], *planes[planes > sheet.layer][:1]
        return [self._stackup.between(sheet.layer, layer).thickness for layer in nearest]

    def effective_heights(self, copper: Copper) -> tuple[Real, Real]:
        """Return the gaps at which plates with no fringes would be like each cell.

        Those for its inductance go by the copper's width there, and those for its capacitance by
        the mean width of its sheet.
        """
        found, random = np.zeros((2, len(copper.areas))), np.random.default_rng(0)
        for number, (sheet, outline) in enumerate(copper.outlines.items()):
            if len(cells := np.flatnonzero(copper.sheet == number)):
                corners, areas = copper.mesh.corners[copper.triangle[cells]], copper.areas[cells]
                picked = random.choice(len(cells), _SAMPLES, p=areas / areas.sum())
                gaps = self._heights(sheet, corners[picked].mean(axis=1)) or [_NO_PLANE]
                edge = shapely.get_coordinates(shapely.segmentize(outline, _EDGE_STEP))
                inward = scipy.spatial.KDTree(edge).query(_GAUSS @ corners)[0].mean(axis=1)
                # On a strip, the mean distance to an edge is a quarter of the width.
                widths = np.broadcast_arrays(4 * inward, 2 * outline.area / outline.length)
                found[:, cells] = _effective(np.array(widths) + sheet.metal.thickness, gaps)
        return found[0], found[1]


def _effective(widths: Real, gaps: list[float]) -> Real:
    """Return a strip's width over its capacitance in air, in units of ε₀."""
    ratio = widths / min(gaps)
    narrow = 2 * math.pi / np.log(8 / ratio + ratio / 4)
    squares = np.where(ratio < 1, narrow, ratio + 1.393 + 0.667 * np.log(ratio + 1.444))
    # A second plane shares the fringes, but has its own plate.
    return widths / (squares + (len(gaps) - 1) * widths / max(gaps))


def barrel_henries(copper: Copper) -> Real:
    """Return the inductance of each barrel between each two layers."""
    barrel, upper = copper.segments.T
    radii = np.array([one.drill / 2 for one in copper.barrels])[barrel]
    return (
        MU_0 / (2 * math.pi) * np.diff(copper.stackup.depths)[upper] * np.log1p(_VIA_RETURN / radii)
    )


def mesh_henries(copper: Copper, heights: Real) -> Real:
    """Return the inductance of each branch of a mesh, whose cells have these effective heights."""
    sheets = np.repeat(MU_0 * heights / copper.areas, 2)
    return np.r_[sheets, barrel_henries(copper), np.zeros(copper.leads.shape[0])]


def cell_farads(copper: Copper, heights: Real) -> Real:
    """Return each cell's capacitance to the planes. A third of an outer layer's field is in air."""
    er = in_series(copper.stackup.laminates).er
    outer = np.isin(copper.layer, [0, len(copper.stackup.names) - 1])
    return EPSILON_0 * np.where(outer, (2 * er + 1) / 3, er) * copper.areas / heights
