import contextlib
import math

import pytest
from hypothesis import given, strategies as st

from modalspice import InputError
from modalspice.base.quantities import quantity
from modalspice.formats.spice.cards import Word
from modalspice.models.words import engineering


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("7.5 mil", "m", 190.5e-6),
        ("100m", "m", 100),
        ("3MM", "m", 0.003),
        ("2 inches", "m", 0.0508),
        ("1e3", "m", 1000),
        ("4.7nF", "F", 4.7e-9),
        ("1 µH/m", "H/m", 1e-6),
        ("1 μH / m", "H/m", 1e-6),
        ("9 nH/in", "H/m", 9e-9 / 0.0254),
        ("30 pF per ft", "F/m", 30e-12 / 0.3048),
        ("5 mohm/cm", "ohm/m", 0.5),
        ("2 MΩ", "ohm", 2e6),
        ("2 kOhm", "ohm", 2e3),
        ("100 mhz", "Hz", 1e8),
        ("100 mHz", "Hz", 0.1),
        ("2GHZ", "Hz", 2e9),
        ("1 ohm/(m*sqrt(GHz))", "ohm/m/sqrt(Hz)", 1e9**-0.5),
        ("1 Ω/√Hz/in", "ohm/m/sqrt(Hz)", 1 / 0.0254),
        ("3 pS/(m·Hz)", "S/m/Hz", 3e-12),
        ("0.5 %", "", 0.005),
    ],
)
def test_quantities_have_their_si_values(text, unit, value):
    assert quantity(text, unit) == pytest.approx(value, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("2 GHz", "wrong dimension"),
        ("2 H/m", "wrong dimension"),
        ("2 furlong", "unknown"),
        ("2,5 m", "decimal point"),
        ("nan", "not a number"),
        (math.nan, "finite"),
        ("1e999 m", "finite"),
        (10**400, "finite"),
        (True, "not a number"),
        ([1], "not a number"),
    ],
)
def test_what_is_not_a_length_is_refused(value, words):
    with pytest.raises(InputError, match=words):
        quantity(value, "m")


@given(st.floats(1e-14, 1e14))
def test_printed_quantities_read_back(value):
    assert quantity(engineering(value, "Hz", 6), "Hz") == pytest.approx(value, rel=1e-5, abs=0)


@given(st.text("0123456789.,e-+ mHzµ/√()^%") | st.text())
def test_any_text_is_a_finite_number_or_a_clear_error(text):
    for read in (lambda: quantity(text, "H/m"), Word(text, 1).number):
        with contextlib.suppress(InputError):
            assert math.isfinite(read())


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("100m", 0.1),
        ("100M", 0.1),
        ("1meg", 1e6),
        ("2mil", 50.8e-6),
        ("112pF", 112e-12),
        ("0.9P", 0.9e-12),
        (".1", 0.1),
        ("4.0e+009", 4e9),
        ("1.5D-3", 1.5e-3),
        ("'0.25'", 0.25),
    ],
)
def test_spice_numbers_have_their_own_suffixes(text, value):
    assert Word(text, 1).number() == value
