"""The manual's commands and snippets run as they stand, and its links lead somewhere."""

import json
import math
import re
import shlex
import subprocess
import sys
import tomllib

import pytest

from modalspice.analyses.starters import STARTERS
from modalspice.cli import app
from modalspice.ngspice.locate import library_path
from support.lines import EXAMPLES, ROOT

INDEX = ROOT / "docs/README.md"
PAGES = {path.name: path for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])}
PAGES |= {"README.md": ROOT / "README.md", "docs/README.md": INDEX}
LAYOUT = "layout.md"  # whose commands have a test of their results
_DEVELOPMENT = ("test", "bench", "docs", "lint", "lock")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page].read_text(encoding="utf-8"), re.S)


def commands(page):
    """Each with its exit code, and without a scheduler, whose address is made up."""
    text = "".join(blocks(page, "sh")).replace("\\\n", " ")
    lines = re.sub(r"--scheduler[ =]+\S+", "", text).splitlines()
    calls = [(shlex.split(line, comments=True), int("# exit code 1" in line)) for line in lines]
    ours = [(words[1:], code) for words, code in calls if words[:1] in (["./run"], ["modalspice"])]
    return [(words, code) for words, code in ours if words[0] not in _DEVELOPMENT]


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if commands(page) and page != LAYOUT])
def test_a_pages_commands_run(command, tmp_path, page):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    for words, code in commands(page):
        result = command(*words)
        assert result.exit_code == code, (words, result.output)


@pytest.mark.slow
def test_the_buck_rings_with_its_layout_alone_and_that_costs_margin(command, tmp_path):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    found = []
    for words, code in commands(LAYOUT):
        result = command(*words, "--json")
        assert result.exit_code == code, (words, result.output)
        found.append(json.loads(result.stdout))
    simulated, converted, emitted = found
    (change,) = simulated["layout"]["changes"]
    assert change["without"]["frequency"] is None and change["without"]["overshoot"] < 0.1
    # PyPEEC gives the copper 5.5 nH. Two ceramics add 0.4 nH, and the transistor has 330 pF.
    expected = 1 / (2 * math.pi * math.sqrt(5.9e-9 * 330e-12))
    assert change["with_layout"]["frequency"] == pytest.approx(expected, rel=0.05)
    assert change["with_layout"]["overshoot"] > 5
    assert converted["models"][0]["passed"] and converted["models"][0]["elements"] < 4000
    assert emitted["layout"]["without"]["margin"] > 0 > emitted["margin"]


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_a_pages_snippets_run(tmp_path, monkeypatch, page):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    program = "\n".join(blocks(page, "python"))
    if ".simulator()" in program:  # PySpice then loads ngspice into the program's own process
        monkeypatch.setenv("NGSPICE_LIBRARY_PATH", library_path())
        result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
    else:
        exec(compile(program, page, "exec"), {})


def anchors(path):
    headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_and_named_examples_exist(page):
    path = PAGES[page]
    text = path.read_text(encoding="utf-8")
    for file, anchor in re.findall(r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", text):
        target = path.parent / file if file else path
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), (file, anchor)
    for name in re.findall(r"(?<![\w/])examples/[\w/.-]*\w", text):
        assert list(ROOT.glob(f"{name}*")), name


def test_the_manual_lists_every_page_and_command():
    rows = re.findall(r"(?m)^\| \[.*?\]\((.*?)\)", INDEX.read_text(encoding="utf-8"))
    pages = {*PAGES.values(), *ROOT.glob("docs/tutorials/*.md")} - {ROOT / "README.md", INDEX}
    assert sorted((INDEX.parent / row).resolve() for row in rows) == sorted(pages)
    listed = PAGES["commands.md"].read_text()
    names = [known.name or known.callback.__name__ for known in app.registered_commands]
    assert [name for name in names if f"| `{name}" not in listed] == []
    assert [name for name in STARTERS if f"`{name}`" not in listed] == []


def test_the_changelog_starts_with_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    versions = re.findall(r"(?m)^## (\d\S*)", PAGES["CHANGELOG.md"].read_text(encoding="utf-8"))
    assert versions[0] == project["version"]
