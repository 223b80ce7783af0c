"""Loops of track against Grover's and Neumann's formulas, and against image theory."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import modalspice
from modalspice.formats.kicad.reader import read_board
from modalspice.models.fitting.foster import Foster
from modalspice.models.loops.circuit import SolvedLoop
from modalspice.models.parasitics.field import solve_field
from modalspice.models.parasitics.pins import Pin
from support.boards import board, pad, part, track, via, zone
from support.loops import (
    FOIL,
    SQUARE,
    even_radius,
    ladder,
    open_rectangle,
    partial,
    rectangle,
    skin_radius,
    two_pads,
)


def corners(left, length, height, z=0.0):
    right = left + length
    return [(left, 0, z), (right, 0, z), (right, height, z), (left, height, z), (left, 0, z)]


def at(found, name, hertz):
    return np.interp(hertz, found.frequency, found.curves[name])


def transfer(path, driven, sensed, hertz):
    """The volts between two pads, such as J1.1 and J1.2, for 1 A between two others."""
    read, names = read_board(path), [*driven, *sensed]
    pads = {f"{one.reference}.{own.number}": own for one in read.footprints for own in one.pads}
    field = solve_field(read, [Pin(f"p{k}", (pads[name],)) for k, name in enumerate(names)], 1e9)
    return [0, 0, 1, -1] @ field.impedances(2j * math.pi * np.array(hertz)) @ [1, -1, 0, 0]


@pytest.mark.parametrize(
    ("length", "height", "width"),
    [
        (20, 10, 0.3),
        *(pytest.param(*size, marks=pytest.mark.slow) for size in [(40, 30, 1.0), (50, 4, 0.5)]),
    ],
)
def test_a_loop_of_bare_track_is_grovers_rectangle(saved, length, height, width):
    text = board(*open_rectangle("R1", "A", 0, length, height, width), gaps=(1.5,))
    found = modalspice.loop(saved("a.kicad_pcb", text), "R1")
    even, skin = (rectangle(length, height, own(width)) for own in (even_radius, skin_radius))
    assert at(found, "inductance", 1e5) == pytest.approx(even, rel=0.03)
    assert found.inductance == pytest.approx(skin, rel=0.03)
    squares = 2 * (length + height) / width - 4
    assert at(found, "resistance", 1e5) == pytest.approx(squares * SQUARE, rel=0.03)
    assert found.closed_by == []
    assert found.copper_inductance == found.inductance


@pytest.mark.slow
def test_a_plane_under_a_loop_takes_off_its_images_inductance(saved):
    plane = zone("GND", "B.Cu", (-12, -12, 32, 22))
    text = board(*open_rectangle("R1", "A", 0, 20, 10), plane, gaps=(1.5,))
    image = partial(corners(0, 20, 10), corners(0, 20, 10, z=2 * 1.5 + FOIL))
    exact = rectangle(20, 10, skin_radius(0.3)) - image
    found = modalspice.loop(saved("a.kicad_pcb", text), "R1")
    assert found.inductance == pytest.approx(exact, rel=0.03)


def test_two_loops_have_neumanns_mutual_inductance(saved):
    loops = *open_rectangle("J1", "A", 0, 12, 8), *open_rectangle("J2", "B", 14, 8, 8)
    path = saved("a.kicad_pcb", board(*loops, gaps=(1.5,)))
    hertz = np.array([1e5, 1e8])
    found = transfer(path, ("J1.1", "J1.2"), ("J2.1", "J2.2"), hertz).imag / (2 * math.pi * hertz)
    assert found == pytest.approx([partial(corners(0, 12, 8), corners(14, 8, 8))] * 2, rel=0.05)


def shared_ground():
    """Two loops of 8 mm by 20 mm, whose common side is one track."""
    items = [track("GND", "F.Cu", 0.3, (0, 0), (0, 20))]
    for reference, x in (("J1", -8), ("J2", 8)):
        pads = pad(1, "GND", 0, 9.75, (0.3, 0.3)), pad(2, "GND", 0, 10.25, (0.3, 0.3))
        items.append(part(reference, (x, 0), *pads))
        items += [
            track("GND", "F.Cu", 0.3, (0, y), (x, y), (x, end))
            for y, end in ((0, 9.75), (20, 10.25))
        ]
    return items


def shared_henries(radius):
    left, right = (
        [(x, 9.75, 0), (x, 0, 0), (0, 0, 0), (0, 20, 0), (x, 20, 0), (x, 10.25, 0)] for x in (-8, 8)
    )
    return partial(left, right, radius)


def test_two_loops_share_the_impedance_of_their_common_ground(saved):
    path = saved("a.kicad_pcb", board(*shared_ground(), gaps=(1.5,)))
    low, high = transfer(path, ("J1.1", "J1.2"), ("J2.1", "J2.2"), [1e5, 1e8])
    assert low.real == pytest.approx((20 / 0.3 - 1) * SQUARE, rel=0.02)
    assert low.imag / 2e5 / math.pi == pytest.approx(shared_henries(even_radius(0.3)), rel=0.05)
    assert high.imag / 2e8 / math.pi == pytest.approx(shared_henries(skin_radius(0.3)), rel=0.05)


@pytest.fixture(scope="module")
def two_rungs(tmp_path_factory):
    """J1 with capacitors at 6 mm and 18 mm, as a function of their farads. Each has 1 nH."""
    path = tmp_path_factory.mktemp("ladder") / "a.kicad_pcb"
    path.write_text(ladder(("C1", 6, "1u"), ("C2", 18, "1u")))
    solved = modalspice.loop(path, "J1").solved

    def with_farads(*farads):
        laws = {f"C{k}": Foster(0.01, 1e-9, 1 / own) for k, own in enumerate(farads, 1)}
        parts = (replace(one, impedance=laws[one.reference]) for one in solved.circuit.others)
        return replace(solved, circuit=replace(solved.circuit, others=tuple(parts)))

    return with_farads


def ladder_henries():
    """The matrix of the two meshes through J1. Each has a path of VCC and one of GND."""
    meshes = [
        (
            [(0, 2.7, 0), (0, 0, 0), (x, 0, 0), (x, 2.7, 0)],
            [(x, 3.3, 0), (x, 6, 0), (0, 6, 0), (0, 3.3, 0)],
        )
        for x in (6, 18)
    ]
    copper = [
        [sum(partial(*paths, skin_radius(0.3)) for paths in product(one, other)) for one in meshes]
        for other in meshes
    ]
    return copper + 1e-9 * np.eye(2)


def test_two_capacitors_share_the_current_by_their_loops_inductances(two_rungs):
    amperes, solved = np.linalg.solve(ladder_henries(), [1, 1]), two_rungs(1e-6, 1e-6)
    assert solved.flow(1e8).inductance[0] == pytest.approx(1 / amperes.sum(), rel=0.03)
    assert solved.shares(1e8) == pytest.approx([1, *amperes / amperes.sum()], abs=0.02)


def test_a_tiny_capacitor_does_not_close_the_loop(two_rungs):
    flow = two_rungs(1e-12, 1e-6).flow(1e8)
    assert flow.inductance[0] == pytest.approx(ladder_henries()[1, 1], rel=0.03)


@given(st.floats(-11, -4), st.floats(-11, -3))
@settings(max_examples=15)
def test_no_capacitance_passes_for_inductance_at_any_frequency(two_rungs, near, far):
    """It lies between that of both capacitors and that of the far one alone."""
    flow = two_rungs(10**near, 10**far).flow(*np.geomspace(1, 1e10, 60))
    henries = ladder_henries()
    assert flow.inductance.min() > 0.9 / np.linalg.solve(henries, [1, 1]).sum()
    assert flow.inductance.max() < 1.05 * henries[1, 1]
    assert flow.resistance.min() > 0


def test_the_ring_is_that_of_the_switch_in_series_with_the_capacitor(saved):
    tables = saved("parts.toml", '[[part]]\nmatch = "C1"\nesr = 0.5\nesl = "1 nH"\n')
    path = saved("a.kicad_pcb", ladder(("C1", 18, "1n")))
    ring = modalspice.loop(path, "J1", capacitance="500pF", parts=tables).ring
    henries, farads = ladder_henries()[1, 1], 1e-9 / 3
    assert ring.frequency == pytest.approx(
        1 / (2 * math.pi * math.sqrt(henries * farads)), rel=0.02
    )
    assert ring.impedance == pytest.approx(math.sqrt(henries / farads), rel=0.02)
    assert 0.5 < ring.impedance / ring.q < 0.8  # the ESR, and 48 mm of track with skin effect


def decoupled_planes(size):
    """A half bridge with a capacitor, over a plane of any size."""
    ground = zone("GND", "B.Cu", (-size / 2, -size / 2, size / 2, size / 2))
    parts = ("C1", -3, "GND", "VCC"), ("Q1", 0, "VCC", "P"), ("Q2", 3, "P", "GND")
    tracks = ("GND", -4.5, -3.3), ("VCC", -2.7, -0.3), ("P", 0.3, 2.7), ("GND", 3.3, 4.5)
    return board(
        ground,
        *(two_pads(name, (x, 0), *nets, "1u") for name, x, *nets in parts),
        *(track(net, "F.Cu", 0.3, (a, 0), (b, 0)) for net, a, b in tracks),
        *(via("GND", x, 0) for x in (-4.5, 4.5)),
        gaps=(1.5,),
    )


@pytest.mark.slow
def test_a_window_gives_the_answer_of_the_whole_board(saved):
    path = saved("a.kicad_pcb", decoupled_planes(200))
    found = modalspice.loop(path, ["Q1", "Q2"])
    assert found.cut.window.area < 0.05**2
    circuit = found.solved.circuit
    probes = circuit.incidence @ circuit.meshes
    whole = SolvedLoop(
        circuit, solve_field(read_board(path), circuit.pins, 1e9, None, probes)
    ).flow(1e8)
    assert found.inductance == pytest.approx(whole.inductance[0], rel=0.02)
    assert found.resistance == pytest.approx(whole.resistance[0], rel=0.05)
