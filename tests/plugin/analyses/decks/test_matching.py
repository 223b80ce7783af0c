"""A deck is matched to its board by references and nets, or refused with their differences."""

import re
import shlex

import pytest
from hypothesis import given, strategies as st

from modalspice import InputError, InputWarning
from modalspice.analyses.decks.layout.asked import asked_of
from modalspice.analyses.decks.layout.bare_switches import bare_switches
from modalspice.analyses.decks.layout.matching import match_deck
from modalspice.analyses.decks.layout.rewiring import Rewiring
from modalspice.analyses.decks.layout.start import Start
from modalspice.decks.reader import read_deck
from modalspice.formats.spice.dialects import Dialect
from modalspice.formats.spice.files import read_files
from modalspice.models.account import accounting
from support.decks import lines
from support.layouts import routed

MODELS = "|.model nm nmos|.model dd d|.model qn npn|.model sw sw"
BUCK = {
    "J1": "VIN GND",
    "C1": "VIN GND | 10u",
    "Q1": "G:GATE D:VIN S:SW",
    "D1": "K:SW A:GND",
    "L1": "SW VOUT | 4u7",
    "C2": "VOUT GND | 22u",
    "R1": "VOUT /fb | 10k",
    "R2": "/fb GND | 1k",
    "J2": "VOUT GND",
}
CARDS = (
    "V1 vin 0 12|C1 vin 0 10u|MQ1 vin gate sw sw nm|D1 0 sw dd|L1 sw vout 4.7u|C2 vout 0 22u|"
    "R1 vout fb 10k|R2 fb 0 1k|Rload vout 0 5|Vg gate sw 5"
)
# Each pad's element, as the board above and its deck were written.
PADS = {"J1.1": "v1", "J1.2": "v1", "J2.1": "rload", "J2.2": "rload", "Q1.2": "mq1"}
PADS |= {f"{part}.{k}": part.lower() for part in ("C1", "C2", "D1", "L1", "R1", "R2") for k in "12"}
PADS |= {"Q1.3": "mq1 vg"}
FILTER = {"J1": "IN GND", "R1": "IN OUT", "C1": "OUT GND", "J2": "OUT GND"}
RC = "V1 in 0 1|R1 in out 10|C1 out 0 1u|Rload out 0 50"


@pytest.fixture
def match(saved):
    """Returns the wiring of cards on a board, with its `said` sentences."""

    def run(cards, parts, dialect=None, pads=(), at=(), nets=(), leave_out=(), table="", **board):
        file = read_files(saved("a.cir", f"t\n{lines(cards + MODELS)}\n.end\n"))
        deck = read_deck(file, None, None, dialect=dialect and Dialect.named(dialect))
        path, table = saved("a.kicad_pcb", routed(parts, **board)), table and saved("p.toml", table)
        with accounting() as account:
            wiring = match_deck(deck, asked_of(path, at, nets, leave_out, table), pads)
        run.deck, run.said = deck, " ".join(account.sentences)
        return wiring

    return run


@pytest.fixture
def refusal(match):
    def run(*arguments, **keys):
        with pytest.raises(InputError) as caught:
            match(*arguments, **keys)
        return str(caught.value)

    return run


def standing(wiring):
    return {one.label: " ".join(sorted(one.elements)) for one in wiring.match.contacts}


def homes(wiring):
    return {one.node: one.label for one in wiring.match.contacts if one.node == one.plain}


def advised(message, option="--at"):
    return [shlex.split(found)[0] for found in re.findall(rf"{option} ('[^']*'|\S+)", message)]


def test_each_element_stands_on_its_pads_and_each_name_on_one(match):
    wiring = match(CARDS, BUCK)
    assert standing(wiring) == PADS
    assert homes(wiring) == {"0": "J1.2", "vin": "Q1.2", "sw": "D1.1", "vout": "J2.1", "fb": "R2.1"}
    assert wiring.match.contacts[-1].node == "0"
    ohms = {one.label: one.pin.ohms for one in wiring.match.contacts}
    assert (ohms["R1.1"], ohms["J2.1"], ohms["C1.1"]) == (10e3, 5, 0)
    assert "Vg has no footprint, and is at Q1." in match.said
    assert "Node 0 is the pad J1.2 of GND." in match.said


@given(st.randoms(), st.sampled_from(["ngspice", "kicad", "ltspice", "pspice", "hspice"]))
def test_names_order_direction_and_dialect_leave_the_match_as_it_is(match, random, dialect):
    nodes = ["vin", "gate", "sw", "vout", "fb"]
    numbers = random.sample(range(1, 99), len(nodes))
    names = {
        node: f"N{k:03}" for node, k in zip(nodes, numbers, strict=True) if random.random() < 0.7
    }
    cards, own = [], {}
    for name, *words in map(str.split, CARDS.split("|")):
        if name[0] in "RLC" and random.random() < 0.5:
            words[:2] = words[1::-1]
        reference = name.removeprefix("M")
        mark = {"pspice": "_", "ltspice": "§"}.get(dialect, "")
        new = name[0] + mark + reference if reference in BUCK and random.random() < 0.5 else name
        own[new.lower()] = name.lower()
        cards.append(" ".join([new, *(names.get(word, word) for word in words)]))
    random.shuffle(cards)
    found = standing(match("|".join(cards), BUCK, dialect))
    assert {pad: " ".join(map(own.get, text.split())) for pad, text in found.items()} == PADS


@pytest.mark.parametrize(
    ("net", "node"),
    [
        ("/power/OUT", "/power/OUT"),
        ("/power/OUT", "out"),
        ("Net-(R1-Pad2)", "Net-_R1-Pad2_"),
        ("Net-(R1-Pad2)", "Net-(C1-Pad1)"),
        ("A{slash}B", "A_slash_B"),
        ("~{RESET}", "__RESET_"),
        ("+3.3V", "+3.3V"),
        ("/~{SW}[1]", "/_SW_1_"),
        ("V_{X}", "VX"),
    ],
)
def test_kicad_s_names_of_nets_are_known(match, net, node):
    parts = {name: text.replace("OUT", net) for name, text in FILTER.items()}
    wiring = match(RC.replace("out", node).replace(" 0 ", " GND "), parts, "kicad")
    assert standing(wiring)["J2.1"] == "rload"


@pytest.mark.parametrize("units", [("XU1A", "XU1B"), ("XU1_1", "XU1_2"), ("XU1", "XU1#2")])
def test_units_of_one_part_share_its_supply_pads(match, units):
    parts = {"U1": "A B VCC GND C D", "J1": "VCC GND", "R1": "A GND", "R2": "C GND", "R3": "B D"}
    cards = "{} a b vcc 0 amp|{} c d vcc 0 amp|V1 vcc 0 5|R1 a 0 1|R2 c 0 1|R3 b d 1".format(*units)
    found = standing(match(f"{cards}|.subckt amp i o p n|R1 i o 1|R2 p n 1|.ends", parts))
    first, second = map(str.lower, units)
    assert (found["U1.1"], found["U1.5"], found["U1.3"]) == (first, second, f"{first} {second}")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"R2": "/fb VIN"}, "R2 .*R2: 1 on /fb, 2 on VIN"),
        ({"R2": "/fb -"}, "R2 .*2 on no net"),
        ({"D1": "K:GND A:SW"}, r"D1 .*anode on 0 .*anode \(D1.2\) on SW"),
        ({"D1": "GND SW | | | 1=K 2=A"}, "D1 .*anode"),
        ({"Q1": "G:GATE D:SW S:VIN"}, r"MQ1 .*drain \(Q1.2\) on SW"),
        ({"R1": None}, "R1 .*missing"),
        ({"C1": None}, "C1 .*missing +Add it to the board, or give --at C1=J"),
        ({"C9": "VOUT GND | 1u"}, "C9 +missing +1u on GND, VOUT"),
        ({"C1": "VOUT GND", "C2": "VIN GND"}, "(?s)C1 .*C2 "),
    ],
)
def test_a_board_that_differs_is_refused_by_the_part(refusal, change, named):
    parts = {name: text for name, text in (BUCK | change).items() if text}
    assert re.search(named, refusal(CARDS, parts))


def test_all_differences_come_in_one_table(refusal):
    zone = (
        '(zone (net 1) (net_name "VIN") (layer "B.Cu") (polygon (pts (xy 0 0) (xy 1 0) (xy 0 1))))'
    )
    parts = BUCK | {"R2": "/fb VIN", "C9": "VOUT GND"}
    head, columns, *rows = refusal(CARDS, parts, unrouted=["L1.2"], more=[zone]).split("\n")
    assert head.endswith("differ in 4 places.") and columns.startswith("What")
    assert [row.split()[0] for row in rows] == ["C9", "L1.2", "R2", "VIN"]
    assert "unrouted" in rows[1] and "not filled" in rows[3]


def test_nets_that_are_swapped_throughout_do_not_pass_as_renamed(refusal):
    assert "C1: 1 on IN" in refusal(RC, FILTER | {"C1": "IN GND"})


def test_a_swapped_net_is_found_among_nameless_nodes(refusal):
    cards = re.sub(r"vin|sw |vout|fb", lambda found: f"N{len(found[0])}{ord(found[0][0])} ", CARDS)
    assert "C2: 1 on SW, 2 on /fb" in refusal(cards, BUCK | {"C2": "SW /fb"})


def test_a_diode_against_kicad_s_custom_gets_a_warning(match):
    with pytest.warns(InputWarning, match="D1 may be the wrong way round"):
        match(CARDS, BUCK | {"D1": "GND SW | | D_SMA"})


def test_a_value_that_differs_gets_a_warning(match):
    with pytest.warns(InputWarning, match="C2 is 47 µF on the board and 22 µF in the deck"):
        match(CARDS, BUCK | {"C2": "VOUT GND | 47uF 16V"})


@pytest.mark.parametrize(
    ("cards", "parts"),
    [
        (RC, FILTER | {"J3": "IN GND"}),
        (RC, FILTER | {"J1": "IN", "J3": "GND"}),
        (RC.replace("C1 out 0 1u", "C1 out 0 1u|Rx in out 1k"), FILTER),
        (CARDS.replace("Vg gate sw", "Vg gate 0"), BUCK),
        (CARDS.replace("MQ1", "M7"), BUCK),
        ("V1 1 0 1|R1 1 2 10|Rload 2 0 5", {"J1": "A GND", "R1": "A B", "J2": "B GND"}),
    ],
)
def test_the_advised_place_settles_it(match, refusal, cards, parts):
    option = advised(refusal(cards, parts))[0]
    element, _, places = option.partition("=")
    found = standing(match(cards, parts, at=[option]))
    assert {pad.split(".")[0] for pad in found if element.lower() in found[pad]} <= {
        *places.split(",")
    }


def test_a_source_that_fits_two_connectors_is_offered_both(match, refusal):
    parts = FILTER | {"J3": "IN GND"}
    assert advised(refusal(RC, parts)) == ["V1=J1", "V1=J3"]
    assert homes(match(RC, parts, at={"V1": "J3"}))["0"] == "J3.2"
    assert "V1=J1" in advised(refusal(RC, parts, at={"V1": "J2"}))


def test_connectors_of_one_pin_are_offered_together(refusal):
    parts = FILTER | {"J1": "IN", "J3": "GND", "C2": "IN GND"}
    assert advised(refusal(f"{RC}|C2 in 0 1u", parts))[0].startswith("V1=J1,J")


def test_a_subcircuit_s_pins_go_in_the_pads_order_if_nothing_else_tells(match):
    cards = "XP1 1 0 2 supply|XU1 2 1 0 0 amp|.subckt supply a g b|V1 a g 1|V2 g b 1|.ends"
    parts = {"P1": "VCC GND VSS", "U1": "VCC VSS GND"}
    wiring = match(f"{cards}|.subckt amp a b c d|R1 a b 1|R2 c d 1|.ends", parts)
    assert wiring.match.nodes["VCC"] == "1" and "order of the pads" in match.said


def test_a_formula_reads_its_voltages_at_its_own_part(match):
    cards = CARDS.replace("MQ1 vin gate sw sw nm", "BQ1 vin sw i=v(vin,sw)*v(gate,sw)*v(fb)")
    wiring = match(cards, BUCK)
    texts = [
        card.card.text
        for card in Rewiring(match.deck, wiring).without_inductance(Start()).statements
    ]
    assert any(
        re.fullmatch(r"BQ1 vin q1.3 .*v\(vin,q1.3\).v\(gate,q1.3\).v\(fb\).*", t) for t in texts
    )


def test_the_advice_to_leave_parts_out_settles_them(match, refusal):
    parts = FILTER | {"C10": "IN GND", "C11": "IN GND", "U5": "IN GND X"}
    for patterns in (advised(refusal(RC, parts), "--leave-out")[0], "C1?"):
        assert "C10.1" not in standing(match(RC, parts, leave_out=patterns))
    assert "are open: U5." in match.said


def test_a_source_behind_a_lisn_goes_to_the_connector_whole(match):
    cards = RC.replace("V1 in 0 1", "V1 bat 0 1|Ll bat in 5u|Cl in m 100n|Rl m 0 50")
    found = standing(match(cards, FILTER))
    assert (found["J1.1"], found["J1.2"]) == ("cl ll", "rl v1")


def test_a_board_may_float_over_an_earth_that_is_node_0(match):
    cards = "V1 p n 1|La p in 5u|Lb n rtn 5u|Ra in 0 50|Rb rtn 0 50|R1 in out 1|C1 out rtn 1u"
    wiring = match(f"{cards}|Rload out rtn 5|Cpar out 0 10p", FILTER, at=["Ra=J1", "Rb=J1"])
    assert wiring.match.ground is None and wiring.match.nodes["GND"] == "rtn"
    assert "Node 0 is not on the board" in match.said


@pytest.mark.parametrize("names", [{}, {"in": "N1", "out": "N2"}])
@pytest.mark.parametrize(
    ("old", "new", "pad", "element", "is_ideal"),
    [
        ("C1 out 0 1u", "C1 out a 1u|Resr a b 5m|Lesl b 0 1n", "C1.2", "lesl", False),
        ("C1 out 0 1u", "RC1 out a 5m|C1 a 0 1u", "C1.1", "rc1", False),
        ("C1 out 0 1u", "Vm out a 0|C1 a 0 1u", "C1.1", "vm", True),
        ("C1 out 0 1u", "C1 out a 1u|Rleak a out 1meg|Resr a 0 5m", "C1.2", "resr", False),
        ("R1 in out 10", "R1 in a 10|Lx a out 1n", "R1.2", "lx", True),
    ],
)
def test_what_lies_in_series_belongs_to_its_part(match, names, old, new, pad, element, is_ideal):
    cards = re.sub(
        r"\b(in|out)\b", lambda found: names.get(found[0], found[0]), RC.replace(old, new)
    )
    wiring = match(cards, FILTER)
    assert standing(wiring)[pad] == element and standing(wiring)["J2.1"] == "rload"
    assert any(map(any, wiring.strays.values())) == is_ideal


def test_a_capacitor_has_its_package_s_strays_unless_they_are_given(match):
    (typical,) = match(RC, FILTER).strays.values()
    assert typical.esl == 0.45e-9 and "typical of the package (ceramic 0603)" in match.said
    (own,) = match(RC, FILTER, table='[[part]]\nmatch = "C*"\nesr = "3 mohm"').strays.values()
    assert own == (3e-3, 0.45e-9)
    cards, table = RC.replace("1u", "1u Rser=1m"), '[[part]]\nmatch = "C1"\nesr = 1\nesl = "2nH"'
    assert not any(map(any, match(cards, FILTER, "ltspice").strays.values()))
    assert [*match(cards, FILTER, "ltspice", table=table).strays.values()] == [(0, 2e-9)]
    assert "C1 has the ESR of the deck, and not the table's." in match.said
    cards = RC.replace("C1 out 0 1u", "XC1 out 0 cap|.subckt cap a b|C1 a b 1u|.ends")
    assert not match(cards, FILTER, table=table).strays
    assert "C1 has the ESL of the deck, and not the table's." in match.said


@pytest.mark.parametrize("part", ["Q1", "D1", "J1"])
def test_a_table_s_inductance_that_a_part_cannot_take_is_refused(match, refusal, part):
    table = f'[[part]]\nmatch = "{part}"\nesl = '
    assert f"esl does not apply to {part}" in refusal(CARDS, BUCK, table=f'{table}"5 nH"')
    assert standing(match(CARDS, BUCK, table=f"{table}0")) == PADS


def test_a_pattern_leaves_out_no_part_of_the_deck_and_says_so(match):
    assert "C1.1" in standing(match(RC, FILTER | {"C10": "IN GND"}, leave_out="C1*"))
    assert "that 'C1*' would leave out, the deck has C1," in match.said


@pytest.mark.parametrize(
    ("pads", "is_told"),
    [
        ("D:SW G:G S:GND Kelvin:GND", True),
        ("SW G GND GND | | | 1=drain 2=gate 3=source 4=ks", True),
        ("SW G GND GND", False),
    ],
)
def test_a_kelvin_source_has_its_own_pad_where_that_can_be_told(match, pads, is_told):
    parts = {"J1": "SW GND", "Q1": pads, "J2": "G GND"}
    cards = "V1 sw 0 1|V2 g 0 1|XQ1 sw g 0 0 fet|.subckt fet drain gate source ks|R1 drain gate 1"
    found = standing(match(f"{cards}|R2 source ks 1|.ends", parts))
    assert ("Q1.4" in found) == is_told
    assert ("Q1's pads 3, 4 are joined" in match.said) != is_told


def test_pins_with_no_pad_stay_off_the_copper(match):
    parts = {"J1": "VCC GND", "Q1": "VCC B E", "R1": "E GND", "R2": "B VCC"}
    wiring = match("V1 vcc 0 1|Q1 vcc b e 0 qn|R1 e 0 1|R2 b vcc 1", parts)
    assert [pad for pad in standing(wiring) if pad[0] == "Q"] == ["Q1.2", "Q1.3", "Q1.1"]
    cards = "V1 vcc 0 1|XQ1 vcc b e hot case fet|Vt case 0 25|R1 e 0 1|R2 b vcc 1"
    wiring = match(f"{cards}|.subckt fet 1 2 3 4 5|R1 1 2 1|R2 3 2 1|R3 4 5 1|.ends", parts)
    assert not any("vt" in names for names in standing(wiring).values())


def test_an_ammeter_may_follow_the_net_s_name_but_not_cut_the_net(match, refusal):
    parts = FILTER | {"C2": "OUT GND", "C3": "OUT GND"}
    cards = "V1 in 0 1|R1 in out 1|Vm out b 0|C1 b 0 1u|C2 b 0 1u|Rload b 0 5|C3 {} 0 1u"
    assert standing(match(cards.format("b"), parts))["R1.2"] == "vm"
    assert "Vm cuts OUT in two" in refusal(cards.format("out"), parts)


def test_coupled_windings_go_to_one_part(match, refusal):
    parts = {"J1": "IN GND", "T1": "IN GND OUT GND", "J2": "OUT GND"}
    cards = "V1 in 0 1|L1 in 0 1u|L2 out 0 1u|K1 L1 L2 0.9|Rload out 0 50"
    assert "L1=T1" in advised(refusal(cards, parts))
    assert standing(match(cards, parts, at="L1=T1"))["T1.3"] == "l2"


def test_a_net_between_two_places_is_not_passed_by(match, refusal):
    parts, at = {"J1": "A GND", "J2": "A GND"}, ["V1=J1", "Rl=J2"]
    assert "A joins J1, J2" in refusal("V1 s 0 1|Rs s 7 50|Rl 7 0 50", parts, at=at)
    assert standing(match("V1 s 0 1|Rs s a 50|Rl a 0 50", parts, at=at))["J1.1"] == "rs"


def test_a_controller_goes_where_it_drives_and_not_where_it_senses(match):
    cards = CARDS.replace(
        "Vg gate sw 5", "Xc fb 0 gate sw ctl|.subckt ctl a b c d|E1 c d a b 9|.ends"
    )
    assert standing(match(cards, BUCK)) == PADS | {"Q1.3": "mq1 xc"}


def test_a_control_draws_no_current(match):
    cards = f"{RC}|E1 x 0 in out 2|Rx x 0 1|B1 y 0 v=v(in)|Ry y 0 1"
    assert standing(match(cards, FILTER)) == standing(match(RC, FILTER))


def test_a_probed_pad_of_a_part_that_the_deck_lacks_draws_nothing(match, refusal):
    parts = FILTER | {"TP1": "OUT", "TP2": "AUX"}
    wiring = match(RC, parts, pads=["tp1.1", "j2.1"])
    assert wiring.probed == {"tp1.1": ("out", "tp1.1"), "j2.1": ("out", "out")}
    assert next(pin.ohms for pin in wiring.match.pins if pin.name == "tp1_1") == float("inf")
    assert "AUX, which the deck lacks" in refusal(RC, parts, pads=["tp2.1"])
    assert "no pad 'r1.3'" in refusal(RC, parts, pads=["r1.3"])


@pytest.mark.parametrize(
    ("tap", "link", "joins"), [("out", "", 0), ("tap", "|RNT1 out tap 1m", 0), ("tap", "", 1)]
)
def test_a_net_tie_is_copper_however_the_deck_has_it(match, tap, link, joins):
    wiring = match(f"{RC}|R2 {tap} 0 1k{link}", FILTER | {"NT1": "OUT TAP", "R2": "TAP GND"})
    nets = {one.label: one.pin.net for one in wiring.match.contacts}
    assert nets["R2.1"] == nets["J2.1"] and "NT1.1" not in nets
    assert (len(wiring.links), len(wiring.joins)) == (bool(link), joins)


def test_named_nets_alone_get_copper_and_their_return_with_them(match, refusal):
    wiring = match(CARDS, BUCK | {"C9": "VOUT GND"}, nets=["vin", "SW"])
    assert wiring.match.nets == ["SW", "VIN", "GND"]
    assert "no net 'VINN'" in refusal(CARDS, BUCK, nets=["VINN"])


def test_copper_that_is_too_cold_for_its_law_is_refused(match, refusal):
    assert re.search("a.cir: copper at -269 °C", refusal(f"{RC}|.temp -269", FILTER))
    match(f"{RC}|.temp -196", FILTER)
    assert "The copper is at -196 °C" in match.said


def test_too_many_nets_are_refused(refusal):
    parts = {f"R{k}": f"N_{k} N_{k + 1}" for k in range(201)}
    cards = "|".join(f"R{k} n_{k} n_{k + 1} 1" for k in range(201))
    assert "limits are 200 and 1,000" in refusal(cards, parts)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"at": ["V1"]}, "write ELEMENT=PART"),
        ({"at": ["V7=J1"]}, "no such element.*V1"),
        ({"at": ["V1=J7"]}, "no part 'J7'"),
        ({"at": ["V1=J1", "v1=J2"]}, "two places"),
        ({"at": ["Rload=J1", "load=J2"]}, "one element twice"),
        ({"leave_out": "X9"}, "no part that matches 'X9'"),
        ({"leave_out": "C1"}, "--leave-out: the deck has C1"),
        ({"table": '[[part]]\nmatch = "C1"\nfitted = false'}, r"part\[1\]: the deck has C1"),
        ({"table": '[[part]]\nmatch = "C1"\nvalue = "1u"'}, r"part\[1\]: value does not apply"),
        ({"table": '[[part]]\nmatch = "C1"\nesx = 1'}, "Did you mean es"),
    ],
)
def test_a_slip_in_an_option_is_named(refusal, keys, said):
    assert re.search(said, refusal(RC, FILTER, **keys))


def test_a_driver_s_switches_to_a_gate_are_not_bare_but_a_regulator_s_are(match):
    chip = ".subckt c i o w g f|S1 i o f g sw|S2 i w f g sw|.ends"
    cards = CARDS.replace("Vg gate sw 5", f"XU1 vin gate sw 0 fb c|{chip}")
    wiring = match(cards, BUCK | {"U1": "VIN GATE SW GND /fb"})
    found = bare_switches(match.deck, wiring, ["VIN", "SW", "GATE"])
    assert [{a.label, b.label} for one, a, b in found if one.name == "XU1"] == [{"U1.1", "U1.3"}]


def test_a_numbered_resistor_is_a_load_but_not_across_a_supply(match, refusal):
    assert standing(match(RC.replace("Rload", "R7"), FILTER))["J2.1"] == "r7"
    assert re.search("R7 .*missing", refusal(f"{RC}|R7 in 0 1", FILTER))
    assert "r7" in standing(match(f"{RC}|R7 in 0 1", FILTER, at=["R7=J1"]))["J1.1"]


def test_a_control_with_no_ground_pad_is_read_across_its_source(match):
    cards = "V1 in 0 5|Vg g 0 5|SQ1 in out g 0 sw|Rload out 0 5"
    wiring = match(cards, {"J1": "IN GND", "Q1": "IN OUT G", "J2": "OUT GND", "J3": "G GND"})
    (switch,) = (one for one in wiring.elements if one.letter == "s")
    assert wiring.leads[switch.leads[3]].label == "J3.2" != homes(wiring)["0"]


@pytest.mark.parametrize(
    ("switch", "is_bare"),
    [
        ("MQ1 vin gate sw sw nm", True),
        ("SQ1 vin sw gate sw sw", True),
        ("BQ1 vin sw I=v(vin,sw)*(v(gate,sw) > 2 ? 1 : 1u)", True),
        ("XQ1 gate vin sw f|.subckt f g d s|Rd d x 1m|S1 x s g s sw|.ends", True),
        ("XQ1 gate vin sw f|.subckt f g d s|S1 d s g s sw|C1 d x 1n|R1 x s 1|.ends", False),
        ("MQ1 vin gate sw fet|.model fet vdmos cjo=1n", False),
        ("SQ1 vin sw gate sw sw|CQ1 vin sw 1n", False),
    ],
)
def test_a_switch_is_bare_unless_the_deck_has_a_capacitance_across_it(match, switch, is_bare):
    wiring = match(CARDS.replace("MQ1 vin gate sw sw nm", switch), BUCK)
    found = [{a.label, b.label} for _, a, b in bare_switches(match.deck, wiring, ["VIN", "SW"])]
    assert found == [{"Q1.2", "Q1.3"}] * is_bare


def test_a_load_does_not_go_to_the_driver_that_senses_its_node(match, refusal):
    parts = {"J1": "IN GND", "Q1": "D:IN G:G S:OUT", "U4": "G OUT GND", "X1": "OUT"}
    cards = "V1 in 0 24|MQ1 in g out out nm|Vg g out 10|Iload out 0 20"
    assert re.search("--at Iload=(X1,J1|J1,X1)", refusal(cards, parts, at=["Vg=Q1"]))
    assert standing(match(cards, parts, at=["Vg=Q1", "Iload=X1,J1"]))["X1.1"] == "iload"
