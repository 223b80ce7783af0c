"""Small boards with loops, in millimetres, and the closed forms of their inductance."""

import math
from itertools import pairwise, product

import numpy as np

from support.boards import board, pad, part, track

FOIL = 0.035
SQUARE = 1 / (5.8e7 * FOIL * 1e-3)  # ohms


def filaments(length, apart):
    """The mutual inductance of two parallel filaments, from millimetres (Grover, 1946)."""
    ratio = apart / length
    return 2e-10 * length * (math.asinh(1 / ratio) - math.hypot(1, ratio) + ratio)


def even_radius(width):
    """The geometric mean distance of a bar with an even current (Grover, 1946)."""
    return 0.2235 * (width + FOIL)


def skin_radius(width):
    """The radius of the round wire that equals a thin strip with its current at the surface."""
    return width / 4 * (1 + FOIL / (math.pi * width) * (1 + math.log(4 * math.pi * width / FOIL)))


def rectangle(length, height, radius):
    """Grover's inductance of a rectangle, by the centre line of its conductor."""
    sides = (length, height), (height, length)
    return 2 * sum(filaments(side, radius) - filaments(side, apart) for side, apart in sides)


def partial(first, second, radius=1e-6):
    """The mutual inductance of two paths through corners (x, y, z), by Neumann's integral.

    Each piece runs along an axis, and two that lie in line are `radius` apart.
    """
    total = 0.0
    for (a, b), (c, d) in product(*(pairwise(np.array(path, float)) for path in (first, second))):
        if (b - a) @ (d - c):
            axis = np.abs(b - a).argmax()
            apart = max(np.linalg.norm(np.delete(a - c, axis)), radius)
            ends = np.array([b - c, a - d, a - c, b - d])[:, axis]
            total += (ends * np.arcsinh(ends / apart) - np.hypot(ends, apart)) @ [1, 1, -1, -1]
    return 1e-10 * total


def two_pads(reference, at, first, second, value="", pitch=0.6, size=0.3, **keys):
    pads = (pad(k, net, (k - 1.5) * pitch, 0, (size, size)) for k, net in ((1, first), (2, second)))
    return part(reference, at, *pads, value=value, **keys)


def open_rectangle(reference, net, left, length, height, width=0.3):
    """A rectangle of track, with a part across a small gap in the middle of its top."""
    middle, right, half = left + length / 2, left + length, width / 2 + 0.1
    corners = (middle + half, 0), (right, 0), (right, height), (left, height), (left, 0)
    return [
        track(net, "F.Cu", width, *corners, (middle - half, 0)),
        two_pads(reference, (middle, 0), net, net, pitch=2 * half, size=width),
    ]


def ladder(*rungs, height=6, more=()):
    """J1 between VCC and GND, and two rails of track to parts (reference, x, value).

    Each part lies in the middle of an upright track.
    """
    items, top, bottom = [], height / 2 - 0.3, height / 2 + 0.3
    for reference, x, value in (("J1", 0, ""), *rungs):
        pads = pad(1, "VCC", 0, top, (0.3, 0.3)), pad(2, "GND", 0, bottom, (0.3, 0.3))
        items += [
            part(reference, (x, 0), *pads, value=value),
            track("VCC", "F.Cu", 0.3, *[(0, 0)] * bool(x), (x, 0), (x, top)),
            track("GND", "F.Cu", 0.3, *[(0, height)] * bool(x), (x, height), (x, bottom)),
        ]
    return board(*items, *more, gaps=(1.5,))
