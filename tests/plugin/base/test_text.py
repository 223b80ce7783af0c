"""Bytes become the text that was typed."""

from pathlib import Path

import pytest
from hypothesis import given, strategies as st

from modalspice import InputError
from modalspice.base.text import plain_text

CARD = "Title\nC1 a 0 1u\n* {}\nR1 a 0 50\n"


@given(
    st.text("µμΩ°äüß–“”±²Привет抵抗 x", max_size=8),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
)
def test_unicode_reads_back_with_or_without_a_mark(words, encoding):
    assert plain_text(Path("a"), CARD.format(words).encode(encoding)) == CARD.format(words)


@pytest.mark.parametrize("words", ["5 µm", "90°", "–“x”", "Länge ±2 €"])
def test_windows_latin_reads_back(words):
    assert plain_text(Path("a"), CARD.format(words).encode("cp1252")) == CARD.format(words)


@pytest.mark.parametrize(("words", "encoding"), [("抵抗ー", "shift_jis"), ("Привет", "cp1251")])
def test_a_comment_in_another_code_page_leaves_the_cards_whole(words, encoding):
    lines = plain_text(Path("a"), CARD.format(words).encode(encoding)).split("\n")
    assert [lines[1], lines[3]] == ["C1 a 0 1u", "R1 a 0 50"]


def test_a_binary_file_is_refused():
    with pytest.raises(InputError, match="not a text file"):
        plain_text(Path("a"), bytes(range(256)))
