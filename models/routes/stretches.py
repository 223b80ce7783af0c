"""Tracks that run side by side, cut into stretches of one cross-section each."""

import cmath
import math
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely

from modalspice.models.boards.copper import components
from modalspice.models.copper.layout import place_text
from modalspice.models.copper.stackup import Stackup
from modalspice.models.errors import InputError
from modalspice.models.routes.cross_sections import CrossSection
from modalspice.models.routes.graph import Graph, Piece, centre_lines
from modalspice.models.routes.references import References

_DIRECTIONS = 16  # in half a turn: tracks within one of these are parallel
_COUPLED = 8  # heights of gap, beyond which two tracks couple by under 0.5 %
_POUR = 2  # heights of gap, beyond which a pour changes an impedance by under 1 %
_MOST_TRACKS = 16
_SLIVER = 2e-6  # metres

Group = tuple[list[Piece], complex]
"""Pieces side by side, from left to right, and their direction."""


@dataclass(frozen=True)
class Strand:
    """One track's part in a stretch, from node to node. `alone` is its section with no others."""

    net: str
    near: str
    far: str
    length: float
    alone: CrossSection


@dataclass(frozen=True)
class Stretch:
    """The strands stand in the order of the section's tracks. They differ in length at bends."""

    section: CrossSection
    strands: tuple[Strand, ...]

    @property
    def length(self) -> float:
        return min(strand.length for strand in self.strands)

    def reversed(self) -> "Stretch":
        """Return the stretch as it is seen from the other end."""
        strands = (
            replace(one, near=one.far, far=one.near, alone=one.alone.mirrored())
            for one in self.strands[::-1]
        )
        return Stretch(self.section.mirrored(), tuple(strands))


def _rounded(length: float | None) -> float | None:
    """Round a length to 2 %, so that stretches share their solutions."""
    return length and float(f"{1.02 ** round(math.log(length, 1.02)):.3g}")


class _Cutter:
    def __init__(self, stackup: Stackup, graph: Graph, references: References) -> None:
        self._stackup, self._graph, self._references = stackup, graph, references

    def _height(self, piece: Piece) -> float:
        depths = self._stackup.depths
        planes = [k for k in self._references.usual(piece.net, piece.layer) if k is not None]
        return min([abs(depths[k] - depths[piece.layer]) for k in planes] or [depths[-1]])

    def groups(self) -> Iterator[Group]:
        pieces = self._graph.pieces
        if not pieces:
            return
        lines = centre_lines(pieces)
        reaches = np.array([_COUPLED * self._height(piece) + piece.width for piece in pieces])
        turns = [cmath.phase(piece.end - piece.start) / math.pi for piece in pieces]
        kinds = np.round(_DIRECTIONS * np.array(turns)) % _DIRECTIONS
        kinds += _DIRECTIONS * np.array([piece.layer for piece in pieces])
        first, second = shapely.STRtree(lines).query(lines, "dwithin", reaches)
        alike = kinds[first] == kinds[second]
        bundle = components(len(pieces), first[alike], second[alike])
        for number in range(bundle.max() + 1):
            yield from self._of_bundle([pieces[k] for k in np.flatnonzero(bundle == number)])

    def _of_bundle(self, pieces: list[Piece]) -> Iterator[Group]:
        """Cut parallel pieces across, wherever one of them ends."""
        way = cmath.sqrt(sum((p.end - p.start) ** 2 / p.length for p in pieces))
        way /= abs(way)
        pieces = [
            p if ((p.end - p.start) / way).real > 0 else replace(p, start=p.end, end=p.start)
            for p in pieces
        ]
        spans = (np.array([(p.start, p.end) for p in pieces]) / way).real
        stops = np.sort(spans, axis=None)
        stops = stops[np.r_[True, np.diff(stops) > _SLIVER]]
        firsts, lasts = (np.searchsorted(stops, spans, "right") - 1).T
        for k in np.flatnonzero(firsts == lasts):
            self._graph.join(
                *(self._place(pieces[k], at) for at in (pieces[k].start, pieces[k].end))
            )
        for stop in range(len(stops) - 1):
            cut = []
            for k in np.flatnonzero((firsts <= stop) & (stop < lasts)):
                piece, (low, high) = (
                    pieces[k],
                    (stops[stop : stop + 2] - spans[k, 0]) / np.ptp(spans[k]),
                )
                start = piece.start if firsts[k] == stop else piece.at(low)
                cut.append(
                    replace(
                        piece,
                        start=start,
                        end=piece.end if lasts[k] == stop + 1 else piece.at(high),
                    )
                )
            cut.sort(key=lambda piece: (piece.at(0.5) / way).imag)
            group: list[Piece] = []
            for piece in cut:
                if group and (
                    len(group) == _MOST_TRACKS or not self._couple(group[-1], piece, way)
                ):
                    yield group, way
                    group = []
                group.append(piece)
            if group:
                yield group, way

    def _place(self, piece: Piece, at: complex) -> Hashable:
        return self._graph.place(piece.net, piece.layer, at)

    def _couple(self, left: Piece, right: Piece, way: complex) -> bool:
        """Tell whether two tracks couple: not if they overlap, lie far apart or flank a pour."""
        gap = _gap(left, right, way)
        if not 0.05 * left.width < gap < _COUPLED * self._height(left):
            return False
        edge = left.at(0.5) + 0.5j * way * left.width
        return self._references.beside(left.layer, edge, 1j * way, gap) is None

    def _section(self, group: list[Piece], way: complex) -> CrossSection:
        first, middle = group[0], sum(piece.at(0.5) for piece in group) / len(group)
        above, below = self._references.around(first.net, first.layer, middle)
        reach = _POUR * self._height(first) * (1 + 3 * (above is None and below is None))
        left, right = (
            self._references.beside(
                first.layer, piece.at(0.5) + side * piece.width / 2, side, reach
            )
            for piece, side in ((first, -1j * way), (group[-1], 1j * way))
        )
        if (above, below, left, right) == (None,) * 4:
            place = place_text((middle.real, middle.imag))
            raise InputError(
                f"{first.net} has no plane or pour near it at {place}, so it is no line. Fill the "
                f"zones of {self._references.reference}, or set "
                'treat_as = "rail", which follows any return path.'
            )
        gaps = tuple(_rounded(_gap(a, b, way)) or 0.0 for a, b in pairwise(group))
        widths = tuple(piece.width for piece in group)
        return CrossSection(
            first.layer, widths, gaps, above, below, _rounded(left), _rounded(right)
        )

    def stretch(self, group: list[Piece], way: complex) -> Stretch:
        section = self._section(group, way)
        strands = (
            Strand(
                piece.net,
                self._graph.node(self._place(piece, piece.start)),
                self._graph.node(self._place(piece, piece.end)),
                piece.length,
                section.only(k),
            )
            for k, piece in enumerate(group)
        )
        return Stretch(section, tuple(strands))


def _gap(left: Piece, right: Piece, way: complex) -> float:
    return ((right.at(0.5) - left.at(0.5)) / way).imag - (left.width + right.width) / 2


def cut(stackup: Stackup, graph: Graph, references: References) -> list[Stretch]:
    """Cut every piece of track into short stretches."""
    cutter = _Cutter(stackup, graph, references)
    return [cutter.stretch(*group) for group in list(cutter.groups())]


def merged(stretches: list[Stretch], fixed: set[str], short: float) -> list[Stretch]:
    """Join stretches that follow each other, unless one of the `fixed` nodes lies between.

    First those of one section join. Then those under `short` metres, from the shortest up, take
    the section of a longer neighbour of the same widths. No track changes its length.
    """
    ends = Counter(node for one in stretches for s in one.strands for node in (s.near, s.far))
    free = {node for node, count in ends.items() if count == 2} - fixed
    for limit in (0, short / 16, short / 4, short, 0):
        while len(fewer := _merged_once(stretches, free, limit)) < len(stretches):
            stretches = fewer
    return stretches


def _merged_once(stretches: list[Stretch], free: set[str], limit: float) -> list[Stretch]:
    alive = dict(enumerate(sorted(stretches, key=lambda one: one.length)))
    owners: dict[str, set[int]] = {}
    for k, stretch in alive.items():
        for strand in stretch.strands:
            for node in (strand.near, strand.far):
                owners.setdefault(node, set()).add(k)
    for k in list(alive):
        for guest in (alive[k], alive[k].reversed()):
            nodes = [strand.near for strand in guest.strands]
            hosts = {other for node in nodes for other in owners[node]} - {k}
            if not free.issuperset(nodes) or not hosts:
                continue
            if grown := _absorbed(guest, {other: alive[other] for other in hosts}, limit):
                alive |= grown
                del alive[k]
                for strand in guest.strands:
                    owners[strand.far] = owners[strand.far] - {k} | owners[strand.near] - {k}
                break
    return list(alive.values())


def _absorbed(guest: Stretch, hosts: dict[int, Stretch], limit: float) -> dict[int, Stretch]:
    """Return the hosts with the guest's strands added at their ends, or nothing if unfit."""
    waiting = {strand.near: strand for strand in guest.strands}
    grown = {}
    for k, given in hosts.items():
        host = given if waiting.keys() & {one.far for one in given.strands} else given.reversed()
        strands = []
        for strand in host.strands:
            if more := waiting.pop(strand.far, None):
                if not more.alone.has_same_tracks(strand.alone):
                    return {}
                strand = replace(strand, far=more.far, length=strand.length + more.length)
            strands.append(strand)
        in_line = [one.far for one in host.strands] == [one.near for one in guest.strands]
        same = in_line and host.section == guest.section
        if not (same or guest.length < min(limit, host.length * (1 + 1e-9))):
            return {}
        grown[k] = Stretch(host.section, tuple(strands))
    return {} if waiting else grown
