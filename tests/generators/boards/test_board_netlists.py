"""Boards' subcircuits in ngspice, and faults that their check must find."""

import re
from dataclasses import replace

import pytest

import modalspice
from support.boards import DEMO, OWN_BOARDS, board, model, pad, part, planes, probe, track, zone
from support.checks import failed
from support.lines import public_file
from support.specs import spec_text


def decoupled(folder, **keys):
    parts = (
        probe(f"C{k}", 4 * k, 5, value=value, package="C_0402")
        for k, value in ((1, "10u"), (3, "100n"))
    )
    return model(folder, planes((16, 8), *parts), **keys)


@pytest.fixture(scope="module")
def rail(tmp_path_factory):
    return decoupled(tmp_path_factory.mktemp("rail"))


def test_a_rail_passes_with_its_parts_inside(rail):
    result = modalspice.check(rail)
    assert result.passed
    assert rail.pins == ("j1_vcc", "j1_gnd", "u1_vcc", "u1_gnd")
    assert result.elements < 300
    assert {line[0] for line in result.library.splitlines()} <= set("*.RCG")


@pytest.mark.parametrize(
    ("fault", "row"),
    [
        ({"part": {"match": "C3", "esl": "0.25 nH"}}, "port impedance"),
        ({"conductivity": 5.5e7}, "DC resistance"),
    ],
)
def test_a_fault_that_s_hides_fails_the_check(rail, tmp_path, fault, row):
    modalspice.build(decoupled(tmp_path, **fault)).write(tmp_path / "wrong.lib")
    rows = failed(modalspice.check(rail, lib=tmp_path / "wrong.lib"))
    assert row in rows
    assert "ac" not in rows


def test_a_resonance_far_below_the_band_is_in_the_netlist(tmp_path, saved):
    """The part rings at 50 Hz, a twenty-millionth of fmax."""
    saved("p.lib", "* a trap\n.subckt P 1 2\nR1 1 3 0.1\nL1 3 2 1m\nC1 3 2 10m\nR2 3 2 3\n.ends\n")
    text, trap = planes((5, 4), probe("C1", 2, 3)), {"match": "C1", "file": "p.lib"}
    assert modalspice.check(model(tmp_path, text, fmax=1e9, mesh_tolerance=0.5, part=trap)).passed


@pytest.mark.slow
def test_a_route_passes_and_fails_with_a_wrong_element(tmp_path):
    ends = [
        part(name, (x, 0), pad(1, "P", 0, 0, (1, 2)), pad(2, "GND", 0, 4))
        for name, x in (("J1", 0), ("U1", 40))
    ]
    text = board(
        zone("GND", "B.Cu", (-5, -10, 45, 20)), track("P", "F.Cu", 0.3, (0, 0), (40, 0)), *ends
    )
    route = model(tmp_path, text, nets="P", fmax=2e9)
    assert modalspice.check(route).passed
    made = modalspice.build(route)
    slower = [
        one._replace(value=1.1 * one.value) if one.name[0] == "C" else one for one in made.elements
    ]
    replace(made, elements=tuple(slower)).write(tmp_path / "wrong.lib")
    assert "ac" in failed(modalspice.check(route, lib=tmp_path / "wrong.lib"))


@pytest.mark.slow
def test_a_serpentine_to_8_ghz_takes_under_a_thousand_elements():
    keys = {"nets": ["A_P", "A_N"], "ports": ["J1", "U1"], "fmax": 8e9}
    result = modalspice.check(modalspice.load(OWN_BOARDS / "serpentine.kicad_pcb", **keys))
    assert failed(result) == set()
    assert result.elements < 1000


@pytest.mark.slow
def test_a_blocked_route_passes_in_each_form_and_within_a_circuit_and_a_deck(command, saved):
    keys = {"file": str(OWN_BOARDS / "ac_caps.kicad_pcb"), "nets": "A_P", "ports": ["J1", "U1"]}
    route = modalspice.load(saved("link.toml", spec_text(kind="board", fmax=3e9, **keys)))
    for form in ("auto", "modal"):
        result = modalspice.check(route, form)
        assert failed(result) == set()
        assert bool(re.search("(?m)^T", result.library)) == (form == "modal")
    cards = ".include link.toml\nX1 a b 0 c d 0 link\nRb b 0 50\nRd d 0 50\nRc c 0 200\n"
    keys = {"kind": "circuit", "netlist": cards, "pins": ["a", "c", "0"], "tolerance": 1e-3}
    around = modalspice.load(saved("around.toml", spec_text(fmax=1e9, **keys)))
    assert failed(modalspice.check(around)) == set()
    deck = f"an edge\n{cards}V1 s 0 PULSE(0 1 0 0.5n 0.5n 2n)\nRs s a 30\n.tran 10p 4n\n"
    result = command("simulate", saved("edge.cir", deck), "--probe", "v(c)")
    assert result.exit_code == 0, result.output


@pytest.mark.slow
@pytest.mark.parametrize("name", ["rail", "usb"])
def test_the_examples_pass_with_their_reports(command, tmp_path, name):
    result = command("check", DEMO.with_name(f"{name}.toml"))
    assert (result.exit_code, result.stderr) == (0, "")
    titles = re.findall("<h2>(.*?)</h2>", (tmp_path / f"out/demo_{name}.html").read_text("utf-8"))
    assert "impedance" in titles[0] and titles[0].endswith("?")
    wanted = (
        {"DC drop", "Current density", "Load step", "Parts"}
        if name == "rail"
        else {"Loss and crosstalk"}
    )
    assert wanted | {"Copper", "Stack-up"} <= set(titles)


@pytest.mark.slow
def test_a_real_two_layer_rail_passes_from_its_net_and_two_parts():
    file = public_file("boards/StickHub.kicad_pcb")
    rail = modalspice.load(file, nets="+5V", ports=["J2", "U1"], fmax=5e8)
    assert modalspice.check(rail).passed
    assert rail.caveats == ()
