"""Panels on traces and between dielectrics, graded towards every corner."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.errors import InputError
from modalspice.models.lines.drawing import bounds
from modalspice.models.materials.dielectric import Dielectric
from modalspice.models.sections.boundary import Boundary
from modalspice.models.sections.circles import Circles
from modalspice.models.sections.coatings import polygon
from modalspice.models.sections.panels import Panels
from modalspice.models.sections.regions import Region

NO_CONDUCTOR = -1
_GRADING = 0.21
_SLENDER = 4.0  # a panel's length, over its distance from a corner
_BLUNT = 4.0  # times a mask's thickness: the shortest panel that its own corners ask for
_MOST_PANELS = 20_000
_SNAP = 1e-10  # of the region's size: heights this close are the same

Stretch = tuple[tuple[complex, complex], ...]
"""The two ends of a straight piece, and those of the pieces that are cut alike."""


@dataclass(frozen=True, eq=False)
class PanelMesh:
    """For each panel, the member that it is on and the dielectrics to its left and right.

    A thick trace's panels come in the order bottom, top, left, right, each from low to high, and
    have the dielectric outside them on both sides. Opposite faces are cut alike, and an etched
    trace symmetrically. To the left of a level panel is `above` it.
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
        and len({region.dielectric_at(complex(np.inf, y + d * snap)) for d in (-2, 2)}) > 1
    ]


def _faces(region: Region, levels: list[float]) -> Iterator[tuple[Stretch, int]]:
    """Yield the traces' lower faces and left sides, each with its member's number."""
    snap = _SNAP * region.size
    for k, trace in region.traces.items():
        left, right, top_left, top_right = trace.corners
        mirrored = ((right, left), (top_right, top_left))
        yield ((left, right), (top_left, top_right), *mirrored[: 2 * bool(trace.etch)]), k
        cuts = [y for y in levels if left.imag + snap < y < top_left.imag - snap]
        rungs = [(left, right), *map(trace.edges, cuts), (top_left, top_right)]
        for low, high in pairwise(rungs if trace.thickness else ()):
            yield tuple(zip(low, high, strict=True)), k


def _interfaces(region: Region, levels: list[float]) -> Iterator[tuple[complex, complex]]:
    """Yield the two ends of each straight piece between two dielectrics."""
    snap, (low, high) = _SNAP * region.size, bounds(*region.members)

    def far_ends(y: float) -> tuple[complex, complex]:
        tail = 1e4 * max(region.size, abs(y - low.imag), *(abs(y - g.y) for g in region.grounds), 0)
        if len(region.grounds) == 2:
            tail = 8 * (region.grounds[1].y - region.grounds[0].y)
        return complex(low.real - tail, y), complex(high.real + tail, y)

    for y in levels:
        crossing = [
            trace.edges(y)
            for trace in region.traces.values()
            if -snap <= y - trace.foot.imag <= trace.thickness + snap
        ]
        points = sorted(chain(far_ends(y), *crossing), key=lambda point: point.real)
        yield from zip(points[::2], points[1::2], strict=True)
    if region.mask:
        first, last = far_ends(region.mask_top(np.inf))
        yield from pairwise([first, *region.mask_corners, last])
    if tube := region.jacket:
        yield from chain(*(pairwise(polygon(tube.centre, r)) for r in (tube.bore, tube.radius)))


def _cuts(region: Region, images: Complex, finest: Real) -> Array:
    """Return whether to cut each panel near its start, in its middle and near its end.

    `images` (panels, K, 2) holds the ends of each panel, and of those that are cut alike.
    """
    wires = list(region.wires.values())
    corners = [corner for trace in region.traces.values() for corner in trace.corners]
    points = np.r_[corners, region.mask_corners, [wire.centre for wire in wires]]
    reaches = np.array([wire.reach for wire in wires])
    radii = np.r_[np.zeros(len(points) - len(wires)), reaches]
    # A mask's corners are blunt and lie in a weak field, so they need little grading.
    blunt = np.full(len(region.mask_corners), _BLUNT * region.mask.thickness if region.mask else 0)
    least = np.r_[np.repeat(finest, 4), blunt, 0.3 * reaches]
    slender = np.where(radii > 0, _SLENDER / 2, _SLENDER)
    cuts = np.zeros((len(images), 3), bool)
    for starts, ends in images.transpose(1, 2, 0)[..., None]:
        local, lengths = (points - starts) / (ends - starts), np.abs(ends - starts)
        along = local.real.clip(0, 1)
        distances = np.abs(local - along) * lengths - radii
        close = (lengths > slender * distances) & (lengths > least)
        thirds = np.digitize(along, [0.3037, 0.6963])
        cuts |= np.stack([(close & (thirds == k)).any(axis=1) for k in range(3)], axis=1)
    if len(region.grounds) == 2:
        longest = 2.01 * (region.grounds[1].y - region.grounds[0].y)
        cuts[:, 1] |= ~cuts.any(axis=1) & (np.abs(images[:, 0] @ [-1, 1]) > longest)
    return cuts


def _graded(region: Region, finest: Real) -> tuple[Complex, Array]:
    """Return the ends (panels, 2, 2) of each panel and of its opposite, and its member."""
    levels = _levels(region)
    rows = [
        *_faces(region, levels),
        *(((ends,), NO_CONDUCTOR) for ends in _interfaces(region, levels)),
    ]
    count = max([2, *(len(stretch) for stretch, _ in rows)])
    images = np.array([(stretch * count)[:count] for stretch, _ in rows], complex)
    images, owners = images.reshape(-1, count, 2), np.array([k for _, k in rows], int)
    places = np.array([0, _GRADING, 0.5, 1 - _GRADING, 1])
    while len(images) and (cuts := _cuts(region, images, finest)).any():
        always = np.ones(len(cuts), bool)
        parents, first = np.nonzero(np.c_[always, cuts])
        last = np.nonzero(np.c_[cuts, always])[1] + 1
        whole, owners = images[parents], owners[parents]
        images = whole[..., :1] + np.diff(whole) * places[np.c_[first, last]][:, None]
        if len(images) > _MOST_PANELS:
            raise InputError(
                f"The cross-section needs over {_MOST_PANELS:,} panels. Draw fewer traces and "
                "layers, or check that the sizes have their units."
            )
    return images[:, :2], owners


def meshed(region: Region, orders: Array, degree: int, finest: Real) -> PanelMesh:
    """Mesh a region, with `orders` for the wires and the wall and `finest` for the traces."""
    rings = [(wire.centre, wire.reach) for wire in region.wires.values()]
    rings += [(region.wall.centre, region.wall.bore)] if region.wall else []
    centres, radii = np.array([c for c, _ in rings], complex), np.array([r for _, r in rings])
    circles = Circles(centres, radii, orders, region.wall is not None)

    images, owners = _graded(region, finest)
    thick = images[:, 0, 0] != images[:, 1, 0]
    source = np.r_[np.arange(len(images)), np.flatnonzero(thick)]
    is_twin = np.arange(len(source)) >= len(images)
    upright = (images[source, 0, 0].imag != images[source, 0, 1].imag) & thick[source]
    order = np.lexsort((is_twin, upright, owners[source]))
    source, is_twin, upright = source[order], is_twin[order], upright[order]
    starts, ends = images[source, is_twin * 1].T
    panels = Panels((starts + ends) / 2, (ends - starts) / 2, degree)

    aside = 2 * _SNAP * region.size * panels.normals
    outwards = np.where(is_twin != upright, 1, -1)
    above, below = (
        [
            *map(
                region.dielectric_at,
                panels.middles + aside * np.where(thick[source], outwards, side),
            )
        ]
        for side in (1, -1)
    )
    planes = tuple(ground.y for ground in region.grounds)
    return PanelMesh(
        Boundary(circles, panels, planes, 4 * region.size), owners[source], above, below
    )
