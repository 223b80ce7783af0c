"""The noise command, its spec keys, and lines referred to infinity in ngspice."""

import csv
import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice import InputError, InputWarning
from modalspice.analyses.noise.api import trace_noise
from modalspice.analyses.noise.choices import setup_for
from modalspice.analyses.noise.in_ngspice import run_in_ngspice
from modalspice.analyses.noise.report import answer
from modalspice.kinds.line.noise_keys import NoiseTable, load_text, read_load
from modalspice.models.circuits.parts import SeriesRlc
from support.lines import EXAMPLES, ROOT
from support.noise import setup_of
from support.specs import loaded

CASES = EXAMPLES / "noise"
THREE_WIRES = EXAMPLES / "three_wire_noise.toml"
RIBBON = EXAMPLES / "ribbon_cable.toml"
SHORT_RUN = {"stop": "30 ns", "ngspice": False}


def wire(name, x, y=0.0):
    return {"name": name, "at": [x, y], "radius": 3e-4, "conductivity": "inf"}


@pytest.mark.parametrize(
    ("text", "load"),
    [
        (50, [SeriesRlc(50)]),
        ("1e+3", [SeriesRlc(1000)]),
        ("Open", []),
        (math.inf, []),
        ("short", [SeriesRlc()]),
        (0, [SeriesRlc()]),
        ("1k // 2 pF", [SeriesRlc(1e3), SeriesRlc(capacitance=2e-12)]),
        ("1 kΩ+5nH + 2 nH", [SeriesRlc(1000, 7e-9)]),
        ("1 Mohm || 2 pF + 2 pF", [SeriesRlc(1e6), SeriesRlc(capacitance=1e-12)]),
    ],
)
def test_loads_are_read_as_people_write_them(text, load):
    found = [list(vars(branch).values()) for branch in read_load(text)]
    assert found == [pytest.approx(list(vars(branch).values()), abs=0) for branch in load]


@given(st.text("0123456789.e+-| kpnMFHΩohm", max_size=24))
def test_a_load_is_refused_or_reads_back_from_its_own_words(text):
    try:
        words = load_text(read_load(text))
    except InputError:
        return
    assert load_text(read_load(words)) == words


def test_the_command_reproduces_the_thesis_three_ways(command, tmp_path):
    result = command("noise", CASES / "eaga.toml", "--json")
    assert (result.exit_code, result.stderr) == (0, "")
    facts = json.loads(result.stdout)
    assert facts["agreed"] and facts["modes"] == ["normal", "common", "antenna"]
    assert max(max(gaps.values()) for gaps in facts["differences"].values()) < 5e-3
    assert np.array(facts["transmission"]["near"]["real"])[:2, 0] == pytest.approx(
        [40.00, 19.32], rel=0.005
    )
    assert np.array(facts["round_trip"]["real"])[:2, :2].ravel() == pytest.approx(
        [-0.0197, 0.136, 0.121, -0.838], rel=0.005
    )
    assert facts["pulses"]["common"][16] == pytest.approx(0.389, rel=0.005)
    assert facts["shares"]["near"] > 1 > 0 > facts["shares"]["geometry"]
    assert "The near end makes" in facts["text"]
    rows = list(csv.DictReader((tmp_path / facts["file"]).read_text().splitlines()))
    for column in ("Vn far", "Vn far fdtd", "Vn far ngspice"):
        assert max(float(row[column]) for row in rows) == pytest.approx(4.0, rel=0.005)
    page = (tmp_path / facts["report"]).read_text()
    assert "Position and time" in page and "Pulse train" in page


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(path.name for path in CASES.glob("*.toml")))
def test_every_example_agrees_three_ways(command, name):
    result = command("noise", CASES / name)
    assert (result.exit_code, result.stderr) == (0, "")
    assert "The three solutions agree" in result.stdout


def test_the_sample_is_balanced_and_has_the_proximity_effect():
    """Znn is 220.5 Ω without ends, and they take 0.11 Ω, as they do from thin wires' 227.7 Ω."""
    result = trace_noise(THREE_WIRES, **SHORT_RUN)
    assert result.bounces.impedance[0, 0, 0] == pytest.approx(220.5 - 0.11, abs=0.06)
    assert result.shares is None and result.remedies == []


@pytest.mark.slow
@pytest.mark.parametrize("coefficients", ["averaged", "position"])
def test_the_sample_passes_its_check(coefficients):
    assert modalspice.check(modalspice.load(THREE_WIRES, coefficients=coefficients)).passed


@pytest.mark.slow
def test_the_check_tells_averaged_coefficients_from_position_dependent_ones(tmp_path):
    modalspice.build(modalspice.load(THREE_WIRES)).write(tmp_path / "averaged.lib")
    line = modalspice.load(THREE_WIRES, coefficients="position")
    assert not modalspice.check(line, lib=tmp_path / "averaged.lib").passed


def test_a_coax_has_a_common_current_only_with_position_dependent_coefficients():
    even, uneven = (
        trace_noise(
            modalspice.load(CASES / "coax_in_space.toml", coefficients=kind),
            ngspice=False,
            stop="6 ns",
        )
        for kind in ("averaged", "position")
    )
    for result in (even, uneven):
        assert result.level.voltage == pytest.approx(result.normal_peak / 2, rel=0.1)
        assert result.shares["geometry"] == pytest.approx(1)
    assert even.current_shares is None
    assert (
        "carries no current. The geometry makes 100 % of it: one of the pair screens"
        in " ".join(answer(even))
    )
    assert uneven.current_shares["geometry"] == pytest.approx(1)


def test_an_edge_too_fast_for_the_cross_section_is_warned_of():
    line = modalspice.load(CASES / "twin_line.toml", coefficients="averaged", length=0.2)
    with pytest.warns(InputWarning, match="wavelengths"):
        trace_noise(line, rise="0.1 ns", stop="1 ns", ngspice=False)


def test_a_twisted_pair_in_space_is_balanced(tmp_path):
    pair = {"name": "p", "radius": 3e-4, "spacing": 1.5e-3, "lay": 0.02, "conductivity": "inf"}
    keys = {"kind": "line", "length": 0.3, "reference": "infinity"}
    line = loaded(tmp_path, pair=[pair], wire=[wire("g", 5e-3)], **keys)
    assert line.L[0, 2] == pytest.approx(line.L[1, 2], rel=1e-9)


def test_a_shields_ends_do_not_change_the_line_within(tmp_path):
    shield = {"name": "s", "radius": 2e-3, "conductivity": "inf", "fill": {"er": 2.2}}
    wires = [wire("a", -8e-4), wire("b", 7e-4), wire("x", 3e-3)]
    keys = {"kind": "line", "length": 0.5, "wire": wires, "shield": [shield]}
    endless = loaded(tmp_path, reference="s", **keys)
    stations = loaded(tmp_path, reference="infinity", coefficients="position", **keys)
    middle = (stations := stations.segments[0].stations)[len(stations) // 2]
    assert middle.C[:2, :3] == pytest.approx(endless.C[:2], rel=1e-4, abs=1e-15)


def test_of_the_remedies_that_leave_no_noise_the_best_keeps_the_most_signal():
    source = EXAMPLES / "shielded_twisted_pair.toml"
    result = trace_noise(source, **SHORT_RUN, far={"plus": "10 pF"})
    signals = [trial.level.signal for trial in result.remedies if trial.level.rms < 1e-7]
    assert len(signals) == 3 and signals == sorted(signals, reverse=True)


def test_a_remedy_does_what_it_says():
    ends = {"near": {"minus": 75}, "far": {"plus": "3 pF"}}
    result = trace_noise(RIBBON, **SHORT_RUN, **ends)
    trial = next(trial for trial in result.remedies if trial.part == "far")
    ends["far"] = {"plus": load_text(trial.end.plus), "minus": load_text(trial.end.minus)}
    after = trace_noise(RIBBON, **SHORT_RUN, **ends).level
    assert after.rms == pytest.approx(trial.level.rms, rel=1e-3)
    assert after.rms / after.signal < 0.9 * result.level.rms / result.level.signal


def test_the_reference_may_be_one_of_the_pair():
    """The ribbon's two edge wires have the middle one between them."""
    assert trace_noise(RIBBON, pair=[2, 0], ground=1, **SHORT_RUN).shares is None


@pytest.mark.slow
def test_a_named_pair_among_others_with_reactive_ends_agrees_with_ngspice(tmp_path):
    wires = [wire(name, 1.5e-3 * k, 3e-3) for k, name in enumerate(["x", "P", "M", "y", "drain"])]
    line = loaded(tmp_path, kind="line", length=0.5, fmax=2e9, wire=wires, ground=[{"y": 0}])
    far = {"plus": "10 ohm + 30 nH + 8 pF", "others": "open", "bond": "20 nH"}
    result = trace_noise(line, pair="p,m", ground="drain", source=0, far=far, stop="10 ns")
    assert result.setup.roles.modes == ("normal", "common", "antenna")
    assert result.ngspice and result.disagreement < 3e-3 < result.level.voltage


def test_a_wrong_subcircuit_breaks_the_agreement():
    result = trace_noise(RIBBON, **SHORT_RUN)
    wrong = modalspice.build(replace(result.line, L=result.line.L * 1.01))
    assert result.agreed
    assert not replace(result, ngspice=run_in_ngspice(wrong, result.setup, 60)).agreed


@pytest.mark.slow
def test_a_broken_ngspice_leaves_the_native_answer(monkeypatch):
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", "/no/such/libngspice.so")
    with pytest.warns(InputWarning, match="no third solution"):
        result = trace_noise(RIBBON, stop="20 ns")
    assert result.ngspice is None and result.agreed
    assert "Only the two native solutions ran" in result.notes[0]


@pytest.mark.slow
def test_a_name_stays_text_and_options_replace_the_table(command, saved, tmp_path):
    text = (CASES / "esga.toml").read_text().replace('"b"', '"<b>$x^$"')
    arguments = "--native", "-o", "n.html", "--set", "NOISE.Stop=20ns", "--rise", "2ns"
    result = command("noise", saved("odd.toml", text), *arguments)
    assert "The geometry makes 100 % of it: <b>$x^$ is the more closely coupled" in result.stdout
    assert "edges of 2 ns" in result.stdout and "ngspice was left out" in result.stdout
    assert "<b>$x" not in (tmp_path / "n.html").read_text()
    assert (tmp_path / "n.csv").exists()


@pytest.mark.parametrize(
    ("source", "arguments", "message"),
    [
        (RIBBON, "--pair 1,5", "there is no '5'. Use 1, 2, reference"),
        (RIBBON, "--pair 1,1", "Name two different conductors"),
        (RIBBON, "--pair 1", "noise.pair: name two conductors"),
        (RIBBON, "--set noise.near.plus=5m", "noise.near.plus: '5m' is not in ohms"),
        (RIBBON, "--set noise.near.plus=-5", "Give a value from 0"),
        (RIBBON, "--set noise.far.acros=5", "Did you mean across?"),
        (RIBBON, "--set noise.far.bond=5", "noise.far.bond does not apply"),
        (RIBBON, "--set noise.source=open", "give one branch"),
        (RIBBON, "--set noise.near.across=short", "shorts the source"),
        (RIBBON, "--rise 1ps", "Change noise.stop or noise.rise"),
        (RIBBON, "--rise 10ms", "too long for the FDTD"),
        (RIBBON, "--set coefficients=position", "coefficients does not apply"),
        (RIBBON, "-o noise.txt", "name a .csv or an .html file"),
        (THREE_WIRES, "--pair a,infinity", "Name two different conductors"),
        (THREE_WIRES, "--set coefficients=exact", "Use averaged, position"),
        (EXAMPLES / "coax_100m.toml", "", 'draw it with reference = "infinity"'),
        (EXAMPLES / "phase_inverter.toml", "", "noise takes a line"),
    ],
)
def test_bad_input_gets_one_message(command, tmp_path, source, arguments, message):
    result = command("noise", source, *arguments.split())
    assert result.exit_code == 2 and message in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_twisted_pair_is_the_usual_pair_and_answers_to_its_name(tmp_path):
    pairs = [wire(name, x) | {"spacing": 1e-3, "lay": 0.02} for name, x in (("p", 0), ("q", 9e-3))]
    line = loaded(
        tmp_path,
        kind="line",
        length=1,
        reference="r",
        wire=[wire("w", 0, 0.01), wire("r", 0, -0.01)],
        pair=pairs,
    )
    for keys, names in (({}, ["p_a", "p_b"]), ({"pair": "Q"}, ["q_a", "q_b"])):
        roles = setup_for(line, NoiseTable(**keys)).roles
        assert [roles.names[roles.plus], roles.names[roles.minus]] == names


@pytest.mark.slow
def test_no_remedy_shorts_the_pair():
    ends = {"near": {"minus": "short"}, "far": {"across": "short"}}
    result = trace_noise(CASES / "esgs.toml", **ends, **SHORT_RUN)
    assert result.remedies
    assert all(trial.end is None or SeriesRlc() not in trial.end.plus for trial in result.remedies)


def test_a_pair_in_a_shield_returns_on_it(tmp_path):
    shield = {"name": "foil", "radius": 3e-3, "thickness": 1e-4, "conductivity": "inf"}
    wires = [wire("a", -1e-3), wire("b", 1e-3)]
    line = loaded(
        tmp_path, kind="line", length=1, wire=wires, shield=[shield], ground=[{"y": -0.01}]
    )
    setup = setup_of(line)
    assert setup.roles.names[setup.roles.ground] == "foil"
    assert setup.near.bond == setup.far.bond == (SeriesRlc(),)


@pytest.mark.slow
def test_the_manuals_snippet_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    (snippet,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/noise.md").read_text(), re.S)
    names = {}
    exec(snippet, names)
    assert names["noise"].shares["geometry"] > 0.5
