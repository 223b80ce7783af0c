"""Which pads a loop passes through, and which parts close it. No copper is solved."""

import re
from itertools import permutations

import numpy as np
import pytest

from modalspice import InputError, InputWarning
from modalspice.analyses.loop.pads import numbers
from modalspice.analyses.loop.reading import read_loop
from modalspice.models.account import apart
from support.boards import NETS, board, layer_names, pad, part, track, zone
from support.lines import EXAMPLES, public_file

BUCK = EXAMPLES / "buck" / "buck.kicad_pcb"
HERTZ = np.geomspace(1e5, 1e9, 5)


def drawn(*parts, unrouted=(), more=()):
    """Parts (reference, value, pad, …) in a row. A pad is "NET", "NET:function" or "NET::size".

    Each net has a plane of its own, and each pad a hole to it.
    """
    layers = layer_names(len(NETS))
    items = [
        zone(net, layer, (-2, -2, 60, 40))
        for net, layer in zip(NETS[1:], layers[1:], strict=True)
        if net not in unrouted
    ]
    for place, (reference, value, *pins) in enumerate(parts):
        pads = []
        for number, pin in enumerate(pins, 1):
            net, function, size = [*pin.split(":"), "", ""][:3]
            own = pad(
                number,
                net,
                0,
                3 * number,
                [float(size or 1)] * 2,
                "*.Cu",
                more=f'(drill 0.3) (pinfunction "{function}")',
            )
            pads.append(own.replace(" smd ", " thru_hole "))
        items.append(part(reference, (4 * place, 0), *pads, value=value))
    return board(*items, *more, gaps=(0.2,) * (len(NETS) - 1))


def loop_of(path, *through, parts=None):
    """The shorts, as in "Q1 1,2-3", and the set of the other parts."""
    circuit = read_loop(path, through, parts, HERTZ)[1]
    shorts = [
        f"{short.reference} {'-'.join(sorted(','.join(numbers(pads)) for pads in short.ends))}"
        for short in circuit.shorts
    ]
    return sorted(shorts), {one.reference for one in circuit.parts if one not in circuit.shorts}


@pytest.fixture
def loop(saved):
    return lambda parts, *through, **keys: loop_of(
        saved("a.kicad_pcb", drawn(*parts)), *through, **keys
    )


HIGH, LOW = ("Q1", "", "A", "VCC", "P"), ("Q2", "", "B", "P", "GND")
BULK = ("C1", "10u", "VCC", "GND")
COIL, OUTPUT = ("L1", "10u", "P", "AUX"), ("C9", "47u", "AUX", "GND")


@pytest.mark.parametrize("through", [*permutations(["Q1", "q2"])])
def test_a_half_bridge_with_no_names_goes_by_the_nets_that_close_it(loop, through):
    gate, snubber = ("C2", "1n", "B", "GND"), [("C3", "1n", "P", "N"), ("R1", "2R2", "N", "GND")]
    found = loop([HIGH, LOW, BULK, gate, *snubber, COIL, OUTPUT], *through)
    assert found == (["Q1 2-3", "Q2 2-3"], {"C1"})


@pytest.mark.parametrize(
    "link",
    [
        ("R1", "2m", "N", "GND"),
        ("R1", "0R", "N", "GND"),
        ("F1", "5A", "N", "GND"),
        ("JP1", "Bridged", "N", "GND"),
        ("RS1", "R005", "N::2", "A::0.5", "AUX::0.5", "GND::2"),
    ],
)
def test_a_link_in_series_is_found(loop, link):
    assert loop([HIGH, (*LOW[:-1], "N"), BULK, link], "Q1", "Q2")[1] == {"C1", link[0]}


def test_a_capacitor_passes_a_named_shunt_by_as_it_does_on_the_board(loop):
    parts = [HIGH, (*LOW[:-1], "N"), BULK, ("R1", "2m", "N", "GND"), ("C2", "100n", "VCC", "N")]
    assert loop(parts, "R1", "Q1", "Q2") == (["Q1 2-3", "Q2 2-3", "R1 1-2"], {"C1", "C2"})


@pytest.mark.parametrize(
    "between", [("U5", "ACS712", "N", "GND"), ("JP1", "Open", "N", "GND"), ("L5", "1u", "N", "GND")]
)
def test_an_unknown_part_in_series_is_asked_for_by_name(loop, between):
    parts = [HIGH, (*LOW[:-1], "N"), BULK, between, ("R2", "100k", "N", "GND")]
    with pytest.raises(
        InputError, match=f"closes a loop through Q1 and Q2.*--through {between[0]}"
    ):
        loop(parts, "Q1", "Q2")
    assert loop(parts, "Q1", "Q2", between[0])[1] == {"C1"}


def test_transistors_side_by_side_share_the_drive(saved):
    path = saved("a.kicad_pcb", drawn(HIGH, LOW, BULK, ("Q3", "", "N", "VCC", "P")))
    circuit = read_loop(path, ["Q1", "Q2", "Q3"], None, HERTZ)[1]
    assert [one.reference for one in circuit.driven] == ["Q1", "Q3"]


def test_a_sepic_closes_through_two_capacitors(loop):
    parts = [LOW, ("C2", "4u7", "P", "N"), ("D1", "", "N", "AUX"), OUTPUT, BULK]
    assert loop(parts, "Q2", "D1") == (["D1 1-2", "Q2 2-3"], {"C2", "C9"})


BOOT = ("C2", "100n", "A", "P")


@pytest.mark.parametrize(
    ("pins", "way"),
    [
        (("GND", "P", "VCC", "AUX", "B", "A"), "U1 1-3"),
        (
            ("GND:AGND", "P:SW", "VCC:EN", "VCC:VIN", "GND:PGND", "A:BST", "GND:EP", "B:VCC"),
            "U1 4-5,7",
        ),
    ],
)
def test_a_regulators_loop_is_that_of_its_input(loop, pins, way):
    parts = [("U1", "", *pins), BULK, BOOT, COIL, OUTPUT, ("C3", "1u", "B", "GND")]
    assert loop(parts, "U1") == ([way], {"C1"})


def test_a_boost_regulators_loop_is_that_of_its_output(loop):
    parts = [("U1", "", "GND", "P", "VCC", "AUX"), BULK, ("L1", "2u2", "VCC", "P"), OUTPUT]
    assert loop(parts, "U1") == (["U1 1-4"], {"C9"})


def test_a_regulator_with_a_diode_passes_from_its_input_to_its_switch_node(loop):
    parts = [("U1", "", "GND", "P", "VCC", "A"), ("D1", "", "P", "GND"), BULK, BOOT, COIL, OUTPUT]
    assert loop(parts, "U1", "D1") == (["D1 1-2", "U1 2-3"], {"C1"})


def test_two_loops_that_are_as_likely_are_refused_with_the_options_that_settle_it(loop):
    parts = [("U1", "", "GND:PGND", "VCC:VIN", "AUX:VOUT"), BULK, OUTPUT]
    with pytest.raises(InputError, match="closes 2 loops through U1") as refusal:
        loop(parts, "U1")
    offers = re.findall(r"--through (\S+)", str(refusal.value))
    assert [loop(parts, offer)[1] for offer in offers] == [{"C9"}, {"C1"}]


DRIVER, GATE_RESISTOR = ("U1", "", "AUX", "N", "GND", "P"), ("R1", "4R7", "N", "B")


@pytest.mark.parametrize("through", [*permutations(["U1", "Q2"])])
def test_a_driver_and_a_transistor_have_their_gate_loop(loop, through):
    parts = [HIGH, LOW, BULK, COIL, DRIVER, GATE_RESISTOR, ("C9", "1u", "AUX", "GND")]
    parts.append(("R2", "10k", "B", "GND"))
    assert loop(parts, *through) == (["Q2 1-3", "U1 2-3"], {"R1"})
    assert loop(parts, "R1", *through) == (["Q2 1-3", "R1 1-2", "U1 2-3"], set())
    assert loop(parts, "U1.1:U1.2", "Q2") == (["Q2 1-3", "U1 1-2"], {"R1", "C9"})


def test_a_kelvin_source_returns_the_gate_and_not_the_load(loop):
    low = "Q2", "", "B:G", "P:D", "GND:S", "GND:KS"
    parts = [HIGH, low, BULK, DRIVER, GATE_RESISTOR]
    assert loop(parts, "U1", "Q2")[0] == ["Q2 1-4", "U1 2-3"]
    assert loop(parts, "Q1", "Q2")[0] == ["Q1 2-3", "Q2 2-3"]


def test_a_kelvin_source_with_a_net_of_its_own_and_no_name_returns_the_gate(loop):
    low, driver = ("Q2", "", "B:G", "P::2", "GND", "A"), ("U1", "", "AUX", "N", "A")
    assert loop([low, driver, GATE_RESISTOR], "U1", "Q2") == (["Q2 1-4", "U1 2-3"], {"R1"})


def test_a_low_resistor_at_a_gate_does_not_draw_the_commutation_loop_to_it(loop):
    parts = [("Q1", "", "A:G", "VCC:D", "P:S"), ("D1", "", "P", "GND"), BULK]
    parts.append(("R1", "470", "A", "GND"))
    assert loop(parts, "Q1", "D1") == (["D1 1-2", "Q1 2-3"], {"C1"})


def test_a_transistor_across_bare_track_gets_the_option_that_settles_it(loop):
    parts = [("Q1", "", "A", "P", "P")]
    with pytest.raises(InputError, match=r"give --through Q1\.2:Q1\.3"):
        loop(parts, "Q1")
    assert loop(parts, "Q1.2:Q1.3") == (["Q1 2-3"], set())


def test_a_pad_stands_for_its_pin_but_a_table_gives_the_very_pad(saved):
    assert loop_of(BUCK, "Q1.5:1", "Q2")[0] == ["Q1 1,2,3-5", "Q2 1,2,3-5"]
    tables = saved("parts.toml", '[[part]]\nmatch = "Q1"\nthrough = [5, 2]\n')
    assert loop_of(BUCK, "Q1", "Q2", parts=tables)[0] == ["Q1 2-5", "Q2 1,2,3-5"]


def test_a_table_takes_a_capacitor_off_and_the_account_says_so(saved):
    tables = saved("parts.toml", '[[part]]\nmatch = "C2"\nfitted = false\n')
    with apart() as account:
        assert loop_of(BUCK, "Q1", "Q2", parts=tables)[1] == {"C1", "C3", "C4", "R5"}
    assert "Not fitted: C2." in account.sentences


def test_an_unread_capacitor_is_guessed_and_an_unread_shunt_is_refused(loop):
    with apart() as account:
        assert loop([HIGH, LOW, ("C1", "C", "VCC", "GND"), ("C2", "C", "A", "B")], "Q1", "Q2")[
            1
        ] == {"C1"}
    assert [s for s in account.sentences if "cannot be read" in s] == [
        "C1's value 'C' cannot be read, and is taken as 100 nF."
    ]
    with pytest.raises(InputError, match=r"R1: its value 'R' cannot be read.*--parts"):
        loop([HIGH, (*LOW[:-1], "N"), BULK, ("R1", "R", "N", "GND")], "Q1", "Q2")


def test_a_zone_that_is_not_filled_is_refused(saved):
    empty = (
        '(zone (net 1) (net_name "GND") (layer "F.Cu") (polygon (pts (xy 0 0) (xy 9 0) (xy 9 9))))'
    )
    with pytest.raises(InputError, match=r"zone of GND on F\.Cu is not filled"):
        loop_of(saved("a.kicad_pcb", drawn(HIGH, LOW, BULK, more=[empty])), "Q1", "Q2")


def test_unrouted_pads_are_named(saved):
    with pytest.raises(InputError, match=r"no copper joins Q\d\.\d to the rest of P"):
        loop_of(saved("a.kicad_pcb", drawn(HIGH, LOW, BULK, unrouted=["P"])), "Q1", "Q2")
    loose = part("C2", (80, 0), pad(1, "VCC", 0, 0), pad(2, "GND", 1, 0), value="1u")
    with pytest.warns(InputWarning, match=r"No copper joins C2\.1"):
        found = loop_of(saved("b.kicad_pcb", drawn(HIGH, LOW, BULK, more=[loose])), "Q1", "Q2")
    assert found[1] == {"C1"}


@pytest.mark.parametrize("named", [(), ("NT1",)])
def test_a_net_tie_closes_the_loop_whether_it_is_named_or_not(saved, named):
    tie = part("NT1", (70, 0), pad(1, "N", 0, 0, (1, 1)), pad(2, "GND", 0.9, 0, (1, 1)))
    holes = (
        f'(via (at {x} 0) (size 0.6) (drill 0.3) (layers "F.Cu" "B.Cu") (net {NETS.index(net)}))'
        for net, x in (("N", 55), ("GND", 58))
    )
    leads = (
        track("N", "F.Cu", 0.3, (70, 0), (70, 3), (55, 3), (55, 0)),
        track("GND", "F.Cu", 0.3, (70.9, 0), (70.9, -1.5), (58, -1.5), (58, 0)),
    )
    text = drawn(HIGH, (*LOW[:-1], "N"), BULK, more=[tie, *holes, *leads])
    shorts, others = loop_of(saved("a.kicad_pcb", text), "Q1", "Q2", *named)
    assert (len(shorts), others) == (2 + len(named), {"C1"})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "through", "shorts", "among"),
    [
        ("moteus_c1", "Q1 Q2", ["Q1 1,2,3-5,6,7,8", "Q2 1,2,3-5,6,7,8"], {"C19", "R6", "C42"}),
        ("moteus_c1", "U4 Q2", ["Q2 1,2,3-4", "U4 8-9"], set()),
        ("mppt-2420-hc", "Q1 Q2", ["Q1 2-3", "Q2 2-3"], {"C1", "C2", "C3", "C4"}),
        ("mppt-2420-hc", "U1 Q1", ["Q1 1-3", "U1 6-7"], {"R1"}),
        ("mppt-2420-hc", "U1 Q2", ["Q2 1-3", "U1 4-5"], {"R2"}),
    ],
)
def test_the_loops_of_public_boards(name, through, shorts, among):
    found = loop_of(public_file(f"boards/{name}.kicad_pcb"), *through.split())
    assert found[0] == shorts
    assert found[1] >= among
