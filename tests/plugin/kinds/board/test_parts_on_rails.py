"""Parts in a rail, against the same circuit by hand."""

import math

import numpy as np
import pytest

import modalspice
from modalspice import InputError
from modalspice.models.waves import decibels
from support.boards import OWN_BOARDS, model
from support.wired_boards import between, end, part, wired

COARSE = {"mesh_tolerance": 0.5, "fmax": 1e7}
ENDS = end("J1", 17, "VIN"), end("U1", 27, "VOUT")


def test_a_filter_is_the_same_however_its_parts_are_marked():
    """4.7 µH and 10 µF into 10 Ω, with their usual losses and the copper, give −66.6 dB."""
    keys = {"nets": "VIN", "ports": ["J1", "U1"], "fmax": 1e7}
    rail, *others = (
        modalspice.load(OWN_BOARDS / f"lc_filter{name}.kicad_pcb", **keys)
        for name in ("", "_4R7", "_COUT1")
    )
    laws = [{one.impedance for one in found.layout.parts} for found in (rail, *others)]
    assert laws[0] == laws[1] == laws[2] and len(laws[0]) == 2
    siemens = rail.network([1e6]).y[0]
    assert decibels(siemens[1, 0] / (siemens[1, 1] + 0.1)) == pytest.approx(-66.6, abs=0.5)


def test_a_rail_is_followed_through_a_fuse_and_an_array_but_not_into_a_branch(tmp_path):
    parts = (
        between("F1", ["VIN"], ["M"], value="2A"),
        between("RN1", "MM", ["VOUT", "VOUT"], 23, value="1R", package="Lib:R_Array"),
        part("FB1", ("VOUT", 26, 0), ("VDDA", 26, -2), value="600R"),
        between("C1", ["VDDA"], ["GND"], 30, -2, value="1u"),
    )
    tracks = wired(*ENDS, *parts)
    rail = model(tmp_path, tracks, nets="VIN", **COARSE)
    assert rail.layout.nets == ("VIN", "M", "VOUT", "GND")
    assert "left open: FB1." in " ".join(rail.assumptions)
    laws = {one.reference: one.impedance.ohms for one in rail.layout.parts}
    assert laws == pytest.approx({"F1": 0.042, "RN1 1-4": 1, "RN1 2-3": 1}, rel=0.02)
    assert model(tmp_path, tracks, nets=["VIN", "VOUT"], **COARSE).pins == rail.pins


def test_a_diode_between_two_rails_is_refused_and_a_regulator_is_not(tmp_path):
    keys = {"nets": ["VIN", "VOUT"], **COARSE}
    with pytest.raises(InputError, match="D1, on VIN and VOUT, is the only path"):
        model(tmp_path, wired(*ENDS, between("D1", ["VIN"], ["VOUT"])), **keys)
    regulator = part("U2", ("VIN", 20, 0), ("GND", 20.5, 2), ("VOUT", 21, 0))
    assert "left open: U2." in " ".join(model(tmp_path, wired(*ENDS, regulator), **keys).assumed)


def choked(folder, **keys):
    near, far = ("V1", "V2"), ("V3", "V4")
    choke = between("L1", near, far, value="100uH", package="Lib:L_CommonModeChoke")
    text = wired(end("J1", 17, *near), end("U1", 24, *far), choke)
    return model(folder, text, **{"nets": near} | COARSE | keys)


def test_a_choke_in_a_rail_has_both_of_its_modes(tmp_path):
    rail = choked(tmp_path)
    ohms = np.linalg.inv(rail.network([1e5]).y[0, :2, :2])  # with U1 shorted
    henries = ohms.imag / (2e5 * math.pi)
    assert (henries[0, 0] + henries[0, 1]) / 2 == pytest.approx(100e-6, rel=0.02)
    assert henries[0, 0] - henries[0, 1] == pytest.approx(1e-6, rel=0.03)


@pytest.mark.slow
def test_a_rail_with_a_choke_passes_its_check(tmp_path):
    assert modalspice.check(choked(tmp_path)).passed


def test_one_winding_in_a_rail_has_the_leakage_of_both(tmp_path):
    (loop,) = choked(tmp_path, nets="V1").layout.parts
    assert loop.impedance(np.array([2e5j * math.pi])) == pytest.approx(0.2 + 1.26j, rel=0.02)


def test_a_part_that_a_rail_cannot_hold_is_refused(tmp_path, saved):
    saved("t.lib", "* a tee\n.subckt t a b c\nL1 a m 1u\nL2 m c 1u\nC1 m b 1u\n.ends\n")
    tee = part("U2", ("VIN", 20, 0), ("GND", 20.5, 2), ("VOUT", 21, 0))
    keys = {"nets": "VIN", "part": {"match": "U2", "file": "t.lib"}, "fmax": 1e6}
    with pytest.raises(InputError, match=r'U2: on a rail.*treat_as = "signal"'):
        model(tmp_path, wired(*ENDS, tee), **keys, treat_as="rail")
    found = model(tmp_path, wired(*ENDS, tee), **keys, treat_as="signal")
    assert found.network([1e4]).z[0, 1, 0] == pytest.approx(1 / (2e4j * math.pi * 1e-6), rel=0.01)
