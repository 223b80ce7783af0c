"""Tied nets against the same copper drawn as one net, and against Ohm's law."""

import pytest

import modalspice
from modalspice.formats.kicad.reader import board_of
from modalspice.models.boards.ties import tied
from modalspice.models.materials.conductor import COPPER
from support.boards import OWN_BOARDS, board, model, pad, part, points, probe, track, via, zone

SQUARE = 1 / (COPPER * 35e-6)


def tie(reference, x, first, second, layer="F.Cu"):
    """A bar of 2 × 1 mm along y = 0, with a pad at each end."""
    corners = points([(-1, -0.5), (1, -0.5), (1, 0.5), (-1, 0.5)])
    pads = pad(1, first, -1, 0, (1, 1), layer), pad(2, second, 1, 0, (1, 1), layer)
    return part(reference, (x, 0), *pads, more=f'(fp_poly {corners} (layer "{layer}"))')


def strip(second, *more):
    """A strip of 1 mm from J1 to U1, which is VCC up to a tie in its middle."""
    halves = zone("VCC", "F.Cu", (0, -0.5, 9, 0.5)), zone(second, "F.Cu", (11, -0.5, 20, 0.5))
    ends = probe("J1", 0, 0, size=(1, 1)), probe("U1", 20, 0, second, (1, 1))
    ground = zone("GND", "B.Cu", (-0.5, -0.5, 20.5, 0.5))
    return board(*halves, ground, *ends, tie("NT1", 10, "VCC", second), *more)


def ohms(rail):
    """Of the loop from the first port, with the others shorted."""
    return (1 / rail.network([1.0]).y[0, 0, 0]).real


def test_a_ground_includes_the_one_that_is_tied_to_it():
    keys = {"nets": ["V"], "ports": ["J1", "U1"], "fmax": 1e6}
    rail = modalspice.load(OWN_BOARDS / "net_tie.kicad_pcb", **keys)
    found = modalspice.results(rail)
    assert found["reference_resistance"]["J1 to U1"] == pytest.approx(5.52e-3, rel=0.02)
    assert found["loop_resistance"]["J1 to U1"] == pytest.approx(11.57e-3, rel=0.02)
    assert list(rail.layout.terminals) == ["j1_v", "j1_gnd", "u1_v", "u1_gnd"]
    assert rail.layout.ports[1].returns[0].at == pytest.approx((38e-3, 4e-3))
    assert "GND includes PGND, which the copper of NT1 ties to it." in rail.assumptions
    assert not any("open" in sentence for sentence in rail.assumptions)


def test_two_listed_nets_keep_their_pins_and_conduct_through_their_tie(tmp_path):
    whole = ohms(model(tmp_path, strip("VCC"), treat_as="rail"))
    assert whole == pytest.approx(2 * 19.25 * SQUARE, rel=0.02)
    both = model(tmp_path, strip("AUX"), nets=["VCC", "AUX"], treat_as="rail")
    assert list(both.layout.terminals) == ["j1_vcc", "j1_gnd", "u1_aux", "u1_gnd"]
    assert ohms(both) == pytest.approx(whole, rel=0.01)


def test_a_table_replaces_a_tie_between_listed_nets(tmp_path):
    tables = [{"match": "NT1", "value": "1 ohm"}]
    rail = model(tmp_path, strip("AUX"), nets=["VCC", "AUX"], part=tables, treat_as="rail")
    assert ohms(rail) == pytest.approx(1 + 37 * SQUARE, rel=0.01)


def test_a_table_cuts_a_bridged_jumper(tmp_path):
    text = strip("AUX", probe("J2", 5, 0))
    keys = {"ports": ["J1", "J2"], "treat_as": "rail"}
    bridged = model(tmp_path, text, **keys).layout
    cut = model(tmp_path, text, part=[{"match": "NT1", "fitted": False}], **keys).layout
    ends = [1e3 * layout.sheets[0].shape.bounds[2] for layout in (bridged, cut)]
    assert ends == pytest.approx([20.5, 10], abs=0.6)


@pytest.mark.parametrize("nets", [["VCC"], ["VCC", "AUX"]])
def test_a_signal_passes_through_a_tie(tmp_path, nets):
    def route(second, **keys):
        halves = track("VCC", "F.Cu", 1, (0, 0), (9, 0)), track(second, "F.Cu", 1, (11, 0), (20, 0))
        ends = probe("J1", 0, 0), probe("U1", 20, 0, second), zone("GND", "B.Cu", (-3, -4, 23, 4))
        text = board(*halves, *ends, keys.pop("middle"), gaps=(0.5,))
        return model(tmp_path, text, fmax=1e9, treat_as="signal", **keys).network([1e9]).s[0]

    whole = route("VCC", middle=track("VCC", "F.Cu", 1, (9, 0), (11, 0)))
    assert route("AUX", middle=tie("NT1", 10, "VCC", "AUX"), nets=nets) == pytest.approx(
        whole, abs=0.02
    )


def test_a_tie_to_the_reference_closes_the_loop(tmp_path):
    """As the short of a printed antenna does."""
    top = zone("VCC", "F.Cu", (0, -0.5, 9, 0.5)), zone("GND", "F.Cu", (11, -0.5, 20, 0.5))
    ends = part("J1", (0, 0), pad(1, "VCC", 0, 0, (1, 1)), pad(2, "GND", 20, 0, (1, 1)))
    text = board(*top, ends, tie("AE1", 10, "VCC", "GND"))
    rail = model(tmp_path, text, ports=["J1"], treat_as="rail")
    assert ohms(rail) == pytest.approx(19 * SQUARE, rel=0.02)


def test_a_kelvin_tap_is_not_joined_to_the_pin_that_carries_the_current(tmp_path):
    pads = pad(1, "VCC", 0, 0), pad(2, "AUX", 20, 0), pad(3, "GND", 0, 0, layer="B.Cu")
    text = strip("AUX", part("U2", (0, 0), *pads))
    for entry, number in (("U2", "1"), ("U2.2", "2")):
        (port,) = model(tmp_path, text, ports=[entry], treat_as="rail").layout.ports
        assert [one.number for one in port.pads] == [number]


def test_ties_are_known_by_their_copper_and_followed_in_a_chain():
    overlapping = part("JP1", (5, 0), pad(1, "A", 0, 0), pad(2, "B", 0.4, 0))
    apart = part("JP2", (8, 0), pad(1, "B", 0, 0), pad(2, "P", 0.6, 0))
    drawn = board_of(board(tie("NT1", 0, "VCC", "A"), overlapping, apart))
    assert tied(drawn, ("VCC", "GND")).board.nets == ["P", "VCC"]


def test_copper_of_no_net_joins_a_net_through_its_vias():
    loose = zone("", "F.Cu", (1, 0, 3, 1)), via("", 2, 0.5), zone("", "B.Cu", (0, 0, 5, 1))
    drawn = board_of(board(zone("VCC", "F.Cu", (0, 0, 1, 1)), *loose))
    assert 1e6 * drawn.copper("VCC", 1).area == pytest.approx(5, rel=1e-3)
    assert [barrel.net for barrel in drawn.barrels] == ["VCC"]
