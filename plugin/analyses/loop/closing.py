"""Finds the capacitors, shunts and links by which a board closes a loop through some parts."""

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from modalspice.analyses.loop.pads import LARGER, area, is_coil
from modalspice.kinds.board.parts import BoardPart
from modalspice.kinds.board.recognition import kind_of, numbered
from modalspice.models.account import apart
from modalspice.models.copper.layout import Mounted

MOST_OHMS = 1e3
"""A resistor of this size or more is a pull-down or a divider, and closes no loop."""

_COMPARED_AT = np.array([2j * math.pi * 100e6])  # where two ways are told apart by their |Z|

Pair = tuple[str, str]
"""Two nets."""

Gap = tuple[str, ...]
"""The nets along the best way from the end of one part to the start of the next."""


def nets_of(branch: Mounted) -> Pair:
    return branch.ends[0][0].net, branch.ends[1][0].net


def _with_heavy_pads(part: BoardPart) -> BoardPart:
    """Give a shunt with Kelvin pads the way between its two large ones."""
    pins = sorted(numbered(part.footprint).values(), key=area, reverse=True)
    if part.models or len(pins) < 3 or kind_of(part.footprint) != "resistor":
        return part
    if area(pins[1]) < LARGER * area(pins[2]):
        return part
    return replace(part, keys={**part.keys, "through": [[pads[0].number for pads in pins[:2]]]})


def branches_of(part: BoardPart) -> list[Mounted]:
    """Return the ways through a part that a fast current may take. An unread value is guessed."""
    if not part.fitted or is_coil(part):
        return []
    with apart():  # the guess is told only if the loop takes the part
        models = _with_heavy_pads(part).as_tie()
    return [
        one
        for one in models
        if isinstance(one, Mounted) and one.impedance.ohms < MOST_OHMS
        if all(nets_of(one)) and len({*nets_of(one)}) == 2
    ]


class Passives:
    """The branches between a board's nets."""

    def __init__(self, branches: Iterable[Mounted]) -> None:
        self._between: dict[str, dict[str, list[Mounted]]] = defaultdict(dict)
        self._ohms: dict[Pair, float] = {}
        for branch in branches:
            ohms = float(abs(branch.impedance(_COMPARED_AT)[0]))
            for near, far in (nets_of(branch), nets_of(branch)[::-1]):
                self._between[near].setdefault(far, []).append(branch)
                self._ohms[near, far] = min(ohms, self._ohms.get((near, far), math.inf))

    def between(self, near: str, far: str) -> list[Mounted]:
        return self._between[near].get(far, [])

    def farads(self, net: str, far: str | None = None) -> float:
        """Return the capacitance from a net to another, or else to all others."""
        groups = [self.between(net, far)] if far else self._between[net].values()
        laws = (branch.impedance for group in groups for branch in group)
        return sum(1 / law.elastance for law in laws if law.elastance)

    def ways_from(self, start: str, ends: Collection[str]) -> dict[str, Gap]:
        """Return the way of least impedance to each net. None leads on from one of `ends`."""
        found: dict[str, Gap] = {}
        queue: list[tuple[float, Gap]] = [(0.0, (start,))]
        while queue:
            ohms, way = heapq.heappop(queue)
            near = way[-1]
            if found.setdefault(near, way) is way and (near == start or near not in ends):
                for far in self._between[near].keys() - found.keys():
                    heapq.heappush(queue, (ohms + self._ohms[near, far], (*way, far)))
        return found

    def _chains(self, left: Sequence[Pair], behind: Gap) -> Iterator[list[Gap]]:
        """Yield the gaps by which the nets `behind` go on through the pairs `left`, and close."""
        ways = self.ways_from(behind[-1], {*behind, *(net for pair in left for net in pair)})
        if not left and behind[0] in ways:
            yield [ways[behind[0]]]
        for pair in left:
            rest = [other for other in left if other != pair]
            for near, far in (pair, pair[::-1]):
                is_new = far not in behind or (far == behind[0] and not rest)
                if near in ways and near not in behind[:-1] and is_new:
                    for gaps in self._chains(rest, (*behind, *ways[near][1:], far)):
                        yield [ways[near], *gaps]

    def gaps(self, pairs: Sequence[Pair]) -> list[Gap] | None:
        """Return the fewest steps that close one loop through all of these pairs of nets."""
        chains = self._chains(pairs[1:], pairs[0])
        return min(chains, key=lambda gaps: sum(map(len, gaps)), default=None)

    def across(self, gaps: Sequence[Gap]) -> list[Mounted]:
        """Return every branch that may carry current across a gap, and so pass no part by."""
        found, taken = [], {net for gap in gaps for net in gap}
        for gap in (gap for gap in gaps if len(gap) > 1):
            others = taken - {*gap}
            nets = self.ways_from(gap[0], others).keys() - others
            pairs = ((a, b) for a in sorted(nets) for b in self._between[a] if a < b and b in nets)
            found += [branch for pair in pairs for branch in self.between(*pair)]
            taken |= nets
        return found


def steps_of(gaps: Sequence[Gap]) -> list[Pair]:
    return [pair for gap in gaps for pair in pairwise(gap)]
