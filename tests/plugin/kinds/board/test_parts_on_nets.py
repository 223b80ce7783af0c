"""Parts on signal nets against their circuits' closed forms, with the copper taken as ideal."""

import math
import re
import tomllib

import numpy as np
import pytest

import modalspice
from modalspice import InputError, InputWarning
from modalspice.models.routes.returns import Returns
from support.boards import model
from support.measured import touchstone_text
from support.wired_boards import between, end, ideal_copper, part, wired

NEAR, FAR = ("A_P", "A_N"), ("B_P", "B_N")
ENDS = end("J1", 0, *NEAR), end("U1", 40, *FAR)
ONE = end("J1", 0, "A"), end("U1", 40, "B")
STRAIGHT = end("J1", 0, "A"), end("U1", 40, "A")
DIFFERENTIAL, COMMON = np.array([1, -1]) / math.sqrt(2), np.array([1, 1]) / math.sqrt(2)


@pytest.fixture
def route(tmp_path, monkeypatch):
    monkeypatch.setattr("modalspice.models.routes.route.WiredCopper", ideal_copper)
    ideal = Returns({}, [], [])
    monkeypatch.setattr("modalspice.models.routes.route.returns_of", lambda _: ideal)

    def load(*parts, **keys):
        first = parts[0][1][0][0]
        return model(tmp_path, wired(*parts), **{"nets": [first], "fmax": 1e9} | keys)

    return load


def through(found, hertz=1e3):
    waves = found.network([hertz]).s[0]
    return waves[len(waves) // 2 :, : len(waves) // 2]


def in_series(ohms):
    return 100 / (100 + ohms)


def said(found):
    return " ".join(found.assumptions)


@pytest.mark.parametrize(
    ("reference", "value", "package", "ohms"),
    [
        ("RN1", "22", "Lib:Part", 22),
        ("X1", "33R", "Lib:R_Array_Convex_4x0402", 33),
        ("RP1", "4k7", "Lib:Part", 4700),
        ("CN1", "100n", "Lib:C_Array_4x0603", 1 / (2e3j * math.pi * 1e-7)),
    ],
)
def test_each_element_of_an_array_joins_two_opposite_pads(route, reference, value, package, ohms):
    near, far = ([f"{side}{k}" for k in range(4)] for side in "XY")
    array = between(reference, near, far, value=value, package=package)
    found = route(end("J1", 0, *near), end("U1", 40, *far), array, nets=near)
    assert through(found) == pytest.approx(in_series(ohms) * np.eye(4), abs=1e-4)
    assert found.two_ended and not found.pairs


def test_an_array_in_one_row_pulls_each_net_to_its_first_pin(route):
    pads = ("+3V3", 20, -1), ("X0", 20, 0), ("X1", 20, 1), ("X2", 20, 2)
    ends = (end(name, x, "X0", "X1") for name, x in (("J1", 0), ("U1", 40)))
    found = route(*ends, part("RN1", *pads, value="100"), nets=["X0", "X1"])
    assert through(found) == pytest.approx(0.8 * np.eye(2), abs=1e-4)


@pytest.mark.parametrize("numbers", [(0, 1, 2, 3), (0, 3, 2, 1), (0, 3, 1, 2), (0, 1, 3, 2)])
@pytest.mark.parametrize("value", ["90R@100MHz", "DLW21SN900SQ2"])
def test_a_choke_has_its_impedance_in_the_common_mode_however_it_is_numbered(route, numbers, value):
    pads = between("L1", NEAR, FAR)[1]
    found = through(route(*ENDS, part("L1", *(pads[k] for k in numbers), value=value)), 1e8)
    assert abs(50 / (COMMON @ found @ COMMON) - 50) == pytest.approx(90, rel=0.02)
    assert abs(DIFFERENTIAL @ found @ DIFFERENTIAL) > 0.995


def test_a_chokes_windings_make_a_pair_of_nets_with_any_names(route):
    choke = between("FL1", "WX", "YZ", value="51uH", package="Lib:L_CommonModeChoke")
    found = route(end("J1", 0, *"WX"), end("U1", 40, *"YZ"), choke)
    assert found.pairs == ((0, 1), (2, 3))
    ohms = 50 / (COMMON @ through(found, 1e5) @ COMMON) - 50
    assert ohms.imag == pytest.approx(2e5 * math.pi * 51e-6, rel=0.01)


@pytest.mark.parametrize(
    ("reference", "value", "package", "low", "high"),
    [
        ("F1", "500mA", "Lib:R_1206", 0.15, 1),
        ("XF1", "5A", "Lib:Fuse_1206", 0.005, 0.03),
        ("F1", "FUSE", "Lib:Part", 0.03, 0.3),
        ("JP1", "", "Lib:SolderJumper-2_P1.3mm_Bridged", 1e-4, 0.005),
        ("JP1", "Jumper", "Lib:PinHeader_1x02", 0.005, 0.03),
    ],
)
def test_a_fuse_or_a_jumper_conducts(route, reference, value, package, low, high):
    found = route(*ONE, between(reference, "A", "B", value=value, package=package))
    assert low < 100 / through(found).real.item() - 100 < high
    assert reference in said(found)


def test_a_jumper_beside_the_path_is_open_and_one_of_three_pads_bridges_two(route):
    stub = between("JP1", ["A"], ["GND"], value="Jumper", package="Lib:PinHeader_1x02")
    found = route(*STRAIGHT, stub)
    assert through(found) == pytest.approx(1) and "left open: JP1." in said(found)
    pads = ("A", 20, 0), ("B", 21, 0), ("GND", 21, 2)
    selector = part("JP1", *pads, package="Lib:SolderJumper-3_P1.3mm_Bridged12_Pad1.0x1.5mm")
    assert through(route(*ONE, selector)) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(("reference", "value"), [("U5", "USBLC6-2SC6"), ("U5", "XYZ123")])
def test_a_pair_flows_through_an_esd_array_on_its_own_nets(route, reference, value):
    found = route(
        ENDS[0], end("U1", 40, *NEAR), between(reference, NEAR, NEAR, value=value), nets=NEAR
    )
    assert through(found) == pytest.approx(np.eye(2), abs=1e-3)


def test_an_esd_array_joins_two_nets_and_takes_a_capacitance_for_each_line(route):
    near, far = ("A_P", "GND", "A_N"), ("B_P", "VBUS", "B_N")
    ends = end("J1", 0, "A_P", "", "A_N"), end("U1", 40, "B_P", "", "B_N")
    table = {"match": "U5", "value": "3 pF"}
    found = route(*ends, between("U5", near, far, value="USBLC6-2SC6"), part=table)
    shunted = 1 / (1 + 25 * 2e8j * math.pi * 3e-12)
    assert through(found, 1e8) == pytest.approx(shunted * np.eye(2), abs=0.003)


def test_an_esd_array_that_guards_separate_lines_joins_none(route):
    pads = ("X0", 20, 8), ("X1", 20, 9), ("X2", 21, 9), ("X3", 21, 8)
    nets = [f"X{k}" for k in range(4)]
    found = route(end("J1", 0, *nets), end("U1", 40, *nets), part("U5", *pads, value="SRV05-4"))
    assert found.layout.nets == ("X0", "GND") and "left open: U5." in said(found)


@pytest.mark.parametrize(
    ("parts", "keys", "words", "ohms"),
    [
        ((*ENDS, between("U5", NEAR, FAR, value="MUX")), {}, "has no model", 0),
        ((*ENDS, between("U5", NEAR, FAR)), {"nets": [*NEAR, *FAR]}, "has no model", 0),
        ((*STRAIGHT, between("U5", "A", "A")), {}, "two pieces of that net", 0),
        ((*ONE, between("U5", "A", "B", value="1N4148")), {}, "from J1 to U1", 0),
        ((*ONE, between("R5", "A", "B", value="22", more="(attr smd dnp)")), {}, "not fitted", 22),
        ((*ONE, between("JP5", "A", "B", package="Lib:SolderJumper-2_Open")), {}, "is open", 0),
        ((*ENDS, between("RN5", NEAR, FAR, value="R_Pack02")), {}, "cannot be read", 0.1),
    ],
    ids=range(7),
)
def test_a_part_that_breaks_the_only_path_is_refused_with_its_table(
    route, parts, keys, words, ohms
):
    with pytest.raises(InputError, match=words) as refusal:
        route(*parts, **keys)
    advice = re.findall(r'\w+ = (?:"[^"]*"|\[\[.*\]\]|true)', str(refusal.value))
    found = through(route(*parts, part=tomllib.loads("\n".join(advice)), **keys))
    assert found == pytest.approx(in_series(ohms) * np.eye(len(found)), abs=2e-4)


def test_a_table_may_take_out_the_only_path_and_the_pins_stay(route):
    found = route(*ONE, between("R1", "A", "B", value="22"), part={"match": "R1", "fitted": False})
    assert found.pins == ("j1_a", "j1_gnd", "u1_b", "u1_gnd")
    assert through(found) == pytest.approx(0, abs=1e-6)


def test_a_part_that_is_a_port_is_not_also_inside(route):
    found = route(STRAIGHT[0], between("R1", ["A"], ["GND"], value="50"), ports=["J1", "R1"])
    assert through(found) == pytest.approx(1)
    assert "not also inside the model: R1." in said(found)


@pytest.mark.parametrize("supply", ["+3V3", "/ddr/DDR_VTT", "Net-(U7-OUT)"])
def test_a_pull_up_loads_the_signal_and_its_supply_is_no_series_net(route, supply):
    held = [between(f"C{k}", [supply], ["GND"], 22 + 2 * k, 5, value="1u") for k in range(3)]
    pull = part("R1", ("A", 20, 0), (supply, 20, 5), value="50")
    found = route(*STRAIGHT, pull, *held, end("U7", 30, "", "", supply))
    assert found.layout.nets == ("A", "GND") and f"the supply {supply} is taken" in said(found)
    assert through(found) == pytest.approx(2 / 3, abs=1e-4)
    with pytest.raises(InputError, match="U7 has no pad on A"):
        route(*STRAIGHT, pull, *held, end("U7", 30, "", "", supply), ports=["J1", "U7"])


def test_a_pull_up_with_no_value_is_named_and_refuses_nothing(route):
    with pytest.warns(InputWarning, match="values of R1 cannot be read"):
        found = route(*STRAIGHT, part("R1", ("A", 20, 0), ("VCC", 20, 5), value="R"))
    assert through(found) == pytest.approx(1)


def test_a_termination_of_two_parts_in_a_row_is_whole(route):
    snubber = (
        part("R1", ("A", 20, 0), ("M", 20, 2), value="50"),
        between("C1", "M", ["GND"], 22, 2, value="100p"),
    )
    ohms = 50 + 1 / (2e7j * math.pi * 1e-10)
    assert through(route(*STRAIGHT, *snubber), 1e7) == pytest.approx(ohms / (ohms + 25), abs=1e-3)


@pytest.mark.parametrize("split", [False, True])
def test_a_termination_across_a_pair_is_no_path(route, split):
    loads = [part("R1", ("A_P", 30, 0), ("A_N", 30, 1), value="100")]
    if split:
        loads = [
            part(f"R{k}", (net, 30 + k, k), ("M", 30 + k, 6 * k - 2), value="50")
            for k, net in enumerate(NEAR)
        ]
    ports = ["J1.1", "J1.2", "U1.1", "U1.2"]
    found = route(ENDS[0], end("U1", 40, *NEAR), *loads, nets=NEAR, ports=ports)
    assert set(found.paths) == {(0, 2), (1, 3)} and found.pairs == ((0, 1), (2, 3))
    assert DIFFERENTIAL @ through(found) @ DIFFERENTIAL == pytest.approx(2 / 3, abs=1e-4)


def test_a_stored_spec_keeps_its_pins_and_a_bare_board_gives_the_whole_pair(route, tmp_path):
    parts = ENDS[0], end("U1", 40, *NEAR), part("R1", ("A_P", 30, 0), ("A_N", 30, 1), value="100")
    stored = route(*parts, nets="A_N")
    assert stored.pins == ("j1_a_n", "j1_gnd", "u1_a_n", "u1_gnd") and not stored.pairs
    assert through(stored) == pytest.approx(125 / 150, abs=1e-4)  # 100 Ω, and the mate's two ends
    assert "no pin at J1, U1, but 50 Ω" in said(stored)
    keys = {"nets": "A_N", "ports": ["J1", "U1"], "fmax": 1e9}
    whole = ("j1_a_p", "j1_a_n", "j1_gnd", "u1_a_p", "u1_a_n", "u1_gnd")
    assert route(*parts, nets="A_N", follow=True).pins == whole
    assert modalspice.load(tmp_path / "made.kicad_pcb", **keys).pins == whole
    assert modalspice.load(tmp_path / "made.kicad_pcb", **keys, follow=False).pins == stored.pins


def test_a_pair_is_followed_through_nets_whose_names_tell_nothing(route):
    first, middle = ("X1", "X2"), ("Net-(C1-Pad2)", "Net-(C2-Pad2)")
    parts = (
        between("RN1", first, middle, 10, value="10"),
        between("RN2", middle, FAR[::-1], value="12"),
    )
    found = route(end("J1", 0, *first), end("U1", 40, *FAR[::-1]), *parts)
    assert len(found.ports) == 4 and len(found.pairs) == 2
    assert modalspice.results(found)["sdd21"]["to U1"] == pytest.approx(-1.73, abs=0.02)


PAIRS = "USB_P USB_N, D+ D-, USB_DP USB_DM, TXP0 TXN0, /a/CK_T_A /a/CK_C_A, DQ_S0_TA DQ_S0_CA"
PAIRS += (
    ", CANH CANL, can1_h can1_l, RS485_A RS485_B, Net-(U1-D+) Net-(U1-D-), CLK CLK_N, L0_H L0_L"
)


@pytest.mark.parametrize("nets", [pair.split() for pair in PAIRS.split(", ")], ids=str)
def test_either_net_of_a_pair_finds_its_mate(route, nets):
    ends = end("J1", 0, *nets), end("U1", 40, *nets)
    for net in nets:
        assert route(*ends, nets=net).layout.mates == (tuple(nets),)


@pytest.mark.parametrize("names", ["GATE_H GATE_L", "INH INL", "/a/X_P /b/X_N", "SDA SCL", "D0 D1"])
def test_other_nets_side_by_side_are_a_pair_only_if_the_spec_says_so(route, names):
    nets = names.split()
    ends = end("J1", 0, *nets), end("U1", 40, *nets)
    assert not route(*ends, nets=nets).pairs
    assert route(*ends, nets=nets, pairs=[nets[::-1]]).pairs == ((1, 0), (3, 2))


def test_a_weak_name_needs_tracks_side_by_side(route):
    nets = "ADC_T", "", "", "", "ADC_C"
    assert not route(end("J1", 0, *nets), end("U1", 40, *nets)).layout.mates


UNEQUAL = ".subckt filter in1 out1 in2 out2\nR1 in1 out1 10\nR2 in2 out2 50\nR3 out2 0 100\n.ends\n"
UNEQUAL_S21 = [100 / 110, 2 / 4]


def test_a_spice_files_pins_go_to_the_pads_of_its_map(route, saved):
    saved("f.lib", f"* filters\n{UNEQUAL}.subckt other a b c d\nR1 a b 1\nR2 c d 1\n.ends\n")
    table = {"match": "U5", "file": "f.lib", "pins": [1, 4, 2, 3]}
    with pytest.raises(InputError, match=r'U5: .* 2 subcircuits with 4 pins.*model = "filter"'):
        route(*ENDS, between("U5", NEAR, FAR), part=table)
    found = route(*ENDS, between("U5", NEAR, FAR), part=table | {"model": "filter"})
    assert through(found) == pytest.approx(np.diag(UNEQUAL_S21), abs=1e-5)


@pytest.mark.filterwarnings("ignore:.*has no sample at DC")
def test_a_touchstone_files_ports_are_the_pads_off_the_reference(route, saved):
    """A series resistor of 20 Ω, and then 5 pF to the reference."""
    hertz = np.linspace(0, 1e9, 41)
    load = 50 / (1 + 2j * math.pi * hertz * 5e-12 * 50)
    back = 1 / (1 / 70 + 2j * math.pi * hertz * 5e-12)
    s21, s11, s22 = 2 * load / (70 + load), (load - 30) / (load + 70), (back - 50) / (back + 50)
    saved("f.s2p", touchstone_text(np.array([[s11, s21], [s21, s22]]).transpose(2, 0, 1), hertz))
    parts = *ONE, part("U5", ("A", 20, 0), ("GND", 20.5, 2), ("B", 21, 0))
    for keys, seen in (({}, s11), ({"pins": [3, 1]}, s22)):
        found = route(*parts, part={"match": "U5", "file": "f.s2p"} | keys).network(hertz[20:21]).s
        assert found[0, :, 0] == pytest.approx([seen[20], s21[20]], abs=0.005)


def test_a_file_with_two_pins_serves_each_element_of_an_array(route, saved):
    saved("r.lib", "* a resistor\n.subckt r 1 2\nR1 1 2 47\n.ends\n")
    found = route(*ENDS, between("RN1", NEAR, FAR), part={"match": "RN1", "file": "r.lib"})
    assert through(found) == pytest.approx(in_series(47) * np.eye(2), abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"file": "f.lib", "pins": [1, 4, 2, 9]}, "no pad 'U5.9'"),
        ({"file": "f.lib", "pins": [1, 4, 2]}, "0 subcircuits with 3 pins"),
        ({"file": "f.lib", "model": "no"}, "no subcircuit no. Give one of filter"),
        ({"file": "three.lib"}, r"4 pads, and three.lib has 3 pins.*pins = \[1, 2, 3\]"),
        ({"pins": [1, 2]}, "pins does not apply without a file"),
        ({"through": [[1, 2, 3]]}, "two pads for each way"),
        ({"value": "10 ohm"}, "U5: say which pads it joins"),
    ],
    ids=range(7),
)
def test_a_bad_table_is_named(route, saved, keys, words):
    saved("f.lib", f"* a filter\n{UNEQUAL}")
    saved("three.lib", "* a tee\n.subckt tee a b c\nR1 a b 1\nR2 b c 1\n.ends\n")
    with pytest.raises(InputError, match=words):
        route(*ENDS, between("U5", NEAR, FAR), part={"match": "U5"} | keys)


def test_a_bus_gets_one_table_and_one_warning(command, saved, route):
    nets = [f"D{k}" for k in range(3)]
    points = [part(f"TP{k}", (net, 40, k)) for k, net in enumerate(nets)]
    saved("bus.kicad_pcb", wired(end("J1", 0, *nets), *points))
    options = [word for k in range(3) for word in ("--net", f"D{k}", "--port", f"TP{k}")]
    result = command("build", "bus.kicad_pcb", "--port", "J1", *options, "--fmax", "1GHz")
    assert result.stderr.count("warning:") == 1 and "TP0, TP1, TP2 have no pad" in result.stderr
    assert re.search(r"Length +Delay", result.stdout)
    assert re.findall(r"(?m)^ *(D\d to TP\d) ", result.stdout) == [
        f"D{k} to TP{k}" for k in range(3)
    ]


@pytest.mark.parametrize("value", ["0.5 pX", "2 nH"])
def test_a_value_that_an_esd_array_cannot_take_is_refused(route, value):
    esd = part("D1", ("A", 20, 0), ("GND", 20, -2), ("", 21, -2), value="ESD9L5")
    with pytest.raises(InputError, match=r"D1: .*capacitance"):
        route(*STRAIGHT, esd, part={"match": "D1", "value": value})
