"""Plated holes: how far their plating reaches, and on which layers they have a ring."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import shapely

from modalspice.formats.kicad import shapes
from modalspice.formats.kicad.expressions import Node
from modalspice.formats.kicad.stackup import CopperLayers
from modalspice.models.boards.board import Board
from modalspice.models.copper.layout import Barrel, Shape
from modalspice.models.copper.stackup import Stackup


def default_drills(board: Node) -> dict[tuple[str, bool], float]:
    """Return the drill of a via that states none, by its net and whether it is a microvia.

    KiCad 4 and 5 leave it to the net's class. The net "" stands for the default class.
    """
    drills: dict[tuple[str, bool], float] = {}
    for rules in (board.one("setup"), *board.all("net_class")):
        nets = [net for entry in rules.all("add_net") for net in entry.words]
        nets += [""] * (rules.words[:1] in ([], ["Default"]))
        for micro, key in ((False, "via_drill"), (True, "uvia_drill")):
            drills |= {(net, micro): rules.length(key) for net in nets if rules.one(key)}
    return drills


def counterdrills(
    node: Node, layers: CopperLayers, stackup: Stackup
) -> Iterator[tuple[int, float]]:
    """Yield each layer that a back-drill, counterbore or countersink cuts, with its diameter.

    A back-drill names the face that it enters and the last layer that it must cut.
    """
    for drill in node.all("backdrill", "tertiary_drill"):
        if (ends := layers.of(drill)) and drill.length("size"):
            yield from ((layer, drill.length("size")) for layer in range(ends[0], ends[-1] + 1))
    for tool in node.all("front_post_machining", "back_post_machining"):
        face = 0 if tool[0] == "front_post_machining" else -1
        taper = math.tan(math.radians(tool.number("angle")) / 2) * ("countersink" in tool.words)
        reach = tool.length("depth") or (tool.length("size") / 2 / taper if taper else 0)
        for layer, depth in enumerate(abs(stackup.depths - stackup.depths[face])):
            diameter = tool.length("size") - 2 * taper * depth
            if depth < reach and diameter > node.length("drill"):
                yield layer, diameter


def trimmed(barrel: Barrel, cut: Sequence[int]) -> Barrel | None:
    """Return the plating that is left when these layers are drilled out, if any is."""
    left = [layer for layer in barrel.layers if layer not in cut]
    return replace(barrel, first=left[0], last=left[-1]) if left else None


@dataclass(frozen=True, eq=False)
class SpareRing:
    """A ring of a via or pad, which is there only if it is used. `shapes` holds it, by layer."""

    owner: Node
    net: str
    layer: int
    shapes: dict[int, Shape]
    bore: Shape


def spare_layers(node: Node, layers: CopperLayers, ends: tuple[int, int]) -> set[int]:
    """Return the layers on which the file keeps a ring only if it is used."""
    if not node.says("remove_unused_layers"):
        return set()
    kept = {*layers.named(node.one("zone_layer_connections").words)}
    return {*range(layers.last + 1)} - kept - {*ends * node.says("keep_end_layers")}


def remove_unused(rings: Sequence[SpareRing], drawn: Board) -> None:
    """Leave just the bore of each ring that is not used. The fills of `drawn` are its zones.

    A track or a pad uses a ring by reaching the bore. From KiCad 7 on the file lists the layers on
    which a zone does. Before, a zone uses a pad's ring, and a via's unless it reaches the bore.
    """
    groups: dict[tuple[str, int], list[SpareRing]] = {}
    for ring in rings:
        groups.setdefault((ring.net, ring.layer), []).append(ring)
    for (net, layer), group in groups.items():
        own, bores = [ring.shapes[layer] for ring in group], [ring.bore for ring in group]
        zones = [zone.shape for zone in drawn.fills if (zone.net, zone.layer) == (net, layer)]
        passive = set(map(id, own + zones))
        routed = _met(bores, [one for one in drawn.pieces(net, layer) if id(one) not in passive])
        poured, flooded = _met(own, zones), _met(bores, zones)
        for k, ring in enumerate(group):
            by_zone = k in poured and (ring.owner[0] == "pad" or k not in flooded)
            if k not in routed and (ring.owner.one("zone_layer_connections") or not by_zone):
                ring.shapes[layer] = ring.bore


def _met(targets: Sequence[Shape], others: Sequence[Shape]) -> set[int]:
    return set(shapely.STRtree(targets).query(others, "intersects")[1]) if others else set()


def bore_of(drill: Sequence[float], turn: complex, at: complex) -> Shape:
    """Return a round hole, or a slot of two sizes."""
    return shapes.moved(shapes.oval(complex(drill[0], drill[-1])), turn, at)
