"""Initial conditions, other simulators' transients and pulses, and why two engines part."""

import re

import numpy as np
import pytest

import modalspice
from modalspice import InputWarning
from support.decks import transient
from support.lines import EXAMPLES

RC = "V1 a 0 1\nR1 a b 1k\n"


def run_of(saved, cards, probe="v(b)", **options):
    (run,) = modalspice.simulate(saved("a.cir", f"t\n{cards}\n"), probes=probe, **options).runs
    return run


@pytest.mark.parametrize(
    ("cards", "probe", "true"),
    [
        (f"{RC}C1 b 0 1n\n.ic v(b)=3\n.tran 5n 3u", "v(b)", lambda x: 1 + 2 * np.exp(-x)),
        (f"{RC}C1 b 0 1n\n.ic v(b)=3\n.tran 5n 3u uic", "v(b)", lambda x: 1 + 2 * np.exp(-x)),
        (f"{RC}C1 b 0 1n\n.tran 5n 3u uic", "v(b)", lambda x: 1 - np.exp(-x)),
        (f"{RC}C1 0 b 1n IC=2\n.ic v(b)=7\n.tran 5n 3u uic", "v(b)", lambda x: 1 - 3 * np.exp(-x)),
        (f"{RC}L1 b 0 1m IC=3m\n.tran 5n 3u uic", "i(l1)", lambda x: 1e-3 + 2e-3 * np.exp(-x)),
        ("L1 b 0 1u IC=1\nC1 b 0 1u\n.tran 5n 9u uic", "v(b)", lambda x: -np.sin(x)),
        (
            "L1 a 0 2u IC=1\nL2 b 0 2u\nK1 L1 L2 0.7071068\nR1 a 0 1u\nR2 b 0 1\n"
            "L3 c 0 1u IC=2\nR3 c 0 1\n.tran 5n 3u uic",
            "v(c)",
            lambda x: -2 * np.exp(-x),
        ),
    ],
)
def test_both_engines_start_from_initial_conditions(saved, cards, probe, true):
    run = run_of(saved, cards, probe)
    expected = true(run.axis / 1e-6)
    for engine in ("native", "ngspice"):
        assert run.signal(probe, engine) == pytest.approx(expected, abs=1e-3 * abs(expected).max())


def test_the_native_solver_alone_starts_at_the_initial_value(saved):
    run = run_of(saved, f"{RC}C1 b 0 1n IC=3\n.tran 5n 3u uic", engine="native")
    assert (run.axis[0], run.signal("v(b)")[0]) == (0, pytest.approx(3, abs=1e-3))


@pytest.mark.slow
def test_a_charged_capacitor_sends_its_pulse_down_a_line(saved):
    cards = "C1 a 0 100p IC=1\nT1 a 0 b 0 Z0=50 TD=2n\nR1 b 0 50\n.tran 10p 12n uic"
    run = run_of(saved, cards, engine="native")
    clear = np.abs(run.axis - 2e-9) > 1e-11
    true = np.where(run.axis > 2e-9, np.exp(-(run.axis - 2e-9) / 5e-9), 0)
    assert run.signal("v(b)")[clear] == pytest.approx(true[clear], abs=1e-3)


def test_pspice_starts_from_a_capacitors_ic_without_uic(saved):
    cards = f"{RC}C1 b 0 1n IC=3\n.tran 5n 1u"
    assert run_of(saved, cards, dialect="pspice").signal("v(b)")[0] == pytest.approx(3)
    with pytest.warns(InputWarning, match="line 4: IC= counts only with uic"):
        assert run_of(saved, cards).signal("v(b)")[0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("dialect", "cards", "points"),
    [
        (None, "V1 a 0 PWL(0 0 1n 1)\nR1 a b 1k\nC1 b 0 1u\n.tran 1m", {1e-3: 0.63212}),
        (None, "V1 a 0 PWL(0 0 1n 1)\nR1 a b 1k\nC1 b 0 1u\n.tran 0 1m 0 1u", {1e-3: 0.63212}),
        (None, "V1 b 0 PULSE(0 1 1n 1n 1n 3n)\n.tran .1n 20n", {3e-9: 1, 9e-9: 0, 14e-9: 0}),
        (None, "V1 b 0 PULSE(0 1 1n 2n)\n.tran .1n 20n", {2e-9: 0.5, 9e-9: 1, 20e-9: 1}),
        (None, "V1 b 0 4\n.tran 40u startup", {0: 0, 5e-6: 1, 3e-5: 4}),
        (None, "V1 b 0 SINE(0 1 1k)\n.tran 1m", {2.5e-4: 1}),
        ("ltspice", "V1 b 0 PULSE(0 1 0 1u 1u 0 2u)\n.tran 4u", {1.5e-6: 0.5, 2.5e-6: 0.5}),
        ("ltspice", "V1 b 0 PULSE(0 1 0 0 0 1u 4u)\n.tran 4u", {5e-8: 0.5, 1.15e-6: 0.5}),
        ("ltspice", "V1 b 0 PWL(1u 0 +1u 1 +2u 0)\n.tran 4u", {2e-6: 1, 3e-6: 0.5}),
        ("hspice", "V1 b 0 PWL 0 0, 4u 4\n.tran 10n 1u 50n 4u", {5e-7: 0.5, 4e-6: 4}),
    ],
)
def test_a_source_has_one_waveform_natively_and_when_converted(saved, dialect, cards, points):
    run = run_of(saved, cards, dialect=dialect, engine="native")
    deck = saved("a.cir", f"t\n{cards}\n")
    text = modalspice.convert(deck, deck.with_name("b.cir"), dialect=dialect).file.read_text()
    vectors, _ = transient(text)
    for time, values in ((run.axis, run.signal("v(b)")), (vectors["time"], vectors["b"])):
        assert np.interp([*points], time, values) == pytest.approx([*points.values()], abs=1e-3)


def test_convert_states_a_lone_pulses_period_and_says_so(saved):
    deck = saved("a.cir", "t\nV1 a 0 PULSE(0 1 1n 1n 1n 3n)\n.tran .1n 20n\n.step temp 0 9 3\n")
    with pytest.warns(InputWarning, match=r"line 4: ngspice has no such \.step"):
        result = modalspice.convert(deck, deck.with_name("b.cir"))
    assert "3n 1e9)\n.tran .1n 20n\n* .step" in result.file.read_text()
    assert re.search(r"line 2: V1 .* became V1 .* 1e9", result.notes[1])


def test_cards_after_the_end_stay_out_of_a_converted_deck(saved):
    deck = saved("a.cir", "t\nI1 0 a 1\nR1 a 0 10\n.op\n.end\nR2 a 0 10\n.op\n.end\n")
    with pytest.warns(InputWarning, match=r"line 6: the cards after \.end are left out"):
        result = modalspice.convert(deck, deck.with_name("b.cir"))
    assert result.file.read_text().endswith(".end\n* R2 a 0 10\n* .op\n* .end\n")


def test_the_step_is_blamed_where_it_is_the_cause_and_the_advice_works(saved):
    cards = "V1 a 0 PWL(0 0 1n 1)\nR1 a c 1\nL1 c b 1u\nC1 b 0 1n\n.tran 10n 2u"
    with pytest.warns(InputWarning, match="The time step is the cause") as caught:
        run_of(saved, cards)
    step = re.search(r"step of ([\d.]+) ns", str(caught[0].message))[1]
    assert max(run_of(saved, f"{cards} 0 {step}n").shares.values()) < 0.01


def test_the_step_is_not_blamed_for_a_band_that_is_too_low(saved):
    model = ".model m W MODELTYPE=RLGC N=1 L0=250n C0=100p Rs=20m"
    cards = f"V1 s 0 PWL(0 0 .1n 1)\nR1 s a 50\nW1 a 0 b 0 N=1 L=.1 RLGCMODEL=m\n{model}\n"
    with pytest.warns(InputWarning) as caught:
        run_of(saved, f"{cards}R2 b 0 50\n.tran 5p 2n", fmax=2e7)
    said = str(caught[-1].message)
    assert "the engines differ" in said and "--fmax" in said and "step" not in said


@pytest.mark.slow
def test_a_corner_within_rounding_of_the_end_gives_no_spike():
    """Twenty periods of 10 µs end one bit short of 200 µs. Two LISNs of 50 Ω share C·dV/dt."""
    deck, analysis = EXAMPLES / "tutorials/supply.cir", "tran 2n 200u 0 0.25n"
    (run,) = modalspice.simulate(deck, engine="ngspice", probes=["v(l)"], analysis=analysis).runs
    assert run.axis[-1] == pytest.approx(200e-6, rel=1e-12)
    assert run.peaks["ngspice"]["v(l)"] == pytest.approx(25 * 20e-12 * 400 / 200e-9, rel=0.1)
