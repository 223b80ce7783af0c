"""The `rail` command and its function: sources, loads, targets, files and bad input."""

import csv
import io
import json
import re

import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice.kinds.board.loads import LoadKeys, RegulatorKeys
from support.boards import DEMO, board, pad, part
from support.lines import public_file
from support.strips import SQUARE, at_dc, in_series, parted, plain, strip, tap, written

LOOP = 20 * SQUARE  # ohms from J1 to U1 and back
BEAD = "600R@100MHz"


def answer(command, *words):
    result = command("rail", *words, "--json")
    return result.exit_code, json.loads(result.stdout)


@pytest.mark.parametrize(("limit", "met"), [("20 mV", True), ("19mv", False), ("0.59 %", False)])
def test_the_exit_code_tells_whether_each_drop_is_allowed(command, tmp_path, limit, met):
    code, found = answer(command, written(tmp_path, plain(), max_drop=limit), "--dc")
    assert (code, found["target_met"], found["changes"]) == (int(not met), met, [])
    assert found["drops"] == pytest.approx({"U1": 2 * LOOP}, rel=2e-3)
    (row,) = csv.DictReader(io.StringIO((tmp_path / found["file"]).read_text()))
    assert (row["load"], float(row["drop (V)"])) == ("U1", found["drops"]["U1"])


def test_a_miss_is_said_first_and_is_red(command, tmp_path):
    result = command("rail", written(tmp_path, plain(), max_drop="10 mV"), "--dc")
    said = "MISSED. At DC, U1 loses 19.7 mV, and may lose 10 mV."
    assert result.stdout.startswith(said)
    page = (tmp_path / "out" / "made_rail.html").read_text().replace("\xa0", " ")
    assert page.index(f'"answer">{said}') < page.index("data:image/png") < page.index("Assumed")
    assert 'class="fail">Target NOT met' in page
    assert page.count("data:image/png") == 4  # each net's drop, and both layers' density
    assert ">8 mV<" in page  # on the scale of a map, whose top is 9.9 mV for 2 A


def test_a_board_needs_no_spec(command, saved):
    words = "--net", "vcc", "--regulator", "J1=3V3", "--load", "U1=500ma", "--max-drop", "1%"
    code, found = answer(command, saved("made.kicad_pcb", plain()), *words)
    assert (code, found["voltages"]["U1"]) == (0, pytest.approx(3.3 - LOOP / 2, abs=1e-5))
    assert "|Z| is not solved, since no fmax is given." in found["assumptions"]


def test_options_change_the_specs_own_tables_and_keep_the_rest(command, tmp_path):
    loads = [{"at": "U1", "current": 2}, {"at": "U2", "current": 0}]
    regulator = [{"at": "J1", "voltage": 5, "resistance": 0.1}]
    spec = written(tmp_path, plain(tap("U2", 11)), load=loads, regulator=regulator)
    _, found = answer(command, spec, "--dc", "--load", "u1=1A", "--regulator", "J1=12V")
    assert found["voltages"] == pytest.approx({"U1": 11.89, "U2": 11.895}, abs=1e-3)


def test_ports_stand_in_for_a_regulator_and_for_loads(tmp_path):
    keys = {"ports": ["J1", "U1"], "regulator": None}
    assert at_dc(tmp_path, plain(), **keys).drops == pytest.approx({"U1": 2 * LOOP}, rel=2e-3)
    found = at_dc(tmp_path, plain(), load=None, **keys)
    assert (found.drops, found.voltages) == (pytest.approx({"U1": LOOP}, rel=2e-3), {})
    assert "1 A is drawn at U1, since no load is given." in found.assumptions


@pytest.mark.parametrize(
    "keys",
    [
        {"reference": False},
        {"reference": "none"},
        {"nets": ["GND"]},
        {"nets": "GND", "reference": "gnd"},
    ],
)
def test_one_net_alone_has_half_the_loop(tmp_path, keys):
    found = at_dc(tmp_path, plain(), **keys)
    assert found.drops["U1"] == pytest.approx(LOOP, rel=2e-3)
    assert any("The rest of the loop is ideal" in said for said in found.assumptions)


def test_a_ground_of_another_name_is_the_way_back(tmp_path):
    found = at_dc(tmp_path, plain().replace("GND", "VSS"))
    assert found.drops["U1"] == pytest.approx(2 * LOOP, rel=2e-3)


@pytest.mark.parametrize(
    ("reference", "value", "package", "ohms"),
    [
        ("FB1", BEAD, "L_0603", 0.05 * 6**0.7),
        ("F1", "2A", "Fuse_1206", 0.12 * 2**-1.5),
        ("JP1", "", "SolderJumper", 1e-3),
        ("R1", "0R", "R_0603", 0.01),
    ],
)
def test_series_parts_have_the_manuals_resistances(tmp_path, reference, value, package, ohms):
    found = at_dc(tmp_path, parted(in_series(reference, 11, value, package=package)))
    assert found.drops["U1"] == pytest.approx(2 * (ohms + 18.87 * SQUARE), rel=5e-3)
    assert any(
        f"typical ones, which esr would replace: {reference}" in k for k in found.assumptions
    )


def test_a_capacitor_that_cannot_be_read_does_not_stop_dc(tmp_path):
    found = at_dc(tmp_path, plain(tap("C1", 11, value="104")))
    assert found.drops["U1"] == pytest.approx(2 * LOOP, rel=2e-3)


def test_a_part_on_two_rails_has_a_load_on_each():
    keys = {"dc": True, "nets": ["+3V3", "VDDA"], "regulators": {"U1": 3.3}}
    with pytest.raises(modalspice.InputError, match=r"U2 is on \+3V3, VDDA.* --load U2@\+3V3="):
        modalspice.rail(DEMO, loads={"U2": 0.1}, **keys)
    found = modalspice.rail(DEMO, loads={"U2@+3V3": 0.3, "U2": "20 mA"}, **keys).as_dict()
    assert {k: one["current"] for k, one in found["loads"].items()} == {
        "U2 +3V3": 0.3,
        "U2 VDDA": 0.02,
    }
    assert found["dc_parts"]["FB1"]["current"] == pytest.approx(0.02)


def test_two_rails_each_have_their_regulator_and_their_limit(tmp_path):
    text = parted(tap("U2", 9.5), tap("J2", 12.5, "AUX"))
    regulators = [{"at": "J1", "voltage": 5}, {"at": "J2", "voltage": 1}]
    loads = [{"at": "U2", "current": 2}, {"at": "U1", "current": 2}]
    keys = {"nets": ["VCC", "AUX"], "regulator": regulators, "max_drop": "0.5 %"}
    found = at_dc(tmp_path, text, load=loads, **keys).as_dict()
    assert found["voltages"] == pytest.approx(
        {"U2": 5 - 16 * SQUARE, "U1": 1 - 16 * SQUARE}, abs=1e-4
    )
    assert [one["met"] for one in found["loads"].values()] == [True, False]
    loads[1]["max_drop"] = "8 mV"
    assert at_dc(tmp_path, text, load=loads, **keys).target_met is True


@pytest.mark.parametrize("senses", [False, True])
def test_a_switching_regulator_holds_its_voltage_behind_its_inductor(tmp_path, senses):
    """Its pad on the rail, if it has one, only senses."""
    pads = pad(1, "VCC", 0, 0, (1, 2)), pad(2, "GND", 0, 0, (1, 2), "B.Cu"), pad(3, "AUX", 21, 0)
    parts = part("U2", (0.5, 1), *pads[: 2 + senses]), tap("C1", 14, "AUX", value="10uF")
    text = parted(in_series("L1", 11, "4.7uH"), *parts)
    keys = {"nets": ["AUX"], "reference": False}
    for at in ("U2", "L1"):
        found = at_dc(tmp_path, text, regulator=[{"at": at, "voltage": 3.3}], **keys)
        assert found.drops["U1"] == pytest.approx(2 * 4.4 * SQUARE, rel=0.01)


def test_a_load_that_would_lose_all_its_voltage_is_a_miss(tmp_path):
    found = at_dc(tmp_path, parted(in_series("R1", 11, "4R7")))
    assert found.target_met is False
    assert "U1 cannot draw 2 A" in found.verdict.target.text


def test_a_fuse_of_no_rating_that_would_burn_is_doubted_until_it_has_its_esr(tmp_path):
    text, load = parted(in_series("F1", 11, "Fuse")), [{"at": "U1", "current": 10}]
    with pytest.warns(modalspice.InputWarning, match="F1 would lose 12 W"):
        at_dc(tmp_path, text, load=load)
    found = at_dc(tmp_path, text, load=load, part=[{"match": "F1", "esr": "20 mohm"}])
    assert found.drops["U1"] == pytest.approx(10 * (0.02 + 18.87 * SQUARE), rel=1e-3)


def test_a_regulator_that_takes_current_in_is_doubted(tmp_path):
    regulators = [{"at": "J1", "voltage": 3.3}, {"at": "U2", "voltage": 3.2}]
    with pytest.warns(modalspice.InputWarning, match="U2 takes in"):
        at_dc(tmp_path, plain(tap("U2", 11)), regulator=regulators)


@pytest.mark.parametrize("nets", [["VCC"], ["VCC", "AUX"]])
def test_an_unfitted_bead_is_named_and_the_advice_works(command, tmp_path, nets):
    text = parted(in_series("FB1", 11, BEAD, more="(attr smd dnp)"))
    result = command("rail", written(tmp_path, text, nets=nets), "--dc")
    assert result.exit_code == 2
    assert "no copper reaches U1's pad 1, on AUX at (21.50, 1.00) mm" in result.stderr
    assert re.search(r'FB1.* is not fitted.* match = "FB1", and fitted = true', result.stderr)
    fitted = at_dc(tmp_path, text, nets=nets, part=[{"match": "FB1", "fitted": True, "esr": 0.1}])
    assert fitted.drops["U1"] == pytest.approx(2 * (0.1 + 18.87 * SQUARE), rel=1e-3)


def test_a_switch_with_no_model_is_named_and_the_advice_works(tmp_path):
    pads = pad(1, "VCC", -1.1, 0, (0.2, 2)), pad(2, "AUX", 1.1, 0, (0.2, 2)), pad(3, "A", 0, 3)
    text = parted(part("Q1", (11, 1), *pads))
    with pytest.raises(modalspice.InputError, match=r"Q1.* has no model.* through = \[\[1, 2\]\]"):
        at_dc(tmp_path, text)
    found = at_dc(tmp_path, text, part=[{"match": "Q1", "through": [[1, 2]], "value": "50 mohm"}])
    assert found.drops["U1"] == pytest.approx(2 * (0.05 + 18.87 * SQUARE), rel=1e-3)


GAP = board(
    *(strip("VCC", 0, 10), strip("VCC", 12, 22), strip("GND", 0, 22, "B.Cu")),
    *(tap("J1", 0.5), tap("U1", 21.5)),
)
NO_WAY_BACK = board(strip("VCC", 0, 22), tap("J1", 0.5), tap("U1", 21.5))


@pytest.mark.parametrize(
    ("text", "keys", "said"),
    [
        (GAP, {}, r"no copper reaches U1's pad 1, on VCC at \(21.50, 1.00\) mm, from J1. Route it"),
        (NO_WAY_BACK, {}, r"U1's pad 2, on GND .* set reference = false"),
        (parted(), {"nets": ["VCC", "AUX"]}, r"on AUX .* Add a \[\[regulator\]\]"),
        (parted(), {}, "U1 has no pad on VCC"),
        (plain(), {"load": [{"at": "U1", "current": 1500}]}, 'would be 1.5 kA. Write "1500 mA"'),
        (plain(), {"load": [{"at": "U1", "current": "500"}]}, 'Write "500 mA"'),
        (plain(), {"load": [{"at": "U1", "current": "2 V"}]}, r"load\[1\].current: the unit 'V'"),
        (plain(), {"load": [{"at": "U1"}]}, r"load\[1\].current is missing"),
        (plain(), {"load": [{"at": "U7", "current": 1}]}, r"load\[1\]: the board has no part 'U7'"),
        (plain(), {"load": [{"at": "U1", "current": 1}] * 2}, "U1 and U1 share a pad"),
        (plain(), {"load": None}, "nothing draws a current"),
        (plain(), {"regulator": None}, "nothing feeds the loads"),
        (plain(), {"regulator": [{"at": "J1", "voltage": "3.3 A"}]}, "voltage: the unit 'A'"),
        (plain(), {"regulator": [{"at": "J1", "voltage": 3300}]}, 'Write "3300 mV"'),
        (plain(), {"regulator": [{"at": "J1"}], "max_drop": "3 %"}, "which J1 does not have"),
        (plain(), {"max_drop": 3}, 'Write "3 mV", "3 %"'),
        (plain(), {"max_drop": "50 V"}, "max_drop is 50 V, of 3.3 V"),
        (plain(), {"max_drop": "-5 mV"}, "Give a positive drop"),
        (plain(), {"max_drop": "5 mV", "load": None, "ports": ["J1", "U1"]}, "without a"),
        (plain(), {"treat_as": "signal"}, "this command is for rails"),
    ],
    ids=lambda value: "" if "\n" in str(value) else None,
)
def test_bad_input_names_its_cause(command, tmp_path, text, keys, said):
    result = command("rail", written(tmp_path, text, **keys), "--dc")
    assert result.exit_code == 2
    assert re.search(f"made.toml: .*{said}", result.stderr)


@given(st.integers(1, 99), st.integers(1, 9))
def test_volts_and_amperes_read_the_same_however_they_are_typed(whole, tenth):
    size = whole + tenth / 10
    for keys, key, unit in ((RegulatorKeys, "voltage", "V"), (LoadKeys, "current", "A")):
        texts = size, f"{size}{unit.lower()}", f"{whole}{unit}{tenth}", f"{whole}{tenth}00 m{unit}"
        read = [getattr(keys.parse({"at": "U1", key: text}), key) for text in texts]
        assert read == pytest.approx([size] * 4)


@pytest.mark.slow
def test_the_impedance_is_judged_too_and_its_miss_comes_first(command, tmp_path):
    """The regulator's 20 nH alone have 1.26 Ω at 10 MHz."""
    spec = written(tmp_path, plain(), max_drop="3 %", fmax="10 MHz")
    result = command("rail", spec, "--target", "1 ohm")
    first, second, *_ = result.stdout.splitlines()
    assert (result.exit_code, first[:11], second[:10]) == (1, "MISSED. |Z|", "MET. At DC")
    lowest = next(csv.DictReader(io.StringIO((tmp_path / "out" / "made_rail.csv").read_text())))
    assert float(lowest["|Z| at U1 (ohm)"]) == pytest.approx(0.01 + LOOP, rel=0.01)
    assert (tmp_path / "out" / "made_rail_dc.csv").exists()
    assert answer(command, spec, "--target", "3 ohm")[1]["target_met"] is True
    code, found = answer(command, spec, "--target", "1 ohm", "--dc")
    assert code == 0
    assert "|Z| is not solved, so its target is not judged." in found["assumptions"]


def test_loads_add_no_pins_to_listed_ports_and_are_the_ports_otherwise(tmp_path):
    text = parted(in_series("FB1", 11, BEAD), tap("U2", 5))
    stored = modalspice.load(written(tmp_path, text, fmax=1e7, ports=["J1", "U2"]))
    assert stored.pins == ("j1_vcc", "j1_gnd", "u2_vcc", "u2_gnd")
    assert stored.supply.drops[0].total == pytest.approx(2 * (0.175 + 18.87 * SQUARE), rel=0.01)
    derived = modalspice.load(written(tmp_path, text, fmax=1e7))
    assert derived.pins == ("j1_vcc", "j1_gnd", "u1_aux", "u1_gnd")


def test_of_many_loads_the_largest_are_ports(tmp_path):
    taps = (tap(f"U{k}", 2 * k + 0.5) for k in range(1, 19))
    text = board(strip("VCC", 0, 40), strip("GND", 0, 40, "B.Cu"), tap("J1", 0.5), *taps)
    loads = [{"at": f"U{k}", "current": k / 100} for k in range(1, 19)]
    model = modalspice.load(written(tmp_path, text, fmax=1e6, load=loads))
    assert model.labels == ("J1", *(f"U{k}" for k in range(4, 19)))
    assert "A rail takes 16 ports, so these loads have none: U1, U2, U3." in model.assumed


@pytest.mark.slow
def test_checks_page_and_results_have_the_real_loads(command, tmp_path):
    result = command("check", written(tmp_path, plain(), fmax="10 MHz"), "--json")
    found = json.loads(result.stdout)["results"]
    assert found["drops"] == pytest.approx({"U1": 2 * LOOP}, rel=2e-3)
    assert found["loop_resistance"] == pytest.approx({"J1 to U1": LOOP}, rel=2e-3)
    page = (tmp_path / "out" / "made.html").read_text()
    assert all(words in page for words in ("each load lose at DC", "28.6 A/mm²", "data:image/png"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "net", "source", "load", "milliohms"),
    [
        ("coldfire", "+3.3V", "VR201", "U102", (15.26, 7.45)),
        ("glasgow", "+3V3", "U8", "U30", (3.27, 1.30)),
        ("StickHub", "+5V", "J2", "U1", (21.2, 0.59)),
    ],
)
def test_real_rails_drop_what_another_finite_element_solution_does(
    command, name, net, source, load, milliohms
):
    words = "--dc", "--net", net, "--regulator", source, "--load", f"{load}=2A"
    found = answer(command, public_file(f"boards/{name}.kicad_pcb"), *words)[1]["loads"][load]
    ohms = found["rail_drop"] / 2, found["return_drop"] / 2
    assert ohms == pytest.approx([1e-3 * own for own in milliohms], rel=0.05)


@pytest.mark.slow
def test_traces_drop_what_padnes_author_measured(command, saved):
    """That board's copper has 2,560 S per square, and its traces are 70 µm narrower than drawn."""
    drawn = public_file("boards/test_set_1.kicad_pcb").read_text()
    etched = re.sub(
        r"(?s)(\(segment\s.*?\(width )([0-9.]+)", lambda m: f"{m[1]}{float(m[2]) - 0.07}", drawn
    )
    file, metal = saved("etched.kicad_pcb", etched), f"conductivity={2560 / 35e-6}"
    for k, ohms in zip(range(60, 68, 2), [0.210, 0.120, 0.0827, 0.0637], strict=True):
        ends = "--regulator", f"TP{k + 1}", "--load", f"TP{k}=1A"
        found = answer(command, file, "--dc", "--net", "GND", "--set", metal, *ends)[1]
        assert found["drops"] == pytest.approx({f"TP{k}": ohms}, rel=0.05)


@pytest.mark.slow
def test_the_parts_that_optimise_writes_make_the_spec_meet_its_target(command, tmp_path):
    """The regulator's 20 nH ring with 1 nF at 30 MHz."""
    pads = pad(1, "VCC", 0, 0, (1, 1)), pad(2, "GND", -1.9, 0, (1, 1), "B.Cu")
    sites = (part(f"C{k}", (x, 1), *pads, value="1nF") for k, x in ((1, 5), (2, 19)))
    spec = written(tmp_path, plain(*sites), fmax="30 MHz", target_impedance=1, max_drop="3 %")
    assert answer(command, spec)[0] == 1
    code, found = answer(command, spec, "--optimize")
    assert (code, found["target_met"]) == (0, True)
    assert {one["reference"] for one in found["changes"]} == {"C1", "C2"}
    assert len((tmp_path / "out" / "made_parts.csv").read_text().splitlines()) == 3
    page = (tmp_path / found["report"]).read_text()
    assert "Which capacitors should change?" in page and "Target met only after 2 changes" in page
    assert answer(command, spec, "--optimise", "--max-drop", "1mV")[0] == 1
    spec.write_text(spec.read_text() + (tmp_path / "out" / "made_parts.toml").read_text())
    assert answer(command, spec)[0] == 0
    (tmp_path / "out" / "made_parts.toml").write_text("# my own")
    assert "is not from --optimise" in command("rail", spec, "--optimise").stderr


def test_a_switchers_current_returns_to_it_where_the_spec_names_its_inductor(tmp_path):
    """The ground pad nearest to the inductor is C1's, which leaves 3.25 of the 10 squares."""
    text = parted(in_series("L1", 11, "4.7uH"), tap("C1", 14, "AUX", value="10uF"))
    found = at_dc(tmp_path, text.replace('"J1"', '"U2"'), nets=["AUX"], regulator={"at": "L1.2"})
    assert found.as_dict()["loads"]["U1"]["return_drop"] == pytest.approx(20 * SQUARE, rel=0.01)


def test_a_voltage_that_belies_its_nets_name_is_doubted(tmp_path):
    with pytest.warns(modalspice.InputWarning, match="33 V, on a net that is called"):
        text, regulator = plain().replace('"VCC"', '"+3V3"'), {"at": "J1", "voltage": 33}
        at_dc(tmp_path, text, nets=["+3V3"], regulator=regulator)


def test_the_finding_names_a_load_whose_impedance_is_not_judged(tmp_path):
    loads = [{"at": name, "current": 1} for name in ("U1", "U2")]
    spec = written(tmp_path, plain(tap("U2", 11)), load=loads, fmax=1e5, target_impedance=1)
    (finding,) = modalspice.rail(spec, ports=["J1", "U2"]).findings
    assert finding.text.endswith("not judged at these loads, which are no ports: U1.")
    assert "no ports" not in modalspice.rail(spec).findings[0].text


def test_a_target_on_the_command_line_prevails_in_each_tables_band(command, tmp_path):
    """At DC there are 20 mΩ, and at 1 MHz the regulator's 20 nH alone have 126 mΩ."""
    spec = written(tmp_path, plain(), fmax=1e6, target={"impedance": 20, "to": "1 kHz"})
    codes = [answer(command, spec, "--target", level)[0] for level in ("15mohm", "25mohm")]
    assert codes == [1, 0]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"target_impedance": "50 MOhm"}, "is megohms"),
        ({"target_impedance": 0.01, "target": {"impedance": 1}}, "target_impedance does not apply"),
        ({"ripple": 0.01, "step": 1, "target": {"impedance": 1}}, "ripple does not apply"),
    ],
)
def test_a_target_that_would_judge_nothing_is_refused(tmp_path, keys, said):
    with pytest.raises(modalspice.InputError, match=said):
        modalspice.load(written(tmp_path, plain(), fmax=1e6, **keys))


def test_a_misspelt_key_of_a_target_is_refused_beside_the_option_too(command, tmp_path):
    spec = written(tmp_path, plain(), fmax=1e6, target={"impedance": 20, "form": "1 kHz"})
    result = command("rail", spec, "--target", "1ohm")
    assert result.exit_code == 2 and "unknown key 'form'" in result.stderr


def test_dc_alone_of_a_loaded_rail_says_that_its_impedance_is_not_judged(tmp_path):
    rail = modalspice.load(written(tmp_path, plain(), fmax=1e6, target_impedance=1e-3))
    assert "its target is not judged" in " ".join(modalspice.rail(rail, dc=True).assumptions)
