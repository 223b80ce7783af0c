"""Signal copper as straight strips, and the joints between them.

Both are found in the outline of each net's copper, so they do not depend on how it was drawn.
Places are x + jy.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from modalspice.models.arrays import Array, Complex
from modalspice.models.copper.layout import Barrel, Layout, Pad, Shape, Sheet

_STRAIGHT = 0.2e-6  # metres by which an edge may bend, or two may taper, through rounding
_SEAM = 1e-6  # metres: strips are taken out this much wider, so that no sliver stays beside them
_SHORTEST = 4e-6  # metres of a strip. An arc's chords are strips too
_WIDEST = 5e-3  # metres: a line of 35 Ω on 1.6 mm of FR-4
_RAYS = np.array([0.02, 0.5, 0.98])  # along an edge, where it looks for the one that faces it


@dataclass(eq=False)
class Joint:
    """Copper that is no strip, with the pads of terminals and the barrels that meet it.

    It is empty where a strip is only divided.
    """

    net: str
    layer: int
    shape: Shape = field(default_factory=shapely.Polygon)
    pads: list[Pad] = field(default_factory=list)
    barrels: list[Barrel] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Strip:
    """Straight copper of one width, with a joint at each end."""

    net: str
    layer: int
    start: complex
    end: complex
    width: float
    joints: tuple[Joint, Joint]

    @property
    def length(self) -> float:
        return abs(self.end - self.start)

    @property
    def way(self) -> complex:
        return (self.end - self.start) / self.length

    @property
    def middle(self) -> complex:
        return (self.start + self.end) / 2

    @cached_property
    def shape(self) -> Shape:
        return boxes(self.start, self.end, self.width)

    def turned(self) -> "Strip":
        return replace(self, start=self.end, end=self.start, joints=self.joints[::-1])

    def divided(self, distances: Sequence[float]) -> list["Strip"]:
        """Return it in parts, with an empty joint at each of these distances from its start."""
        places = [self.start, *(self.start + self.way * at for at in distances), self.end]
        joints = [self.joints[0], *(Joint(self.net, self.layer) for _ in distances), self.joints[1]]
        return [
            replace(self, start=start, end=end, joints=own)
            for (start, end), own in zip(pairwise(places), pairwise(joints), strict=True)
        ]


def as_points(places: Complex | complex) -> Shape:
    return shapely.points(np.real(places), np.imag(places))


def boxes(start: Array | complex, end: Array | complex, width: Array | float) -> Shape:
    """Return the rectangle of one strip, or an array of those of several."""
    side = 0.5j * width * (end - start) / np.abs(end - start)
    corners = np.stack([start - side, end - side, end + side, start + side], -1)
    return shapely.polygons(np.stack([corners.real, corners.imag], -1))


def _edges(shape: Shape) -> tuple[Complex, Complex]:
    """Return where the outline's straight edges start and end. Each has the copper on its left."""
    starts, ends = [], []
    for polygon in shapely.get_parts(shapely.simplify(shape, _STRAIGHT)):
        for k, ring in enumerate(shapely.get_rings(polygon)):
            corners = (shapely.get_coordinates(ring) @ [1, 1j])[:-1]
            chord = corners[1] - corners[-1]
            if abs(((corners[0] - corners[-1]) * chord.conjugate()).imag) < _STRAIGHT * abs(chord):
                corners = corners[1:]  # a ring may start anywhere
            corners = corners if ring.is_ccw != bool(k) else corners[::-1]
            starts.append(corners)
            ends.append(np.roll(corners, -1))
    start, end = np.concatenate(starts), np.concatenate(ends)
    long = np.abs(end - start) > _SHORTEST
    return start[long], end[long]


def _facing(shape: Shape) -> tuple[Complex, Complex, Array]:
    """Return the start, the end and the width of the copper between each two parallel edges."""
    start, end = _edges(shape)
    length, way = np.abs(end - start), (end - start) / np.abs(end - start)

    def lines(first: Complex, second: Complex) -> Shape:
        both = np.stack([first.ravel(), second.ravel()], 1)
        return shapely.linestrings(np.stack([both.real, both.imag], -1))

    feet = start[:, None] + _RAYS * (end - start)[:, None]
    rays = lines(feet, feet + 1j * _WIDEST * way[:, None])
    ray, other = shapely.STRtree(lines(start, end)).query(rays, "intersects")
    pairs = np.c_[ray // len(_RAYS), other][(way[other] / way[ray // len(_RAYS)]).real < -0.999]
    order = np.argsort(np.argsort(-length, kind="stable"))
    own, other = np.unique(np.take_along_axis(pairs, order[pairs].argsort(), 1), axis=0).T
    far, near = ((ends[other] - start[own]) / way[own] for ends in (start, end))
    low, high = near.real.clip(0), np.minimum(far.real, length[own])
    width, taper = (far.imag + near.imag) / 2, np.abs(far.imag - near.imag)
    kept = (high - low > _SHORTEST) & (width > _SHORTEST) & (taper < 5 * _STRAIGHT)
    first, last = (start[own] + way[own] * (at + 0.5j * width) for at in (low, high))
    return first[kept], last[kept], width[kept]


def _straight_runs(
    shape: Shape, anchors: Sequence[Shape]
) -> Iterator[tuple[complex, complex, float]]:
    """Yield the ends and the widths of strips that overlap neither each other nor an anchor."""
    start, end, width = _facing(shape)
    shapely.prepare(shape)
    inner = boxes(start + (end - start) / 100, end - (end - start) / 100, width - 2 * _SEAM)
    length, covered = np.abs(end - start), shapely.covers(shape, inner)
    # The chords of a round pad face each other too. Those of an arc have the width of a track.
    tracks = np.unique(width[covered & (length > width)].round(7))
    kept = covered & (np.abs(width[:, None] / tracks - 1) < 0.02).any(axis=1)
    start, end, width, length, inner, kept = (
        own[kept] for own in (start, end, width, length, inner, kept)
    )
    overlaps = shapely.STRtree(inner).query(inner, "intersects").T
    for longer, shorter in overlaps[np.argsort(-length[overlaps[:, 0]], kind="stable")].tolist():
        kept[shorter] &= shorter == longer or not kept[longer]
    anchored = shapely.STRtree(anchors)
    for k in np.flatnonzero(kept):
        way, spans = (end[k] - start[k]) / length[k], []
        whole = boxes(start[k], end[k], width[k] - 2 * _SEAM)
        for anchor in anchored.geometries[anchored.query(whole, "intersects")]:
            along = ((shapely.get_coordinates(anchor) @ [1, 1j] - start[k]) / way).real
            spans.append((along.min(), along.max()))
        low = 0.0
        for first, last in [*sorted(spans), (length[k], math.inf)]:
            if (high := min(first, length[k])) - low > _SHORTEST:
                yield (
                    start[k] + way * (low + _SEAM),
                    start[k] + way * (high - _SEAM),
                    float(width[k]),
                )
            low = max(low, last)


def _sheet_skeleton(
    sheet: Sheet, pads: Sequence[Pad], barrels: Sequence[Barrel]
) -> tuple[list[Strip], list[Joint]]:
    bores = [shapely.Point(barrel.at).buffer(barrel.drill / 2, 2) for barrel in barrels]
    runs = list(_straight_runs(sheet.shape, [*(pad.shape for pad in pads), *bores]))
    taken = shapely.union_all([boxes(start, end, width + 2 * _SEAM) for start, end, width in runs])
    rest = shapely.difference(sheet.shape, taken)
    joints = [Joint(sheet.net, sheet.layer, shape) for shape in shapely.get_parts(rest)]
    tree = shapely.STRtree([joint.shape for joint in joints])
    for pad in pads:
        joints[tree.nearest(pad.shape.point_on_surface())].pads.append(pad)
    for barrel, bore in zip(barrels, bores, strict=True):
        for k in tree.query(bore, "intersects"):
            joints[k].barrels.append(barrel)
    strips = []
    for start, end, width in runs:
        first, last = (joints[tree.nearest(as_points(at))] for at in (start, end))
        strips.append(Strip(sheet.net, sheet.layer, start, end, width, (first, last)))
    return strips, joints


def skeleton(layout: Layout, pads: Sequence[Pad]) -> tuple[list[Strip], list[Joint]]:
    """Return the strips and the joints of the signal nets. The `pads` lie in joints."""
    strips, joints = [], []
    for sheet in layout.sheets:
        if sheet.net in layout.nets[:-1]:
            own = [pad for pad in pads if (pad.net, pad.layer) == (sheet.net, sheet.layer)]
            barrels = [b for b in layout.barrels if b.net == sheet.net and sheet.layer in b.layers]
            found = _sheet_skeleton(sheet, own, barrels)
            strips += found[0]
            joints += found[1]
    return strips, joints
