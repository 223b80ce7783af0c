"""Functions and operators, with the values that each simulator's manual gives them.

LTspice: its help on .PARAM and B sources, and Analog Devices' ltspice-reference. PSpice: its User
Guide, "Operators" and "Functions in arithmetic expressions". HSPICE: Synopsys's table of built-in
functions. Each is tried in a parameter, in a source, and in a function that both call.
"""

import math
import re

import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice import InputError, InputWarning
from modalspice.formats.spice.trees import parse, written
from support.decks import lines, voltage

# A number in square brackets is an argument, which in a source is a node's voltage.
MANUALS = {
    "ltspice": {
        "acos([-5])": math.pi,
        "arccos([-5])": math.pi,
        "asin([-5])": -math.pi / 2,
        "acosh([0.5])": 0,
        "acosh([2])": math.acosh(2),
        "atan2([1],[-1])": 3 * math.pi / 4,
        "atan2([-1],[0])": -math.pi / 2,
        "buf([0.49])+2*buf([0.6])": 2,
        "inv([0.49])+2*inv([0.6])": 1,
        "cbrt([-8])": -2,
        "ceil([-1.5])+10*floor([-1.5])": -21,
        "int([-1.7])": -1,
        "round([2.6])": 3,
        "hypot([3],[4])": 5,
        "if([0.49],1,2)": 2,
        "limit([5],2,-1)": 2,
        "log([100])": math.log(100),
        "pow([-0.5],[1.5])": 0,
        "pow([2],[2.5])": 2**2.5,
        "pwr([-2],[3])": 8,
        "pwrs([-2],[2])": -4,
        "sqrt([-1])+sqrt([4])": 2,
        "table([9],1,10,5,30)": 30,
        "u([0])+2*u([0.1])": 2,
        "uramp([-1])+uramp([3])": 3,
        "[7]%[4]": 3,
        "mod([-7.5],[2])": -1.5,
        "xor([1],[0.4])": 1,
        "[-3]**3": -27,
        "-2**1.5+[0]": 0,
        "-2**2+[0]": 4,
        "([1]>0)^([1]>0)": 0,
        "[1]||[0]&[0]": 0,
        "![0.4]+2*~[0.6]": 1,
        "[1]*boltz/echarge*(27-kelvin)": 0.025865,
        "[1]*planck*1e34+gmin*1e12": 7.6262,
        "mc([5],0.1)+flat(1)+gauss(1)": 5,
    },
    "pspice": {
        "PWR([-2],[3])": 8,
        "PWR([-2],[0.5])": 2**0.5,
        "PWRS([-4],[0.5])": -2,
        "[2]**[0.5]": 2**0.5,
        "STP([0])+2*STP([1e-3])": 2,
        "SGN([0])+2*SGN([-3])": -2,
        "LOG([100])": math.log(100),
        "LOG10([100])": 2,
        "LIMIT([-3],-1,2)": -1,
        "TABLE([3],1,10,5,30)": 20,
        "ARCTAN([1])": math.pi / 4,
        "IF(([1]>0.5)^([1]>0.5),5,0)": 0,
        "IF([0]>0.5^[1]>0.5,5,0)": 5,
        "IF([1]>0||[0]>0&[0]>0,5,0)": 5,
        "IF(~([1]==1),5,7)": 7,
        "ceil([5.4])+10*floor([5.4])": 56,
        "intq([5])+2*intq([5.4])+4*one([3])+8*zero([3])": 5,
    },
    "hspice": {
        "pow([2],[2.5])": 4,
        "pow([-2],[3.5])": -8,
        "pwr([-4],[0.5])": -2,
        "[2]**[2.5]": 2**2.5,
        "[-2]**[2.5]": 4,
        "sqrt([-4])": -2,
        "log([-100])": -math.log(100),
        "log10([-100])": -2,
        "db([-100])": -40,
        "int([-2.7])": -2,
        "nint([2.6])+10*nint([-2.6])": -27,
        "sgn([0])+2*sgn([-3])": -2,
        "sign([3],[-1])": -3,
        "[1]>[2] ? 3 : 4": 4,
        "agauss([5],1,3)+aunif([2],1)+limit([1],1)": 8,
    },
}


@pytest.mark.parametrize("dialect", MANUALS)
@pytest.mark.parametrize("place", ["parameter", "source", "function"])
def test_each_function_has_its_manuals_value(vectors_of, tmp_path, dialect, place):
    cards = []
    for k, text in enumerate(MANUALS[dialect]):
        numbers = re.findall(r"\[(.*?)\]", text)
        nodes = [f"n{k}_{j}" for j in range(len(numbers))]
        probes = [f"v({node})" for node in nodes]
        template = re.sub(r"\[.*?\]", "{}", text)
        cards += [f"V{node} {node} 0 {x}" for node, x in zip(nodes, numbers, strict=True)]
        if place == "parameter":
            cards += [f".param {node}={x}" for node, x in zip(nodes, numbers, strict=True)]
            cards.append(f"Vb{k} b{k} 0 {{{template.format(*nodes)}}}")
        elif place == "source":
            cards.append(f"E{k} b{k} 0 value={{{template.format(*probes)}}}")
        else:
            cards.append(f".func f{k}({','.join(nodes)}) {{{template.format(*nodes)}}}")
            cards.append(f"E{k} b{k} 0 value={{f{k}({','.join(probes)})}}")
            cards.append(f"Vc{k} c{k} 0 {{f{k}({','.join(numbers)})}}")
    vectors = vectors_of("|".join(cards), dialect)
    found = [lambda k: voltage(vectors, f"b{k}")[0]]
    if place == "function":
        found.append(lambda k: voltage(vectors, f"c{k}")[0])
    if place == "parameter":
        probes = [f"v(b{k})" for k in range(len(MANUALS[dialect]))]
        deck = tmp_path / "a.cir"
        (run,) = modalspice.simulate(deck, engine="native", dialect=dialect, probes=probes).runs
        found.append(lambda k: run.signal(f"v(b{k})")[0])
    for value in found:
        values = {text: value(k) for k, text in enumerate(MANUALS[dialect])}
        assert values == pytest.approx(MANUALS[dialect], rel=1e-4, abs=1e-9)


def test_a_caret_between_numbers_is_a_power_in_a_library_that_only_names_pspice(saved, value_of):
    parts = "E1 c 0 VALUE={V(a)^2}|E2 b c VALUE={IF(V(a)>0^V(a)>1,5,0)}"
    saved("v.lib", lines(f"* For PSpice and others|.subckt s a b|{parts}|.ends"))
    assert value_of(".include v.lib|V1 a 0 3|X1 a b s") == pytest.approx(9)


def test_a_minus_before_a_power_gets_a_warning_in_ltspice_which_brackets_end(value_of):
    with pytest.warns(InputWarning, match="Add brackets"):
        assert value_of("V1 a 0 3|B1 b 0 V=-V(a)**2", "ltspice") == pytest.approx(-9)
    assert value_of("V1 a 0 3|B1 b 0 V=-(V(a)**2)+1-V(a)**2", "ltspice") == pytest.approx(-17)


@pytest.mark.parametrize("call", ["idt(v(a))", "delay(v(a),1u)", "rand(time)", "white(time)"])
def test_a_function_that_ngspice_lacks_is_refused_by_name(saved, call):
    deck = saved("a.net", lines(f"t|V1 a 0 1|B1 b 0 V={call}|.op"))
    with pytest.raises(InputError, match=f"line 3: there is no function {call.split('(')[0]} "):
        modalspice.convert(deck, deck.with_name("b.cir"), dialect="ltspice")


EXPRESSIONS = st.recursive(
    st.sampled_from(["2", "-3", "x", "v(a)"]),
    lambda inner: (
        st.builds("{}{}{}".format, inner, st.sampled_from([*"+-*/%&^<", "**", "|"]), inner)
        | st.builds("{}({})".format, st.sampled_from(["", "-", "!", "abs"]), inner)
    ),
    max_leaves=6,
)


@given(EXPRESSIONS, st.sampled_from(["ltspice", "pspice"]))
def test_brackets_around_a_whole_expression_change_nothing(text, dialect):
    assert written(parse(f"{{({text})}}", dialect)) == written(parse(text, dialect))
