"""`simulate`, from the command line and from Python."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import modalspice
from modalspice import InputWarning
from support.lines import EXAMPLES

LOW_PASS = "Low pass\nV1 in 0 DC 2 AC 1 PWL(0 0 1n 1)\nR1 in out 1k\nC1 out 0 1n\n"


def table(path):
    with Path(path).open() as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows, float).T, strict=True))


def test_both_engines_find_the_known_crosstalk_of_pauls_ribbon(command):
    result = command("simulate", EXAMPLES / "ribbon_crosstalk.cir")
    assert (result.exit_code, result.stderr) == (0, "")
    (row,) = (line for line in result.stdout.splitlines() if "v(near1)" in line)
    assert row.count("113.02 mV") == 2
    columns = table("out/ribbon_crosstalk.csv")
    for engine in ("native", "ngspice"):
        assert columns[f"v(near1) {engine}"].max() == pytest.approx(0.11302, abs=1e-5)
    assert "The engines agree" in Path("out/ribbon_crosstalk.html").read_text()


@pytest.mark.parametrize("engine", ["native", "ngspice"])
def test_one_engine_writes_the_axis_and_then_the_probes(command, saved, engine):
    deck = saved("a.cir", f"{LOW_PASS}.tran 10n 5u\n")
    options = ["--engine", engine, "--probe", "V(out)", "--probe", "i(v1)", "-o", "b.csv"]
    assert command("simulate", deck, *options).exit_code == 0
    columns = table("b.csv")
    assert list(columns) == ["time", "v(out)", "i(v1)"]
    late = columns["time"] > 1e-9
    decay = np.exp(-(columns["time"][late] - 0.5e-9) / 1e-6)
    assert columns["v(out)"][late] == pytest.approx(1 - decay, abs=1e-4)
    assert columns["i(v1)"][late] == pytest.approx(-1e-3 * decay, abs=1e-7)


def test_every_analysis_of_a_control_block_runs_and_nothing_else(command, saved, tmp_path):
    mark = tmp_path / "executed"
    block = f"*# shell touch {mark}\n.control\nshell touch {mark}\nop\nac dec 5 1k 1meg\n"
    deck = saved("a.cir", f"{LOW_PASS}{block}dc v1 0 4 1\nwrdata {mark} v(out)\n.endc\n")
    saved(".spiceinit", f"shell touch {mark}\n")
    facts = json.loads(command("simulate", deck, "--json", "--probe", "vdb(out)").stdout)
    assert [run["analysis"] for run in facts["analyses"]] == ["ac", "dc", "op"]
    assert facts["analyses"][2]["probes"]["vdb(out)"]["native"] == pytest.approx(2)
    columns = table("out/a.csv")
    true = -10 * np.log10(1 + (2e-6 * np.pi * columns["frequency"]) ** 2)
    assert columns["vdb(out) native"] == pytest.approx(true)
    assert columns["vdb(out) ngspice"] == pytest.approx(true)
    assert table("out/a.dc.csv")["vdb(out) native"] == pytest.approx(range(5))
    assert not mark.exists()


@pytest.mark.parametrize(
    "wave",
    [
        "PULSE(0 1 2n 1n 2n 3n 11n)",
        "PULSE(1 -1 1n)",
        "PWL(0 0 2n 1 3n -1 6n 0) r=0 td=1n",
        "SIN(0.5 1 200meg 3n 5e7 30)",
        "EXP(0 2 2n 1n 12n 3n)",
        "EXP(0 1)",
    ],
)
def test_the_engines_agree_on_each_waveform(saved, wave):
    cards = "R1 in a 20\nT1 a 0 b 0 Z0=70 TD=1.3n\nL1 b c 20n\nC1 c 0 3p\nR2 c 0 200\n"
    deck = saved(
        "a.cir", f"t\nV1 in 0 {wave}\nI1 0 b SIN(0 5m 90meg)\n{cards}.tran .1n 30n 0 .3p\n"
    )
    (run,) = modalspice.simulate(deck).runs
    assert max(run.differences.values()) < 1e-3
    assert np.ptp(run.signal("v(c)")) > 0.5


def test_a_cpl_line_gains_an_ac_analysis(saved):
    model = ".model one cpl R=0 L=500n G=0 C=50p length=0.2"  # 100 Ω and 1 ns
    deck = saved(
        "a.cir", f"t\nI1 0 a AC 1\nP1 a 0 b 0 one\nR1 b 0 200\n{model}\n.ac lin 2 1 250meg"
    )
    result = modalspice.simulate(deck)
    assert result.fmax == 250e6
    for engine in ("native", "ngspice"):
        assert result.runs[0].signal("v(a)", engine) == pytest.approx([200, 50], abs=0.5)


def test_the_band_comes_from_the_fastest_edge_and_is_told(command):
    result = command("simulate", EXAMPLES / "w_element_parameters.sp")
    assert (result.exit_code, result.stderr) == (0, "")
    assert "fmax 20 GHz, for an edge of 100 ps" in result.stdout


def test_a_band_too_low_shows_as_a_difference(command):
    result = command("simulate", EXAMPLES / "w_element_parameters.sp", "--fmax", "100MHz")
    assert "the deck asks for 20 GHz" in result.stderr
    assert "the engines differ by" in result.stderr
    assert "The engines differ" in Path("out/w_element_parameters.html").read_text()


def test_with_a_diode_ngspice_runs_alone_and_says_why(command, saved):
    deck = saved("a.cir", f"{LOW_PASS}D1 out 0 plain\n.model plain d is=1e-14\n.op\n")
    result = command("simulate", deck)
    assert result.exit_code == 0
    assert "Only ngspice ran" in result.stdout and "line 5" in result.stdout
    assert table("out/a.csv")["v(out)"] == pytest.approx(0.663, abs=2e-3)


def test_a_floating_node_gets_a_warning_and_a_leak(saved):
    deck = saved("a.cir", "t\nV1 in 0 DC 1 AC 1\nC1 in mid 1n\nC2 mid 0 3n\n.ac lin 1 1meg 1meg\n")
    with pytest.warns(InputWarning, match="line 3: node mid has no DC path"):
        (run,) = modalspice.simulate(deck).runs
    for engine in ("native", "ngspice"):
        assert run.signal("v(mid)", engine) == pytest.approx([0.25], abs=1e-6)


@pytest.mark.parametrize(
    ("cards", "options", "reason"),
    [
        ("V2 in 0 3\nD1 in 0 d\n.model d d\n.tran 1n 9n", [], "singular|Timestep too small"),
        ("X1 out slow\n.tran 1n 1m", ["--timeout", "2"], "did not finish a run within 2 s"),
    ],
)
def test_ngspices_failure_ends_with_code_3_and_its_reason(command, saved, cards, options, reason):
    many = "".join(f"D{k} a n{k} d\nC{k} n{k} 0 1p\n" for k in range(3000))
    deck = saved("a.cir", f"{LOW_PASS}.subckt slow a\n{many}.model d d\n.ends\n{cards}\n")
    result = command("simulate", deck, *options)
    assert result.exit_code == 3
    assert any(words in result.stderr for words in reason.split("|")), result.stderr
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--probe", "v(otu)"], "Did you mean out"),
        (["--probe", "v(out); shell ls"], "write v(NODE)"),
        (["--engine", "hspice"], "no engine"),
        (["-o", "a.cir"], "name a .csv file"),
        (["--fmax", "1 m"], "fmax"),
    ],
)
def test_a_bad_option_ends_with_code_2(command, saved, options, message):
    result = command("simulate", saved("a.cir", f"{LOW_PASS}.op\n"), *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_title_and_a_nodes_name_stay_text(command, saved):
    deck = saved("a.cir", "<script>alert(1)</script>\nV1 a<b 0 SIN(0 1 1k)\n.tran 10u 1m\n")
    assert command("simulate", deck, "--engine", "native").exit_code == 0
    page = Path("out/a.html").read_text()
    assert "<script>alert" not in page and "v(a&lt;b)" in page
