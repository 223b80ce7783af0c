"""Numbers and arithmetic, against values worked out apart and against ngspice."""

import contextlib

import pytest
from hypothesis import given, strategies as st

from modalspice import InputError
from modalspice.formats.spice.expressions import Parameters


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1m", 1e-3),
        ("1MEG", 1e6),
        ("2.2Megohm", 2.2e6),
        ("10mil", 254e-6),
        ("4.7uF", 4.7e-6),
        ("4.7µF", 4.7e-6),
        ("3pf", 3e-12),
        ("1F", 1e-15),
        ("15.9NS", 15.9e-9),
        ("5V", 5),
        ("1e3k", 1e6),
        ("{2*(3+4)}", 14),
        ("'1k/4-50'", 200),
    ],
)
def test_a_number_has_spices_suffixes(text, value):
    assert Parameters().evaluate(text) == pytest.approx(value, rel=1e-15)


def test_arithmetic_follows_ngspice(ngspice):
    texts = [
        "-2^2",
        "2^3^2",
        "2**-1",
        "8/4/2",
        "7-2-1",
        "1+2*3**2",
        "2>1 ? 5 : 6",
        "sqrt(2)*exp(1)",
    ]
    texts += ["max(1,2)+min(3,4)", "log(10)", "log10(1k)", "pwr(2,0.5)", "int(2.7)", "1==1 && 2<1"]
    cards = [f"V{k} n{k} 0 {{{text}}}" for k, text in enumerate(texts)]
    found = ngspice(cards, "op")
    for k, text in enumerate(texts):
        assert Parameters().evaluate(text) == pytest.approx(found[f"n{k}"][0], rel=1e-9), text


def _joined(pair):
    (left, a), symbol, (right, b) = pair
    return f"({left} {symbol} {right})", {"+": a + b, "-": a - b, "*": a * b}[symbol]


TREES = st.recursive(
    st.integers(0, 99).map(lambda number: (str(number), number)),
    lambda inner: st.tuples(inner, st.sampled_from("+-*"), inner).map(_joined),
    max_leaves=12,
)


@given(TREES)
def test_any_tree_of_sums_and_products_has_its_value(tree):
    assert Parameters().evaluate(tree[0]) == pytest.approx(tree[1])


@given(st.text("0123456789.eEkm+-*/^(){}'?:,<=!& ax_", max_size=14))
def test_any_text_is_a_finite_number_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert abs(Parameters().evaluate(text)) < 1e300


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "no function"),
        ("(1).real", "not a number"),
        ("1/0", "no finite value"),
        ("9^9^9^9", "no finite value"),
        ("(" * 5000 + "1" + ")" * 5000, "nested too deeply"),
        ("width", "neither a number nor a parameter"),
        ("a", "depends on itself"),
        ("f(40)", "calls|nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_not_plain_arithmetic_is_refused(text, message):
    names = Parameters.of({"a": "b+1", "b": "2*a", "f(n)": "f(n-1)+f(n-2)"})
    with pytest.raises(InputError, match=message):
        names.evaluate(text)
