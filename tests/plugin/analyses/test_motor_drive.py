"""The PWM source, the ready motor, and the drive of examples/motor."""

import numpy as np
import pytest

import modalspice
from modalspice.report.waveforms import waveform_section
from support.lines import EXAMPLES


def run_of(saved, cards, **options):
    return modalspice.simulate(saved("deck.cir", f"title\n{cards}\n.end"), **options).runs[0]


@pytest.mark.slow
def test_pwm_has_its_fundamental_phase_and_edge(saved):
    run = run_of(
        saved, "V1 a 0 PWM(-280 280 5k 2u 0.8 50 30)\nR1 a 0 1k\n.tran 1u 20m", engine="ngspice"
    )
    time, volts = run.axis, run.signal("v(a)")
    phasor = 100j * np.trapezoid(volts * np.exp(-100j * np.pi * time), time)
    assert phasor == pytest.approx(0.8 * 280 * np.exp(1j * np.pi / 6), rel=2e-3)
    row = waveform_section("", time, {"a": ("V", volts)}).table[1]
    assert (row[1].lstrip("-"), row[2], row[3].lstrip("-")) == ("280 V", "278.1 V", "280 V/µs")


def test_the_motor_is_its_stray_capacitance_and_then_its_leakage(saved):
    cards = (
        ".include modalspice.lib\nI1 0 a AC 1\nX1 {} motor cg=1n ld=2m\nR1 a 0 1g\n.ac lin 1 1k 1k"
    )
    common, differential = (
        run_of(saved, cards.format(pins), engine="native").signal("v(a)")[0]
        for pins in ("a a a 0", "a 0 0 0")
    )
    assert abs(common) == pytest.approx(1 / (2e3 * np.pi * 6e-9), rel=1e-3)
    assert differential.imag == pytest.approx(2e3 * np.pi * 1.5 * 2e-3, rel=1e-2)


def test_signals_of_another_size_or_unit_get_their_own_axes():
    time = np.linspace(0, 1, 50)
    signals = {"a": ("V", time), "b": ("V", -time), "c": ("V", 1e-3 * time), "d": ("A", time)}
    charts = waveform_section("", time, signals).charts
    assert [[curve.name for curve in one.traces] for one in charts] == [["a", "b"], ["c"], ["d"]]


@pytest.mark.slow
def test_a_long_cable_doubles_the_voltage_at_the_motor():
    (run,) = modalspice.simulate(EXAMPLES / "motor/drive.cir", timeout=120).runs
    for peaks in run.peaks.values():
        assert 1.8 < abs(peaks["v(u,v)"]) / 560 < 2.1
    assert max(run.shares.values()) < 0.01
