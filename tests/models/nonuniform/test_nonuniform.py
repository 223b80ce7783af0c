"""Steps and tapers against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.integrate
import scipy.special
from hypothesis import given, strategies as st

from modalspice.models.errors import InputError
from modalspice.models.lines.line import Line
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.nonuniform.magnus import mesh_waves
from modalspice.models.nonuniform.taper import Taper
from modalspice.models.waves import cascade
from support.cables import VELOCITY, exponential_waves, linear_waves
from support.draws import draws

S = 2j * np.pi * np.array([1e3, 1e7, 2.3e8, 1e9, 3.1e9])


def single(impedance, length=1.0, **loss):
    return Line(L=impedance / VELOCITY, C=1 / (impedance * VELOCITY), length=length, **loss)


def random_line(rng, n, lossy=True):
    def definite():
        root = rng.normal(size=(n, n))
        return root @ root.T / n + np.eye(n)

    mutual = np.abs(definite())
    maxwell = np.diag(mutual.sum(axis=1) + np.diag(mutual)) - mutual
    loss = {"R": 5 * definite(), "Rs": 1e-3 * definite(), "Gd": 3e-12 * maxwell} if lossy else {}
    return Line(L=2e-7 * definite(), C=4e-11 * maxwell, length=rng.uniform(0.02, 0.1), **loss)


def test_exponential_taper_meets_its_closed_form():
    line = NonuniformLine(segments=[Taper([single(30), single(140)], [0, 0.4])])
    assert np.abs(line.wave_matrix(S) - exponential_waves(S, 30, 140, 0.4)).max() < 3e-8
    assert line.delays == pytest.approx((2e-9, 2e-9))


def test_meshes_converge_with_order_four_and_extrapolate_to_six():
    taper, s = Taper([single(30), single(140)], [0, 0.4]), S[2:3]
    found = [mesh_waves(taper, s, np.linspace(0, 0.4, k + 1), 50) for k in (8, 16, 32)]
    plain = np.array(found) - exponential_waves(s, 30, 140, 0.4)
    for errors, order in ((plain, 4), (16 * plain[1:] - plain[:-1], 6)):
        sizes = np.abs(errors).max(axis=(1, 2, 3))
        assert np.log2(sizes[:-1] / sizes[1:]) == pytest.approx(order, abs=0.1)


def test_stations_reach_the_linear_taper_with_order_four():
    def error(count):
        stations = [single(z) for z in np.linspace(50, 120, count + 1)]
        line = NonuniformLine(segments=[Taper(stations, np.linspace(0, 0.3, count + 1))])
        return np.abs(line.wave_matrix(S[1:]) - linear_waves(S[1:], 50, 120, 0.3)).max()

    assert error(64) < 3e-8
    assert error(8) > error(16) > 2**4 * error(32) > 2**8 * error(64)


def test_quarter_wave_step_matches_its_load():
    line = NonuniformLine(segments=[single(50, 0.37), single(100, 0.5), single(200, 0.11)])
    volts, amps = line.profile([2j * np.pi * 1e8], [0.0, 0.37, 0.87], [1, 0], [50, 200])
    assert (volts / amps).ravel() == pytest.approx([50, 50, 200])


def test_profile_of_a_lossy_coupled_taper_solves_the_telegraphers_equations():
    rng = np.random.default_rng(1)
    taper = Taper([random_line(rng, 2) for _ in range(3)], [0, 0.08, 0.2])
    s, z = S[3:4], np.array([0, 0.15, 0.03, 0.2])
    line = NonuniformLine(segments=[taper])
    volts, amps = line.profile(s, z, [1, 0, 0, 0.3], [20, 70, 1e3, 5])

    def slope(at, state):
        series, shunt = (part(s, np.array([at]))[0, 0] for part in (taper.series, taper.shunt))
        return -np.r_[series @ state[2:] / 50, shunt @ state[:2] * 50]

    states = np.c_[volts[0], 50 * amps[0]][np.argsort(z)]
    solved = scipy.integrate.solve_ivp(
        slope, (0, 0.2), states[0], "DOP853", np.sort(z), rtol=1e-9, atol=1e-10
    )
    assert np.abs(solved.y.T - states).max() < 1e-6
    assert volts[0, 0] + [20, 70] * amps[0, 0] == pytest.approx([1, 0])
    assert volts[0, 3] - [1e3, 5] * amps[0, 3] == pytest.approx([0, 0.3])


@draws(8)
@given(st.integers(0, 2**32), st.integers(1, 3), st.booleans())
def test_any_line_is_reciprocal_passive_and_the_cascade_of_its_parts(seed, n, lossy):
    rng = np.random.default_rng(seed)
    a, b, c = (random_line(rng, n, lossy) for _ in range(3))
    taper = Taper([a, b, c], [0, 0.04, 0.1])
    line = NonuniformLine(segments=[c, taper], fmax=3.1e9)
    s = np.r_[0, S]
    waves = line.wave_matrix(s)
    assert np.abs(waves - waves.mT).max() < 1e-11
    gains = np.linalg.svd(waves, compute_uv=False)
    assert gains.max() < 1 + 1e-9
    assert lossy or gains.min() > 1 - 1e-9
    turned = NonuniformLine(segments=[Taper([c, b, a], [0, 0.06, 0.1])]).wave_matrix(s)
    parts = cascade(c.wave_matrix(s), np.roll(turned, n, axis=(1, 2)))
    assert np.abs(waves - parts).max() < 1e-7
    assert np.abs(line.band_waves(s) - waves).max() < 1e-4
    assert np.linalg.svd(line.band_waves(300 * s), compute_uv=False).max() < 1 + 1e-9


def test_taper_between_equal_lines_is_that_line_however_lossy():
    line = replace(random_line(np.random.default_rng(2), 2), length=30.0)
    same = NonuniformLine(segments=[Taper([line, line], [0, 30])])
    assert np.abs(same.wave_matrix(S[:3]) - line.wave_matrix(S[:3])).max() < 1e-11


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Taper([single(50)], [0]), "2 to 1,025 stations"),
        (lambda: Taper([single(50)] * 2, [0.1, 0.2]), "rise, from 0"),
        (lambda: Taper([single(50), 75], [0, 1]), "station 2 is a int"),
        (lambda: NonuniformLine(segments=[]), "1 to 1,000"),
        (
            lambda: NonuniformLine(segments=[single(50), random_line(np.random.default_rng(0), 2)]),
            "segment 2 has 2 conductors, but segment 1 has 1",
        ),
        (
            lambda: NonuniformLine(segments=[Taper([single(50)] * 2, [0, 1])]).network([1e13]),
            "wavelengths long",
        ),
    ],
)
def test_bad_segments_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
