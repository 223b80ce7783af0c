"""A tree of branches between each net's pins, whose currents are the unknowns of its copper."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modalspice.models.arrays import Array, Real
from modalspice.models.parasitics.pins import Pin, by_net, places_of


@dataclass(frozen=True, eq=False)
class Branches:
    """Each one's current enters the copper at pin `ends[k, 0]`, and leaves at `ends[k, 1]`.

    The second of those is nearer to the net's root, and its own branch comes earlier. A branch may
    instead end on a weighted mean of several pins: `detours[j, k]` of its current then goes back
    along the earlier branch j.
    """

    ends: Array
    pins: int
    detours: Real | None = None

    def __len__(self) -> int:
        return len(self.ends)

    @cached_property
    def incidence(self) -> Real:
        """(branches, pins): their voltages in those of the pins."""
        unit = np.eye(self.pins)
        found = unit[self.ends[:, 0]] - unit[self.ends[:, 1]]
        return found if self.detours is None else found - self.detours.T @ found

    @cached_property
    def paths(self) -> Real:
        """(branches, pins): their currents, for 1 A into each pin and out at its net's root."""
        found = np.zeros((len(self), self.pins))
        for branch, (child, parent) in enumerate(self.ends):
            found[:, child] = found[:, parent]
            found[branch, child] = 1
        return found if self.detours is None else found + self.detours @ found


def distances(pins: Sequence[Pin]) -> Real:
    """Return the metres between each two pins."""
    places = places_of(pins)
    return np.linalg.norm(places[:, None] - places, axis=2)


def shortest_branches(pins: Sequence[Pin], lengths: Real, ranks: Array) -> Branches:
    """Join each net's pins by the least sum of `lengths` (pins, pins), by Prim's method.

    Pins of a lower rank join first, and so the current between two of those passes through no
    branch of a higher one. The branches come in the order of their ranks.
    """
    ends = []
    for places in by_net(pins).values():
        waiting = sorted(places, key=ranks.__getitem__)
        joined = [waiting.pop(0)]
        while waiting:
            next_up = [pin for pin in waiting if ranks[pin] == ranks[waiting[0]]]
            gaps = lengths[np.ix_(next_up, joined)]
            child, parent = np.unravel_index(gaps.argmin(), gaps.shape)
            ends.append((next_up[child], joined[parent]))
            joined.append(next_up[child])
            waiting.remove(next_up[child])
    ends.sort(key=lambda pair: ranks[pair[0]])
    return Branches(np.array(ends, int).reshape(-1, 2), len(pins))
