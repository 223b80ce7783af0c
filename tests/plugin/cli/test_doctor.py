"""Finding ngspice, `doctor`, and what works without ngspice."""

import ctypes.util
import json
import os
import subprocess
import sys
from importlib.metadata import version

import pytest

from modalspice.ngspice import locate
from support.lines import EXAMPLES

NOT_A_LIBRARY = "not a library"


@pytest.fixture
def no_ngspice(monkeypatch):
    """As on a machine that has none: no place to look, and a loader that knows none."""
    monkeypatch.delenv(locate.VARIABLE, raising=False)
    monkeypatch.setattr(locate, "_places", lambda: ())
    monkeypatch.setattr(ctypes.util, "find_library", lambda name: None)


def test_doctor_names_the_library_and_runs_it(command):
    result = command("doctor", "--json")
    facts = json.loads(result.stdout)
    assert (result.exit_code, result.stderr, facts["passed"], facts["error"]) == (0, "", True, None)
    assert int(facts["ngspice"]) >= 39
    assert os.path.isfile(facts["library"])
    assert facts["library"] not in facts["others"]
    assert facts["dask"] == version("distributed")


def test_doctor_says_how_to_get_ngspice_on_each_system(command, no_ngspice):
    result = command("doctor")
    assert (result.exit_code, result.stderr) == (3, "error: ngspice was not found.\n")
    for words in ("apt install libngspice0-dev", "brew install libngspice", "Windows", "conda"):
        assert words in result.stdout
    facts = json.loads(command("doctor", "--json").stdout)
    assert (facts["passed"], facts["ngspice"], facts["library"]) == (False, None, None)


def test_doctor_finds_a_broken_library_out_and_offers_a_good_one(command, saved, monkeypatch):
    good = locate.library_path()
    monkeypatch.setenv("LD_LIBRARY_PATH", os.path.dirname(good))
    monkeypatch.setenv(locate.VARIABLE, str(saved("broken.so", NOT_A_LIBRARY)))
    result = command("doctor")
    assert result.exit_code == 3
    assert "broken.so, from NGSPICE_LIBRARY_PATH" in result.stdout
    assert f"Also found  {good}" in result.stdout
    assert "could not be loaded" in result.stderr


@pytest.mark.parametrize(
    ("variable", "file"),
    [
        ("CONDA_PREFIX", "lib/libngspice.so.0"),
        ("CONDA_PREFIX", "Library/bin/ngspice.dll"),
        ("HOMEBREW_PREFIX", "lib/libngspice.dylib"),
        ("LD_LIBRARY_PATH", "libngspice.so.0"),
        ("SYSTEMDRIVE", "Spice64_dll/dll-vs/ngspice.dll"),
        ("PROGRAMFILES", "KiCad/9.0/bin/ngspice.dll"),
        ("LOCALAPPDATA", "Programs/KiCad/10.0/bin/ngspice.dll"),
        ("HOME", "Applications/KiCad/KiCad.app/Contents/PlugIns/sim/libngspice.0.dylib"),
    ],
)
def test_the_usual_places_are_searched(tmp_path, monkeypatch, variable, file):
    folder = tmp_path / "Program Files [x64]"
    (folder / file).parent.mkdir(parents=True)
    (folder / file).write_text(NOT_A_LIBRARY)
    monkeypatch.setenv(variable, str(folder))
    assert str(folder / file) in locate.installed()


def test_the_newest_kicad_comes_first(tmp_path, monkeypatch):
    files = [tmp_path / f"KiCad/{release}/bin/ngspice.dll" for release in ("10.0", "9.0", "8.0")]
    for file in files:
        file.parent.mkdir(parents=True)
        file.write_text(NOT_A_LIBRARY)
    monkeypatch.setenv("PROGRAMFILES", str(tmp_path))
    assert [path for path in locate.installed() if "KiCad" in path][:3] == [*map(str, files)]


@pytest.mark.parametrize(
    "arguments",
    [
        "build ribbon_cable.toml",
        "build guanella_1_4.toml",
        "sparams ribbon_cable.toml",
        "rlgc ribbon_cable.toml",
        "modes ribbon_cable.toml",
        "extract --open 1mH --short 10uH",
        "new plane",
        "noise ribbon_cable.toml --pair 2,reference --ground 1 --native",
        "simulate ribbon_crosstalk.cir --engine native",
    ],
)
def test_native_commands_work_without_ngspice(command, no_ngspice, arguments):
    words = [EXAMPLES / word if "." in word else word for word in arguments.split()]
    result = command(*words)
    assert (result.exit_code, result.stderr) == (0, "")


@pytest.mark.parametrize(
    "arguments",
    ["check ribbon_cable.toml", "convert ribbon_crosstalk.cir", "symmetry symmetry/star.toml"],
)
def test_other_commands_exit_with_3_and_point_to_doctor(command, no_ngspice, tmp_path, arguments):
    name, source = arguments.split()
    result = command(name, EXAMPLES / source)
    assert result.exit_code == 3
    assert "modalspice doctor" in result.stderr
    assert os.listdir(tmp_path) == []


def test_a_sweep_without_checks_needs_no_ngspice_in_its_workers(command, monkeypatch, tmp_path):
    monkeypatch.setenv(locate.VARIABLE, str(tmp_path / "missing.so"))
    options = "--vary length=1m,2m --figure loss@10MHz --workers 1"
    assert command("sweep", EXAMPLES / "ribbon_cable.toml", *options.split()).exit_code == 0
    (table,) = (tmp_path / "out").glob("*.csv")
    assert len(table.read_text().splitlines()) >= 3


def test_no_help_page_imports_a_slow_library():
    code = """
import sys
from typer.main import get_command
from modalspice.cli import app
for words in [[], *([name] for name in get_command(app).commands)]:
    assert app([*words, "--help"], standalone_mode=False) == 0
slow = {"PySpice", "matplotlib", "dask", "distributed", "numpy", "scipy", "skrf"}
sys.exit(", ".join(slow & set(sys.modules)) or 0)
"""
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    assert "doctor" in result.stdout
    summaries = result.stdout.split("Commands:")[1].split("Usage:")[0]
    assert "doctor" in summaries and "..." not in summaries
