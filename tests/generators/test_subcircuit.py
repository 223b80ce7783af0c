"""The text that users get."""

import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice import InputError, build
from modalspice.generators.output import write_files
from support.circuits import driven
from support.lines import EXAMPLES, bus, single

NASTY = "x\n.control\nshell touch hacked\n.endc\r*# quit\u2028.end {a} <script>\\\\"


@pytest.mark.parametrize("form", ["modal", "q"])
def test_only_plain_elements_are_used(form):
    text = build(bus(3, 1, wavelengths=1), form).text
    cards = [line for line in text.splitlines() if not line.startswith(("*", "+"))]
    assert all(
        re.match(r"[RLCEFGTO]\d|Rguard|V\d+ \w+ \w+ 0$|\.subckt|\.ends|\.model guard", c)
        for c in cards
    )
    assert not re.search(r"[{}]|\bgnd\b|\bnan\b|\binf\b", text, re.IGNORECASE)


@pytest.mark.parametrize("form", ["modal", "q"])
def test_no_current_passes_between_the_pins_and_node_0(form):
    subcircuit = build(bus(2, 1, wavelengths=1), form)
    for element in subcircuit.elements:
        assert len({node in subcircuit.pins for node in element.nodes[:2]}) == 1


def test_the_pin_order_is_near_then_far_each_with_its_reference():
    text = build(modalspice.load(EXAMPLES / "ribbon_cable.toml")).text
    assert "\n.subckt ribbon near1 near2 near_ref far1 far2 far_ref\n" in text
    assert "3=(far1,far_ref)" in text


@pytest.mark.slow
def test_the_same_input_gives_the_same_bytes_in_another_process(tmp_path):
    source = EXAMPLES / "lossy_microstrip_pair.toml"
    arguments = [sys.executable, "-m", "modalspice", "build", source, "-o", "pair.lib"]
    subprocess.run(arguments, cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / "pair.lib").read_text() == build(modalspice.load(source)).text


@given(st.text() | st.just(NASTY), st.text() | st.just(NASTY))
def test_names_and_descriptions_stay_comments(name, description):
    line = single(fmax=1e9)
    plain, named = build(line), build(replace(line, name=name, description=description))
    assert re.fullmatch(r"[A-Za-z]\w*", named.name, re.ASCII)

    def statements(subcircuit):
        return [row for row in subcircuit.text.splitlines() if not row.startswith("* ")][1:-1]

    assert statements(named) == statements(plain)
    assert "\\" not in named.text


@pytest.mark.parametrize(
    "name", [NASTY, "gnd", "GND", "100m", "temper", "guard", "time", "线", "x"]
)
def test_any_name_runs_in_ngspice(ngspice, name):
    subcircuit = build(single(fmax=1e9, name=name, description=NASTY))
    vectors = ngspice(driven(subcircuit, "2", [50, 50]), "tran 0.1n 2n")
    assert vectors["p1"][-1] == pytest.approx(1)


def test_numpy_scalars_are_written_as_numbers():
    line = single(fmax=np.float64(1e9), tolerance=np.float32(0.01), z0=np.int64(75))
    assert modalspice.check(line).passed


def test_a_failed_write_leaves_every_earlier_file_whole(tmp_path):
    (tmp_path / "a.lib").write_text("old")
    (tmp_path / "blocked").write_text("")
    with pytest.raises(InputError, match="Cannot write"):
        write_files({tmp_path / "a.lib": "new", tmp_path / "blocked" / "b.html": "new"})
    assert (tmp_path / "a.lib").read_text() == "old"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.lib", "blocked"]
