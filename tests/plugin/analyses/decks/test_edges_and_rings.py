"""Edges and rings are read from waveforms, however ngspice spaced their points."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, strategies as st

from modalspice.analyses.decks.layout.edges import edge_of
from modalspice.analyses.decks.layout.long_nets import bundles
from modalspice.analyses.decks.layout.steps import ring_of

SEEDS = st.integers(0, 1000)


def uneven(seed, stop, count=3000):
    return stop * np.cumsum(np.random.default_rng(seed).uniform(0.2, 1.8, count)) / count


@given(st.floats(0.5, 3), st.floats(0.5, 3), st.floats(-50, 50), SEEDS)
def test_a_trapezoids_edge_is_its_faster_ramp(rise, fall, bias, seed):
    time = uneven(seed, 20e-9)
    volts = np.interp(time, 1e-9 * np.cumsum([1, rise, 5, fall]), [0, 3, 3, 0]) + bias
    assert edge_of(time, volts) == pytest.approx(1e-9 * min(rise, fall), rel=1e-6)


def test_a_small_glitch_is_no_edge_but_a_jump_is_one_of_no_time():
    time = 1e-9 * np.array([0, 1, 1.000001, 1.000002, 3, 5, 7, 9, 11])
    assert edge_of(time, np.array([0, 0, 0.04, 0, 0.2, 0.4, 0.6, 0.8, 1])) == pytest.approx(1e-8)
    assert edge_of(time, 1.0 * (time > 4e-9)) == 0


@given(st.floats(7, 10), st.floats(1.5, 100), SEEDS)
def test_a_damped_sine_is_a_ring_of_its_own_frequency(decades, quality, seed):
    turns = uneven(seed, 12)
    volts = 1 - np.exp(-np.pi * turns / quality / 2) * np.cos(2 * np.pi * turns)
    assert ring_of(turns / 10**decades, volts).hertz == pytest.approx(10**decades, rel=0.02)


def test_a_clock_a_sine_and_a_level_do_not_ring():
    time = uneven(0, 100e-9)
    sine = np.sin(2 * np.pi * 1e8 * time)
    assert [ring_of(time, v) for v in (sine, np.clip(5 * sine, -1, 1), 0 * time + 5)] == [None] * 3


def test_a_bus_of_twenty_is_cut_where_it_couples_least():
    nets = [f"D{k:02}" for k in range(20)]
    crosstalk = dict.fromkeys(pairwise(nets), 0.2) | {("D11", "D12"): 0.05}
    assert bundles(nets, crosstalk, dict.fromkeys(nets, 2)) == [(*nets[:12],), (*nets[12:],)]
