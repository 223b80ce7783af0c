"""The answers of lines, line filters and circuits, against closed forms."""

import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.constants import c, epsilon_0, mu_0

import modalspice
from modalspice import Line
from modalspice.kinds.table import kind_of
from modalspice.models.circuits.parts import Part
from modalspice.models.lines.signals import signals_of
from modalspice.report.schematic import schematic
from support.lines import EXAMPLES

ETA = math.sqrt(mu_0 / epsilon_0)
LINE = 'kind = "line"\nlength = "1 m"\nfmax = "300 MHz"\n'


def answer(model):
    return " ".join(kind_of(model).answer(model))


def opening(model):
    return kind_of(model).opening(model, None)


def wires(*names, height=10):
    return "".join(
        f'[[wire]]\nname = "{name}"\nat = ["{5 * k} mm", "{height} mm"]\nradius = "0.1 mm"\n'
        "conductivity = inf\n"
        for k, name in enumerate(names)
    )


@given(ohms=st.floats(20, 300), nepers=st.floats(0.01, 3))
def test_a_distortionless_line_loses_its_attenuation_whatever_z0_is(ohms, nepers):
    keys = {"L": ohms / 2e8, "C": 1 / ohms / 2e8, "R": nepers * ohms, "G": nepers / ohms}
    line = Line(length=1, fmax=1e9, **{key: [[value]] for key, value in keys.items()})
    found = modalspice.results(line)
    assert found["impedance"]["conductor 1"] == pytest.approx(ohms)
    assert found["delay"]["conductor 1"] == pytest.approx(5e-9)
    (curve,) = opening(line)[0].charts[0].traces
    assert curve.y == pytest.approx(20 * math.log10(math.e) * nepers)
    said = float(re.search(r"loses ([\d.]+) dB at 1 GHz", answer(line))[1])
    assert said == pytest.approx(8.686 * nepers, rel=0.006, abs=0.006)


@pytest.mark.slow
@given(coupling=st.floats(0.01, 0.5), length=st.floats(0.1, 3))
def test_coupled_lines_in_air_have_a_couplers_crosstalk(coupling, length):
    """Ends of the mean of Ze and Zo, a little above a coupler's match, leave this near-end peak."""
    even, odd = 60 * (1 + coupling), 60 * (1 - coupling)
    impedance = 60 * np.array([[1, coupling], [coupling, 1]])
    line = Line(L=impedance / c, C=np.linalg.inv(impedance) / c, length=length, fmax=1e9)
    echoes = [(z**2 - 60**2) / (z**2 + 60**2) for z in (even, odd)]  # of a quarter wave
    peak = 20 * math.log10((echoes[0] - echoes[1]) / 2)
    assert modalspice.results(line)["crosstalk"]["near end"] == pytest.approx(peak, abs=0.01)
    assert opening(line)[0].title == "How much crosstalk is there?"
    assert "differential impedance of" in answer(line) and "loses" not in answer(line)


@pytest.mark.slow
def test_crosstalk_is_what_ngspice_finds_between_the_same_resistors(ngspice):
    line = modalspice.load(EXAMPLES / "ribbon_cable.toml", fmax="100 MHz", tolerance=1e-3)
    found = modalspice.results(line)
    first, second = found["impedance"].values()
    cards = [*modalspice.build(line).text.splitlines(), "X1 a b 0 c d 0 ribbon", "V1 s 0 ac 2"]
    cards += [f"R1 s a {first}", f"R2 b 0 {second}", f"R3 c 0 {first}", f"R4 d 0 {second}"]
    volts = ngspice(cards, "ac lin 500 1e5 1e8")
    levels = [20 * math.log10(np.abs(volts[k]).max() * math.sqrt(first / second)) for k in "bd"]
    assert found["crosstalk"]["near end"] == pytest.approx(levels[0], abs=0.05)
    assert found["crosstalk"]["far end"] >= levels[1] - 0.05  # the other way may couple more


def test_a_twisted_pairs_loss_is_differential_and_has_no_ripple():
    line = modalspice.load(EXAMPLES / "shielded_twisted_pair.toml")
    resistance, inductance, conductance, capacitance = line.rlgc(1e8)
    loop, omega = np.array([1, -1, 0]), 2e8 * math.pi
    series = loop @ (resistance + 1j * omega * inductance) @ loop
    shunt = loop @ (conductance + 1j * omega * capacitance) @ loop / 4
    found = modalspice.results(line)
    assert found["impedance"] == pytest.approx({"bus": np.sqrt(series / shunt).real})
    loss = 20 / math.log(10) * 2 * np.sqrt(series * shunt).real
    assert found["insertion_loss"] == pytest.approx({"bus": loss}, rel=0.01)
    assert "crosstalk" not in found and "the pair loses" in answer(line)
    section = opening(line)[0]
    assert "Tied to the reference at both ends: braid" in section.text
    assert np.diff(section.charts[0].traces[0].y).min() > 0


@pytest.mark.parametrize(
    ("names", "signals", "grounded"),
    [
        (("p", "n"), ("p/n",), ()),
        (("D+", "gnd", "D-"), ("D+/D-",), ("gnd",)),
        (("clk_p", "clk_n", "earth2", "pump"), ("clk_p/clk_n", "pump"), ("earth2",)),
        (("top", "ton", "l", "n"), ("top", "ton", "l", "n"), ()),
        (("ground_wire", "pen", "pe"), ("ground_wire", "pen"), ("pe",)),
        (("earth",), ("earth",), ()),
    ],
)
def test_names_tell_pairs_and_earth_wires(saved, names, signals, grounded):
    found = signals_of(
        modalspice.load(saved("a.toml", f"{LINE}[[ground]]\ny = 0\n{wires(*names)}"))
    )
    assert (found.names, found.grounded) == (signals, grounded)


@pytest.mark.parametrize("coefficients", ["averaged", "position"])
def test_two_wires_in_space_are_one_loop(saved, coefficients):
    spec = f'{LINE}reference = "infinity"\ncoefficients = "{coefficients}"\n{wires("a", "b")}'
    found = modalspice.results(modalspice.load(saved("a.toml", spec)))["impedance"]
    assert found == pytest.approx({"a against b": ETA / math.pi * math.acosh(25)}, rel=0.005)


def test_a_datasheets_points_lie_on_the_curve():
    curve, points = (
        opening(modalspice.load(EXAMPLES / "cables/coax_from_datasheet.toml"))[0].charts[0].traces
    )
    assert points.y == pytest.approx(np.array([1.4, 4.4, 15.1, 33.5, 59.0]) * 5 / 100)
    assert np.interp(points.x, curve.x, curve.y) == pytest.approx(points.y, rel=0.05)


def test_a_taper_opens_with_its_impedance_and_is_a_step_at_low_frequencies():
    line = modalspice.load(EXAMPLES / "cables/exponential_taper.toml")
    (profile,) = opening(line)[0].charts[0].traces
    assert profile.y == pytest.approx(50 * 2 ** (profile.x / 0.25), rel=1e-3)
    assert modalspice.results(line)["return_loss"] == pytest.approx(20 * math.log10(3), abs=0.01)
    assert "a near end of 50 Ω and a far end of 100 Ω" in answer(line)


def test_a_lossless_line_opens_with_its_impedance():
    said = answer(Line(L=[[500e-9]], C=[[50e-12]], length=1, fmax=1e9))
    assert said.startswith("The line has no loss, an impedance of 100 Ω and a delay of 5 ns.")
    assert f"costs up to {20 * math.log10((2 + 1 / 2) / 2):.3g} dB" in said


def test_a_matched_wire_picks_up_twice_its_height_at_half_a_wave():
    said = answer(modalspice.load(EXAMPLES / "wire_in_a_field.toml"))
    assert said.startswith("A field of 1 V/m induces up to 40 mV at the near end, at 150 MHz")


def test_a_filter_states_its_ripple_and_the_return_loss_that_goes_with_it():
    said = answer(modalspice.load(EXAMPLES / "coupled_bandpass.toml"))
    assert "From 1.9 GHz to 2.1 GHz it loses at most 0.50 dB" in said
    assert f"at least {-10 * math.log10(1 - 10**-0.05):.3g} dB" in said


def test_a_filter_of_given_lines_states_its_half_power_point(saved):
    spec = 'kind = "line_filter"\nfmax = 2e9\nstructure = "stepped"\nimpedances = [200]\n'
    said = answer(modalspice.load(saved("a.toml", spec + "quarter_wave = 1e9")))
    edge = math.asin(2 / (4 - 1 / 4)) / (math.pi / 2)
    assert f"It passes DC to {1e3 * edge:.4g} MHz" in said


@pytest.mark.parametrize(
    ("pins", "netlist", "words"),
    [
        ("a b ref", "L1 a b 10u", f"within 3 dB of that up to {10 / 2 / math.pi:.3g} MHz"),
        ("a b ref", "R1 a b 100", "from a to b is -6.02 dB, up to 100 MHz"),
        ("a b ref", "L1 a m 1m\nC1 m b 1p", "from 5.02497 MHz up to 5.04089 MHz"),
        ("a b ref", "R1 a ref 1\nR2 b ref 1", "nothing passes from a"),
        ("a ref", "R1 a ref 75", "Its impedance is 75 Ω, up to 100 MHz"),
        ("a ref", "R1 a ref 1k\nL1 a ref 1u\nC1 a ref 100p", "to 1 kΩ at 15.9 MHz"),
    ],
)
def test_a_circuit_states_its_response(saved, pins, netlist, words):
    spec = f"kind = 'circuit'\nfmax = 1e8\npins = {pins.split()}\nnetlist = '''\n{netlist}\n'''"
    said = answer(modalspice.load(saved("a.toml", spec)))
    figures, text = r"\d+\.?\d*", re.escape(words)
    found = re.search(re.sub(r"\d+(\\\.\d+)?", lambda _: f"({figures})", text), said)
    assert found, said
    wanted = [float(number) for number in re.findall(figures, words)]
    assert [float(number) for number in found.groups()] == pytest.approx(wanted, rel=2e-4)


def test_a_schematic_keeps_names_as_text():
    name = "<b>$x^2$ & y"
    parts = [Part("L", "L1", (name, "out"), 1e-9), Part("C", "C1", ("out", "ref"), 1e-12)]
    drawn = ElementTree.fromstring(schematic(parts, (name, "out", "ref")))
    assert {name, "out", "L1 1 nH", "1 pF"} <= {*drawn.itertext()}


def test_python_writes_the_matrices_that_the_command_does(command, tmp_path):
    source = EXAMPLES / "lossy_microstrip_pair.toml"
    shown = command("rlgc", source, "-o", "command.rlgc").stdout
    found = modalspice.rlgc(source)
    found.write(tmp_path / "python.rlgc")
    assert (tmp_path / "python.rlgc").read_text() == (tmp_path / "command.rlgc").read_text()
    assert found.matrices["L"][0, 1] == pytest.approx(54e-9)
    assert re.search(r"L \(nH/m\)\s+312\s+54\n", shown) and "L (nH/m)" in found.html()
    assert repr(found) == "Rlgc(pair: 2 conductors)"
