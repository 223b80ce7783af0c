"""Bytes become the text that was typed."""

import random
from pathlib import Path

import pytest
from hypothesis import given, strategies as st

from modalspice import InputError, simulate
from modalspice.base.text import plain_text, text_pieces

CARD = "Title\nC1 a 0 1u\n* {}\nR1 a 0 50\n"
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]
UNICODE += ["utf-32", "utf-32-le", "utf-32-be"]
WORDS = {
    "cp1252": "µ ° Länge ±2 € – “x” 5µm 90° é Größe ©",
    "cp1251": "Фильтр нижних частот для линии передачи",
    "shift_jis": "抵抗 コンデンサ 伝送線路のモデル 表示 ソース ー 能力",
    "gbk": "电阻 电容 传输线模型 低通滤波器 负载",
}


def deck(chance, words, micro):
    """Draws a deck, short or long, with a title and few or many comments of these words."""

    def remark():
        return "* " + " ".join(chance.choices(words.split(), k=chance.choice([1, 2, 12])))

    lines = [f"R{k} a{k} 0 {chance.random():.4g}k" for k in range(chance.choice([0, 3, 400]))]
    lines.append(f"C1 a 0 4.7{micro}")
    for _ in range(chance.choice([0, 1, 40])):
        lines.insert(chance.randrange(len(lines) + 1), remark())
    return "\n".join([remark(), *lines]) + chance.choice(["", "\n"])


@given(
    st.text("µμΩ°äüß–“”±²Привет抵抗 x", max_size=8),
    st.sampled_from(UNICODE),
)
def test_unicode_reads_back_with_or_without_a_mark(words, encoding):
    assert plain_text(Path("a"), CARD.format(words).encode(encoding)) == CARD.format(words)


@pytest.mark.parametrize("words", ["5 µm", "90°", "–“x”", "Länge ±2 €"])
def test_windows_latin_reads_back(words):
    assert plain_text(Path("a"), CARD.format(words).encode("cp1252")) == CARD.format(words)


@pytest.mark.parametrize(
    ("encoding", "marks"), [("cp1252", 1), ("cp1252", 90), ("utf-8", 90), ("utf-16", 1)]
)
def test_a_file_may_end_as_dos_ends_it(encoding, marks):
    text = "title\nR1 a b 1k\nC1 b 0 10µF\n.end\n"
    assert plain_text(Path("a"), (text + "\x1a" * marks).encode(encoding)) == text


@pytest.mark.parametrize(("words", "encoding"), [("抵抗ー", "shift_jis"), ("Привет", "cp1251")])
def test_a_comment_in_another_code_page_leaves_the_cards_whole(words, encoding):
    lines = plain_text(Path("a"), CARD.format(words).encode(encoding)).split("\n")
    assert [lines[1], lines[3]] == ["C1 a 0 1u", "R1 a 0 50"]


@pytest.mark.parametrize("encoding", UNICODE)
def test_a_deck_in_any_script_reads_back_from_unicode(encoding):
    chance = random.Random(1)
    for words in [*WORDS.values(), "title", "Ω", "µ", "°"] * 4:
        text = deck(chance, words, chance.choice("uµμ"))
        assert plain_text(Path("a"), text.encode(encoding)) == text


@pytest.mark.parametrize("encoding", WORDS)
def test_no_code_page_changes_a_card(encoding):
    def cards(text):
        return [line for line in text.split("\n") if not line.startswith("*")]

    chance = random.Random(2)
    for words in [WORDS[encoding], *WORDS[encoding].split()] * 4:
        text = deck(chance, words, "µ" if encoding.startswith("cp") else "u")
        assert cards(plain_text(Path("a"), text.encode(encoding))) == cards(text)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_lone_micro_at_the_end_of_a_long_file_reads_back(encoding):
    text = "R1 a 0 50\n" * 100_000 + "C1 a 0 4.7µ"
    assert plain_text(Path("a"), text.encode(encoding)) == text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
@pytest.mark.parametrize("start", ["", "x", "xx"])
def test_a_file_reads_back_wherever_its_first_piece_ends(saved, encoding, start):
    text = start + "1 µΩ€\n" * 200_000
    assert "".join(text_pieces(saved("a.csv", text.encode(encoding)), 2**30)) == text


@pytest.mark.parametrize("encoding", ["shift_jis", "gbk"])
def test_a_micro_that_is_not_understood_is_refused_and_never_dropped(saved, encoding):
    path = saved("a.cir", "t\nI1 0 a 1\nR1 a 0 4.7μ\n.op\n".encode(encoding))
    with pytest.raises(InputError, match=r"line 3: .*4\.7.* is not a number"):
        simulate(path, engine="native")


def test_a_binary_file_is_refused():
    with pytest.raises(InputError, match="not a text file"):
        plain_text(Path("a"), bytes(range(256)))
