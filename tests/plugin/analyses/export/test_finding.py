"""Which files are sources, and the lists that give them options."""

import contextlib
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import given, strategies as st

from modalspice import InputError, InputWarning
from modalspice.analyses.export.finding import find_jobs
from modalspice.analyses.export.lists import read_list
from support.lines import EXAMPLES


@pytest.fixture
def found(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def find(files, *sources, **keys):
        for name, text in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text)
        jobs, passed_over = find_jobs(map(Path, sources or ["."]), Path("library"), "auto", keys)
        options = [(job.path.as_posix(), job.model, job.keys) for job in jobs]
        return options, {path.as_posix(): why for path, why in passed_over.items()}

    return find


def test_a_folder_gives_its_sources_and_a_reason_for_the_rest(found):
    sources = {"a.TOML": "KIND = 'line'", "broken.toml": "=", "deep/er/b.S4P": "", "c.rlgc": "1"}
    sources |= {"cut.toml": "# A cable", "forgot.toml": "fmax = 1e9", "w.lib": ".model m\n+ W N=1"}
    others = {
        "deck.cir": (".model m W", "a deck"),
        "diode.lib": (".model m D", "no W-element"),
        "other/manifest.json": ('{"generator": "modalspice"}', "another exported library"),
        "out/a.s2p": ("! Native S-parameters of a, from modalspice", "written by modalspice"),
        "pyproject.toml": ("[project]", "no kind"),
        "some.list": ("missing.toml", "when it is named"),
        "table.csv": ("", "by its ending"),
    }
    unseen = {".git/x.toml": "", "other/x.s2p": "", "library/touchstone/x.s2p": ""}
    os.mkfifo("pipe.toml")
    Path("loop").symlink_to(".")
    jobs, passed_over = found(sources | unseen | {name: text for name, (text, _) in others.items()})
    assert [name for name, _, _ in jobs] == sorted(sources)
    assert passed_over.pop("pipe.toml") == "not a plain file"
    assert len(passed_over) == len(others)
    for name, (_, why) in others.items():
        assert why in passed_over[name.removesuffix("/manifest.json")]


def test_a_named_file_is_a_source_once_whatever_its_ending(found):
    jobs, passed_over = found({"d/deck.cir": ".model m W"}, "d", "d/deck.cir", "d/../d/deck.cir")
    assert (jobs, passed_over) == ([("d/deck.cir", None, {})], {})


def test_each_model_of_a_file_is_exported_with_the_options_of_its_folders_list(found):
    for name in ("export.list", "w_element_dialects.sp"):
        shutil.copy(EXAMPLES / name, name)
    jobs, _ = found({}, "w_element_dialects.sp")
    assert [job[1:] for job in jobs] == [(name, {"fmax": "5GHz"}) for name in ("plain", "spread")]


def test_the_nearest_line_counts_and_the_command_line_replaces_its_keys(found):
    text = """
    *.s2p --tolerance 0.02 --set Z0=75
    b.s2p --set name=short --length=1m   # the builder's
    b.s2p --set name=long --length "2 m"
    old --skip
    'my parts\\c.s2p'
    """
    files = dict.fromkeys(["a.s2p", "b.s2p", "my parts/c.s2p", "old/d.s2p"], "")
    jobs, passed_over = found(files | {"export.list": text}, z0=90)
    assert [(name, keys) for name, _, keys in jobs] == [
        ("a.s2p", {"tolerance": "0.02", "z0": 90}),
        ("b.s2p", {"name": "short", "length": "1m", "z0": 90}),
        ("b.s2p", {"name": "long", "length": "2 m", "z0": 90}),
        ("my parts/c.s2p", {"z0": 90}),
    ]
    assert passed_over == {"old/d.s2p": "--skip in export.list"}


def test_a_named_list_gives_only_what_it_names_and_may_name_itself(found):
    files = {"a.s2p": "", "b.s2p": "", "lists/mine.list": "../a.s2p\nmine.list\n*.s9p"}
    with pytest.warns(InputWarning, match=r"no file matches \*.s9p"):
        assert found(files, "lists/mine.list")[0] == [("lists/../a.s2p", None, {})]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_list_as_windows_saves_it(saved, encoding):
    (line,) = read_list(saved("a.list", "\r\nfür.sp\t--LENGTH 3µm\r\n".encode(encoding)))
    assert (line.targets[0].name, line.keys) == ("für.sp", {"length": "3µm"})


@pytest.mark.parametrize(
    ("text", "name", "description"),
    [
        ("lot#4.toml --set description=lot#4 # it's old", "lot#4.toml", "lot#4"),
        ("bob's.toml --set description='a \"b\"'", "bob's.toml", 'a "b"'),
        ('“a #1.toml” --set=description="bob\'s one"', "a #1.toml", "bob's one"),
    ],
)
def test_a_hash_or_an_apostrophe_within_a_word_is_part_of_it(saved, text, name, description):
    (line,) = read_list(saved("a.list", text))
    assert (line.targets[0].name, line.keys) == (name, {"description": description})


def test_a_skip_that_misses_is_told(found):
    with pytest.warns(InputWarning, match="there is no draft to skip"):
        found({"drafts/a.s2p": "", "export.list": "draft --skip"})


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a.sp --fmax 5 GHz", "'GHz' is not an option.*quotes"),
        ("a.sp --fmax --length 1", "--fmax has no value"),
        ("a.sp --fmax 1 --fmax 2", "given twice"),
        ("--fmax 1 a.sp", "start with a file"),
        ("'a.sp", "quote is not closed"),
        ("a.sp --set z0", "KEY=VALUE"),
    ],
)
def test_a_bad_line_is_named(saved, line, words):
    with pytest.raises(InputError, match=f"a.list, line 2: .*{words}"):
        read_list(saved("a.list", f"# first\n{line}"))


@given(
    st.lists(
        st.sampled_from([*"a '\"=#\\\n\0", "--set", "--fmax", "--skip", "[", "é"]), max_size=12
    )
)
@pytest.mark.filterwarnings("ignore::modalspice.models.errors.InputWarning")
def test_any_list_is_read_or_refused(saved, parts):
    with contextlib.suppress(InputError):
        assert all(len(line.targets) == 1 for line in read_list(saved("a.list", "".join(parts))))
