"""Unsaved changes, and zones that are not filled or not filled anew."""

import shutil
import subprocess

import pytest

from modalspice import InputError
from modalspice.analyses.kicad_plugin.readiness import require_filled, require_saved
from modalspice.formats.kicad.reader import board_of, read_board
from support import boards
from support.kicad_editor import PYTHON, require_kicad
from support.lines import EXAMPLES, public_file

PLANE = boards.zone("GND", "B.Cu", (0, 0, 20, 10), [(10, 5, 1.0)])
ITEMS = [
    boards.track("P", "F.Cu", 0.2, (1, 5), (10, 5)),
    boards.track("P", "F.Cu", 0.2, (10, 5), (19, 5)),
    boards.via("P", 10, 5),
    boards.probe("J1", 1, 5, "P", value="SMA"),
    boards.probe("U1", 19, 5, "P"),
    PLANE,
]
SAVED = boards.board(*ITEMS)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("(width 0.2)", "(width 0.201)", "tracks or pads of P on F.Cu"),
        ("(end 19 5)", "(end 19 5.01)", "tracks or pads of P on F.Cu"),
        ("(at 19 5)", "(at 19.01 5)", "tracks or pads of"),
        (ITEMS[1], "", "tracks or pads of P"),
        ("(drill 0.3)", "(drill 0.25)", "holes of P"),
        ("(size 0.6)", "(size 0.61)", "holes of P"),
        ('"SMA"', '"BNC"', "part J1"),
        ('"U1"', '"U2"', "part U2"),
        ("(epsilon_r 4.0)", "(epsilon_r 4.1)", "stack-up"),
        ("(xy 20.000000 ", "(xy 20.050000 ", "copper of GND on B.Cu"),
    ],
)
def test_a_small_unsaved_change_is_named(old, new, named):
    with pytest.raises(InputError, match=f"unsaved changes.*{named}.*Save the board"):
        require_saved(board_of(SAVED.replace(old, new)), board_of(SAVED))


def test_another_order_a_joined_track_and_a_new_silkscreen_are_no_change():
    label = '(gr_text "v2" (at 3 3) (layer "F.SilkS"))'
    joined = boards.track("P", "F.Cu", 0.2, (19, 5), (1, 5))
    require_saved(board_of(boards.board(label, *ITEMS[:1:-1], joined)), board_of(SAVED))


def test_kicad_5s_overbar_is_no_change():
    require_saved(*(board_of(SAVED.replace('"P"', name)) for name in ('"~{RST}"', '"~RST"')))


def test_an_unfilled_zone_is_named():
    empty = PLANE.partition("(filled_polygon")[0].replace("(fill yes)", "") + ")"
    with pytest.raises(InputError, match=r"not filled.*GND on B\.Cu.*press B"):
        require_filled(board_of(SAVED.replace(PLANE, empty)))


@pytest.mark.parametrize(
    "late",
    [
        boards.via("P", 15, 5),
        boards.track("P", "B.Cu", 0.2, (14, 5), (16, 5)),
        boards.part("R1", (15, 5), boards.pad(1, "P", 0, 0, layer="B.Cu")),
    ],
    ids=["via", "track", "pad"],
)
def test_copper_that_came_after_the_fill_is_found_with_its_place(late):
    require_filled(board_of(SAVED))
    with pytest.raises(InputError, match=r"out of date.*GND on B\.Cu.* P, at x = 15\.0.*press B"):
        require_filled(board_of(boards.board(*ITEMS, late)))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["buck", "mppt-2420-hc", "StickHub", "moteus_c1"])
def test_a_board_of_an_older_kicad_raises_no_alarm_once_kicad_9_has_read_it(tmp_path, name):
    require_kicad()
    file = f"{name}.kicad_pcb"
    source = EXAMPLES / name / file if name == "buck" else public_file(f"boards/{file}")
    saved, edited = shutil.copyfile(source, tmp_path / file), tmp_path / "edited.kicad_pcb"
    code = "import pcbnew, sys; pcbnew.SaveBoard(sys.argv[2], pcbnew.LoadBoard(sys.argv[1]), True)"
    subprocess.run([PYTHON, "-c", code, saved, edited], env={"HOME": str(tmp_path)}, check=True)
    assert edited.read_text().split() != saved.read_text().split()
    require_filled(board := read_board(edited))
    require_saved(board, read_board(saved))
