"""The impedance of tracks that are no usual line, against the L and C of their 3-D solution."""

import math

import numpy as np
import pytest

import modalspice
from support.boards import pad, part, track, zone
from support.routes import PLANE, end, route, totals

TRACK = track("P", "F.Cu", 0.35, (0, 0), (40, 0))
ENDS = end("J1", (0, 0)), end("U1", (40, 0))
BESIDE = [
    part(name, (x, 0), pad(1, "P", 0, 0, (0.3, 0.3)), pad(2, "GND", 0, 1))
    for name, x in (("J1", 0), ("U1", 40))
]
CASES = {
    "on a plane's edge": (*ENDS, zone("GND", "B.Cu", (-5, 0, 45, 20))),
    "along a slot": (*ENDS, zone("GND", "B.Cu", (-5, -10, 45, 20), [(0.5, -0.5, 39.5, 0.5)])),
    "with no plane": (*BESIDE, zone("GND", "F.Cu", (-1, 0.4, 41, 6))),
    "beside one track": (*BESIDE, track("GND", "F.Cu", 0.35, (0, 1), (40, 1))),
}


@pytest.mark.filterwarnings("ignore::modalspice.InputWarning")
@pytest.mark.parametrize("case", CASES)
def test_a_track_without_a_whole_plane_shows_its_own_impedance(tmp_path, case):
    found = route(tmp_path, TRACK, *CASES[case])
    henries, farads = totals(found, hertz=5e7)
    ohms = modalspice.results(found)["impedance"]["P to U1"]
    assert ohms == pytest.approx(math.sqrt(henries.item() / farads.item()), rel=0.06)


def test_a_pair_on_two_layers_shows_its_coupling(tmp_path):
    layers, odd = {"P": "In1.Cu", "N": "In2.Cu"}, np.array([1, -1])
    ends = [
        part(
            name,
            (x, 0),
            *(pad(net, net, 0, 0, (0.15, 0.15), layer) for net, layer in layers.items()),
            pad(3, "GND", 0, 5, layer="B.Cu"),
        )
        for name, x in (("J1", 0), ("U1", 30))
    ]
    tracks = [track(net, layer, 0.15, (0, 0), (30, 0)) for net, layer in layers.items()]
    found = route(
        tmp_path, PLANE, *ends, *tracks, nets="PN", pairs=[["P", "N"]], gaps=(0.3, 0.2, 0.3)
    )
    henries, farads = totals(found, hertz=5e7)
    assert modalspice.results(found)["differential_impedance"]["to U1"] == pytest.approx(
        2 * math.sqrt(odd @ henries @ odd / (odd @ farads @ odd)), rel=0.06
    )
