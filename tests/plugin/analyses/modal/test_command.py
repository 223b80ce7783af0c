"""The modes command and the spec of a mains filter, as a user meets them."""

import csv
import json

import numpy as np
import pytest
import skrf

import modalspice
from support.emi import emi, mains_stages, measured
from support.lines import EXAMPLES, public_file
from support.specs import spec_text

SAMPLE = EXAMPLES / "three_phase_filter.toml"


def test_the_example_names_its_y_capacitor_and_exports_its_modes(command, tmp_path):
    result = command("modes", SAMPLE, "-o", "modes.lib")
    assert "Y capacitor on wire 3 (stage 3) is 400 pF, or 8.51 %, higher" in result.stdout
    assert "Szz21" not in result.stdout
    table = command("modes", SAMPLE, "-v").stdout
    assert all(name in table for name in ("Szz21", "Spp21", "Snn21", "asymmetrical"))
    lines = (tmp_path / "modes.lib").read_text().splitlines()
    names = [line.split()[1] for line in lines if line.startswith(".subckt")]
    assert names == ["clarke_converter", "mains_common", "mains_differential"]


def test_all_outputs_hold_the_same_figures_and_turn_back(command, tmp_path):
    network = measured(emi(tmp_path, 2, *mains_stages()))
    network.write_touchstone(tmp_path / "part")
    files = [word for name in ("m.s4p", "m.csv", "m.html") for word in ("-o", name)]
    result = command("modes", "part.s4p", "--groups", "1,2:3,4", "--json", *files)
    facts = json.loads(result.stdout)
    written = skrf.Network(tmp_path / "m.s4p")
    assert (facts["ports"], facts["z0"]) == (["d1", "d2", "c1", "c2"], [100, 100, 25, 25])
    assert written.z0[0] == pytest.approx(facts["z0"])
    assert written.s_db[:, 0, 2] == pytest.approx(facts["db"]["Sdc11"])
    rows = csv.DictReader((tmp_path / "m.csv").read_text().splitlines())
    assert [float(row["LCL"]) for row in rows] == facts["db"]["LCL"]
    assert "How well is it balanced?" in (tmp_path / "m.html").read_text()

    again = json.loads(command("modes", "m.s4p", "--json").stdout)
    assert again["db"]["Sdc21"] == pytest.approx(facts["db"]["Sdc21"])
    command("modes", "m.s4p", "--basis", "single", "-o", "back.s4p")
    assert np.abs(skrf.Network(tmp_path / "back.s4p").s - network.s).max() < 1e-12


def test_dc_gives_finite_figures(command):
    for source in (SAMPLE, EXAMPLES / "ribbon_cable.toml"):
        facts = json.loads(command("modes", source, "--freq", "0:1MHz:3", "--json").stdout)
        assert facts["db"]["symmetrical"][0] == pytest.approx(0, abs=0.2)


def test_every_public_file_is_read(command):
    files = sorted(public_file("touchstone/load_se.s4p").parent.glob("*.[sSt]*[pPs]"))
    assert len(files) >= 10
    for file in files:
        result = command("modes", file, "--json")
        assert result.exit_code == 0
        assert json.loads(result.stdout)["assumed"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--groups 1,2,3:3,5,6", "port 3 is named twice"),
        ("--groups 1,2,3:4,5,7", "there is no port 7"),
        ("--basis mixed --groups 1,2,3:4,5,6", "takes 2 ports in each group"),
        ("--basis park", "no basis 'park'"),
        ("--basis neutral", "takes 4 wires"),
        ("-o modes.s4p", "Use .s6p"),
        ("--spacing 0", "positive"),
        (f"--filter {EXAMPLES / 'ribbon_cable.toml'}", "kind emi_filter"),
    ],
)
def test_bad_options_get_one_message(command, tmp_path, options, message):
    result = command("modes", SAMPLE, *options.split())
    assert (result.exit_code, result.stdout, [*tmp_path.iterdir()]) == (2, "", [])
    assert message in result.stderr


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        ({"part": "y", "C": [1e-9, 2e-9]}, r"stage\[1\]: C has 2 entries, but the stage has 3"),
        ({"part": "y", "C": "1 nH"}, r"stage\[1\].C"),
        ({"part": "y", "C": 4.7}, "unit missing"),
        ({"part": "y", "C": 1e-9, "k": 1}, "k does not apply to Y capacitors"),
        ({"part": "x", "C": 1e-6}, "connection is missing"),
        ({"part": "choke", "L": 1e-3}, "k is missing"),
        ({"part": "choke", "L": 1e-3, "k": 1.2}, "from 0 to 1"),
        ({"part": "choke", "turns": 9, "k": 1}, "turns need a core"),
        ({"part": "resistor", "R": [0, 1, 1], "connection": "earth"}, "R is 0"),
    ],
)
def test_a_bad_stage_is_named(saved, stage, message):
    with pytest.raises(modalspice.InputError, match=message):
        modalspice.load(saved("f.toml", spec_text(kind="emi_filter", wires=3, stage=[stage])))


def test_an_equivalent_of_one_wire_has_no_equivalents_of_its_own(command, tmp_path):
    assert command("modes", SAMPLE, "--set", "mode=common", "-o", "m.lib").exit_code == 0
    assert (tmp_path / "m.lib").read_text().count(".subckt") == 1


def test_the_example_filter_is_diagnosed_against_its_design(command):
    command("sparams", SAMPLE, "-o", "a.s6p")
    options = "--groups", "1,2,3:4,5,6", "--filter", EXAMPLES / "mains/design.toml", "--json"
    (fault,) = json.loads(command("modes", "a.s6p", *options).stdout)["diagnosis"]["faults"]
    assert (fault["suspect"]["wires"], fault["amount"]) == ([3], pytest.approx(4e-10, rel=0.01))


@pytest.mark.parametrize("name", ["choke", "design"])
def test_the_mains_examples_pass_their_check(name):
    assert modalspice.check(modalspice.load(EXAMPLES / f"mains/{name}.toml")).passed
