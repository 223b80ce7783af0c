"""Bases of modes and figures of balance, against scikit-rf, the thesis and closed forms."""

import numpy as np
import pytest
import skrf
from hypothesis import given, strategies as st

import modalspice
from modalspice import InputError, InputWarning
from support.emi import emi, mains_stages
from support.lines import public_file
from support.specs import loaded


def network_of(s, z0=50.0):
    return skrf.Network(frequency=skrf.Frequency.from_f(1 + np.arange(len(s)), "MHz"), s=s, z0=z0)


def random_network(seed, ports, z0=50.0):
    s = np.random.default_rng(seed).normal(size=(3, ports, ports, 2)) @ [1, 1j]
    return network_of(0.9 * s / np.linalg.matrix_norm(s, ord=2, keepdims=True), z0)


@given(st.integers(0, 999), st.sampled_from([(4, 2), (3, 1), (8, 4), (7, 2)]), st.booleans())
def test_mixed_mode_is_that_of_scikit_rf(seed, shape, unequal):
    ports, pairs = shape
    network = random_network(seed, ports, np.tile(50.0 + 7 * unequal * np.arange(ports), (3, 1)))
    ours = modalspice.modes(network, "mixed", [[2 * k + 1, 2 * k + 2] for k in range(pairs)])
    theirs = network.copy()
    theirs.se2gmm(pairs)
    assert np.abs(ours.s - theirs.s).max() < 1e-12
    assert ours.z0 == pytest.approx(theirs.z0)
    assert np.abs(modalspice.modes(theirs).s - theirs.s).max() < 1e-12  # not converted twice


@given(
    st.integers(0, 999),
    st.sampled_from(
        [("mixed", 2), ("evenodd", 2), ("clarke", 3), ("neutral", 4)]
        + [("fortescue", n) for n in (2, 3, 5)]
    ),
    st.integers(0, 2),
)
def test_every_basis_keeps_the_power_and_has_its_inverse(seed, basis, singles):
    name, wires = basis
    ports = 2 * wires + singles
    network = random_network(seed, ports)
    groups = (1 + np.random.default_rng(seed).permutation(ports))[: 2 * wires].reshape(2, -1)
    modal = modalspice.modes(network, name, groups)
    assert len(set(modal.port_names)) == ports
    assert np.linalg.svdvals(modal.s) == pytest.approx(np.linalg.svdvals(network.s))
    modal.renormalize(75)
    back = modalspice.modes(modal, "single")
    assert np.abs(back.s - network.s).max() < 1e-7
    assert back.z0 == pytest.approx(network.z0)


def test_the_positive_sequence_is_the_one_in_which_b_lags_a():
    lagging = np.exp(-2j * np.pi * np.arange(3) / 3) / 3**0.5
    modal = modalspice.modes(network_of(np.outer(lagging, lagging.conj())[None]), "fortescue")
    assert modal.port_names == ["z1", "p1", "n1"]
    assert modal.s[0] == pytest.approx(np.diag([0, 1, 0]))


def test_unequal_resistors_have_the_figures_of_the_thesis(tmp_path):
    figures = modalspice.balance(emi(tmp_path, 2, {"part": "resistor", "R": [50, 100]}))
    wanted = {"LIL": 10.70, "TRL": 7.60, "LCL": 21.58, "TCL": 30.63, "LTL": 10.70, "TTL": 7.71}
    wanted |= {"LCTL": 21.58, "TCTL": 30.63, "Pdc1": 21.58 - 3.01, "Sdc11": -21.58}
    assert {key: figures[key][0] for key in wanted} == pytest.approx(wanted, abs=0.006)


def test_equal_currents_a_millimetre_apart_radiate_1590_times_more_in_common():
    modal = modalspice.modes(network_of(np.zeros((30, 4, 4))), "mixed", "1,2:3,4")
    modal.s[:, 1, 0], modal.s[:, 3, 0] = 0.4, 0.2  # into 100 Ω and 25 Ω
    assert 10 ** (modalspice.balance(modal)["radiation"][-1] / 20) == pytest.approx(1590, abs=1)


def test_cispr_losses_are_sequence_losses_at_150_and_25_ohms(tmp_path):
    losses = modalspice.balance(emi(tmp_path, 3, *mains_stages()))
    for name, z0, entry in (("asymmetrical", 150, "Szz21"), ("symmetrical", 25, "Spp21")):
        sequence = modalspice.balance(emi(tmp_path, 3, *mains_stages(), z0=z0))[entry]
        assert losses[name] == pytest.approx(-sequence, abs=1e-6)


@pytest.mark.parametrize(("source", "load", "suffix"), [(50, 50, ""), (0.1, 100, "_0.1_100")])
def test_cispr_losses_of_an_unbalanced_filter_are_those_of_the_wired_test(
    tmp_path, ngspice, source, load, suffix
):
    stages = mains_stages()
    stages[1]["L"], stages[2]["C"] = [1e-3, 1.3e-3, 0.9e-3], [3e-9, 4.7e-9, 9e-9]
    model = emi(tmp_path, 3, *stages)
    losses = modalspice.balance(modalspice.modes(model, frequency=[2e5]))
    tests = {"asymmetrical": ("a a a b b b", "0", "0"), "symmetrical": ("a c e b d f", "c", "d")}
    for name, (nodes, back, under) in tests.items():
        cards = [modalspice.build(model).text, f"X1 {nodes} 0 made", f"V1 s {back} ac 1"]
        cards += [f"R1 s a {source}", f"R2 b {under} {load}", "R3 a 0 1e10"]
        found = ngspice(cards, "ac lin 1 2e5 2e5")
        volts = abs(found["b"][0] - found.get(under, [0])[0])
        wanted = 20 * np.log10(load / (source + load) / volts)
        assert losses[name + suffix][0] == pytest.approx(wanted, abs=1e-3)


def test_the_asymmetric_coupled_line_of_the_thesis(tmp_path):
    henries = 1e-9 * np.array([[161.4, 8.25], [8.25, 119.9]])
    farads = np.linalg.inv(henries) / 299792458**2
    rlgc = {"L": henries.tolist(), "C": farads.tolist()}
    line = loaded(tmp_path, kind="line", length=0.1, fmax=1e9, rlgc=rlgc)
    conversion = modalspice.modes(line, frequency=[1e6]).s[0, :2, 2]
    assert 20 * np.log10(np.abs(conversion)) == pytest.approx([-69.94, -84.78], abs=0.01)
    assert np.degrees(np.angle(conversion)) == pytest.approx([90, 90], abs=1)

    found = modalspice.diagnose(line)
    assert (found.verdict, found.residual < 0.01) == ("capacitive and inductive", True)
    sizes = {fault.suspect.quantity: fault.amount for fault in found.faults}
    wanted = {"L": 0.1 * (119.9 - 161.4) * 1e-9, "C": 0.1 * (88.3 - 64.4) * 1e-12}
    assert sizes == pytest.approx(wanted, rel=0.02, abs=0)


@pytest.mark.parametrize(
    ("paths", "groups"),
    [([(0, 1), (2, 3)], "1,3:2,4"), ([(0, 2), (1, 3)], "1,2:3,4"), ([(0, 3), (1, 2)], "1,2:4,3")],
)
def test_through_paths_give_the_groups(paths, groups):
    s = np.full((2, 4, 4), 0.03)
    for a, b in paths:
        s[:, a, b] = s[:, b, a] = 0.9
    assert f"groups={groups} " in modalspice.modes(network_of(s)).comments


def test_a_hybrid_has_no_clear_groups():
    s = np.array([[0, 1, 1, 0], [1, 0, 0, 1], [1, 0, 0, -1], [0, 1, -1, 0]]) / 2**0.5
    with pytest.warns(InputWarning, match="port 1 reaches ports 2 and 3 about alike"):
        modalspice.modes(network_of(s[None]))


@given(st.text("0123456789,:; -x", max_size=12))
def test_any_groups_are_read_or_refused(text):
    try:
        assert modalspice.modes(random_network(0, 4), None, text).nports == 4
    except InputError as error:
        assert str(error).startswith("groups: ")


def test_a_single_ended_measurement_matches_the_true_mode_one():
    ours = modalspice.modes(public_file("touchstone/load_se.s4p"), "mixed", "1,3:2,4")
    true = modalspice.modes(public_file("touchstone/load_truemode_balbal.s4p"))
    assert np.abs(ours.s - true.s).max() < 0.0025
