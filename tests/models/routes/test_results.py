"""A route's figures: through parts on whole boards, and from responses that are known exactly."""

import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice.models.routes import responses
from support.boards import OWN_BOARDS, board, model, pad, part, probe, track, zone

HERTZ = np.arange(1, 201) / 200
S = 2j * math.pi * HERTZ


def pair(name, fmax=2e9):
    return modalspice.load(
        OWN_BOARDS / f"{name}.kicad_pcb", nets="A_P", ports=["J1", "U1"], fmax=fmax
    )


@given(st.floats(-6, 1.3), st.floats(0.01, 1), st.sampled_from([1, -1]))
def test_a_pure_delay_is_found_however_short_weak_or_inverted(decades, size, sign):
    delay = 10**decades
    found = responses.arrival(HERTZ, sign * size * np.exp(-S * delay))
    assert found == pytest.approx(delay, rel=1e-5, abs=2e-8)


def test_the_first_arrival_counts_and_not_a_higher_echo():
    assert responses.arrival(HERTZ, 0.4 * np.exp(-S * 3) + 0.6 * np.exp(-S * 15)) == pytest.approx(
        3, abs=0.01
    )


def test_a_tdr_shows_a_lines_impedance_and_the_area_of_a_pads_dip():
    """A capacitance C on a line of Z sends back a dip of the area Z·C/2."""
    step, turned = (75 - 50) / (75 + 50), np.exp(-2 * S * 6)
    times, ohms = responses.tdr(HERTZ, step * (1 - turned) / (1 - step**2 * turned), 50, 12)
    assert np.interp([4, 8], times, ohms) == pytest.approx(75, abs=0.1)
    times, ohms = responses.tdr(HERTZ, -S * 0.05 / (1 + S * 0.05) * turned, 50, 24)
    assert times[ohms.argmin()] == pytest.approx(12, abs=0.2)
    assert np.sum((50 - ohms) / (50 + ohms)) * np.diff(times)[0] == pytest.approx(0.05, rel=0.02)


@pytest.mark.parametrize("name", ["ac_caps", "flow_esd"])
def test_a_pair_has_its_figures_through_its_parts(name):
    """36 mm of edge-coupled microstrip, whose odd mode has 43.8 Ω and 5.65 ps/mm."""
    found = modalspice.results(pair(name))
    assert found["differential_impedance"] == pytest.approx({"to U1": 87.6}, rel=0.01)
    assert found["length"] == pytest.approx({"A_P to U1": 0.036, "A_N to U1": 0.036}, rel=0.01)
    assert found["delay"]["A_P to U1"] == pytest.approx(36 * 5.65e-12, rel=0.04)
    assert found["skew"]["U1"] == found["pair_skew"]["to U1"] < 1e-13
    assert found["sdd21"]["to U1"] > -0.5 and found["scd21"]["to U1"] < -50


def test_a_resistor_array_passes_100_of_122():
    found = pair("r_array")
    assert found.pins == ("j1_a_p", "j1_a_n", "j1_gnd", "u1_b_p", "u1_b_n", "u1_gnd")
    assert found.network([1e6]).s[0, 2:, :2] == pytest.approx(np.eye(2) * 100 / 122, abs=0.005)


def test_a_choke_has_its_own_model_with_its_pins_in_the_pads_order():
    """Two windings of 200 nH with k = 0.99 have 199 nH side by side, and 4 nH in a loop."""
    through = modalspice.load(OWN_BOARDS / "choke.toml").network([1e8]).s[0, 2:, :2]
    assert abs(through.sum() / 2) == pytest.approx(
        abs(50 / (50 + 2e8j * math.pi * 199e-9)), rel=0.1
    )
    assert abs(through[0, 0] - through[0, 1]) > 0.99


def test_a_pairs_loss_is_its_differential_modes_and_its_mate_is_no_crosstalk():
    route = pair("pair", 8e9)
    found, network = modalspice.results(route), route.network(route.spectrum.hertz)
    assert found["insertion_loss"] == pytest.approx({"A_P and A_N to U1": 1.03}, abs=0.1)
    assert "crosstalk" not in found and route.pairs == ((0, 1), (2, 3))
    network.se2gmm(p=2)
    assert found["sdd21"]["to U1"] == pytest.approx(network.s_db[-1, 1, 0])
    assert found["sdd11"]["to U1"] == pytest.approx(network.s_db[:, 0, 0].max())
    assert found["differential_tdr"]["A_P and A_N"][0] == pytest.approx(87.6, rel=0.03)


def test_skew_converts_a_pair_to_the_common_mode(tmp_path):
    """Two wires far apart, of which one is later by t, have |Scd21/Sdd21| = tan(π·f·t)."""
    ends = [
        part(
            name,
            (0, 0),
            pad(1, "P", x, 0, (0.3, 0.3)),
            pad(2, "N", other, 8, (0.3, 0.3)),
            pad(3, "GND", x, 4, layer="B.Cu"),
        )
        for name, x, other in (("J1", 0, 0), ("U1", 20, 26))
    ]
    tracks = track("P", "F.Cu", 0.38, (0, 0), (20, 0)), track("N", "F.Cu", 0.38, (0, 8), (26, 8))
    text = board(zone("GND", "B.Cu", (-5, -5, 30, 13)), *tracks, *ends)
    found = modalspice.results(model(tmp_path, text, nets=["P", "N"], pairs=[["P", "N"]], fmax=2e9))
    skew = found["pair_skew"]["to U1"]
    assert skew == pytest.approx(found["delay"]["P to U1"] * 6 / 20, rel=0.04)
    ratio = 10 ** ((found["scd21"]["to U1"] - found["sdd21"]["to U1"]) / 20)
    assert ratio == pytest.approx(math.tan(2e9 * math.pi * skew), rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ac_caps", "choke"])
def test_a_route_through_parts_passes_its_check(name):
    assert modalspice.check(pair(name)).passed


def test_a_blocking_capacitor_leaves_the_delay_alone_in_a_low_band():
    delays = modalspice.results(pair("ac_caps", 1e6))["delay"]
    assert delays["A_P to U1"] == pytest.approx(36 * 5.65e-12, rel=0.04)


def test_a_track_that_is_drawn_as_a_zone_is_a_signal_and_a_wide_fill_is_named_as_a_rail(tmp_path):
    def drawn(width):
        ends = (probe(name, x, 0, "P", (0.3, 0.3)) for name, x in (("J1", 1), ("U1", 35)))
        fill = zone("P", "F.Cu", (0.9, -width / 2, 35.1, width / 2))
        return model(tmp_path, board(zone("GND", "B.Cu", (-5, -5, 40, 5)), fill, *ends), nets=["P"])

    assert modalspice.results(drawn(0.38))["impedance"]["P to U1"] == pytest.approx(50, rel=0.03)
    assert "P: taken as a rail" in " ".join(drawn(2).assumptions)


def test_a_result_that_a_route_does_not_have_is_left_out(tmp_path):
    """Past its resonance a coil leads in phase, and its peak would come before the signal left."""
    coil = part("L1", (20, 0), pad(1, "P", -0.5, 0), pad(2, "A", 0.5, 0), value="10uH")
    tracks = (
        track("P", "F.Cu", 0.38, (0, 0), (19.5, 0)),
        track("A", "F.Cu", 0.38, (20.5, 0), (35, 0)),
    )
    ends = probe("J1", 0, 0, "P"), probe("U1", 35, 0, "A")
    text = board(zone("GND", "B.Cu", (-5, -5, 40, 5)), coil, *tracks, *ends)
    found = modalspice.results(model(tmp_path, text, nets=["P"]))
    assert "delay" not in found and found["length"] == pytest.approx({"P to U1": 0.035}, rel=0.01)
    assert not modalspice.results(model(tmp_path, text, nets=["P"], ports=["J1"]))
