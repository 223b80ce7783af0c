"""Whatever goes wrong, the export says why, and the earlier library stays whole."""

import json
import os
import resource
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

import modalspice
from modalspice import InputError
from modalspice.analyses.export.folder import opened
from support.cluster import until, unused_address
from support.library import entries, pad, project, snapshot, started, statuses  # noqa: F401
from support.lines import EXAMPLES

pytestmark = pytest.mark.usefixtures("project")
LIBRARY = Path("library")


@pytest.fixture
def refused(command):
    def run(words, *arguments):
        before = snapshot(LIBRARY)
        result = command("export", *arguments)
        assert (result.exit_code, result.stdout) == (2, "")
        assert words in result.stderr and result.stderr.count("\n") == 1
        assert snapshot(LIBRARY) == before

    return run


def refused_as_a_program(words, *arguments, **options):
    before = snapshot(LIBRARY)
    with started(*arguments, **options) as process:
        _, said = process.communicate(timeout=200)
    assert process.returncode == 2 and words in said and said.count("\n") == 1
    assert snapshot(LIBRARY) == before
    assert not (LIBRARY / ".modalspice/work").exists()


def test_two_exports_cannot_share_a_folder(refused):
    with opened(LIBRARY):
        refused("Another export is writing to library", "src")


def test_a_full_disk():
    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    words = "The library is as it was. Make room"
    refused_as_a_program(words, "src", "--kicad-path", "/elsewhere", preexec_fn=no_room)


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["library", "library/reports"])
def test_a_read_only_folder(folder):
    if os.geteuid() == 0 and not shutil.which("setpriv"):
        pytest.skip("root may write anywhere")
    as_user = ["setpriv", "--bounding-set=-dac_override"] * (os.geteuid() == 0)
    Path(folder).chmod(0o555)
    try:
        refused_as_a_program(f"{folder}: it is read-only", "src", "--force", before=as_user)
    finally:
        Path(folder).chmod(0o755)


@pytest.mark.slow
def test_two_models_with_one_name(refused):
    Path("src/other.toml").write_text(pad(name="WIRE"))
    refused("WIRE of src/other.toml and wire of src/parts/wire.toml", "src")
    refused("which is in the library already", "src/other.toml")


@pytest.mark.slow
def test_an_unreachable_scheduler(refused):
    with socket.socket() as held:
        address = unused_address(held)
        refused(address, "src", "--force", "--scheduler", address)


@pytest.mark.parametrize(
    ("words", "arguments"),
    [
        ("is a file", "src -o src/notes.txt"),
        ("Cannot write to", "src -o src/notes.txt/library"),
        ("No such file", "scr --prune"),
        ("There is no source", "library/reports"),
        ("whole number", "src --workers 0"),
        ("timeout is", "src --timeout 0"),
        ("ends in .xml", "src --junit src/tap.toml"),
        ("cannot write in", "src --junit src/notes.txt/j.xml"),
        ("has a quote", 'src --kicad-path a"b'),
        ("KEY=VALUE", "src --set z0"),
        ("There is no form", "src --form modl"),
    ],
)
def test_bad_options(refused, words, arguments):
    refused(words, *arguments.split())


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("values by name", {"keys": ["z0=75"]}),
        ("values by name", {"keys": {1: 75}}),
        ("z0 holds a function", {"keys": {"z0": [lambda: 75]}}),
        ("Give one number", {"timeout": "1 min"}),
    ],
)
def test_bad_arguments_from_python(tmp_path, words, options):
    with pytest.raises(modalspice.InputError, match=words):
        modalspice.export(EXAMPLES / "coax.toml", tmp_path / "new", **options)
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("name", ["index.html", "manifest.json", "modalspice.kicad_sym"])
def test_a_users_own_file_is_never_replaced(refused, name):
    Path("site").mkdir()
    Path("site", name).write_text("{}")
    refused(f"{name} is not from an export", "src", "-o", "site", "--force")
    assert snapshot(Path("site")) == {name: b"{}"}


def test_a_newer_manifest_is_left_alone(refused):
    (LIBRARY / "manifest.json").write_text('{"format": 2, "generator": "modalspice"}')
    refused("has format 2", "src", "--force")


def test_an_edited_manifest_cannot_reach_outside_the_folder(command):
    content = json.loads((LIBRARY / "manifest.json").read_text())
    held = content["models"][0]["source_hash"]
    content["models"][0]["files"]["../src/tap.toml"] = held
    content["files"]["failed/../../src/tap.toml"] = held
    (LIBRARY / "manifest.json").write_text(json.dumps(content))
    (LIBRARY / "failed").mkdir()
    assert "was edited" in command("export", "src/parts", "--prune").stderr
    assert Path("src/tap.toml").exists()


@pytest.mark.slow
def test_a_damaged_manifest_is_made_anew(command):
    before = snapshot(LIBRARY)
    (LIBRARY / "manifest.json").write_text("<<<<<<< HEAD")
    assert "is damaged" in command("export", "src", "--workers", 1).stderr
    assert snapshot(LIBRARY) == before


@pytest.mark.slow
def test_a_killed_export_changes_nothing_and_the_next_keeps_its_work(command):
    before = snapshot(LIBRARY)
    words = ("src", "--tolerance", "0.004", "--workers", 1)
    with started(*words) as process:
        until(lambda: [*LIBRARY.glob(".modalspice/work/model_*")])
        process.kill()
    assert snapshot(LIBRARY) == before
    (done,) = LIBRARY.glob(".modalspice/work/model_*")
    staged = LIBRARY / ".modalspice/work" / json.loads(done.read_text())["files"]["wire.lib"]
    stamp = staged.stat().st_mtime_ns
    assert statuses(command("export", *words, "--json")) == [("Tap", "built"), ("wire", "built")]
    assert (LIBRARY / "wire.lib").stat().st_mtime_ns == stamp
    assert {entry["tolerance"] for entry in entries(LIBRARY).values()} == {0.004}


def test_a_rename_that_fails_takes_the_others_back():
    before = snapshot(LIBRARY)
    with opened(LIBRARY) as folder:
        wanted = folder.stage({"new.lib": "1", "wire.lib": "2"}) | {"index.html": "not staged"}
        with pytest.raises(InputError, match="The library is as it was"):
            folder.commit(wanted, ["Tap.lib"])
    assert snapshot(LIBRARY) == before


def test_a_kill_among_the_renames_is_undone_by_the_next_export(command):
    before = snapshot(LIBRARY)
    code = """
import os, sys
from pathlib import Path
from modalspice.analyses.export.folder import opened
sys.addaudithook(lambda event, on: event == "os.rename" and "index" in str(on[1]) and os._exit(9))
with opened(Path("library")) as folder:
    wanted = folder.stage({"new.lib": "1", "wire.lib": "2", "index.html": "3"})
    folder.commit(wanted, ["Tap.lib"])
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 9
    assert snapshot(LIBRARY)["wire.lib"] == b"2"
    assert "2 unchanged" in command("export", "src").stdout
    assert snapshot(LIBRARY) == before
