"""The real click: KiCad's board editor under Xvfb, driven by the mouse and the keyboard."""

import html
import re
import shutil
from pathlib import Path

import pytest

import modalspice
from support.kicad_editor import editor, install, require_kicad
from support.lines import EXAMPLES

pytestmark = pytest.mark.slow


def shows(page, number, unit):
    """Tell whether a page has a figure, to the three digits that it prints."""
    figures = re.findall(rf"(\d[\d.]*)\s{unit}", html.unescape(page.read_text(encoding="utf-8")))
    return any(float(figure) == pytest.approx(number, rel=0.006) for figure in figures)


def test_a_click_opens_the_report_of_the_selected_net(tmp_path):
    require_kicad()
    (project := tmp_path / "my board µ").mkdir()
    board = Path(shutil.copy(EXAMPLES / "boards/demo.kicad_pcb", project))
    before = board.read_bytes(), board.stat().st_mtime_ns
    with editor(tmp_path, install(tmp_path), board) as kicad:
        kicad.script("")
        assert kicad.click_the_button() == "Nothing is selected"
        kicad.close_the_dialog()

        # The file is KiCad 6's, so its text is not the editor's.
        kicad.script("board.add_to_selection(on('+3V3', board.get_tracks())[0])")
        assert kicad.click_the_button() == "Ready"
        kicad.keys("Tab", "Tab", "Tab", "Tab")  # past the source, its voltage and the return
        kicad.type("1 mV\t700 mA\t20 mA")
        kicad.press("Run")
        assert kicad.state(leaving="Ready") == "A target is missed"
        page = kicad.opened()
        assert page == project / "demo-modalspice/demo_3V3_rail_drop.html"
        loads = {"U2@+3V3": 0.7, "U2@VDDA": 0.02}
        rail = modalspice.rail(board, dc=True, nets=["+3V3"], regulators={"U1": 3.3}, loads=loads)
        assert [shows(page, 1e3 * drop, "mV") for drop in rail.drops.values()] == [True, True]

        kicad.script("board.add_to_selection(on('/USB_N', board.get_vias()))")
        kicad.press("Read selection")
        assert kicad.state(leaving="A target is missed") == "Ready"
        kicad.press("Run")
        check = kicad.wait(lambda: kicad.commands().get("check"), "the route's command")
        kicad.press("Cancel")
        assert kicad.state() == "Cancelled" and not check.is_running()
        assert not [*page.parent.glob("*route.html")]

        kicad.script(
            "(track := on('/USB_N', board.get_tracks())[0]).width -= 10_000\n"
            "board.add_to_selection(board.update_items(track))"
        )
        kicad.press("Run")
        assert kicad.state(leaving="Cancelled") == "The board has unsaved changes"
        assert (board.read_bytes(), board.stat().st_mtime_ns) == before

        kicad.script("board.save()\nboard.add_to_selection(parts('J1'))")
        kicad.press("Read selection")
        assert kicad.state(leaving="The board has unsaved changes") == "Ready"
        kicad.close_the_dialog()
