"""The ways through strips and joints, along which a route has its length."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise

from modalspice.models.copper.layout import Barrel, Pad
from modalspice.models.copper.stackup import Stackup
from modalspice.models.routes.paths import Leg
from modalspice.models.routes.sites import End
from modalspice.models.routes.skeleton import Joint

_Stop = tuple[str, complex, complex]
"""A node, its place, and the way into the joint from there: a unit, or 0 for any."""


class Nodes:
    """The names of the nodes at strips' ends and at pads. The pads of one terminal share one."""

    def __init__(self, terminals: Mapping[Pad, str]) -> None:
        self.pads, self._numbers = terminals, dict[object, int]()

    def at(self, end: End) -> str:
        joint = end[0].joints[end[1]]
        key = joint if joint.shape.is_empty else (joint, (end[0].start, end[0].end)[end[1]])
        return f"node {self._numbers.setdefault(key, len(self._numbers))}"


def _span(first: _Stop, second: _Stop) -> float:
    """Return the length between two stops: around the corner where their ways meet, or straight."""
    (_, start, way), (_, end, back) = first, second
    straight = abs(end - start)
    if abs(turn := (way * back.conjugate()).imag) > 1e-3:
        ahead, behind = (((end - start) * own.conjugate()).imag / turn for own in (back, way))
        if min(ahead, behind) > 0 and ahead + behind < 1.5 * straight:
            return ahead + behind
    return straight


def joint_legs(
    stackup: Stackup, ends: Mapping[Joint, Sequence[End]], nodes: Nodes
) -> Iterator[Leg]:
    """Yield the legs across each joint, and along each barrel."""
    barrels: dict[Barrel, None] = {}
    for joint, own in ends.items():
        stops: list[_Stop] = [
            (nodes.at((one, k)), (one.start, one.end)[k], one.way * (2 * k - 1)) for one, k in own
        ]
        stops += [(nodes.pads[pad], complex(*pad.at), 0) for pad in joint.pads]
        stops += [(f"barrel {one.at} {joint.layer}", complex(*one.at), 0) for one in joint.barrels]
        barrels |= dict.fromkeys(joint.barrels)
        for first, second in combinations(stops, 2):
            if first[0] != second[0]:
                yield Leg(joint.net, (first[0], second[0]), _span(first, second))
    for barrel in barrels:
        for upper, lower in pairwise(range(barrel.first, barrel.last + 1)):
            height = float(stackup.depths[lower] - stackup.depths[upper])
            yield Leg(
                barrel.net, (f"barrel {barrel.at} {upper}", f"barrel {barrel.at} {lower}"), height
            )
