"""A deck runs with its board's copper between the pads, and is written so for stock ngspice."""

import json
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import modalspice
from modalspice import ToleranceError
from modalspice.analyses.decks.layout import simulation
from modalspice.kinds.table import generate
from support import boards
from support.decks import lines
from support.layouts import again, routed

SHEET = 1 / (5.8e7 * 35e-6)  # ohms in a square of the copper
TRACK = 20 / 0.5 * SHEET  # each of the two is 20 mm by 0.5 mm between its pads


def two_tracks(*more):
    """J1 feeds R1, C1 and TP1 through a track on top, and through one of GND beside it."""

    def ends(reference, x, **keys):
        pads = boards.pad(1, "VCC", 0, 0), boards.pad(2, "GND", 0, 2)
        return boards.part(reference, (x, 0), *pads, **keys)

    tracks = (
        boards.track(net, "F.Cu", 0.5, (0, y), (22, y)) for net, y in (("VCC", 0), ("GND", 2))
    )
    parts = ends("J1", 0), ends("R1", 20.5), ends("C1", 22, package="C_0603")
    return boards.board(
        *tracks, *parts, boards.part("TP1", (10.25, 0), boards.pad(1, "VCC", 0, 0)), *more
    )


@pytest.fixture
def files(saved):
    def write(cards, end=".end"):
        return saved("a.cir", f"t\n{lines(cards)}\n{end}\n"), saved("a.kicad_pcb", two_tracks())

    return write


@pytest.fixture
def simulated(files):
    def run(cards, probes, **options):
        deck, board = files(cards)
        return modalspice.simulate(deck, probes=probes, board=board, **options)

    return run


def test_the_operating_point_differs_by_the_copper_s_drop_alone(simulated):
    probes = ["v(vcc)", "v(J1.1)", "v(R1.2)", "v(R1.1,R1.2)", "v(TP1.1)"]
    result = simulated("V1 vcc 0 1|R1 vcc 0 0.1|C1 vcc 0 1u|.op", probes)
    assert result.plain.runs[0].values["ngspice"][0] == pytest.approx([1, 1, 0, 1, 1])
    drop = TRACK / (0.1 + 2 * TRACK)
    for values in result.runs[0].values.values():
        drops = np.abs([1, 1, 0, 1, 1] - values[0])
        assert drops == pytest.approx(drop * np.array([1, 0, 1, 2, 0.5]), rel=0.03, abs=1e-9)
    assert list(result.runs[0].values) == ["native", "ngspice"]
    assert all(check.passed for check in result.checks) and result.checks
    currents = again(result, result.runs[0].analysis, currents=True).values["ngspice"][0, 5:]
    into = dict(zip((one.label for one in result.match.contacts), currents, strict=True))
    expected = drop / TRACK * np.array([1, -1, 1])
    assert [into["J1.1"], into["R1.1"], into["R1.2"]] == pytest.approx(expected, rel=0.01)
    ideal = again(result, result.runs[0].analysis, ideal=["GND"])
    assert ideal.signal("v(r1.2)") == pytest.approx(0, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("link", ["", "|RNT1 vcc aux 1m"])
def test_a_kelvin_tap_reads_the_track_where_its_tie_meets_it(saved, link):
    pads = boards.pad(1, "VCC", 0, 0), boards.pad(2, "AUX", 0, -1)
    bridge = '(fp_line (start 0 0) (end 0 -1) (width 0.2) (layer "F.Cu"))'
    tie = boards.part("NT1", (5.25, 0), *pads, more=bridge)
    sense = boards.part("R2", (5.25, -4), boards.pad(1, "AUX", 0, 0), boards.pad(2, "A", 1, 0))
    text = two_tracks(tie, sense, boards.track("AUX", "F.Cu", 0.2, (5.25, -1), (5.25, -4)))
    cards = f"V1 vcc 0 1|R1 vcc 0 0.1|C1 vcc 0 1u|R2 aux a 1k{link}|.op"
    deck, board = saved("a.cir", f"t\n{lines(cards)}"), saved("a.kicad_pcb", text)
    with pytest.warns(modalspice.InputWarning, match="only r2 joins node a"):
        result = modalspice.simulate(deck, probes="v(aux)", board=board)
    assert result.plain.runs[0].signal("v(aux)") == pytest.approx(1)
    drop = 1 - result.runs[0].signal("v(aux)")
    assert drop == pytest.approx(TRACK / 4 / (0.1 + 2 * TRACK), rel=0.05)


@pytest.mark.slow
def test_a_linear_deck_runs_in_both_engines_and_they_agree(simulated):
    cards = "V1 a 0 pulse(0 1 1n 5n 5n 1 2) ac 1|Rs a vcc 1|R1 vcc 0 50|C1 vcc 0 1n"
    result = simulated(f"{cards}|.tran 0.1n 100n|.ac dec 10 1meg 300meg", ["v(vcc)", "v(R1.2)"])
    assert all(0 < max(run.shares.values()) < 0.01 for run in result.runs)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("capacitor", "uic"),
    [
        ("C1 vcc 0 1u|.ic v(vcc)=3", ""),
        ("C1 0 vcc 1u|.ic v(vcc)={1+2}", ""),
        ("C1 vcc 0 1u|.ic v(vcc)=3", "uic"),
        ("C1 vcc 0 1u ic=3", "uic"),
    ],
)
def test_a_run_starts_where_it_is_told_to_and_with_no_spike(simulated, capacitor, uic):
    """C1 feeds 0.3 A into the connector's load, through some 20 nH."""
    cards = f"Rload vcc 0 10|R1 vcc 0 1meg|{capacitor}|.tran 2n 200n {uic}"
    run = simulated(cards, ["v(vcc)", "v(C1.1,C1.2)"], engine="ngspice").runs[0]
    assert np.abs(run.values["ngspice"] - 3 * np.exp(-run.axis / 10e-6)[:, None]).max() < 0.02


@pytest.mark.slow
def test_an_inductor_s_first_current_makes_no_spike(simulated):
    cards = "V1 a 0 3|Lx a vcc 10u ic=1|R1 vcc 0 3|C1 vcc 0 1u ic=3|.tran 2n 200n uic"
    run = simulated(cards, ["v(J1.1)", "v(R1.1)"], engine="ngspice").runs[0]
    assert np.abs(run.values["ngspice"] - 3).max() < 0.03


@pytest.mark.slow
@pytest.mark.parametrize(
    ("switch", "uic"),
    [
        ("SQ1 vin sw g sw ideal", ""),
        ("XQ1 vin g sw fet|.subckt fet d g s|S1 d s g s ideal|.ends", "uic"),
    ],
)
def test_an_ideal_switch_converges_though_it_moves_its_own_control(saved, switch, uic):
    parts = {"J1": "VIN GND", "C1": "VIN GND", "J3": "G SW", "Q1": "VIN G SW", "D1": "SW GND"}
    board = saved("a.kicad_pcb", routed(parts | {"L1": "SW OUT", "J2": "OUT GND"}))
    cards = (
        f"V1 vin 0 12|C1 vin 0 1u|Vg g sw pulse(5 0 200n 10n 10n 190n 400n)|{switch}|D1 0 sw dd|"
        "L1 sw out 10u|Rload out 0 5|.model ideal sw vt=2.5 ron=0.05|.model dd d cjo=200p rs=0.05|"
        f"CQ1 vin sw 300p|.tran 2n 600n {uic}"
    )
    deck = saved("a.cir", f"t\n{lines(cards)}")
    result = modalspice.simulate(deck, probes="i(L1)", board=board, timeout=60)
    with_it, without = (one.runs[0].signal("i(l1)")[-1] for one in (result, result.plain))
    assert with_it == pytest.approx(without, rel=0.03)
    assert any("ideal switches" in said for said in result.assumptions)


@pytest.mark.slow
def test_the_written_deck_stands_alone_and_gives_the_same(files, saved, command, tmp_path):
    saved("parts.lib", ".model dd d\n")
    cards = (
        ".include parts.lib|* the supply|V1 a 0 pulse(0 1 1n 5n 5n 1 2)|Rs a vcc 0.2|"
        "R1 vcc 0 50 ; load|C1 vcc 0 1n|Dclamp 0 vcc dd|.tran 0.1n 100n|.meas tran top max v(vcc)|"
        ".control|run|meas tran bounce max v(C1.2)|meas tran load max v(R1.1)|.endc"
    )
    deck, board = files(cards)
    done = command("convert", deck, "--board", board, "-o", "far/b.cir", "--json")
    assert done.exit_code == 0, done.output
    assert json.loads(done.stdout)["models"][0]["passed"]
    text = (tmp_path / "far/b.cir").read_text()
    assert all(said in text for said in ("* the supply", "* load", "pulse(0 1 1n 5n 5n 1 2)"))
    assert ".include" not in text
    probes = "v(vcc)", "v(c1.2)", "v(r1.1)"
    with pytest.warns(modalspice.InputWarning, match="leaves .meas out"):
        result = modalspice.simulate(deck, probes=probes, board=board)
    peaks = [result.runs[0].signal(probe).max() for probe in probes]
    assert peaks[0] > 1.2 > 1.01 > result.plain.runs[0].signal("v(vcc)").max()
    if not shutil.which("ngspice"):
        pytest.skip("the program ngspice is not installed")
    said = subprocess.run(["ngspice", "-b", "b.cir"], cwd="far", capture_output=True, text=True)
    found = [re.search(rf"{name}\s*=\s*(\S+)", said.stdout) for name in ("top", "bounce", "load")]
    assert [float(one[1]) for one in found] == pytest.approx(peaks, rel=0.01)


@pytest.mark.parametrize("output", ["a.cir", "a.kicad_pcb", "a.kicad_pro"])
def test_neither_the_deck_nor_its_project_is_written_over(files, saved, command, output):
    deck, board = files("V1 vcc 0 1|R1 vcc 0 1|C1 vcc 0 1u|.op")
    saved("a.kicad_pro", "{}")
    before = deck.with_name(output).read_bytes()
    assert command("convert", deck, "--board", board, "-o", output).exit_code == 2
    assert deck.with_name(output).read_bytes() == before


@pytest.mark.parametrize(
    "words",
    [
        ["simulate"],
        ["convert"],
        ["emissions", "--probe", "v(vcc)"],
        ["eye", "--rate", "1G", "--probe", "v(vcc)"],
    ],
)
def test_each_command_shows_the_differences_as_a_table(files, command, words):
    deck, board = files("V1 vcc 0 1|R1 vcc x 1|Rx x y 1|Ry y 0 1|Rz x 0 1|.tran 1n 1u")
    done = command(words[0], deck, *words[1:], "--board", board, "--net", "VCC", "--at", "V1=J1")
    assert done.exit_code == 2
    assert re.search(r"\nWhat +In the deck +On the board +What to do\nC1 +missing", done.stderr)


def test_the_board_s_options_need_a_board(files, command):
    done = command("simulate", files("V1 vcc 0 1|R1 vcc 0 1|.op")[0], "--at", "V1=J1")
    assert done.exit_code == 2 and "go with --board" in done.stderr


@pytest.mark.slow
def test_copper_that_fails_its_check_is_not_used(simulated, monkeypatch):
    def faulty(model, form):
        made = generate(model, form)
        doubled = (
            one._replace(value=2 * one.value) if one.name[0] == "L" else one
            for one in made.elements
        )
        return replace(made, elements=tuple(doubled))

    monkeypatch.setattr("modalspice.api.generate", faulty)
    monkeypatch.setattr(simulation.Rewiring, "with_copper", None)
    with pytest.raises(ToleranceError, match="failed its check"):
        simulated("V1 vcc 0 ac 1|R1 vcc 0 1|C1 vcc 0 1u|.ac dec 2 1meg 100meg", ["v(vcc)"])


def test_the_copper_is_at_the_deck_s_temperature(simulated):
    result = simulated("I1 0 vcc 1|R1 vcc 0 1|C1 vcc 0 1u|.temp 100|.op", ["v(J1.1,R1.1)"])
    assert result.runs[0].values["ngspice"][0, 0] == pytest.approx(1.314 * TRACK, rel=0.03)


@pytest.mark.slow
def test_a_noise_sweep_sets_the_band_of_a_converted_deck(files, tmp_path):
    deck, board = files("V1 vcc 0 ac 1|R1 vcc 0 50|C1 vcc 0 1p|.noise v(vcc) V1 dec 2 1k 300meg")
    (check,) = modalspice.convert(deck, tmp_path / "b.cir", board=board).checks
    assert check.model.fmax == 3e8


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*the engines differ")
def test_a_supply_that_is_plugged_in_overshoots_by_less_than_its_own_voltage(simulated):
    cards = "V1 a 0 5|Rs a vcc 0.4|R1 vcc 0 1k|C1 vcc 0 2n|.tran 1n 0.3u uic"
    volts = simulated(cards, ["v(C1.1,C1.2)"]).runs[0].signal("v(c1.1,c1.2)", "ngspice")
    assert 7.5 < volts.max() < 10


@pytest.mark.slow
@pytest.mark.parametrize(
    "switch", ["SQ1 vin sw g sw ideal", "BQ1 vin sw I=v(vin,sw)*(v(g,sw) > 2.5 ? 20 : 1u)"]
)
def test_a_switch_with_no_capacitance_converges_with_a_bounded_spike(saved, switch):
    parts = {"J1": "VIN GND", "C1": "VIN GND", "J3": "G SW", "Q1": "VIN G SW", "D1": "SW GND"}
    board = saved("a.kicad_pcb", routed(parts | {"L1": "SW OUT", "J2": "OUT GND"}))
    cards = (
        f"V1 vin 0 12|C1 vin 0 1u|Vg g sw pulse(5 0 50n 5n 5n 50n 1u)|{switch}|D1 0 sw dd|"
        "L1 sw out 10u|Rload out 0 12|.model ideal sw vt=2.5 ron=0.05|.model dd d cjo=200p|"
        ".tran 2n 150n"
    )
    with pytest.warns(modalspice.InputWarning) as warned:
        deck = saved("a.cir", f"t\n{lines(cards)}")
        result = modalspice.simulate(deck, probes="v(Q1.1,Q1.3)", board=board, timeout=60)
    assert any("no capacitance across" in str(one.message) for one in warned)
    # 1 A in some 20 nH, into 100 pF, gives at most 14 V over the supply.
    assert 13 < result.runs[0].signal("v(q1.1,q1.3)").max() < 27
