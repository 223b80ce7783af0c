"""A reading that rests on a guess is no pass, and the advice against the guess works."""

import contextlib
import json
import re
import warnings

import numpy as np
import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice import InputError
from modalspice.analyses.emissions.api import receive
from modalspice.analyses.records import Recording
from modalspice.decks.timings import timings
from modalspice.formats.waveform_table import Record
from modalspice.models.emissions.limits import LIMITS
from support.rc_channel import RC_CHANNEL
from support.receiver import Carrier
from support.studies import planned

QUIET = "V1 a 0 SIN(0 14u 1meg)\nR1 a 0 50\n"  # 20 dBµV
TRAN = ".tran 20n 40u"
LOW = {"limit": "cispr32-b", "band": "150kHz:2MHz", "engine": "ngspice"}


@pytest.fixture
def deck(saved):
    return lambda cards: saved("deck.cir", f"title\n{cards}\n.end\n")


@pytest.fixture
def scope(saved):
    def write(carriers, rate, length, start=0.0):
        time = start + np.arange(round(length * rate)) / rate
        rows = zip(time, sum(one.at(time) for one in carriers), strict=True)
        return saved("scope.csv", "time,CH1\n" + "".join(f"{t:.9g},{v:.6g}\n" for t, v in rows))

    return write


def read(*arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return modalspice.emissions(*arguments, **options)


def level(result, hertz):
    return result.levels[:, np.abs(result.frequency - hertz) < 5e3, 0].max(axis=1)


@pytest.mark.slow
def test_a_converter_in_burst_mode_is_32_db_over(deck):
    cards = "Vg g 0 PULSE(0 1 0.2m 1u 1u 0.3m 5m)\nR1 a 0 50\n.tran 50n 10.1m 0 50n\n"
    cards += "B1 a 0 V = 0.283m*sin(2*pi*250k*time) + v(g)*42.43m*sin(2*pi*500k*time)"
    result = read(deck(cards), "v(a)", limit="cispr32-b")
    assert (result.passed, result.steady.period) == (False, pytest.approx(5e-3))
    assert level(result, 500e3)[1] == pytest.approx(87.85, abs=0.1)


@pytest.mark.slow
def test_a_burst_beside_a_far_stronger_tone_is_read(deck):
    cards = "V1 a 0 SIN(0 0.1414 400k)\nVg g 0 PULSE(0 1 20u 5u 5u 55u 200u)\nR1 out 0 50\n"
    cards += "B1 out a V = v(g) * 1.78m * sin(6.283185307*1e6*time)\n.tran 20n 1m 0 20n"
    result = read(deck(cards), "v(out)", limit="cispr25-5")
    assert level(result, 1e6)[2] == pytest.approx(62 + 20 * np.log10(60 / 200), abs=0.1)
    assert result.margin == pytest.approx(-17.5, abs=0.1)


def test_a_line_in_tv_band_one_is_56_db_over(scope):
    result = read(scope([Carrier(60e6, 0.01)], 1e9, 1e-6), limit="cispr25-5")
    assert result.margin == pytest.approx(-56, abs=0.02)


def test_a_scopes_lone_burst_is_read_with_no_advice_on_spice(scope):
    path = scope([Carrier(250e3, 2e-4), Carrier(500e3, 0.03, 0, 1, 170e-6, 15e-6)], 1e7, 4e-4)
    result = read(path)
    assert level(result, 500e3)[0] == pytest.approx(89.7, abs=0.1)
    assert (result.steady.reached, result.band) == (False, (150e3, 5e6))
    assert not any(".tran" in said for said in result.assumptions)


def test_a_guess_under_the_limit_is_no_pass_anywhere(command, scope, tmp_path):
    path = scope([Carrier(500e3, 2e-5, 0, 1, 1e-4, 2e-4)], 1e7, 1e-3, -1e-4)
    options = "--limit", "cispr32-b", "--band", "150kHz:2MHz"
    result = command("emissions", path, *options)
    assert (result.exit_code, "Target:  NOT PROVEN" in result.stdout) == (1, True)
    assert '<dl class="verdict fail">' in (tmp_path / "out/scope_emissions.html").read_text()
    found = json.loads(command("emissions", path, *options, "--json").stdout)
    assert (found["passed"], found["steady"], found["margin"] > 20) == (False, False, True)
    assert found["doubts"][0] in found["assumptions"]
    assert command("emissions", path, *options, "--period", "1ms").exit_code == 0
    assert '<dl class="verdict pass">' in (tmp_path / "out/scope_emissions.html").read_text()


def test_skip_leaves_out_what_the_user_knows_for_a_start_up(scope):
    path = scope([Carrier(1e6, 1e-5), Carrier(500e3, 0.1, 0, 1, 1e-4)], 1e7, 4e-4)
    assert read(path, **LOW).margin < -40
    result = read(path, skip="110us", **LOW)
    assert (result.passed, result.margin) == (True, pytest.approx(26, abs=0.02))
    assert "What lies before 110 µs is left out, as --skip asks." in result.assumptions
    with pytest.raises(InputError, match="too few"):
        read(path, skip=1, **LOW)


def test_a_limit_beyond_half_the_sampling_rate_is_not_met_unseen(scope):
    path = scope([Carrier(1e6, 1e-5)], 4e7, 1e-5)
    result = read(path, limit="cispr32-b")
    assert (result.passed, result.steady.reached) == (False, True)
    assert read(
        path, limit="cispr32-b", band=re.search(r"--band (\S+)\.", result.doubts[0])[1]
    ).passed
    with pytest.raises(InputError, match="hold nothing above 20 MHz"):
        read(path, band="C")


def test_the_advice_for_too_long_a_run_works(saved, monkeypatch):
    monkeypatch.setattr("modalspice.analyses.emissions.fitness.MAX_LINES", 3000)
    corners = (0, 0), (5e-7, 0.5), (1e-6, 1), (2e-6, 1), (4e-6, 1), (7e-6, 0.5)
    rows = (f"{k * 1e-5 + t},{v}\n" for k in range(30) for t, v in corners)
    path = saved("saw.csv", "time,a\n" + "".join(rows))
    with pytest.raises(InputError, match="over 3,000 spectral lines") as refusal:
        read(path)
    skip = re.search(r"--skip (\S+)\.$", str(refusal.value))[1]
    assert read(path, skip=skip).steady.period == pytest.approx(1e-5, rel=1e-5)


SOURCES = {
    "V2 b 0 SIN(0 325 50)": (0, 20e-3),
    "V2 b 0 SIN(0 0 50)": (0, 0),
    "I2 b 0 DC 0 AC 1 SIN(0 1 {2*f} 3m)": (3e-3, 1e-2),
    "V2 b 0 PULSE(0 1 2m 1u 1u 0.1m 5m)": (2e-3, 5e-3),
    "V2 b 0 PULSE(0 1 2m 1m 1m 1m)": (5e-3, 0),
    "V2 b 0 PULSE(0 1 1u 1u)": (2e-6, 0),
    "V2 b 0 PULSE(0 1 1u 1u 1u 1 2)": (2e-6, 0),
    "V2 b 0 PULSE(0 1 1u 1u 1u 1u 5u 3)": (14e-6, 0),
    "V2 b 0 PWL(0 0 1u 1 3m 1 4m 0 9 0)": (4e-3, 0),
    "V2 b 0 PWL(0 0 1m 1 3m 0 4m 1) r=1m": (1e-3, 3e-3),
    "V2 b 0 EXP(0 1 1m 1u 2m 1m)": (5e-3, 0),
    "V2 b 0 SFFM(0 1 1meg 5 2k)": (0, 5e-4),
    "V2 b 0 PWM(0 1 1meg 10n 0.8 50)": (0, 2e-2),
    "V2 b 0 PRBS(0 1 1meg 10n)": (0, 127e-6),
    "B2 b 0 V = 325*sin(2*pi*f*time + 1)": (0, 2e-2),
    "B2 b 0 V = v(a) * (time > 5m ? 1 : 0)": (5e-3, 0),
    "B2 b 0 I = u(time - 5m)": (5e-3, 0),
    "B2 b 0 V = (time - 5m*floor(time/5m)) < 1u ? 1 : 0": (0, 5e-3),
    "B2 b 0 V = min(time/2m, 1)": (2e-3, 0),
    "B2 b 0 V = 1 - exp(-time/1m)": (3e-3, 0),
    "B2 b 0 V = pwl(time, 0,0, 1m,0, 2m,1, 9,1)": (2e-3, 0),
    "B2 b 0 V = 100*time": (np.inf, 0),
    ".func mains(x) {cos(2*pi*f*x)}\nE2 b 0 VALUE={mains(time)}": (0, 2e-2),
    "R3 a b R={1k + 500*sin(628.31853*time)}": (0, 1e-2),
    ".subckt hum p hz=1\nV1 p 0 SIN(0 1 {hz})\n.ends\nX1 b hum hz=60": (0, 1 / 60),
}


@pytest.mark.parametrize(
    "cards",
    [pytest.param(c, marks=[pytest.mark.slow] * bool(k % 8)) for k, c in enumerate(SOURCES)],
)
def test_a_source_that_the_run_does_not_cover_is_no_steady_state(deck, cards):
    result = read(deck(f".param f=50\n{QUIET}{cards}\nR2 b 0 1k\n{TRAN}"), "v(a)", **LOW)
    others = [t for t in timings(result.recording.simulation.deck, 40e-6) if t.name != "V1"]
    slowest = max(others, key=lambda timing: timing.since + timing.period)
    assert (slowest.since, slowest.period) == pytest.approx(SOURCES[cards])
    is_covered = sum(SOURCES[cards]) < 40e-6
    assert (result.passed, result.steady.reached) == (is_covered, is_covered)
    assert is_covered or slowest.name in result.doubts[0]


@pytest.mark.slow
def test_the_advised_card_keeps_uic(deck):
    cards = f"{QUIET}V2 b 0 SIN(0 1 2k)\nR2 b 0 50\n{TRAN} uic"
    assert "Use .tran 50n 1.25m 0 50n uic," in read(deck(cards), "v(a)", **LOW).doubts[0]


def test_two_clocks_must_run_for_their_beat(deck):
    cards = f"{QUIET}V2 b a SIN(0 14u 1.0005meg)\nR2 b 0 50\n{TRAN}"
    assert (
        "the beat of V2 and V1, which repeats at 500 Hz"
        in read(deck(cards), "v(b)", **LOW).doubts[0]
    )


@pytest.mark.slow
@pytest.mark.parametrize("most_points", [2_000_000, 20_000])
def test_the_advice_for_a_slow_source_works(deck, monkeypatch, most_points):
    monkeypatch.setattr("modalspice.analyses.emissions.fitness.MAX_POINTS", most_points)
    cards = (
        "Vm m 0 SIN(1 0.5 2k)\nB1 a 0 V = v(m) * 141.42u * sin(2*pi*1.0123meg*time)\nR1 a 0 50\n"
    )
    doubt = read(deck(cards + TRAN), "v(a)", **LOW).doubts[0]
    period = re.search(r"--period (\S+)", doubt)
    assert bool(period) == (most_points == 20_000)
    card = re.search(r"\.tran \S+ \S+ \S+ [\w.]+", doubt)[0]
    result = read(deck(cards + card), "v(a)", period=period and period[1], **LOW)
    assert (result.passed, result.margin) == (True, pytest.approx(6, abs=0.1))


@pytest.mark.slow
def test_one_period_of_a_slow_source_is_settled_by_the_period_that_is_advised(deck):
    cards = "Vm m 0 SIN(1 0.5 1k)\nB1 a 0 V = v(m) * 141.42u * sin(2*pi*1.0123meg*time)\n"
    path = deck(cards + "R1 a 0 50\n.tran 40n 1.1m")
    period = re.search(r"periods of Vm .* --period (\S+)\.", read(path, "v(a)", **LOW).doubts[0])
    result = read(path, "v(a)", period=period[1], **LOW)
    assert (result.passed, result.margin) == (True, pytest.approx(6, abs=0.5))


def test_a_start_up_is_named(deck):
    cards = "V1 b 0 SIN(0 14u 1meg)\nV2 c b SIN(0 0.1 700k 0 3e5)\nR1 c 0 50\n.tran 20n 100u"
    result = read(deck(cards), "v(c)", **LOW)
    assert (result.passed, result.margin) == (True, pytest.approx(26, abs=0.1))
    assert re.search(r"up to \d\d\S* µs is taken for a start-up", " ".join(result.assumptions))


@pytest.mark.slow
def test_a_margin_within_the_loss_of_coarse_steps_is_no_pass(deck):
    """46.3 dBµV at 1.9 MHz, which steps of 100 ns read 1 dB low."""
    result = read(deck("V1 a 0 SIN(0 292u 1.9meg)\nR1 a 0 50\n.tran 100n 60u"), "v(a)", **LOW)
    assert (result.margin > 0, result.passed) == (True, False)


@pytest.mark.parametrize(
    ("more", "engine"),
    [
        ("V2 b 0 SIN(0 1 50)\nR2 b 0 1k", "ngspice"),
        pytest.param("", "native", marks=pytest.mark.slow),
        pytest.param("I2 a 0 PULSE(0 1u 0 1u 1u 2u 7.3u)", "both", marks=pytest.mark.slow),
    ],
)
def test_saved_waveforms_read_back_to_the_same_readings_and_verdict(command, deck, more, engine):
    options = "--limit", "cispr32-b", "--band", "150kHz:2MHz", "--json"
    path = deck(f"V1 s 0 SIN(0 28u 1meg)\nRs s a 50\nR1 a 0 50\n{more}\n{TRAN}")
    runs = [path, "--probe", "v(a)", "--engine", engine, "--save", "kept.csv"], ["kept.csv"]
    first, second = (json.loads(command("emissions", *run, *options).stdout) for run in runs)
    assert first["passed"] == ("50)" not in more)
    for key in ("frequency", "dbuv", "passed", "steady"):
        assert first[key] == second[key]


def test_a_study_takes_no_guess(saved, scope):
    record = scope([Carrier(500e3, 2e-5, 0, 1, 1e-4, 2e-4)], 1e7, 1e-3)
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match="no margin"):
        planned(
            saved("f.toml", RC_CHANNEL),
            {"netlist.R1": "1,2"},
            "emission_margin@cispr32-b",
            record=record,
        )


def test_a_run_that_is_still_starting_up_is_read_at_its_end_and_is_no_pass(deck):
    cards = "V1 b 0 SIN(0 14u 1meg)\nV2 c b SIN(0 0.1m 1meg 0 3e4)\nR1 c 0 50\n"
    result = read(deck(cards + ".tran 20n 100u"), "v(c)", **LOW)
    excess = 100 / 14 * np.exp(-3e4 * np.array([100e-6, 75e-6]))
    assert (result.passed, result.steady.reached) == (False, False)
    assert 1 + excess[0] < 10 ** (level(result, 1e6)[2] / 20 - 1) < 1 + excess[1]
    card = re.search(r"\.tran \S+ \S+ 0 \w+", result.doubts[0])[0]
    assert read(deck(cards + card), "v(c)", **LOW).passed


def test_a_filter_that_was_not_measured_over_the_band_gives_no_pass(saved, scope):
    rows = "".join(
        f"{megahertz} 0 0 0.01 0 0.01 0 0 0\n" for megahertz in np.linspace(0.1, 1.5, 15)
    )
    pad, record = (
        saved("pad.s2p", f"# MHz S RI R 50\n{rows}"),
        scope([Carrier(1e6, 1e-3)], 1e8, 5e-6),
    )
    for top, passed in (("2MHz", False), ("1.5MHz", True)):
        bare = read(record, limit="cispr32-b", band=f"150kHz:{top}")
        with warnings.catch_warnings(action="ignore"):
            result = bare.with_filter(pad, dm_source="50 ohm", lisn="50ohm")
        assert (result.passed, result.margin) == (passed, pytest.approx(26, abs=0.05))


@pytest.mark.parametrize(("header", "has_modes"), [("a (V),b (A)", False), ("i(a),b (A)", True)])
def test_only_signals_of_one_unit_have_modes(saved, header, has_modes):
    time = np.arange(500) * 1e-8
    rows = (f"{t:g},{v:g},0\n" for t, v in zip(time, Carrier(1e6, 1e-3).at(time), strict=True))
    result = read(saved("two.csv", f"time,{header}\n" + "".join(rows)), band="150kHz:2MHz")
    assert bool(result.modes) == has_modes


def test_a_probe_at_rest_does_not_hide_the_others_period():
    time = np.arange(500) * 1e-8
    values = np.c_[Carrier(1e6, 1e-3).at(time), 12 + np.random.default_rng(0).normal(0, 1e-13, 500)]
    recording = Recording({"file": Record(("a", "b"), time, values)}, (), ())
    result = receive("rest", recording, (150e3, 30e6), None, None)
    assert result.steady.period == pytest.approx(1e-6, rel=1e-5)


@pytest.mark.slow
@given(
    st.integers(8, 400),
    st.sampled_from([1e-9, 3e-8, 2e-7, 1e-6]),
    st.sampled_from([0, 1e-12, 1e-3, 1e6]),
    st.sampled_from(["noise", "step", "spike", "sine"]),
    st.booleans(),
    st.none() | st.floats(1e-4, 1),
)
def test_any_record_is_read_or_refused(count, step, size, shape, is_even, share):
    random, ticks = np.random.default_rng(count), np.arange(count)
    time = step * (ticks if is_even else np.cumsum(random.uniform(0.01, 2, count))) - 1e-6
    shapes = {"noise": random.normal(size=count), "step": ticks > count / 3, "spike": ticks == 5}
    volts = size * shapes.get(shape, np.sin(ticks * 0.2))[:, None].astype(float)
    recording = Recording({"file": Record(("a",), time, volts)}, (), ())
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", modalspice.InputWarning)
        period = share and share * (time[-1] - time[0])
        result = receive("any", recording, (150e3, 1e6), LIMITS["cispr32-b"], period)
        assert np.isfinite(result.levels).all()
        assert result.worst and (result.steady.reached or not result.passed)


def test_a_scopes_burst_before_a_late_tone_is_no_start_up(scope):
    burst, tone = Carrier(700e3, 10**-1.5, 0, 1, 3e-4, 1e-3), Carrier(1e6, 1e-4, 0, 1, 1, 4e-3)
    result = read(scope([burst, tone], 5e6, 1e-2), **LOW)
    assert (result.steady.start_up, result.passed) == (0, False) and result.margin < -25


def test_a_growing_sine_is_no_steady_state(deck):
    result = read(deck("V1 a 0 SIN(0 14u 1meg 0 -100)\nR1 a 0 50\n" + TRAN), "v(a)", **LOW)
    assert not result.passed and "changes without end" in result.doubts[0]


def test_the_advice_for_a_source_that_starts_as_the_run_ends_works(deck):
    cards = "V1 b 0 SIN(0 14u 1meg)\nV2 a b SIN(0 1 1.5meg 1m)\nR1 a 0 50\n"
    doubt = read(deck(cards + ".tran 40n 1m"), "v(a)", **LOW).doubts[0]
    assert (
        read(deck(cards + re.search(r"\.tran \S+ \S+ 0 \w+", doubt)[0]), "v(a)", **LOW).margin < 0
    )
