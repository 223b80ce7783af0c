"""A plane's subcircuits in ngspice."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import modalspice
from modalspice import InputError
from support.lines import EXAMPLES
from support.planes import layer, metres, plane, plane_pair, sheet, terminal


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """A little of everything: slabs with loss, a pad, a via, parts, and copper that floats."""
    between = {"between": ["a", "b"]}
    return plane(
        tmp_path_factory.mktemp("plane"),
        5,
        ports=[["p", "n"]],
        layer=[layer(0, 1, 4.3, 0.02)],
        sheet=[
            sheet("a", 1, (0, 0), (20, 15)),
            sheet("b", 0, (0, 0), (20, 15)),
            sheet("c", 2, (0, 0), (10, 5)),
        ],
        terminal=[terminal("p", "a", (2, 0), (9, 4)), terminal("n", "b", (0, 0))],
        capacitor=[between | {"at": metres([15, 10]), "capacitance": 1e-9, "esr": 0.05}],
        via=[between | {"at": metres([20, 15])}],
    )


@pytest.mark.parametrize("name", ["power_planes", "slotted_plane", "square_bends"])
@pytest.mark.slow
def test_the_examples_pass_their_check(name):
    assert modalspice.check(modalspice.load(EXAMPLES / "planes" / f"{name}.toml")).passed


@pytest.mark.parametrize(("form", "found"), [("peec", "peec"), ("q", "reduced")])
def test_both_forms_pass_and_are_right_at_dc(small, form, found):
    result = modalspice.check(small, form)
    assert (result.passed, result.form, result.max_step) == (True, found, None)
    assert result.errors["dc"] < 1e-9


@pytest.mark.slow
def test_the_order_follows_the_tolerance(small):
    loose, tight = (replace(small, fmax=8e9, tolerance=one) for one in (0.05, 1e-4))
    assert len(modalspice.build(loose).elements) < len(modalspice.build(tight).elements)
    assert modalspice.check(tight).passed


def test_check_finds_a_fault_that_s_at_50_ohm_would_hide(small, saved):
    text = modalspice.build(small).text
    faulty = re.sub(r"(?m)^\.subckt (\w+) p ", r".subckt \1 outer ", text).replace(
        ".ends", "Rfault outer p 1e-3\n.ends"
    )
    rows = {
        row.name: row.passed for row in modalspice.check(small, lib=saved("a.lib", faulty)).rows
    }
    assert (rows["ac"], rows["port impedance"], rows["DC resistance"]) == (True, False, False)


def test_the_peec_form_refuses_a_large_mesh():
    with pytest.raises(InputError, match=r"2,600 cells.* 600 at most"):
        modalspice.build(modalspice.load(EXAMPLES / "trace_over_plane.toml"), "peec")


@pytest.mark.slow
def test_a_cable_and_a_plane_agree_in_one_deck():
    (run,) = modalspice.simulate(EXAMPLES / "planes" / "cable_to_plane.cir").runs
    assert max(run.differences.values()) < 5e-3
    assert run.peaks["ngspice"]["v(out,out_ref)"] == pytest.approx(0.5, abs=0.02)
    assert abs(run.peaks["ngspice"]["v(in_ref,out_ref)"]) > 0.02  # across the slot


def test_the_starter_reports_its_resonances_its_target_and_its_mesh_error(command):
    command("new", "plane", "-o", "a.toml")
    result = command("check", "a.toml", "--json", "--set", "cell=2.5mm", "--set", "view.time=3ns")
    facts = json.loads(result.stdout)
    assert (facts["passed"], result.stderr) == (True, "")
    assert (facts["pins"], facts["ports"]) == (["vdd", "vss", "ambient"], [["vdd", "vss"]])
    found = facts["results"]
    # The regulator's 10 nH and the 200 nF.
    assert found["resonances"]["vdd-vss"][0] == pytest.approx(
        1 / (2 * np.pi * (10.6e-9 * 2e-7) ** 0.5), rel=0.03
    )
    assert 1e6 < found["rises_over_target"]["vdd-vss"] < found["resonances"]["vdd-vss"][0]
    assert 1e-4 < found["mesh_error"] < 0.3
    assert command("sparams", "a.toml", "--freq", "1MHz:2MHz:2", "-o", "a.s1p").exit_code == 0


def test_a_coarse_mesh_is_named_and_an_open_pair_rises_over_its_target_late(tmp_path):
    pair = plane_pair(tmp_path, 8, (40, 40), 0.2, [[(2, 2)]], fmax=3e9, target_impedance=3)
    assert "mesh has not settled" in pair.slow_caveats[0]
    found = modalspice.results(pair)
    (start, _), (rise, _), *_ = found["over_target"]["top0-bottom0"]
    assert start == 0 and found["rises_over_target"]["top0-bottom0"] == rise > 1e9
