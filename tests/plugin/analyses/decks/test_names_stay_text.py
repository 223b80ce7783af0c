"""No text of a deck reaches ngspice's command interpreter."""

import pytest

from modalspice.ngspice.jobs import Job

DIVIDER = "title\nV1 a 0 1\nR1 a b 1\nR2 b 0 1\n"


@pytest.fixture
def kept(tmp_path_factory):
    """A file with a lower-case path, since ngspice folds a deck's case."""
    path = tmp_path_factory.mktemp("kept") / "kept.txt"
    assert str(path) == str(path).lower()
    path.write_text("precious")
    yield path
    assert path.read_text() == "precious"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("sign", [">", ">>", ">&", "<", "|", "$"])
@pytest.mark.parametrize("engine", ["both", "ngspice"])
def test_a_swept_source_cannot_redirect(command, saved, kept, sign, engine):
    name = f"V2{sign}{kept}"
    deck = saved("a.cir", f"title\n{name} z 0 1\nRz z 0 1\n.dc {name} 0 1 1\n.end\n")
    result = command("simulate", deck, "--engine", engine)
    assert result.exit_code == 2
    assert "cannot name a swept source" in result.stderr


@pytest.mark.parametrize(
    "cards",
    [
        "R3 b n>{kept} 1\nR4 n>{kept} 0 1\n.op",
        "V3>{kept} c 0 1\nR3 c 0 1\n.op\n.print op i(V3>{kept})",
        "R3 b n>{kept} 1\nR4 n>{kept} 0 1\n.tran 1 2\n.ic v(n>{kept})=1",
        ".options reltol=1e-3 > {kept}\n.op",
        ".option x>{kept}\n.op",
        ".temp 27 > {kept}\n.op",
        ".model d>{kept} d\nD1 b 0 d>{kept}\n.op",
        ".control\nop > {kept}\n.endc",
        ".tran 1 2 > {kept}",
    ],
)
def test_a_redirection_elsewhere_touches_no_file(command, saved, kept, cards):
    deck = saved("a.cir", f"{DIVIDER}{cards.format(kept=kept)}\n.end\n")
    assert command("simulate", deck, "--engine", "ngspice").exit_code in (0, 2, 3)


@pytest.mark.parametrize(
    "words", ["dc v1 0 1 1", "op > a", "op; shell ls", "tran 1 2 `ls`", "ac lin 1 1 $x", "op\nop"]
)
def test_a_job_takes_only_fixed_words_and_numbers(words):
    for parts in ({"analyses": (words,)}, {"analyses": ("op",), "before": (words,)}):
        with pytest.raises(ValueError, match="not a command"):
            Job("title\n.end", **parts)


@pytest.mark.parametrize("dialect", ["kicad", "ltspice", "pspice", "hspice"])
def test_no_dialects_card_writes_a_file(command, saved, kept, dialect):
    cards = [
        f".wave {kept} 16 44.1k V(b)",
        f".savebias {kept}",
        f".lin filename={kept}",
        f"R3 b 0 1 *# shell echo > {kept}",
        f"C1>{kept} b n>{kept} 1n Rser=1 Rpar=1",
        f"E1 c>{kept} 0 POLY(1) b 0 0 1 1",
        f"S1>{kept} b 0 a 0 sw\n.model sw VSWITCH",
    ]
    deck = saved("a.cir", DIVIDER + "\n".join([*cards, ".tran 1m", ".end"]))
    assert command("simulate", deck, "--dialect", dialect).exit_code in (0, 2, 3)


@pytest.mark.parametrize(
    "cards", ["R3 b 0 1 Rpar={`ls`}", "E1 c 0 TABLE {v(`ls`)} (0,0) (1,1)", ".connect b `ls`"]
)
def test_a_translated_card_cannot_carry_a_backquote_to_ngspice(command, saved, cards):
    assert command("simulate", saved("a.cir", f"{DIVIDER}{cards}\n.op\n")).exit_code == 2
