"""KiCad's netlists and workbooks, as they come."""

import json
import warnings

import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice import InputError
from modalspice.formats.kicad.workbook import read_workbook
from modalspice.models.errors import InputWarning
from support.decks import lines

DIVIDER = "V1 /in GND DC 3 AC 1|R1 /in /out 2k|R2 /out GND 1k"
TRACE = {"signal": "V(/out)", "trace_type": 257}
WORKBOOKS = {
    "KiCad 6": "1|9|.tran 1u 20u|1|17|/out|V",
    "KiCad 7": "version 4|1|9|.tran 1u 20u{return}.kicad adjustpaths{return}.save all{return}|2|"
    "33|V(/out)|rgb(228, 26, 28)|0|$LEGEND|10 10|0",
    "late KiCad 7": "version 5|1|9|.tran 1u 20u{return}|1|257|V(/out)|red|1|MAX V(/out)|3~V|0",
    "KiCad 9": json.dumps(
        {"tabs": [{"commands": [".tran 1u 20u", ".probe alli"], "traces": [TRACE]}], "version": 6}
    ),
}


@pytest.fixture
def netlist(saved):
    return lambda cards, name="a.cir": saved(name, lines(f".title KiCad schematic|{cards}|.end|"))


def solved(deck, **options):
    return modalspice.simulate(deck, engine="native", **options)


def output(deck):
    result = solved(deck, probes="v(out)", analysis="op")
    return result.runs[0].signal("v(out)")[0], "\n".join(result.assumptions)


@pytest.mark.parametrize("version", WORKBOOKS)
def test_the_workbook_gives_the_analysis_and_the_probes(netlist, saved, version):
    saved("a.wbk", lines(WORKBOOKS[version]).replace("\n", "\r\n"))
    result = solved(netlist(DIVIDER))
    (run,) = result.runs
    assert [probe.name for probe in run.probes] == ["v(/out)"]
    assert (run.axis[-1], run.signal("v(/out)")[-1]) == pytest.approx((20e-6, 1))
    assert "The analysis is that of a.wbk: .tran 1u 20u." in result.assumptions


def test_the_project_names_its_workbook_and_other_tabs_are_accounted_for(netlist, saved):
    tabs = [
        {"commands": [".noise v(/out) V1 dec 1 1 10"]},
        {
            "commands": [".ac dec 1 1 10"],
            "traces": [{"signal": name, "trace_type": 521} for name in ("V(/out)", "P(R1)")],
        },
        {"commands": [".options temp=50", ".op"]},
    ]
    saved("tests.wbk", json.dumps({"tabs": tabs}))
    saved("b.kicad_pro", json.dumps({"schematic": {"ngspice": {"workbook_filename": "tests.wbk"}}}))
    result = solved(netlist(DIVIDER))
    (run,) = result.runs
    assert run.peaks["native"] == {"vdb(/out)": pytest.approx(-9.5424, abs=1e-3)}
    for left in (".noise", "temp=50; .op", "P(R1)"):
        assert any(left in sentence for sentence in result.assumptions)


def test_analysis_keeps_the_settings_of_the_workbook_that_it_stands_in_for(netlist, saved):
    saved("a.wbk", json.dumps({"tabs": [{"commands": [".tran 1u 20u", ".options temp=127"]}]}))
    cards = "V1 in GND 3|R1 in out 1k tc1=0.01|R2 out GND 1k"
    volts, said = output(netlist(cards))
    assert volts == pytest.approx(1) and "left out: .tran 1u 20u." in said
    volts, said = output(netlist(f"{cards}|.op"))
    assert volts == pytest.approx(1.5) and "left out: .tran 1u 20u; .options temp=127." in said


def test_a_decks_own_analysis_and_probes_stand_beside_a_workbook(netlist, saved):
    saved("a.wbk", WORKBOOKS["KiCad 9"])
    (run,) = solved(netlist(f"{DIVIDER}|I3 /out NC_01 0|R3 NC_01 0 1|.op")).runs
    assert (run.kind, [probe.name for probe in run.probes]) == ("op", ["v(/in)", "v(/out)"])


@given(
    st.sampled_from([*WORKBOOKS.values()]), st.integers(0, 150), st.text('0-9|{}[]",x', max_size=3)
)
def test_a_damaged_workbook_is_read_or_refused(tmp_path_factory, text, at, instead):
    path = tmp_path_factory.getbasetemp() / "damaged.wbk"
    path.write_text(lines(text[:at] + instead + text[at + 2 :]))
    try:
        assert all(isinstance(card, str) for tab in read_workbook(path) for card in tab.cards)
    except InputError as error:
        assert "damaged.wbk" in str(error)


def test_analysis_gets_past_a_damaged_workbook(netlist, saved):
    saved("a.wbk", '{"tabs": [')
    with pytest.raises(InputError, match=r"a\.wbk: .* give --analysis"):
        solved(netlist(DIVIDER))
    volts, said = output(netlist(DIVIDER))
    assert volts == pytest.approx(1) and "a.wbk cannot be read" in said


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("own", ["", ".ac dec 1|+ 1 10|.end|notes", ".include own.inc|.end"])
def test_convert_writes_the_analysis_in_place_of_the_decks_own(saved, own, encoding):
    saved("own.inc", ".op\n")
    deck = saved("a.cir", lines(f"5 µs|.param t=5u|{DIVIDER}|{own}").encode(encoding))
    before = deck.read_bytes()
    new = modalspice.convert(deck, deck.with_name("b.cir"), analysis="tran 1u {2*t}").file
    assert [run.axis[-1] for run in solved(new).runs] == pytest.approx([10e-6])
    assert deck.read_bytes() == before


@pytest.mark.parametrize(
    "analysis", ["", "noise v(a) v1", "op\n.control", "tran 1u `x`", "ac dec", "tran 1m 1u"]
)
def test_a_bad_analysis_is_blamed_on_the_option(command, netlist, analysis):
    result = command("simulate", netlist(DIVIDER), "--analysis", analysis)
    assert result.exit_code == 2 and "--analysis" in result.stderr


def test_emissions_and_eye_take_the_analysis(saved):
    deck = saved("a.cir", lines("t|V1 a 0 SIN(0 1.41421m 1meg)|V2 b 0 PULSE(0 1 0 1n 1n 99n 200n)"))
    options = {"analysis": "tran 1n 10u", "engine": "native"}
    found = modalspice.emissions(deck, "v(a)", band="0.5MHz:2MHz", **options)
    assert found.dbuv["v(a)"]["peak"].max() == pytest.approx(60, abs=0.05)
    assert modalspice.eye(deck, 1e7, probe="v(b)", **options).height["native"] == pytest.approx(
        1, abs=0.01
    )


@pytest.mark.parametrize(
    "card",
    [
        "J1 __J1",
        "TP3 __TP3",
        "J1 /out GND Conn_01x02",
        "J1 /in /out GND Conn_01x03_Male",
        "P2 /out GND Banana plug",
        "H1 MountingHole",
        "TP1 /out TestPoint",
        "CON1 /out 0 Output",
        "R9 /out GND DNP",
    ],
)
def test_a_connector_is_open_and_named(netlist, card):
    with warnings.catch_warnings(action="error"):
        volts, said = output(netlist(f"{card}|{DIVIDER}"))
    assert volts == pytest.approx(1) and f"are open: {card.split()[0]}." in said


@pytest.mark.parametrize(
    "card",
    [
        "U1 __U1",
        "X1 __X1",
        "Q1 __Q1",
        "NT1 __NT1",
        "U1 /in /out GND NC_01 LM7805",
        "F1 /in /out 2A",
        "FB1 /in /out 600R",
        "BT1 /in GND 9V",
        "SW1 /in /out SW_Push",
        "LED1 /out GND red",
        "J1 /in /out GND BF245",
    ],
)
def test_any_other_part_with_no_model_gets_a_warning(netlist, card):
    with pytest.warns(InputWarning, match=f"no model for {card.split()[0]}"):
        assert output(netlist(f"{card}|{DIVIDER}"))[0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("card", "volts"),
    [("G1 /out GND /out GND 1.5m", 0.5), ("F1 /out GND V1 1", 1.5), ("IC1 GND /out DC 1.5m", 2)],
)
def test_a_sound_card_is_no_symbol_without_a_model(netlist, card, volts):
    assert output(netlist(f"{card}|{DIVIDER}"))[0] == pytest.approx(volts)


@pytest.mark.parametrize("card", ["D1 /out GND 1N4148", "XU1 /in /out GND LM7805"])
def test_a_model_whose_library_may_be_missing_is_refused(netlist, card):
    with pytest.raises(InputError, match="there is no"):
        output(netlist(f"{card}|{DIVIDER}"))


@pytest.mark.parametrize(
    ("value", "ohms"),
    [
        ("10k 1%", 1e4),
        ("1M/0.25W", 1e6),
        ("1M5 1/4W", 1.5e6),
        ("4k7_0603", 4700),
        ("R010", 0.01),
        ("4.7 k/1%", 4700),
        ("47 Ohm", 47),
    ],
)
def test_a_value_is_read_without_its_rating(netlist, value, ohms):
    assert output(netlist(f"I1 GND out 1|R1 out GND {value}"))[0] == pytest.approx(ohms)


@pytest.mark.parametrize(
    "path",
    [
        '"D:/Work/old/Models/r.lib"',
        '"/home/someone/models/R.LIB"',
        "${KIPRJMOD}/models/r.lib",
        '"${OF_PROJECT}/r.lib"',
        '"$(OF_USER)/r.lib"',
    ],
)
def test_a_library_is_found_by_a_variable_or_from_another_machine(
    netlist, saved, tmp_path, monkeypatch, path
):
    (tmp_path / "models").mkdir()
    saved("models/r.lib", ".param r=7\n")
    saved("r.lib", ".param r=1\n")
    saved("a.kicad_pro", json.dumps({"text_variables": {"OF_PROJECT": "${KIPRJMOD}/models"}}))
    monkeypatch.setenv("OF_USER", str(tmp_path / "models"))
    assert output(netlist(f".include {path}|I1 GND out 1|R1 out GND {{r}}"))[0] == pytest.approx(7)


def test_a_deck_that_includes_a_netlist_may_supply_its_missing_models(netlist, saved):
    netlist("R1 /in /out 2k|U1 __U1|J1 __J1", "board.cir")
    own = "t|.include board.cir|V1 /in 0 3|XU1 /out load|.subckt load a|R1 a 0 1k|.ends"
    volts, said = output(saved("bench.cir", lines(own)))
    assert volts == pytest.approx(1) and "are open: J1." in said and "U1" not in said


def test_nets_that_kicad_has_joined_for_want_of_names_are_refused(netlist):
    with pytest.raises(InputError, match="annotate"):
        output(netlist(f"{DIVIDER}|R3 /in /a/_NO_NET_ 1|R4 /a/_NO_NET_ GND 1"))


def test_a_variable_that_nothing_sets_is_named(netlist):
    with pytest.raises(InputError, match="needs NOT_SET"):
        output(netlist('.include "${NOT_SET}/r.lib"'))


def test_a_label_on_two_sheets_is_no_probe_without_its_sheet(netlist):
    with pytest.raises(InputError, match="has no node out"):
        output(netlist("V1 /a/out GND 1|V2 /b/out GND 2"))
