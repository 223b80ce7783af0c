"""Decks as people write and save them."""

import contextlib
import warnings

import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice import InputError, InputWarning
from modalspice.decks.reader import read_deck
from modalspice.formats.spice.files import read_files
from modalspice.kinds.sources import read_line
from support.lines import EXAMPLES

DIVIDER = """Divider with 1 µF
* a comment
.PARAM top=3k bottom = {top/3}
.func twice(x) {2*x}
V1 IN gnd DC 8V ; eight volts
Xone in mid HALF r={twice(top)}
.subckt half a b params: r=1
R1 a inner
* between a card and its continuation
+ {r/4}
R2 inner b 'r/4' $ the same
.ends
R3 mid 0 {bottom}
C1 mid 0 1µF
.op
.end
R4 mid 0 1
"""


def operating_point(path, node):
    """Both engines' value, which must be the same."""
    (run,) = modalspice.simulate(path, probes=node).runs
    native, ngspice = (run.signal(f"v({node})", engine)[0] for engine in ("native", "ngspice"))
    assert native == pytest.approx(ngspice, abs=1e-9)
    return native


def deck_of(path):
    return read_deck(read_files(path), modalspice.load, read_line)


def test_a_deck_with_every_kind_of_syntax_has_its_worked_value(saved):
    assert operating_point(saved("a.cir", DIVIDER), "mid") == pytest.approx(2)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "latin-1", "utf-16"])
def test_a_deck_reads_the_same_however_it_was_saved(saved, encoding, ending):
    clean = deck_of(saved("a.cir", DIVIDER))
    other = deck_of(saved("b.cir", DIVIDER.replace("\n", ending).encode(encoding)))
    assert (other.parts, other.file.title) == (clean.parts, clean.file.title)
    assert other.parts["c1"].value == 1e-6


def test_includes_and_library_sections_are_found_from_the_file_that_names_them(saved, tmp_path):
    (tmp_path / "Parts").mkdir()
    saved("Parts/top.inc", ".lib 'corners.lib' slow\nR1 in mid {r}\n")
    saved("Parts/corners.lib", ".lib fast\n.param r=1k\n.endl\n.LIB Slow\n.param r=3k\n.ENDL\n")
    deck = saved("a.cir", "t\n.include parts\\TOP.inc\nV1 in 0 4\nR2 mid 0 1k\n.op\n")
    assert operating_point(deck, "mid") == pytest.approx(1)


def test_conditions_and_global_nodes_act_as_in_ngspice(saved):
    text = """t
.global supply
.subckt pull out strong=0
.if (strong == 1)
R1 supply out 1k
.else
R1 supply out 2k
.endif
.ends
V1 supply 0 5
X1 out pull strong=1
X2 out pull
R1 out 0 1k
.op
"""
    assert operating_point(saved("a.cir", text), "out") == pytest.approx(3)


def test_w_elements_are_read_with_the_lengths_of_their_parameters():
    deck = deck_of(EXAMPLES / "w_element_parameters.sp")
    lengths = sorted(use.placed.model.length for uses in deck.uses.values() for use in uses)
    assert lengths == pytest.approx([0.01, 0.12])


NESTED = "".join(
    f".subckt s{k} a\n" + "".join(f"X{j} a s{k + 1}\n" for j in range(10)) + ".ends\n"
    for k in range(12)
)


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        (".include gone.inc", r"a\.cir: line 3: there is no file .*gone\.inc"),
        (".include loop.inc", r"loop\.inc: line 1: .*cycle: a\.cir → loop\.inc → loop\.inc"),
        (".lib loop.inc typical", r"line 3: .*no section typical"),
        (
            ".subckt two a b\n.ends\nX1 in two",
            r"a\.cir: line 5: x1 has 1 nodes, but two has 2 pins",
        ),
        (f".include '{EXAMPLES}/ribbon_cable.toml'\nX1 in 0 ribbon", r"line 4: .*has 6 pins"),
        ("X1 in nowhere", "line 3: there is no subcircuit nowhere"),
        (".subckt me a\nX1 a me\n.ends\nX1 in me", "line 4: this subcircuit calls itself"),
        (".subckt open a", r"line 3: this \.subckt has no \.ends"),
        (f"{NESTED}.subckt s12 a\n.ends\nX1 in s0", "limit of 500,000 elements"),
        (
            "D1 in 0 plain\n.model plain d",
            "line 3: the native solver cannot take d1: it is a diode",
        ),
        ("R2 in 0", "line 3: r2 needs two nodes and a value"),
        ("R2 in 0 4,7k", "line 3: r2 needs two nodes and a value"),
        ("R2 in 0 {oops}", "line 3: 'oops' is neither"),
        ("R1 in 0 1", r"line \d: the name r1 is used twice"),
        ("K1 L1 L2 0.5", "line 3: there is no inductor l1"),
        ("W1 in 0 out 0 N=1 L=1 RLGCMODEL=gone", "line 3: there is no W model"),
        ("V2 a 0 PWL(0 0 2n 1 1n 0)", "line 3: PWL's times must rise"),
        (".tran 1f 1", r"line 3: this is [\d,]+ points, and the limit"),
        (".ac lin 2000001 1 10", "line 3: this is 2,000,001 points, and the limit"),
        (".ac dec 1e12 1 10", "line 3: .*points, and the limit"),
        ("V2 a 0 PULSE(0 1 0 1p 1p 1p 4p)\n.tran 1m 1", "line 3: the source has .* corners"),
    ],
    ids=lambda text: text[:24],
)
def test_a_fault_is_named_with_its_file_and_line(saved, cards, message):
    saved("loop.inc", ".include loop.inc\n")
    deck = saved("a.cir", f"title\nV1 in 0 1\n{cards}\nR1 in 0 1\n.op\n")
    with pytest.raises(InputError, match=message):
        modalspice.simulate(deck, engine="native")


def test_includes_nest_to_a_limit(saved):
    for k in range(40):
        saved(f"{k}.inc", f".include {k + 1}.inc\n")
    with pytest.raises(InputError, match="32 deep"):
        deck_of(saved("a.cir", "title\n.include 0.inc\n"))


def test_an_element_in_the_titles_place_gets_a_warning(saved):
    with pytest.warns(InputWarning, match="line 1 is the title"):
        deck_of(saved("a.cir", "V1 in 0 1\nR1 in 0 1\n"))


@given(st.data())
def test_any_damage_to_a_deck_gives_a_result_or_an_input_error(saved, data):
    text = data.draw(st.sampled_from([DIVIDER, (EXAMPLES / "w_element_parameters.sp").read_text()]))
    for _ in range(3):
        at, cut = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 6))
        text = text[:at] + data.draw(st.text("\n +=(){}'.x0-", max_size=3)) + text[at + cut :]
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        deck = deck_of(saved("a.cir", text))
        assert deck.parts.keys() == deck.origins.keys()
