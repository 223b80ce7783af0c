"""Values are written as an engineer would."""

import pytest

from modalspice.report.tables import value_text


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (4700.0, "ohm", "4.7 kΩ"),
        (2.5e-7, "H/m", "250 nH/m"),
        (0.5, "oz", "0.5 oz"),
        (0.25, "dB", "0.25 dB"),
        (2e8, "m/s", "2e+08 m/s"),
    ],
)
def test_only_an_si_unit_gets_a_prefix(value, unit, text):
    assert value_text(value, unit) == text


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (4.911e-25, "s", "0 ps"),
        (2e-14, "s", "20 fs"),
        (125_800, "", "125,800"),
        (125_800.0, "", "125,800"),
        ({"J1": [], "U1": []}, "Hz", "none"),
        ({"J1": [1e6], "U1": []}, "Hz", "J1: 1 MHz; U1: none"),
    ],
)
def test_rounding_counts_and_empty_lists_read_plainly(value, unit, text):
    assert value_text(value, unit) == text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        ([1.2e6, 3e7], "1.2 MHz to 30 MHz"),
        ([None, 3e7], "up to 30 MHz"),
        ([1.2e6, None], "from 1.2 MHz up"),
        ({"U1": [[0.0, 1e3], [1e6, 2e6]]}, "U1: DC to 1 kHz, 1 MHz to 2 MHz"),
    ],
)
def test_bands_read_as_bands(value, text):
    assert value_text(value, "Hz", ranges=True) == text
