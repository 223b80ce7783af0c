"""The crowding of current and charge to the copper's edges, where no cell or grid can follow it.

A source that is even over a band of breadth b along an edge stores more than the true one, which
rises without bound there. The excess is κ·b²·J² for each metre of edge, times μ0 for a current and
over ε for a charge. It is 3 to 6 % of a narrow track's inductance, and falls only as fast as b.
"""

import math
from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.boards.copper import Copper
from modalspice.models.boards.kernel import SheetKernel
from modalspice.models.constants import MU_0
from modalspice.models.fitting.foster import Foster, Tank

# At a height h over a plane, κ is _EXCESS·ln(1 + u)/u, with u = _SCREENED·(b/h)². That fits the
# solutions of a strip in 2 to 16 even bands within 15 %, for b/h from 0.01 to 17.
_EXCESS, _SCREENED = 0.038, 0.63
# Of a cell's least height. Current that alternates from cell to cell stores at least 0.065, so
# every pattern keeps a positive energy.
_MOST = 0.04
# A grid blurs the return under an edge too, so its κ has a factor, which rises with the share of
# the grid that the copper covers. It is fitted to tracks from 0.4 to 9 pitches wide.
_ON_GRID = (1.6, 2.5)
_TALLEST = 1.5e-3  # metres: the height that stands for none, in the logarithm of a thick edge


@dataclass(frozen=True, eq=False)
class Edges:
    """Each cell stores `excess`·area·J² too much, for even bands of these `breadths`.

    `gaps` are the cells' heights over a plane. All are metres.
    """

    copper: Copper
    excess: Real
    breadths: Real
    gaps: Real

    @property
    def henries(self) -> Real:
        """What crowding saves of the inductance of either branch of each cell."""
        return MU_0 * self.excess / self.copper.areas

    @property
    def law(self) -> Foster:
        """One henry that is there until the current crowds, as a typical band's does."""
        copper = self.copper
        weights = self.excess * copper.areas / self.breadths**2 + 1e-300
        ohms = np.array([sheet.metal.resistance for sheet in copper.outlines])[copper.sheet]
        rates = 2 * math.pi * ohms / (MU_0 * self.breadths)
        return Foster(tanks=(Tank(math.exp(np.average(np.log(rates), weights=weights)), 1.0),))

    @property
    def walls(self) -> Real:
        """What a foil's upright walls save beside the `excess`, in its metres.

        A thick strip has the charge of a thin one whose edges lie (t/2π)·(1 + ln(2h/t)) further
        out (Wheeler). The excess is itself that of an edge which lies 0.12·b too far in.
        """
        thick, gaps = self.copper.thicknesses, np.minimum(self.gaps, _TALLEST)
        shift = thick / (2 * math.pi) * (1 + np.log1p(2 * gaps / thick))
        bands = self.excess / (_kappa(self.breadths, self.gaps) * self.breadths**2)
        return bands * shift / (0.12 / (_EXCESS * self.breadths) + 1 / self.gaps)


def _kappa(breadths: Real, gaps: Real) -> Real:
    screened = _SCREENED * (breadths / gaps) ** 2 + 1e-9
    return _EXCESS * np.log1p(screened) / screened


def _gaps(copper: Copper, cover: Real) -> Real:
    """Return the height over a plane. Two edges that face each other have one midway."""
    near, far = np.r_[copper.stacked, copper.stacked[:, ::-1]].T
    heights, bare = np.array(copper.stackup.heights)[copper.layer], 1 - cover + 1e-9
    share = 1 - np.minimum(bare[far] / bare[near], 1) / 2
    found = np.full(len(copper.areas), math.inf)
    np.minimum.at(found, near, share * np.abs(heights[near] - heights[far]))
    return found


def edges_of(copper: Copper, kernel: SheetKernel) -> Edges:
    """Find what a cell on an edge misses, or the kernel's finest grid if that misses more."""
    width = kernel.pyramid.widths[0]
    cover = kernel.cover(width)
    gaps, lengths = _gaps(copper, cover), copper.mesh.lengths[copper.triangle]
    bare = np.bincount(copper.sides.ravel())[copper.sides] == 1
    on_edge = np.zeros(copper.node_count, bool)
    on_edge[copper.cell_nodes[np.roll(bare, 1, axis=1) | np.roll(bare, -1, axis=1)]] = True
    # A cell that reaches across the copper has half of its height for each edge.
    heights = 2 * copper.areas[:, None] / lengths
    bands = heights / (1 + on_edge[copper.cell_nodes])
    each = bare * lengths * _kappa(bands, gaps[:, None]) * bands**2 / copper.areas[:, None]
    of_cell = np.minimum(each.sum(axis=1), _MOST * heights.min(axis=1))
    # A strip that is narrower than the pitch has this half width.
    halves = math.sqrt(math.pi / 2) * width * cover
    of_grid = np.interp(cover, [0, 1], _ON_GRID) * _kappa(halves, gaps) * halves * (1 - cover**2)
    own = bands[np.arange(len(bands)), each.argmax(axis=1)]
    return Edges(
        copper, np.maximum(of_cell, of_grid), np.where(of_cell > of_grid, own, halves), gaps
    )
