"""Gathers the copper that is no line into sites, each with the surroundings that it needs."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
import shapely

from modalspice.models.arrays import Array
from modalspice.models.boards.copper import components
from modalspice.models.copper.layout import Barrel, Pad, Shape, Terminal
from modalspice.models.pieces.site import Cut, Land, Site
from modalspice.models.routes.planes import Planes
from modalspice.models.routes.skeleton import Joint, Strip, as_points, boxes
from modalspice.models.routes.stretches import COUPLED

Item = Strip | Joint
End = tuple[Strip, int]
"""A strip, and 0 for its start or 1 for its end."""

_LEAD, _LONGEST_LEAD = 5, 3e-3  # heights and metres. A longer lead moves a cut by under 0.1 height
_MARGIN = 3  # heights of plane around the copper and its leads
_REACH = 4  # heights, within which the edges of a plane carry much of the return
_RETURN, _FARTHEST_RETURN = 1.5, 5e-3  # times the distance of a via's nearest return, and metres
_SLIT = 0.2e-6  # metres to each side of a cut, which part its two sides until they are meshed
_SAMPLES = 12
_VIAS = 2e-3  # metres, over which vias couple
_OWN = 0.2  # the weight of a net's coupling to itself, of which a cut's leads keep most
_WAYS, _SHARES = 8, (0.35, 0.42, 0.5, 0.58, 0.65)  # directions and places at which cuts are tried
_WHOLE = 0.97  # of the area near the copper, which a plane must cover to screen all behind it


@dataclass(frozen=True, eq=False)
class Cluster:
    """Strips and joints that are solved together.

    `ends` has those of the strips at each joint, and `returns` the pads of terminals that do not
    return in the plane beneath them.
    """

    items: tuple[Item, ...]
    planes: Planes
    ends: Mapping[Joint, Sequence[End]]
    returns: Mapping[Pad, Terminal]

    def of(self, items: Sequence[Item]) -> "Cluster":
        return Cluster(tuple(items), self.planes, self.ends, self.returns)

    @cached_property
    def joints(self) -> list[Joint]:
        return [item for item in self.items if isinstance(item, Joint)]

    @cached_property
    def barrels(self) -> tuple[Barrel, ...]:
        return tuple({(b.at, b.first): b for joint in self.joints for b in joint.barrels}.values())

    @cached_property
    def pads(self) -> list[Pad]:
        return [pad for joint in self.joints for pad in joint.pads]

    @cached_property
    def cuts(self) -> list[End]:
        """The ends of strips at which it meets a line or another cluster."""
        own = set(self.items)
        inward = [
            (one, k)
            for one in self.items
            if isinstance(one, Strip)
            for k in (0, 1)
            if one.joints[k] not in own
        ]
        return inward + [
            end for joint in self.joints for end in self.ends[joint] if end[0] not in own
        ]

    @cached_property
    def copper(self) -> dict[int, Shape]:
        """Its copper on each layer: that of the layout's sheets, as far as the cuts."""
        own, found = defaultdict(list), defaultdict[int, list[Shape]](list)
        for item in self.items:
            own[item.net, item.layer].append(item.shape)
        for (net, layer), shapes in own.items():
            slits = [
                boxes(at - _SLIT * one.way, at + _SLIT * one.way, one.width + 20 * _SLIT)
                for one, at in self._cut_places
                if (one.net, one.layer) == (net, layer)
            ]
            around = shapely.box(*shapely.total_bounds(shapes)).buffer(1e-3, join_style="mitre")
            parts = shapely.get_parts((self._sheet(net, layer) & around) - shapely.union_all(slits))
            met = shapely.STRtree(shapely.point_on_surface(shapes)).query(parts, "intersects")[0]
            found[layer] += list(parts[np.unique(met)])
        return {layer: shapely.union_all(found[layer]) for layer in sorted(found) if found[layer]}

    def _sheet(self, net: str, layer: int) -> Shape:
        return next(s.shape for s in self.planes.layout.sheets if (s.net, s.layer) == (net, layer))

    @cached_property
    def _cut_places(self) -> list[tuple[Strip, complex]]:
        return [(strip, (strip.start, strip.end)[k]) for strip, k in self.cuts]

    @cached_property
    def outline(self) -> Shape:
        return shapely.union_all([shape.simplify(20e-6) for shape in self.copper.values()])

    @cached_property
    def heights(self) -> tuple[float, float]:
        """The usual distance to any return, and that over which the field spreads."""
        found = []
        for layer, shape in self.copper.items():
            count = math.ceil(_SAMPLES * shape.length / self.outline.length)
            points = shapely.line_interpolate_point(
                shape.boundary, (np.arange(count) + 0.5) / count, normalized=True
            )
            found.append(self.planes.distances(layer, shapely.get_coordinates(points) @ [1, 1j]))
        nearest, beneath = np.median(np.concatenate(found, axis=1), axis=1).clip(20e-6)
        return nearest, min(beneath, 4 * nearest)

    @property
    def lead(self) -> float:
        return min(_LEAD * self.heights[1], _LONGEST_LEAD)

    @cached_property
    def nearest_return(self) -> float:
        """The longest way from a via to the nearest of the planes' vias, if there are both."""
        if not (self.barrels and self.planes.barrels):
            return math.inf
        tree = scipy.spatial.KDTree([barrel.at for barrel in self.planes.barrels])
        return float(tree.query([barrel.at for barrel in self.barrels])[0].max())

    @cached_property
    def margin(self) -> float:
        """The metres of surroundings that are tried first."""
        found = self.lead + min(_MARGIN * self.heights[1], self.heights[0] + 2 * _LONGEST_LEAD)
        if math.isfinite(self.nearest_return):
            found = max(found, min(_RETURN * self.nearest_return + 0.5e-3, _FARTHEST_RETURN))
        return found

    def _cuts(self) -> Iterator[Cut]:
        """Yield the cuts, with leads that touch neither each other nor the copper elsewhere."""
        own, taken = set(self.items), dict(self.copper)
        for (strip, k), (_, at) in zip(self.cuts, self._cut_places, strict=True):
            way = strip.way * (1 if (strip in own) == bool(k) else -1)
            others = np.array(
                [
                    place
                    for one, place in self._cut_places
                    if (one.net, one.layer) == (strip.net, strip.layer) and place != at
                ],
                complex,
            )
            # Two leads that face each other share the way between them.
            offsets = (others - at) / way
            facing = offsets.real[(offsets.real > 0) & (np.abs(offsets.imag) < strip.width)]
            length = min([self.lead, *(0.4 * facing)])
            box = boxes(at + _SLIT * way, at + way * length, 2 * strip.width + length)
            kept_off = shapely.union_all(
                [
                    taken[strip.layer] & box.buffer(_SLIT),
                    *shapely.buffer(as_points(others), strip.width, quad_segs=2),
                ]
            )
            beyond = shapely.get_parts((self._sheet(strip.net, strip.layer) & box) - kept_off)
            first = beyond[shapely.intersects(beyond, as_points(at + 10 * _SLIT * way))]
            lead = next((one for one in first if one.area > strip.width**2 / 4), shapely.Polygon())
            taken[strip.layer] |= lead.buffer(strip.width / 4, quad_segs=1)
            yield Cut(strip.layer, at, way, strip.width, lead)

    def rim(self, margin: float) -> Shape:
        """Return the outline of the surroundings, which hold each part's own returns."""
        returns = [
            shapely.MultiPoint([pad.at, other.at]).convex_hull
            for pad in self.pads
            for other in self.returns.get(pad, ())
        ]
        grown = (
            shapely.union_all([self.outline, *returns])
            .simplify(margin / 20)
            .buffer(margin, quad_segs=2)
        )
        return shapely.union_all(
            shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(grown)))
        ).simplify(margin / 20)

    def _layers(self, margin: float, rim: Shape) -> range:
        """Return the layers that no whole plane of the reference screens from the copper."""
        planes, count = self.planes, len(self.planes.shapes)
        own = [*self.copper, *(k for barrel in self.barrels for k in (barrel.first, barrel.last))]
        near = self.outline.buffer(self.lead, quad_segs=2)

        def screens(layer: int) -> bool:
            return bool(
                shapely.intersection(planes.reference[layer], near).area > _WHOLE * near.area
            )

        first = next(filter(screens, planes.sides(min(own))[0]), 0)
        last = next(filter(screens, planes.sides(max(own))[1]), count - 1)
        # A foreign plane finds its ties on any layer, and so does a return that takes a long way.
        tied = any(planes.foreign[k].intersects(rim) for k in range(first, last + 1))
        return range(count) if tied or margin > self.margin else range(first, last + 1)

    def site(self, margin: float) -> Site:
        """Return the site with this much of its surroundings. The cuts' ports come first."""
        planes, rim = self.planes, self.rim(margin)
        layers = self._layers(margin, rim)
        shapely.prepare(rim)

        def within(shapes: Sequence[Shape]) -> dict[int, Shape]:
            parts = {k: shapely.get_parts(shapely.intersection(shapes[k], rim)) for k in layers}
            found = {
                k: shapely.multipolygons(own[shapely.area(own) > 0])
                for k, own in parts.items()
                if shapely.area(own).any()
            }
            shapely.prepare(list(found.values()))
            return found

        ported = {pad for port in planes.layout.ports for pad in port.pads}
        widths = [item.width for item in self.items if isinstance(item, Strip)]
        return Site(
            stackup=planes.layout.stackup,
            copper=self.copper,
            barrels=self.barrels,
            ports=(
                *self._cuts(),
                *(Land(pad, self.returns.get(pad, ()), pad in ported) for pad in self.pads),
            ),
            planes=within(planes.shapes),
            reference=within(planes.reference),
            stitches=tuple(b for b in planes.barrels if shapely.contains_xy(rim, *b.at)),
            ties=tuple(
                tie
                for tie in planes.ties
                if all(shapely.contains_xy(rim, *end[0].at) for end in tie.ends)
            ),
            rim=rim,
            height=self.heights[0],
            reach=margin if margin > self.margin else _REACH * self.heights[0],
            narrowest=min(widths, default=math.sqrt(self.outline.area) / 4),
        )

    def _barrel_pairs(self) -> list[tuple[int, int]]:
        first: dict[tuple[float, float], int] = {}
        return [
            (k, first.setdefault(barrel.at, k))
            for k, item in enumerate(self.items)
            if isinstance(item, Joint)
            for barrel in item.barrels
        ]

    def _parted(self, labels: Sequence[int]) -> list["Cluster"]:
        groups = defaultdict(list)
        for label, item in zip(labels, self.items, strict=True):
            groups[label].append(item)
        return [self.of(own) for own in groups.values()]

    def _joint_pairs(self) -> list[tuple[int, int]]:
        number = {item: k for k, item in enumerate(self.items)}
        return [
            (number[joint], number[strip])
            for joint in self.joints
            for strip, _ in self.ends[joint]
            if strip in number
        ]

    def connected(self) -> list["Cluster"]:
        """Return its parts that copper joins."""
        pairs = np.reshape(self._joint_pairs() + self._barrel_pairs(), (-1, 2)).astype(int)
        return self._parted(components(len(self.items), *pairs.T).tolist())

    def _sides(self, strips: Sequence[Strip]) -> Array:
        """Return 0 or 1 for each item, by the cut near its middle that parts the least coupling."""
        depths, height = self.planes.layout.stackup.depths, self.heights[1]
        own = [(one.shape, one.middle, one.length, one.net, height) for one in strips]
        own += [
            (shapely.Point(b.at), complex(*b.at), depths[b.last] - depths[b.first], b.net, _VIAS)
            for b in self.barrels
        ]
        shapes, middles, lengths, nets, reaches = map(np.array, zip(*own, strict=True))
        a, b = shapely.STRtree(shapes).query(shapes, "dwithin", COUPLED * reaches)
        apart = shapely.distance(shapes[a], shapes[b]) / np.minimum(reaches[a], reaches[b])
        weights = np.minimum(lengths[a], lengths[b]) / (1 + apart**2)
        weights[nets[a] == nets[b]] *= _OWN
        cuts: list[tuple[float, int, complex, float]] = []
        for way in np.exp(1j * math.pi * np.arange(_WAYS) / _WAYS):
            along = (middles / way).real
            for at in np.quantile(along, _SHARES, weights=lengths, method="inverted_cdf"):
                beyond = along > at
                if parted := lengths[beyond].sum() * lengths[~beyond].sum():
                    cuts.append(
                        (weights[beyond[a] != beyond[b]].sum() / parted, len(cuts), way, at)
                    )
        *_, way, at = min(cuts, default=(1, math.inf))
        places = [
            one.middle if isinstance(one, Strip) else complex(*one.shape.bounds[:2])
            for one in self.items
        ]
        return ((np.array(places) / way).real > at).astype(int)

    def halves(self) -> list["Cluster"]:
        """Return it cut in two, or itself if no strip allows that."""
        if len(strips := [item for item in self.items if isinstance(item, Strip)]) < 2:
            return [self]
        sides = self._sides(strips)
        # A joint goes with one of its strips, and a barrel's joints stay together.
        for joint, strip in self._joint_pairs():
            sides[joint] = sides[strip]
        group = components(
            len(self.items), *np.reshape(self._barrel_pairs(), (-1, 2)).astype(int).T
        )
        sides = sides[np.unique(group, return_index=True)[1]][group]
        # A bit of a meander that only reaches over stays with the rest.
        number = {item: k for k, item in enumerate(self.items)}
        for side in (0, 1):
            half = self.of(
                [item for item, own in zip(self.items, sides, strict=True) if own == side]
            )
            for part in half.connected() if half.items else ():
                length = sum(one.length for one in part.items if isinstance(one, Strip))
                if length < self.lead and not (part.pads or part.barrels):
                    sides[[number[item] for item in part.items]] = 1 - side
        return self._parted(sides.tolist())


def gathered(clusters: Sequence[Cluster], reaches: Sequence[float]) -> list[Cluster]:
    """Return the clusters merged where one lies within another's reach."""
    outlines = [cluster.outline for cluster in clusters]
    near = shapely.STRtree(outlines).query(outlines, "dwithin", reaches)
    group = components(len(clusters), *near)
    members = (
        [clusters[k] for k in np.flatnonzero(group == n).tolist()] for n in range(group.max() + 1)
    )
    return [
        own[0].of([item for one in own for item in one.items]) if own[1:] else own[0]
        for own in members
    ]


def coupled(whole: Cluster) -> list[Cluster]:
    """Return the parts of some copper that neither touch nor couple."""
    parts = whole.connected()
    return gathered(parts, [COUPLED * part.heights[1] for part in parts])
