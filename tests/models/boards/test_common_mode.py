"""A rail against `ambient`: closed forms, the grid solver, ngspice and a planted fault."""

import math
import re

import numpy as np
import pytest

import modalspice
from modalspice import InputError
from modalspice.models.constants import EPSILON_0
from modalspice.models.waves import incidence_of
from support import planes as grid
from support.boards import DEMO, board, model, on_a_grid, planes, probe, zone
from support.checks import failed

BOUNCE, WHOLE = ("u1_gnd", "j1_gnd"), ("j1_gnd", "ambient")


def impedances(copper, hertz, *ports):
    waves = copper.wave_matrix(2j * math.pi * np.array(hertz))
    return copper.impedances(waves, incidence_of(copper.pins[:-1], ports))


def slotted(folder, **keys):
    sheets = zone("VCC", "F.Cu", (0, 3, 16, 5)), zone("GND", "B.Cu", (0, 0, 16, 8), [(7, 1, 8, 7)])
    ends = probe("J1", 1.5, 4, size=(1, 1)), probe("U1", 14.5, 4, size=(1, 1))
    return model(folder, board(*sheets, *ends, gaps=(0.5,)), fmax=3e8, **keys)


@pytest.fixture(scope="module")
def rail(tmp_path_factory):
    return slotted(tmp_path_factory.mktemp("rail"), ambient=True)


@pytest.mark.slow
def test_close_planes_have_a_square_plates_capacitance_to_infinity(tmp_path):
    """That is 0.36679 of a sphere's whose radius is the plate's side."""
    plate = model(tmp_path, planes((10, 10), gaps=(0.02,), er=1, loss=0), fmax=1e7, ambient=True)
    farads = -1 / (2e7 * math.pi * impedances(plate, [1e7], WHOLE).item().imag)
    assert farads == pytest.approx(0.36679 * 4 * math.pi * EPSILON_0 * 0.01, rel=0.03, abs=0)


@pytest.mark.slow
def test_the_grid_finds_the_same_ground_bounce_and_capacitance(rail):
    own, other = (
        impedances(copper, [1e7, 3e8], BOUNCE, WHOLE) for copper in (rail, on_a_grid(rail, 0.25e-3))
    )
    assert own.diagonal(0, 1, 2) == pytest.approx(other.diagonal(0, 1, 2), rel=0.03)


@pytest.mark.slow
def test_the_common_mode_adds_a_pin_and_leaves_the_ports_as_they_were(rail, tmp_path):
    plain, hertz = slotted(tmp_path), [0, 1e5, 1e7, 3e8]
    assert (rail.pins, rail.ports) == ((*plain.pins, "ambient"), plain.ports)
    assert 1 / rail.network(hertz).y == pytest.approx(1 / plain.network(hertz).y, rel=0.02)
    assert rail.network([1e7]).z == pytest.approx(plain.network([1e7]).z, rel=0.01)
    found = modalspice.results(rail)
    assert impedances(rail, [0], BOUNCE).item() == pytest.approx(
        found["reference_resistance"]["J1 to U1"], rel=0.03
    )
    assert found["common_mode_limit"] == pytest.approx(1.5e7 / math.hypot(0.016, 0.008), rel=0.01)


def test_check_holds_the_common_mode_and_finds_a_fault_that_only_it_shows(rail, saved):
    result = modalspice.check(rail)
    assert result.passed
    faulty = re.sub(r"(?m)^\.ends", "Cfault j1_gnd ambient 15f\n.ends", result.library)
    assert set(failed(modalspice.check(rail, lib=saved("a.lib", faulty)))) == {"common impedance"}


def test_a_planes_outlines_then_have_the_grids_pins(tmp_path):
    def pair(cell, **keys):
        places = [[(1, 1)], [(9, 5)]]
        return grid.plane_pair(
            tmp_path, cell, (10, 6), 0.2, places, ports=[["top1", "bottom1"]], **keys
        )

    assert pair(None, solver="outlines", ambient=True).pins == pair(1).pins
    with pytest.raises(InputError, match="ambient"):
        pair(1, ambient=True)


def test_signal_nets_that_are_lines_have_no_common_mode():
    with pytest.raises(InputError, match="ambient"):
        modalspice.load(DEMO.with_name("usb.toml"), ambient=True, treat_as="signal")
