"""A small library, exported once for all tests, and a copy of it for each."""

import json
import shutil
import subprocess
import sys

import pytest

from modalspice.analyses.export.api import export
from modalspice.ngspice.child import environment
from support.measured import lowpass, touchstone_text
from support.specs import spec_text

WIRE = {"kind": "line", "length": 0.2, "fmax": 1e9, "rlgc": {"L": [[5e-7]], "C": [[5e-11]]}}
NASTY = '=HYPERLINK("x") <script>alert(1)</script> ${HOME} \\ "q"\n.control'
_made = []


def pad(ohms=10, **keys):
    """The cheapest model to export."""
    netlist = f"R1 a b {ohms}\nC1 b ref 1p"
    return spec_text(
        **{"kind": "circuit", "fmax": 1e8, "pins": "a b ref", "netlist": netlist} | keys
    )


def gainful():
    """A part that no passive model fits, so that its check fails."""
    return touchstone_text(1.05 * lowpass(ohms=0))


def _write_sources(folder):
    (folder / "parts").mkdir(parents=True)
    netlist = ".include parts/wire.toml\n.include parts/load.inc\nX1 a 0 b 0 wire"
    (folder / "tap.toml").write_text(pad(name="../../=Tap", description=NASTY, netlist=netlist))
    (folder / "parts/wire.toml").write_text(spec_text(**WIRE))
    (folder / "parts/load.inc").write_text("R1 b 0 75\n")
    (folder / "notes.txt").write_text("Not a source.\n")


@pytest.fixture
def project(tmp_path, tmp_path_factory, monkeypatch):
    """The working folder, with `src` and its `library` of the models Tap and wire."""
    if not _made:
        first = tmp_path_factory.mktemp("exported")
        _write_sources(first / "src")
        result = export(first / "src", first / "library", workers=1)
        assert [outcome.status for outcome in result.outcomes] == ["built", "built"]
        _made.append(first)
    shutil.copytree(_made[0], tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def snapshot(folder):
    """Every file that a user sees."""
    paths = (path for path in folder.rglob("*") if ".modalspice" not in path.parts)
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in paths if p.is_file()}


def entries(folder):
    models = json.loads((folder / "manifest.json").read_text())["models"]
    return {entry["name"]: entry for entry in models}


def statuses(result):
    """From the command's JSON."""
    models = json.loads(result.stdout)["models"]
    return sorted((model["name"] or model["source"], model["status"]) for model in models)


def started(*arguments, before=(), **options):
    words = [*before, sys.executable, "-m", "modalspice", "export", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(words, env=environment(), **pipes, **options)
