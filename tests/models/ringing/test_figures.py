"""Figures of waveforms whose truth is a closed form, on uneven time points."""

import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

from modalspice.models.ringing.figures import end_of_start_up, first_like, measure_ringing

PERIOD = 2e-6


def measure(time, values):
    """Measure with no word of the sources."""
    return measure_ringing(time, values, end_of_start_up(time, values[:, None]))


def uneven(stop, step, seed=0):
    """Return times whose steps wander between a third of `step` and all of it."""
    steps = step * np.random.default_rng(seed).uniform(1 / 3, 1, math.ceil(3 * stop / step))
    time = np.r_[0, np.cumsum(steps)]
    return np.r_[time[time < stop], stop]


def rlc(time, hertz, damping):
    """The voltage on a series RLC's capacitor after a unit step. It rings at `hertz`."""
    turns, ratio = 2 * np.pi * hertz * time.clip(0), damping / math.sqrt(1 - damping**2)
    return 1 - np.exp(-ratio * turns) * (np.cos(turns) + ratio * np.sin(turns))


def overshoot_of(damping):
    return math.exp(-math.pi * damping / math.sqrt(1 - damping**2))


def burst(time, hertz, decay):
    return np.exp(-time.clip(0) / decay) * np.sin(2 * np.pi * hertz * time.clip(0))


def ramp(time, duration):
    return (time / duration).clip(0, 1)


def switch_node(time, rise, duty=0.4, fall=5e-9, volts=12):
    """A buck's switch node, with a diode's 0.7 V in two dead times of 30 ns."""
    phase = (time - 0.2e-6) % PERIOD - 30e-9
    off = phase - duty * PERIOD
    dead = ramp(phase + 30e-9, 2e-9) - ramp(off - 30e-9 - fall, 2e-9)
    return (volts + 0.7) * rise(phase) * (1 - ramp(off, fall)) - 0.7 * dead


def ripple(time, duty=0.4):
    """A capacitor's parabolas and its resistance's triangle, some 20 mV from peak to peak."""
    phase = time % PERIOD / PERIOD
    x = np.where(phase < duty, phase / duty, (phase - duty) / (1 - duty))
    triangle = np.where(phase < duty, x - 0.5, 0.5 - x)
    return 0.005 * triangle + 0.06 * x * (1 - x) * np.where(phase < duty, -duty, 1 - duty)


@given(
    damping=st.floats(0.01, 0.45),
    hertz=st.floats(1e3, 1e9),
    volts=st.sampled_from([-400, -1e-3, 3.3, 48]),
    delay=st.sampled_from([0, 0.3, 7]),
    seed=st.integers(0, 99),
)
def test_a_series_rlc_gives_its_closed_forms(damping, hertz, volts, delay, seed):
    time = uneven((delay + 2 / damping + 4) / hertz, 0.02 / hertz, seed)
    found = measure(time, 1 + volts * rlc(time - delay / hertz, hertz, damping))
    passed = [found.overshoot, found.undershoot][:: int(np.sign(volts))]
    assert passed == pytest.approx([abs(volts) * overshoot_of(damping), 0], rel=0.01)
    assert found.frequency == pytest.approx(hertz, rel=0.005)
    fine = np.linspace(0, time[-1], 200_000)
    exact = rlc(fine, hertz, damping)
    settling = fine[np.abs(exact - 1) > 0.05][-1] - fine[exact > 0.05][0]
    assert found.settling == pytest.approx(settling, abs=0.51 / hertz)


def test_an_rc_step_settles_in_three_time_constants_and_does_not_ring():
    time = uneven(20e-6, 20e-9)
    found = measure(time, 5 * -np.expm1(-(time - 1e-6).clip(0) / 1e-6))
    assert (found.overshoot, found.undershoot, found.frequency) == (0, 0, None)
    assert found.settling == pytest.approx(1e-6 * math.log(0.95 / 0.05), rel=0.01)


def test_one_hump_is_an_overshoot_and_no_ring():
    time = uneven(10, 0.01)
    found = measure(time, rlc(time - 1, 1, 0.75))
    assert found.overshoot == pytest.approx(overshoot_of(0.75), rel=0.01)
    assert found.frequency is None


@given(hertz=st.floats(1e6, 1e9), cycles=st.floats(1, 30), seed=st.integers(0, 99))
def test_a_damped_sinusoid_gives_its_frequency_and_its_first_crests(hertz, cycles, seed):
    time = uneven((10 * cycles + 20) / hertz, 0.03 / hertz, seed)
    values = 5 + burst(time - 5 / hertz, hertz, cycles / hertz)
    found = measure(time, values)
    assert found.frequency == pytest.approx(hertz, rel=0.005)
    assert found.overshoot == pytest.approx(values.max() - 5, rel=0.03)
    assert found.undershoot == pytest.approx(5 - values.min(), rel=0.03)
    assert found.settling * hertz == pytest.approx(cycles * math.log(20 / found.overshoot), abs=1)


@given(
    hertz=st.floats(60e6, 200e6),
    damping=st.floats(0.015, 0.3),
    duty=st.floats(0.15, 0.9),
    fall=st.sampled_from([2e-9, 20e-9, 100e-9]),
    volts=st.sampled_from([12, 48]),
)
def test_a_switch_node_rings_over_its_top(hertz, damping, duty, fall, volts):
    time = uneven(8.3 * PERIOD, 0.04 / hertz)
    values = switch_node(time, lambda t: rlc(t, hertz, damping), duty, fall, volts)
    found = measure(time, values)
    assert found.overshoot == pytest.approx((volts + 0.7) * overshoot_of(damping), rel=0.02)
    assert found.frequency == pytest.approx(hertz, rel=0.01)
    envelope = math.log(20) / (2 * math.pi * hertz * damping)
    if envelope < 0.9 * duty * PERIOD:
        assert found.settling == pytest.approx(envelope, abs=0.7 / hertz)
    assert found.since >= time[-1] / 2


@pytest.mark.parametrize("volts", [3.3, 12, 400])
@pytest.mark.parametrize("duty", [0.03, 0.5, 0.9])
def test_dead_times_are_no_ring(duty, volts):
    time = uneven(8 * PERIOD, 1e-9)
    found = measure(time, switch_node(time, lambda t: ramp(t, 4e-9), duty, volts=volts))
    assert found.frequency is None
    assert found.overshoot < 0.002 * volts
    assert found.undershoot == pytest.approx(0.7, rel=0.02)


@pytest.mark.parametrize("damping", [0.05, 0.7])
def test_an_ideal_switchs_jump_does_not_hide_the_other_edge(damping):
    jumps = 0.23e-6 + PERIOD * (0.4 + np.arange(8))
    time = np.sort(np.r_[uneven(8.3 * PERIOD, 1e-9), jumps, jumps + 2e-12])
    found = measure(time, switch_node(time, lambda t: rlc(t, 30e6, damping), fall=2e-12))
    assert found.overshoot == pytest.approx(12.7 * overshoot_of(damping), rel=0.02)


@given(cycles=st.floats(2, 30))
def test_a_known_period_gives_the_true_mean_and_both_edges(cycles):
    time = uneven(cycles * PERIOD, 1e-9)
    values = switch_node(time, lambda t: rlc(t, 30e6, 0.2))
    since = end_of_start_up(time, values[:, None], [PERIOD / 7, PERIOD, 1.0])
    found, first = measure_ringing(time, values, since), time <= PERIOD
    assert found.mean == pytest.approx(np.trapezoid(values[first], time[first]) / PERIOD, rel=1e-3)
    assert found.overshoot == pytest.approx(12.7 * overshoot_of(0.2), rel=0.02)
    assert found.undershoot == pytest.approx(0.7, rel=0.03)


@pytest.mark.parametrize("left", [60e-9, 200e-9, 600e-9])
def test_the_last_edge_of_a_run_counts_where_it_alone_rings(left):
    time = uneven(2 * PERIOD + 0.23e-6 + left, 0.2e-9)
    calm = switch_node(time, lambda phase: ramp(phase, 10e-9))
    ringing = switch_node(time, lambda phase: rlc(phase, 115e6, 0.05))
    found = measure_ringing(time, np.where(time < 2 * PERIOD, calm, ringing))
    assert found.overshoot == pytest.approx(12.7 * overshoot_of(0.05), rel=0.03)
    assert found.frequency == pytest.approx(115e6, rel=0.01)


def test_a_ring_that_lasts_to_the_next_edge_has_no_settling_time():
    time = uneven(8 * PERIOD, 1e-9)
    found = measure(time, switch_node(time, lambda t: rlc(t, 30e6, 0.01)))
    assert found.frequency == pytest.approx(30e6, rel=0.01)
    assert found.overshoot == pytest.approx(12.7 * overshoot_of(0.01), rel=0.02)
    assert found.settling is None


@pytest.mark.parametrize("other", [37e6, 230e6, 610e6])
def test_the_stronger_of_two_rings_is_told(other):
    def rise(t):
        return rlc(t, 100e6, 0.04) + 0.15 * burst(t, other, 40e-9)

    time = uneven(6 * PERIOD, 0.15e-9)
    assert measure(time, switch_node(time, rise)).frequency == pytest.approx(1e8, rel=0.03)


def test_the_start_up_is_left_out_and_an_early_edge_stands_in_for_the_worst():
    time = uneven(20 * PERIOD, 0.5e-9)
    inrush = np.where(time < 3 * PERIOD, 0.02, 0.2)

    def rise(t):
        return np.where(inrush < 0.1, rlc(t, 80e6, 0.02), rlc(t, 80e6, 0.2))

    values = switch_node(time, rise)
    found = measure(time, values)
    assert found.overshoot == pytest.approx(12.7 * overshoot_of(0.2), rel=0.02)
    early = first_like(time, values, found.worst)
    assert early.time == pytest.approx(3 * PERIOD + 0.23e-6, abs=5e-9)


@pytest.mark.parametrize("swell", [0, 1])
@pytest.mark.parametrize("spike", [0, 0.01, 0.3])
def test_a_rails_spikes_count_but_not_its_ripple_or_its_filters_swell(spike, swell):
    time = uneven(60 * PERIOD, 1e-9)
    phase = time % PERIOD
    spikes = burst(phase, 70e6, 40e-9) - 0.5 * burst(phase - 0.4 * PERIOD, 70e6, 40e-9)
    level = 5 * rlc(time, 30e3, 0.15) if swell else 5
    found = measure(time, level + ripple(time) + spike * spikes)
    assert found.overshoot == pytest.approx(spike * math.exp(-1 / 70e6 / 4 / 40e-9), rel=0.05)
    assert found.frequency == (pytest.approx(70e6, rel=0.01) if spike else None)
    assert found.settling == (pytest.approx(40e-9 * math.log(22), abs=10e-9) if spike else None)


@pytest.mark.parametrize("ring", [0, 0.8])
def test_a_gates_plateau_is_not_its_level(ring):
    time = uneven(8 * PERIOD, 0.3e-9)
    on, off = (time - 0.1e-6) % PERIOD, (time - 0.1e-6) % PERIOD - 1e-6
    up = 4 * ramp(on, 4e-9) - 6 * np.expm1(-(on - 40e-9).clip(0) / 10e-9)
    down = 6 * ramp(off, 6e-9) + 4 * ramp(off - 30e-9, 8e-9)
    found = measure(time, up - down + ring * burst(on - 4e-9, 150e6, 12e-9))
    assert max(found.overshoot, found.undershoot) < 0.01
    assert found.frequency == (pytest.approx(150e6, rel=0.03) if ring else None)


@given(cycles=st.floats(0.3, 200), phase=st.floats(0, 6), offset=st.sampled_from([0, 1, 50]))
def test_a_sine_does_not_ring(cycles, phase, offset):
    time = uneven(cycles, 0.02)
    found = measure(time, offset + np.sin(2 * np.pi * time + phase))
    assert (found.overshoot, found.undershoot, found.frequency) == (0, 0, None)


@pytest.mark.parametrize("duty", [0.02, 0.1, 0.5, 0.95])
@pytest.mark.parametrize("shape", ["square", "triangle"])
def test_a_clock_and_a_sawtooth_do_not_ring(shape, duty):
    time = uneven(12, 0.001)
    corners = {"square": ([0, 0.005, duty, duty + 0.005], [0, 1, 1, 0])}
    values = np.interp(time, *corners.get(shape, ([0, duty], [0, 1])), period=1)
    found = measure(time, values)
    assert found.frequency is None
    assert max(found.overshoot, found.undershoot) < 0.01


@pytest.mark.parametrize("points", [2, 3, 1000])
@pytest.mark.parametrize("noise", [0, 1e-9])
def test_a_constant_has_no_figures(points, noise):
    values = 12 + noise * np.random.default_rng(1).normal(size=points)
    found = measure(np.linspace(0, 1, points), values)
    assert (found.overshoot, found.frequency, found.settling) == (0, None, None)
    assert found.mean == pytest.approx(12)


@pytest.mark.parametrize("damping", [None, 0.1])
def test_the_trapezoidal_rules_chatter_is_no_ring(damping):
    time = uneven(8 * PERIOD, 0.5e-9)
    since = (time - 0.23e-6) % PERIOD
    chatter = (-1) ** np.arange(len(time)) * ramp(since, 4e-9) * np.exp(-since / 200e-9)
    rise = (lambda t: rlc(t, 50e6, damping)) if damping else (lambda t: ramp(t, 4e-9))
    found = measure(time, switch_node(time, rise) + chatter)
    assert found.frequency == (pytest.approx(50e6, rel=0.01) if damping else None)
    expected = 12.7 * overshoot_of(damping) if damping else 0
    assert found.overshoot == pytest.approx(expected, abs=0.2)


@pytest.mark.parametrize("clocked", [False, True])
@pytest.mark.parametrize("delay", [1, 5, 60])
@pytest.mark.parametrize("echo", [-0.8, -0.5, -0.25, 0.5])
def test_a_lines_echoes_are_one_edges_ring_and_the_ripple_on_their_corners_is_not(
    echo, delay, clocked
):
    stay = 60 * delay
    time = uneven(stay * (9 if clocked else 1), min(0.05 * delay, 0.25))[:-1]
    since = time % stay - delay
    values = sum(
        (1 - echo) * echo**k * (ramp(at, 1) + 0.01 * (echo < 0) * burst(at - 1, 0.7, 2))
        for k in range(29)
        for at in [since - 2 * k * delay]
    )
    found = measure(time, np.where(time // stay % 2 * clocked, 1 - values, values))
    assert found.overshoot == pytest.approx(max(-echo, 0), abs=0.025)
    assert found.frequency == (pytest.approx(1 / (4 * delay), rel=0.03) if echo < 0 else None)


def test_a_ring_that_lasts_to_the_next_edge_hides_neither_that_nor_its_own_step():
    time = uneven(4 * PERIOD, 1e-9)
    phase = (time - 0.2e-6) % PERIOD
    is_open = (phase < PERIOD / 2) & (time > 0.2e-6)
    across = is_open * (12 * rlc(phase, 45e6, 0.005) + 25 * burst(phase, 45e6, 0.7e-6))
    found = measure_ringing(time, across, 2 * PERIOD)
    assert found.overshoot == pytest.approx(across.max() - 12, rel=0.02)
    assert found.undershoot < 0.3 and found.settling is None


def test_a_far_faster_ring_on_the_edge_does_not_cut_the_main_one_up():
    time = uneven(PERIOD, 1e-11)
    phase = time - 0.2e-6
    volts = 24 * rlc(phase - 1e-9, 175e6, 0.005) + 14 * burst(phase, 4.8e9, 0.3e-9)
    found = measure_ringing(time, volts * (phase < 0.4e-6), band=1e9)
    assert found.overshoot == pytest.approx(24 * overshoot_of(0.005), rel=0.03)
    assert found.frequency == pytest.approx(175e6, rel=0.01)


def test_a_small_spike_just_before_a_large_one_does_not_hide_it():
    time = uneven(4 * PERIOD, 0.3e-9)
    phase = (time - 0.2e-6) % PERIOD
    volts = 5 + 0.3 * burst(phase, 115e6, 10e-9) + 2 * burst(phase - 48e-9, 115e6, 50e-9)
    found = measure_ringing(time, volts, 2 * PERIOD)
    assert found.overshoot == pytest.approx(volts.max() - 5, rel=0.03)
