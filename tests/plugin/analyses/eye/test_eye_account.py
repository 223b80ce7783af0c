"""What an eye defaults or leaves out stands in its account, and only where it applies."""

import numpy as np
import pytest

import modalspice
from modalspice import Line
from support.rc_channel import RC_CHANNEL

MATCHED = Line(L=250e-9, C=100e-12, length=0.2, fmax=1e10)
PAIR = Line(
    L=250e-9 * (np.eye(2) + 0.1), C=100e-12 * (1.2 * np.eye(2) - 0.1), length=0.2, fmax=1e10
)


def said(source, rate="1G", **options):
    return " ".join(modalspice.eye(source, rate, engine="native", **options).assumptions)


@pytest.mark.parametrize(
    ("words", "model", "applies", "does_not"),
    [
        ("By default: a swing of 1 V; edges of 200 ps", MATCHED, {}, {"swing": 1, "rise": 2e-10}),
        ("the ports 1:3", PAIR, {}, {"groups": "1:3"}),
        ("their crosstalk is left out", PAIR, {}, {"aggressors": "all"}),
        ("The link inverts", PAIR, {"groups": "1,2:4,3"}, {"groups": "1,2:3,4"}),
        ("divided by 1.25", MATCHED, {"ffe": "1,-0.25"}, {"ffe": "0.8,-0.2"}),
        ("none of its decisions is wrong", MATCHED, {"dfe": 1}, {}),
        ("centred on the eye itself, at 0 V", MATCHED, {"mask": "0.2,0.1"}, {}),
    ],
)
def test_a_default_is_named_where_it_applies(words, model, applies, does_not):
    assert words in said(model, **applies) and words not in said(model, **does_not)


def test_a_blocking_capacitor_is_named_as_a_tail_or_as_missing_data(saved):
    spec = RC_CHANNEL.replace("C1 b 0 24p", "").replace("R1 a b 1m", "C1 a b 10n")
    model = modalspice.load(saved("blocked.toml", spec))
    assert "baseline wander" in said(model) and "Other data can bring it to" in said(model)
    assert "baseline wander" not in said(MATCHED) and "Other data" not in said(MATCHED)
    samples = modalspice.load(MATCHED.network(np.arange(1, 101) * 1e8))
    assert "The data start at 100 MHz" in said(samples)


def test_a_scopes_few_samples_are_filled_in_as_a_band_limited_signal(saved):
    """A clock of which only the sine is left, with two and a half samples in a symbol."""
    time = np.arange(500) * 0.4e-9
    rows = np.c_[time, np.sin(np.pi * 1e9 * time + 0.3)]
    path = saved("scope.csv", "time,v\n" + "".join(f"{t:.6e},{v:.6f}\n" for t, v in rows))
    result = modalspice.eye(path, "1G", probe="v")
    assert result.height["file"] == pytest.approx(2, rel=0.005)
    assert result.jitter["file"]["peak_to_peak"] < 5e-12
    for words in ("band-limited", "left out as start-up", "symbols were sliced"):
        assert words in " ".join(result.assumptions)


@pytest.mark.parametrize("farads", [10e-9, 1e-6])
def test_the_worst_case_behind_a_capacitor_is_that_of_the_run_that_is_named(saved, farads):
    """A run of the length t leaves exp(-t/RC) of the eye, in a loop of 100 Ω."""
    spec = RC_CHANNEL.replace("C1 b 0 24p", "").replace("R1 a b 1m", f"C1 a b {farads}")
    found = modalspice.eye(saved("blocked.toml", spec), "5G", engine="native")
    assert "runs of up to about 1,024 like symbols" in " ".join(found.assumptions)
    left = np.exp(-1024 / 5e9 / (100 * farads))
    assert found.worst_case["height"] == pytest.approx(0.5 * left, rel=0.015)
