"""The site's build finds what is broken, and its gallery leaves no example out.

The test that runs Sphinx needs the tools that `./run docs` installs, and skips without them.
"""

import shutil
import sys
from importlib import import_module

import pytest

from support.lines import EXAMPLES, ROOT

FOLDER = ROOT / "docs/site"


@pytest.fixture
def module(monkeypatch):
    """Imports one of the build's modules, whose short names must not stay for other tests."""
    monkeypatch.syspath_prepend(FOLDER)
    yield import_module
    for path in FOLDER.glob("*.py"):
        sys.modules.pop(path.stem, None)


@pytest.mark.parametrize(
    ("markup", "fault"),
    [
        ('<a href="../a b.html#here">', None),
        ('<a href="../a%20b.html?q=1#here">', None),
        ('<a href="#own" id="own"><a href="#">', None),
        ('<a href="https://example.org/">', None),
        ('<img src="data:image/png;base64,">', None),
        ('<a href="gone.html">', "not a file"),
        ('<a href="../deep">', "not a file"),
        ('<a href="../../outside.html">', "not a file"),
        ('<img src="gone.png">', "not a file"),
        ('<iframe src="gone.html"></iframe>', "not a file"),
        ('<a href="../a b.html#there">', "no anchor"),
        ('<a href="#here">', "no anchor"),
        ('<script src="https://example.org/a.js"></script>', "network"),
        ('<link href="//example.org/font.css">', "network"),
    ],
)
def test_what_a_page_refers_to_must_be_in_the_site(module, tmp_path, markup, fault):
    site = tmp_path / "site"
    (site / "deep").mkdir(parents=True)
    (tmp_path / "outside.html").touch()
    (site / "a b.html").write_text('<h1 id="here">')
    (site / "deep/page.html").write_text(markup)
    found = list(module("links").broken_links(site))
    assert [fault in sentence for sentence in found] == [True] * bool(fault)


def test_every_example_has_a_description_and_a_group(module):
    catalogue = module("catalogue")
    examples = catalogue.examples_in(EXAMPLES)
    names = {one.name for one in examples}
    sources = (path for ending in ("toml", "cir", "sp") for path in EXAMPLES.rglob(f"*.{ending}"))
    assert {path.relative_to(EXAMPLES).as_posix() for path in sources} <= names
    assert len({one.page for one in examples}) == len(examples)
    assert [one.name for one in examples if len(one.description.split()) < 3] == []
    assert {one.group for one in examples} == {one["title"] for one in catalogue.SETTINGS["group"]}
    for pattern in (*catalogue.SETTINGS["commands"], *catalogue.SETTINGS["too_slow"]):
        assert any(catalogue.matches(name, [pattern]) for name in names), pattern


@pytest.mark.slow
def test_an_example_that_fails_stops_the_build(module, tmp_path):
    (tmp_path / "examples").mkdir()
    (tmp_path / "examples/bad.toml").write_text('# A line of no length.\nkind = "line"\n')
    examples = module("catalogue").examples_in(tmp_path / "examples")
    with pytest.raises(SystemExit, match=r"(?s)check examples/bad\.toml.*exit code 2"):
        module("answers").answers_of(examples, tmp_path / "examples", tmp_path / "store")


@pytest.mark.slow
def test_planted_faults_fail_the_build(module, tmp_path, capfd):
    pytest.importorskip("sphinx")
    pages = {
        "README.md": "# Front\n\nSee [this](docs/python.md#ngspices-2-ends).\n",
        "CHANGELOG.md": "# Changelog\n",
        "docs/README.md": "# All\n\n## Part\n\n| A |\n|---|\n| [Python](python.md) |\n"
        "| [Changes](../CHANGELOG.md) |\n| [Validation](validation.md) |\n",
        "docs/validation.md": "# The verdict\n",
        "docs/python.md": "# Python\n\n## ngspice's 2 `ends`\n\n[Back](../README.md#front)\n",
    }
    for name, text in pages.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    (tmp_path / "examples").mkdir()
    shutil.copy(EXAMPLES / "ribbon_cable.toml", tmp_path / "examples")
    build = module("build").build
    assert build(tmp_path, "*"), capfd.readouterr().err
    assert 'id="ngspices-2-ends"' in (tmp_path / "site/docs/python.html").read_text()
    report = (tmp_path / "site/reports/ribbon_cable-toml.html").read_text()
    assert "Check passed" in report and len(report) < 1e6  # plotly.js alone is over 4 MB

    planted = "[a](gone.md) [b](README.md#nowhere) ![c](lost.png) <a href='raw.html'>d</a>\n"
    (tmp_path / "docs/python.md").write_text(pages["docs/python.md"] + planted)
    (tmp_path / "docs/unlisted.md").write_text("# Unlisted\n")
    assert not build(tmp_path, "*")
    said = capfd.readouterr().err
    faults = "gone", "nowhere", "lost.png", "raw.html", "unlisted"
    assert [name for name in faults if name not in said] == []
