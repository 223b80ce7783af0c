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
