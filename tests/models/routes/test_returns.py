"""The resistance of the return at DC, against that of uniform tracks."""

import numpy as np
import pytest

import modalspice
from modalspice import InputWarning
from support.boards import pad, part, track, zone
from support.routes import route

WIDTH = 0.3
OHMS_PER_MM = 1 / (5.8e7 * WIDTH * 35e-6)


def end(reference, x, **keys):
    size = (WIDTH, WIDTH)
    return part(reference, (x, 0), pad(1, "P", 0, 0, size), pad(2, "GND", 0, 1, size), **keys)


def wires(*way_back):
    return track("P", "F.Cu", WIDTH, (0, 0), (40, 0)), track("GND", "F.Cu", WIDTH, *way_back)


@pytest.mark.filterwarnings("ignore:.*cannot follow")
@pytest.mark.parametrize("aside", [0, 30])
def test_a_return_through_a_track_counts_however_far_it_goes(tmp_path, aside):
    way = dict.fromkeys([(0, 1), (0, 1 + aside), (40, 1 + aside), (40, 1)])
    found = route(tmp_path, *wires(*way), end("J1", 0), end("U1", 40), fmax=1e8)
    ohms = -1 / found.network([0]).y[0, 0, 1].real
    assert ohms == pytest.approx((80 + 2 * aside) * OHMS_PER_MM, rel=0.02)


@pytest.mark.parametrize("form", ["q", "modal"])
def test_parts_share_the_return_that_lies_between_them(tmp_path, form):
    parts = end("J1", 0), end("U1", 40), end("R1", 30, value="0.1")
    found = route(tmp_path, *wires((0, 1), (40, 1)), *parts, fmax=1e8)
    tee = 0.1 + np.diag([60, 20]) * OHMS_PER_MM
    assert found.network([0]).z[0].real == pytest.approx(tee, rel=0.02)
    assert modalspice.check(found, form=form).passed


def test_a_shunt_whose_pad_no_copper_reaches_is_open(tmp_path):
    shunt = part("R1", (30, 0), pad(1, "P", 0, 0), pad(2, "GND", 0, -1), value="50")
    with pytest.warns(InputWarning, match=r"No copper joins the pad at \(30.00, -1.00\) mm"):
        found = route(tmp_path, *wires((0, 1), (40, 1)), end("J1", 0), end("U1", 40), shunt)
    assert found.network([0]).s[0, 1, 0] == pytest.approx(1 - 0.8 * OHMS_PER_MM, abs=1e-4)
    assert modalspice.check(found).passed


def test_a_larger_pour_that_floats_is_not_taken_for_the_return(tmp_path):
    shunt = part("R1", (30, 0), pad(1, "P", 0, 0), pad(2, "GND", 0, -1), value="50")
    items = *wires((0, 1), (40, 1)), zone("GND", "F.Cu", (25, -9, 35, -1)), shunt
    with pytest.warns(InputWarning, match=r"No copper joins the pad at \(30.00, -1.00\) mm"):
        found = route(tmp_path, *items, end("J1", 0), end("U1", 40))
    assert found.network([0]).s[0, 1, 0] == pytest.approx(1 - 0.8 * OHMS_PER_MM, abs=1e-4)
