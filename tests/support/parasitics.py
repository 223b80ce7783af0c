"""Small boards with a pin on every pad."""

import numpy as np

from modalspice.formats.kicad.reader import read_board
from modalspice.models.parasitics.pins import Pin
from modalspice.models.parasitics.solving import parasitics_of
from support.boards import board, pad, part, track, via, zone

SHEET = 1 / (5.8e7 * 35e-6)  # ohms in a square


def pinned(folder, text, ohms=None):
    """The board, and its pins by the names of their parts."""
    (path := folder / "made.kicad_pcb").write_text(text, encoding="utf-8")
    found = read_board(path)
    return found, [
        Pin(one.reference.lower(), one.pads, (ohms or {}).get(one.reference, 0.0))
        for one in found.footprints
    ]


def by_pads(folder, text):
    """The model with a pin on each pad, named as q1_2."""
    found = pinned(folder, text)[0]
    pins = [
        Pin(f"{one.reference}_{own.number}".lower(), (own,), part=one.reference)
        for one in found.footprints
        for own in one.pads
    ]
    return parasitics_of(found, pins, 1e8, found.nets)


def solved(folder, text, fmax=1e8, together=None, ohms=None):
    found, pins = pinned(folder, text, ohms)
    return parasitics_of(found, pins, fmax, found.nets if together is None else together)


def at(reference, net, x, y, layer="F.Cu", size=0.5):
    return part(reference, (x, y), pad(1, net, 0, 0, (size, size), layer))


def over_a_plane(length=20, width=0.5, height=0.2, more=()):
    """A track from A1 to A2, with G1 and G2 on the plane beneath them."""
    ends = [at(f"A{k}", "A", x, 0, size=width) for k, x in enumerate((0, length), 1)]
    ends += [at(f"G{k}", "GND", x, 0, "B.Cu") for k, x in enumerate((0, length), 1)]
    copper = track("A", "F.Cu", width, (0, 0), (length, 0))
    return board(copper, zone("GND", "B.Cu", (-4, -5, length + 4, 5)), *more, *ends, gaps=(height,))


def two_loops():
    """Two tracks over one plane, which each reaches by a via, and a tap on the first."""
    more = [track("B", "F.Cu", 0.3, (2, 1), (12, 1)), track("A", "F.Cu", 0.3, (5, 0), (5, -3))]
    more += [at("B1", "B", 2, 1), at("B2", "B", 12, 1), at("A3", "A", 5, -3)]
    more += [track("GND", "F.Cu", 0.3, (13, 1), (14, 1)), via("GND", 14, 1), at("G3", "GND", 13, 1)]
    return over_a_plane(12, more=more, height=0.8)


def loop_current(model, *ways):
    """The currents into the pins, for 1 A from the first of each way to its second."""
    return [sum((pin == a) - (pin == b) for a, b in ways) for pin in model.pins]


def loop_impedance(model, s, *ways, read=()):
    """Without the capacitors. With other ways as `read`, it is the voltage along those."""
    currents, total = [loop_current(model, *own) for own in (ways, read or ways)], 0
    for own in model.impedances:
        along, sensed = np.array(currents)[:, own.places] @ own.branches.paths.T
        total = total + sensed @ model.along(own, s) @ along
    return total
