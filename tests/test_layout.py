"""Slow libraries are imported only where they are needed. import-linter holds the layers."""

import re
import subprocess
import sys

import pytest

import modalspice
from support.lines import ROOT


def test_pyspice_stays_behind_one_module():
    sources = (
        path for top in ("models", "generators", "plugin") for path in ROOT.glob(f"{top}/**/*.py")
    )
    importing = re.compile(r"(?m)^\s*(from|import) PySpice")
    assert [path.name for path in sources if importing.search(path.read_text())] == ["worker.py"]


def test_build_imports_no_plotting_or_network_library(tmp_path):
    code = (
        "import atexit, sys, modalspice.cli; slow = {'scipy.linalg', 'skrf', 'rich', 'jinja2'}; "
        "atexit.register(lambda: print(slow & set(sys.modules))); modalspice.cli.main()"
    )
    call = [sys.executable, "-c", code, "build", ROOT / "examples/ribbon_cable.toml"]
    assert subprocess.check_output(call, cwd=tmp_path, text=True).endswith("set()\n")


def test_the_command_line_starts_without_the_slow_libraries():
    code = (
        "import sys, modalspice.cli; print({'numpy', 'matplotlib', 'PySpice'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("name", modalspice.__all__)
def test_every_public_name_exists_and_is_documented(name):
    assert getattr(modalspice, name).__doc__
    assert f"`{name}" in (ROOT / "docs/python.md").read_text()
