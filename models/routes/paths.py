"""The ways along a route, from port to port, and which of them are pairs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from modalspice.models.copper.layout import Port, place_text
from modalspice.models.errors import InputError
from modalspice.models.lines.line import Line

_DETOUR = 10.0  # metres that a step to another net counts for, so that any way on copper wins

Ends = tuple[int, int]
"""The numbers of a path's first and last port."""


class Leg(NamedTuple):
    """A step along a net: one of a line's conductors, or else a pad, a via, a corner or a part."""

    net: str
    nodes: tuple[str, str]
    length: float
    line: Line | None = None
    nets: tuple[str, ...] = ()  # those of the line's conductors
    conductor: int = 0


Paths = dict[Ends, list[Leg]]


class Pair(NamedTuple):
    """Two paths that carry one signal."""

    plus: Ends
    minus: Ends

    @property
    def near(self) -> tuple[int, int]:
        return self.plus[0], self.minus[0]

    @property
    def far(self) -> tuple[int, int]:
        return self.plus[1], self.minus[1]


def shortest_paths(
    copper: Sequence[Leg], parts: Sequence[Leg], ports: Sequence[Port], nodes: Sequence[str]
) -> Paths:
    """Return the way to each port from its source, through as few parts as can be.

    A source is a port that no earlier source reaches, but for those of its own part.
    """
    names = dict.fromkeys([*nodes, *(node for leg in (*copper, *parts) for node in leg.nodes)])
    number = {node: k for k, node in enumerate(names)}
    costs = [(leg.length + 1e-9, leg) for leg in copper]
    costs += [(leg.length + _DETOUR, leg) for leg in parts]
    graph = scipy.sparse.dok_array((len(number), len(number)))
    steps: dict[tuple[int, int], Leg] = {}
    for cost, leg in sorted(costs, key=lambda one: -one[0]):
        a, b = (number[node] for node in leg.nodes)
        steps[a, b] = steps[b, a] = leg
        graph[a, b] = graph[b, a] = cost
    at = [number[node] for node in nodes]
    far, before = scipy.sparse.csgraph.dijkstra(graph.tocsr(), indices=at, return_predecessors=True)
    found: Paths = {}
    sources: list[int] = []
    for last, port in enumerate(ports):
        alike = next(k for k, other in enumerate(ports) if other.net == port.net)
        if math.isinf(far[alike, at[last]]):
            raise InputError(
                f"no track of {port.net} joins {port.part}, at {place_text(port.pads[0].at)}, to "
                f"{ports[alike].part}. Route it, or fill the zone that joins them."
            )
        others = [k for k in sources if ports[k].part != port.part and far[k, at[last]] < math.inf]
        if not others:
            sources.append(last)
            continue
        first = min(others, key=lambda k: far[k, at[last]])
        path, node = [], at[last]
        while node != at[first]:
            path.append(steps[before[first, node], node])
            node = before[first, node]
        found[first, last] = path[::-1]
    return found


def nets_along(paths: Paths, ports: Sequence[Port], source: int) -> set[str]:
    """Return the nets that a source's signal takes to its ports."""
    own = [(ends, legs) for ends, legs in paths.items() if ends[0] == source]
    found = {ports[source].net, *(ports[ends[1]].net for ends, _ in own)}
    return found | {leg.net for _, legs in own for leg in legs}


def paired_sources(
    paths: Paths, ports: Sequence[Port], mates: Sequence[tuple[str, str]]
) -> list[tuple[int, int]]:
    """Return the plus and the minus source of each pair. The earlier of the `mates` prevail."""
    reached = {last for _, last in paths}
    free = {k: nets_along(paths, ports, k) for k in range(len(ports)) if k not in reached}
    found = []
    for nets in mates:
        plus, minus = (next((k for k in free if net in free[k]), -1) for net in nets)
        if plus != minus and min(plus, minus) >= 0:
            found.append((plus, minus))
            del free[plus], free[minus]
    return sorted(found, key=min)


def paired_paths(paths: Paths, ports: Sequence[Port], sources: tuple[int, int]) -> list[Pair]:
    """Match the paths from two sources: by the part at which they end, or else the nearest."""
    plus, minus = ([ends for ends in paths if ends[0] == source] for source in sources)
    gaps = [
        (a.part != b.part) * (_DETOUR + math.dist(a.pads[0].at, b.pads[0].at))
        for a in (ports[last] for _, last in plus)
        for b in (ports[last] for _, last in minus)
    ]
    matched = scipy.optimize.linear_sum_assignment(np.reshape(gaps, (len(plus), len(minus))))
    return [Pair(plus[a], minus[b]) for a, b in zip(*matched, strict=True)]
