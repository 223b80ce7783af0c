"""Capacitors, inductors and chokes, by the impedance that ngspice finds with a current source."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice import InputError, InputWarning
from modalspice.generators.measured.forms import measured_fit
from support.checks import failed
from support.draws import draws
from support.lines import public_file
from support.lumped import capacitor, choke, in_fixture, in_ngspice, inductor
from support.measured import measured, noisy, touchstone_text

WIDE = np.geomspace(100, 3e9, 151)
BETWEEN = np.geomspace(137, 2.9e9, 24)


def saved_part(saved, way, ohms, hertz=WIDE, **keys):
    waves = in_fixture(way, ohms)
    path = saved(f"part.s{waves.shape[1]}p", touchstone_text(waves, hertz))
    return modalspice.load(path, **keys)


def assert_near(found, true):
    assert abs(found) == pytest.approx(abs(true), rel=0.02)
    assert found.real == pytest.approx(true.real, rel=0.05)


@pytest.mark.parametrize("fixture", ["series", "shunt", "reflection"])
@pytest.mark.parametrize(
    "part", [{"ohms": 1e-3}, {"farads": 1e-9, "ohms": 0.1, "loss": 0.01}], ids=["mΩ", "MΩ"]
)
def test_a_capacitor_has_its_impedance_and_is_open_at_dc(saved, ngspice, fixture, part):
    model = saved_part(saved, fixture, capacitor(WIDE, **part))
    made = modalspice.build(model)
    dc, *found = in_ngspice(ngspice, made, fixture, [0, *BETWEEN])
    assert_near(np.array(found), capacitor(BETWEEN, **part))
    assert abs(dc) > 1e10 and len(made.elements) < 300
    assert modalspice.results(model)["dc_value"] == "open"
    assert not failed(modalspice.check(model))


@pytest.mark.parametrize("fixture", ["series", "shunt", "reflection"])
def test_a_fixture_gives_a_part_with_two_pins(saved, ngspice, fixture):
    hertz = np.geomspace(1e6, 6e9, 151)
    made = modalspice.build(saved_part(saved, fixture, inductor(hertz), hertz, fixture=fixture))
    assert made.pins == ("p1", "p2")
    points = np.array([0, 1e6, 3.3e7, 5e9])
    assert_near(in_ngspice(ngspice, made, "reflection", points), inductor(points + 1e-9))


@pytest.mark.parametrize(
    ("cards", "rows"),
    [
        ("R1 p1 a 3m", set()),
        ("R1 p1 a 100m", {"impedance", "resistance"}),
        ("R1 p1 a 3m\nC2 b p2 4u", {"impedance"}),
        ("R1 p1 a 3m\nR2 a b 20k", {"resistance"}),
        ("R1 p1 a 3m\nL2 b c 1k\nR2 c p2 1", {"dc resistance", "settles"}),
    ],
    ids=["true", "esr", "capacitance", "loss", "dc"],
)
def test_check_finds_what_an_error_in_s_hides(saved, cards, rows):
    text = f".subckt part p1 p2 ref\n{cards}\nL1 a b 1n\nC1 b p2 100u\n.ends\n"
    hertz = WIDE[WIDE < 1e9]
    model = saved_part(saved, "series", capacitor(hertz), hertz, tolerance=0.02)
    assert failed(modalspice.check(model, lib=saved("m.lib", text))) == rows


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 2, 1, 3), (0, 2, 3, 1)])
def test_a_choke_holds_in_both_modes_however_its_ports_are_numbered(ngspice, order):
    def modes(hertz):
        return [inductor(hertz, henries, 0.02, 1e-4, 3e4, 5e-12) for henries in (2e-2, 8e-6)]

    hertz = np.geomspace(1e4, 1e8, 101)
    model = measured(choke(*modes(hertz), order), hertz)
    assert not failed(modalspice.check(model))
    made, nodes = modalspice.build(model), [("a", "b", "0", "0")[k] for k in order]
    for hertz in (0, 2.2e4, 5e5, 7e7):
        for sign, true in zip((1, -1), modes(hertz + 1e-9), strict=True):
            cards = [made.text, f"X1 {' '.join(nodes)} 0 model", "I1 0 a dc 1 ac 1"]
            analysis = f"ac lin 1 {hertz} {hertz}" if hertz else "op"
            assert_near(ngspice([*cards, f"I2 0 b dc {sign} ac {sign}"], analysis)["a"][0], true)


def test_noise_is_averaged_and_not_fitted(ngspice):
    hertz = np.geomspace(1e3, 1e8, 401)
    model = measured(noisy(in_fixture("shunt", capacitor(hertz)), 2e-5), hertz)
    assert not failed(modalspice.check(model))
    found = in_ngspice(ngspice, modalspice.build(model), "shunt", [5e5])
    assert_near(found, capacitor(np.array([5e5])))


def test_a_loss_that_is_not_causal_is_kept_and_named(command, saved, ngspice):
    """A vendor's formula: the resistance grows as √f, and the inductance stays."""
    hertz = np.geomspace(1e6, 3e9, 200)
    ohms = 0.06 + 2.45e-5 * hertz**0.5 + 2j * np.pi * hertz * 10e-9
    made = modalspice.build(saved_part(saved, "series", ohms, hertz))
    found = in_ngspice(ngspice, made, "series", hertz[::20])
    assert found.real == pytest.approx(ohms[::20].real, rel=0.05)
    assert abs(found[-3:]) == pytest.approx(abs(ohms[::20][-3:]), rel=0.02)
    result = command("check", "part.s2p")
    assert result.exit_code == 0 and "the samples are not causal" in result.stdout


def test_a_resistance_that_the_samples_hide_gets_a_warning_and_can_be_stated(saved, ngspice):
    hertz = np.linspace(1e6, 6e7, 201)
    waves = noisy(in_fixture("series", inductor(hertz, 60e-6, 0.1, 0, 3500, 2e-12)), 3e-4)
    path = saved("part.s2p", touchstone_text(waves, hertz))
    with pytest.warns(InputWarning, match="ohm from p1 to p2.*state it with the key dc"):
        modalspice.build(modalspice.load(path))
    made = modalspice.build(modalspice.load(path, dc="100 mohm"))
    assert in_ngspice(ngspice, made, "series", [0]) == pytest.approx(0.1)


def test_a_winding_that_is_measured_above_its_resonance_is_not_taken_for_open():
    hertz = np.geomspace(2e6, 1e8, 101)
    dc = measured(in_fixture("series", inductor(hertz, 1e-3, core=1e6, farads=2e-11)), hertz).at_dc
    assert dc.ohms[0] < 1 and "self-resonance" in dc.doubt


def test_the_wrong_fixture_is_refused(saved):
    with pytest.raises(InputError, match='Set fixture = "shunt"'):
        saved_part(saved, "shunt", capacitor(WIDE), fixture="series")
    with pytest.raises(InputError, match="does not fit a file with 1 port"):
        saved_part(saved, "reflection", capacitor(WIDE), fixture="series")


def test_a_fixtures_lines_are_found_and_can_be_taken_out(saved):
    waves = (
        in_fixture("series", capacitor(WIDE)) * np.exp(-4j * np.pi * WIDE * 20e-12)[:, None, None]
    )
    path = saved("part.s2p", touchstone_text(waves, WIDE))
    with pytest.warns(InputWarning, match="--set delay=-20ps"):
        modalspice.load(path, fixture="series")
    model = modalspice.load(path, fixture="series", delay="-20ps")
    assert_near(model.lumped.ohms[:, 0], capacitor(WIDE))


@draws(15)
@given(
    st.sampled_from(["series", "shunt", "reflection"]),
    st.floats(-10, -3),
    st.floats(-3, 0),
    st.sampled_from([0, 0.002, 0.03]),
)
def test_any_capacitor_is_passive_reciprocal_and_right(fixture, farads, ohms, loss):
    part = {"farads": 10**farads, "ohms": 10**ohms, "loss": loss}
    model = measured(in_fixture(fixture, capacitor(WIDE, **part)), WIDE)
    fit = measured_fit(model, "auto")
    waves = fit.basis @ fit.response(1j * np.geomspace(1e-12, 1e4, 2000)) @ fit.basis.T
    assert fit.holds and np.linalg.norm(waves, 2, (1, 2)).max() < 1 + 1e-8
    assert waves == pytest.approx(waves.mT, abs=1e-9)


def test_a_vendors_capacitor_has_its_least_impedance(ngspice):
    model = modalspice.load(public_file("parts/GRM32_series.s2p"))
    assert not failed(modalspice.check(model))
    dc, least = abs(in_ngspice(ngspice, modalspice.build(model), "series", [0, 303e3]))
    assert least == pytest.approx(1.45e-3, rel=0.02) and dc > 1e10


def test_a_vendors_inductor_has_its_resistance(ngspice):
    model = modalspice.load(public_file("parts/0603CT_10N.s2p"))
    assert not failed(modalspice.check(model))
    found = in_ngspice(ngspice, modalspice.build(model), "series", [0, 1e6])
    assert found.real == pytest.approx([0.06, 0.0845], rel=0.05)


def test_a_noisy_inductor_over_six_decades_is_fitted_within_its_limits():
    """Noise draws the moving poles away from its smooth loss."""
    hertz = np.geomspace(1e3, 1e9, 201)
    waves = noisy(in_fixture("series", inductor(hertz, 1e-5)), 1e-4)
    assert measured_fit(measured(waves, hertz), "auto").holds
