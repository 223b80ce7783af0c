"""Modes, dispersion, and voltages along a line."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

from modalspice import InputError, Line
from support.lines import bus, random_line, single

PAIR = Line(
    L=np.array([[312, 54], [54, 312]]) * 1e-9,
    C=np.array([[112, -9.5], [-9.5, 112]]) * 1e-12,
    length=0.5,
)


def test_a_symmetric_pair_has_even_and_odd_modes():
    modes = PAIR.modes()
    assert modes.impedances == pytest.approx(np.sqrt([366e3 / 102.5, 258e3 / 121.5]))
    assert modes.velocities == pytest.approx(np.array([366 * 102.5e-21, 258 * 121.5e-21]) ** -0.5)
    assert modes.voltages == pytest.approx(np.array([[1, 1], [1, -1]]))


def test_the_mmtl_microstrip_pair_has_its_published_impedances():
    """The matrices and impedances are MMTL's, for its first test case."""
    line = Line(
        L=np.array([[296.83, 17.756], [17.756, 296.83]]) * 1e-9,
        C=np.array([[110.15, -1.81], [-1.81, 110.15]]) * 1e-12,
        length=1,
    )
    assert sorted(line.modes().impedances.real) == pytest.approx([49.93, 53.88], abs=0.01)


def test_a_lossy_mode_has_the_textbook_constants():
    line = replace(PAIR, R=[[3, 1], [1, 3]], G=1e-3 * np.eye(2))
    omega = 2e8 * np.pi
    z, y = 4 + 366e-9j * omega, 1e-3 + 102.5e-12j * omega
    modes = line.modes(1e8)
    assert modes.impedances[0] == pytest.approx(np.sqrt(z / y))
    assert modes.attenuations[0] + 1j * omega / modes.velocities[0] == pytest.approx(np.sqrt(z * y))


@given(st.integers(0, 10**6))
def test_the_characteristic_impedance_ends_a_line_without_reflection(seed):
    line = random_line(seed)
    n, s = line.conductors, 2j * np.pi * line.fmax / 7
    impedance = line.characteristic_impedance(s)[0]
    loads = np.kron(np.eye(2), impedance)
    places = np.array([0, 0.3, 1]) * line.length
    volts, amps = line.profile(s, places, np.eye(2 * n)[0], loads)
    assert np.abs(volts[0] - amps[0] @ impedance.T).max() < 1e-9
    assert volts[0, 0] == pytest.approx(np.eye(n)[0] / 2, abs=1e-9)


def test_an_open_line_holds_a_standing_wave():
    line, s, places = single(75, 1e-9), 2j * np.pi * 3e8, np.linspace(0, 1, 7)
    volts, amps = line.profile(s, places, [1, 0], [0, np.inf])
    phase = s.imag * 1e-9
    assert volts[0, :, 0] == pytest.approx(np.cos(phase * (1 - places)) / np.cos(phase))
    assert amps[0, :, 0] == pytest.approx(1j * np.sin(phase * (1 - places)) / np.cos(phase) / 75)


def test_the_profile_obeys_the_telegraphers_equations():
    line, s, step = bus(3, 1), np.array([1e8 + 5e9j]), 1e-6
    places = [0.1 - step, 0.1, 0.1 + step]
    volts, amps = (x[0] for x in line.profile(s, places, [1, 0, 0, 0, 2, 0], [10, 50, 1e3] * 2))
    assert (volts[2] - volts[0]) / (2 * step) == pytest.approx(-line.series(s)[0] @ amps[1])
    assert (amps[2] - amps[0]) / (2 * step) == pytest.approx(-line.shunt(s)[0] @ volts[1])


def test_a_point_off_the_line_is_refused():
    with pytest.raises(InputError, match="position"):
        single().profile(1j, [1.5], [1, 0], [50, 50])


def test_skin_effect_adds_equal_resistance_and_reactance():
    resistance, inductance, _, _ = single(R=2.0, Rs=1e-3).rlgc(1e8)
    assert resistance[0, 0] == pytest.approx(12)
    assert inductance[0, 0] == pytest.approx(50e-9 + 10 / (2e8 * np.pi), rel=1e-12)


@pytest.mark.parametrize("fref", [1e6, 1e9])
def test_the_dielectric_has_its_given_values_at_fref(fref):
    _, _, conductance, capacitance = single(G=1e-5, Gd=2e-12, fref=fref).rlgc(fref)
    assert conductance[0, 0] == pytest.approx(1e-5 + 2e-12 * fref, rel=1e-12)
    assert capacitance[0, 0] == pytest.approx(20e-12, rel=1e-12, abs=0)


def test_capacitance_falls_with_frequency_as_causality_demands():
    """With a constant loss tangent, Kramers and Kronig give dC/d(ln f) = −(2/π)·C·tan δ."""
    line = single(Gd=2 * np.pi * 0.02 * 20e-12)
    fall = line.rlgc(1e7)[3][0, 0] - line.rlgc(1e8)[3][0, 0]
    assert fall / 20e-12 == pytest.approx(2 / np.pi * 0.02 * np.log(10), rel=2e-3)


@pytest.mark.parametrize("fgd", [1e8, 1e9, 4e9, 1e11])
def test_fgd_follows_the_hspice_law_within_11_percent(fgd):
    line = single(Gd=1e-12, fgd=fgd)
    hertz = np.geomspace(1e6, 1e13, 50)
    ours = np.array([line.rlgc(f)[2][0, 0] for f in hertz])
    assert np.abs(ours / (1e-12 * hertz / np.hypot(1, hertz / fgd)) - 1).max() < 0.11
    assert line.rlgc(1e9)[2][0, 0] == pytest.approx(1e-3 / np.hypot(1, 1e9 / fgd))


def test_a_line_cannot_be_changed_through_its_arrays():
    inductance = np.array([[250e-9]])
    line = Line(L=inductance, C=1e-10, length=1)
    inductance[0, 0] = 1
    assert line.L[0, 0] == 250e-9
    with pytest.raises(ValueError, match="read-only"):
        line.L[0, 0] = 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"L": [[1e-7, 0]]}, "not square"),
        ({"L": [[1e-7, 0], [0]]}, "square"),
        ({"L": 1e-7j * np.eye(2)}, "real numbers"),
        ({"R": np.eye(3)}, "3×3, but L is 2×2"),
        ({"R": [[1, 2], [2, 1]]}, "would amplify"),
        ({"Gd": 2 * np.pi * 0.5 * PAIR.C}, "too large for a causal dielectric"),
        ({"L": np.eye(257)}, "257 conductors"),
        ({"length": "2 m"}, "Give one number"),
        ({"fmax": float("nan")}, "fmax is nan"),
    ],
)
def test_impossible_lines_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        replace(PAIR, **keys)


def test_modes_of_one_velocity_are_shown_as_even_and_odd():
    even, odd = 122.88567, 69.86609
    impedance = np.array([[even + odd, even - odd], [even - odd, even + odd]]) / 2
    line = Line(L=impedance / 3e8, C=np.linalg.inv(impedance) / 3e8, length=1)
    assert sorted(line.modes().impedances.real) == pytest.approx([odd, even])
