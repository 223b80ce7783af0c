"""Paths to a spec's values, as --set and --vary take them."""

import contextlib
import json
import shlex

import numpy as np
import pytest
from hypothesis import given, strategies as st

from modalspice import InputError, load
from modalspice.base.amounts import Change
from modalspice.kinds.sources import read_keys, read_model
from modalspice.spec.netlist_values import with_value
from support.lines import EXAMPLES

RIBBON, WIRES = EXAMPLES / "ribbon_cable.toml", EXAMPLES / "ribbon_from_wires.toml"
HARNESS = EXAMPLES / "tapped_harness.toml"


def radii(**keys):
    return [wire["radius"] for wire in read_keys(WIRES, None, keys).data["wire"]]


@pytest.mark.parametrize(
    "path", ["wire[2].radius", "WIRE.2.Radius", "wire[w1].radius", "wire.W1.radius"]
)
def test_an_entry_goes_by_its_number_or_its_name(path):
    assert radii(**{path: "5 mil"}) == ["7.5 mil", "5 mil", "7.5 mil"]


@pytest.mark.parametrize("path", ["wire.radius", "wire[*].radius"])
def test_a_path_may_name_every_entry(path):
    assert radii(**{path: "5 mil"}) == ["5 mil"] * 3


def test_a_bare_wire_gets_no_insulation_from_a_path_to_all():
    bare = {"name": "w0", "at": [0, 0], "radius": "7.5 mil"}
    wires = read_keys(WIRES, None, {"wire[1]": bare, "wire.insulation.er": 2}).data["wire"]
    assert [wire.get("insulation", {}).get("er") for wire in wires] == [None, 2, 2]


@pytest.mark.parametrize("setting", ["rlgc.C[1][2]=-15", "rlgc.c[2][1]=-0.015 nF/m"])
def test_a_matrix_stays_symmetric_and_keeps_its_unit(command, setting):
    found = json.loads(command("rlgc", RIBBON, "--set", setting, "--json").stdout)["C"]
    assert np.array(found) * 1e12 == pytest.approx(np.array([[37.432, -15], [-15, 24.982]]))


def test_plain_lists_are_a_matrix_only_where_the_spec_takes_one():
    given = [[2, 1], [1, 2]]
    assert load(RIBBON, **{"rlgc.R": given, "rlgc.R[1][2]": 0.5}).R.tolist() == [[2, 0.5], [0.5, 2]]
    assert given == [[2, 1], [1, 2]]
    keys = {"sheet[1].rectangle": given, "sheet[1].rectangle[1][2]": 0}
    plane = read_keys(EXAMPLES / "trace_over_plane.toml", None, keys)
    assert plane.data["sheet"][0]["rectangle"] == [[2, 0], [1, 2]]


def test_changes_scale_a_whole_matrix_and_add_up():
    changes = [("rlgc.C", Change(1.1)), ("rlgc.C[1][2]", Change(0.5))]
    ratios = read_model(RIBBON, None, changes).C / load(RIBBON).C
    assert ratios == pytest.approx(np.array([[1.1, 0.55], [0.55, 1.1]]))


@pytest.mark.parametrize(
    ("path", "value", "old", "new"),
    [
        ("netlist.pin", "2 nH", "pin=4n", "pin=2e-09"),
        ("netlist.c1", Change(2), "0.8p", "1.6e-12"),
        ("netlist.L2", 1e-9, "b2 {pin}", "b2 1e-09"),
        ("netlist.K1", 0.25, "L2 0.4", "L2 0.25"),
        ("netlist.T1.td", "2 ns", "TD=1.5n", "TD=2e-09"),
    ],
)
def test_a_netlist_changes_in_one_place(path, value, old, new):
    before, after = (read_keys(HARNESS, None, keys).data["netlist"] for keys in ({}, {path: value}))
    assert after == before.replace(old, new) != before


@pytest.mark.parametrize(
    ("path", "cards"),
    [
        ("R1", "r1 a\n* a comment\n\n+ ref ; another\n+ 50"),
        ("R1", "R1 a ref \\\n 50"),
        ("R1", "R1 (a, ref) {2 * 25}"),
        ("R1", "R1 a ref tc1=0 50"),
        ("R1", "R1 a ref tc1=0 R = 2 * 25"),
        ("R1", ".model plain res r=1\nR1 a ref plain 50"),
        ("R1", ".param r=50\nR1 a ref r * as in figure 3"),
        ("R1", "R1 Net-(J1) 0 50\nV1 a Net-(J1) 0"),
        ("r0", ".PARAMS other=1, $ r0=2\n* r0=3\n+ R0\n+ = 50\nR1 a ref {r0}"),
        ("X1.r", ".subckt load p n r=1\nR1 p n {r}\n.ends\nX1 a ref load\n\n+ PARAMS:R='5 * 10'"),
    ],
)
def test_a_value_is_set_however_its_card_is_spelt(saved, path, cards):
    spec = saved("r.toml", f"kind='circuit'\nfmax=1e6\npins='a ref'\nnetlist='''\n{cards}\n'''")
    for keys, reflection in (({}, 0), ({f"netlist.{path}": 75}, 0.2)):
        assert load(spec, **keys).wave_matrix(1j).item() == pytest.approx(reflection, abs=1e-9)


def test_the_factor_of_a_coupling_follows_all_its_windings():
    assert with_value("K1 L1 L2 L3 0.9\n+ ; tight\nR1 a b 1", ["k1"], 0.5).split("\n") == [
        "K1 L1 L2 L3 0.5 ",
        "",
        "R1 a b 1",
    ]


@pytest.mark.parametrize(
    ("source", "path", "value", "message"),
    [
        (WIRES, "wire[0].radius", 1, "wire has entries 1 to 3, and no entry 0"),
        (WIRES, "wire[w7].radius", 1, "no entry or table 'w7'. It has w0, w1, w2"),
        (WIRES, "wire[1].at.x", 1, r"wire\[1\].at is a list"),
        (WIRES, "wire[1", 1, "is not a key"),
        (RIBBON, "rlgc.C[1][3]", 1, r"rlgc.C\[1\] has entries 1 to 2"),
        (RIBBON, "rlgc.R[1][1]", 1, "rlgc.R is not given as a list"),
        (RIBBON, "length.unit", 1, "length is not a table"),
        (HARNESS, "netlist.R9", 1, "the netlist has no r9"),
        (HARNESS, "netlist.C1", "1 nH", "does not fit"),
        (HARNESS, "netlist.pin", "1\n.control", "does not fit"),
    ],
)
def test_a_wrong_path_says_what_is_there(source, path, value, message):
    with pytest.raises(InputError, match=message):
        load(source, **{path: value})


PIECES = shlex.split("wire rlgc C values unit at radius netlist T1 pin w1 . . [ ] [1] [2] [*] * -1")


@given(
    st.sampled_from([RIBBON, WIRES, HARNESS]),
    st.lists(st.sampled_from(PIECES), max_size=6).map("".join),
    st.sampled_from([1, "x", [], {}, [[1]], Change(2)]),
)
def test_any_path_sets_a_value_or_is_refused_in_words(source, path, value):
    with contextlib.suppress(InputError):
        assert read_keys(source, None, {path: value}).places(path)


@pytest.mark.parametrize(
    ("given", "path", "loss"),
    [
        ([[1e7, 4]], "", "8 dB/100m"),
        ([[1e7, 4]], "[1]", "8 dB/100m"),
        ({"unit": "dB/km", "values": [[1e7, 4]]}, "[1][2]", "8 dB/km"),
    ],
)
def test_a_change_of_attenuation_leaves_its_frequencies(given, path, loss):
    changes = [("datasheet.attenuation", given), (f"datasheet.attenuation{path}", Change(2))]
    keys = read_keys(EXAMPLES / "cables/coax_from_datasheet.toml", None, changes)
    assert keys.value(*keys.places("datasheet.attenuation[1]")) == [1e7, loss]
