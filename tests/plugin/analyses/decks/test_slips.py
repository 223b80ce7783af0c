"""Decks that SPICE would read in silence, though not as they were meant."""

import pytest

DECK = """title
.model tl W MODELTYPE=RLGC N=1 Lo=300n Co=120p
.subckt seg i o len=0.1
W1 i 0 o 0 N=1 L=len RLGCMODEL=tl
.ends
V1 s 0 PULSE(0 1 0 0.5n 0.5n 3n 10n)
Rs s a 50
X1 a b seg
Rl b 0 50
.tran 20p 2n
"""


@pytest.mark.parametrize(
    ("old", "new", "code", "words"),
    [
        ("Rl b 0", "Rl b gnd!", 0, "line 9: gnd! is ground in HSPICE"),
        ("X1 a b seg", "X1 a b seg lenght=0.2", 0, "line 8: seg has no parameter lenght"),
        ("X1 a b", "X1 a bb", 0, "line 9: only rl joins node b"),
        (".tran", ".param len=1\n.tran", 0, "line 3: this len hides the global one"),
        (".tran", "D1 b 0 absent\n.tran", 2, "line 10: there is no model absent"),
        (".tran", ".model tl W MODELTYPE=RLGC N=1 Lo=1u Co=1p\n.tran", 0, "tl is defined again"),
        (".tran", ".trna", 2, "line 10: simulate leaves .trna out"),
        (".tran", ".alter\nRl b 0 1k\n.tran", 2, "line 10: put each .alter case"),
        (".tran", "T1 b 0 c 0 Z0=50 TD=6n L=0.2\n.tran", 2, "Multiply TD by it"),
        ("Rl b 0 50", "Rl b 0 1,5k", 2, "Use a decimal point"),
    ],
)
def test_a_slip_is_named(command, saved, old, new, code, words):
    result = command("simulate", saved("a.sp", DECK.replace(old, new)), "--engine", "native")
    assert result.exit_code == code
    assert words in result.stderr


def test_convert_says_that_a_line_will_not_follow_alterparam(command, saved):
    control = ".param far=0.1\n.control\nalterparam far=0.3\n.endc\n"
    deck = saved("a.sp", DECK.replace("a b seg", "a b seg len={far}") + control)
    assert "line 13: converted lines do not follow" in command("convert", deck).stderr


def test_a_wave_that_has_not_arrived_is_no_disagreement(command, saved):
    result = command("simulate", saved("a.sp", DECK.replace("len=0.1", "len=2")), "--probe", "b")
    assert (result.exit_code, result.stderr) == (0, "")
