"""W-element, RLGC and CPL files. Both engines share these readers, so values are written out."""

import contextlib
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

from modalspice import InputError, InputWarning, load, simulate
from modalspice.formats.rlgc.elements import read_element
from modalspice.formats.rlgc.positional import rlgc_text
from modalspice.formats.spice.cards import read_cards
from support.lines import EXAMPLES, public_file, random_line

DIALECTS = EXAMPLES / "w_element_dialects.sp"
L = [[300e-9, 50e-9, 10e-9], [50e-9, 310e-9, 40e-9], [10e-9, 40e-9, 320e-9]]
C = [[100e-12, -9e-12, -1e-12], [-9e-12, 110e-12, -8e-12], [-1e-12, -8e-12, 120e-12]]
FILES = {
    "w.sp": """\
.model bus W modeltype=RLGC N=3
+ L0=300n 50n 310n 10n 40n 320n
+ C0=100p -9p 110p -1p -8p 120p
+ R0=1.5 0 2 0 0 3
""",
    "cpl.sp": """\
.model bus CPL length=2
+ L=300n 50n 10n 310n 40n 320n
+ C=100p -9p -1p 110p -8p 120p
+ R=1.5 0 0 2 0 3
""",
    "bus.rlgc": """\
* N
3
* L0
300n
50n 310n
10n 40n 320n
* C0
100p
-9p 110p
-1p -8p 120p
* R0
1.5
0 2
0 0 3
""",
}
each_file = pytest.mark.parametrize("name", FILES)


def assert_is_the_bus(line):
    assert line.L.tolist() == L
    assert line.C.tolist() == C
    assert line.R.tolist() == np.diag([1.5, 2, 3]).tolist()
    assert not (line.G.any() or line.Rs.any() or line.Gd.any())


@each_file
@pytest.mark.parametrize(
    "change",
    [
        str.encode,
        lambda text: text.upper().encode(),
        lambda text: text.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        lambda text: text.replace(" ", "\t").encode("utf-16"),
        lambda text: ("2 µm wires, as extracted\n" + text).encode("latin-1"),
        lambda text: text.replace("n ", "n, ").rstrip().encode(),
        lambda text: text.replace("\n", " $ a remark\n").encode(),
    ],
)
def test_each_format_lists_its_own_triangle_however_it_was_saved(saved, name, change):
    assert_is_the_bus(load(saved(name, change(FILES[name])), length=1))


def test_an_rlgc_file_may_have_other_separators_and_closing_notes(saved):
    text = FILES["bus.rlgc"].replace("n ", "n; ").replace("\n3\n", "\n3 *(conductors)\n")
    assert_is_the_bus(load(saved("x.txt", text + "\nMade with a field solver\n"), length=1))


@pytest.mark.parametrize(("model", "fgd"), [("plain", None), ("SPREAD", 1e9)])
def test_both_w_element_spellings_give_the_same_pair(model, fgd):
    line = load(DIALECTS, model=model)
    assert (line.name, line.length, line.fgd) == (model.lower(), 0.1, fgd)
    assert line.L.tolist() == [[312e-9, 54e-9], [54e-9, 312e-9]]
    assert line.C.tolist() == [[112e-12, -9.5e-12], [-9.5e-12, 112e-12]]
    assert line.R.tolist() == [[2.6, 0.1], [0.1, 2.6]]
    assert line.Rs.tolist() == [[9e-4, 1.1e-4], [1.1e-4, 9e-4]]


def test_several_models_need_a_name():
    with pytest.raises(InputError, match=r"several models: plain, spread\. Pick one with --model"):
        load(DIALECTS)
    with pytest.raises(InputError, match="no model 'other'"):
        load(DIALECTS, model="other")


def test_fgd_on_the_element_cuts_off_the_dielectric_loss():
    path = EXAMPLES / "w_element_parameters.sp"
    with pytest.raises(InputError, match=r"line 15: the length is a parameter, 'len'.*--length"):
        load(path)
    conductance = load(path, length=0.12).rlgc(1e9)[2][0, 0]
    assert conductance == pytest.approx(0.016 / np.sqrt(1 + 1 / 16))


def test_elements_that_disagree_leave_the_choice_to_the_user(saved):
    uses = "W1 a b c 0 d e f 0 N=3 L=1 RLGCMODEL=bus\nW2 a b c 0 d e f 0 L=2 FGD=1g RLGCMODEL=bus"
    path = saved("w.sp", FILES["w.sp"] + uses)
    with pytest.raises(InputError, match="differ in length"):
        load(path)
    with pytest.raises(InputError, match="differ in fgd"):
        load(path, length=1)
    assert load(path, length=1, fgd=0).fgd is None


def test_a_cpl_element_overrides_its_models_length(saved):
    assert load(saved("a.sp", FILES["cpl.sp"])).length == 2
    assert load(saved("b.sp", FILES["cpl.sp"] + "P1 a b c 0 d e f 0 bus len=5")).length == 5


def test_a_length_with_a_unit_on_a_file_per_inch_gets_a_warning(saved):
    path = saved("inch.rlgc", "1\n8.3e-9\n3.3e-12\n")
    assert "length 6 (the file's unit), delay 0.993 ns" in load(path, length="6").summary
    with pytest.warns(InputWarning, match="give the number of inches alone"):
        load(path, length="6in")


@pytest.mark.parametrize(("written", "value"), [("10cm", 10), ("6in", 6), ("2meter", 0.002)])
def test_a_unit_that_spice_reads_otherwise_gets_a_warning(saved, written, value):
    with pytest.warns(InputWarning, match=f"line 1: by SPICE's suffixes {written} is"):
        line = load(saved("a.sp", FILES["cpl.sp"].replace("length=2", f"length={written}")))
    assert line.length == value


def test_a_model_per_inch_is_not_judged_by_its_velocity(saved):
    line = load(saved("inch.sp", ".model x cpl L=9e-9 C=3.5e-13 length=6.3"))
    assert line.delays[0] == pytest.approx(6.3 * np.sqrt(9e-9 * 3.5e-13), rel=1e-12, abs=0)


def with_element(saved, parameters):
    return load(saved("w.sp", f"{FILES['w.sp']}W1 a b c 0 d e f 0 RLGCMODEL=bus L=1 {parameters}"))


def test_another_law_of_the_same_loss_is_named(saved):
    with pytest.warns(InputWarning, match="w.sp: line 5: INCLUDERSIMAG is not supported"):
        with_element(saved, "INCLUDERSIMAG=NO")


@pytest.mark.parametrize("parameter", ["M=2", "SCALE_RS=1.2", "TC1=0.004", "NODEMAP=I1O1", "FDG=1"])
def test_a_parameter_that_may_change_the_line_is_refused(saved, parameter):
    with pytest.raises(InputError, match=f"line 5: {parameter.split('=')[0]} is not supported"):
        with_element(saved, parameter)


@pytest.mark.parametrize(
    ("element", "words"),
    [
        ("N=3 RLGCMODEL=bus\n+ L=100 mil", "line 7: 'mil' follows the L"),
        ("N=3 RLGCMODEL=bus L=0,3", "'3' follows the L"),
        ("N=2 RLGCMODEL=bus L=1", "line 6: w1 has N=2, but its model bus has N=3"),
        ("RLGCMODEL=bus L=1\n+ M=2", "line 7: M is not supported"),
        ("RLGCMODEL=bus L=1 L=2", "(?i)line 6: L is given twice"),
    ],
)
@pytest.mark.parametrize("read", [load, simulate])
def test_an_element_is_refused_alike_as_a_source_and_in_a_deck(saved, read, element, words):
    with pytest.raises(InputError, match=words):
        read(saved("w.sp", f"title\n{FILES['w.sp']}W1 a b c 0 d e f 0 {element}\n.op"))


def test_one_that_cannot_is_taken(saved):
    line = with_element(saved, "M=1 DELAYOPT=3 INCLUDERSIMAG=YES INCLUDEGDIMAG='yes' TC1=0")
    assert line.R.diagonal().tolist() == [1.5, 2, 3]


def test_the_references_own_impedance_is_in_every_loop(saved):
    line = load(saved("w.sp", FILES["w.sp"] + "+ Rognd=0.5 Rsgnd=1m Lgnd=20n"), length=1)
    assert line.R.tolist() == [[2, 0.5, 0.5], [0.5, 2.5, 0.5], [0.5, 0.5, 3.5]]
    np.testing.assert_allclose(line.Rs, np.full((3, 3), 1e-3))
    np.testing.assert_allclose(line.L, np.array(L) + 20e-9)


def test_a_matrix_under_anothers_heading_is_refused(saved):
    """G0 is left out, so its place would make a conductance of the skin effect."""
    skin = "* Rs\n1m\n0 1m\n0 0 1m\n"
    with pytest.raises(InputError, match=r"line 15: the heading is Rs, but .* is G0"):
        load(saved("bus.rlgc", FILES["bus.rlgc"] + skin), length=1)
    line = load(saved("bus.rlgc", f"{FILES['bus.rlgc']}0 0 0 0 0 0\n{skin}"), length=1)
    assert (line.G.any(), line.Rs[0, 0]) == (False, 1e-3)


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("w.sp", " 0 0 3\n", "", "line 4: R0 has 3 values.* has 6. Is the file cut off"),
        ("w.sp", "1.5 0 2 0 0 3", "", "line 4: R0 has no value"),
        ("w.sp", "=1.5 0 2 0 0 3", "", "line 4: 'R0' is not a finite number"),
        ("w.sp", "+ R0", "R0", "line 4: this continues the model"),
        ("w.sp", "310n", "nan", "line 2: 'nan' is not a finite number"),
        ("w.sp", "N=3", "N=2", "List one triangle only"),
        ("w.sp", "N=3", "N=1e9", "1,000,000,000 conductors"),
        ("w.sp", "N=3", "", "has no N"),
        ("w.sp", "RLGC", "TABLE", "the model has no LMODEL"),
        ("w.sp", "-9p", "9p", "--set capacitance=mutual"),
        ("w.sp", " W ", " D ", "no W-element or CPL model"),
        ("w.sp", "R0", "R", "Write R0"),
        ("w.sp", " 3\n", " 3\nW1 a 0 b 0 N=1 RLGCMODEL=bus", "has N=1, but its model bus has N=3"),
        ("w.sp", " 3\n", " 3\n.model bus w n=1", "both define model bus"),
        ("w.sp", FILES["w.sp"], "W1 a 0 b 0 N=1 RLGCFILE=x.rlgc", "give that file instead"),
        ("cpl.sp", "length=2", "length=100 mil", "'mil' follows the length"),
        ("cpl.sp", " 120p", "", "line 3: C has 5 values, but the upper triangle"),
        ("bus.rlgc", "0 0 3\n", "", "line 13: R0 has 3 values"),
        ("bus.rlgc", "1.5\n0 2\n0 0 3\n", "", "line 11: the heading R0 has no values"),
        ("bus.rlgc", "120p", "1.2e-", "line 10: '1.2e-' is not a finite number"),
        ("bus.rlgc", "\n3\n", "\n", "expected N"),
        ("bus.rlgc", "0 0 3", "0 0 3" + " 0" * 19, "values after the sixth matrix"),
        ("bus.rlgc", "1.5", "1,5e0", "may be one number or two"),
    ],
)
def test_a_damaged_file_is_refused(saved, name, old, new, words):
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        load(saved(name, FILES[name].replace(old, new)), length=1)


@each_file
@given(st.integers(0, 150), st.integers(0, 20), st.text("=+*$;,()'{\\\n .e-1nN", max_size=4))
def test_any_damage_gives_a_working_line_or_a_clear_error(saved, name, start, count, noise):
    text = FILES[name][:start] + noise + FILES[name][start + count :]
    with (
        contextlib.suppress(InputError),
        warnings.catch_warnings(category=InputWarning, action="ignore"),
    ):
        assert np.isfinite(load(saved(name, text), length=1).wave_matrix(1e3j)).all()


@given(st.integers(0, 10**6), st.sampled_from([None, 4e9]), st.sampled_from([1e9, 1e8]))
def test_a_written_rlgc_file_reads_back_the_same(saved, seed, fgd, fref):
    line = replace(
        random_line(seed, most=10), fgd=fgd, fref=fref, name="a\n5\n* modalspice: fgd = 1"
    )
    again = load(saved("x.rlgc", rlgc_text(line)), length=line.length)
    for key in ("L", "C", "R", "G", "Rs", "Gd", "fgd", "fref"):
        assert np.array_equal(getattr(again, key), getattr(line, key))


def test_files_from_other_tools_have_their_printed_values():
    bonds = load(public_file("w_element/WireBond.txt"), length="3 mm")
    assert (bonds.L[0, 1], bonds.C[1, 1]) == (1.86677e-7, 9.34694e-11)
    assert (bonds.R[1, 1], bonds.Rs[0, 0], bonds.length) == (49.3381, 0.00393701, 0.003)
    ibm = load(public_file("cpl/cpl_ibm1.sp"))
    assert (ibm.conductors, ibm.length, ibm.R[5, 5]) == (6, 2, 0.2)
    assert (ibm.C[4, 1], ibm.L[2, 5]) == (-0.0258851e-12, 0.711986e-7)
    assert load(public_file("cpl/cpl_ibm2.sp")).length == 0.3048


def test_a_node_may_follow_the_length():
    (card,) = read_cards("W1 N=1 b 0 c L=0.3 gnd RLGCMODEL=m")
    assert read_element(card).nodes == ["b", "0", "c", "gnd"]
