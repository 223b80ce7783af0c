"""The tolerance that samples force, and each piece of advice, followed as a user would."""

import json
import re

import numpy as np
import pytest
from hypothesis import given, strategies as st

import modalspice
from support.draws import draws
from support.lines import public_file
from support.lumped import in_fixture, in_ngspice, inductor
from support.measured import HERTZ, cable, lowpass, measured, noisy, touchstone_text

pytestmark = pytest.mark.filterwarnings("ignore:.*has no sample at DC")
BAND = np.linspace(5e4, 2e8, 401)
CHOKE = inductor(BAND, 60e-6, 0.1, 0, 3500, 2e-12)


def amplifier():
    s = 1j * HERTZ / 5e8
    waves = np.zeros((len(s), 2, 2), complex)
    waves[:, 1, 0], waves[:, 0, 1] = -10 / (1 + s) / (1 + s / 5), 0.01 * s / (1 + s)
    waves[:, 0, 0], waves[:, 1, 1] = 0.2 * s / (1 + s), 0.1
    return waves


def early(waves, hertz, seconds):
    return waves * np.exp(4j * np.pi * hertz * seconds)[:, None, None]


def one_path(waves):
    return waves * [1, 0]


def advised(command, file):
    """The check fails and names one key. With that, it passes."""
    first = command("check", file)
    (option,) = re.findall(r"--(?:set \w+=\S+?|tolerance \S+?)(?=[,.]?\s)", first.stderr)
    second = command("check", file, "--json", *option.split())
    assert first.exit_code and second.exit_code == 0, second.stderr
    return first.stderr, option, json.loads(second.stdout)


@pytest.mark.parametrize(
    ("waves", "hertz", "cause", "key"),
    [
        (1.1 * lowpass(ohms=0), HERTZ, "gain of 1.1", "--tolerance"),
        (noisy(0.8 * lowpass(), 0.04), HERTZ, "noise", "--tolerance"),
        (early(lowpass(), HERTZ, 2.5e-9), HERTZ, "not causal", "delay"),
        (amplifier(), HERTZ, "as an amplifier has", "active"),
        (one_path(noisy(in_fixture("series", CHOKE), 3e-4)), BAND, "S12 = S22 = 0", "symmetric"),
    ],
    ids=["gain", "noise", "extension", "amplifier", "one path"],
)
@pytest.mark.slow
def test_the_advice_names_the_true_cause_and_works(command, saved, waves, hertz, cause, key):
    said, option, _ = advised(command, saved("part.s2p", touchstone_text(waves, hertz)))
    assert cause in said and key in option
    assert ("causal" in said) == (key == "delay")


def test_a_floor_below_the_noise_is_named(command, saved):
    spec = saved("part.toml", 'kind = "measured"\nfile = "part.s2p"\nfloor = "-120 dB"\n')
    saved("part.s2p", touchstone_text(noisy(lowpass() * [[1, 1e-4], [1e-4, 1]] * 0.9, 5e-4)))
    assert "floor" in advised(command, spec)[1]


def test_the_delay_that_is_offered_is_the_one_that_was_taken_out(command, saved):
    ferrite = noisy(in_fixture("reflection", inductor(BAND, 1e-6, 0.01, 0, 120, 0)), 2e-4)
    file = saved("part.s1p", touchstone_text(early(ferrite, BAND, 1e-9), BAND))
    _, option, facts = advised(command, file)
    assert float(option.split("=")[1][:-2]) == pytest.approx(1000, rel=0.25)
    assert facts["tolerance"] == 0.005


@pytest.mark.parametrize(
    ("waves", "cause"),
    [(noisy(0.9 * lowpass(), 4e-3), "noise"), (1.01 * lowpass(ohms=0), "a gain of 1.01")],
    ids=["noise", "gain"],
)
def test_the_samples_set_the_tolerance_unless_the_user_does(command, saved, tmp_path, waves, cause):
    file = saved("part.s2p", touchstone_text(waves))
    assert 0.005 < modalspice.load(file).tolerance < 0.03
    result = command("check", file)
    for text in (result.stdout, (tmp_path / "out/part.html").read_text()):
        assert "the 200 samples from 5 MHz to 1 GHz" in text and f"they have {cause}" in text
        assert "native solution" not in text
    assert (result.exit_code, command("check", file, "--tolerance", 0.005).exit_code) == (0, 1)


def test_clean_samples_keep_the_usual_tolerance_however_sharp(saved):
    ohms = 1 / (
        1 / 5e3 + 1j * 2 * (HERTZ / 4.02e8 - 4.02e8 / HERTZ)
    )  # a line of one sample's width
    model = modalspice.load(saved("part.s2p", touchstone_text(in_fixture("shunt", ohms))))
    assert (model.tolerance, modalspice.results(model)["tolerance_cause"]) == (0.005, None)


def test_an_amplifier_has_its_gain_and_is_not_called_passive(saved, ngspice):
    model = modalspice.load(saved("part.s2p", touchstone_text(amplifier())), active=True)
    result = modalspice.check(model)
    assert result.passed and not result.passive
    cards = [result.library, "V1 s 0 pwl(0 0 1n 2m)", "R1 s a 50", "X1 a b 0 part", "R2 b 0 50"]
    assert ngspice(cards, "tran 0.1n 200n")["b"][-1] == pytest.approx(-0.01, rel=0.02)


def test_an_unstable_amplifier_fails(saved):
    model = modalspice.load(saved("part.s2p", touchstone_text(amplifier())), active=True)
    runaway = "Ru u 0 -1\nCu u 0 100n\nGu 0 u p1 ref 1u\nGv p2 ref u 0 1m\n.ends"
    library = saved("m.lib", modalspice.build(model).text.replace(".ends", runaway))
    assert [r.name for r in modalspice.check(model, lib=library).rows if not r.passed] == [
        "settles"
    ]


def test_a_fixture_needs_only_the_half_that_a_one_path_analyser_measures(saved, ngspice):
    file = saved("part.s2p", touchstone_text(one_path(in_fixture("series", CHOKE)), BAND))
    made = modalspice.build(modalspice.load(file, fixture="series"))
    assert in_ngspice(ngspice, made, "reflection", BAND[::80]) == pytest.approx(
        CHOKE[::80], rel=0.02
    )


@pytest.mark.parametrize(
    "waves", [one_path(in_fixture("series", CHOKE)), in_fixture("reflection", CHOKE)]
)
def test_extract_takes_one_path_and_one_port(command, saved, waves):
    file = saved(f"part.s{waves.shape[1]}p", touchstone_text(waves, BAND))
    facts = json.loads(command("extract", file, "--json").stdout)
    assert facts["R"] == pytest.approx(CHOKE.real)
    assert facts["L"][0] == pytest.approx(60e-6, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "key"),
    [("ft240-43.s1p", "delay"), ("BFU520.s2p", "active"), ("LFCN-2352.s2p", "tolerance")],
)
def test_a_real_file_that_needs_a_decision_names_its_key(command, name, key):
    assert key in advised(command, public_file(f"parts/{name}"))[1]


def with_stray(waves, k, size=0.04):
    waves = waves.copy()
    waves[k, 1, 0] += size
    return waves


@pytest.mark.parametrize("rms", [pytest.param(0, marks=pytest.mark.slow), 5e-4])
def test_a_lone_bad_sample_is_named_and_left_out(command, saved, rms):
    file = saved("part.s2p", touchstone_text(with_stray(noisy(0.99 * lowpass(), rms), 149)))
    facts = json.loads(command("check", file, "--json").stdout)
    assert (facts["passed"], facts["tolerance"]) == (True, 0.005)
    assert facts["results"]["left_out"] == [750e6]
    assert "1 lone sample, at 750 MHz, where S[2,1]" in " ".join(facts["assumptions"])
    assert modalspice.load(file, keep_all=True).tolerance > 0.01


@given(st.integers(0, 199), st.floats(0.02, 2), st.floats(0, 6.3), st.integers(0, 99))
def test_a_stray_is_found_wherever_it_lies_in_a_long_cable(k, size, angle, seed):
    clean = noisy(cable(HERTZ, 30e-9, 50.0), 1e-5, seed)
    model = measured(with_stray(clean, k, size * np.exp(1j * angle))).without_strays()
    assert [stray.hertz for stray in model.left_out] == [HERTZ[k]]
    assert abs(model.samples - clean[np.isin(HERTZ, model.hertz)]).max() < 1e-3


@given(st.floats(-0.5, 0.5), st.floats(0.02, 2), st.sampled_from([0, 1e-5, 1e-4]))
@draws(60)
def test_a_resonance_sharper_than_the_grid_is_no_stray(offset, width, rms):
    """A trap across the line, whose width is in steps of the grid."""
    step = HERTZ[1] - HERTZ[0]
    ohms = 5 + 30j * (HERTZ - HERTZ[80] - offset * step) / (width * step / 2)
    assert not measured(noisy(in_fixture("shunt", ohms), rms)).without_strays().left_out


def test_noise_alone_has_no_strays():
    hertz = np.linspace(1e6, 1e9, 10_001)
    assert not measured(noisy(0.9 * lowpass(hertz), 3e-3), hertz).without_strays().left_out


def test_a_first_sample_from_another_frequency_is_left_out():
    hertz = np.linspace(5e7, 1e10, 200)
    waves = cable(hertz, 4.5e-9)
    waves[0] = cable(np.array([1.5e7]), 4.5e-9)[0]
    assert [stray.hertz for stray in measured(waves, hertz).without_strays().left_out] == [5e7]


def test_gain_that_is_taken_out_is_in_the_account(saved):
    model = modalspice.load(saved("part.s2p", touchstone_text(1.004 * lowpass(ohms=0))))
    assert "gain, of up to 1.004" in " ".join(model.assumptions)


@pytest.mark.slow
def test_isolation_that_cannot_be_followed_names_the_floor(command, saved):
    leak = 1e-3 * np.exp(-(((HERTZ - 5e8) / 3e8) ** 2))  # with no phase, as no circuit has
    waves = 0.5 * np.eye(2) + leak[:, None, None] * (1 - np.eye(2)) + 0j
    said, option, _ = advised(command, saved("part.s2p", touchstone_text(waves)))
    assert "isolation" in said and "floor" in option
