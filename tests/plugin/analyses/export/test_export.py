"""What an export writes, and what it does when its sources change."""

import hashlib
import json
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import skrf

import modalspice
from modalspice.analyses.export import manifest
from modalspice.analyses.export.finding import find_jobs
from modalspice.analyses.export.folder import opened
from modalspice.analyses.export.making import LibraryBuilder, WorkerPools
from support.browser import evaluate
from support.cluster import Loopback
from support.library import NASTY, entries, gainful, pad, project, snapshot, statuses  # noqa: F401
from support.lines import EXAMPLES
from support.measured import lowpass, touchstone_text

pytestmark = pytest.mark.usefixtures("project")
LIBRARY = Path("library")


def due(form="auto", force=False, **keys):
    """The sources that an export would build."""
    jobs, _ = find_jobs([Path("src")], LIBRARY, form, keys)
    with opened(LIBRARY) as folder:
        pools = WorkerPools(ExitStack(), None, None)
        builder = LibraryBuilder(folder, manifest.read_manifest(LIBRARY), pools, force)
        return {job.path.stem for job in jobs if not builder.item(job).entry}


def append(name, text="\n* edited\n"):
    with Path(name).open("a") as file:
        file.write(text)


def test_the_library_has_each_model_with_its_report_and_touchstone_file(tmp_path):
    assert sorted(snapshot(LIBRARY)) == [
        *("Tap.lib", "index.html", "manifest.json", "modalspice.js", "modalspice.kicad_sym"),
        *("reports/Tap.html", "reports/wire.html", "touchstone/Tap.s2p", "touchstone/wire.s2p"),
        "wire.lib",
    ]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["library", "src"]
    wire = modalspice.load("src/parts/wire.toml")
    assert (LIBRARY / "wire.lib").read_text() == modalspice.build(wire).text
    assert "PASSED" in (LIBRARY / "reports/wire.html").read_text()
    # At 250 MHz its 100 Ω are a quarter wave long, and turn 50 Ω into 200 Ω.
    network = skrf.Network(str(LIBRARY / "touchstone/wire.s2p"))
    assert network.s[np.argmin(abs(network.f - 250e6)), 0, 0] == pytest.approx(0.6, abs=1e-6)


def test_the_manifest_says_what_each_model_was_made_from():
    assert json.loads((LIBRARY / "manifest.json").read_text())["format"] == 1
    tap = entries(LIBRARY)["Tap"]
    assert tap["source_hash"] == hashlib.sha256(Path("src/tap.toml").read_bytes()).hexdigest()
    assert (tap["source"], tap["state"], tap["passed"]) == ("../src/tap.toml", "current", True)
    assert list(tap["inputs"]) == ["parts/load.inc", "parts/wire.toml", "tap.toml"]
    assert f"{tap['form']} form, written by modalspice {tap['version']}\n" in (
        (LIBRARY / tap["file"]).read_text()
    )
    assert 0 < tap["errors"]["ac"] < tap["tolerance"]


def test_the_index_links_every_file_and_keeps_users_text_as_text():
    page = (LIBRARY / "index.html").read_text()
    linked = snapshot(LIBRARY).keys() - {"index.html", "modalspice.js"}
    assert set(re.findall(r'href="([^"]+)"', page)) == linked
    assert "<script" in NASTY and "<script" not in page and "&lt;script" in page
    assert "notes.txt" in page


@pytest.mark.slow
def test_reports_are_small_and_draw_their_charts_by_the_shared_script():
    report = LIBRARY / "reports/wire.html"
    assert report.stat().st_size < 300_000
    assert evaluate(report, 'return document.querySelectorAll(".scatterlayer .js-line").length')


def test_an_export_shows_what_became_of_each_source(saved):
    page = modalspice.export(["src", saved("bad.toml", "length = 'far'")], LIBRARY).html()
    assert all(words in page for words in ("1 source failed.", ">wire<", ">unchanged<", "bad.toml"))


def test_an_unchanged_library_is_not_touched_and_needs_no_solver():
    stamps = {path: path.stat().st_mtime_ns for path in LIBRARY.glob("[!.]*")}
    code = """
import atexit, sys, modalspice.cli
atexit.register(lambda: print({'numpy', 'jinja2', 'modalspice.workers'} & set(sys.modules)))
modalspice.cli.main()
"""
    words = [sys.executable, "-c", code, "export", "../src", "-o", "."]
    printed = subprocess.check_output(words, cwd=LIBRARY, text=True).splitlines()
    assert printed == [
        "Passed over (not a source, by its ending): ../src/notes.txt",
        "Passed over (data that tap.toml reads): ../src/parts/load.inc",
        "PASSED  0 built, 2 unchanged, 0 failed  index: index.html",
        "set()",
    ]
    assert stamps == {path: path.stat().st_mtime_ns for path in stamps}


@pytest.mark.parametrize(
    ("file", "sources"),
    [
        ("src/tap.toml", {"tap"}),
        ("src/parts/load.inc", {"tap"}),
        ("src/parts/wire.toml", {"tap", "wire"}),
        ("src/notes.txt", set()),
        ("library/wire.lib", {"wire"}),
        ("library/reports/Tap.html", {"tap"}),
        ("library/touchstone/wire.s2p", {"wire"}),
    ],
)
def test_an_edit_or_a_deletion_calls_for_just_the_models_that_it_touches(file, sources):
    before = Path(file).read_bytes()
    append(file, "\n")
    assert due() == sources
    Path(file).unlink()
    assert due() == (sources - {Path(file).stem} if file.startswith("src") else sources)
    Path(file).write_bytes(before)
    assert due() == set()


def test_a_link_that_is_pointed_elsewhere_is_a_change():
    Path("src/parts/load.inc").rename("first")
    Path("src/parts/load.inc").symlink_to("../../first")
    assert due() == set()
    Path("second").write_text("R1 b 0 50\n")
    Path("src/parts/load.inc").unlink()
    Path("src/parts/load.inc").symlink_to("../../second")
    assert due() == {"tap"}


def test_other_options_are_a_change():
    assert due(form="q") == due(tolerance=0.01) == due(force=True) == {"tap", "wire"}
    Path("src/export.list").write_text("parts --fmax 2GHz")
    assert due() == {"wire"}


@pytest.mark.parametrize("key", ["version", "code"])
def test_a_model_from_another_version_is_built_again(key):
    content = json.loads((LIBRARY / "manifest.json").read_text())
    content["models"][0] = manifest.sealed(content["models"][0] | {key: "0.0.1"})
    (LIBRARY / "manifest.json").write_text(json.dumps(content))
    assert due() == {"tap"}


@pytest.mark.parametrize("name", ["index.html", "modalspice.kicad_sym", "modalspice.js"])
def test_the_files_of_no_model_are_restored(command, name):
    before = snapshot(LIBRARY)
    append(LIBRARY / name)
    assert "had been edited" in command("export", "src").stderr
    (LIBRARY / name).unlink()
    assert command("export", "src").exit_code == 0
    assert snapshot(LIBRARY) == before


def test_a_model_whose_source_is_gone_stays_until_it_is_pruned(command):
    Path("src/tap.toml").unlink()
    (LIBRARY / "mine.lib").write_text("* the user's own")
    append(LIBRARY / "reports/Tap.html")
    assert statuses(command("export", "src", "--json")) == [("Tap", "kept"), ("wire", "unchanged")]
    assert entries(LIBRARY)["Tap"]["state"] == "edited"
    assert "Removed" in command("export", "src", "--prune").stdout
    assert list(entries(LIBRARY)) == ["wire"]
    left = {name for name in snapshot(LIBRARY) if "Tap" in name or "mine" in name}
    assert left == {"mine.lib", "reports/Tap.html"}
    assert "Tap" not in (LIBRARY / "modalspice.kicad_sym").read_text()


def test_a_model_that_is_left_out_stays_and_tells_its_state(command):
    def state():
        assert command("export", "src/parts/wire.toml").exit_code == 0
        return entries(LIBRARY).get("Tap", {}).get("state")

    assert state() == "current"
    append("src/parts/load.inc")
    assert state() == "outdated"
    Path("src/tap.toml").unlink()
    assert state() == "orphaned"
    assert "its source is gone" in (LIBRARY / "index.html").read_text()
    (LIBRARY / "Tap.lib").unlink()
    assert state() is None


@pytest.mark.slow
def test_it_goes_on_past_bad_sources_and_a_failed_model_replaces_nothing(command):
    before = snapshot(LIBRARY)
    Path("src/gain.s2p").write_text(gainful())
    Path("src/parts/wire.toml").rename("wire.toml")
    Path("src/parts/wire.toml").write_text('kind = "measured"\nfile = "../gain.s2p"')
    Path("src/tap.toml").write_text("lenght = \x01")
    Path("src/nul.toml").write_text(pad())
    Path("src/mine.toml").write_text(pad())
    (LIBRARY / "mine.lib").write_text("* the user's own")

    result = command("export", "src", "missing.toml", "--json", "--junit", "ci/j.xml", "--prune")
    assert result.exit_code == 2
    assert statuses(result) == [
        *(("Tap", "failed"), ("Tap", "kept"), ("mine", "failed"), ("missing.toml", "failed")),
        *(("nul", "built"), ("wire", "failed"), ("wire", "kept")),
    ]
    after = snapshot(LIBRARY)
    assert all(after[name] == before[name] for name in before if re.search("wire|Tap", name))
    assert after["mine.lib"] == b"* the user's own" and "nul_.lib" in after
    assert b"FAILED" in after["failed/wire.html"] and b"failed/wire.html" in after["index.html"]
    assert entries(LIBRARY)["wire"]["state"] == "outdated"
    for words in ("not valid TOML", "gain of 1.05", "would be lost", "Nothing is pruned"):
        assert words in result.stderr
    suite = ElementTree.parse("ci/j.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["5", "1", "3"]
    assert "failed its check. " in suite.find("testcase[@name='wire']/failure").text

    Path("wire.toml").replace("src/parts/wire.toml")
    assert ("wire", "unchanged") in statuses(command("export", "src/parts/wire.toml", "--json"))
    assert not (LIBRARY / "failed").exists()


@pytest.mark.slow
def test_the_bytes_do_not_depend_on_the_workers_or_on_a_cluster(command):
    assert command("export", "src", "-o", "two", "--workers", 2).exit_code == 0
    with Loopback(workers=1) as cluster:
        assert command("export", "src", "-o", "far", "--scheduler", cluster.address).exit_code == 0
    assert snapshot(Path("two")) == snapshot(Path("far")) == snapshot(LIBRARY)


@pytest.mark.slow
def test_data_files_are_followed_into_a_library_among_its_sources(command):
    Path("data").mkdir()
    Path("data/part.s2p").write_text(touchstone_text(lowpass()))
    Path("data/part.toml").write_text('kind = "measured"\nfile = "part.s2p"')
    for name in ("coax_balun.toml", "ferrite.csv"):
        shutil.copy(EXAMPLES / name, "data")
    words = ("export", "data", "-o", "data", "--json", "--form", "rational", "--workers", 1)
    assert statuses(command(*words)) == [("coax_balun", "built"), ("part", "built")]
    made = entries(Path("data"))
    assert list(made["coax_balun"]["inputs"]) == ["coax_balun.toml", "ferrite.csv"]
    Path("data/part.s2p").write_text(touchstone_text(lowpass(ohms=3)))
    Path("data/part.toml").write_text('kind = "measured"\nfile = "part.s2p"\nname = "PART"')
    result = command(*words)
    assert statuses(result) == [("PART", "built"), ("coax_balun", "unchanged")]
    assert list(json.loads(result.stdout)["passed_over"]) == ["data/ferrite.csv", "data/part.s2p"]
    assert sorted(path.name for path in Path("data").glob("*.lib")) == [
        "PART.lib",
        "coax_balun.lib",
    ]


@pytest.mark.slow
def test_every_example_is_built_and_checked(command):
    result = command("export", EXAMPLES, "-o", "examples", "--json")
    assert result.exit_code == 0, result.stderr
    facts = json.loads(result.stdout)
    built = {Path(model["source"]) for model in facts["models"] if model["status"] == "built"}
    specs = {path for path in EXAMPLES.rglob("*.toml") if "\nkind = " in f"\n{path.read_text()}"}
    assert built >= specs | set(EXAMPLES.glob("*.sp"))
    assert len(list(Path("examples").glob("*.lib"))) == len(facts["models"])
    assert sum(path.stat().st_size for path in Path("examples").rglob("*")) < 40e6
