"""The native circuit solver against closed forms."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from modalspice import InputError
from modalspice.models.circuits import signals
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.circuits.parts import Part, Placed, Source
from modalspice.models.circuits.solver import Current, Solver, Voltage
from modalspice.models.circuits.topology import floating_nodes
from support.lines import random_line, single

SEEDS = st.integers(0, 10**6)


def part(card, value, *senses, delay=0.0):
    name, *nodes = card.split()
    return Part(name[0], name, tuple(nodes), value, senses, delay)


def source(signal=None, **values):
    return Source("V", "V1", ("in", "0"), signal=signal, **values)


def ramp(edge, stop):
    return signals.piecewise_linear([0, edge], [0, 1], stop)


def waveform(parts, node, stop, times):
    start, change = Solver(parts, [Voltage(node)]).transient(stop)
    return (start + change.at(times))[:, 0]


def low_pass(signal, constant):
    return [source(signal), part("R1 in out", 1e3), part("C1 out 0", constant / 1e3)]


@pytest.mark.slow
@pytest.mark.parametrize("as_model", [False, True])
@pytest.mark.parametrize(("near", "far"), [(0.5, 1e6), (1.0, 5e3), (2e3, 1.0)])
def test_reflections_follow_the_bounce_diagram_for_fifty_round_trips(near, far, as_model):
    delay, edge, stop = 1e-9, 0.2e-9, 101e-9
    nodes = ("a", "0", "b", "0")
    line = Placed("X1", nodes, single()) if as_model else Part("T", "T1", nodes, 50, delay=delay)
    parts = [source(ramp(edge, stop)), part("R1 in a", near), line, part("R2 b 0", far)]
    times = np.arange(10101) * 1e-11  # with every corner
    first, second = ((r - 50) / (r + 50) for r in (near, far))
    bounces = sum(
        (first * second) ** k * np.clip((times - (2 * k + 1) * delay) / edge, 0, 1)
        for k in range(51)
    )
    true = 50 / (50 + near) * (1 + second) * bounces
    assert np.abs(waveform(parts, "b", stop, times) - true).max() < 1e-3


def test_nanosecond_edges_in_a_run_of_milliseconds():
    stop, period, constant = 5e-3, 1e-3, 2e-4
    signal = signals.pulses((0, 1), 1e-4, (1e-9, 5e-4 - 1e-9, 1e-9), period, 6, stop)
    times = np.linspace(0, stop, 777)
    true = sum(
        (-1) ** k * -np.expm1(-np.clip(times - 1e-4 - 0.5e-9 - k * period / 2, 0, None) / constant)
        for k in range(10)
    )
    assert waveform(low_pass(signal, constant), "out", stop, times) == pytest.approx(true, abs=1e-5)


def test_a_sine_starts_up_through_a_low_pass():
    omega, constant, times = 2e6 * np.pi, 3e-7, np.linspace(0, 5e-6, 501)
    x = omega * constant
    true = np.sin(omega * times) - x * np.cos(omega * times) + x * np.exp(-times / constant)
    found = waveform(low_pass(signals.sine(1, 2, 1e6, 0, 0, 0), constant), "out", 5e-6, times)
    assert found == pytest.approx(1 + 2 * true / (1 + x**2), abs=1e-4)


def test_an_exponential_rises_and_falls():
    times = np.linspace(0, 10e-6, 401)

    def through(start, own):
        t = np.clip(times - start, 0, None)
        return 1 - (own * np.exp(-t / own) - 1e-6 * np.exp(-t / 1e-6)) / (own - 1e-6)

    signal = signals.exponentials((0, 1), (1e-6, 5e-6), (2e-7, 2e-6))
    true = through(1e-6, 2e-7) - through(5e-6, 2e-6)
    assert waveform(low_pass(signal, 1e-6), "out", 10e-6, times) == pytest.approx(true, abs=1e-4)


def test_a_tank_without_loss_rings_on():
    edge, stop, times = 1e-9, 600e-9, np.linspace(1e-9, 600e-9, 3001)
    parts = [source(ramp(edge, stop)), part("L1 in out", 1e-7), part("C1 out 0", 1e-11)]
    true = 1 - (np.sin(1e9 * times) - np.sin(1e9 * (times - edge))) / (1e9 * edge)
    assert waveform(parts, "out", stop, times) == pytest.approx(true, abs=1e-4)


@pytest.mark.parametrize("growth", [2, 7, 12, 30, 1000])
def test_a_growing_response_is_right_or_refused(growth):
    stop, times = 1e-6, np.linspace(2e-8, 1e-6, 50)
    rate = growth / stop
    parts = [source(ramp(1e-8, stop)), part("R1 in out", -1e3), part("C1 out 0", 1e-3 / rate)]
    try:
        found = waveform(parts, "out", stop, times)
    except InputError as error:
        assert "unstable" in str(error)
        assert growth > 2
    else:
        true = 1 - np.exp(rate * times) * -np.expm1(-rate * 1e-8) / (rate * 1e-8)
        assert np.abs(found - true).max() < 1e-3 * np.abs(true).max()


def test_each_controlled_source_has_the_sign_that_spice_gives_it():
    parts = [source(dc=2.0), part("R0 in 0", 4)]  # 0.5 A leaves the source's first node
    parts += [part("E1 e 0 in 0", 3), part("G1 g 0 in 0", 0.1)]
    parts += [part("F1 f 0", 2, "V1"), part("H1 h 0", 8, "V1")]
    parts += [part(f"R{node} {node} 0", 10) for node in "egfh"]
    solver = Solver(parts, [*map(Voltage, "egfh"), Current("V1")])
    assert solver.dc(np.array([[2.0]]))[0] == pytest.approx([6, -2, 10, -4, -0.5])


def test_coupled_inductors_give_their_mutual_voltage():
    parts = [source(ac=1), part("L1 in 0", 1e-6), part("L2 out 0", 4e-6), part("R1 out 0", 1e12)]
    found = Solver([*parts, part("K1", 0.9, "L1", "L2")], [Voltage("out")]).ac(np.array([1e6]))
    assert found[0, 0] == pytest.approx(1.8)


def test_a_source_that_an_inductor_shorts_is_named():
    with pytest.raises(InputError, match="V1 is shorted at DC"):
        Solver([source(dc=1.0), part("L1 in 0", 1e-6)], [Voltage("in")]).dc(np.ones((1, 1)))


def test_each_island_without_a_dc_path_is_found_once():
    parts = [source(), part("C1 in a", 1e-9), part("R1 a b", 1), part("C2 b c", 1e-9)]
    parts += [part("T1 c 0 d 0", 50, delay=1e-9), part("L1 in e", 1e-9)]
    assert floating_nodes(parts) == ["a", "c"]


def test_a_long_sparse_ladder_matches_its_chain_matrix():
    count, hertz = 400, np.array([1e6, 3e8, 2e9])
    parts = [source(ac=1), part("R0 in n0", 50), part(f"R1 n{count} 0", 50)]
    for k in range(count):
        parts += [part(f"L{k} n{k} n{k + 1}", 1e-9), part(f"C{k} n{k + 1} 0", 4e-13)]
    found = Solver(parts, [Voltage(f"n{count}")]).ac(hertz)[:, 0]
    for s, volts in zip(2j * np.pi * hertz, found, strict=True):
        section = np.array([[1, s * 1e-9], [0, 1]]) @ np.array([[1, 0], [s * 4e-13, 1]])
        chain = np.linalg.matrix_power(section, count)
        assert volts == pytest.approx(1 / (np.array([1, 50]) @ chain @ [1, 1 / 50]), rel=1e-9)


def random_circuit(seed):
    random = np.random.default_rng(seed)
    nodes = ["0", *(f"n{k}" for k in range(random.integers(3, 25)))]
    parts = []
    for k in range(2 * len(nodes)):
        letter = random.choice(list("RLCT"))
        ends = " ".join(random.choice(nodes, 2, replace=False))
        value = {"L": 1e-8, "C": 1e-11}.get(letter, 50) * 10 ** random.uniform(-1, 1)
        if letter == "T":
            ends = ends.replace(" ", " 0 ") + " 0"
        parts.append(part(f"{letter}{k} {ends}", value, delay=1e-9 * (letter == "T")))
    return Circuit(parts=tuple(parts), terminals=(("n0", "n1", "n2", "ref"),))


@given(SEEDS)
def test_passive_parts_make_a_reciprocal_passive_circuit(seed):
    waves = random_circuit(seed).wave_matrix(2j * np.pi * np.array([0, 1e3, 7e7, 4.3e8, 3.1e9]))
    assert waves == pytest.approx(waves.mT, abs=1e-7)
    assert np.linalg.matrix_norm(waves, ord=2).max() <= 1 + 1e-7


@given(SEEDS)
def test_two_lines_in_a_row_are_one_of_twice_the_length(seed):
    half = random_line(seed, length=0.3)
    whole = random_line(seed, length=0.6)
    near, far = whole.groups
    middle = tuple(f"middle{k}" for k in range(len(near)))
    parts = (Placed("X1", (*near, *middle), half), Placed("X2", (*middle, *far), half))
    s = 2j * np.pi * half.fmax * np.array([0, 0.013, 0.4, 1])
    found = Circuit(parts=parts, terminals=whole.groups).wave_matrix(s)
    assert found == pytest.approx(whole.wave_matrix(s), abs=1e-6)


def test_groups_that_a_part_joins_are_refused():
    with pytest.raises(InputError, match="not isolated"):
        Circuit(parts=(part("R1 a c", 1),), terminals=(("a", "b"), ("c", "d")))
