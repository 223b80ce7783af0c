"""Rails beside the planes of other nets, and rails with one port."""

import math

import numpy as np
import pytest

import modalspice
from modalspice.models.errors import InputError
from support.boards import OWN_BOARDS, board, loop_impedance, model, pad, part, probe, track, zone
from support.specs import loaded


def rail_of(name, nets="V", ports=("J1", "U1"), fmax=1e8):
    file = OWN_BOARDS / f"{name}.kicad_pcb"
    return modalspice.load(file, nets=nets, ports=list(ports), fmax=fmax, treat_as="rail")


def henries_and_farads(rail, hertz):
    rate = 2 * math.pi * hertz
    open_ohms = rail.network([hertz]).z[0, 0, 0]
    return np.array([loop_impedance(rail, hertz).imag / rate, -1 / (rate * open_ohms.imag)])


@pytest.mark.slow
def test_a_decoupled_plane_between_takes_the_charge_and_the_return():
    """Hammerstad's microstrip, 3 mm over 0.2 mm, has 24.4 pF in 38 mm, and 3 % more at 100 MHz."""
    rail = rail_of("plane_between_live")
    henries, farads = henries_and_farads(rail, 3e7)
    assert (henries, farads) == pytest.approx((6.4e-9, 25.5e-12), rel=0.04, abs=0)
    assert modalspice.check(rail).passed


def test_a_floating_plane_is_the_same_whether_it_is_listed_or_not():
    found, listed = (
        henries_and_farads(rail_of("plane_between", nets), 3e7) for nets in ("V", ["V", "VBAT"])
    )
    assert found == pytest.approx(listed, rel=0.02, abs=0)
    assert found[0] < 0.85 * 12.5e-9  # which the loop has without it


@pytest.mark.slow
def test_a_floating_plane_has_eddy_currents_and_no_net_charge(tmp_path):
    """In the cross-section it is a second conductor, with no current and no charge in all."""

    def rail(length):
        ends = (probe(name, x, 0, size=(0.5, 1)) for name, x in (("J1", 0), ("U1", length)))
        sheets = (
            zone(net, layer, (-half, -half, length + half, half))
            for net, layer, half in (("VCC", "F.Cu", 0.5), ("AUX", "In1.Cu", 2), ("GND", "B.Cu", 9))
        )
        text = board(*sheets, *ends, gaps=(0.2, 1.0), loss=0)
        return henries_and_farads(model(tmp_path, text, fmax=3e7), 2e7)

    traces = [
        {"at": [0, height], "width": width, "thickness": 35e-6}
        for height, width in ((1.235e-3, 1e-3), (1e-3, 4e-3))
    ]
    keys = {"ground": {"y": 0}, "layer": {"bottom": 0, "top": 1.235e-3, "er": 4}}
    _, inductance, _, capacitance = loaded(
        tmp_path, kind="line", length=1, trace=traces, **keys
    ).rlgc(2e7)
    exact = np.squeeze(inductance)[0, 0], 1 / np.linalg.inv(np.squeeze(capacitance))[0, 0]
    assert (rail(40) - rail(20)) / 0.02 == pytest.approx(exact, rel=0.05, abs=0)


def test_a_track_over_a_power_plane_returns_through_its_one_capacitor():
    rail = rail_of("over_a_power_plane", "SIG", ("U1", "U2"))
    assert henries_and_farads(rail, 1e7)[0] == pytest.approx(10.2e-9, rel=0.03)
    assert rail.caveats == ()


def test_bare_planes_with_one_port_are_a_capacitor_and_a_cavity():
    rail = rail_of("bare_planes", ports=["J1"], fmax=1e9)
    assert 920e-12 < henries_and_farads(rail, 1e6)[1] < 950e-12
    assert rail.resonances[0] == pytest.approx(813e6, rel=0.02)
    assert modalspice.check(rail).passed


@pytest.mark.parametrize("fmax", [2e4, 1e8])
def test_a_bare_track_with_one_port_passes_its_check(tmp_path, fmax):
    items = track("VCC", "F.Cu", 0.3, (1, 1), (4, 1)), zone("GND", "B.Cu", (0, 0, 5, 3))
    text = board(*items, probe("J1", 1, 1))
    rail = model(tmp_path, text, ports=["J1"], treat_as="rail", fmax=fmax)
    assert modalspice.check(rail).passed


def test_a_rail_with_no_return_path_is_refused(tmp_path):
    with pytest.raises(InputError, match="no copper of GND joins"):
        rail_of("split_plane", "S")
    top = zone("VCC", "F.Cu", (0, 0, 20, 6)), probe("J1", 1, 1)
    near, far = zone("GND", "B.Cu", (0, 0, 9, 6)), zone("GND", "B.Cu", (11, 0, 20, 6))
    for items in ([far], [near, far, probe("C1", 15, 3, value="1u")]):
        with pytest.raises(InputError, match="J1 has no return path"):
            model(tmp_path, board(*top, *items), ports=["J1"])


def test_a_faint_plane_is_cut_off_beyond_its_nearest_ties(tmp_path):
    def tie(k):
        pads = pad(1, "AUX", 0, 0, layer="B.Cu"), pad(2, "GND", 1, 0, layer="In1.Cu")
        return part(f"C{k}", (10 * k, 3), *pads, value="1u", layer="B.Cu")

    ground = zone("GND", "In1.Cu", (0, 0, 70, 6), [(3, 1, 5, 5)])
    ends = [
        part(name, (x, 3), pad(1, "VCC", 0, 0), pad(2, "GND", 0, 1, layer="In1.Cu"))
        for name, x in (("J1", 1), ("U1", 9))
    ]
    sheets = zone("VCC", "F.Cu", (0, 2, 30, 4)), ground, zone("AUX", "B.Cu", (0, 0, 70, 6))
    rail = model(tmp_path, board(*sheets, *ends, *map(tie, range(1, 7)), gaps=(0.2, 0.2)))
    assert [part.reference for part in rail.layout.parts] == ["C1", "C2", "C3"]
    assert max(one.shape.bounds[2] for one in rail.layout.sheets if one.net == "AUX") < 0.035
    assert "AUX is cut off" in " ".join(rail.assumed)
