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
