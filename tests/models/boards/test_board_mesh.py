"""Outlines, the mesh that follows them, and the kernel on it."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, strategies as st

from modalspice.formats.kicad.reader import board_of
from modalspice.models.boards.copper import copper_of
from modalspice.models.boards.edges import edges_of
from modalspice.models.boards.inductance import Inductance
from modalspice.models.boards.kernel import SheetKernel
from modalspice.models.boards.mesh import mesh_of
from modalspice.models.boards.outlines import simplified
from support.boards import board, planes, probe, track, zone
from support.draws import draws

DISCS = st.lists(st.tuples(*[st.integers(0, 99)] * 2, st.integers(2, 15)), min_size=1, max_size=12)


def holed(discs):
    holes = [shapely.Point(x, y).buffer(radius) for x, y, radius in discs]
    plate = shapely.box(-20, -20, 120, 120).difference(shapely.union_all(holes))
    return shapely.transform(plate, lambda at: 1e-4 * at)


def test_an_antipad_keeps_its_area_and_a_track_its_width():
    disc = shapely.Point(0, 0).buffer(0.3e-3, 16)
    fewer = simplified(disc, 50e-6)
    assert shapely.get_num_coordinates(fewer) < 10
    assert fewer.area == pytest.approx(disc.area, rel=0.02)
    track = simplified(shapely.LineString([(0, 0), (0.03, 0)]).buffer(75e-6), 50e-6)
    widths = [
        track.intersection(shapely.LineString([(x, -1), (x, 1)])).length for x in (2e-3, 0.028)
    ]
    assert widths == pytest.approx([150e-6] * 2, rel=0.01)


@draws(8)
@given(DISCS, DISCS)
def test_one_mesh_follows_the_outlines_of_two_layers_as_it_is_refined(upper, lower):
    shapes = [simplified(holed(discs), 50e-6) for discs in (upper, lower)]
    mesh = mesh_of(shapes, np.zeros((0, 2)), 12e-6)
    for _ in range(2):
        assert mesh.areas.min() > 0
        for shape in shapes:
            covered = shapely.union_all(shapely.polygons(mesh.corners[mesh.within(shape)]))
            assert shapely.symmetric_difference(covered, shape).buffer(-25e-6).is_empty
        mesh = mesh.refined(mesh.within(shapes[0]))


@pytest.mark.parametrize("pitch", [20e-6, 0.2e-3, 0.5e-3])
def test_the_kernel_gives_the_self_inductance_of_a_thin_square(pitch):
    """The mean of 1/r over a unit square is 4·asinh(1) − 4·(√2 − 1)/3."""
    routed = board_of(planes((5, 5)))
    pins = {part.reference: part.pads_on("VCC") for part in routed.footprints}
    copper = copper_of(replace(routed.layout(["VCC"], ()), terminals=pins))
    operator = SheetKernel(copper, pitch).operator(lambda _: np.ones((2, 2)))
    shares = copper.areas / copper.areas.sum()
    exact = 4 * math.asinh(1) - 4 * (math.sqrt(2) - 1) / 3
    assert 5e-3 * shares @ operator(shares[:, None])[:, 0] == pytest.approx(exact, rel=0.01)


@draws(6)
@given(st.floats(0.1, 2), st.floats(0.03, 1.5), st.floats(0.05, 1), st.booleans())
def test_no_current_has_a_negative_energy_once_the_edges_crowd(width, gap, pitch, twin):
    corners = (1, 1), (4, 1), (7, 4)
    back = track("GND", "B.Cu", width, *corners) if twin else zone("GND", "B.Cu", (0, 0, 8, 5))
    ends = probe("J1", 1, 1), probe("U1", 7, 4)
    routed = board_of(board(track("VCC", "F.Cu", width, *corners), back, *ends, gaps=(gap,)))
    pins = {pad: (pad,) for part in routed.footprints for pad in part.pads}
    copper = copper_of(replace(routed.layout(["VCC", "GND"], ()), terminals=pins))
    kernel = SheetKernel(copper, 1e-3 * pitch)
    inductance = Inductance(copper, kernel, edges_of(copper, kernel).henries)
    matrix = inductance(np.eye(2 * len(copper.areas))[:, ::2])[::2].astype(float)
    scale = np.diag(matrix) ** -0.5
    assert np.linalg.eigvalsh(scale * matrix * scale[:, None]).min() > 0
