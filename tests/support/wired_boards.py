"""Boards whose nets have any name, for tests of parts rather than of copper. In millimetres."""

from itertools import pairwise
from types import SimpleNamespace

import shapely

from support import boards

_REFERENCE = boards.zone("GND", "B.Cu", (-5, -10, 45, 20))


def part(reference, *pads, value="", package="Lib:Part", more=""):
    """Each pad is (net, x, y), and they are numbered from 1."""
    return reference, pads, {"value": value, "package": package, "more": more}


def end(reference, x, *nets):
    """A connector or a chip, with its nets 1 mm apart from y = 0, and a pad on GND."""
    return part(reference, *((net, x, y) for y, net in enumerate(nets) if net), ("GND", x, -3))


def between(reference, near, far, x=20, y=0, **keys):
    """A part in two rows that are 1 mm apart. Its numbers run round it."""
    rows = [
        [(net, x + k, y + row) for row, net in enumerate(nets)]
        for k, nets in enumerate((near, far))
    ]
    return part(reference, *rows[0], *rows[1][::-1], **keys)


def wired(*parts):
    """Tracks join each net's pads from left to right, but none runs beneath a part."""
    places = {}
    for reference, pads, _ in parts:
        for net, x, y in pads:
            places.setdefault(net, []).append((x, y, reference))
    numbers = {net: k for k, net in enumerate(dict.fromkeys([*boards.NETS, *places]))}
    items = [f'(net {k} "{net}")' for net, k in numbers.items() if net not in boards.NETS]
    for reference, pads, keys in parts:
        lands = (
            f'(pad "{k}" smd rect (at {x} {y}) (size 0.3 0.3) (layers "F.Cu") '
            f'(net {numbers[net]} "{net}"))'
            for k, (net, x, y) in enumerate(pads, 1)
        )
        items.append(boards.part(reference, (0, 0), *lands, **keys))
    items += [boards.via("GND", x, y) for x, y, _ in places.pop("GND")]
    items += [
        f'(segment (start {a[0]} {a[1]}) (end {b[0]} {b[1]}) (width 0.3) (layer "F.Cu") '
        f"(net {numbers[net]}))"
        for net, own in places.items()
        for a, b in pairwise(sorted(own))
        if a[2] != b[2] or a[0] == b[0]
    ]
    return boards.board(_REFERENCE, *items)


def ideal_copper(layout, fmax):
    """Stands for `WiredCopper`, so that S is the parts' alone: each piece of copper is a node."""
    ends = [port.pads for port in layout.ports] + [end for own in layout.part_ends for end in own]
    nodes = {}
    for pads in (pads for pads in ends if pads[0].net in layout.nets[:-1]):
        pieces = shapely.get_parts(layout.sheet_under(pads[0]).shape)
        nodes[pads] = f"{pads[0].net} {shapely.distance(pieces, pads[0].shape).argmin()}"
    return SimpleNamespace(
        layout=layout, band=fmax, nodes=nodes, components=[], legs=[], remarks=[]
    )
