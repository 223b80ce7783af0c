"""The solution on pixels against closed forms, and the lost copper that it must show."""

import math

import pytest
import shapely
from hypothesis import example, given, strategies as st

import modalspice
from modalspice.models.boards import copper
from modalspice.models.constants import EPSILON_0, MU_0
from modalspice.models.raster.charge import capacitance
from modalspice.models.raster.loop import Loop
from modalspice.models.raster.pixels import Pixels, Scan
from support.boards import board, model, probe, track, zone
from support.checks import failed
from support.draws import draws
from support.lines import public_file

SQUARE = 1 / (5.8e7 * 35e-6)


def loop_of(rail, count=20_000):
    return Loop(rail.layout, rail.assembly.paths, count)


@draws(10)
@given(st.floats(2, 9), st.floats(0.1, 0.9), st.floats(0.02, 0.2))
def test_pixels_cover_the_area_of_a_ring(radius, inner, pitch):
    ring = shapely.Point(0, 0).buffer(radius) - shapely.Point(0, 0).buffer(inner * radius)
    corners = shapely.bounds(ring)
    cover = Scan(Pixels.over(corners[:2], corners[2:], pitch), ring).cover
    assert cover.sum() * pitch**2 == pytest.approx(ring.area, rel=0.02)


@draws(5)
@given(degrees=st.floats(0, 90))
@example(degrees=4.0)  # a shallow wedge at each pad, which the mesh must follow
@example(degrees=7.0)  # a line of pixels crosses that wedge
def test_tracks_narrower_than_a_pixel_have_their_resistance_at_any_angle(tmp_path_factory, degrees):
    end = 40 * math.cos(math.radians(degrees)), 40 * math.sin(math.radians(degrees))
    end = round(end[0], 4), round(end[1], 4)
    tracks = track("VCC", "F.Cu", 0.1, (0, 0), end), track("GND", "B.Cu", 0.1, (0, 0), end)
    text = board(*tracks, probe("J1", 0, 0), probe("U1", *end))
    rail = model(tmp_path_factory.mktemp("tracks"), text, treat_as="rail")
    assert loop_of(rail).resistance.value == pytest.approx(2 * 395 * SQUARE, rel=0.02)


def test_close_plates_have_the_figures_of_their_formulas(tmp_path):
    ends = [probe(name, x, 10, size=(1, 20)) for name, x in (("J1", 0.5), ("U1", 39.5))]
    sheets = zone("VCC", "F.Cu", (0, 0, 40, 20)), zone("GND", "B.Cu", (0, 0, 40, 20))
    rail = model(tmp_path, board(*sheets, *ends, gaps=(0.1,)))
    loop, farads = loop_of(rail), capacitance(rail.layout, "VCC", 20_000).value
    found = loop.resistance.value, loop.inductance.value, farads
    exact = 2 * SQUARE * 1.9, MU_0 * (0.1e-3 + 2 / 3 * 35e-6) * 1.9, 4 * EPSILON_0 * 8
    assert found == pytest.approx(exact, rel=0.03, abs=0)


def test_a_slit_narrower_than_a_pixel_is_not_bridged(tmp_path):
    def ohms(count):
        return loop_of(rail, count).resistance.value

    top = zone("VCC", "F.Cu", (0, 0, 20, 10), [(10, 0.5, 10.06, 9.5)])
    text = board(top, zone("GND", "B.Cu", (0, 0, 20, 10)), probe("J1", 7, 5), probe("U1", 13, 5))
    rail = model(tmp_path, text)
    assert ohms(20_000) == pytest.approx(rail.assembly.conduction.ohms.sum(), rel=0.12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("net", "lost", "rows"),
    [
        ("VCC", None, set()),
        ("VCC", (12, -1, 21, 7), {"copper's capacitance"}),
        ("GND", (5, 1, 5.3, 7), {"copper's resistance", "copper's inductance"}),
    ],
)
def test_copper_that_the_mesh_has_lost_fails_the_check(tmp_path, monkeypatch, net, lost, rows):
    whole = copper._live_pieces

    def damaged(*values):
        for sheet, pieces in whole(*values):
            hole = shapely.box(*(1e-3 * one for one in lost)) if lost else shapely.Polygon()
            yield sheet, shapely.difference(pieces, hole) if sheet.net == net else pieces

    monkeypatch.setattr(copper, "_live_pieces", damaged)
    sheets = zone("VCC", "F.Cu", (0, 0, 20, 6)), zone("GND", "B.Cu", (0, 0, 20, 6))
    ends = (probe(name, x, 3, size=(1, 1)) for name, x in (("J1", 1), ("U1", 9)))
    rail = model(tmp_path, board(*sheets, *ends), fmax=1e6, mesh_tolerance=0.2)
    assert failed(modalspice.check(rail)) == rows


@pytest.mark.slow
def test_a_real_rail_agrees_with_its_second_reading():
    file = public_file("boards/StickHub.kicad_pcb")
    rail = modalspice.load(file, nets="+5V", ports=["J2", "U1"], fmax=1e8)
    misfits = [reading.misfit for reading in rail.second_readings()]
    assert len(misfits) == 4
    assert max(misfits) < 1
