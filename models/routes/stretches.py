"""Finds where strips are lines: straight, over whole planes, and clear of all but their like."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import scipy
import shapely

from modalspice.models.arrays import Array, Real
from modalspice.models.boards.copper import components
from modalspice.models.routes.cross_sections import CrossSection
from modalspice.models.routes.planes import NO_PLANE, Planes
from modalspice.models.routes.skeleton import Joint, Strip, as_points

COUPLED = 6
"""Heights of gap, beyond which two microstrips couple by under 1 %."""

_SETTLED = 2.5  # heights from a bend, a pad or a hole, after which its field has died away
_SHORTEST, _LEAST = 4, 1e-3  # heights and metres of a line. A shorter one stays in its piece
_POUR = 2  # heights of gap, beyond which a pour changes an impedance by under 1 %
_STEP = 50e-6  # metres between the places at which a strip's surroundings are read
_PARALLEL = 10e-6  # metres by which the gap of two strips may change along them
_MOST_TRACKS = 16
_STEADY = 1 / 12  # of a wavelength at fmax: the length over which a pour's gap is averaged
_FINE, _ROUGH = 1.02, 1.25  # the steps to which gaps are rounded, so that solutions are shared


@dataclass(frozen=True)
class Stretch:
    """Strips side by side, in the order of the section's tracks, which all run one way."""

    section: CrossSection
    strips: tuple[Strip, ...]

    def turned(self) -> "Stretch":
        """Return the stretch as it is seen from the other end."""
        return Stretch(self.section.mirrored(), tuple(one.turned() for one in self.strips[::-1]))


def _rounded(length: float, step: float = _FINE) -> float:
    return float(f"{step ** round(math.log(length, step)):.3g}")


def _pour_gap(
    planes: Planes, strip: Strip, side: int, height: float, step: float = _FINE
) -> float | None:
    """Return the gap to a pour on one side that has the mean effect of the gaps along a strip."""
    outward, count = side * 1j * strip.way, 3 + min(int(strip.length / height), 30)
    edges = strip.start + (np.arange(count) + 0.5) / count * (strip.end - strip.start)
    gaps = planes.gaps_beside(
        strip.layer, edges + outward * strip.width / 2, outward, _POUR * height
    )
    gap = np.mean(gaps**-1.5) ** (-1 / 1.5) if np.isfinite(gaps).any() else math.inf
    if gap > _POUR * height:
        return None
    return _rounded(gap, step if gaps.max() < 1.1 * gaps.min() else _ROUGH)


def _gap(left: Strip, right: Strip) -> float:
    return ((right.middle - left.middle) / left.way).imag - (left.width + right.width) / 2


def _section(
    planes: Planes,
    strips: Sequence[Strip],
    around: tuple[int | None, int | None],
    height: float,
    step: float = _FINE,
) -> CrossSection:
    return CrossSection(
        strips[0].layer,
        tuple(round(strip.width, 7) for strip in strips),
        tuple(
            _rounded(_gap(a, b), _FINE if a.length > _LEAST else step) for a, b in pairwise(strips)
        ),
        *around,
        _pour_gap(planes, strips[0], -1, height, step),
        _pour_gap(planes, strips[-1], 1, height, step),
    )


def _are_parallel(first: Strip, second: Strip) -> bool:
    turn = abs((first.way / second.way).imag)
    return (
        first.layer == second.layer
        and turn < 0.02
        and turn * min(first.length, second.length) < _PARALLEL
    )


def _flank_a_pour(planes: Planes, left: Strip, right: Strip, points: Array) -> bool:
    """Tell whether a pour lies between two strips, at most of these points of the left one."""
    edges = points[:: len(points) // 20 + 1] + 0.5j * left.way * left.width
    return bool(
        np.isfinite(planes.gaps_beside(left.layer, edges, 1j * left.way, _gap(left, right))).mean()
        > 0.5
    )


class _Obstacles:
    """All of the signals' copper, for a strip to keep clear of."""

    def __init__(
        self, strips: Sequence[Strip], joints: Sequence[Joint], long: Sequence[Strip]
    ) -> None:
        self._items: list[Strip | Joint] = [*strips, *joints]
        self._tree, self._long = shapely.STRtree([item.shape for item in self._items]), set(long)

    def clear(self, strip: Strip, points: Array, around: Array, height: float) -> Array:
        """Tell which points are clear. Another net's copper counts from further away."""
        found, at = np.ones(len(points), bool), as_points(points)
        top, bottom = around[0].clip(-1), np.where(around[1] == NO_PLANE, math.inf, around[1])
        for k in self._tree.query(strip.shape, "dwithin", COUPLED * height):
            item = self._items[k]
            if not (isinstance(item, Strip) and item in self._long and _are_parallel(strip, item)):
                reach = (_SETTLED if item.net == strip.net else COUPLED) * height + strip.width / 2
                seen = np.flatnonzero((top < item.layer) & (item.layer < bottom) & found)
                found[seen] = ~shapely.dwithin(self._tree.geometries[k], at[seen], reach)
        return found


class _Run(NamedTuple):
    """Rows of a bundle that are one line, from one station to another."""

    rows: tuple[int, ...]
    first: int
    last: int


class _Bundle:
    """Parallel strips as rows, from left to right, on common stations along them."""

    def __init__(self, planes: Planes, obstacles: _Obstacles, heights: dict[Strip, float]) -> None:
        way = max(heights, key=lambda strip: strip.length).way
        rows = [
            (one if (one.way / way).real > 0 else one.turned(), h) for one, h in heights.items()
        ]
        rows.sort(key=lambda row: (row[0].middle / way).imag)
        self._planes, self._strips, self._heights = (
            planes,
            [one for one, _ in rows],
            [h for _, h in rows],
        )
        self._spans = (np.array([(one.start, one.end) for one in self._strips]) / way).real
        low, high = self._spans.min(), self._spans.max()
        self._borders = np.linspace(low, high, math.ceil((high - low) / _STEP) + 1)
        stations = (self._borders[1:] + self._borders[:-1]) / 2
        self._present = (self._spans[:, :1] < stations) & (stations < self._spans[:, 1:])
        self._points = np.array(
            [
                one.start + one.way * (stations - span[0])
                for one, span in zip(self._strips, self._spans, strict=True)
            ]
        )
        self._free = np.zeros(self._present.shape, bool)
        self._around = np.full((len(rows), 2, len(stations)), NO_PLANE)
        for k, (strip, height) in enumerate(rows):
            own = self._present[k]
            self._around[k][:, own], whole = planes.whole_along(strip, self._points[k, own], height)
            whole = scipy.ndimage.minimum_filter1d(
                whole, 2 * math.ceil(_SETTLED * height / _STEP) + 1, mode="constant"
            )
            self._free[k, own] = whole & obstacles.clear(
                strip, self._points[k, own], self._around[k][:, own], height
            )
        self._pairs = list(self._neighbours())
        self._settle()

    def _neighbours(self) -> Iterator[tuple[int, int, Array]]:
        """Yield each two rows that couple, with the stations at which no other lies between."""
        for k, left in enumerate(self._strips):
            open_ = self._present[k].copy()
            for j, right in enumerate(self._strips[k + 1 :], k + 1):
                both, reach = (
                    open_ & self._present[j],
                    COUPLED * min(self._heights[k], self._heights[j]),
                )
                open_ &= ~both
                if (
                    both.any()
                    and 0 < _gap(left, right) < reach
                    and not _flank_a_pour(self._planes, left, right, self._points[k, both])
                ):
                    yield k, j, both

    def _settle(self) -> None:
        """Leave rows free only where their neighbours are too, and for long enough."""
        free, before = self._free, -1
        while before != (before := int(free.sum())):
            for k, j, both in self._pairs:
                alike = (self._around[k] == self._around[j]).all(axis=0)
                free[k, both] = free[j, both] = (free[k] & free[j] & alike)[both]
            for row, height in zip(free, self._heights, strict=True):
                size = 2 * math.ceil(max(_SHORTEST * height, _LEAST) / _STEP / 2) + 1
                row[:] = scipy.ndimage.grey_opening(row, size, mode="constant")

    def _runs(self) -> Iterator[_Run]:
        for k, row in enumerate(self._free):
            for first, last in (
                np.flatnonzero(np.diff(row, prepend=False, append=False)).reshape(-1, 2).tolist()
            ):
                right = {i: j for i, j, both in self._pairs if both[first]}
                if k not in right.values():
                    rows = [k]
                    while rows[-1] in right:
                        rows.append(right[rows[-1]])
                    for at in range(0, len(rows), _MOST_TRACKS):
                        yield _Run(tuple(rows[at : at + _MOST_TRACKS]), first, last)

    def _sections(
        self, run: _Run, wavelength: float
    ) -> Iterator[tuple[CrossSection, float, float]]:
        """Yield a run's sections, which differ in their pours, with where each starts and ends."""
        low, high = self._borders[[run.first, run.last]]
        stops = np.linspace(
            low, high, max(round((high - low) / max(_STEADY * wavelength, _LEAST)), 1) + 1
        )
        above, below = (
            None if k == NO_PLANE else k for k in self._around[run.rows[0], :, run.first].tolist()
        )

        def section(span: tuple[float, float]) -> CrossSection:
            strips = [
                self._strips[k].divided([at - self._spans[k, 0] for at in span])[1]
                for k in run.rows
            ]
            return _section(self._planes, strips, (above, below), self._heights[run.rows[0]])

        for found, alike in groupby(pairwise(stops.tolist()), section):
            spans = list(alike)
            yield found, spans[0][0], spans[-1][1]

    def parted(self, wavelength: float) -> tuple[list[Stretch], list[Strip]]:
        """Return the lines, and what is left of the strips."""
        lines = [
            (run.rows, *found) for run in self._runs() for found in self._sections(run, wavelength)
        ]
        parts: dict[tuple[int, float], Strip] = {}
        for k, strip in enumerate(self._strips):
            stops = sorted({at for rows, _, *span in lines if k in rows for at in span})
            divided = strip.divided([at - self._spans[k, 0] for at in stops])
            parts |= {(k, at): one for at, one in zip([-math.inf, *stops], divided, strict=True)}
        stretches = [
            Stretch(section, tuple(parts.pop((k, start)) for k in rows))
            for rows, section, start, _ in lines
        ]
        return stretches, list(parts.values())


def lines_among(
    planes: Planes, strips: Sequence[Strip], joints: Sequence[Joint], wavelength: float
) -> tuple[list[Stretch], list[Strip]]:
    """Return the stretches that are lines, and all other strips."""
    heights = {strip: planes.usual(strip)[2] for strip in strips if strip.length > _LEAST}
    long = [
        one
        for one, h in heights.items()
        if one.length > 2 * _SETTLED * h + max(_SHORTEST * h, _LEAST)
    ]
    taken = set(long)
    stretches, rest = list[Stretch](), [strip for strip in strips if strip not in taken]
    if not long:
        return stretches, rest
    obstacles, shapes = _Obstacles(strips, joints, long), [strip.shape for strip in long]
    reaches: Real = COUPLED * np.array([heights[strip] for strip in long])
    near = shapely.STRtree(shapes).query(shapes, "dwithin", reaches)
    near = near[:, [_are_parallel(long[i], long[j]) for i, j in near.T]]
    bundle = components(len(long), *near)
    for number in range(bundle.max() + 1):
        own = {long[k]: heights[long[k]] for k in np.flatnonzero(bundle == number)}
        lines, others = _Bundle(planes, obstacles, own).parted(wavelength)
        stretches += lines
        rest += others
    return stretches, rest


def sections_of(
    planes: Planes, strips: Sequence[Strip]
) -> dict[Strip, tuple[CrossSection, tuple[str, ...]]]:
    """Return the rough section of each strip that has one, with the nets of its tracks.

    It holds the strip and the nearest track of another net beside it. It gives the strip an
    impedance to show, and the solution does not use it.
    """
    long = [strip for strip in strips if strip.length > strip.width]
    tree, found = shapely.STRtree([strip.shape for strip in long]), {}
    for strip in long:
        above, below, height = planes.usual(strip)
        if math.isinf(height):
            continue
        side = 1j * strip.way * (COUPLED * height + strip.width / 2)
        across = shapely.linestrings(
            [(at.real, at.imag) for at in (strip.middle - side, strip.middle + side)]
        )
        others = [
            long[k]
            for k in tree.query(across, "intersects")
            if long[k].net != strip.net and _are_parallel(strip, long[k])
        ]
        group = [strip]
        if others:
            other = min(others, key=lambda one: abs(((one.middle - strip.middle) / strip.way).imag))
            shift = 1j * strip.way * ((other.middle - strip.middle) / strip.way).imag
            group.append(
                Strip(
                    other.net,
                    other.layer,
                    strip.start + shift,
                    strip.end + shift,
                    other.width,
                    other.joints,
                )
            )
            group.sort(key=lambda one: (one.middle / strip.way).imag)
            left, right = group
            if _gap(left, right) <= 0 or _flank_a_pour(
                planes, left, right, np.array([left.middle])
            ):
                group = [strip]
        found[strip] = (
            _section(planes, group, (above, below), height, _ROUGH),
            tuple(one.net for one in group),
        )
    return found
