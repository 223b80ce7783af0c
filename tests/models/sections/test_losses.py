"""R(f) and L(f) of cross-sections, shields and twisted pairs, against outside truth."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.constants import mu_0
from scipy.integrate import quad

from modalspice.models.lines.drawing import Ground, Twist
from modalspice.models.materials.conductor import COPPER
from modalspice.models.materials.dispersion import Relaxations
from modalspice.models.sections import loewner
from support.sections import (
    MM,
    crowded,
    filament_impedance,
    internal,
    note,
    shield,
    solved,
    trace,
    wire,
)

HERTZ = np.geomspace(10, 1e11, 21)
FIT = 2e-3


def copper(name, centre, radius):
    return wire(name, centre, radius, conductivity=COPPER)


def gammas(hertz):
    return [mpmath.sqrt(2j * math.pi * f * mu_0 * COPPER) for f in hertz]


def surface_resistance(hertz):
    return math.sqrt(math.pi * hertz * mu_0 / COPPER)


def schelkunoff(a, b, hertz):
    """A copper tube's inner, outer and transfer impedance, from his paper of 1934."""
    i, k, found = mpmath.besseli, mpmath.besselk, []
    for g in gammas(hertz):
        x, y = g * a * MM, g * b * MM
        scale = 2 * math.pi * COPPER * (i(1, y) * k(1, x) - i(1, x) * k(1, y)) * MM
        inner = g / a * (i(0, x) * k(1, y) + k(0, x) * i(1, y))
        outer = g / b * (i(0, y) * k(1, x) + k(0, y) * i(1, x))
        found.append([complex(z / scale) for z in (inner, outer, 1 / (a * b * MM))])
    return np.array(found).T


@pytest.mark.parametrize("radius", [0.0125, 0.45, 10])
def test_a_round_wire_has_the_bessel_form(radius):
    line = solved(copper("a", 0, radius), shield("s", 0, 30, 30), reference="s")
    a = radius * MM
    exact = [
        complex(
            g / (2 * math.pi * a * COPPER) * mpmath.besseli(0, g * a) / mpmath.besseli(1, g * a)
        )
        for g in gammas(HERTZ)
    ]
    errors = np.abs(internal(line, HERTZ)[:, 0, 0] / exact - 1)
    assert errors.max() < min(FIT, 2 * note(line, "series_misfit"))
    assert line.R[0, 0] == pytest.approx(1 / (COPPER * math.pi * a**2))
    assert line.rlgc(0.01)[1][0, 0] - line.L[0, 0] == pytest.approx(mu_0 / (8 * math.pi), rel=FIT)
    assert len(line.series_terms) <= 25


@pytest.mark.parametrize("apart", [6, 2.5, 2.1])
def test_two_wires_have_the_proximity_loss_of_their_distance(apart):
    line = solved(copper("a", 0, 1), copper("b", apart * 1j, 1), reference="b")
    crowding = apart / math.sqrt(apart**2 - 4)
    exact = surface_resistance(5e10) / (math.pi * MM) * crowding
    assert line.rlgc(5e10)[0][0, 0] == pytest.approx(exact, rel=3e-3)
    uniform = mu_0 / math.pi * (math.log(apart) + 0.25)
    assert line.rlgc(1)[1][0, 0] == pytest.approx(uniform, rel=5e-4)


def test_an_idle_wire_loses_by_the_eddies_that_its_neighbour_induces():
    """In a field B across it, a wire that is thin against the skin depth loses σω²B²πa⁴/4."""
    line = solved(wire("a", 0, 0.01), copper("idle", 30, 1), wire("b", 60, 0.01), reference="b")
    field = 2 * mu_0 / (2 * math.pi * 30 * MM)
    exact = COPPER * (2 * math.pi * 200 * field) ** 2 * math.pi * MM**4 / 4
    assert line.rlgc(200)[0][0, 0] == pytest.approx(exact, rel=0.01)


def test_an_eccentric_coax_loses_as_wheelers_rule_says():
    line = solved(copper("a", 2, 1), shield("s", 0, 4, 4.3, COPPER), reference="s")

    def inductance(recess):
        a, b = 1 - recess, 4 + recess
        return math.acosh((a**2 + b**2 - 4) / (2 * a * b)) / (2 * math.pi)

    exact = surface_resistance(1e10) * (inductance(1e-6) - inductance(0)) / (1e-6 * MM)
    assert line.rlgc(1e10)[0][0, 0] == pytest.approx(exact, rel=FIT)


def test_a_solid_shield_has_schelkunoffs_impedances():
    hertz = np.geomspace(100, 1e10, 9)
    line = solved(wire("a", 9j, 0.45), shield("s", 9j, 1.5, 1.7, COPPER), planes=[-1000])
    loops = np.array([[1, 0], [-1, 1]])
    found = loops.T @ internal(line, hertz) @ loops
    inner, outer, transfer = schelkunoff(1.5, 1.7, hertz)
    np.testing.assert_allclose(found[:, 0, 0], inner, rtol=FIT)
    np.testing.assert_allclose(found[:, 1, 1], outer, rtol=FIT)
    np.testing.assert_allclose(-found[:5, 0, 1], transfer[:5], rtol=FIT)
    assert np.all(np.abs(found[:, 0, 1] + transfer) < 1e-4 * np.abs(inner))  # the fit's floor
    assert (loops.T @ line.L @ loops)[0, 1] == pytest.approx(0, abs=1e-20)
    assert line.C[0].sum() == pytest.approx(0, abs=1e-22)
    assert line.layout.within == (1, None)
    np.testing.assert_allclose(*line.layout.arms.magnetic)


@pytest.mark.parametrize("henries", [0, 1e-9, -1e-9])
def test_a_braid_has_the_transfer_impedance_of_its_datasheet(henries):
    braid = shield("s", 9j, 1.5, 1.7, 3e7, braided=True, transfer_inductance=henries)
    line = solved(copper("a", 0.3 + 9j, 0.45), braid, grounds=(Ground(0, conductivity=COPPER),))
    s = 2j * np.pi * HERTZ[:-2]
    series = line.series(s)
    exact = braid.resistance + s * henries
    np.testing.assert_allclose(series[:, 1, 1] - series[:, 0, 1], exact, rtol=FIT)


def test_shields_nest_and_any_conductor_may_be_the_reference():
    parts = wire("a", 0, 1), shield("b", 0, 2, 2.2, COPPER), shield("c", 0, 5, 5.1, COPPER)
    line = solved(*parts, reference="c")
    inner, outer = mu_0 / (2 * math.pi) * np.log([2, 5 / 2.2])
    np.testing.assert_allclose(line.L, [[inner + outer, outer], [outer, outer]])
    s = 2j * np.pi * HERTZ
    loops = np.array([[-1, -1], [1, 0]])  # now b and c return on a
    other = solved(*parts, reference="a")
    np.testing.assert_allclose(other.series(s), loops.T @ line.series(s) @ loops, rtol=1e-5)


def test_a_ground_plane_adds_carsons_integral():
    line = solved(wire("a", 5j, 0.01), grounds=(Ground(0, 1.0, conductivity=COPPER),))
    hertz = np.geomspace(100, 1e9, 8)
    for found, f in zip(internal(line, hertz)[:, 0, 0], hertz, strict=True):
        square = 2j * math.pi * f * mu_0 * COPPER * (5 * MM) ** 2
        integral = quad(
            lambda k, square=square: np.exp(-2 * k) / (k + np.sqrt(k**2 + square)),
            0,
            20,
            complex_func=True,
        )[0]
        assert found == pytest.approx(2j * f * mu_0 * integral, rel=FIT)


@pytest.mark.parametrize("planes", [[0], [0, 0.5]])
def test_traces_and_planes_lose_as_wheelers_rule_says(planes):
    def line(recess, metal):
        grounds = [Ground(MM * (y + recess * (1 if y else -1)), conductivity=metal) for y in planes]
        bar = trace("a", (0.2 + recess) * 1j, 0.3 - 2 * recess, 0.1 - 2 * recess, metal)
        return solved(bar, grounds=tuple(grounds), accuracy=2e-4 if metal < math.inf else 1e-5)

    slope = (line(1e-3, math.inf).L - line(-1e-3, math.inf).L)[0, 0] / (2e-3 * MM)
    found = internal(line(0, COPPER), [1e11])[0, 0, 0]
    exact = surface_resistance(1e11) * slope / mu_0
    assert (found.real, found.imag) == pytest.approx((exact, exact), rel=0.03)


def test_rectangular_bars_agree_with_filaments():
    hertz = [1e3, 1e6, 1e7, 1e8]
    bars = trace("a", 0.05 + 0.1j, 0.2, 0.035, COPPER), trace("b", 0, 0.4, 0.035, COPPER)
    found = solved(*bars, reference="b").series(2j * np.pi * np.array(hertz))
    cells = [(crowded(-0.05, 0.15, 22), crowded(0.1, 0.135, 9))]
    cells.append((crowded(-0.2, 0.2, 32), crowded(0, 0.035, 9)))
    exact = filament_impedance(cells, hertz)
    np.testing.assert_allclose(found.real, exact.real, rtol=5e-3)
    np.testing.assert_allclose(found.imag, exact.imag, rtol=3e-3)


@pytest.mark.slow
def test_a_ground_plane_acts_as_a_very_wide_trace():
    bar, s = trace("a", 0.2j, 0.2, 0.035, COPPER), 2j * np.pi * np.geomspace(1e5, 1e11, 7)
    plane = solved(bar, grounds=(Ground(0, conductivity=COPPER),)).series(s)
    wide = solved(bar, trace("b", -0.035j, 100, 0.035, COPPER), reference="b").series(s)
    np.testing.assert_allclose(plane.real, wide.real, rtol=FIT)
    np.testing.assert_allclose(plane.imag, wide.imag, rtol=FIT)


def test_a_twisted_pair_is_the_mean_of_its_turns():
    def parts(angle):
        arm = 0.5 * np.exp(1j * angle)
        return copper("a", 1.5j - arm, 0.3), copper("b", 1.5j + arm, 0.3), copper("c", 2 + 1j, 0.3)

    line = solved(*parts(0), planes=[0], twists=(Twist("p", 0, 0.02),))
    turns = [solved(*parts(angle), planes=[0]) for angle in np.arange(0.1, 2 * np.pi, np.pi / 4)]
    s = 2j * np.pi * np.array([1e3, 1e8])
    for of in (lambda line: line.C, lambda line: line.series(s).real, lambda line: line.L):
        np.testing.assert_allclose(of(line), np.mean([of(t) for t in turns], axis=0), rtol=3e-3)
    assert line.L[0, 2] == pytest.approx(line.L[1, 2], rel=1e-12)
    assert abs(turns[0].L[0, 2] / turns[0].L[1, 2] - 1) > 0.3
    np.testing.assert_allclose(*line.layout.arms.magnetic[:2, 1:])


@given(st.integers(0, 10_000), st.integers(1, 4), st.integers(1, 200))
def test_any_passive_law_is_matched_by_passive_terms(seed, n, count):
    random = np.random.default_rng(seed)
    law = Relaxations(10 ** random.uniform(4, 10, count), random.normal(size=(n, count)))
    resistance = np.eye(n)
    points = loewner.sample_points(1e3, 1e11)
    terms = loewner.interpolant(points, resistance + law(points), resistance)
    s = 1j * np.geomspace(1, 1e12, 60)
    assert terms.rates.min() > 0
    assert len(terms) <= min(count, n * len(points))
    assert loewner.misfit(terms, resistance, s, resistance + law(s)) < 3e-3
    assert loewner.misfit(terms, 2 * resistance + law(s[-1:])[0].real, s, resistance + law(s)) > 0.5
