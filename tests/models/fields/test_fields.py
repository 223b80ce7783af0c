"""The native response to a field, against closed forms and another formulation."""

import numpy as np
import pytest
import scipy.integrate
import scipy.linalg
from hypothesis import given, strategies as st
from scipy.constants import c, mu_0

import modalspice
from modalspice import Edge, InputError
from modalspice.models.fields.illuminated import induced_profile
from modalspice.models.waveforms import edge_response
from support.draws import draws
from support.fields import HEIGHT, in_samples, in_wave, random_wave, wire_over_ground
from support.lines import bus

ABOVE = [0, -1, 0], [0, 0, 1]
POINTS = np.array([[0.0, 4e-3], [5e-3, 6e-3], [-7e-3, 3e-3]])


def matched(line):
    return np.full(2, np.sqrt(line.L / line.C).item())


def test_a_rising_field_from_above_gives_the_known_plateaus():
    """2·h·l/c·dE/dt, divided by the loads."""
    model = in_wave(wire_over_ground(), *ABOVE)

    def ends(s):
        return induced_profile(model.line, model.field, s, [0, 1], [500, 1000])[0][..., 0]

    time, volts = edge_response(ends, 2, Edge(50e-9, smooth=False), 49e-9, 1e-3)
    assert volts[np.searchsorted(time, 45e-9)] == pytest.approx([-0.889e-3, 1.778e-3], rel=2e-3)


def test_a_matched_wire_lit_from_above_has_the_closed_form():
    line, hertz = wire_over_ground(), np.array([1e3, 4e7, 1.5e8, 2.2e8])
    volts, _ = modalspice.induced(in_wave(line, *ABOVE), hertz, [0, 1], matched(line))
    k = 2 * np.pi * hertz / c
    far = (1 - np.exp(-2j * k * HEIGHT)) * (1 - np.exp(-1j * k)) / (2j * k)
    assert volts[..., 0] == pytest.approx(np.c_[-far, far], rel=1e-8)


@pytest.mark.parametrize("way", [1, -1])
def test_a_grazing_wave_in_air_reaches_only_the_end_that_it_comes_from(way):
    line, hertz = wire_over_ground(), np.array([1e6, 1e8, 1.7e8])
    model = in_wave(line, [0, 0, way], [0, 1, 0])
    first, second = modalspice.induced(model, hertz, [0, 1][::way], matched(line))[0][..., 0].T
    assert first == pytest.approx(-HEIGHT * (1 - np.exp(-4j * np.pi * hertz / c)))
    assert np.abs(second).max() < 1e-14


def scattered_voltage_form(line, direction, polarization, ground, s, loads, z):
    """From E alone and by quadrature: Ez drives the line, and Et its ends."""
    k = np.array(direction) / np.linalg.norm(direction)
    e = np.array(polarization) / np.linalg.norm(polarization)
    feet = POINTS * [ground, 0]
    first = min(k @ [*p, end] for p in [*POINTS, *feet[: 1 - ground]] for end in (0, line.length))

    def field(point, at):
        place = np.array([*point, at])
        direct = e * np.exp(-s * (k @ place - first) / c)
        image = e * [-1, 1, -1] * np.exp(-s * (k @ (place * [1, -1, 1]) - first) / c)
        return direct + ground * image

    def across(at):
        nodes, weights = np.polynomial.legendre.leggauss(8)
        return np.array(
            [
                weights @ [field(a + (b - a) * (x + 1) / 2, at)[:2] @ (b - a) / 2 for x in nodes]
                for a, b in zip(feet, POINTS, strict=True)
            ]
        )

    series, shunt = (part(np.array([s]))[0] for part in (line.series, line.shunt))
    system = -np.block([[0 * series, series], [shunt, 0 * shunt]])

    def forced(stop):
        def part(at):
            drive = [field(b, at)[2] - field(a, at)[2] for a, b in zip(feet, POINTS, strict=True)]
            return scipy.linalg.expm(system * (stop - at))[:, :3] @ drive

        return scipy.integrate.quad_vec(part, 0, stop, epsrel=1e-10)[0]

    near, far = np.c_[np.eye(3), np.diag(loads[:3])], np.c_[np.eye(3), -np.diag(loads[3:])]
    start = np.linalg.solve(
        np.r_[near, far @ scipy.linalg.expm(system * line.length)],
        np.r_[across(0), across(line.length) - far @ forced(line.length)],
    )
    state = scipy.linalg.expm(system * z) @ start + forced(z)
    return state[:3] - across(z), state[3:]


@draws(8)
@given(st.integers(0, 10**6), st.booleans())
def test_any_wave_on_a_lossy_bus_agrees_with_the_scattered_voltage_form(seed, ground):
    random = np.random.default_rng(seed)
    line, wave = bus(3, seed, g=1e-3), random_wave(random)
    hertz, z, loads = random.uniform(1e7, 8e8), random.uniform(0, 0.3), random.uniform(5, 500, 6)
    found = modalspice.induced(in_wave(line, *wave, POINTS, ground), hertz, z, loads)
    true = scattered_voltage_form(line, *wave, ground, 2j * np.pi * hertz, loads, z)
    for ours, theirs in zip(found, true, strict=True):
        assert np.abs(ours[0, 0] - theirs).max() < 1e-7 * np.abs(theirs).max()


def test_samples_of_a_wave_converge_on_it_at_second_order():
    line, hertz, loads = wire_over_ground(), np.array([5e7, 2e8]), [30, 700]
    wave = in_wave(line, [0, 0, 1], [0, 1, 0])
    true = modalspice.induced(wave, hertz, 0.4, loads)[0]

    def error(count):
        z = np.linspace(0, 1, count + 1)
        level = 2 * np.exp(-2j * np.pi * np.outer(hertz, z) / c)[..., None]
        samples = z, level * [0, 1], level * [-1 / (mu_0 * c), 0]
        return np.abs(modalspice.induced(wave, hertz, 0.4, loads, samples)[0] - true).max()

    assert error(16) / error(32) == pytest.approx(4, rel=0.02)
    delayed = in_samples(
        line, [0, 1], [[0, 2]] * 2, [[-2 / (mu_0 * c), 0]] * 2, np.array([0, 1 / c])
    )
    assert modalspice.induced(delayed, hertz, 0.4, loads)[0] == pytest.approx(true, rel=1e-10)


def test_a_slow_magnetic_field_follows_faradays_law():
    """A triangle of Hx that peaks at 3 A/m, through a loop that is open at its far end."""
    model = in_samples(wire_over_ground(), [0, 0.2, 1], np.zeros((3, 2)), [[0, 0], [3, 0], [0, 0]])
    volts, _ = modalspice.induced(model, 1e3, 1, [0, np.inf])
    assert volts.item() == pytest.approx(-2j * np.pi * 1e3 * mu_0 * 1.5 * HEIGHT, rel=1e-6)


def test_nothing_overflows_far_into_the_right_half_plane_or_on_a_long_lossy_line():
    line = wire_over_ground(length=1e4, R=np.array([[50.0]]))
    waves = in_wave(line, [0, -1, -3], [0, 3, -1]).wave_matrix([0, 1e9j, 1e10 + 1e9j])
    assert np.isfinite(waves).all()
    assert np.abs(waves[0, :2, 2]).max() == 0 < np.abs(waves[2, 1, 2])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((1e6, 2.0, [50, 50]), "A position"),
        ((1e6, 0.5, [50]), "one load"),
        (([], 0.5, [50, 50]), "at least one"),
        ((1e6, 0.5, [50, 50], ([0, 0.5], [[0, 1]] * 2, [[0, 0]] * 2)), "Cover all of it"),
        ((1e6, 0.5, [50, 50], ([0, 1], np.ones((3, 2, 2)), [[0, 0]] * 2)), "each of the 1 freq"),
        ((1e6, 0.5, [50, 50], ([0, 1], [1, 2], [3, 4])), "x and y parts"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(InputError, match=words):
        modalspice.induced(in_wave(wire_over_ground(), *ABOVE), *arguments)
