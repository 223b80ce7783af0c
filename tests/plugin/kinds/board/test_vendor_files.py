"""A vendor's part is the same on a board as in its own subcircuit, which runs in ngspice."""

import numpy as np
import pytest

import modalspice
from modalspice import InputWarning
from support.boards import model, pad, part, planes
from support.lines import public_file
from support.lumped import capacitor, in_fixture, in_ngspice, inductor
from support.measured import noisy, touchstone_text

pytestmark = pytest.mark.filterwarnings("ignore:.*has no sample at DC")
HERTZ = np.geomspace(1e3, 1e9, 181)


def board_with(folder, file, fmax=1e8):
    pads = pad(1, "VCC", 0, 0), pad(2, "GND", 0.96, 0, layer="B.Cu")
    text = planes((10, 6), part("C1", (5, 3), *pads, value="?"))
    return model(folder, text, part={"match": "C1", "file": str(file)}, fmax=fmax)


def on_a_board(folder, file, hertz):
    (mounted,) = board_with(folder, file, hertz[-1] / 2).layout.parts
    return mounted.impedance(2j * np.pi * np.maximum(hertz, 1e-6))


def alone(ngspice, file, fixture, hertz):
    return in_ngspice(ngspice, modalspice.build(modalspice.load(file)), fixture, hertz)


def assert_same(found, true, share=0.005):
    assert found == pytest.approx(true, rel=share)
    assert found.real == pytest.approx(true.real, rel=share)


def test_a_noisy_capacitor_with_a_bad_sample_is_the_same(tmp_path, saved, ngspice):
    """The noise is 2.5 % of its ESR."""
    waves = noisy(in_fixture("shunt", capacitor(HERTZ, 1e-6, 0.01, loss=0.02)), 1e-5)
    waves[110] += 0.02
    file, hertz = saved("c.s2p", touchstone_text(waves, HERTZ)), HERTZ[10:160:10]
    found = on_a_board(tmp_path, file, hertz)
    assert_same(found, alone(ngspice, file, "shunt", hertz), 0.02)
    assert found == pytest.approx(capacitor(hertz, 1e-6, 0.01, loss=0.02), rel=0.03)


def test_a_winding_has_the_fixture_and_the_resistance_of_its_spec(tmp_path, saved, ngspice):
    """It is measured above its self-resonance, where it looks like a capacitor."""
    hertz = np.geomspace(2e6, 1e8, 101)
    ohms = inductor(hertz, 1e-3, core=1e6, farads=2e-11)
    saved("l.s2p", touchstone_text(in_fixture("series", ohms), hertz))
    spec = saved("l.toml", 'kind = "measured"\nfile = "l.s2p"\nfixture = "series"\ndc = "2 ohm"')
    points = np.r_[0, hertz[::20]]
    found = on_a_board(tmp_path, spec, points)
    assert found == pytest.approx(alone(ngspice, spec, "reflection", points), rel=0.01)
    assert found[0] == pytest.approx(2, rel=0.01)


def test_a_part_that_fails_alone_gets_the_same_advice(tmp_path, saved):
    waves = noisy(in_fixture("series", capacitor(HERTZ[::12], 1e-8, 5.0)), 1e-3)
    saved("c.s2p", touchstone_text(waves, HERTZ[::12]))
    spec = saved("c.toml", 'kind = "measured"\nfile = "c.s2p"\ntolerance = 1e-4')
    with pytest.warns(InputWarning, match="cannot be fitted within 0.0001.*spec with tolerance"):
        board_with(tmp_path, spec)


@pytest.mark.parametrize(
    ("name", "low", "high"), [("GRM32_series.s2p", 100, 6e9), ("0603CT_10N.s2p", 1e6, 5e8)]
)
def test_a_real_part_is_the_same(tmp_path, ngspice, name, low, high):
    file, hertz = public_file(f"parts/{name}"), np.geomspace(low, high, 15)
    assert_same(on_a_board(tmp_path, file, hertz), alone(ngspice, file, "series", hertz))


def test_a_real_capacitors_spice_model_is_a_capacitor_without_its_leak(tmp_path, ngspice):
    file = public_file("parts/GRM32.mod")
    cards = [file.read_text(), "X1 a 0 GRM32ER60J227ME05_DC0V_25degC", "I1 0 a ac 1"]
    true = ngspice(cards, "ac dec 3 1k 200meg")
    (mounted,) = board_with(tmp_path, file).layout.parts
    assert_same(mounted.impedance(2j * np.pi * true["frequency"].real), true["a"])
    assert 1 / mounted.impedance.elastance == pytest.approx(177e-6, rel=0.03)
