"""The parts on a route, as elements of its circuit and as legs of its paths."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

from modalspice.models.circuits.parts import GROUND, Component, Part, Placed
from modalspice.models.copper.layout import Layout, Mounted, Terminal
from modalspice.models.routes.paths import Leg


def _lumped(part: Mounted, number: int, first: str, second: str) -> Iterator[Part]:
    """Yield the elements of a part's Foster network between two nodes."""
    law = part.impedance
    stages = [[("R", law.ohms)], [("L", law.henries)], [("C", law.elastance and 1 / law.elastance)]]
    stages += [[("R", tank.ohms), ("L", tank.henries), ("C", tank.farads)] for tank in law.tanks]
    stages = [[one for one in stage if 0 < one[1] < math.inf] for stage in stages]
    stages = [stage for stage in stages if stage]
    nodes = [first, *(f"part {number} {k}" for k in range(1, len(stages))), second]
    for k, (stage, ends) in enumerate(zip(stages, pairwise(nodes), strict=True)):
        yield from (Part(letter, f"{letter} {number} {k}", ends, value) for letter, value in stage)


def part_components(
    layout: Layout, signals: Mapping[Terminal, str], returns: Mapping[Terminal, str]
) -> Iterator[Component]:
    """Yield the elements of the parts on the signal nets, from the nodes of their ends."""
    nodes = {**signals, **returns}
    for k, part in enumerate(layout.parts):
        if any(end in signals for end in part.ends):
            yield from _lumped(part, k, *(nodes.get(end, GROUND) for end in part.ends))
    for k, held in enumerate(layout.multiports):
        at = {plus: f"open {k} {plus}" for plus, _ in held.model.pin_ports}
        at |= {pin: nodes.get(end, GROUND) for pin, end in held.ends.items()}
        pins = tuple(at.get(pin, GROUND) for pin in held.model.pins)
        yield Placed(f"multiport {k}", pins, held.model)


def part_legs(layout: Layout, nodes: Mapping[Terminal, str]) -> list[Leg]:
    """Return a leg from pad to pad for each way through a part.

    A termination across a pair, whole or in two halves, is no way for its signal.
    """
    ways = [(a, b) for a, b in layout.part_ways if a in nodes and b in nodes]
    joined = {frozenset((a[0].net, b[0].net)) for a, b in ways}
    across = {frozenset(mates) for mates in layout.mates}
    for mates in layout.mates:
        for middle in set(layout.nets) - set(mates):
            halves = {frozenset((middle, net)) for net in mates}
            across |= halves if halves <= joined else set()
    return [
        Leg(a[0].net, (nodes[a], nodes[b]), math.dist(a[0].at, b[0].at))
        for a, b in ways
        if frozenset((a[0].net, b[0].net)) not in across
    ]
