"""The coupling of two loops, through the copper's subcircuit and ngspice, against closed forms."""

import math
from itertools import product

import pytest

import modalspice
from support.boards import board, pad, part, track
from support.loops import SQUARE, even_radius, partial, skin_radius

DECK = """One loop is driven, and the other is open
I1 0 a AC 1
R1 a 0 1
I2 0 b AC 0
R2 b 0 1
.ac dec 1 100k 100meg
.end
"""


def rectangle(k, net, inner, outer):
    """From connector Jk along a track to Rk, and back along GND. It is 20 mm high."""
    x = (inner + outer) / 2
    near, far = x + math.copysign(0.3, outer - inner), x - math.copysign(0.3, outer - inner)
    out = [(near, 0), (outer, 0), (outer, 20), (near, 20)]
    back = [(far, 20), (inner, 20), (inner, 0), (far, 0)]
    items = [track(net, "F.Cu", 0.3, *out), track("GND", "F.Cu", 0.3, *back)]
    for letter, y in (("J", 0), ("R", 20)):
        pads = pad(1, net, near, y, (0.3, 0.3)), pad(2, "GND", far, y, (0.3, 0.3))
        items.append(part(f"{letter}{k}", (0, 0), *pads, value="1"))
    return items, [[(*corner, 0) for corner in path] for path in (out, back)]


@pytest.mark.slow
@pytest.mark.parametrize("apart", [0, 2], ids=["a common ground", "side by side"])
def test_a_loop_induces_in_its_neighbour_what_their_paths_give(saved, apart):
    (left, driven), (right, sensed) = rectangle(1, "A", 0, -8), rectangle(2, "B", apart, apart + 8)
    link = track("GND", "F.Cu", 0.3, (0, 10), (2, 10)) if apart else ""
    path = saved("a.kicad_pcb", board(*left, *right, link, gaps=(1.5,)))
    probes = ["v(J2.1)", "v(J2.2)"]
    (run,) = modalspice.simulate(saved("a.cir", DECK), board=path, probes=probes).runs
    volts = run.signal(probes[0]) - run.signal(probes[1])
    for k, radius in ((0, even_radius(0.3)), (-1, skin_radius(0.3))):
        exact = sum(partial(*paths, radius) for paths in product(driven, sensed))
        assert volts[k].imag / (2 * math.pi * run.axis[k]) == pytest.approx(exact, rel=0.05)
    ohms = 20 / 0.3 * SQUARE
    assert volts[0].real == pytest.approx(0 if apart else ohms, abs=0.02 * ohms)
