"""Files stored with release 0.1.0 open whole, and programs that read its outputs keep working.

That release wrote everything in tests/released. Do not write those files again with a later one.
"""

import json
import shlex
import shutil
import zipfile

import pytest

import modalspice
from support.released import FOLDER, columns, key_paths, recorded

COMMANDS, SUBCIRCUITS = recorded("commands.json"), recorded("subcircuits.json")
SLOW = (
    "check",
    "export",
    "sweep",
    "noise",
    "plane",
    "shielded_pair",
    "microstrip",
    "datasheet",
    "simulate",
    "board_",
    "eye",
    "emissions",
)


def cases(names):
    return [pytest.param(n, marks=[pytest.mark.slow] * n.startswith(SLOW)) for n in names]


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(FOLDER / "specs", tmp_path / "specs")
    return tmp_path


@pytest.mark.parametrize("line", cases(COMMANDS))
def test_a_command_keeps_its_json_keys_and_csv_columns(command, folder, line):
    result = command(*shlex.split(line), "--json")
    assert result.exit_code == 0, result.output
    assert set(COMMANDS[line]["keys"].split()) - key_paths(json.loads(result.stdout)) == set()
    if stored := COMMANDS[line].get("columns"):
        assert columns(folder / "out.csv")[: len(stored)] == stored


@pytest.mark.parametrize("spec", cases(SUBCIRCUITS))
def test_a_spec_keeps_its_subcircuits_name_pin_order_and_results(command, spec):
    stored = SUBCIRCUITS[spec]
    result = command("build", FOLDER / "specs" / spec, "--json")
    assert (result.exit_code, result.stderr) == (0, "")
    built = json.loads(result.stdout)
    with open(built["file"], encoding="utf-8") as file:
        cards = file.read().replace("\n+", "").splitlines()
    assert f".subckt {stored['name']} {stored['pins']}" in cards
    assert set(stored["results"].split()) <= set(built["results"])


def test_a_saved_waveform_keeps_its_name_and_its_level():
    """`emissions --save` wrote it from a sine of 100 µV rms at 1 MHz, which is 40 dBµV."""
    result = modalspice.emissions(FOLDER / "specs/tone.csv", band="0.9MHz:1.1MHz")
    readings = [levels.max() for levels in result.dbuv["v(a)"].values()]
    assert readings == pytest.approx([40] * 3, abs=0.05)


@pytest.mark.slow
def test_a_stored_library_opens_whole_and_a_model_built_again_keeps_its_pins(folder):
    with zipfile.ZipFile(FOLDER / "library.zip") as archive:
        archive.extractall(folder)
    manifest, symbols = folder / "library/manifest.json", folder / "library/modalspice.kicad_sym"

    def contents():
        models = json.loads(manifest.read_text())["models"]
        pins = [line for line in symbols.read_text().splitlines() if "Sim.Pins" in line]
        return [(m["name"], m["file"], m["pins"], m["state"]) for m in models], pins

    before = contents()
    result = modalspice.export(folder / "specs/ribbon_cable.toml", folder / "library", workers=1)
    assert [outcome.status for outcome in result.outcomes] == ["built", "kept", "kept"]
    assert contents() == before
