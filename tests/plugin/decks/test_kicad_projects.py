"""A KiCad schematic or project as a deck, through the real kicad-cli."""

import json
import re
import shutil
import subprocess

import pytest

import modalspice
from modalspice import InputError
from modalspice.decks.opening import open_deck
from modalspice.formats.kicad import netlist
from modalspice.formats.kicad.schematic import read_schematic
from modalspice.formats.kicad_project import installed
from support.decks import lines
from support.layouts import routed
from support.lines import EXAMPLES

BUCK = EXAMPLES / "buck"
ROOT, SHEET = (f"{digit * 8}-0000-4000-8000-{digit * 12}" for digit in "12")
with_kicad = pytest.mark.skipif(not netlist.kicad_cli(), reason="kicad-cli is not installed")


def cards(text):
    return sorted(line.strip() for line in text.splitlines())


def state(folder):
    paths = (folder, *folder.rglob("*"))
    return {path: (path.stat().st_mtime_ns, path.is_dir() or path.read_bytes()) for path in paths}


def on_a_sheet(folder, inner):
    """Write a root schematic whose one sheet is that file."""
    sheet = f'(sheet (at 10 10) (size 20 20) (uuid "{SHEET}")'
    fields = (
        f'(property "Sheetname" "power" (at 0 0 0)) (property "Sheetfile" "{inner}" (at 0 0 0))'
    )
    root = folder / "top.kicad_sch"
    root.write_text(f'(kicad_sch (version 20250114) (uuid "{ROOT}") {sheet} {fields}))')
    return root


def test_the_example_runs_near_its_steady_state_and_does_not_ring():
    (run,) = modalspice.simulate(BUCK / "buck.cir").runs
    assert run.peaks["ngspice"] == pytest.approx({"v(sw)": 12, "v(vout)": 5}, abs=0.05)
    assert run.signal("v(vout)").min() > 4.9


@with_kicad
def test_a_project_gives_kicads_own_netlist_and_is_left_untouched(tmp_path):
    folder = shutil.copytree(BUCK, tmp_path / "-my $(project); ä")
    before = state(folder)
    file = open_deck(folder / "buck.kicad_pro")
    assert cards(file.data.decode()) == cards((BUCK / "buck.cir").read_text() + ".tran 1n 10u")
    assert file.excluded == ["J1", "J2", "J3"] == open_deck(folder / "buck.cir").excluded
    assert state(folder) == before


@with_kicad
def test_sheets_and_libraries_outside_the_projects_folder_are_found(tmp_path):
    shared = shutil.copytree(BUCK, tmp_path / "shared")
    inner = shared / "buck.kicad_sch"
    text = inner.read_text().replace(".include buck.lib", "")
    text = re.sub(r'\(path "/[^"]+"', f'(path "/{ROOT}/{SHEET}"', text)
    inner.write_text(text.replace(r"lib=\"\"", r"lib=\"../shared/buck.lib\""))
    (tmp_path / "top").mkdir()
    root = on_a_sheet(tmp_path / "top", "../shared/buck.kicad_sch")
    result = modalspice.simulate(root, probes="v(vdd)", analysis="op")
    assert result.runs[0].signal("v(vdd)") == pytest.approx(12, abs=0.01)


@with_kicad
def test_kicads_complaint_is_quoted_and_no_file_of_the_project_is_an_output(tmp_path):
    folder = shutil.copytree(BUCK, tmp_path / "buck")
    sheet = folder / "buck.kicad_sch"
    with pytest.raises(InputError, match=r"buck\.wbk"):
        modalspice.convert(sheet, folder / "buck.wbk")
    fields = '(property "Sim.Library" "gone.lib" (at 0 0 0)) (property "Sim.Name" "x" (at 0 0 0))'
    sheet.write_text(re.sub(r'(?=\(property "Reference" "R1")', fields, sheet.read_text()))
    with pytest.raises(InputError, match=r"found at gone\.lib.* base model 'x'"):
        open_deck(sheet)


@pytest.mark.slow
@with_kicad
@pytest.mark.parametrize("check", ["sch erc", "pcb drc --schematic-parity"])
def test_the_example_passes_kicads_own_checks(tmp_path, check):
    folder = shutil.copytree(BUCK, tmp_path / "buck")
    options = ["--severity-all", "--exit-code-violations", f"buck.kicad_{check[:3]}"]
    subprocess.run([netlist.kicad_cli(), *check.split(), *options], cwd=folder, check=True)


def test_without_kicad_the_way_to_a_netlist_is_given(command, monkeypatch):
    monkeypatch.setattr(netlist, "kicad_cli", lambda: None)
    result = command("simulate", BUCK / "buck.kicad_pro")
    assert result.exit_code == 2 and "Export > Netlist" in result.stderr


def test_the_newest_kicad_is_found_where_windows_and_macos_have_it(tmp_path, monkeypatch):
    names = ["Applications/KiCad/KiCad.app/Contents/MacOS/kicad-cli"]
    names += [f"KiCad/{version}/bin/kicad-cli.exe" for version in ("10.0", "9.0")]
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).touch()
    for variable in ("HOME", "PROGRAMFILES"):
        monkeypatch.setenv(variable, str(tmp_path))
    found = installed("bin/kicad-cli", "MacOS/kicad-cli", "bin/kicad-cli.exe")
    assert [path for path in found if tmp_path in path.parents] == [tmp_path / k for k in names]


@pytest.mark.parametrize(
    ("inner", "cause"), [("gone.kicad_sch", "no file"), ("top.kicad_sch", "holds itself")]
)
def test_a_missing_or_endless_sheet_is_refused(tmp_path, inner, cause):
    with pytest.raises(InputError, match=cause):
        read_schematic(on_a_sheet(tmp_path, inner))


def test_each_use_of_a_sheet_has_its_own_references(saved):
    off = '(property "Spice_Netlist_Enabled" "N")'
    saved("a.kicad_sch", f'(kicad_sch (symbol (uuid s) (property "Reference" "R?") {off}))')
    sheets = (f'(sheet (uuid {k}) (property "Sheet file" "a.kicad_sch"))' for k in "12")
    paths = (f'(path "/{k}/s" (reference "R{k}"))' for k in "12")
    root = saved(
        "b.kicad_sch", f"(kicad_sch {''.join(sheets)} (symbol_instances {''.join(paths)}))"
    )
    assert read_schematic(root).excluded == ["R1", "R2"]


def test_a_project_stands_for_its_board(command):
    shown = [command("board", BUCK / f"buck.kicad_{k}", "--json").stdout for k in ("pro", "pcb")]
    assert json.loads(shown[0])["parts"] == json.loads(shown[1])["parts"]


@pytest.mark.slow
def test_a_footprints_pins_do_not_count_where_its_units_differ_in_them(saved):
    own = ".subckt part a b|R1 a b 1k|.ends|V1 IN GND 1|XU1 IN GND part|.op"
    deck = saved("a.cir", lines(f".title KiCad schematic|{own}"))
    board = saved("a.kicad_pcb", routed({"J1": "IN GND", "U1": "IN GND | | | 1=b 2=a"}))
    with pytest.raises(InputError, match="differ"):
        modalspice.simulate(deck, board=board)
    unit = '(symbol (property "Reference" "U1") (property "Sim.Pins" "{}"))'.format
    saved("a.kicad_sch", f"(kicad_sch {unit('1=b 2=a')} {unit('1=a 2=b')})")
    saved("a.kicad_pro", "{}")
    (run,) = modalspice.simulate(deck, board=board, probes="v(U1.1)", engine="native").runs
    assert run.signal("v(u1.1)") == pytest.approx(1, abs=1e-3)


def test_kicads_meters_in_every_pin_stay_off_the_copper(saved):
    own = ".save all|.probe alli|.probe p(R1)|.probe v(IN)|V1 IN GND 1|R1 IN GND 1k|.op|.end"
    deck = saved("a.cir", lines(f".title KiCad schematic|{own}"))
    board = saved("a.kicad_pcb", routed({"J1": "IN GND", "R1": "IN GND | 1k"}))
    with pytest.warns(modalspice.InputWarning, match="became a comment"):
        new = modalspice.convert(deck, deck.with_name("b.cir"), board=board).file
    assert re.findall(r"(?m)^\.probe.*", new.read_text()) == [".probe v(IN)"]
