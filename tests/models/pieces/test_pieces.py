"""Field solutions of copper against closed forms, cross-sections and the solver of rails."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given, strategies as st

from modalspice.models.constants import EPSILON_0, LIGHT
from modalspice.models.materials.dielectric import Dielectric, Layer
from modalspice.models.pieces.cells import (
    RING,
    TRIANGLE,
    WALL,
    Cells,
    mean_inverse_distances,
    ring_corners,
)
from modalspice.models.pieces.images import images
from modalspice.models.pieces.sheets import sheet_mesh
from modalspice.models.routes import pieces
from support.boards import loop_impedance, pad, part, probe, track, via, zone
from support.routes import PLANE, drawn, end, route, totals

SHEET = np.zeros((1, 2))
AIR = [Layer(-1e-3, 0, Dielectric())]


@given(st.floats(1, 12), st.floats(0.05e-3, 2e-3), st.floats(-4.5, -1.5))
def test_a_charge_on_a_slab_has_the_potential_of_its_series_of_images(er, thickness, decade):
    found, apart = images(SHEET, [Layer(-thickness, 0, Dielectric(er))]), 10**decade
    reflection, order = (er - 1) / (er + 1), np.arange(1, 400)
    series = reflection ** (2 * order - 1) / np.hypot(apart, 2 * order * thickness)
    true = 2 / (er + 1) * (1 / apart + (1 + reflection) * series.sum())
    both = (1 / np.hypot(apart, found.depths)) @ found.weights[0, 0]
    assert both == pytest.approx([true, 1 / apart], rel=0.005)


def test_an_even_square_has_its_closed_form_on_any_mesh():
    """Its partial inductance is 297.321 nH for each metre of its side."""
    square = shapely.box(0, 0, 1e-3, 1e-3)
    mesh = sheet_mesh([square], lambda at: 0.05e-3 + 0.3 * at[:, 0], 0.05e-3, np.zeros((0, 2)))
    corners = (mesh.points @ [1, 1j])[mesh.triangles]
    cells = Cells(np.full(len(corners), TRIANGLE), np.zeros(len(corners), int), corners)
    shares = shapely.area(shapely.polygons(mesh.points[mesh.triangles])) / square.area
    means = mean_inverse_distances(cells, images(SHEET, AIR))[1]
    assert shares @ means @ shares == pytest.approx(2973.21, rel=0.003)


def test_a_wall_and_a_ring_have_the_inductances_of_a_tape_and_a_tube():
    """Grover, Inductance Calculations (1946): 2·l·(ln(2·l/GMD) − 1), and for a tube, + 4r/πl."""
    levels = np.array([[0, 35e-6], [0, 5e-3]])
    corners = np.array([[0, 1e-3, 0.5e-3], ring_corners(0.1j, 0.1e-3)])
    means = mean_inverse_distances(
        Cells(np.array([WALL, RING]), np.arange(2), corners),
        images(levels, [Layer(0, 5e-3, Dielectric())]),
    )[1]
    tape, tube = math.log(2e-3 / (0.2231 * 35e-6)) - 1, math.log(100) - 1 + 0.08 / math.pi
    assert means.diagonal() == pytest.approx([2 * tape / 1e-3, 2 * tube / 5e-3], rel=0.015)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("width", "gaps", "layer", "pitch", "mask"),
    [
        (0.35, (0.2,), "F.Cu", 0, 0),
        (2.0, (0.2,), "F.Cu", 0, 0),
        (0.25, (1.5,), "F.Cu", 0, 0),
        (0.13, (0.1,), "F.Cu", 0.28, 0.01),
        (0.1, (0.27, 0.27), "In1.Cu", 0.25, 0),
    ],
)
def test_a_track_as_a_field_solution_has_the_l_and_c_of_its_cross_section(
    tmp_path, width, gaps, layer, pitch, mask
):
    length, middles = 8 + 8 * gaps[0], [0, pitch][: 1 + bool(pitch)]
    items = [
        track(net, layer, width, (0, y), (length, y)) for net, y in zip("PN", middles, strict=False)
    ]
    items += [zone("GND", own, (-15, -15, 40, 15)) for own in {"F.Cu", "B.Cu"} - {layer}]
    items += [via("GND", x, y) for x in range(-1, 12, 2) for y in (-1.5, 1.8) if gaps[1:]]
    ends = [
        end(name, *((x, y) for y in middles), layer=layer)
        for name, x in (("J1", 0), ("U1", length))
    ]
    found = route(tmp_path, *items, *ends, nets="PN"[: len(middles)], gaps=gaps, mask=mask)
    exact, fields = totals(found), totals(found, found.copper.without_lines(2e9, 1))
    assert fields[:, 0, 0] == pytest.approx(exact[:, 0, 0], rel=0.03, abs=0)
    assert fields == pytest.approx(exact, rel=0.1, abs=0)


def test_tracks_on_neighbouring_layers_couple_as_their_drawing_does(tmp_path):
    def coupled(length):
        tracks = [
            track(net, layer, 0.3, (0, 0), (length, 0))
            for net, layer in (("P", "F.Cu"), ("N", "In1.Cu"))
        ]
        pads = (
            pad(1, "P", 0, 0, (0.1, 0.1)),
            pad(2, "N", 0, 0, (0.1, 0.1), "In1.Cu"),
            pad(3, "GND", 0, 5, layer="B.Cu"),
        )
        ends = part("J1", (0, 0), *pads), part("U1", (length, 0), *pads)
        return totals(route(tmp_path, PLANE, *tracks, *ends, nets="PN", gaps=(0.2, 0.2)))

    traces = [{"at": [0, y], "width": 0.3e-3, "thickness": 35e-6} for y in (0.435e-3, 0.2e-3)]
    layer = {"bottom": 0, "top": 0.435e-3, "er": 4, "loss_tangent": 0.02}
    true = 0.01 * np.array(drawn(tmp_path, 10, trace=traces, layer=layer).rlgc(1e8)[1::2])
    assert coupled(15) - coupled(5) == pytest.approx(true, rel=0.08, abs=0)


def test_a_via_among_four_returns_is_a_cage_between_the_planes(tmp_path):
    """The core's second millimetre adds the L and the C of a wire in a cage of four."""

    def through(core):
        sheets = [zone("GND", f"In{k}.Cu", (-15, -20, 25, 20), [(5, 0, 1.0)]) for k in (1, 2)]
        tracks = track("P", "F.Cu", 0.3, (0, 0), (5, 0)), track("P", "B.Cu", 0.3, (5, 0), (10, 0))
        ends = end("J1", (0, 0)), end("U1", (10, 0), layer="B.Cu")
        vias = via("P", 5, 0), *(via("GND", 5 + x, y) for x in (-0.8, 0.8) for y in (-0.8, 0.8))
        return totals(route(tmp_path, *sheets, *tracks, *vias, *ends, gaps=(0.2, core, 0.2)))[
            :, 0, 0
        ]

    henries, farads = through(2.0) - through(1.0)
    ratio = 0.8 * math.sqrt(2) / 0.15
    shape = math.log(ratio) + math.log(ratio / 4) / 4
    assert henries == pytest.approx(1e-3 * 2e-7 * shape, rel=0.05, abs=0)
    assert farads == pytest.approx(1e-3 * 2 * math.pi * 4 * EPSILON_0 / shape, rel=0.1, abs=0)


def test_a_wide_patch_resonates_as_its_cavity_does(tmp_path):
    """Hammerstad (1975) gives the effective permittivity, and the length that each end adds."""
    items = PLANE, zone("P", "F.Cu", (0, -5, 15, 5)), end("J1", (0.5, 0), size=0.5)
    found = route(tmp_path, *items, ports=["J1"], treat_as="signal", fmax=6e9)
    er = 2.5 + 1.5 / math.sqrt(1 + 12 / 50)
    longer = 0.412 * 0.2 * (er + 0.3) * (50 + 0.264) / ((er - 0.258) * (50 + 0.8))
    hertz = np.linspace(4e9, 6e9, 400)
    peak = hertz[found.network(hertz).z_re[:, 0, 0].argmax()]
    assert peak == pytest.approx(LIGHT / (2e-3 * (15 + 2 * longer) * math.sqrt(er)), rel=0.02)


@pytest.mark.filterwarnings("ignore:.*cannot follow")
@pytest.mark.parametrize(
    "between",
    [[], [zone("AUX", "In1.Cu", (1, -2, 11, 2))]],
    ids=["a track", "under a floating plane"],
)
def test_a_loop_that_is_no_line_is_that_of_the_solver_of_rails(tmp_path, between):
    items = [track("P", "F.Cu", 0.6, (0, 0), (12, 0)), track("GND", "B.Cu", 0.6, (0, 0), (12, 0))]
    items += [probe("J1", 0, 0, "P"), probe("U1", 12, 0, "P"), *between]
    keys = {"gaps": (0.2, 0.3), "fmax": 3e8}
    signal, rail = (route(tmp_path, *items, treat_as=how, **keys) for how in ("signal", "rail"))
    assert loop_impedance(signal, 1e8).imag == pytest.approx(
        loop_impedance(rail, 1e8).imag, rel=0.08
    )
    assert signal.network([1e8]).z[0, 0, 0] == pytest.approx(
        rail.network([1e8]).z[0, 0, 0], rel=0.1
    )


def test_a_large_piece_gives_the_same_s_in_halves(tmp_path, monkeypatch):
    zigzag = [(x, 0.4 * (x % 2)) for x in range(13)]
    items = [
        track(net, "F.Cu", 0.2, *((x, y + dy) for x, y in zigzag))
        for net, dy in (("P", 0), ("N", 0.45))
    ]
    ends = end("J1", (0, 0), (0, 0.45)), end("U1", (12, 0), (12, 0.45))
    whole = route(tmp_path, PLANE, *items, *ends, nets="PN", fmax=5e9)
    monkeypatch.setattr(pieces, "_SPLIT", 600)
    halves = route(tmp_path, PLANE, *items, *ends, nets="PN", fmax=5e9)
    assert (len(whole.copper.components), len(halves.copper.components) > 3) == (1, True)
    assert halves.network([0, 2e9, 5e9]).s == pytest.approx(
        whole.network([0, 2e9, 5e9]).s, abs=0.02
    )


def test_a_piece_is_cut_across_its_tracks_even_if_they_spread_more_to_the_side(
    tmp_path, monkeypatch
):
    tracks = [track(net, "F.Cu", 0.3, (0, y), (6, y)) for net, y in (("P", 0), ("N", 4))]
    ends = end("J1", (0, 0), (0, 4)), end("U1", (6, 0), (6, 4))
    whole = route(tmp_path, PLANE, *tracks, *ends, nets="PN", gaps=(3,))
    monkeypatch.setattr(pieces, "_SPLIT", int(0.95 * whole.copper.components[0].model.cells))
    monkeypatch.setattr(pieces, "_FEW", 1)
    halves = whole.copper.without_lines(2e9, 0.7)
    assert len(halves) > 1
    henries = totals(whole)[0]
    assert totals(whole, halves)[0] == pytest.approx(henries, abs=0.04 * henries[0, 0])
    assert henries[0, 1] > 0.05 * henries[0, 0]  # which a cut between the tracks would lose
