"""The package for KiCad's Plugin and Content Manager."""

import ast
import io
import json
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import pytest
from PIL import Image

import modalspice

SCHEMAS = Path("/usr/share/kicad/schemas")


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    with zipfile.ZipFile(modalspice.kicad_plugin(tmp_path_factory.mktemp("zip") / "a.zip")) as file:
        yield file


@pytest.mark.parametrize(
    ("name", "schema"), [("metadata.json", "pcm.v1"), ("plugins/plugin.json", "api.v1")]
)
def test_kicads_own_schemas_accept_it(package, name, schema):
    import jsonschema

    if not (file := SCHEMAS / f"{schema}.schema.json").exists():
        pytest.skip("KiCad 9 is not installed, and its schemas come with it")
    validator = jsonschema.Draft7Validator(json.loads(file.read_bytes()))
    found = json.loads(package.read(name))
    validator.validate(found)
    assert not validator.is_valid(found | {"identifier": "no such name"})


def test_it_holds_every_file_that_it_names(package):
    (action,) = json.loads(package.read("plugins/plugin.json"))["actions"]
    assert f"plugins/{action['entrypoint']}" in package.namelist()
    names = ["resources/icon.png", *(f"plugins/{name}" for name in action["icons-light"])]
    sizes = [Image.open(io.BytesIO(package.read(name))).size for name in names]
    assert sizes == [(64, 64), (24, 24), (48, 48)]


def test_its_code_is_for_python_3_9_and_imports_nothing_of_modalspice(package):
    imported = set()
    for name in (name for name in package.namelist() if name.endswith(".py")):
        for node in ast.walk(ast.parse(package.read(name), feature_version=(3, 9))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module)
    roots = {name.partition(".")[0] for name in imported}
    assert roots - sys.stdlib_module_names == {"kipy", "wx", "modalspice_action"}


def test_the_command_writes_the_same_bytes_on_another_day(package, command, monkeypatch):
    later = time.time() + 1e6
    monkeypatch.setattr(time, "time", lambda: later)
    result = command("kicad-plugin", "-o", "b.zip")
    assert result.exit_code == 0 and "Enable KiCad API" in result.stdout
    assert Path("b.zip").read_bytes() == Path(package.filename).read_bytes()


@pytest.mark.slow
def test_it_records_a_program_that_runs(package):
    recorded = json.loads(package.read("plugins/modalspice_action/installation.json"))["program"]
    assert subprocess.check_output([recorded, "--version"], env={}).startswith(b"modalspice ")


def test_a_file_that_is_no_zip_is_refused(command, saved):
    board = saved("a.kicad_pcb", "mine")
    result = command("kicad-plugin", "-o", board)
    assert result.exit_code == 2 and ".zip" in result.stderr and board.read_text() == "mine"
