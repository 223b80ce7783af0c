"""The impedance of strips that are no usual line, from a slice through the copper around them.

Such a strip runs along a plane's edge or a slot, over hatching, with no plane, or over its mate.
The slice gives it an impedance to show, and the solution does not use it.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import shapely

from modalspice.models.copper.stackup import Stackup
from modalspice.models.errors import InputError
from modalspice.models.lines.drawing import Drawing, SolderMask, Trace
from modalspice.models.lines.line import Line
from modalspice.models.materials.dielectric import Dielectric, Layer
from modalspice.models.routes.planes import Planes
from modalspice.models.routes.skeleton import Strip, as_points
from modalspice.models.sections.solver import drawn_line

_SHORTEST = 0.5e-3  # metres of a strip. A shorter one is a part of a bend or a pad
_REACH = 6  # times the distance of the nearest return, beyond which copper counts for under 2 %
_MOST_RETURNS = 4  # the nearest ones
_SOLUTIONS = 10  # for a route, about. Each takes 0.2 s
_STEP = 1.05  # to which distances are rounded, so that solutions are shared
_ACCURACY = 3e-2  # the change of L and C at which refinement stops
_PARALLEL = 0.05  # radians


class Bar(NamedTuple):
    """Copper in a slice, from left to right of a strip's middle."""

    layer: int
    left: float
    right: float


def _rounded(place: float, width: float) -> float:
    """Round a place by its distance from the nearer edge of a strip."""
    if (gap := abs(place) - width / 2) > 0:
        place = math.copysign(width / 2 + _STEP ** round(math.log(gap, _STEP)), place)
    return round(place, 6)


def _returns(planes: Planes, strip: Strip, reach: float) -> Iterator[Bar]:
    """Yield the return's copper across a strip, up to the first whole plane on each side."""
    side = 1j * strip.way
    across = shapely.LineString(as_points(strip.middle + side * np.array([-reach, reach])))
    for layers in ([strip.layer], *planes.sides(strip.layer)):
        for layer in layers:
            cuts = shapely.get_parts(planes.shapes[layer] & across)
            for cut in cuts[shapely.length(cuts) > 10e-6]:
                places = ((shapely.get_coordinates(cut) @ [1, 1j] - strip.middle) / side).real
                yield Bar(layer, *(_rounded(x, strip.width) for x in (places.min(), places.max())))
            if shapely.length(cuts).sum() > 0.999 * across.length:
                break


def _mate(strip: Strip, strips: Sequence[Strip], reach: float) -> list[Bar]:
    """Return the nearest of some strips that runs beside a strip's middle, if one does."""
    found = []
    for other in strips:
        at = (strip.middle - other.middle) / other.way
        beside = abs(at.real) <= other.length / 2 and abs(at.imag) < reach
        if beside and abs((other.way / strip.way).imag) < _PARALLEL:
            x = round(((other.middle - strip.middle) / strip.way).imag, 5)
            found.append(Bar(other.layer, x - other.width / 2, x + other.width / 2))
    return sorted(found, key=lambda bar: abs(bar.left + bar.right))[:1]


def _drawing(stackup: Stackup, bars: Sequence[Bar]) -> Drawing:
    """Draw bars, of which the last is the reference. The first one's nearer face is the top."""
    if 2 * bars[0].layer > (last := len(stackup.names) - 1):
        stackup, bars = stackup.flipped(), [bar._replace(layer=last - bar.layer) for bar in bars]
    feet = (-stackup.depths - stackup.thicknesses / 2).round(12).tolist()
    layers: list[Layer] = []
    for k, laminate in enumerate(stackup.laminates):
        bottom = round(feet[k] - laminate.thickness, 12) if k + 1 == last else feet[k + 1]
        dielectric = Dielectric(laminate.er, 0.0)
        alike = layers and layers[-1].dielectric == dielectric
        layers.append(Layer(bottom, layers.pop().top if alike else feet[k], dielectric))
    traces = tuple(
        Trace(
            name=f"bar{k}",
            foot=complex((bar.left + bar.right) / 2, feet[bar.layer]),
            width=bar.right - bar.left,
            thickness=stackup.foils[bar.layer].thickness,
            conductivity=math.inf,
        )
        for k, bar in enumerate(bars)
    )
    coat = stackup.masks[0]
    masked = stackup.stated and coat.thickness and not bars[0].layer
    return Drawing(
        conductors=traces,
        reference=traces[-1].name,
        layers=tuple(layers[::-1]),
        mask=SolderMask(coat.thickness, Dielectric(coat.er, 0.0)) if masked else None,
        accuracy=_ACCURACY,
    )


@lru_cache(maxsize=512)
def _line(stackup: Stackup, tracks: tuple[Bar, ...], returns: tuple[Bar, ...]) -> Line | None:
    """Solve tracks among returns that share one potential, unless they touch each other."""
    own = slice(len(tracks))
    try:
        with warnings.catch_warnings(action="ignore"):  # they speak of a drawing's keys
            whole = drawn_line(_drawing(stackup, (*tracks, *returns)), _SHORTEST)
    except InputError:
        return None
    inductance = np.linalg.inv(np.linalg.inv(whole.L)[own, own])
    return Line(length=whole.length, L=(inductance + inductance.T) / 2, C=whole.C[own, own])


def _is_usual(planes: Planes, strip: Strip) -> bool:
    """Tell whether most of a strip has whole planes."""
    height = planes.usual(strip)[2]
    points = strip.start + np.linspace(0.1, 0.9, 9) * (strip.end - strip.start)
    return math.isfinite(height) and planes.whole_along(strip, points, height)[1].mean() > 0.5


def _distance(planes: Planes, track: Bar, bar: Bar) -> float:
    height = planes.heights[bar.layer] - planes.heights[track.layer]
    return math.hypot(height, max(bar.left, -bar.right, 0))


def _slice(
    planes: Planes, strip: Strip, mates: Sequence[Strip]
) -> tuple[tuple[Bar, ...], tuple[Bar, ...]] | None:
    """Return the tracks and the returns at a strip's middle, unless it is a usual line."""
    gaps = np.abs(planes.heights - planes.heights[strip.layer])
    nearest = np.nanmin(np.hypot(gaps, shapely.distance(planes.shapes, as_points(strip.middle))))
    reach = _REACH * nearest + strip.width / 2
    mate = _mate(strip, mates, reach)
    if _is_usual(planes, strip) and all(bar.layer == strip.layer for bar in mate):
        return None
    half = round(strip.width / 2, 7)
    tracks = Bar(strip.layer, -half, half), *mate
    returns = sorted(_returns(planes, strip, reach), key=partial(_distance, planes, tracks[0]))
    return (tracks, tuple(returns[:_MOST_RETURNS])) if returns else None


def sliced(
    planes: Planes, strips: Sequence[Strip]
) -> dict[Strip, tuple[Line, tuple[str, ...], int]]:
    """Return the line of each strip that needs a slice, the nets of its tracks, and its own, 0.

    Strips with like tracks are ranked by the nearness of their returns, and each few share the
    middle one's solution.
    """
    layout, found = planes.layout, {}
    mates = {a: b for pair in layout.mates for a, b in (pair, pair[::-1])}
    alike: dict[object, list[tuple[Strip, tuple[Bar, ...], tuple[Bar, ...]]]] = {}
    for strip in (one for one in strips if one.length > _SHORTEST):
        if bars := _slice(
            planes, strip, [one for one in strips if one.net == mates.get(strip.net)]
        ):
            alike.setdefault((bars[0][0], len(bars[0])), []).append((strip, *bars))
    total = sum(map(len, alike.values()))
    for own in alike.values():
        own.sort(key=lambda one: sum(1 / _distance(planes, one[1][0], bar) for bar in one[2][:2]))
        count = min(len(own), math.ceil(_SOLUTIONS * len(own) / total))
        for ranks in np.array_split(np.arange(len(own)), count):
            _, tracks, returns = own[ranks[len(ranks) // 2]]
            if line := _line(layout.stackup, tracks, returns):
                for strip in (own[k][0] for k in ranks):
                    found[strip] = line, (strip.net, mates.get(strip.net, ""))[: len(tracks)], 0
    return found
