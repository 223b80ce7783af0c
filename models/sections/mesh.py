"""Panels on traces and on the faces of layers, graded towards every corner."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.errors import InputError
from modalspice.models.lines.drawing import bounds
from modalspice.models.materials.dielectric import Dielectric
from modalspice.models.sections.boundary import Boundary
from modalspice.models.sections.circles import Circles
from modalspice.models.sections.panels import Panels
from modalspice.models.sections.regions import Region

NO_CONDUCTOR = -1
_GRADING = 0.21
_SLENDER = 4.0  # a panel's length, over its distance from a corner
_MOST_PANELS = 20_000
_SNAP = 1e-10  # of the region's size: heights this close are the same


@dataclass(frozen=True, eq=False)
class PanelMesh:
    """For each panel, the member that it is on and the dielectrics above and below it.

    A thick trace's panels come in the order bottom, top, left, right, each from low to high, and
    have the dielectric outside them on both sides. Opposite faces are cut alike.
    """

    boundary: Boundary
    owners: Array
    above: list[Dielectric]
    below: list[Dielectric]

    def incidence(self, region: Region) -> Real:
        """Return the matrix (unknowns, members) that sums each member's charge."""
        on_circles = np.array([*region.wires, NO_CONDUCTOR])[self.boundary.circles.owners]
        owners = np.r_[on_circles, self.boundary.panels.spread(self.owners)]
        return (owners[:, None] == np.arange(len(region.members))) * self.boundary.totals[:, None]


def _levels(region: Region) -> list[float]:
    """The heights at which the dielectric changes."""
    snap, planes = _SNAP * region.size, [ground.y for ground in region.grounds]
    low, high = [*planes, -np.inf][0], planes[1] if len(planes) == 2 else np.inf
    faces = sorted(y for layer in region.layers for y in (layer.bottom, layer.top))
    return [
        y
        for before, y in pairwise([-np.inf, *faces])
        if y - before > snap
        and low + snap < y < high - snap
        and region.dielectric_at(y + 2 * snap) != region.dielectric_at(y - 2 * snap)
    ]


def _stretches(region: Region) -> list[tuple[complex, complex, complex, int]]:
    """Straight pieces: their two ends, the step to an opposite face or 0, and their member."""
    snap, levels = _SNAP * region.size, _levels(region)
    found: list[tuple[complex, complex, complex, int]] = []
    for k, trace in region.traces.items():
        left, right, top, _ = trace.corners
        found.append((left, right, 1j * trace.thickness, k))
        if trace.thickness:
            cuts = [complex(left.real, y) for y in levels if left.imag + snap < y < top.imag - snap]
            found += [(a, b, trace.width, k) for a, b in pairwise([left, *cuts, top])]
    low, high = bounds(*region.members)
    for y in levels:
        tail = 1e4 * max(region.size, abs(y - low.imag), *(abs(y - g.y) for g in region.grounds), 0)
        if len(region.grounds) == 2:
            tail = 8 * (region.grounds[1].y - region.grounds[0].y)
        covered = sorted(
            x
            for trace in region.traces.values()
            if -snap <= y - trace.foot.imag <= trace.thickness + snap
            for x in (trace.corners[0].real, trace.corners[1].real)
        )
        xs = [low.real - tail, *covered, high.real + tail]
        pieces = zip(xs[::2], xs[1::2], strict=True)
        found += [(complex(a, y), complex(b, y), 0, NO_CONDUCTOR) for a, b in pieces]
    return found


def _cuts(region: Region, starts: Complex, ends: Complex, steps: Complex, finest: Real) -> Array:
    """Return whether to cut each panel near its start, in its middle and near its end."""
    wires = list(region.wires.values())
    corners = [corner for trace in region.traces.values() for corner in trace.corners]
    points = np.array(corners + [wire.centre for wire in wires])
    radii = np.r_[np.zeros(len(corners)), [wire.reach for wire in wires]]
    least = np.r_[np.repeat(finest, 4), 0.3 * radii[len(corners) :]]
    slender = np.where(radii > 0, _SLENDER / 2, _SLENDER)
    lengths, cuts = np.abs(ends - starts)[:, None], np.zeros((len(starts), 3), bool)
    for shift in (0, steps):
        local = (points - (starts + shift)[:, None]) / (ends - starts)[:, None]
        along = local.real.clip(0, 1)
        distances = np.abs(local - along) * lengths - radii
        close = (lengths > slender * distances) & (lengths > least)
        thirds = np.digitize(along, [0.3037, 0.6963])
        cuts |= np.stack([(close & (thirds == k)).any(axis=1) for k in range(3)], axis=1)
    if len(region.grounds) == 2:
        longest = 2.01 * (region.grounds[1].y - region.grounds[0].y)
        cuts[:, 1] |= ~cuts.any(axis=1) & (lengths[:, 0] > longest)
    return cuts


def _graded(region: Region, finest: Real) -> tuple[Complex, Complex, Complex, Array]:
    stretches = _stretches(region)
    starts, ends, steps = (np.array([row[k] for row in stretches], complex) for k in range(3))
    owners = np.array([row[3] for row in stretches], int)
    places = np.array([0, _GRADING, 0.5, 1 - _GRADING, 1])
    while len(starts) and (cuts := _cuts(region, starts, ends, steps, finest)).any():
        always = np.ones(len(cuts), bool)
        parents, first = np.nonzero(np.c_[always, cuts])
        last = np.nonzero(np.c_[cuts, always])[1] + 1
        spans, origins = (ends - starts)[parents], starts[parents]
        starts, ends = origins + spans * places[first], origins + spans * places[last]
        steps, owners = steps[parents], owners[parents]
        if len(starts) > _MOST_PANELS:
            raise InputError(
                f"The cross-section needs over {_MOST_PANELS:,} panels. Draw fewer traces and "
                "layers, or check that the sizes have their units."
            )
    return starts, ends, steps, owners


def meshed(region: Region, orders: Array, degree: int, finest: Real) -> PanelMesh:
    """Mesh a region, with `orders` for the wires and the wall and `finest` for the traces."""
    rings = [(wire.centre, wire.reach) for wire in region.wires.values()]
    rings += [(region.wall.centre, region.wall.bore)] if region.wall else []
    centres, radii = np.array([c for c, _ in rings], complex), np.array([r for _, r in rings])
    circles = Circles(centres, radii, orders, region.wall is not None)

    starts, ends, steps, owners = _graded(region, finest)
    twins = np.flatnonzero(steps)
    source = np.r_[np.arange(len(starts)), twins]
    is_twin = np.arange(len(source)) >= len(starts)
    upright = (ends - starts).imag[source] != 0
    order = np.lexsort((is_twin, upright, owners[source]))
    source, is_twin, upright = source[order], is_twin[order], upright[order]
    middles = (starts + ends)[source] / 2 + is_twin * steps[source]
    panels = Panels(middles, (ends - starts)[source] / 2, degree)

    snap, thick = 2 * _SNAP * region.size, steps[source] != 0
    outwards = np.where(is_twin, 1, -1) * ~upright
    above, below = (
        [region.dielectric_at(y) for y in middles.imag + snap * np.where(thick, outwards, side)]
        for side in (1, -1)
    )
    planes = tuple(ground.y for ground in region.grounds)
    return PanelMesh(
        Boundary(circles, panels, planes, 4 * region.size), owners[source], above, below
    )
