"""Patterns and eyes against closed forms."""

import math

import numpy as np
import pytest
import scipy
from hypothesis import given, strategies as st

from modalspice.models.eye.distortion import worst_case
from modalspice.models.eye.link import SAMPLES, Link, Pulses, received
from modalspice.models.eye.opening import EyeMask, Opening
from modalspice.models.eye.patterns import POLYNOMIALS, prbs, symbols
from modalspice.models.eye.recovery import recover


@pytest.mark.parametrize("order", POLYNOMIALS)
def test_a_prbs_is_its_shift_registers(order):
    bits, taps = prbs(order, 5000), [order - lag for lag in POLYNOMIALS[order][1:]]
    assert (bits == scipy.signal.max_len_seq(order, bits[:order], 5000, taps)[0]).all()


@pytest.mark.parametrize("order", [7, 9, 11, 13, 15])
def test_a_prbs_holds_every_word_but_zero_once(order):
    words = np.convolve(prbs(order, 2**order + order - 2), 2 ** np.arange(order), "valid")
    assert sorted(words) == [*range(1, 2**order)]


def staircase(cursors):
    """A pulse response that is flat within each interval."""
    return Pulses(np.repeat(np.array([0, 0, *cursors, 0])[None, :, None], SAMPLES, axis=2) * 1.0)


@given(
    st.lists(st.floats(-0.2, 0.2), min_size=2, max_size=4),
    st.integers(0, 2),
    st.sampled_from([2, 4]),
)
def test_a_pattern_with_every_word_meets_the_worst_case(after, dfe, levels):
    pulses, sent = staircase([0.05, 1, *after]), symbols(15, levels, 2**15 if levels == 4 else 300)
    sent = sent if levels == 4 else symbols(7, 2, 300)
    worst = worst_case(pulses, levels, dfe)
    eye = Opening.of(received(pulses, [sent]), sent, worst.cursor, 8, levels, worst.taps)
    exact = 2 * (1 / (levels - 1) - 0.05 - sum(map(abs, after[dfe:])))
    assert (worst.height, eye.height) == pytest.approx((exact, exact), abs=1e-5)


def test_an_rc_channel_has_the_textbook_height_jitter_and_mask():
    """With a = exp(−UI/τ), the height is 2·(1 − 2a), and the jitter −τ·ln(1 − a)."""
    time = np.arange(40 * SAMPLES) / SAMPLES - 2
    step = lambda t: -np.expm1(-t.clip(0) / 0.6)  # noqa: E731
    pulses, a = Pulses((step(time) - step(time - 1)).reshape(1, -1, SAMPLES)), math.exp(-1 / 0.6)
    sent, worst = symbols(9, 2, 600), worst_case(pulses, 2, 0)
    eye = Opening.of(received(pulses, [sent]), sent, worst.cursor, 20, 2, ())
    jitter = -0.6 * math.log(1 - a)
    assert (eye.height, worst.height) == pytest.approx([2 * (1 - 2 * a)] * 2, abs=1e-4)
    assert (eye.jitter[0], 1 - eye.width, 1 - worst.width) == pytest.approx([jitter] * 3, abs=2e-3)
    assert eye.hits(EyeMask(0.98 * eye.width, 0.1)) == 0 < eye.hits(EyeMask(1.02 * eye.width, 0.1))
    assert eye.hits(EyeMask(0.1, 1.01 * eye.height)) > 0
    assert eye.density()[2].sum(axis=0) == pytest.approx(len(eye.wave) // SAMPLES - 1)


@pytest.mark.parametrize(("order", "levels", "sign"), [(7, 2, 1), (15, 2, -1), (13, 4, 1)])
def test_a_waveform_locks_to_its_prbs_even_with_a_closed_eye(order, levels, sign):
    sent, pulses = symbols(order, levels, 400, 57), staircase([1, 0.7, 0.5])
    wave = 3 + sign * received(pulses, [sent])[10 * SAMPLES : 390 * SAMPLES]
    found = recover(wave, Link(1, 0.2, levels=levels, dfe=2))
    assert (found.order, found.taps) == (order, pytest.approx((0.7, 0.5), abs=1e-4))
    closed, opened = (
        Opening.of(wave, found.symbols, found.cursor, 3, levels, t) for t in ((), found.taps)
    )
    assert closed.height < 0
    assert opened.height == pytest.approx(2 / (levels - 1), abs=1e-3)
