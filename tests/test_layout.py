"""Imports run one way, and the public interface is the documented one."""

import ast
import subprocess
import sys

import pytest

import modalspice
from support.lines import ROOT


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield path, node.module


@pytest.mark.parametrize(
    ("folder", "allowed"),
    [
        ("models", ("modalspice.models",)),
        ("generators", ("modalspice.models", "modalspice.generators")),
    ],
)
def test_a_layer_imports_only_the_layers_below(folder, allowed):
    ours = [(path, name) for path, name in imports(folder) if name.startswith("modalspice")]
    assert ours
    assert [(path, name) for path, name in ours if not name.startswith(allowed)] == []


def test_pyspice_stays_behind_one_module():
    everything = [pair for folder in ("models", "generators", "plugin") for pair in imports(folder)]
    assert {path.name for path, name in everything if name.startswith("PySpice")} == {"worker.py"}


def test_the_command_line_starts_without_the_slow_libraries():
    code = (
        "import sys, modalspice.cli; print({'numpy', 'matplotlib', 'PySpice'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("name", modalspice.__all__)
def test_every_public_name_exists_and_is_documented(name):
    assert getattr(modalspice, name).__doc__
    assert f"`{name}" in (ROOT / "docs/python.md").read_text()
