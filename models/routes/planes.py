"""The copper that can carry a signal's return: the reference's, and that of foreign nets."""

import math
from functools import cached_property

import numpy as np
import scipy
import shapely

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.copper.layout import Layout, Pad, Port, Shape, place_text
from modalspice.models.errors import InputError
from modalspice.models.routes.skeleton import Strip, as_points

_CORRIDOR = 1.2  # heights beside a track, within which its plane must be whole
_FAR = 4  # heights, from which on a second plane changes an impedance by under 3 %
_ACROSS = np.linspace(-1, 1, 11)
_POUR_STEP = 5e-6  # metres
NO_PLANE = -1
CLEARANCE = 50e-6  # metres: the least that is made


class Planes:
    """`shapes` holds all of that copper on each layer, and `reference` the reference's own.

    Where it `overlaps` a signal, as a zone does that was not filled anew, it is cleared away.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout, signals = layout, layout.nets[:-1]
        layers = range(len(layout.stackup.names))

        self.overlaps: list[Shape] = []

        def copper(layer: int, nets: tuple[str, ...]) -> Shape:
            return shapely.union_all(
                [s.shape for s in layout.sheets if s.layer == layer and s.net in nets]
            )

        def on(layer: int, nets: tuple[str, ...]) -> Shape:
            shape, own = copper(layer, nets), copper(layer, signals)
            if not shape.intersects(own):
                return shape
            self.overlaps += list(shapely.get_parts(shape & own))
            return shape - (own & (shape & own).buffer(10 * CLEARANCE)).buffer(CLEARANCE)

        self.reference = [on(layer, layout.nets[-1:]) for layer in layers]
        self.foreign = [on(layer, layout.foreign) for layer in layers]
        self.shapes = [
            a if b.is_empty else a | b for a, b in zip(self.reference, self.foreign, strict=True)
        ]
        shapely.prepare([*self.reference, *self.foreign, *self.shapes])
        self.barrels = [barrel for barrel in layout.barrels if barrel.net not in signals]
        self.ties = [
            part for part in layout.parts if all(end[0].net not in signals for end in part.ends)
        ]
        self.tied = self._tied()

    def _tied(self) -> list[Shape]:
        """Return each layer's copper that barrels and parts join to the ports' returns."""
        sheets = [shapely.get_parts(shape) for shape in self.shapes]
        trees = [shapely.STRtree(own) for own in sheets]
        joined = scipy.cluster.hierarchy.DisjointSet(
            (layer, k) for layer, own in enumerate(sheets) for k in range(len(own))
        )
        places = shapely.points(np.reshape([barrel.at for barrel in self.barrels], (-1, 2)))
        for layer, own in enumerate(sheets):
            for k, number in shapely.STRtree(places).query(own, "intersects").T.tolist():
                if layer in self.barrels[number].layers:
                    joined.add(number)
                    joined.merge(number, (layer, k))

        def under(pad: Pad) -> tuple[int, int]:
            return pad.layer, int(trees[pad.layer].nearest(pad.shape.point_on_surface()))

        for tie in self.ties:
            joined.merge(*(under(end[0]) for end in tie.ends))

        def returns(port: Port) -> set[object]:
            """Return what its pads join. One that is left bare stands for the nearest plane."""
            wired = [
                pad
                for pad in port.returns
                if joined.subset_size(key := under(pad)) > 1
                or sheets[key[0]][key[1]].area > 2 * pad.shape.area
            ]
            if wired:
                return {joined[under(pad)] for pad in wired}
            least, at = 2 * max(pad.shape.area for pad in port.returns), port.pads[0].shape
            large = [
                (sheet.distance(at), (layer, k))
                for layer, own in enumerate(sheets)
                for k, sheet in enumerate(own)
                if sheet.area > least and self.reference[layer].intersects(sheet.point_on_surface())
            ]
            return {joined[min(large)[1]]} if large else set()

        first, ground = self.layout.ports[0], returns(self.layout.ports[0])
        for port in self.layout.ports:
            if not (ground := ground & returns(port)):
                other = f", to {first.part}" * (port is not first)
                raise InputError(
                    f"{port.net} has no return path: no copper of {self.layout.nets[-1]} joins "
                    f"{port.part}, at {place_text(port.returns[0].at)}{other}. Route it, fill the "
                    "zones, or choose another reference."
                )
        found = [
            shapely.multipolygons(own[[joined[layer, k] in ground for k in range(len(own))]])
            if len(own)
            else shapely.MultiPolygon()
            for layer, own in enumerate(sheets)
        ]
        shapely.prepare(found)
        return found

    @cached_property
    def heights(self) -> Real:
        return np.array(self.layout.stackup.heights)

    def sides(self, layer: int) -> tuple[range, range]:
        """Return the layers above a layer and those below it, the nearest first."""
        return range(layer - 1, -1, -1), range(layer + 1, len(self.shapes))

    def usual(self, strip: Strip) -> tuple[int | None, int | None, float]:
        """Return the planes above and below most of a strip, and the distance of the nearer."""
        points = strip.start + (np.arange(25) + 0.5) / 25 * (strip.end - strip.start)
        above, below = (
            next((k for k in side if _covers(self.shapes[k], points).mean() >= 0.5), None)
            for side in self.sides(strip.layer)
        )
        gaps = [
            abs(self.heights[k] - self.heights[strip.layer])
            for k in (above, below)
            if k is not None
        ]
        return above, below, min(gaps, default=math.inf)

    def whole_along(self, strip: Strip, points: Complex, height: float) -> tuple[Array, Array]:
        """Return the planes (2, n) above and below a strip's points, and where they are whole."""
        found, whole = np.full((2, len(points)), NO_PLANE), np.ones(len(points), bool)
        for planes, side in zip(found, self.sides(strip.layer), strict=True):
            for layer in side:
                gap = abs(self.heights[layer] - self.heights[strip.layer])
                half = strip.width / 2 + _CORRIDOR * min(gap, 2 * height)
                open_ = np.flatnonzero(planes == NO_PLANE)
                corridor = points[open_, None] + 1j * strip.way * half * _ACROSS
                covered = _covers(self.shapes[layer], corridor)
                if gap > _FAR * height:
                    planes[open_[: len(open_) * (2 * covered.sum() > covered.size)]] = layer
                else:
                    met = covered.any(axis=1)
                    planes[open_[met]] = layer
                    whole[open_[met]] &= _covers(self.tied[layer], corridor[met]).all(axis=1)
        whole[1:] &= (np.diff(found) == 0).all(axis=0)
        return found, whole & (found != NO_PLANE).any(axis=0)

    def gaps_beside(self, layer: int, edges: Complex, way: complex, reach: float) -> Real:
        """Return the gap from each of some points to a pour, or inf if none is within reach."""
        gaps = np.linspace(0, reach, min(math.ceil(reach / _POUR_STEP), 200) + 1)[1:]
        inside = _covers(self.tied[layer], edges[:, None] + way * gaps)
        return np.where(inside.any(axis=1), gaps[inside.argmax(axis=1)] - gaps[0] / 2, np.inf)

    def is_screened(self, pad: Pad) -> bool:
        """Tell whether a foreign plane lies between a pad and the reference."""
        gaps = np.abs(self.heights - self.heights[pad.layer])
        for layer in np.argsort(gaps, kind="stable")[1:]:
            if self.shapes[layer].intersects(pad.shape):
                return not self.reference[layer].intersects(pad.shape)
        return False

    def distances(self, layer: int, points: Complex) -> tuple[Real, Real]:
        """Return how far points lie from any of this copper, and from that on other layers."""
        at, found = as_points(points), np.full((len(self.shapes), len(points)), np.inf)
        gaps = np.abs(self.heights - self.heights[layer])
        for k in np.argsort(gaps, kind="stable"):
            if (
                not self.shapes[k].is_empty
                and gaps[k] < np.delete(found, layer, 0).min(axis=0).max()
            ):
                found[k] = np.hypot(
                    gaps[k], shapely.length(shapely.shortest_line(self.shapes[k], at))
                )
        return found.min(axis=0), np.delete(found, layer, 0).min(axis=0)


def _covers(shape: Shape, points: Complex) -> Array:
    return shapely.contains_xy(shape, points.real, points.imag)
