"""Signal nets against their drawing as a line, against full-wave solutions, and when redrawn."""

import math
from itertools import pairwise

import numpy as np
import pytest
import scipy
import skrf

import modalspice
from modalspice import InputError, InputWarning
from support.boards import OWN_BOARDS, track, via, zone
from support.lines import public_file
from support.routes import PLANE, drawn, end, lines, own_route, route, totals


def straight(folder, length, middles=(0,), degrees=0, layer="F.Cu", **keys):
    turn = np.exp(1j * math.radians(degrees))
    near, far = (
        [(z.real, z.imag) for z in turn * (x + 1j * np.array(middles))] for x in (0, length)
    )
    tracks = [track(net, layer, 0.3, a, b) for net, a, b in zip("PN", near, far, strict=False)]
    plane = zone("GND", "B.Cu" if layer == "F.Cu" else "F.Cu", (-5, -10, 55, 40))
    ends = end("J1", *near, layer=layer), end("U1", *far, layer=layer)
    return route(folder, plane, *tracks, *ends, nets="PN"[: len(middles)], **keys)


def added_waves(short, long, hertz):
    """exp(−γ·length) of each mode in what one route has more than another, whatever its ends."""
    first, second = (skrf.network.s2t(one.network([hertz]).s)[0] for one in (short, long))
    waves = np.linalg.eigvals(second @ np.linalg.inv(first))
    return np.sort_complex(waves[np.abs(waves) < 1])


def waves_of(line, hertz):
    waves = np.linalg.eigvals(skrf.network.s2t(line.network([hertz]).s)[0])
    return np.sort_complex(waves[np.abs(waves) < 1])


def test_a_straight_track_is_the_line_of_its_drawing(tmp_path):
    short, long = straight(tmp_path, 10), straight(tmp_path, 50)
    line = drawn(tmp_path, 40, 0)
    assert len(lines(long)) == 1
    impedance = modalspice.results(long)["impedance"]["P to U1"]
    assert impedance == pytest.approx(math.sqrt(line.L.item() / line.C.item()), rel=0.005)
    assert added_waves(short, long, 2e9) == pytest.approx(waves_of(line, 2e9), abs=0.005)
    assert long.network([0]).s == pytest.approx(drawn(tmp_path, 50, 0).network([0]).s, abs=2e-5)


@pytest.mark.parametrize("layer", ["F.Cu", "B.Cu"])
def test_a_rough_track_under_its_mask_is_the_line_of_its_drawing(tmp_path, layer):
    keys = {"layer": layer, "mask": 0.02, "fmax": 5e9, "roughness": "2 um"}
    found = added_waves(straight(tmp_path, 10, **keys), straight(tmp_path, 50, **keys), 5e9)
    mask, rough = {"thickness": 20e-6, "er": 3.5, "loss_tangent": 0.02}, {"roughness": "2 um"}
    real, smooth, bare = (
        waves_of(drawn(tmp_path, 40, 0, **own), 5e9)
        for own in ({"metal": rough, "mask": mask}, {"mask": mask}, {"metal": rough})
    )
    assert found == pytest.approx(real, abs=0.005)
    assert min(abs(smooth - real), abs(bare - real)) > 0.02
    assert 1 - abs(found) == pytest.approx(1 - abs(real), rel=0.02)


@pytest.mark.parametrize("degrees", [0, 37])
def test_a_pair_at_any_angle_is_the_line_of_its_drawing(tmp_path, degrees):
    short, long = (straight(tmp_path, length, (0, 0.5), degrees) for length in (10, 35))
    line = drawn(tmp_path, 25, 0, 0.5)
    assert long.pins == ("j1_p", "j1_n", "j1_gnd", "u1_p", "u1_n", "u1_gnd")
    assert added_waves(short, long, 2e9) == pytest.approx(waves_of(line, 2e9), abs=0.005)
    odd = math.sqrt((line.L[0, 0] - line.L[0, 1]) / (line.C[0, 0] - line.C[0, 1]))
    found = modalspice.results(long)["differential_impedance"]["to U1"]
    assert found == pytest.approx(2 * odd, rel=0.01)


def test_a_piece_that_is_only_track_joins_its_lines_with_no_seam(tmp_path):
    kinked = track("P", "F.Cu", 0.3, (0, 0), (5, 0.05), (10, 0))
    found = route(tmp_path, PLANE, kinked, end("J1", (0, 0)), end("U1", (10, 0)), fmax=1e10)
    assert len(lines(found)) == 2
    hertz = np.linspace(0, 1e10, 6)
    whole = straight(tmp_path, 10, fmax=1e10).network(hertz).s
    assert found.network(hertz).s == pytest.approx(whole, abs=0.01)


def test_a_bend_skews_a_pair_by_less_than_the_extra_length_of_its_outer_track(tmp_path):
    """Both tracks cut their corners alike, and the coupling shares out some of the rest."""
    outer, inner = [(0, 0), (20.5, 0), (20.5, 15)], [(0, 0.5), (20, 0.5), (20, 15)]
    items = track("P", "F.Cu", 0.3, *outer), track("N", "F.Cu", 0.3, *inner)
    ends = end("J1", outer[0], inner[0]), end("U1", outer[-1], inner[-1])
    results = modalspice.results(route(tmp_path, PLANE, *items, *ends, nets="PN"))
    assert results["length"] == pytest.approx({"P to U1": 35.5e-3, "N to U1": 34.5e-3})
    assert 0.8 < results["skew"]["U1"] / (results["delay"]["P to U1"] / 35.5) < 1.03


def test_a_branch_is_a_stub_that_shorts_the_track_at_its_quarter_wave(tmp_path):
    items = track("P", "F.Cu", 0.3, (0, 0), (40, 0)), track("P", "F.Cu", 0.3, (20, 0), (20, 18))
    found = route(tmp_path, PLANE, *items, end("J1", (0, 0)), end("U1", (40, 0)), fmax=3e9)
    assert abs(found.network([0.25 / drawn(tmp_path, 18, 0).delays[0]]).s[0, 1, 0]) < 0.08


@pytest.mark.filterwarnings("ignore:.*cannot follow")
@pytest.mark.parametrize("name", ["plain", "patch", "slot", "meander"])
def test_s_is_that_of_a_full_wave_solver(name):
    """The references are by openEMS 0.0.35, and each file's first line has its method."""
    true = skrf.Network(OWN_BOARDS / "fullwave" / f"{name}.s2p")["0.1-5ghz"]
    found = own_route(f"fullwave/{name}", 5e9).network(true.f)
    assert found.s_mag == pytest.approx(true.s_mag, abs=0.06)
    assert found.s21.s_deg_unwrap == pytest.approx(true.s21.s_deg_unwrap, rel=0.02)


@pytest.mark.parametrize(
    ("name", "truth", "hertz", "reflection"),
    [
        ("track_overlap", "plain", 1e9, 0.008),
        ("track_over_track", "track_over_track_truth", 3e9, 0.056),
        ("zone_patch3", "patch3_truth", 3e9, 0.62),
        ("drawn_patch3", "patch3_truth", 3e9, 0.62),
    ],
)
def test_copper_counts_once_however_it_is_drawn(name, truth, hertz, reflection):
    found, same = (own_route(own, 3e9).network([hertz]).s for own in (name, truth))
    assert found == pytest.approx(same, abs=1e-4)
    assert abs(found[0, 0, 0]) == pytest.approx(reflection, rel=0.05, abs=0.004)


def redrawn(folder, corners, turn=1, mirrored=False, split=False, doubled=False):
    """A track through a via between two planes, with a return via, and a patch on its last leg."""

    def at(z):
        z = turn * (np.conj(z) if mirrored else z)
        return round(z.real, 6), round(z.imag, 6)

    hole, items = corners[2], []
    for k, (a, b) in enumerate(pairwise(corners)):
        stops = [a, 0.7 * a + 0.3 * b, b] if split else [a, b]
        layer = "F.Cu" if k < 2 else "B.Cu"
        items.append(track("P", layer, 0.3, *map(at, stops)))
        items += [track("P", layer, 0.3, at(0.2 * a + 0.8 * b), at(a))] * doubled
    middle = (corners[-1] + corners[-2]) / 2
    items.append(track("P", "B.Cu", 1.2, at(middle - 0.5), at(middle + 0.5)))
    items += [zone("GND", f"In{k}.Cu", (-30, -30, 30, 30), [(*at(hole), 1.0)]) for k in (1, 2)]
    items += [via("P", *at(hole)), *(via("GND", *at(hole + side * 1j)) for side in (-1, 1))]
    ends = end("J1", at(corners[0])), end("U1", at(corners[-1]), layer="B.Cu")
    return (
        route(folder, *items, *ends, gaps=(0.2, 0.5, 0.2), fmax=5e9).network([0, 1e9, 3e9, 5e9]).s
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_redrawn_board_has_the_same_s(tmp_path, seed):
    random = np.random.default_rng(seed)
    steps = random.uniform(3, 6, 4) * np.exp(1j * random.uniform(-0.7, 0.7, 4))
    corners = np.r_[0, np.cumsum(steps)]
    first = redrawn(tmp_path, corners)
    assert redrawn(tmp_path, corners, split=True, doubled=True) == pytest.approx(first, abs=0.005)
    turn = np.exp(2j * math.pi * random.random())
    assert redrawn(tmp_path, corners, turn, mirrored=True) == pytest.approx(first, abs=0.015)


@pytest.mark.slow
def test_a_return_over_a_foreign_plane_has_its_way_to_the_reference():
    """The solver of rails gives 10.2 nH. Over a plane of the reference, the track has 6.2 nH."""
    with pytest.warns(InputWarning, match="The return current cannot follow the signal near"):
        found = own_route("over_a_power_plane", 1e9, "SIG", ["U1", "U2"])
    henries = (1 / found.network([1e7]).y[0, 0, 0]).imag / (2e7 * math.pi)
    assert henries == pytest.approx(10.2e-9, rel=0.05)
    assert max(row.misfit for row in found.second_readings()) < 1


@pytest.mark.slow
def test_a_back_drill_and_removed_rings_clear_a_vias_stub():
    def through(name, hertz):
        return own_route(name, 8e9, "SIG", ["J1", "J2"]).network([hertz]).s_db[0, 1, 0]

    assert through("via_backdrill", 8e9) == pytest.approx(-0.5, abs=0.2)
    with pytest.warns(InputWarning, match=r"overlaps the signals at \(\d+.00, 5.00\) mm"):
        kept = through("unused_kept", 5e9)
    assert through("unused_removed", 5e9) > max(kept, -5.5) + 1


def test_a_gap_and_a_change_of_plane_with_no_return_are_placed(tmp_path):
    slotted = zone("GND", "B.Cu", (-5, -10, 45, 20), [(19, -5, 21, 5)])
    items = slotted, track("P", "F.Cu", 0.3, (0, 0), (40, 0)), end("J1", (0, 0)), end("U1", (40, 0))
    with pytest.warns(
        InputWarning, match=r"cannot follow the signal near \((19.9|20.0)\d, 0.00\) mm"
    ):
        route(tmp_path, *items)
    sheets = [zone("GND", f"In{k}.Cu", (-5, -10, 25, 10), [(10, 0, 1.0)]) for k in (1, 2)]
    tracks = track("P", "F.Cu", 0.3, (0, 0), (10, 0)), track("P", "B.Cu", 0.3, (10, 0), (20, 0))
    items = *sheets, *tracks, via("P", 10, 0), via("GND", 10, 8)
    ends = end("J1", (0, 0)), end("U1", (20, 0), layer="B.Cu")
    with pytest.warns(InputWarning, match=r"cannot follow the signal near \(10.0\d, 0.00\) mm"):
        route(tmp_path, *items, *ends, gaps=(0.2, 1.0, 0.2))


@pytest.mark.slow
def test_a_via_down_and_one_up_share_their_way_between_the_planes(tmp_path):
    """Solved apart, they would have a tenth more inductance than all of the copper as one piece."""
    holes = [(10, 0, 1.0), (14, 0, 1.0)]
    sheets = [zone("GND", f"In{k}.Cu", (-5, -10, 30, 10), holes) for k in (1, 2)]
    ways = ("F.Cu", 0, 10), ("B.Cu", 10, 14), ("F.Cu", 14, 22)
    tracks = [track("P", layer, 0.3, (a, 0), (b, 0)) for layer, a, b in ways]
    vias = via("P", 10, 0), via("P", 14, 0), via("GND", 7, 3), via("GND", 17, 3)
    ends = end("J1", (0, 0)), end("U1", (22, 0))
    found = route(tmp_path, *sheets, *tracks, *vias, *ends, gaps=(0.1, 1.3, 0.1))
    whole = totals(found, found.copper.without_lines(1e8, 1))
    assert totals(found)[0] == pytest.approx(whole[0], rel=0.02)


def test_a_pad_near_the_end_of_a_long_track_is_where_it_was_drawn(tmp_path):
    items = zone("GND", "B.Cu", (-5, -10, 305, 20)), track("P", "F.Cu", 0.3, (0, 0), (300, 0))
    found = route(tmp_path, *items, end("J1", (2, 0)), end("U1", (300, 0)))
    assert modalspice.results(found)["length"]["P to U1"] == pytest.approx(0.298, abs=1e-5)


def test_an_open_track_and_a_missing_return_are_refused(tmp_path):
    ends = end("J1", (0, 0)), end("U1", (40, 0))
    with pytest.raises(InputError, match=r"no track of P joins U1, at \(40.00, 0.00\) mm, to J1"):
        route(tmp_path, PLANE, track("P", "F.Cu", 0.3, (0, 0), (30, 0)), *ends)
    with pytest.raises(InputError, match="P has no return path"):
        route(tmp_path, track("P", "F.Cu", 0.3, (0, 0), (40, 0)), *ends)
    with pytest.raises(
        InputError, match=r"no copper of GND joins U1, at \(38.00, 4.00\) mm, to J1"
    ):
        own_route("split_plane", 1e9)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*cannot follow")
@pytest.mark.parametrize(
    ("net", "ports", "sweep", "sign", "count", "share"),
    [
        ("Net-(J7-Pad1)", ["J7", "J8"], "stub_long", 1, 1, 0.02),
        ("unconnected-(J21-Pad1)", ["J21"], "meander_loose", -1, 2, 0.03),
    ],
)
def test_a_stub_and_a_meander_resonate_where_they_were_measured(
    net, ports, sweep, sign, count, share
):
    """Antmicro built this board, and swept it."""
    table = np.loadtxt(public_file(f"bench/si_board_{sweep}.csv"), delimiter=",", skiprows=1)
    hertz, measured = 1e6 * table[:, 0], np.hypot(table[:, 1], table[:, 2])
    file = public_file("boards/si-simulation-test-board.kicad_pcb")
    found = modalspice.load(file, nets=[net], ports=ports, fmax=6e9).network(hertz).s_mag[:, 0, 0]
    ours, theirs = (
        hertz[scipy.signal.find_peaks(sign * own, prominence=0.1)[0][:count]]
        for own in (found, measured)
    )
    assert len(ours) == count
    assert ours == pytest.approx(theirs, rel=share)
