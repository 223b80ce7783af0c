"""Windings and topologies against closed forms and the figures of Kunieda (1978)."""

import numpy as np
import pytest
import scipy.constants
from hypothesis import given, strategies as st

import modalspice
from modalspice.generators.transformers.spread import spread_branches
from modalspice.models.transformers import wires
from modalspice.models.transformers.core import Permeability
from modalspice.models.transformers.ferrite import fitted_permeability
from modalspice.models.transformers.spread import Spread
from modalspice.models.transformers.winding import Winding
from modalspice.models.waves import admittance, join_ends
from support.lines import EXAMPLES
from support.specs import loaded, waves_with

IDEAL = {"capacitance": 1e-15, "balanced_inductance": 1e-12, "unbalanced_inductance": 4e-4}


def transformer(folder, topology, winding=IDEAL, **keys):
    return loaded(folder, kind="transformer", topology=topology, winding=winding, **keys)


def thesis_hybrid(name, model):
    keys = {"winding.model": model} | ({"balun.model": model} if "balun" in name else {})
    return modalspice.load(EXAMPLES / f"{name}.toml", **keys)


def notch(model, loads, low, high):
    hertz = np.linspace(low, high, 3001)
    return hertz[np.abs(waves_with(model, model.z0 * np.array(loads), hertz)[:, 1, 0]).argmin()]


@pytest.mark.parametrize(
    ("name", "model", "hertz", "isolation"),
    [
        ("hybrid", "main_mode", 193e6, 19.4),
        ("hybrid", "line", 175e6, 19.4),
        ("hybrid_with_balun", "main_mode", 384e6, 45.1),
        ("hybrid_with_balun", "line", 347e6, 45.1),
    ],
)
def test_the_hybrids_have_their_notch_and_isolation_in_both_models(name, model, hertz, isolation):
    hybrid = thesis_hybrid(name, model)
    assert notch(hybrid, [0.5, 1, 1, 0.5], 100e6, 450e6) == pytest.approx(hertz, rel=0.01)
    assert modalspice.results(hybrid)["isolation"]["p1 to p4"] == pytest.approx(isolation, abs=0.15)


@pytest.mark.parametrize("model", ["main_mode", "line"])
def test_the_balun_adds_a_notch_with_port_4_shorted(model):
    hybrid = thesis_hybrid("hybrid_with_balun", model)
    hertz = np.linspace(5e6, 20e6, 3001)
    waves = waves_with(hybrid, hybrid.z0 * np.array([0.5, 1, 1, 1e-9]), hertz)
    assert hertz[np.abs(waves[:, 1:3, 0]).min(axis=1).argmin()] == pytest.approx(10.04e6, rel=0.01)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("phase_inverter", {"best_load": 66.6}),
        ("hybrid", {"best_load": 79.2, "upper_pole": 193.3e6}),
        ("hybrid_with_balun", {"best_load": 91.5, "upper_pole": 386.7e6, "balun_pole": 10.04e6}),
        ("hybrid_2_1_1", {"turns_ratio": 1.98}),
    ],
)
def test_the_design_values_are_the_thesiss(name, expected):
    found = modalspice.results(modalspice.load(EXAMPLES / f"{name}.toml"))
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=3e-3)


def test_the_unequal_hybrid_has_the_measured_modes():
    found = modalspice.results(modalspice.load(EXAMPLES / "hybrid_2_1_1.toml"))
    # The thesis gives Lb2 to two digits, so its second frequency is that much off.
    assert found["mode_frequencies"] == pytest.approx([33.9e6, 88.3e6], rel=0.02)


def test_the_inverter_is_a_line_with_a_choke_across_each_end_of_its_band():
    inverter = modalspice.load(EXAMPLES / "phase_inverter.toml")
    s = 2j * np.pi * np.array([1e6, 3e7, 2e8, 4e8])
    ohms, angle = (0.118e-6 / 26.6e-12) ** 0.5, s * (0.118e-6 * 26.6e-12) ** 0.5
    own, mutual = 1 / (ohms * np.tanh(angle)), 1 / (ohms * np.sinh(angle))
    choke = 1 / (4 * s * 0.731e-6)  # each wire carries half the common current
    found = admittance(inverter.wave_matrix(s), inverter.z0)
    assert found[:, 0, 0] == pytest.approx(own + choke, rel=1e-5)
    assert found[:, 1, 0] == pytest.approx(mutual - choke, rel=1e-5)
    corner = 66.6 / 2 / (2 * np.pi * 0.731e-6)
    assert modalspice.results(inverter)["band_3db"] == [pytest.approx(corner, rel=0.05), None]


HALF = 0.5**0.5


@pytest.mark.parametrize(
    ("topology", "keys", "through"),
    [
        ("inverter", {}, [-1]),
        ("balun", {}, [HALF, -HALF]),
        ("Guanella 1:4", {}, [HALF, -HALF]),
        ("guanella_1_9", {}, [HALF, -HALF]),
        ("ruthroff_1_4", {}, [1]),
        ("hybrid", {}, [HALF, -HALF, 0]),
        ("hybrid_with_balun", {"balun": IDEAL}, [HALF, -HALF, 0]),
        ("hybrid_n_1_1", {"ratio": 2}, [HALF, -HALF, 0]),
        ("hybrid_n_1_1", {"ratio": 6}, [HALF, -HALF, 0]),
    ],
)
def test_ideal_windings_are_matched_in_every_topology(tmp_path, topology, keys, through):
    model = transformer(tmp_path, topology, **keys)
    loads = 50 * np.array(list(model.topology.loads.values()))
    assert waves_with(model, loads, [3e7])[0, :, 0] == pytest.approx([0, *through], abs=2e-3)


def test_a_centre_tap_has_half_the_voltage(tmp_path):
    winding = IDEAL | {"ends": [["in", "0"], ["out", "tap", "gnd"]]}
    model = transformer(tmp_path, "free", winding, pins=["in", "out", "tap", "ref"])
    _, volts = modalspice.step_response(
        model, modalspice.Edge(1e-7), 1.5e-7, [1, 0, 0], [0.01, np.inf, np.inf]
    )
    assert volts[-1] == pytest.approx([1, 1, 0.5], abs=1e-3)


def test_an_unused_tap_changes_nothing(tmp_path):
    built = {"turns": 8, "length": 0.2, "wire": 3e-4, "insulation": 2e-5, "resistance": 1e-6}
    keys = {"pins": ["in", "out", "ref"], "core": {"al": 1e-7, "relaxation": 5e6}}
    whole, halves = (
        transformer(tmp_path, "free", built | {"ends": [first, ["ref", "out"]]}, **keys)
        for first in (["in", "ref"], ["in", "open", "ref"])
    )
    s = 2j * np.pi * np.geomspace(1e3, 1e9, 20)
    assert np.abs(whole.wave_matrix(s) - halves.wave_matrix(s)).max() < 1e-6


def test_three_wires_follow_from_three_measurements():
    inductance, capacitance = wires.equal_wires(3, 3.0, 4.0, 10.0)
    assert (inductance[0, :2], capacitance[0, :2]) == (
        pytest.approx([11, 9]),
        pytest.approx([4, -2]),
    )


def discretised(spread, series, shunt, cells):
    """S from the integral equation: a current in each cell, and a voltage between them."""
    x = (np.arange(cells) + 0.5) / cells
    turn = (1 if spread.rod else 2) * np.pi * (x[:, None] - x)
    kernel = 1 + sum(k * np.cos(m * turn) for m, k in enumerate(spread.harmonics, 1)) + 0 * turn
    n, drops = len(series), np.eye(cells, cells + 1) - np.eye(cells, cells + 1, 1)
    nodal = np.kron(np.diag(np.r_[0.5, np.ones(cells - 1), 0.5]) / cells, shunt)
    incidence = np.kron(drops, np.eye(n))
    system = np.block([[nodal, incidence.T], [incidence, -np.kron(kernel / kernel.sum(), series)]])
    ends = np.r_[0:n, cells * n : cells * n + n]
    system[ends, ends] += 1
    return 2 * np.linalg.solve(system, np.eye(len(system))[:, ends])[ends] - np.eye(2 * n)


@pytest.mark.parametrize(
    "spread",
    [Spread(), Spread((0.4, 0, 0.1)), Spread((1.0,), rod=True), Spread((1, 0.5, 0.2), rod=True)],
)
def test_the_truncated_modes_are_the_limit_of_a_direct_discretisation(spread):
    s = 2j * np.pi * 4e8
    inductance, capacitance = wires.equal_wires(2, 26e-12, 1e-7, 7e-7, coaxial=True)
    series, shunt = s * inductance / 50, s * capacitance * 50
    true = join_ends(*spread.waves(series[None], shunt[None]))[0]
    coarse, fine = (np.abs(discretised(spread, series, shunt, n) - true).max() for n in (40, 80))
    assert coarse / fine == pytest.approx(4, rel=0.05)
    assert fine < 2e-3 * np.abs(true).max()


@given(
    st.lists(st.floats(0, 3).map(lambda k: round(k, 2)), max_size=8),
    st.booleans(),
    st.floats(0.1, 8),
)
def test_the_netlists_branches_solve_the_same_integral_equation(harmonics, rod, angle):
    spread, x = Spread(tuple(harmonics), rod), np.array([[[0.05 + 1j * angle]]])
    reflection, transmission = spread.waves(x, x)
    for half, sign in zip(spread_branches(spread), (1, -1), strict=True):
        assert min(min(branch) for branch in half) >= 0
        total = sum(y * x / (1 + z * y * x**2) if y else 1 / (z * x) for z, y in half)
        assert (1 - total) / (1 + total) == pytest.approx(
            reflection + sign * transmission, abs=1e-8
        )


def test_the_main_mode_and_the_rod_have_kuniedas_constants():
    assert Spread().bridging_share == pytest.approx(1 / 6)
    rod = Spread((1.0,), rod=True)
    assert (1 / rod.terms[1][0], rod.bridging_share) == pytest.approx((1.41, 0.156), abs=5e-3)


@pytest.mark.parametrize("name", ["hybrid", "phase_inverter", "ruthroff_on_a_rod", "centre_tapped"])
def test_the_lumped_equivalent_is_right_to_second_order(name):
    model = modalspice.load(EXAMPLES / f"{name}.toml")
    assert model.equivalent().errors(np.array([1e5, 0.01 / model.delays[1]])).max() < 1e-4


@given(
    st.integers(2, 8),
    st.floats(1e-7, 1e-3),
    st.floats(0, 1e-3),
    st.sampled_from([None, Spread((0.5,), True)]),
    st.integers(1, 2),
)
def test_any_winding_is_reciprocal_and_passive(count, unbalanced, skin, spread, pieces):
    inductance, capacitance = wires.equal_wires(count, 2e-11, 5e-8, unbalanced)
    law = Permeability.relaxing(800, 5e6)
    winding = Winding(
        L=inductance, C=capacitance, skin=skin, permeability=law, spread=spread, pieces=pieces
    )
    waves = winding.wave_matrix(2j * np.pi * np.r_[0, np.geomspace(1e3, 1e10, 8)])
    assert np.abs(waves - waves.mT).max() < 1e-9
    assert np.linalg.matrix_norm(waves, ord=2).max() < 1 + 1e-9


@pytest.mark.parametrize("ratio", [1.05, 1.5, 3])
def test_coats_of_air_give_the_closed_form_and_real_ones_add_to_it(ratio):
    henries, farads = wires.coated_pair(ratio, 1)
    assert henries * farads * scipy.constants.c**2 == pytest.approx(1, rel=1e-8)
    assert 1.2 * farads < wires.coated_pair(ratio, 3)[1] < 3 * farads


def test_copper_loss_is_that_of_a_coax(tmp_path):
    coax = {"type": "coax", "length": 1, "wire": "20 AWG", "insulation": "0.95 mm"}
    model = transformer(tmp_path, "balun", coax | {"unbalanced_inductance": 1}, at=1e8)
    inner, outer = 0.8118e-3, 0.8118e-3 + 1.9e-3
    ohms = 59.96 / 2.1**0.5 * np.log(outer / inner)
    resistance = 2.609e-3 / np.pi * (1 / inner + 1 / outer) + 2 * 0.0333
    found = modalspice.results(model)
    assert found["line_impedance"] == pytest.approx(ohms, rel=1e-3)
    loss = found["insertion_loss"]["in to out_p−out_n"]
    assert loss == pytest.approx(8.686 * resistance / (2 * ohms), rel=0.02)


def test_a_relaxing_core_has_its_loss_peak_where_it_was_put():
    mu = Permeability.relaxing(801, 6e6)(np.array([2j * np.pi * 6e6]))
    assert mu == pytest.approx(401 - 400j)


@given(st.floats(10, 1e4), st.floats(1e5, 1e8), st.floats(0, 1.5), st.integers(0, 99))
def test_a_fitted_core_follows_a_noisy_table_and_is_passive(initial, corner, quality, seed):
    hertz = np.geomspace(corner / 100, corner * 5, 40)
    x = 1j * hertz / corner
    true = initial * (0.7 / (1 + x + (quality * x) ** 2) + 0.3 / (1 + x / 5) ** 0.8)
    law = fitted_permeability(
        hertz, true * (1 + 0.005 * np.random.default_rng(seed).normal(size=40))
    )
    assert law.misfit < 0.04
    assert law.impedance(1e-6, 2j * np.pi * np.geomspace(1, 1e13, 300)).real.min() >= 0
