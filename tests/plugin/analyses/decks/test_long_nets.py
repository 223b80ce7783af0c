"""Nets that are long against their edges, through `--board`, against closed forms."""

import json

import numpy as np
import pytest
from scipy.constants import c
from scipy.special import ellipk, ellipkm1

import modalspice
from modalspice.models.errors import InputWarning
from support.boards import board, pad, part, probe, track, via, zone
from support.lines import EXAMPLES
from support.long_lines import ER, FOIL, WIDTH, bounced, microstrip, over_ground, strip

pytestmark = pytest.mark.slow


@pytest.fixture
def run(saved):
    def simulate(cards, copper, *probes, **options):
        deck = saved("deck.cir", f"title\n{cards}\n.end\n")
        layout = saved("board.kicad_pcb", copper)
        return modalspice.simulate(deck, board=layout, probes=probes, **options)

    return simulate


def test_a_microstrip_delays_echoes_and_resonates_as_its_closed_form_does(run):
    cards = """V1 in 0 PULSE(0 1 0.2n 200p 200p 10n 20n) AC 1
    Rs in a 20
    R1 a 0 200
    .tran 0.5n 5n
    .ac lin 200 300meg 600meg"""
    result = run(cards, over_ground(strip("A", "J1", "R1")), "v(R1.1)")
    (tran, sweep), (ohms, delay) = result.runs, microstrip()
    assert (result.plan.kinds["A"], result.plan.mendings) == ("route", 0)
    volts = tran.signal("v(r1.1)", "ngspice")
    plateaus = 0.3e-9 + delay * np.array([0.5, 2, 4, 6])
    true = bounced(plateaus, lambda t: np.clip(t / 0.2e-9 - 1, 0, 1), ohms, delay, 20, 200)
    assert np.interp(plateaus, tran.axis, volts) == pytest.approx(true, abs=0.012)
    arrival = tran.axis[np.argmax(volts > true[1] / 2)] - 0.3e-9
    assert arrival == pytest.approx(delay, rel=0.02)
    assert tran.differences["v(r1.1)"] < 0.01
    gain = np.abs(sweep.signal("v(r1.1)", "ngspice"))
    assert sweep.axis[gain.argmax()] == pytest.approx(1 / (4 * delay), rel=0.025)
    assert gain.max() == pytest.approx(1 / (ohms / 200 + 20 / ohms), rel=0.03)


def test_a_quiet_stripline_beside_a_driven_one_gets_cohns_crosstalk(run):
    width, gap, depth = 0.2, 0.2, 0.4
    items = [zone("GND", layer, (-3, -4, 53, 4)) for layer in ("F.Cu", "B.Cu")]
    items += [via("GND", x, y) for x in (0, 50) for y in (-1, 1.4)]
    for net, near, far, y in (("A", "J1", "R1", 0), ("B", "R2", "R3", width + gap)):
        items.append(track(net, "In1.Cu", width, (0, y), (50, y)))
        pads = pad(1, net, 0, 0, (width, width), "In1.Cu"), pad(2, "GND", 0, 0, (0.2, 0.2), "B.Cu")
        items += [part(near, (0, y), *pads), part(far, (50, y), *pads)]
    copper = board(*items, gaps=(0.2, 0.2), er=ER, loss=0.001, copper=0.002)
    cards = """V1 in 0 PULSE(0 1 0.1n 500p 500p 10n 20n)
    Rs in a 50
    R1 a 0 50
    R2 b 0 50
    R3 b 0 50
    .tran 0.1n 1n"""
    result = run(cards, copper, "v(R2.1)", "v(R3.1)", engine="ngspice")
    own, both = np.tanh(np.pi * np.array([width, width + gap]) / (2 * depth))
    moduli = np.array([own * both, own / both]) ** 2
    modes = 30 * np.pi / ER**0.5 * ellipkm1(moduli) / ellipk(moduli)
    even, odd = modes / (modes + 50)
    (tran,) = result.runs
    assert result.plan.units[-1] == ("A", "B")
    near = np.interp(0.7e-9, tran.axis, tran.signal("v(r2.1)"))
    assert near == pytest.approx((even - odd) / 2, rel=0.06)
    assert np.abs(tran.signal("v(r3.1)")).max() < near / 5


def test_a_route_shares_its_ground_with_a_load_at_dc(run):
    """Both currents return in one track, 50 mm by 2 mm."""
    wires = ("A", "F.Cu", WIDTH, 0), ("VCC", "F.Cu", 1, 4), ("GND", "B.Cu", 2, 0)
    tracks = [track(net, layer, width, (0, y), (50, y)) for net, layer, width, y in wires]
    pads = [pad(k, net, 0, y, (0.4, w), layer) for k, (net, layer, w, y) in enumerate(wires, 1)]
    copper = board(*tracks, part("J1", (0, 0), *pads), part("U1", (50, 0), *pads))
    cards = """V1 a 0 PULSE(1 0 1n 500p)
    V2 vcc 0 2
    XU1 a vcc 0 loads
    .subckt loads a vcc vss
    R1 a vss 1
    R2 vcc vss 1
    .ends
    .tran 0.1n 1.5n
    .op"""
    with pytest.warns(InputWarning, match="The return of A is no plane"):
        result = run(cards, copper, "v(U1.1)", "v(U1.3)", engine="ngspice")
    signal, power, ground = 50 / np.array([WIDTH, 1, 2]) / (5.8e7 * FOIL * 1e-3)
    amperes = np.linalg.solve(np.diag([1 + signal, 1 + power]) + ground, [1, 2])
    assert result.plan.kinds == {"A": "route", "VCC": "coupled", "GND": "coupled"}
    far, bounce = result.runs[1].peaks["ngspice"].values()
    assert (1 - far, bounce) == pytest.approx(
        (signal * amperes[0], ground * sum(amperes)), rel=0.03
    )


def test_a_lumped_line_that_rings_at_its_quarter_wave_is_solved_again_as_a_route(run):
    copper = over_ground(strip("A", "J1", "R1", length=30), length=30)
    cards = "V1 in 0 PULSE(0 1 0.2n 1.1n 1n 1 2)\nRs in a 2\nR1 a 0 10k\n.tran 0.5n 8n"
    result = run(cards, copper, "v(R1.1)", engine="ngspice")
    (tran,) = result.runs
    late = tran.axis > 2e-9
    rises = tran.axis[late][1:][np.diff(1.0 * (tran.signal("v(r1.1)")[late] > 1)) > 0]
    assert (result.plan.kinds["A"], result.plan.mendings) == ("route", 1)
    assert np.diff(rises).mean() == pytest.approx(4 * microstrip(0.0304)[1], rel=0.03)


def test_a_swept_plane_is_a_rail_with_its_cavitys_resonance(run):
    sheets = zone("VCC", "F.Cu", (0, 0, 60, 15)), zone("GND", "B.Cu", (0, 0, 60, 15))
    ends = [probe(f"R{k}", 59 - 7 * (k - 1), 7.5, size=(1, 1)) for k in range(1, 9)]
    ends.append(probe("J1", 1, 7.5, size=(1, 1)))
    loads = "\n".join(f"R{k} vcc 0 10k" for k in range(1, 9))
    cards = f"I1 0 vcc AC 1\n{loads}\n.ac lin 200 0.8g 1.5g"
    result = run(cards, board(*sheets, *ends, gaps=(0.1,)), "v(R1.1)", engine="ngspice")
    (sweep,) = result.runs
    assert result.plan.kinds["VCC"] == "rail"
    peak = sweep.axis[np.abs(sweep.signal("v(r1.1)")).argmax()]
    assert peak == pytest.approx(c / (2 * 0.06 * ER**0.5), rel=0.03)


def test_an_ibis_links_eye_without_its_layout_and_with_an_open_stub(command, saved):
    def chip(name, x):
        pads = pad(1, "A", 0, 0, (WIDTH, WIDTH)), pad(2, "GND", 0, 0, (WIDTH, WIDTH), "B.Cu")
        return part(name, (x, 0), *pads, pad(3, "VCC", 0, 3))

    line = track("A", "F.Cu", WIDTH, (0, 0), (95, 0))  # its last 55 mm lead nowhere
    supply = track("VCC", "F.Cu", 2, (0, 3), (40, 3)), probe("J1", 2, 3)
    copper = saved("link.kicad_pcb", over_ground(line, *supply, chip("U1", 0), chip("U2", 40)))
    includes = f'.include "{EXAMPLES}/ibis/driver.toml"\n.include "{EXAMPLES}/ibis/receiver.toml"'
    sources = f"title\n{includes}\nVdd vdd 0 1.5\nVin in 0 PRBS(0 1 1g 200p 7)\n.tran 20p 50n\n"
    deck = saved("link.cir", f"{sources}XU1 a vdd 0 in vdd driver\nXU2 a vdd 0 receiver\n")
    ohms, delay = microstrip(1.0)
    ideal = f"""{sources}XU1 a vdd 0 in vdd driver\nXU2 b vdd 0 receiver
    T1 a 0 b 0 Z0={ohms} TD={0.04 * delay}\nT2 b 0 c 0 Z0={ohms} TD={0.055 * delay}\n"""
    true = modalspice.eye(saved("ideal.cir", ideal), "1G", probe="v(b)")
    options = "--probe", "v(U2.1,U2.2)", "--board", copper, "--net", "A", "--json"
    result = command("eye", deck, "--rate", "1G", *options)
    assert result.exit_code == 0, result.output
    found = json.loads(result.stdout)
    assert found["height"]["ngspice"] == pytest.approx(true.height["ngspice"], rel=0.05)
    assert found["width"]["ngspice"] == pytest.approx(true.width["ngspice"], rel=0.03)
    assert found["layout"]["plain"]["height"]["ngspice"] > 1.05 * found["height"]["ngspice"]
