"""The copper between pads, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice import InputError
from modalspice.models.parasitics import solving
from modalspice.models.parasitics.pins import unrouted
from modalspice.models.parasitics.solving import parasitics_of
from support import boards
from support.draws import draws
from support.parasitics import (
    SHEET,
    at,
    by_pads,
    loop_impedance,
    over_a_plane,
    pinned,
    solved,
    two_loops,
)

LOOP = ("a1", "a2"), ("g2", "g1")
CORNER = 0.559  # squares in a right-angled bend. Hall (1968)


def hertz(*values):
    return 2j * math.pi * np.array(values)


def microstrip(width, height, er=1.0):
    """Henries and farads per metre, of foil that is 35 µm thick. Hammerstad (1975)."""
    u = (width + 0.035 / math.pi * (1 + math.log(2 * height / 0.035))) / height
    squares = u + 1.393 + 0.667 * math.log(u + 1.444)
    effective = (er + 1) / 2 + (er - 1) / 2 / math.sqrt(1 + 12 / u)
    return 4e-7 * math.pi / squares, 8.854e-12 * effective * squares


@pytest.mark.parametrize(("together", "within"), [(None, 0.05), ((), 0.15)])
def test_a_track_over_a_plane_has_a_microstrip_s_inductance_and_capacitance(
    tmp_path, together, within
):
    short, long = (solved(tmp_path, over_a_plane(mm), together=together) for mm in (10, 20))
    henries, farads = microstrip(0.5, 0.2, er=4)
    more = loop_impedance(long, hertz(1e8), *LOOP) - loop_impedance(short, hertz(1e8), *LOOP)
    assert more.imag / (2e8 * math.pi) == pytest.approx(0.01 * henries, rel=within)
    gained = long.capacitors.farads.sum() - short.capacitors.farads.sum()
    assert gained == pytest.approx(0.01 * farads, rel=within)


def test_another_net_s_plane_screens_a_loop_though_it_has_no_pins(tmp_path):
    tracks = [boards.track(net, "F.Cu", 0.5, (0, y), (20, y)) for net, y in (("A", 0), ("B", 4))]
    ends = at("A1", "A", 0, 0), at("A2", "A", 20, 0), at("B1", "B", 0, 4), at("B2", "B", 20, 4)
    plane = boards.zone("VCC", "B.Cu", (-5, -5, 25, 9))
    henries = [
        loop_impedance(solved(tmp_path, text), hertz(1e8), ("a1", "a2"), ("b2", "b1")).imag[0]
        / (2e8 * math.pi)
        for text in (boards.board(*tracks, *ends), boards.board(*tracks, *ends, plane))
    ]
    # Each track is then a microstrip, and its open ends leave 0.1 nH/mm, less that of the other.
    assert henries[0] > 20e-9 > 15e-9 > henries[1] > 0.04 * microstrip(0.5, 0.2)[0]


def bent_track():
    corners = (0.5, 0), (20, 0), (20, 10), (-10, 10), (-10, 0), (-0.5, 0)
    return boards.track("VCC", "F.Cu", 0.5, *corners), (78.5 / 0.5 - 4 * (1 - CORNER)) * SHEET


def test_a_bent_track_has_its_squares_though_its_first_meshes_agree(tmp_path):
    copper, ohms = bent_track()
    model = solved(
        tmp_path, boards.board(copper, at("A1", "VCC", 0.5, 0), at("A2", "VCC", -0.5, 0))
    )
    assert loop_impedance(model, hertz(0), ("a1", "a2")) == pytest.approx(ohms, rel=0.012)


def test_so_has_that_track_as_a_rail(tmp_path):
    copper, ohms = bent_track()
    ends = boards.probe("J1", 0.5, 0), boards.probe("U1", -0.5, 0)
    text = boards.board(copper, boards.zone("GND", "B.Cu", (-2, -1, 2, 1)), *ends)
    rail = boards.model(tmp_path, text, treat_as="rail")
    assert rail.assembly.conduction.ohms[0] == pytest.approx(ohms, rel=0.012)


@pytest.mark.parametrize("together", [None, ()])
def test_a_tap_reads_the_drop_up_to_where_it_leaves(tmp_path, together):
    model = solved(tmp_path, two_loops(), together=together)
    whole, first, last = (
        loop_impedance(model, hertz(0), way)[0].real
        for way in (("a1", "a2"), ("a1", "a3"), ("a3", "a2"))
    )
    assert (whole + first - last) / 2 == pytest.approx(4.75 / 0.5 * SHEET, rel=0.02)


def test_an_ideal_net_takes_its_loop_with_it_and_an_ideal_plane_adds_none(tmp_path):
    model, s = solved(tmp_path, two_loops()), hertz(1e7)
    shorted = model.with_ideal(["A"])
    whole, other = (loop_impedance(model, s, *ways) for ways in (LOOP, [("b1", "b2")]))
    assert abs(loop_impedance(shorted, s, *LOOP)) < 0.1 * abs(whole)
    assert abs(loop_impedance(shorted, hertz(0), ("a1", "a2"))) < 1e-5
    assert loop_impedance(shorted, s, ("b1", "b2")) == pytest.approx(other)
    over_ideal = loop_impedance(model.with_ideal(["GND"]), s, *LOOP)
    assert 0.9 * whole.imag < over_ideal.imag <= whole.imag


@pytest.mark.slow
def test_far_pins_of_the_plane_keep_their_resistance_and_their_vias(tmp_path, monkeypatch):
    whole, way = solved(tmp_path, two_loops()), ("g3", "g1")
    monkeypatch.setattr(solving, "_MOST_PINS", 7)
    cut = solved(tmp_path, two_loops())
    assert len(cut.field.pins) == 7 and len(cut.pins) == 8
    assert loop_impedance(cut, hertz(0), way) == pytest.approx(loop_impedance(whole, hertz(0), way))
    assert loop_impedance(cut, hertz(1e8), *LOOP) == pytest.approx(
        loop_impedance(whole, hertz(1e8), *LOOP), rel=0.1
    )


def test_a_pad_that_no_copper_reaches_is_named(tmp_path):
    board, pins = pinned(tmp_path, over_a_plane(more=[at("A9", "A", 3, 3)]))
    assert [pin.name for pin in unrouted(board, pins)] == ["a9"]
    with pytest.raises(InputError, match=r"\(3.00, 3.00\) mm to the rest of A"):
        parasitics_of(board, pins, 1e8, ())


@pytest.mark.slow
@draws(3)
@given(st.lists(st.integers(0, 23), min_size=3, max_size=5, unique=True), st.randoms())
def test_any_pads_on_a_pour_are_passive_in_any_order(tmp_path_factory, places, random):
    pads = [at(f"P{k}", "A", 1 + 1.5 * (k % 6), 1 + 1.5 * (k // 6)) for k in places]
    pours = (boards.zone(*own, (0, 0, 10, 7)) for own in (("A", "F.Cu"), ("GND", "B.Cu")))
    board, pins = pinned(tmp_path_factory.mktemp("pour"), boards.board(*pours, *pads))
    s, way = hertz(0, 1e4, 1e6, 1e8, 1e10), (pins[0].name, pins[1].name)
    model = parasitics_of(board, pins, 1e8, ["A"])
    (own,) = model.impedances
    assert np.linalg.eigvalsh(own(s).real).min() > 0 < np.linalg.eigvalsh(own(s[1:]).imag).min()
    ohms = loop_impedance(model, s, way)
    assert np.all(np.diff(ohms.real) > 0) and np.all(np.diff(ohms[1:].imag / s[1:].imag) < 0)
    shuffled = parasitics_of(board, random.sample(pins, len(pins)), 1e8, ["A"])
    assert loop_impedance(shuffled, s[:4], way) == pytest.approx(ohms[:4], rel=0.05)


@pytest.mark.slow
def test_ground_bounces_alike_under_a_long_part_and_under_unbroken_copper(tmp_path):
    def bounce(gap):
        left, right, pad = 10 - gap / 2, 10 + gap / 2, boards.pad
        tracks = (("A", (0, -0.5, left, 0.5)), ("B", (right, -0.5, 20, 0.5)))
        items = [boards.zone(net, "F.Cu", box) for net, box in tracks]
        ends = pad(1, "A", left - 0.1, 0, (0.2, 1)), pad(2, "B", right + 0.1, 0, (0.2, 1))
        items += [boards.part("Q1", (0, 0), *ends), boards.zone("GND", "B.Cu", (-9, -8, 29, 8))]
        items += [boards.probe("C1", 0.25, 0, "A"), boards.probe("D1", 19.75, 0, "B")]
        items += [at("J1", "GND", -8, 0, "B.Cu"), at("J2", "GND", 28, 0, "B.Cu")]
        model = by_pads(tmp_path, boards.board(*items, gaps=(1.0,)))
        loop = ("c1_1", "q1_1"), ("q1_2", "d1_1"), ("d1_2", "c1_2")
        return loop_impedance(model, hertz(1e8), *loop, read=[("j2_1", "j1_1")]).imag[0]

    assert bounce(4) == pytest.approx(bounce(0.2), rel=0.15)


@pytest.mark.slow
def test_a_far_capacitor_s_ground_follows_the_plane_with_no_mutual_terms(tmp_path, monkeypatch):
    far = [at(f"C{k}", "GND", 1 + 2 * k, 3.5, "B.Cu") for k in range(5)]
    board, pins = pinned(tmp_path, over_a_plane(10, more=far))
    pins = [replace(pin, blocks_dc=pin.name[0] == "c") for pin in pins]
    whole = parasitics_of(board, pins, 1e7, board.nets)
    monkeypatch.setattr(solving, "_MOST_PINS", 4)
    cut = parasitics_of(board, pins, 1e7, board.nets)
    assert np.count_nonzero(cut.impedances[0].resistance) == 7
    for ways, read in ((LOOP, [("c0", "c4")]), ([("c1", "g2")], [("c1", "g2")])):
        found, true = (loop_impedance(one, hertz(0), *ways, read=read) for one in (cut, whole))
        assert found == pytest.approx(true, rel=0.01)
    assert not [row for row in modalspice.check(cut).rows if not row.passed]
