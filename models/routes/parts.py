"""The parts on a route, as elements of its circuit."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

from modalspice.models.circuits.parts import GROUND, Component, Part
from modalspice.models.copper.layout import Layout, Mounted, Terminal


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


def part_components(layout: Layout, nodes: Mapping[Terminal, str]) -> Iterator[Component]:
    """Yield the elements of the parts on the signal nets. `nodes` has those of their ends."""
    for k, part in enumerate(layout.parts):
        if any(end in nodes for end in part.ends):
            yield from _lumped(part, k, *(nodes.get(end, GROUND) for end in part.ends))
