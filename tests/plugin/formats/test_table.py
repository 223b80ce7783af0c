"""The table that picks a source's format."""

import pytest

from modalspice.formats.table import format_of


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.TOML", ".model m w", "spec"),
        ("a.txt", 'kind = "line"', "spec"),
        ("a.S2P", "", "touchstone"),
        ("a.txt", ".MODEL m W", "spice"),
        ("a.csv", "frequency,|Z|\n1,2", "impedance table"),
        ("a.csv", "frequency,L11,C11\n1,2,3", "rlgc"),
        ("a", "1\n250e-9\n100e-12", "rlgc"),
    ],
)
def test_the_ending_or_else_the_text_tells_the_format(saved, name, text, expected):
    assert format_of(saved(name, text)) == expected
