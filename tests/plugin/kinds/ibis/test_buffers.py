"""IBIS buffers against closed forms and transistors, their check, and their files."""

import json
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice import InputError
from modalspice.formats.ibis.reader import number, read_ibis
from support.lines import EXAMPLES, public_file
from support.transistors import stage

DDR = EXAMPLES / "ibis/ddr.ibs"
TEXT = DDR.read_text()
RESISTORS = """[IBIS Ver] 3.2
[Model] plain
Model_type {type}
C_comp 1pF NA NA
[Voltage Range] 3 2.7 3.3
[Pulldown]
-3 -120m NA NA
6 240m NA NA
[Pullup]
-3 60m NA NA
6 -120m NA NA
[Ramp]
dV/dt_r 0.9/0.6n NA NA
dV/dt_f 1.2/1.2n NA NA
[End]
"""
"""25 Ω down and 50 Ω up, with straight edges of 1 and 2 ns."""


def placed(buffer, *nodes, supply=3):
    subcircuit = modalspice.build(buffer)
    return [subcircuit.text, f"Vcc vcc 0 {supply}", f"X1 {' '.join(nodes)} {subcircuit.name}"]


@pytest.mark.parametrize(
    ("sort", "pins", "levels"),
    [
        ("Output", "in", (1 / 3, 2)),
        ("I/O", "in enable", (1 / 3, 2)),
        ("Open_drain", "in", (1 / 3, 1)),
        ("I/O_open_source", "in enable", (1, 2)),
    ],
)
def test_each_type_has_its_pins_and_levels_and_passes(saved, ngspice, sort, pins, levels):
    buffer = modalspice.load(saved("r.ibs", RESISTORS.format(type=sort)))
    assert buffer.pins == ("pad", "vcc", "vss", *pins.split())
    cards = [*placed(buffer, "pad vcc 0", pins), "Vb b 0 1", "Rb b pad 50"]
    for volts, enable, level in ((0.45, 0.55, levels[0]), (0.55, 3, levels[1]), (1, 0.45, 1)):
        found = ngspice([*cards, f"Vi in 0 {volts}", f"Ve enable 0 {enable}"], "op")["pad"][0]
        assert found == pytest.approx(
            level if enable > 0.5 or "enable" in pins else levels[1], abs=1e-3
        )
    if sort == "Open_drain":
        assert modalspice.check(buffer).passed


def test_a_ramp_gives_its_edge_in_its_load_even_with_a_coarse_step(saved, ngspice):
    buffer = modalspice.load(saved("r.ibs", RESISTORS.format(type="Output")), corner="max")
    cards = [
        *placed(buffer, "pad vcc 0 in", supply=3.3),
        "Vi in 0 PULSE(0 3.3 5n 2n 2n 8n 20n)",
        "R1 pad 0 50",
    ]
    found = ngspice(cards, "tran 0.1n 29n")
    late = found["time"] > 25e-9
    times = np.interp(np.array([0.2, 0.8]) * 1.65, found["pad"][late], found["time"][late])
    assert np.ptp(times) == pytest.approx(0.6e-9, rel=0.02)
    assert times[0] == pytest.approx(25e-9 + 2e-9 * 0.5 / 3.3 + 0.25e-9, abs=0.03e-9)


def test_the_buffer_drives_a_line_as_the_transistors_that_it_was_taken_from(ngspice):
    bits = "Vi in 0 PWL(0 0 0.2n 0 0.202n 1 0.825n 1 0.827n 0 1.45n 0 1.452n 1 3n 1 3.002n 0)"
    lines = [f"T{k} pad{k} 0 far{k} 0 Z0=65 TD=0.27n\nC{k} far{k} 0 1p" for k in "12"]
    cards = placed(modalspice.load(DDR, model="DQ"), "pad1 vcc 0 in vcc", supply=1.5)
    found = ngspice([*cards, *stage(), "X2 pad2 vcc 0 in stage", bits, *lines], "tran 2p 4.5n")
    assert np.ptp(found["far2"]) > 2
    assert np.abs(found["far1"] - found["far2"]).max() < 0.04 * np.ptp(found["far2"])


def test_termination_is_on_only_while_the_driver_is_off(ngspice):
    cards = [
        *placed(modalspice.load(DDR, model="dq_34"), "pad vcc 0 0 enable", supply=1.5),
        "I1 0 pad 5m",
    ]
    assert ngspice([*cards, "Ve enable 0 0"], "op")["pad"][0] == pytest.approx(
        0.75 + 60 * 5e-3, rel=1e-3
    )
    assert ngspice([*cards, "Ve enable 0 1"], "op")["pad"][0] == pytest.approx(31 * 5e-3, rel=0.05)


@pytest.mark.slow
def test_a_differential_pin_has_its_package_partner_and_skew(saved):
    path = saved("d.ibs", TEXT.replace("0.2V 0ns NA", "0.2V 0ns 40ps"))
    buffer = modalspice.load(path, pin="DQS", corner="min")
    assert buffer.pins == ("pad", "vcc", "vss", "in", "enable", "pad_n")
    assert [leg.delay for leg in buffer.legs] == pytest.approx([40e-12, 0], abs=1e-15)
    assert buffer.package.totals()[1] * 1e9 == pytest.approx([0.9, 0.9])
    assert modalspice.check(buffer).passed


@pytest.mark.parametrize(
    ("old", "new", "row"),
    [
        pytest.param(
            r"(Btable\d pad vcc I =) v\(on\)",
            r"\1 1.05 * v(on)",
            "I-V tables at dc",
            marks=pytest.mark.slow,
        ),
        pytest.param(r"(Btable\d pad) vss", r"\1 0", "I-V tables at dc", marks=pytest.mark.slow),
        (r"(Ccomp_vss pad vss) \S+", r"\1 1.8e-12", "V-t tables in a transient"),
        pytest.param(
            r"(Crise rise 0) (\S+)", r"\1 {1.03*\2}", "edge times", marks=pytest.mark.slow
        ),
        pytest.param(
            "(Elevel level 0 in) vss", r"\1 0", "I-V tables at dc", marks=pytest.mark.slow
        ),
    ],
)
def test_the_check_fails_a_planted_fault(saved, old, new, row):
    buffer = modalspice.load(DDR, model="DQ_34")
    text, count = re.subn(old, new, modalspice.build(buffer).text.replace("\n+", ""))
    result = modalspice.check(buffer, lib=saved("wrong.lib", text))
    assert count and not result.passed
    assert row in [found.name for found in result.rows if not found.passed]


@pytest.mark.slow
def test_an_inputs_check_sees_its_capacitance(saved):
    buffer = modalspice.load(DDR, model="DQ_ODT60")
    wrong = modalspice.build(buffer).text.replace("1.5e-12", "2e-12")
    assert [row.passed for row in modalspice.check(buffer, lib=saved("wrong.lib", wrong)).rows] == [
        True,
        False,
    ]


def circuit_of(path):
    text = modalspice.build(modalspice.load(path, model="dq", name="same")).text
    return text[text.index("\n.subckt") :]


@pytest.mark.parametrize(
    "change",
    [
        str.lower,
        str.upper,
        lambda text: (
            "[Comment Char] #_char\n" + text.replace("|", "#").replace("\n", " # a | b\r\n")
        ),
        lambda text: re.sub(r"\[(\w+) (\w+)\]", r"[\1_\2]", text).replace(" ", "\t"),
        lambda text: (
            text.replace("mA", "e-3Amps").replace("1.5pF", "1500fF").replace("= 50", "=0.05kOhm")
        ),
        lambda text: text.replace("[Pullup]\n", "[Pullup]\n-1.45 NA 1mA 1mA\n"),
    ],
)
def test_a_file_in_another_style_is_the_same_buffer(saved, change):
    assert circuit_of(saved("other.ibs", change(TEXT))) == circuit_of(DDR)


def without(start, stop):
    at = TEXT.index(start)
    return TEXT[:at] + TEXT[TEXT.index(stop, at) :]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TEXT, "--model DQ34", "there is no model 'DQ34'. Did you mean DQ_34?"),
        (TEXT, "", "several models. Pick one with --model: DQ_34, DQ_ODT60, DQ"),
        (TEXT, "--set pin=A1", "pin A1 has no buffer"),
        (TEXT, "--model DQ --set corner=hot", "corner"),
        (TEXT[: len(TEXT) // 2], "--model DQ", "without [End]. It seems cut off"),
        (without("   0.50", "[Pullup]"), "--model DQ", "[pulldown] ends at 0.4 V"),
        (without("  120ps", "[Rising"), "--model DQ", "Is a table cut off?"),
        (TEXT.replace("[Pullup]", "4.0 1mA\n[Pullup]"), "--model DQ", "has 2 values, and needs 4"),
        (
            TEXT.replace("[Ramp]", "[Driver Schedule]\n[Ramp]"),
            "--model DQ",
            "[Driver Schedule] changes",
        ),
        (TEXT.replace("Dynamic_clamp", "Bus_hold"), "--model DQ", "bus_hold changes the result"),
        (TEXT.replace("I/O", "I/O_diff"), "--model DQ", "Model_type i/o_diff is not supported"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_bad_file_is_named(command, saved, text, options, message):
    result = command("build", saved("bad.ibs", text), *options.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert "bad.ibs" in result.stderr and message in result.stderr


def test_an_ami_library_is_named_and_never_loaded(saved):
    ami = "[Algorithmic Model]\nExecutable Linux_gcc_64 x.so x.ami\n[End Algorithmic Model]\n[Ramp]"
    with pytest.warns(modalspice.InputWarning, match=r"\[Algorithmic Model\] is not loaded"):
        assert circuit_of(saved("ami.ibs", TEXT.replace("[Ramp]", ami))) == circuit_of(DDR)


@pytest.mark.parametrize(
    ("word", "value"),
    [("1M", 1e6), ("2.5mA", 2.5e-3), ("50Ohm", 50), ("3nS", 3e-9), ("1e-12F", 1e-12), ("na", None)],
)
def test_a_number_has_ibis_own_scale(word, value):
    assert number(word, 1) == (value and pytest.approx(value))


@given(
    st.integers(0, TEXT.count("\n") - 1),
    st.integers(0, 5),
    st.sampled_from(["", "NA", "0", "-1", "x", "[", "1e9"]),
)
def test_any_damaged_file_is_built_or_refused(saved, line, word, new):
    lines = [row.split() for row in TEXT.splitlines()]
    lines[line][word % len(lines[line])] = new
    with warnings.catch_warnings(action="ignore", category=modalspice.InputWarning):
        try:
            text = modalspice.build(
                modalspice.load(saved("any.ibs", "\n".join(map(" ".join, lines))), pin="C1")
            ).text
            assert not re.search(r"\b(nan|inf)\b", text)
        except InputError as error:
            assert "any.ibs" in str(error)


def test_a_buffer_has_no_s_parameters(command):
    result = command("sparams", DDR, "--model", "DQ")
    assert (result.exit_code, "is not linear" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    "analyse",
    [
        lambda buffer: modalspice.network(buffer, [1e9]),
        lambda buffer: modalspice.eye(buffer, 1e9),
        lambda buffer: modalspice.step_response(buffer, modalspice.Edge(1e-9), 1e-8, [1], [50]),
        modalspice.trace_noise,
        modalspice.symmetry,
        modalspice.diagnose,
    ],
)
def test_no_linear_analysis_takes_a_buffer(analyse):
    with pytest.raises(InputError, match="is not linear"):
        analyse(modalspice.load(DDR, model="DQ_34"))


@pytest.mark.slow
def test_a_sweep_of_a_buffer_gives_its_own_results_and_no_others(command):
    study = "sweep", DDR, "--model", "DQ_34", "--vary", "corner=min,max", "--workers", "1"
    assert command(*study, "--figure", "rise").exit_code == 0
    assert "is not linear" in command(*study, "--figure", "S11@1GHz").stderr


@pytest.mark.slow
def test_export_gives_each_model_its_symbol(command, tmp_path):
    from kiutils.symbol import SymbolLib

    assert json.loads(command("export", DDR, "--json", "--workers", 1).stdout)["passed"]
    symbols = SymbolLib.from_file(tmp_path / "library/modalspice.kicad_sym").symbols
    pins = [{p.key: p.value for p in symbol.properties}["Sim.Pins"] for symbol in symbols]
    assert pins == ["1=pad 2=vcc 3=vss 4=in 5=enable", "1=pad 2=vcc 3=vss"]
    assert [len(symbol.units[1].pins) for symbol in symbols] == [5, 3]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sample1.ibs", "sample2.ibs", "u26a.ibs"])
def test_public_files_build_whole_and_a_driver_of_each_passes(name):
    path = public_file(f"ibis/{name}")
    with warnings.catch_warnings(action="ignore", category=modalspice.InputWarning):
        buffers = [
            modalspice.load(path, model=model.title) for model in read_ibis(path).all("model")
        ]
    assert all(modalspice.build(buffer).size for buffer in buffers)
    assert modalspice.check(next(buffer for buffer in buffers if buffer.drives)).passed
