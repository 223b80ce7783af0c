"""Fits of measured parts, in the real ngspice."""

import json

import numpy as np
import pytest

import modalspice
from modalspice import InputError
from modalspice.generators.measured.forms import measured_fit
from support.checks import failed
from support.lines import bus, public_file
from support.measured import (
    HERTZ,
    cable,
    lowpass,
    measured,
    noisy,
    public_touchstone,
    touchstone_text,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*has no sample at DC")


def test_a_noisy_filter_passes_and_its_noise_is_reported():
    model = measured(noisy(lowpass(), 1e-3))
    result = modalspice.check(model)
    assert not failed(result)
    assert result.errors["dc"] is None and result.errors["transient"] is None
    assert abs(result.spectra.ngspice - lowpass()).max() < 2e-3
    assert modalspice.results(model)["noise"] == pytest.approx(1e-3, rel=0.25)


def test_gain_in_the_samples_is_removed_at_every_frequency():
    model = measured(1.005 * lowpass(ohms=0), tolerance=0.02)
    assert modalspice.results(model)["excess_gain"] == pytest.approx(0.005)
    assert not failed(modalspice.check(model))
    dense = 1j * np.r_[np.linspace(0, 4, 20_001), np.geomspace(4, 1e5, 2000)]
    assert np.linalg.norm(measured_fit(model, "auto").response(dense), 2, (1, 2)).max() < 1 + 1e-6


def test_a_dc_sample_is_kept_exactly_on_a_logarithmic_grid():
    hertz = np.r_[0, np.geomspace(1e5, 1e9, 60)]
    waves = noisy(lowpass(hertz), 5e-4)
    waves[0] = np.array([[2, 100], [100, 2]]) / 102
    result = modalspice.check(measured(waves, hertz))
    assert not failed(result)
    assert result.errors["dc"] < 1e-7  # the leak


def test_a_stated_dc_is_what_ngspice_finds(saved, ngspice):
    path = saved("part.s2p", touchstone_text(noisy(lowpass(ohms=0), 5e-4)))
    part = modalspice.build(modalspice.load(path, dc="1-2"))
    found = ngspice([part.text, "V1 a 0 1", "X1 a b 0 part", "R1 b 0 0.1"], "op")
    assert found["b"][0] == pytest.approx(1, abs=1e-4)


def test_a_long_delay_costs_no_poles():
    hertz = np.linspace(2e6, 1e9, 500)
    model = measured(cable(hertz), hertz, tolerance=0.02)
    result = modalspice.check(model)
    assert not failed(result)
    assert result.form == "delayed"
    seconds = measured_fit(model, "auto").response.delays / (2 * np.pi * 1e9)
    assert seconds == pytest.approx([0, 40e-9, 80e-9, 120e-9][: len(seconds)], abs=1e-9)
    assert measured_fit(model, "auto").order < 20  # 40 wavelengths would take over 80


def test_a_delayed_fit_stays_stable_at_a_coarse_step(ngspice):
    """Eight metres of a pair, whose two modes arrive close together."""
    hertz = np.linspace(2e6, 1e9, 500)
    waves = bus(2, 1, length=8).network(hertz).s
    part = modalspice.build(measured(waves, hertz, tolerance=0.02), "delayed")
    cards = [part.text, "V1 s 0 pwl(0 0 200n 1)", "R1 s a 25", "X1 a b c d 0 model"]
    found = ngspice([*cards, "R2 b 0 200", "R3 c 0 200", "R4 d 0 200"], "tran 50n 1.5u")
    assert abs(found["c"]).max() < 1


def test_a_conversion_term_of_minus_60_db_survives():
    waves = np.zeros((len(HERTZ), 4, 4), complex)
    waves[:, ::2, ::2], waves[:, 1::2, 1::2] = lowpass(), lowpass()
    s = 1j * HERTZ / 3e8
    conversion = 1e-3 * 0.1 * s / (s**2 + 0.1 * s + 1)  # a resonance that nothing else has
    waves[:, 2, 0] += conversion
    waves[:, 3, 1] -= conversion
    found = modalspice.check(measured(noisy(0.98 * waves, 1e-6), tolerance=0.02)).spectra.ngspice
    sdc21 = (found[:, 2, 0] + found[:, 2, 1] - found[:, 3, 0] - found[:, 3, 1]) / 2
    assert abs(sdc21 - 0.98 * conversion).max() < 1e-4


def test_the_tolerance_that_is_offered_can_be_met(command, saved, tmp_path):
    saved("part.s2p", touchstone_text(1.05 * lowpass(ohms=0)))
    assert command("build", "part.s2p").exit_code == 1
    result = command("check", "part.s2p", "--json")
    facts = json.loads(result.stdout)
    assert (result.exit_code, facts["passed"], facts["passive"]) == (1, False, True)
    report = (tmp_path / "out/part.html").read_text()
    assert "Why the tolerance is not met" in report and "gain of 1.05" in report
    offered = result.stderr.split("--tolerance ")[1].split(",")[0]
    assert command("build", "part.s2p", "--tolerance", offered).exit_code == 0


def test_the_python_check_reports_a_shortfall_as_the_command_does():
    with pytest.warns(modalspice.InputWarning, match="gain of 1.05"):
        result = modalspice.check(measured(1.05 * lowpass(ohms=0)))
    assert (result.passed, result.passive) == (False, True)


def test_delay_puts_back_a_port_extension(saved):
    early = lowpass() * np.exp(2j * np.pi * HERTZ * 5e-9)[:, None, None]
    model = modalspice.load(saved("part.s2p", touchstone_text(early)), delay="2.5 ns")
    assert model.samples == pytest.approx(lowpass())


@pytest.mark.parametrize(
    ("series", "shunt", "rows"),
    [
        ("2", "C2 p2 ref 8p", set()),
        ("2", "C2 p2 ref 8.4p", {"ac"}),
        ("-2", "C2 p2 ref 8p", {"ac", "small terms", "passive"}),
        (
            "2",
            "C2 p2 ref 8p\nR2 x 0 -1\nC3 x 0 100n\nG1 0 x p1 ref 1u\nG2 p2 ref x 0 1m",
            {"settles"},
        ),
    ],
    ids=["true", "capacitor", "gain", "unstable"],
)
def test_check_finds_a_planted_fault(saved, series, shunt, rows):
    text = f".subckt m p1 p2 ref\nC1 p1 ref 8p\nR1 p1 a {series}\nL1 a p2 20n\n{shunt}\n.ends\n"
    found = failed(modalspice.check(measured(lowpass()), lib=saved("m.lib", text)))
    assert found - ({"small terms"} - rows) == rows


def test_the_starter_spec_and_sparams_work(command, saved, tmp_path):
    saved("part.s2p", touchstone_text(lowpass()))
    assert command("new", "measured", "-o", "mine.toml").exit_code == 0
    assert command("build", "mine.toml").exit_code == 0
    assert command("sparams", "mine.toml", "--fmax", "502MHz", "-o", "cut.s2p").exit_code == 0
    assert modalspice.load(tmp_path / "cut.s2p").samples == pytest.approx(lowpass()[:100])
    assert command("sparams", "part.s2p", "-o", "part.s2p").exit_code == 2


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"dc": "1-3"}, "ports 1 to 2"),
        ({"dc": "through"}, "not known"),
        ({"dc": [[2, 0], [0, 0]]}, "gain of 2"),
        ({"dc": [1, 0]}, "2 rows of 2"),
        ({"delay": ["1 ps"] * 3}, "one time for all ports, or 2"),
        ({"fmax": "2 GHz"}, "samples run from"),
        ({"fmax": "20 MHz"}, "at least 8 samples"),
    ],
)
def test_bad_keys_are_refused(saved, keys, words):
    with pytest.raises(InputError, match=words):
        modalspice.build(modalspice.load(saved("part.s2p", touchstone_text(lowpass())), **keys))


def test_a_measured_model_is_known_only_on_its_grid():
    with pytest.raises(InputError, match="only at its own 200 frequencies"):
        measured(lowpass()).network([7e6])


@pytest.mark.parametrize("name", ["Agilent_E5071B.s4p", "BAL-0003.s3p", "ZX10Q-2-19.s4p"])
def test_a_real_measurement_passes(name):
    assert not failed(modalspice.check(modalspice.load(public_touchstone(name))))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["RF1419D.s2p", "SSN.s6p"])
def test_a_real_part_with_sharp_resonances_passes(name):
    assert not failed(modalspice.check(modalspice.load(public_file(f"parts/{name}"))))


def test_heavy_noise_is_not_fitted_to_meet_a_tolerance():
    fit = measured_fit(measured(noisy(0.8 * lowpass(), 0.04), tolerance=0.05), "auto")
    found = fit.basis @ fit.response(1j * HERTZ / 1e9) @ fit.basis.T
    assert not fit.holds and np.sqrt(np.mean(abs(found - 0.8 * lowpass()) ** 2)) < 0.025


@pytest.mark.parametrize("gain", [0.9, 0.7, 0.1])
def test_an_attenuator_is_not_taken_for_a_wire(gain):
    waves = gain * np.exp(-2j * np.pi * HERTZ * 2e-10)[:, None, None] * [[0, 1], [1, 0]]
    found = measured(noisy(waves, 2e-4)).at_dc.waves
    assert found == pytest.approx(gain * np.array([[0, 1], [1, 0]]), abs=2e-3)


@pytest.mark.slow
def test_port_names_reach_the_report_and_stay_text(command, saved, tmp_path):
    head = "! Port[1] = VDD_Die\n! Port[2] = <b>{x} *#shell\n"
    saved("part.s2p", head + touchstone_text(lowpass()))
    facts = json.loads(command("check", "part.s2p", "--json").stdout)
    page, library = ((tmp_path / f"out/part.{end}").read_text() for end in ("html", "lib"))
    assert facts["passed"] and facts["results"]["port_names"] == ["VDD_Die", "<b>{x} *#shell"]
    assert "VDD_Die: port 1, against ref" in page and "<b>{x}" not in page
    assert ".subckt part p1 p2 ref" in library and "p1 is VDD_Die" in library.replace("\n*", "")
    assert "*#" not in library


def test_a_networks_port_names_reach_the_pins_roles():
    network = measured(lowpass()).network(HERTZ)
    network.port_names = ["in", "out"]
    model = modalspice.load(network)
    assert model.pins == ("p1", "p2", "ref") and model.pin_roles["p2"].startswith("out:")
    assert model.network(HERTZ).port_names == ["in", "out"]
