"""L, C and G of cross-sections, against closed forms, published figures and another method."""

import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.constants import c, epsilon_0, mu_0
from scipy.special import ellipk

from modalspice.models.errors import InputWarning
from modalspice.models.materials.dielectric import Dielectric, Layer
from support.draws import draws
from support.sections import MM, bundle, coated_pair, note, shield, solved, trace, wire

EXACT = 5e-4


def layer(bottom, top, er, loss=0.0):
    return Layer(bottom * MM, top * MM, Dielectric(er, loss))


def assert_exact(line, value, exact):
    """Within 0.05 %, and within what the solver says of itself."""
    assert abs(value / exact - 1) < min(EXACT, note(line, "section_error") + 1e-7)


@pytest.mark.parametrize(("apart", "other"), [(10, 1), (2.5, 1), (2.01, 1), (21.5, 20)])
def test_two_bare_wires(apart, other):
    line = solved(wire("a", 0, 1), wire("b", apart * np.exp(1j), other), reference="b")
    shape = math.acosh((apart**2 - 1 - other**2) / (2 * other)) / (2 * math.pi)
    assert_exact(line, line.L[0, 0], mu_0 * shape)
    assert_exact(line, line.C[0, 0], epsilon_0 / shape)
    assert line.lossless


@pytest.mark.parametrize("height", [80, 2, 1.02])
def test_wire_over_a_plane(height):
    line = solved(wire("a", 3 + (height - 7) * 1j, 1), planes=[-7])
    assert_exact(line, line.L[0, 0], mu_0 / (2 * math.pi) * math.acosh(height))
    focus = MM * math.sqrt(height**2 - 1)
    assert line.layout.arms.origin == pytest.approx((0, -7 * MM))
    for arm in (line.layout.arms.magnetic, line.layout.arms.electric):
        assert arm[0] == pytest.approx([3 * MM, focus], rel=1e-3)


@pytest.mark.parametrize("offset", [0, 1, 2.9])
def test_coax_and_eccentric_coax(offset):
    outer = shield("s", 1 + 1j, 4, 4.2, fill=Dielectric(2.25, 3e-4))
    line = solved(wire("a", 1 + 1j + offset * np.exp(2j), 1), outer, reference="s")
    shape = math.acosh((17 - offset**2) / 8) / (2 * math.pi)
    assert_exact(line, line.L[0, 0], mu_0 * shape)
    assert_exact(line, line.C[0, 0], 2.25 * epsilon_0 / shape)
    assert line.Gd[0, 0] == pytest.approx(2 * math.pi * 3e-4 * line.C[0, 0], rel=1e-9, abs=0)
    assert line.layout.arms is None


def test_each_dielectric_of_a_coax_loses_its_own_share():
    outer = shield("s", 0, 4, 4, fill=Dielectric(6, 0.001))
    line = solved(wire("a", 0, 1, 1.5, 2, 0.02), outer, reference="s")
    shells = np.log([1.5, 4 / 1.5]) / [2, 6]
    assert_exact(line, line.C[0, 0], 2 * math.pi * epsilon_0 / shells.sum())
    tangent = line.Gd[0, 0] / line.C[0, 0] / (2 * math.pi)
    assert tangent == pytest.approx(shells @ [0.02, 0.001] / shells.sum())


@pytest.mark.parametrize(("width", "ohms"), [(0.5, 100.43245), (1, 65.35363), (2, 38.57932)])
def test_cohns_stripline(width, ohms):
    line = solved(trace("a", 0.5j, width), planes=[0, 1])
    assert_exact(line, math.sqrt(line.L[0, 0] / line.C[0, 0]), ohms)
    assert line.layout.radii[0] == pytest.approx(width * MM / 4, rel=1e-6)


def test_cohns_coupled_stripline():
    line = solved(trace("a", -0.3 + 0.5j, 0.5), trace("b", 0.3 + 0.5j, 0.5), planes=[0, 1])
    for sign, ohms in ((1, 122.88567), (-1, 69.86609)):
        assert_exact(line, math.sqrt(line.L[0] @ [1, sign] / (line.C[0] @ [1, sign])), ohms)


def test_the_error_falls_with_the_accuracy_asked_for():
    k = 1 / math.cosh(math.pi / 2)
    exact = mu_0 / 4 * ellipk(k**2) / ellipk(1 - k**2)
    errors = [
        abs(solved(trace("a", 0.5j, 1), planes=[0, 1], accuracy=accuracy).L[0, 0] / exact - 1)
        for accuracy in (3e-2, 1e-4, 1e-6)
    ]
    assert errors[2] < 1e-6
    assert errors[0] > 5 * errors[1] > 25 * errors[2]


def test_a_thin_wire_anywhere_between_two_planes():
    line = solved(wire("a", 0.3j, 0.001), wire("b", 0.7 + 0.6j, 0.001), planes=[0, 1])
    own = math.log(2 * math.sin(0.3 * math.pi) / (0.001 * math.pi))
    cosh = math.cosh(0.7 * math.pi)
    mutual = math.log((cosh - math.cos(0.9 * math.pi)) / (cosh - math.cos(0.3 * math.pi))) / 2
    assert line.L[0] * 2 * math.pi / mu_0 == pytest.approx([own, mutual], rel=2e-5)


def test_a_strip_on_the_face_between_two_dielectrics_sees_their_mean():
    layers = (layer(0, 0.5, 10, 0.01), layer(0.5, 1, 2, 0.04))
    line = solved(trace("a", 0.5j, 1), planes=[0, 1], layers=layers)
    assert (line.L * line.C * c**2).item() == pytest.approx(6, rel=1e-5)
    assert (line.Gd / line.C).item() == pytest.approx(2 * math.pi * 0.18 / 12, rel=1e-5)


def test_a_thick_trace_halfway_into_a_layer_sees_the_mean_too():
    line = solved(trace("a", 0.4j, 1, 0.2), planes=[0, 1], layers=(layer(0, 0.5, 9),))
    assert (line.L * line.C * c**2).item() == pytest.approx(5, rel=EXACT)


def test_coplanar_strips_on_a_deep_substrate():
    line = solved(trace("a", -1, 1), trace("b", 1, 1), reference="b", layers=(layer(-300, 0, 9),))
    exact = 5 * epsilon_0 * ellipk(1 - 1 / 9) / ellipk(1 / 9)
    assert line.C[0, 0] / exact == pytest.approx(1, abs=EXACT)


@pytest.mark.parametrize(("u", "er"), [(0.1, 4), (1, 10), (10, 2.2)])
def test_microstrip_meets_hammerstad_and_jensen(u, er):
    """Their formulas of 1980, which claim 0.03 % in a vacuum and 0.2 % for the permittivity."""
    line = solved(trace("a", 1j, u), planes=[0], layers=(layer(0, 1, er),))
    f = 6 + (2 * math.pi - 6) * math.exp(-((30.666 / u) ** 0.7528))
    shape = math.log(f / u + math.hypot(1, 2 / u)) / (2 * math.pi)
    assert line.L[0, 0] / mu_0 == pytest.approx(shape, rel=3e-4)
    a = 1 + math.log((u**4 + (u / 52) ** 2) / (u**4 + 0.432)) / 49
    a += math.log(1 + (u / 18.1) ** 3) / 18.7
    b = 0.564 * ((er - 0.9) / (er + 3)) ** 0.053
    effective = (er + 1) / 2 + (er - 1) / 2 * (1 + 10 / u) ** (-a * b)
    assert (line.L * line.C * c**2).item() == pytest.approx(effective, rel=2e-3)


def test_a_wire_in_a_layer_meets_its_series_of_images():
    """A thin wire above a grounded slab, whose images are 2·(height + n·thickness) away."""
    er, reflection, n = 4, -3 / 5, np.arange(1, 200)
    line = solved(wire("a", 1.5j, 0.002), planes=[0], layers=(layer(0, 1, er),))
    images = (1 - reflection**2) * reflection ** (n - 1) @ np.log(2 * (0.5 + n))
    exact = 2 * math.pi * epsilon_0 / (images - math.log(0.002))
    assert line.C[0, 0] / exact == pytest.approx(1, abs=EXACT)


@pytest.mark.filterwarnings("ignore:.*hangs in the air")
@pytest.mark.slow
def test_a_thin_gap_under_a_trace_closes_smoothly():
    """Air under a strip acts in series, and the first-order change is in proportion to the gap."""
    lines = [
        solved(trace("a", 0.2j, 0.3, 0.035), planes=[0], layers=(layer(0, 0.2 - gap, 4),))
        for gap in (0, 1e-4, 1e-3)
    ]
    closed, narrow, wider = (1 / line.C.item() for line in lines)
    assert (narrow - closed) / (wider - closed) == pytest.approx(0.11, abs=0.02)
    assert 0.5 < (wider / closed - 1) / (3 * 1e-3 / 0.2) < 2


@pytest.mark.slow
def test_strips_on_a_board_without_a_plane_converge():
    strips = trace("a", -0.15, 0.2), trace("b", 0.15, 0.2)
    assert note(solved(*strips, reference="b", layers=(layer(-1, 0, 9.8),)), "section_error") < 2e-4


def test_an_upright_field_is_weaker_within_a_layer():
    line = solved(wire("a", 0.6j, 0.002), planes=[0], layers=(layer(0, 1, 4),))
    assert line.layout.arms.electric[0, 1] == pytest.approx(0.6 * MM / 4, rel=1e-3)
    assert line.layout.arms.magnetic[0, 1] == pytest.approx(0.6 * MM, rel=1e-3)


def test_a_square_bar_acts_from_afar_as_its_equivalent_wire():
    line = solved(trace("a", 99.5j, 1, 1), planes=[0])
    radius = math.gamma(0.25) ** 2 / (4 * math.pi**1.5)
    assert line.layout.radii[0] == pytest.approx(radius * MM)
    assert_exact(line, line.L[0, 0], mu_0 / (2 * math.pi) * math.acosh(100 / radius))


def test_a_strip_in_a_shield_acts_as_its_equivalent_wire():
    line = solved(trace("a", 2, 0.04), shield("s", 0, 4, 4), reference="s")
    assert line.L[0, 0] * 2 * math.pi / mu_0 == pytest.approx(math.log(12 / 0.04), rel=1e-4)


@pytest.mark.parametrize(("ratio", "er"), [(2, 3.5), (1.05, 3.5), (2, 10)])
def test_insulations_that_touch_converge(ratio, er):
    line = solved(wire("a", 0, 1, ratio, er), wire("b", 2 * ratio, 1, ratio, er), reference="b")
    assert_exact(line, line.C[0, 0], coated_pair(ratio, er)[1])


def _by_collocation(wires, bore, er, order=24):
    """C of insulated wires (centre, radius, coat) in a shield, by matching series at points."""
    m, turn = np.arange(1, order + 1), np.exp(2j * np.pi * np.arange(4 * order) / (4 * order))

    def series(z, normal, centre, radius, sign):
        """The values and normal slopes of ((z − centre)/radius)^±m, and of the log or of 1."""
        terms = ((z - centre) / radius)[:, None] ** (sign * m)
        along = (normal / (z - centre))[:, None]
        first = (np.log(z - centre)[:, None], along) if sign < 0 else (1 + 0 * along, 0 * along)
        parts = zip(first, (terms, terms * sign * m * along), strict=True)
        return np.array([np.c_[one.real, rest.real, rest.imag] for one, rest in parts])

    def outside(z):
        poles = [series(z, turn, centre, coat, -1) for centre, _, coat in wires]
        return np.concatenate([*poles, series(z, turn, 0, bore, 1)], axis=2)

    n, size = len(wires), 2 * order + 1
    rows = [np.c_[outside(bore * turn)[0], np.zeros((len(turn), 2 * n * size))]]
    volts = [np.zeros((len(turn), n))]
    for k, (centre, radius, coat) in enumerate(wires):
        inner, outer = (np.zeros((2, len(turn), 2 * n * size)) for _ in range(2))
        for block, z in ((inner, centre + radius * turn), (outer, centre + coat * turn)):
            both = series(z, turn, centre, radius, -1), series(z, turn, centre, coat, 1)
            block[..., 2 * k * size : 2 * (k + 1) * size] = np.concatenate(both, axis=2)
        air = outside(centre + coat * turn)
        rows += [np.c_[0 * air[0], inner[0]], np.c_[air[0], -outer[0]]]
        rows.append(np.c_[air[1], -er * outer[1]] / 10)
        volts += [np.tile(np.eye(n)[k], (len(turn), 1)), volts[0], volts[0]]
    strengths = np.linalg.lstsq(np.concatenate(rows), np.concatenate(volts))[0]
    return -2 * np.pi * epsilon_0 * strengths[: n * size : size]


def _five_wires(coat):
    places = [(0, 0.8, 1.0)] + [(2 * 1j**k, 0.5, coat) for k in range(4)]
    wires = (wire(f"w{k}", *place, 2) for k, place in enumerate(places))
    return places, solved(*wires, shield("s", 0, 3, 3), reference="s").C


def test_five_wires_in_a_shield_agree_with_collocation():
    places, capacitance = _five_wires(0.75)
    assert 1e12 * capacitance == pytest.approx(1e12 * _by_collocation(places, 3, 2), abs=5e-3)


def test_five_wires_in_a_shield_meet_opensembas_figures():
    """Its mesh has 0.8 mm over three of the four outer wires, and 0.75 mm over the first.

    Its figures from Ansys are alike for all four, so they are compared with the means.
    """
    coats = (0.75, 0.8, 0.8, 0.8)
    ring = (wire(f"w{k}", 2 * 1j**k, 0.5, coat, 2) for k, coat in enumerate(coats))
    found = 1e12 * solved(wire("w", 0, 0.8, 1, 2), *ring, shield("s", 0, 3, 3), reference="s").C
    means = [found[0, 0], found[0, 1:].mean(), np.diag(found)[1:].mean()]
    means.append(np.mean([found[1 + k, 1 + (k + 1) % 4] for k in range(4)]))
    assert means == pytest.approx([94.774, -21.814, 75.782, -2.199], rel=0.01)


def test_thin_wires_referred_to_infinity_have_the_logarithms_of_their_distances():
    wires = wire("a", 0, 0.23), wire("b", 2.54, 0.23), wire("g", 1.27, 0.23)
    line = solved(*wires, reference="infinity", medium=Dielectric(1.6), thin_wires=True)
    logs = -np.log(MM * np.array([[0.23, 2.54, 1.27], [2.54, 0.23, 1.27], [1.27, 1.27, 0.23]]))
    np.testing.assert_allclose(line.L, mu_0 / (2 * math.pi) * logs, rtol=1e-10)
    np.testing.assert_allclose(line.L @ line.C * c**2, 1.6 * np.eye(3), atol=1e-9)


def test_a_gap_too_narrow_to_resolve_is_reported():
    with pytest.warns(InputWarning, match="reached its limit"):
        line = solved(wire("a", 0, 1), wire("b", 2.0001, 1), reference="b")
    error = line.L[0, 0] / (mu_0 / math.pi * math.acosh(1.00005)) - 1
    assert 0 < error < note(line, "section_error")


@draws(12)
@given(
    st.lists(st.tuples(st.floats(0.1, 0.4), st.floats(1, 8)), min_size=3, max_size=5),
    st.floats(0, 6.28),
    st.floats(0.01, 100),
)
def test_size_place_angle_and_reference_do_not_change_the_field(coats, angle, scale):
    def matrices(turn, shift, reference):
        wires = [
            wire(f"w{k}", turn * (k + 0.3j * k**2) + shift, r * abs(turn), abs(turn) / 2, er, 0.01)
            for k, (r, er) in enumerate(coats)
        ]
        line = solved(*wires, reference=f"w{reference}")
        return line.L, line.C, line.Gd

    n = len(coats) - 1
    first, moved = matrices(1, 0, 0), matrices(scale * np.exp(1j * angle), 5 - 3j, n)
    currents = np.r_[-np.ones((1, n)), np.eye(n)][:n]
    back = np.linalg.inv(currents)
    expected = currents.T @ moved[0] @ currents, *(back @ m @ back.T for m in moved[1:])
    for one, other in zip(first, expected, strict=True):
        np.testing.assert_allclose(one, other, atol=5e-4 * one.max())
    speeds = np.linalg.eigvals(first[0] @ first[1]).real * c**2
    assert 1 - 5e-4 < speeds.min() <= speeds.max() < 5e-4 + max(er for _, er in coats)


@pytest.mark.slow
def test_sixty_four_touching_wires_keep_the_symmetry_of_their_bundle():
    wires = bundle(61) + [wire(f"x{k}", 6 * np.exp(2j * np.pi * k / 3), 0.25) for k in range(3)]
    line = solved(*wires, shield("s", 0, 7, 7.2), reference="s")
    assert line.conductors == 64
    assert note(line, "section_error") < 2e-4
    assert note(line, "series_misfit") < 2e-3
    np.testing.assert_allclose(line.C[0, 1:7], line.C[0, 1], rtol=1e-3)
    np.testing.assert_allclose(line.C[0].sum(), 0, atol=1e-4 * line.C[0, 0])
