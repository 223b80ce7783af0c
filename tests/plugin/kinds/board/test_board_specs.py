"""Boards as users name them: values, parts, ports, vendors' files, commands and bad input."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice import InputError, InputWarning
from modalspice.kinds.board.values import written_amperes, written_value
from support.boards import DEMO, model, pad, part, planes, probe, track, via, zone
from support.lines import public_file
from support.specs import spec_text

FARADS = {"100n": 1e-7, "u1": 1e-7, "4u7": 4.7e-6, "4,7uF": 4.7e-6, "10uF 6.3V": 1e-5, ".1UF": 1e-7}
FARADS |= {"10u,50V": 1e-5}
FARADS |= {"1n 50V C0G": 1e-9, "22 µF/16V": 22e-6, "16V 2p2 5%": 2.2e-12, "C_100nF_X7R": 1e-7}
FARADS |= dict.fromkeys(("0.1", "104", "C_Small", "", "1,000uF", "1uF or 2uF", "10MF", "NP0"))
OHMS = {"4k7": 4700, "0": 0, "0R": 0, "R010": 0.01, "600R, 0.5A": 600, "600@100MHz": 600}
OHMS |= {"10m 1%": 0.01, "1M": 1e6, "120Ω": 120, "BLM18PG121": None}


@pytest.mark.parametrize(("unit", "known"), [("F", FARADS), ("ohm", OHMS), ("H", {"2u2": 2.2e-6})])
def test_values_are_read_as_people_write_them(unit, known):
    assert {text: written_value(text, unit) for text in known} == known


@given(st.integers(1, 999), st.integers(1, 9), st.sampled_from("pnu"), st.text(max_size=8))
def test_a_prefix_serves_as_the_point_and_no_text_breaks_the_reader(whole, tenth, prefix, junk):
    farads = (whole + tenth / 10) * 10.0 ** (3 * "pnu".index(prefix) - 12)
    for text in (f"{whole}{prefix}{tenth}", f"{whole},{tenth}{prefix}F 25V"):
        assert written_value(text, "F") == pytest.approx(farads, rel=1e-9, abs=0)
    assert (written_value(junk, "F") or 0) >= 0
    for text in (f"{whole}A{tenth}", f"PTC {whole},{tenth} A/24V", f"{whole}{tenth}00mA"):
        assert written_amperes(text) == pytest.approx(whole + tenth / 10)
    assert (written_amperes(junk) or 1) > 0


def capacitor(reference, value, x=5, pitch=0.96, package="C_0402_1005Metric", **keys):
    pads = pad(1, "VCC", 0, 0), pad(2, "GND", pitch, 0, layer="B.Cu")
    return part(reference, (x, 3), *pads, value=value, package=package, **keys)


def laws(rail):
    return {one.reference: one.impedance for one in rail.layout.parts}


def test_parts_take_their_parasitics_from_their_package_unless_a_table_says_otherwise(tmp_path):
    parts = [
        capacitor("C1", "u1"),
        capacitor("C2", "100 nF", 7, 1.9, "2012_C"),
        capacitor("C10", "4u7", 10, 0.64, "C_0201_0603Metric"),
        capacitor("C11", "150u", 12, 5, "CP_Elec_6.3x5.9"),
        capacitor("C12", "1u", 3, more="(attr smd dnp)"),
        probe("D1", 15, 8, value="SMF5V"),
    ]
    found = laws(model(tmp_path, planes((20, 10), *parts)))
    assert {name: law.henries for name, law in found.items()} == {
        "C1": 0.35e-9,
        "C2": 0.5e-9,
        "C10": 0.25e-9,
        "C11": 4e-9,
    }
    assert found["C11"].ohms > 10 * found["C1"].ohms > 10 * found["C10"].ohms
    tables = [{"match": "0.1uF", "esr": "8 mohm"}, {"match": "c1?", "fitted": False}]
    tables += [{"match": "C12", "fitted": 1, "value": "2u2"}]
    found = laws(model(tmp_path, planes((20, 10), *parts), part=tables))
    assert list(found) == ["C1", "C2", "C12"]
    assert (found["C1"].ohms, found["C2"].ohms, 1 / found["C12"].elastance) == pytest.approx(
        (0.008, 0.008, 2.2e-6)
    )


def two_rails(value, reference):
    joint = part(reference, (11, 3), pad(1, "VCC", -1.2, 0), pad(2, "AUX", 0, 0), value=value)
    items = track("AUX", "F.Cu", 0.5, (11, 3), (12, 3)), probe("U2", 12, 3, "AUX")
    return planes((10, 6), joint, *items, zone("GND", "B.Cu", (9, 0, 14, 6)))


@pytest.mark.parametrize(
    ("reference", "value", "ohms"), [("R1", "2R2", 2.2), ("FB1", "120R@100MHz", 120)]
)
def test_a_resistor_or_a_bead_joins_two_rails(tmp_path, reference, value, ohms):
    rail = model(tmp_path, two_rails(value, reference), nets=["VCC", "AUX"], ports=["J1", "U2"])
    assert abs(1 / rail.network([1e8]).y[0, 0, 1]) == pytest.approx(
        ohms, rel=0.2 if ohms < 10 else 0.03
    )


def only_part(tmp_path, reference, value, package="Lib:Part"):
    pads = pad(1, "VCC", 0, 0), pad(2, "GND", 1, 0, layer="B.Cu")
    text = planes((10, 6), part(reference, (5, 3), *pads, value=value, package=package))
    (mounted,) = model(tmp_path, text).layout.parts
    return mounted.impedance


@pytest.mark.parametrize(("value", "henries"), [("4R7", 4.7e-6), ("R47", 0.47e-6), ("1R0", 1e-6)])
def test_an_inductors_marking_is_in_microhenries(tmp_path, value, henries):
    assert only_part(tmp_path, "L1", value).tanks[0].henries == pytest.approx(henries)


@pytest.mark.parametrize(("reference", "package"), [("COUT1", "Lib:Part"), ("X7", "Lib:C0805")])
def test_a_capacitor_is_known_by_its_value_or_its_package(tmp_path, reference, package):
    assert only_part(tmp_path, reference, "10uF", package).elastance == pytest.approx(1e5)


@pytest.mark.parametrize(
    ("reference", "value"), [("CR1", "1N914"), ("CON1", "2P"), ("D1", "red, diffused")]
)
def test_a_diode_or_a_connector_is_no_capacitor_and_no_fuse(tmp_path, reference, value):
    pads = pad(1, "VCC", 0, 0), pad(2, "GND", 1, 0, layer="B.Cu")
    rail = model(tmp_path, planes((10, 6), part(reference, (5, 3), *pads, value=value)))
    assert not rail.layout.parts and f"left open: {reference}." in " ".join(rail.assumed)


def test_an_electrolytic_is_known_by_its_ipc_name(tmp_path):
    assert only_part(tmp_path, "C1", "470uF", "Lib:CAPAE830X1050N").ohms > 0.1
    assert only_part(tmp_path, "C1", "47uF", "Lib:C_Radial_D5.0mm_H11.0mm_P2.00mm").ohms > 0.1


def test_every_part_on_a_rail_and_a_plane_beside_it_are_accounted_for(tmp_path):
    pads = pad(1, "VCC", 0, 0), pad(2, "GND", 1, 0, layer="B.Cu")
    values = {"C1": "100n", "C2": "100n DNL", "D1": "SMBJ5"}
    parts = [part(n, (2 * k + 3, 3), *pads, value=v) for k, (n, v) in enumerate(values.items())]
    text = planes((10, 6), *parts, zone("AUX", "In1.Cu", (0, 0, 10, 6)), gaps=(0.2, 0.2))
    said = " ".join(model(tmp_path, text).assumed)
    for words in ("strays: C1.", "not fitted: C2.", "left open: D1.", "copper of AUX"):
        assert words in said


def series_rlc(hertz):
    s = 2j * math.pi * hertz
    return 0.02 + s * 0.7e-9 + 1 / (s * 47e-9) + 1 / (1 / 0.05 + 1 / (s * 0.2e-9))


@pytest.mark.parametrize("name", ["maker.s2p", "maker.lib"])
def test_a_vendors_file_replaces_a_part(tmp_path, saved, name):
    hertz = np.geomspace(1e3, 1e9, 200)
    through = 100 / (100 + series_rlc(hertz))
    rows = np.c_[hertz, np.stack([1 - through, through, through, 1 - through], 1).view(float)]
    saved("maker.s2p", "# Hz S RI R 50\n" + "\n".join(" ".join(map(str, row)) for row in rows))
    cards = "C1 1 3 47n\nR1 3 4 20m\nL1 4 5 0.7n\nL2 5 2 0.2n\nR2 5 2 50m"
    saved("maker.lib", f"* a maker's model\n.SUBCKT GRM 1 2\n{cards}\n.ENDS\n")
    rail = model(
        tmp_path, planes((10, 6), capacitor("C1", "?")), part={"match": "C1", "file": name}
    )
    at = np.geomspace(1e3, 1e8, 30)
    assert laws(rail)["C1"](2j * math.pi * at) == pytest.approx(series_rlc(at), rel=0.01)


@pytest.mark.slow
def test_a_real_vendors_capacitor_is_fitted_and_passes_on_a_board(tmp_path):
    (file,) = public_file("parts").glob("GRM32*.s2p")
    rail = model(
        tmp_path, planes((10, 6), capacitor("C1", "?")), part={"match": "C1", "file": str(file)}
    )
    assert modalspice.check(rail).passed


def test_a_port_is_a_part_or_a_pad_and_returns_at_the_nearest_reference(tmp_path):
    chip = part(
        "U2", (5, 3), pad(1, "VCC", 0, 0), pad(2, "VCC", 2, 0), pad(3, "GND", 1, 0, layer="B.Cu")
    )
    text = planes((10, 6), chip, part("TP1", (2, 1), pad(1, "VCC", 0, 0)))
    with pytest.warns(InputWarning, match="TP1 has no pad on GND, so it returns at J1.2"):
        rail = model(tmp_path, text, ports=["u2.1", "U2.2", "TP1"], nets="vcc")
    assert rail.pins == ("u2_1_vcc", "u2_1_gnd", "u2_2_vcc", "u2_2_gnd", "tp1_vcc", "tp1_gnd")


def test_floating_copper_changes_nothing(tmp_path):
    islands = (
        zone("VCC", "F.Cu", (12, 0, 20, 6)),
        zone("GND", "B.Cu", (12, 0, 20, 6)),
        via("VCC", 30, 3),
    )
    bare, more = (
        model(tmp_path, planes((10, 6), *extra)).assembly.conduction.ohms for extra in ((), islands)
    )
    assert more == pytest.approx(bare, rel=0.01)


UNFILLED = '(zone (net 1) (layer "B.Cu") (fill (thermal_gap 0.5)) (polygon (pts (xy 0 0))))'


@pytest.mark.parametrize(
    ("item", "keys", "said"),
    [
        (UNFILLED, {}, "a zone of GND on B.Cu is not filled"),
        ("", {"nets": ["VC"]}, "nets: the board has no net 'VC'. Did you mean 'VCC'"),
        ("", {"nets": ["GND"]}, "GND is named twice"),
        ("", {"nets": None}, "nets is missing"),
        ("", {"fmax": None}, "fmax is missing"),
        ("", {"fmax": 1e11}, "wavelengths across"),
        ("", {"ports": ["J1", "U11"]}, "ports: the board has no part 'U11'. Did you mean 'U1'"),
        ("", {"ports": ["J1", "U1.7"]}, "no pad 'U1.7'"),
        ("", {"ports": ["U1", "U1.1"]}, "share a pad"),
        (
            probe("U2", 5, 3, "AUX"),
            {"ports": ["J1", "U2"]},
            "U2 has no pad on VCC. It is on AUX, GND",
        ),
        (
            probe("U2", 30, 3),
            {"ports": ["J1", "U2"]},
            r"no copper of VCC joins U2, at \(30.00, 3.00\)",
        ),
        (capacitor("C7", "0.1"), {}, "C7: its value '0.1' cannot be read"),
        (
            capacitor("C7", "1u"),
            {"part": {"match": "C8"}},
            r"part\[1\]: .* 'C8'. Did you mean 'C7'",
        ),
        (capacitor("C7", "1u"), {"part": {"match": "C7", "file": "no.s2p"}}, "C7: .*no.s2p"),
        ("", {"treat_as": "signal", "target_impedance": 1}, "target_impedance does not apply"),
    ],
    ids=range(15),
)
def test_bad_input_is_named(tmp_path, item, keys, said):
    with pytest.raises(InputError, match=said):
        model(tmp_path, planes((20, 10), item), **keys)


def test_board_lists_the_layers_nets_and_parts(command):
    found = json.loads(command("board", DEMO, "--json").stdout)
    assert found == modalspice.board(DEMO)
    assert [layer["name"] for layer in found["layers"]] == ["F.Cu", "In1.Cu", "In2.Cu", "B.Cu"]
    nets = {net["name"]: net for net in found["nets"]}
    assert (nets["/USB_P"]["parts"], nets["/USB_P"]["vias"]) == (["J1", "U2"], 1)
    assert [one["reference"] for one in found["parts"] if not one["fitted"]] == ["C5"]
    assert "600R@100MHz" in command("board", DEMO, "-v").stdout
    result = command("board", DEMO.with_name("rail.toml"))
    assert (result.exit_code, "not a KiCad board" in result.stderr) == (2, True)


@pytest.mark.slow
def test_a_board_is_a_source_and_its_names_stay_text(command, saved, tmp_path):
    name = "$\\\\x{<b>[red]\\n.control"
    text = (
        planes((10, 6), capacitor("C1", f"1u {name}"))
        .replace("VCC", name)
        .replace('"U1"', '"_$U^$"')
    )
    net = name.replace("\\\\", "\\").replace("\\n", "\n")
    options = (
        "--net",
        net,
        "--reference",
        "GND",
        "--port",
        "J1",
        "--port",
        "_$U^$",
        "--fmax",
        "50MHz",
    )
    assert command("check", saved("odd.kicad_pcb", text), *options).exit_code == 0
    assert "<b>[red]" not in (tmp_path / "out/odd.html").read_text("utf-8")
    assert "\n.control" not in (tmp_path / "out/odd.lib").read_text("utf-8")


@pytest.mark.slow
def test_sweep_export_and_include_take_a_board(command, saved, tmp_path):
    saved("b.kicad_pcb", planes((10, 6), capacitor("C1", "1u"), capacitor("C2", "1u", 7)))
    keys = {
        "kind": "board",
        "file": "b.kicad_pcb",
        "fmax": 5e7,
        "nets": "VCC",
        "ports": ["J1", "U1"],
    }
    saved("b.toml", spec_text(**keys, part=[{"match": "C2", "value": "1 uF", "fitted": 1}]))
    vary = "--vary", "part[1].value=1uF,3uF", "--vary", "part[1].fitted=0,1"
    result = command(
        "sweep", "b.toml", *vary, "--figure", "Z22@10kHz", "--workers", 1, "-o", "s.csv"
    )
    assert result.exit_code == 0, result.output
    table = np.genfromtxt(
        tmp_path / "s.csv", delimiter=",", names=True, dtype=None, encoding="utf-8"
    )
    ohms = table[next(name for name in table.dtype.names if name.startswith("Z22"))]
    assert sorted(1e6 / (2e4 * math.pi * ohms)) == pytest.approx([1, 1, 2, 4], rel=0.01)
    assert command("export", "b.toml", "--workers", 1).exit_code == 0
    deck = (
        "a load\n.include b.toml\nV1 a 0 3.3\nX1 a 0 b 0 b\nI1 b 0 PWL(0 0 100n 1)\n.tran 2n 400n\n"
    )
    result = command("simulate", saved("load.cir", deck), "--probe", "v(b)")
    assert (result.exit_code, result.stderr) == (0, "")
