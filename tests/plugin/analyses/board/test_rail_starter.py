"""`new board FILE` writes a spec that runs, and that judges nothing until it is filled in."""

import json
import re
import subprocess
import sys
import tomllib
import warnings

import pytest

import modalspice
from modalspice.analyses.board.starter import rail_spec
from modalspice.analyses.starters import starter_text
from modalspice.cli.commands.starters import new
from modalspice.models.errors import InputError, InputWarning
from support.boards import DEMO, board, pad, part, probe, track, zone
from support.lines import public_file

PLANES = zone("VCC", "F.Cu", (0, 0, 20, 10)), zone("GND", "B.Cu", (0, 0, 30, 10))


def chip(reference, x, y, name="VCC"):
    pads = pad(1, name, 0, 0), pad(2, "GND", 0, 0, layer="B.Cu"), pad(3, "", 0, 20)
    return part(reference, (x, y), *pads, value="MCU")


def in_series(reference, value, package="Lib:Part"):
    pads = pad(1, "VCC", 0, 0), pad(2, "AUX", 1.5, 0)
    return part(reference, (19.5, 5), *pads, value=value, package=package)


USUAL = *PLANES, probe("J1", 1, 1, package="BarrelJack"), chip("U1", 15, 8)
BEYOND = track("AUX", "F.Cu", 0.5, (21, 5), (25, 5)), chip("U2", 25, 5, "AUX")


def written(folder, *items, nets=(), reference=None, renamed=()):
    text = board(*items)
    for old, name in renamed:
        text = text.replace(f'"{old}"', f'"{name}"')
    (folder / "made.kicad_pcb").write_text(text, encoding="utf-8")
    new("board", folder / "rail.toml", False, folder / "made.kicad_pcb", nets, reference)
    return folder / "rail.toml"


def keys(spec):
    return tomllib.loads(spec.read_text(encoding="utf-8"))


def test_the_spec_finds_its_board_from_where_it_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(DEMO.parent)
    assert tomllib.loads(rail_spec(DEMO, (), None, DEMO.parent))["file"] == "demo.kicad_pcb"
    new("board", spec := tmp_path / "deep" / "er" / "rail.toml", False, DEMO)
    found = keys(spec)
    assert (spec.parent / found["file"]).samefile(DEMO)
    assert (found["nets"], found["ports"]) == (["+3V3", "VDDA"], ["U1", "U2"])
    assert found["regulator"] == [{"at": "U1", "voltage": "3.3 V"}]
    assert "Other rails, for --net: +5V." in spec.read_text()


def test_nothing_is_judged_until_the_engineer_has_filled_it_in(tmp_path):
    spec = written(tmp_path, *USUAL)
    assert modalspice.rail(spec, dc=True).target_met is None
    with pytest.raises(InputError, match="load"):
        modalspice.rail(spec, dc=True, max_drop="1 V")
    text = re.sub(r"(?m)^# (?=\[\[load|at =|current =|max_drop)", "", spec.read_text())
    spec.write_text(text.replace("? %", "1 mV"))
    with pytest.raises(InputError, match="current"):
        modalspice.rail(spec, dc=True)
    spec.write_text(spec.read_text().replace('current = "? mA"', 'current = "5 A"'))
    assert modalspice.rail(spec, dc=True).target_met is False  # two sheets of 0.5 mΩ a square


@pytest.mark.parametrize(
    ("link", "table"),
    [
        (in_series("JP1", "JUMPER"), {"match": "JP1", "fitted": True}),
        (in_series("FB1", "FILTER"), {"match": "FB1", "value": "600 ohm"}),
        (in_series("P1", "AUX", "PinHeader_1x02"), {"match": "P1", "through": ["2", "1"]}),
    ],
)
def test_a_part_in_series_gets_the_table_that_it_needs(tmp_path, link, table):
    with warnings.catch_warnings(action="ignore"):
        spec = written(tmp_path, *USUAL, link, *BEYOND, probe("C1", 24, 5, "AUX", value="1u"))
    assert keys(spec)["part"] == [table]
    assert set(keys(spec)["nets"]) == {"VCC", "AUX"}
    assert table["match"] in [one.reference for one in modalspice.load(spec).layout.parts]


def test_capacitors_with_no_readable_value_are_left_out_aloud(tmp_path):
    unread = (probe(f"C{k}", 5 + k, 5, value="0.1") for k in (1, 2))
    with pytest.warns(InputWarning, match="C1, C2 cannot be read"):
        spec = written(tmp_path, *USUAL, *unread)
    assert keys(spec)["part"] == [{"match": "0.1", "fitted": False}]
    assert modalspice.load(spec).layout.nets == ("VCC", "GND")


def test_a_source_in_series_is_named_by_its_pad(tmp_path):
    inlet = probe("J1", 25, 5, "AUX", package="BarrelJack")
    items = *PLANES, chip("U1", 15, 8), in_series("D1", "SS14"), inlet
    found = keys(written(tmp_path, *items, nets=["vcc"]))
    assert (found["ports"], found["regulator"]) == (["D1.1", "U1"], [{"at": "D1.1"}])


def test_a_resistor_that_feeds_a_rail_is_its_source_resistance(tmp_path):
    items = *USUAL, in_series("R1", "47R"), *BEYOND, probe("C1", 24, 5, "AUX", value="1u")
    found = keys(written(tmp_path, *items, nets=["AUX"]))
    assert found["regulator"] == [{"at": "R1.2", "resistance": "47 ohm"}]


def test_there_are_at_most_16_ports_but_all_loads_are_listed(tmp_path):
    spec = written(tmp_path, *USUAL, *(chip(f"U{k}", k * 0.9, 5) for k in range(2, 21)))
    assert keys(spec)["ports"] == ["J1", *(f"U{k}" for k in range(1, 16))]
    assert spec.read_text().count("# [[load]]") == 20


def test_names_from_the_board_stay_text(tmp_path):
    name = 'VCC_"\\\n[[load]]\x7f\u2028é'
    in_file = name.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    renamed = ("VCC", in_file), ("MCU", "a\\nfmax = 1"), ("U1", 'U\\"1')
    spec = written(tmp_path, *USUAL, renamed=renamed)
    found = keys(spec)
    assert (found["nets"], found["ports"], found["fmax"]) == ([name], ["J1", 'U"1'], "100 MHz")
    assert "load" not in found
    assert modalspice.load(spec).layout.nets[0] == name


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"renamed": [("VCC", "DATA")]}, "no net looks like a rail. Name one with --net"),
        ({"nets": ["VCD"]}, "no net 'VCD'. Did you mean 'VCC'"),
        ({"nets": ["GND"]}, "GND is the return"),
        ({"nets": ["P"]}, "nothing feeds P or draws from it"),
        ({"reference": "EARTH"}, "no net 'EARTH'"),
        ({"renamed": [("GND", "COM")]}, "no net is named as a ground.*--reference"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        written(tmp_path, *USUAL, track("P", "F.Cu", 0.2, (0, 20), (5, 20)), **options)
    assert not (tmp_path / "rail.toml").exists()


def test_the_advice_of_those_messages_works(tmp_path):
    renamed = ("VCC", "DATA"), ("GND", "COM")
    with pytest.warns(InputWarning, match="DATA does not look like a rail"):
        spec = written(tmp_path, *USUAL, nets=["DATA"], reference="COM", renamed=renamed)
    assert modalspice.load(spec).layout.nets == ("DATA", "COM")


@pytest.mark.parametrize("words", [("line", DEMO), (DEMO,), ("board", "--net", "VCC")])
def test_only_a_board_takes_a_file_and_nets(command, words):
    result = command("new", *words)
    assert result.exit_code == 2
    assert "modalspice new board FILE" in " ".join(result.stderr.split())


def test_the_rails_open_the_list_of_a_board(command):
    shown = command("board", DEMO).stdout
    assert re.search(r"(?s)2 likely rails.*VDDA through FB1 +3.3 V +GND +U1.*USB_P", shown)
    first, second = json.loads(command("board", DEMO, "--json").stdout)["rails"]
    assert (first["source"]["part"], first["source"]["from"]) == ("U1", second["net"])


def test_the_plain_starter_runs_with_its_loads_and_targets(tmp_path):
    text = re.sub(r"(?ms)^# \[\[part.*?\n\n", "", starter_text("board"))
    text = re.sub(r"(?m)^# (?=\[\[|(?!follow|ambient)\w+ = )", "", text)
    (spec := tmp_path / "rail.toml").write_text(text)
    assert modalspice.rail(spec, dc=True, file=str(DEMO)).target_met


@pytest.mark.slow
def test_a_starter_imports_no_solver():
    code = "import sys, modalspice.cli.commands.starters; sys.exit('shapely' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.slow
def test_the_spec_passes_its_check_as_it_stands(tmp_path):
    new("board", spec := tmp_path / "rail.toml", False, DEMO)
    result = modalspice.check(modalspice.load(spec))
    assert result.passed
    assert result.target_met is None


@pytest.mark.slow
@pytest.mark.parametrize(("name", "source"), [("moteus_c1", "U2"), ("StickHub", "U2")])
def test_the_spec_of_a_public_board_loads(tmp_path, name, source):
    new("board", spec := tmp_path / "rail.toml", False, public_file(f"boards/{name}.kicad_pcb"))
    with warnings.catch_warnings(action="ignore"):
        assert modalspice.load(spec).layout.ports[0].part == source
