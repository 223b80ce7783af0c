"""Our copper against the Gerber plots of kicad-cli."""

from dataclasses import replace

import pytest
import shapely

from modalspice.formats.kicad.reader import read_board
from support.boards import DEMO, OWN_BOARDS
from support.lines import public_file
from support.plots import differences, plotted

pytestmark = pytest.mark.slow

TOLERANCE = 20e-6  # metres. Both sides draw curves as chords.
PUBLIC = [
    "CM5_MINIMA_3",
    "RoyalBlue54L-Feather",
    "StickHub",
    "coldfire",
    "glasgow",
    "lpddr4-testbed",
    "moteus_c1",
    "mppt-2420-hc",
    "si-simulation-test-board",
    "test_set_1",
]


def assert_as_plotted(path, folder):
    board = read_board(path)
    layers = plotted(path, board.stackup.names, folder)
    assert len(layers) == len(board.stackup.names)
    assert not list(differences(board, layers, TOLERANCE))
    for layer, objects in enumerate(layers):
        by_net, floating = {}, board.pieces("", layer)
        for net, shape in objects:
            by_net.setdefault(net.replace("{slash}", "/"), []).append(shape)
        for net in by_net.keys() & set(board.nets):
            middles = shapely.point_on_surface(by_net[net])
            # The plot leaves the last net's name on shapes that have none.
            pieces = board.pieces(net, layer) + floating
            found = shapely.STRtree(middles).query(pieces, "dwithin", TOLERANCE)
            assert len(set(found[1])) == len(middles), f"{net} lacks copper on layer {layer}"


@pytest.mark.parametrize("name", ["shapes", "rings", "kicad_5"])
def test_odd_shapes_have_the_copper_that_kicad_plots(tmp_path, name):
    assert_as_plotted(OWN_BOARDS / f"{name}.kicad_pcb", tmp_path)


@pytest.mark.parametrize("name", PUBLIC)
def test_real_boards_have_the_copper_that_kicad_plots(tmp_path, name):
    assert_as_plotted(public_file(f"boards/{name}.kicad_pcb"), tmp_path)


def test_the_comparison_finds_tracks_that_are_too_narrow(tmp_path):
    board = read_board(DEMO)
    layers = plotted(DEMO, board.stackup.names, tmp_path)
    assert not list(differences(board, layers, TOLERANCE))
    narrow = tuple(replace(track, width=track.width - 3 * TOLERANCE) for track in board.tracks)
    assert "only KiCad's" in next(differences(replace(board, tracks=narrow), layers, TOLERANCE))
