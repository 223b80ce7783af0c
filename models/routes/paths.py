"""The ways along a route, from port to port."""

from collections.abc import Sequence
from typing import NamedTuple

import scipy

from modalspice.models.copper.layout import Port, place_text
from modalspice.models.errors import InputError
from modalspice.models.lines.line import Line


class Leg(NamedTuple):
    """A step along a net: one of a line's conductors, a via's segment or a part."""

    net: str
    nodes: tuple[str, str]
    length: float
    delay: float
    line: Line | None = None
    nets: tuple[str, ...] = ()  # those of the line's conductors
    conductor: int = 0


def shortest_paths(
    legs: list[Leg], ports: Sequence[Port], nodes: list[str]
) -> dict[tuple[int, int], list[Leg]]:
    """Return the shortest way from each net's first port to its others."""
    names = dict.fromkeys([*nodes, *(node for leg in legs for node in leg.nodes)])
    number = {node: k for k, node in enumerate(names)}
    steps: dict[tuple[int, int], Leg] = {}
    for leg in sorted(legs, key=lambda leg: -leg.length):
        a, b = (number[node] for node in leg.nodes)
        steps[a, b] = steps[b, a] = leg
    graph = scipy.sparse.dok_array((len(number), len(number)))
    for ends, leg in steps.items():
        graph[ends] = leg.length + 1e-9
    found = {}
    for last, port in enumerate(ports):
        first = next(k for k, other in enumerate(ports) if other.net == port.net)
        start, at = number[nodes[first]], number[nodes[last]]
        before = scipy.sparse.csgraph.dijkstra(
            graph.tocsr(), indices=start, return_predecessors=True
        )[1]
        path = []
        while at != start:
            if before[at] < 0:
                raise InputError(
                    f"no track of {port.net} joins {port.part}, at {place_text(port.pads[0].at)}, "
                    f"to {ports[first].part}. Route it. If a zone joins them, set "
                    'treat_as = "rail".'
                )
            path.append(steps[before[at], at])
            at = before[at]
        if last != first:
            found[first, last] = path[::-1]
    return found
