"""The native wave matrix, against high-precision arithmetic and the laws of physics."""

from dataclasses import replace

import numpy as np
import pytest
import skrf
from hypothesis import given, strategies as st

from modalspice import InputError, Line
from support import precise
from support.lines import bus, lossless_bus, random_line, single

seeds = st.integers(0, 10**6)


def homogeneous():
    inductance = lossless_bus(3).L
    return Line(L=inductance, C=np.linalg.inv(inductance) / 4e16, length=1.0)


def defective():
    """At 100 MHz, Z is a multiple of I plus [[j, 1], [1, −j]]·x, which has one eigenvector."""
    omega = 2e8 * np.pi
    x = omega * 30e-9
    inductance = np.diag([330e-9, 270e-9])
    return Line(L=inductance, C=1e-10 * np.eye(2), R=[[2 * x, x], [x, 2 * x]], length=1.0)


CASES = {
    "dc, lossless": (lossless_bus(3, 1), 0),
    "dc, lossy": (bus(3, 1), 0),
    "dc, leaky": (bus(3, 1, g=0.5), 0),
    "near dc": (bus(3, 1), 1e-3j),
    "half wave": (single(120, 1e-9), 1e9j * np.pi),
    "half wave of one mode": (lossless_bus(3, 1), 1j * np.pi / lossless_bus(3, 1).delays[1]),
    "degenerate half wave": (homogeneous(), 2e8j * np.pi),
    "degenerate, 500 wavelengths": (homogeneous(), 2e11j * np.pi + 1e7j),
    "defective": (defective(), 2e8j * np.pi),
    "lossy": (bus(4, 2), 6e10j),
    "right half plane": (bus(3, 1), 3e9 + 2e10j),
    "left half plane": (bus(3, 1), -2e8 + 2e10j),
    "negative frequency": (bus(2, 1), -2e10j),
    "diffusive": (Line(L=4e-7, C=2e-10, R=2e5, length=0.01), 1e10j),
    "far from z0": (single(5000, 1e-9, z0=1.0), 2.9e9j),
}


@pytest.mark.parametrize("case", CASES)
def test_matches_high_precision_arithmetic(case):
    line, s = CASES[case]
    assert np.abs(line.wave_matrix(s)[0] - precise.wave_matrix(line, s)).max() < 1e-11


def test_the_defective_case_cannot_be_diagonalised():
    s = np.array([2e8j * np.pi])
    line = defective()
    assert np.linalg.cond(np.linalg.eig(line.series(s) @ line.shunt(s))[1][0]) > 1e6


@pytest.mark.parametrize("length", [8, 30])
def test_transmission_keeps_its_relative_accuracy_past_200_db(length):
    line = bus(2, 1, length=length)
    found, true = line.wave_matrix(6e10j)[0], precise.wave_matrix(line, 6e10j)
    assert np.abs(true[2:, :2]).max() < 1e-10
    assert np.abs(found[2:, :2] / true[2:, :2] - 1).max() < 1e-9
    assert np.abs(found - true).max() < 1e-12


def test_a_line_too_lossy_for_any_chain_matrix_looks_like_its_characteristic_impedance():
    line = bus(3, 1, length=1e4)
    impedance, unit = line.characteristic_impedance(6e10j)[0], 50 * np.eye(3)
    waves = line.wave_matrix(6e10j)[0]
    assert (
        np.abs(waves[:3, :3] - (impedance - unit) @ np.linalg.inv(impedance + unit)).max() < 1e-12
    )
    assert not waves[3:, :3].any()


def test_256_conductors_match_their_modes_solved_one_by_one():
    """Identical neighbours in a row have sine patterns, whatever the frequency."""
    n, s = 256, 2e10j
    neighbours = np.eye(n, k=1) + np.eye(n, k=-1)
    line = Line(
        L=300e-9 * np.eye(n) + 50e-9 * neighbours,
        C=110e-12 * np.eye(n) - 9e-12 * neighbours,
        R=3 * np.eye(n),
        length=0.5,
    )
    values, patterns = np.linalg.eigh(neighbours)
    z, y = 3 + s * (300e-9 + 50e-9 * values), s * (110e-12 - 9e-12 * values)
    gamma, ratio = 0.5 * np.sqrt(z) * np.sqrt(y), np.sqrt(z / y) / 50
    through = 1 / (np.cosh(gamma) + (ratio + 1 / ratio) / 2 * np.sinh(gamma))
    assert np.abs(line.wave_matrix(s)[0, n:, :n] - patterns * through @ patterns.T).max() < 1e-11


def test_quarter_wave_line_inverts_its_load():
    network = single(100, 1e-9).network([250e6])
    load = skrf.Network(frequency=network.frequency, z=[[[200]]], z0=50)
    assert (network**load).z[0, 0, 0] == pytest.approx(50)


@given(seeds)
def test_every_line_is_reciprocal_and_passive(seed):
    line = random_line(seed)
    waves = line.network(np.r_[0, np.geomspace(1e-6, 100, 20) * line.fmax]).s
    assert np.abs(waves - waves.mT).max() < 1e-10
    assert np.linalg.matrix_norm(waves, ord=2).max() < 1 + 1e-10


@given(seeds)
def test_a_lossless_line_conserves_power(seed):
    line = replace(random_line(seed), R=None, G=None, Rs=None, Gd=None)
    waves = line.network(np.linspace(0, line.fmax, 9)).s
    assert np.abs(waves.conj().mT @ waves - np.eye(len(line.ports))).max() < 1e-11


@given(seeds, st.floats(0.01, 0.99))
def test_two_pieces_cascade_to_the_whole(seed, share):
    line = random_line(seed)
    hertz = np.linspace(0.01, 1, 5) * line.fmax
    first, second = (
        replace(line, length=part * line.length).network(hertz) for part in (share, 1 - share)
    )
    n = line.conductors
    joined = skrf.network.connect(first, n, second, 0, num=n)
    assert np.abs(joined.s - line.network(hertz).s).max() < 1e-10


@pytest.mark.parametrize("hertz", [[-1.0], [2.0, 1.0], [np.nan], [1.0, np.inf], []])
def test_bad_frequencies_are_refused(hertz):
    with pytest.raises(InputError):
        single().network(hertz)
