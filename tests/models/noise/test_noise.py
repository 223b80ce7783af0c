"""Modes, ends, the FDTD and the split of the noise, against Jinno (2020) and closed forms."""

from dataclasses import replace
from decimal import Decimal
from functools import cache

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.interpolate import CubicSpline

from modalspice import Line
from modalspice.models.circuits.parts import SeriesRlc
from modalspice.models.noise.bounces import Bounces
from modalspice.models.noise.ends import End
from modalspice.models.noise.fdtd import cell_count, leapfrog
from modalspice.models.noise.finite import averaged, position_dependent
from modalspice.models.noise.modes import Roles, balanced
from modalspice.models.noise.origin import find_origin
from modalspice.models.noise.response import responses
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.nonuniform.taper import Taper
from support.noise import endless_wires, setup_of

# Tnn and Tcn; α; normal-mode pulses 0, 2, 4, 16; common-mode pulses 0 to 4 and 16.
# In ESGA the print has the wrong sign on α_cc and on the fourth common-mode pulse.
TABLES = {
    "ESGS": ("13.44 0.000", "0.000 0.000 0.000 -0.909", "1.344" + " 0.000" * 3, "0.000 " * 6),
    "EAGS": (
        "37.64 17.19",
        "0.000 0.327 0.000 -0.677",
        "3.764 0.562 -0.381 -0.0366",
        "1.719 1.719 -1.163 -1.163 0.787 0.0757",
    ),
    "ESGA": (
        "13.42 0.048",
        "0.00274 -0.0190 0.137 -0.951",
        "1.342 0.00359 -0.00340 -0.00248",
        "0.00475 -0.189 0.180 0.179 -0.170 -0.124",
    ),
    "EAGA": (
        "40.00 19.32",
        "-0.0197 0.136 0.121 -0.838",
        "4.000 0.185 -0.158 -0.0632",
        "1.932 1.354 -1.136 -1.162 0.975 0.389",
    ),
}
PAIR = Line(
    length=0.3,
    L=np.array([[400, 90], [90, 350]]) * 1e-9,
    C=np.array([[90, -12], [-12, 110]]) * 1e-12,
)
REACTIVE = {
    "source": "30 ohm + 5 nH",
    "near": {"plus": "100 ohm + 20 pF", "minus": "40 nH"},
    "far": {"across": "200 ohm || 2 pF", "plus": "5 ohm + 20 nH + 10 pF"},
}


def printed(words):
    """To 0.5 %, or one last digit."""
    digits = [Decimal(word) for word in words.split()]
    return [pytest.approx(float(d), rel=0.005, abs=10.0 ** d.as_tuple().exponent) for d in digits]


def thesis(case, **keys):
    line = averaged(
        endless_wires([0, 2.54e-3, {"S": 1.27e-3, "A": 5.08e-3}[case[3]]], 23e-5, 2, 1.6)
    )
    near = {"plus": {"S": 10, "A": "open"}[case[1]], "minus": 10}
    return line, setup_of(line, amplitude=5, rise=2e-9, width=1.6e-9, near=near, **keys)


@cache
def origin_of(case):
    return find_origin(*thesis(case), 100.0)


def gap(run, response):
    voltages = CubicSpline(run.time, run.voltages)(response.time)
    return np.abs(voltages - response.voltages).max()


@pytest.mark.parametrize("case", TABLES)
def test_tables_4_1_and_4_2(case):
    bounces = Bounces.of(*thesis(case))
    assert bounces.impedance[0, 0, 0] == pytest.approx(227.6, abs=0.05)
    assert bounces.transmission[0, :2, 0].real.tolist() == printed(TABLES[case][0])
    assert bounces.round_trip[:2, :2].real.ravel().tolist() == printed(TABLES[case][1])


@pytest.mark.parametrize("case", TABLES)
def test_table_3_1_by_matrices_by_waves_and_by_fdtd(case):
    line, setup = thesis(case)
    tops = (np.arange(17) + 0.5) * line.delays[0] + setup.pulse.duration / 2
    trains = [Bounces.of(line, setup).pulses(0.1, 17)]
    for run in (origin_of(case).response, leapfrog(line, setup, 60)):
        trains.append(CubicSpline(run.time, run.voltages[:, 1])(tops))
    for train in trains:
        assert train[[0, 2, 4, 16], 0].tolist() == printed(TABLES[case][2])
        assert train[[0, 1, 2, 3, 4, 16], 1].tolist() == printed(TABLES[case][3])
        assert train[1::2, 0] == pytest.approx(0, abs=1e-3)


def test_the_modes_are_the_thesiss_and_share_the_power():
    roles, (u, i) = Roles(tuple("abgx"), 0, 1, 2), np.array([[3.0, -1, 7], [2.0, 5, -4]])
    assert roles.voltages @ u == pytest.approx([3 + 1, 1 - 7, (1 + 7) / 2])
    assert roles.currents @ i == pytest.approx([(2 - 5) / 2, (2 + 5 + 4) / 2, 2 + 5 - 4])
    assert (roles.voltages @ u) @ (roles.currents @ i) == pytest.approx(u @ i)


@given(*[st.floats(1, 1000)] * 3)
def test_an_ends_resistance_matrix_is_4_29_to_4_31(r12, r13, r23):
    end = End((SeriesRlc(r12),), (SeriesRlc(r13),), (SeriesRlc(r23),))
    ohms = np.linalg.inv(end.admittance(Roles(tuple("abg"), 0, 1, 2), np.array([1j]))[0])
    mutual = r12 * (r13 - r23) / 2
    expected = [[r12 * (r23 + r13), mutual], [mutual, r23 * r13 + r12 * (r23 + r13) / 4]]
    assert ohms * (r12 + r13 + r23) == pytest.approx(np.array(expected), rel=1e-7, abs=1e-5)


@given(st.lists(st.floats(1, 1e4), min_size=3, max_size=3))
def test_an_end_reflects_reciprocally_and_passively(ohms):
    line, setup = thesis("EAGA")
    bounces = Bounces.of(line, replace(setup, far=End(*((SeriesRlc(r),) for r in ohms))))
    root = np.linalg.cholesky(bounces.impedance[1].real)
    waves = np.linalg.solve(root, bounces.reflection[1].real @ root)
    assert waves == pytest.approx(waves.T, abs=1e-9)
    assert np.linalg.norm(waves, 2) <= 1 + 1e-9


def test_balancing_an_end_and_a_line_is_one_operation():
    roles, s = Roles(tuple("abg"), 0, 1, 2), np.array([1e9j])
    end = End((SeriesRlc(80),), (SeriesRlc(10, 1e-8),), (SeriesRlc(3, 0, 1e-11),))
    expected = np.linalg.inv(balanced(np.linalg.inv(end.admittance(roles, s))))
    assert end.balanced_admittance(roles, s) == pytest.approx(expected)


def test_about_four_percent_of_the_energy_returns_as_noise():
    """Section 3.4.2. The later pulses form a geometric series."""
    response = origin_of("EAGS").response
    first = response.time < 12e-9
    watts = response.powers[:, 1]
    assert watts[~first, 0].sum() / watts[first, 0].sum() == pytest.approx(
        (0.562 / 3.764) ** 2 / (1 - 0.677**2), rel=0.01
    )
    assert np.abs(watts[:, 2]).max() < 1e-9 * watts.max()
    near, _, far = response.energies.sum(axis=1)
    assert near == pytest.approx(far, rel=2e-3)


@pytest.mark.parametrize(("case", "expected"), [("EAGS", [1, 0, 0]), ("ESGA", [0, 1, 0])])
def test_a_lone_imbalance_gets_the_whole_share(case, expected):
    expected = dict(zip(("near", "geometry", "far"), expected, strict=True))
    assert origin_of(case).shares() == pytest.approx(expected, abs=1e-6)
    assert origin_of(case).shares(currents=True) == pytest.approx(expected, abs=1e-6)


def test_a_balanced_circuit_has_no_shares():
    assert origin_of("ESGS").shares() is None


def test_the_parts_sum_to_the_whole():
    origin = find_origin(PAIR, setup_of(PAIR, stop=8e-9, **REACTIVE), 50.0)
    assert origin.voltages.sum(axis=0) == pytest.approx(origin.response.voltages[..., 1], abs=1e-9)
    assert origin.currents.sum(axis=0) == pytest.approx(origin.response.currents[..., 1], abs=1e-11)
    assert min(map(abs, origin.shares().values())) > 0.01


@pytest.mark.slow
def test_a_small_imbalance_gets_the_noise_that_it_makes_alone():
    line, _ = thesis("ESGS")
    near, far = {"plus": 100, "minus": 101}, {"plus": 200, "minus": 197}
    even = {"near": {"plus": 100.5, "minus": 100.5}, "far": {"plus": 198.5, "minus": 198.5}}
    parts = find_origin(line, setup_of(line, near=near, far=far, stop=4e-8), 100.0).voltages
    for part, alone in ((parts[0], {"near": near}), (parts[2], {"far": far})):
        (response,) = responses(line, [setup_of(line, stop=4e-8, **even | alone)])
        assert part == pytest.approx(response.voltages[..., 1], abs=1e-3 * np.abs(part).max())


@pytest.mark.parametrize("kind", ["uniform", "resistive", "tapered"])
def test_the_fdtd_is_of_the_second_order_with_reactive_ends(kind):
    line = replace(PAIR, R=np.diag([40.0, 10]), G=np.diag([2e-3, 0])) if kind != "uniform" else PAIR
    if kind == "tapered":
        wide = replace(PAIR, L=PAIR.L * 2.5, C=PAIR.C / 2)
        line = NonuniformLine(segments=[Taper([line, wide], [0, 0.3])])
    setup = setup_of(line, rise=1e-9, stop=6e-9, **REACTIVE)
    (exact,) = responses(line, [setup])
    errors = np.array([gap(leapfrog(line, setup, count), exact) for count in (20, 40, 80)])
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(2, abs=0.15)


def test_the_fdtd_follows_skin_effect_and_dielectric_loss():
    line = replace(PAIR, Rs=np.diag([3e-3, 2e-3]), Gd=2 * np.pi * 0.03 * PAIR.C)
    setup = setup_of(line, rise=5e-10, stop=6e-9, **REACTIVE)
    exact, lossless = (responses(each, [setup])[0] for each in (line, PAIR))
    run = leapfrog(line, setup, cell_count(line, setup))
    assert gap(run, exact) < 5e-4 < 0.02 < gap(run, lossless)


def test_the_fdtd_stays_stable_across_a_step_between_cells():
    high = replace(PAIR, L=PAIR.L * 10, C=PAIR.C / 10, length=0.0377)
    line = NonuniformLine(segments=[PAIR, high, PAIR])
    setup = setup_of(line, rise=2e-9, stop=1e-7, far={"across": "open", "plus": "short"})
    (exact,) = responses(line, [setup])
    assert gap(leapfrog(line, setup, 80), exact) < 0.01


def test_a_twin_lines_ends_reflect_the_edges_but_make_no_common_mode():
    endless = endless_wires([0, 0.01], 3e-4, 0.2)
    echoes = []
    for line in (averaged(endless), position_dependent(endless)):
        setup = setup_of(line, rise=1e-10, width=1e-10, stop=1.5e-9)
        run, (exact,) = leapfrog(line, setup, 400), responses(line, [setup])
        assert gap(run, exact) < 3e-3
        assert np.abs(run.picture[..., 1]).max() < 1e-12
        echoes.append(np.abs(run.voltages[run.time > 9e-10, 1, 0]).max())
    assert echoes[0] < 1e-4 < 0.01 < echoes[1]
