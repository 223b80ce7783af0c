"""What a study measures, against closed forms and scikit-rf."""

import contextlib
import math
import shlex

import numpy as np
import pytest
import scipy.stats
from hypothesis import given, strategies as st

from modalspice import InputError, InputWarning, load
from modalspice.analyses.sweep.figures import read_figure
from modalspice.analyses.sweep.result import interval
from modalspice.analyses.sweep.sample import solve
from support.boards import OWN_BOARDS
from support.lines import EXAMPLES
from support.studies import LINE, figures_of, planned

RIBBON = EXAMPLES / "ribbon_cable.toml"
# A backward coupler: 72 Ω even and 50²/72 Ω odd, both at 5 ns/m.
EVEN, ODD = 72, 50**2 / 72


def decibels(ratio):
    return 20 * math.log10(ratio)


@pytest.fixture
def line(saved):
    return saved("line.toml", LINE)


@pytest.fixture
def coupler(saved):
    def matrix(even, odd):
        own, mutual = 5e-9 * (even + odd) / 2, 5e-9 * (even - odd) / 2
        return [[own, mutual], [mutual, own]]

    head = LINE.partition("L =")[0]
    return saved("pair.toml", f"{head}L = {matrix(EVEN, ODD)}\nC = {matrix(1 / EVEN, 1 / ODD)}")


def test_a_mismatched_line_has_its_closed_forms(line):
    # At a quarter wave it turns 50 Ω into 200 Ω, which reflects 0.6.
    truth = {
        "S21@50MHz": decibels(0.8),
        "max(loss@1MHz:77MHz)": -decibels(0.8),
        "min(return_loss)": -decibels(0.6),
        "max(S[1,1])": decibels(0.6),
        "Z11@25MHz": 100,
        "peak(Z11)": 100e6,
        "dip(Z11)": 50e6,
        "dip(S21@60MHz:190MHz)": 150e6,
        "impedance": 100,
        "delay": 5e-9,
        "velocity@1MHz": 2e8,
        "rlgc.L": 500e-9,
    }
    assert figures_of(line, *truth) == pytest.approx(truth, rel=2e-6, abs=0)


def test_a_coupler_has_its_closed_forms(coupler):
    coupling = decibels((EVEN - ODD) / (EVEN + ODD))
    found = figures_of(coupler, "next", "crosstalk", "Zdiff", "Zcomm@1MHz", "skew", "fext", "LCL")
    assert found.pop("max(fext)") < -200 < 200 < found.pop("min(LCL)")
    assert list(found.values()) == pytest.approx([coupling, coupling, 2 * ODD, EVEN / 2, 0])


def test_mixed_modes_agree_with_scikit_rf():
    network = load(RIBBON).network([7e6])
    network.se2gmm(p=2)
    found = figures_of(RIBBON, "sdd21@7MHz", "Sdc21@7MHz", "LCL@7MHz")
    truth = network.s_db[0]
    assert list(found.values()) == pytest.approx([truth[1, 0], truth[1, 2], -truth[0, 2]])


def test_the_worst_of_a_band_is_no_better_than_on_a_fine_grid():
    fine = np.abs(load(RIBBON).network(np.linspace(1e6, 4e8, 8001)).s[:, [3, 2], [0, 1]]).max()
    found, coarse = figures_of(RIBBON, "fext@1MHz:400MHz", "fext@1MHz:400MHz:3").values()
    assert coarse + 0.1 < decibels(fine) <= found < decibels(fine) + 1e-3


def test_a_filter_shows_its_ripple_and_its_own_results():
    found = figures_of(EXAMPLES / "stub_lowpass.toml", "loss@0:2GHz", "quarter_wave", "impedances")
    assert found["max(loss@0:2GHz)"] == pytest.approx(0.2, abs=1e-4)
    assert found["results.quarter_wave"] == pytest.approx(4e9)
    assert found["results.impedances[1]"] == pytest.approx(found["results.impedances[5]"])


def test_a_line_in_a_field_shows_what_is_induced():
    source = EXAMPLES / "fields/lit_coax.toml"
    lit = load(source)
    truth = np.abs(lit.emitted(np.array([2j * math.pi * 1e6])))[0]
    found = figures_of(source, "induced[1]@1MHz", "induced@1MHz", "delay[1]")
    assert list(found.values())[:2] == pytest.approx([decibels(truth[0]), decibels(truth.max())])
    assert found["delay[1]"] == pytest.approx(lit.delays[1], abs=0, rel=1e-8)


def test_a_measurement_is_read_at_its_own_samples(line, tmp_path):
    load(line).network(np.arange(1, 20) * 10e6).write_touchstone(tmp_path / "part")
    found = figures_of(tmp_path / "part.s2p", "loss@25MHz:45MHz", "dip(S21)")
    gain = 1 / abs(math.cos(0.4 * math.pi) + 1.25j * math.sin(0.4 * math.pi))
    assert list(found.values()) == pytest.approx([-decibels(gain), 50e6])


@pytest.mark.parametrize(
    ("limit", "names", "status"),
    [
        ("S21 > -2 dB", ["min(S21)"], "pass"),
        ("-1.9dB <= S21", ["min(S21)"], "fail"),
        ("0.1 > S21 > -2", ["min(S21)", "max(S21)"], "pass"),
        ("max(S21) > -1", ["max(S21)"], "pass"),
        ("95 ohm < impedance < 0.105 kΩ", ["impedance"], "pass"),
        ("delay ≤ 4.9 ns", ["delay"], "fail"),
        ("resonance@1MHz:90MHz > 0", ["peak(Z11@1MHz:90MHz)"], "fail"),  # it has none there
    ],
)
def test_a_limit_holds_over_the_whole_band(line, limit, names, status):
    study = planned(line, {"z0": [50]}, limit)
    assert [figure.name for figure in study.figures] == names
    assert solve(study.sample(1)).status == status


@pytest.mark.parametrize(
    ("figure", "message"),
    [
        ("los", "Did you mean loss"),
        ("S31", "ports 1 to 2"),
        ("next", "two through paths"),
        ("induced", "takes a line with a .field."),
        ("loss < 3 ns", "not a number in dB"),
        ("3 < loss < 2", "lower limit lies above"),
        ("1 < loss > 2", "not understood"),
        ("loss@2MHz:1MHz", "rising"),
        ("insertion loss", r"Did you mean loss\?"),
        ("shielding", "Use one of S21"),
        ("loss@1MHz-1GHz", "write a band as"),
        ("delay < 10", "would be in s"),
        ("loss < 10%", "not a number in dB"),
        ("loss@1m", "wrong dimension"),
        ("loss@1Hz:1MHz:999999999", "2 to 100,001 points"),
        ("loss@1Hz:9THz", "too many resonances"),
        ("max(loss@1MHz)", "takes a band"),
        ("delay@1MHz:2MHz", "has no band"),
        ("impedance[2]", "entries 1 to 1"),
        ("results.cutoff", "the results are impedance, delay"),
    ],
)
def test_a_senseless_figure_is_refused(line, figure, message):
    with pytest.raises(InputError, match=message):
        figures_of(line, figure)


@pytest.mark.parametrize("limit", ["S11@50MHz < 10 dB", "return_loss@50MHz > -10 dB"])
def test_a_limit_of_the_wrong_sign_is_doubted(line, limit):
    with pytest.warns(InputWarning, match="4.44 dB, but its limit is .10 dB. Check the sign"):
        figures_of(line, limit)


def test_ends_that_cannot_be_told_must_be_given():
    harness = EXAMPLES / "tapped_harness.toml"
    with pytest.raises(InputError, match="--groups 1,2:3,4"):
        figures_of(harness, "next")
    near, first, second = figures_of(
        harness, "next@9MHz", "S21@9MHz", "S12@9MHz", groups="1,2:3,4"
    ).values()
    assert near == max(first, second)


PIECES = shlex.split("S21 loss max( peak( ) @ : < > <= 1MHz 2e9 3 dB - [1] results. resonance")


@given(st.lists(st.sampled_from(PIECES), max_size=7).map("".join))
def test_any_text_is_a_figure_or_is_refused_in_words(text):
    with contextlib.suppress(InputError):
        figure = read_figure(text).figure
        assert figure.quantity and figure.band.start >= 0


@pytest.mark.parametrize(("passed", "count"), [(0, 10), (7, 10), (950, 1000), (1000, 1000)])
def test_the_interval_leaves_a_fortieth_in_each_tail(passed, count):
    low, high = interval(passed, count)
    tails = scipy.stats.binom.sf(passed - 1, count, low), scipy.stats.binom.cdf(passed, count, high)
    assert tails == pytest.approx((0.025 if passed else 1, 0.025 if passed < count else 1))


def test_a_routes_figures_are_those_of_its_paths(saved):
    """A symmetric pair of 36 mm, whose odd mode has 43.8 Ω and 5.65 ps/mm."""
    file = (OWN_BOARDS / "flow_esd.kicad_pcb").as_posix()
    text = (
        f"kind = 'board'\nfile = '{file}'\nnets = ['A_P', 'A_N']\nports = ['J1', 'U1']\nfmax = 2e9"
    )
    found = figures_of(saved("pair.toml", text), "delay[1]", "skew[1]", "Zdiff[1]")
    assert found["delay[1]"] == pytest.approx(36 * 5.65e-12, rel=0.02)
    assert found["skew[1]"] < 1e-13 and found["Zdiff[1]"] == pytest.approx(87.6, rel=0.01)
