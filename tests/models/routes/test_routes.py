"""Signal nets against the same drawing as a line, and against published formulas for a via."""

import math

import numpy as np
import pytest

import modalspice
from modalspice import InputError, InputWarning
from modalspice.models.circuits.parts import Placed
from support.boards import board, model, pad, part, track, via, zone
from support.specs import loaded

PLANE = zone("GND", "B.Cu", (-5, -10, 45, 20))
FOUR = (0.2, 1.0, 0.2)


def end(reference, *places, layer="F.Cu"):
    """Pads no wider than the tracks, on P and then N."""
    pads = [
        pad(k, net, *at, (0.1, 0.1), layer)
        for k, (net, at) in enumerate(zip("PN", places, strict=False))
    ]
    return part(reference, (0, 0), *pads, pad(9, "GND", 0, 9, layer=layer), layer=layer)


def route(folder, *items, nets="P", gaps=(0.2,), **keys):
    return model(folder, board(*items, gaps=gaps), **{"nets": list(nets), "fmax": 2e9} | keys)


def drawn(folder, length, *middles, metal=(), **keys):
    usual = {"width": 0.3e-3, "thickness": 35e-6} | dict(metal)
    traces = [{"at": [x / 1e3, 0.2e-3]} | usual for x in middles]
    layer = {"bottom": 0, "top": 0.2e-3, "er": 4, "loss_tangent": 0.02}
    ground = {"y": 0, "conductivity": 5.8e7} | dict(metal)
    return loaded(
        folder,
        kind="line",
        length=length / 1e3,
        trace=traces,
        layer=layer,
        ground=ground,
        accuracy=0.002,
        **keys,
    )


def lines(found):
    return [one.model for one in found.parts if isinstance(one, Placed)]


def test_a_straight_track_is_the_line_of_its_drawing(tmp_path):
    straight = track("P", "F.Cu", 0.3, (0, 0), (17, 0), (40, 0))
    found = route(tmp_path, PLANE, straight, end("J1", (0, 0)), end("U1", (40, 0)))
    line, results = drawn(tmp_path, 40, 0), modalspice.results(found)
    assert len(lines(found)) == 1
    assert results["impedance"]["P to U1"] == pytest.approx(
        math.sqrt(line.L.item() / line.C.item()), rel=0.005
    )
    phase = np.angle(line.network([1e9]).s[0, 1, 0])
    assert results["delay"]["P to U1"] == pytest.approx(-phase / (2e9 * math.pi), rel=0.005)
    assert found.network([0, 1e8, 2e9]).s == pytest.approx(line.network([0, 1e8, 2e9]).s, abs=0.005)


@pytest.mark.parametrize(("side", "other"), [("F.Cu", "B.Cu"), ("B.Cu", "F.Cu")])
def test_a_rough_track_under_its_mask_is_the_line_of_its_drawing(tmp_path, side, other):
    items = [zone("GND", other, (-5, -10, 45, 20)), track("P", side, 0.3, (0, 0), (40, 0))]
    items += [end("J1", (0, 0), layer=side), end("U1", (40, 0), layer=side)]
    found = model(tmp_path, board(*items, mask=0.02), nets="P", fmax=5e9, roughness="2 um")
    mask = {"thickness": 20e-6, "er": 3.5, "loss_tangent": 0.02}
    real, smooth, bare = (
        drawn(tmp_path, 40, 0, **keys).network([5e9]).s[0, 1, 0]
        for keys in (
            {"metal": {"roughness": "2 um"}, "mask": mask},
            {"mask": mask},
            {"metal": {"roughness": "2 um"}},
        )
    )
    through = lines(found)[0].network([5e9]).s[0, 1, 0]
    assert through == pytest.approx(real, abs=0.005)
    assert min(abs(smooth - real), abs(bare - real)) > 0.02
    assert 1 - abs(through) == pytest.approx(1 - abs(real), rel=0.02)


@pytest.mark.parametrize("degrees", [0, 37])
def test_a_pair_at_any_angle_is_the_line_of_its_drawing(tmp_path, degrees):
    turn = np.exp(1j * math.radians(degrees))
    near, far = ([(z.real, z.imag) for z in turn * (x + np.array([0, 0.5j]))] for x in (0, 25))
    tracks = track("P", "F.Cu", 0.3, near[0], far[0]), track("N", "F.Cu", 0.3, far[1], near[1])
    found = route(tmp_path, PLANE, *tracks, end("J1", *near), end("U1", *far), nets="PN")
    line = drawn(tmp_path, 25, 0, 0.5)
    assert found.pins == ("j1_p", "j1_n", "j1_gnd", "u1_p", "u1_n", "u1_gnd")
    assert found.network([1e8, 2e9]).s == pytest.approx(line.network([1e8, 2e9]).s, abs=0.005)
    odd = math.sqrt((line.L[0, 0] - line.L[0, 1]) / (line.C[0, 0] - line.C[0, 1]))
    assert modalspice.results(found)["differential_impedance"]["to U1"] == pytest.approx(
        2 * odd, rel=0.01
    )


def test_a_bend_skews_a_pair_by_the_extra_length_of_its_outer_track(tmp_path):
    outer, inner = [(0, 0), (20.5, 0), (20.5, 15)], [(0, 0.5), (20, 0.5), (20, 15)]
    items = track("P", "F.Cu", 0.3, *outer), track("N", "F.Cu", 0.3, *inner)
    ends = end("J1", outer[0], inner[0]), end("U1", outer[-1], inner[-1])
    found = route(tmp_path, PLANE, *items, *ends, nets="PN")
    results = modalspice.results(found)
    assert results["length"] == pytest.approx({"P to U1": 35.5e-3, "N to U1": 34.5e-3})
    assert results["skew"]["U1"] == pytest.approx(results["delay"]["P to U1"] / 35.5, rel=0.03)
    assert len(lines(found)) == 2


@pytest.mark.slow
def test_a_branch_is_a_stub_that_shorts_the_track_at_its_quarter_wave(tmp_path):
    items = track("P", "F.Cu", 0.3, (0, 0), (40, 0)), track("P", "F.Cu", 0.3, (20, 0), (20, 18))
    found = route(tmp_path, PLANE, *items, end("J1", (0, 0)), end("U1", (40, 0)), fmax=3e9)
    delay = drawn(tmp_path, 18, 0).delays[0]
    assert abs(found.network([0.25 / delay]).s[0, 1, 0]) < 0.08


def through_a_via(folder, *more):
    sheets = [zone("GND", f"In{k}.Cu", (-5, -10, 45, 20), [(10, 0, 1.0)]) for k in (1, 2)]
    tracks = track("P", "F.Cu", 0.3, (0, 0), (10, 0)), track("P", "B.Cu", 0.3, (10, 0), (20, 0))
    ends = end("J1", (0, 0)), end("U1", (20, 0), layer="B.Cu")
    return route(folder, *sheets, *tracks, via("P", 10, 0), *ends, *more, gaps=FOUR, fmax=1e9)


def test_a_via_has_the_inductance_and_capacitance_of_johnson_and_grahams_formulas(tmp_path):
    """High-Speed Signal Propagation (2003) for a via and its return, and High-Speed Digital Design
    (1993) for C = 1.41·εr·T·D1/(D2 − D1) pF, in inches, which they give as an estimate."""
    found = through_a_via(tmp_path, via("GND", 10, 1.5))
    total = {
        kind: sum(one.value for one in found.parts if one.name.split()[0] == kind)
        for kind in ("via", "ring")
    }
    assert total["via"] == pytest.approx(2e-7 * 2 * 1.505e-3 * math.log(1.5 / 0.15), rel=0.02)
    assert total["ring"] == pytest.approx(1.41e-12 * 4 * 1.54 / 25.4 * 0.6 / 0.4, rel=0.25)


def test_a_change_of_reference_with_no_return_is_placed(tmp_path):
    with pytest.warns(InputWarning, match=r"P changes .* In1.Cu to In2.Cu at \(10.00, 0.00\) mm"):
        found = through_a_via(tmp_path, via("GND", 10, 8))
    assert "changes its reference" in found.caveats[0]


def test_a_gap_in_the_reference_is_placed(tmp_path):
    slotted = zone("GND", "B.Cu", (-5, -10, 45, 20), [(19, -5, 21, 5)])
    items = slotted, track("P", "F.Cu", 0.3, (0, 0), (40, 0)), end("J1", (0, 0)), end("U1", (40, 0))
    with pytest.warns(
        InputWarning, match=r"P crosses a gap of 2 mm .* B.Cu, at \(20.00, 0.00\) mm"
    ):
        route(tmp_path, *items)


def test_an_open_track_and_a_missing_plane_are_refused(tmp_path):
    ends = end("J1", (0, 0)), end("U1", (40, 0))
    with pytest.raises(InputError, match=r"no track of P joins U1, at \(40.00, 0.00\) mm, to J1"):
        route(tmp_path, PLANE, track("P", "F.Cu", 0.3, (0, 0), (30, 0)), *ends)
    with pytest.raises(InputError, match="no plane or pour near it"):
        route(tmp_path, track("P", "F.Cu", 0.3, (0, -20), (0, -30)), *ends)
