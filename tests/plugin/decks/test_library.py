"""Nothing executable in a library reaches ngspice."""

import pytest
from hypothesis import given, strategies as st

from modalspice import InputError
from modalspice.decks.library import read_library

PINS = ("a", "ar", "b", "br")
BODY = ".subckt one a ar b br\nT1 a ar b br Z0=50 TD=1n\n.ends\n"


@pytest.mark.parametrize(
    "extra",
    [
        ".control\necho run > marker\n.endc",
        "  .CoNtRoL\necho run > marker\n.endc",
        "*# echo run > marker",
        "\t*#echo run > marker",
        "\r.control\recho run > marker\r.endc",
        "\x0c.control",
        ".controlx",
        ".include other.lib",
        ".lib other.lib typical",
        ".options gmin=1",
        "A1 a b file_source",
    ],
)
@pytest.mark.parametrize("inside", [False, True])
def test_control_commands_are_refused(command, saved, tmp_path, extra, inside):
    spec = saved("one.toml", 'kind="line"\nlength=1\nfmax=1e9\n[rlgc]\nL=250e-9\nC=1e-10')
    text = BODY.replace(".ends", f"{extra}\n.ends") if inside else BODY + extra
    result = command("check", spec, "--lib", saved("one.lib", text))
    assert result.exit_code == 2
    assert "one.lib: line" in result.stderr
    assert "nothing was run" in result.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["one.lib", "one.toml"]


pieces = st.sampled_from(
    [
        "\n",
        "\r",
        "\x0b",
        "\x85",
        "\u2028",
        " ",
        "+",
        "*",
        "#",
        "$",
        ";",
        "\\",
        ".control",
        "R1 a b 1",
    ]
)


@given(st.lists(pieces, max_size=12))
def test_whatever_is_accepted_holds_only_elements_and_definitions(saved, parts):
    path = saved("x.lib", BODY.replace(".ends", "".join(parts) + "\n.ends"))
    try:
        text = read_library(path, "one", PINS).text
    except InputError:
        return
    assert all(line.startswith(("R", "T", ".subckt ", ".ends")) for line in text.splitlines())


def test_the_subcircuit_is_found_by_name_or_as_the_only_one(saved):
    two = saved("two.lib", BODY + BODY.replace("one", "Other"))
    assert read_library(two, "other", PINS).name == "Other"
    assert read_library(saved("one.lib", BODY + ".end"), "anything", PINS).name == "one"
    with pytest.raises(InputError, match="no subcircuit third; it has one, other"):
        read_library(two, "third", PINS)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BODY.replace(" br\n", "\n", 1), "3 pins, but the model has 4"),
        (BODY[:-6], "no .ends"),
        ("* only this", "none"),
    ],
)
def test_the_wrong_library_is_named_as_such(saved, text, words):
    with pytest.raises(InputError, match=words):
        read_library(saved("x.lib", text), "one", PINS)
