"""The two native solvers against each other, closed forms and Jinno (2020)."""

import numpy as np
import pytest
import scipy.constants
import scipy.linalg
from hypothesis import given, strategies as st

import modalspice
from modalspice import Edge, ToleranceError, step_response
from modalspice.models.planes import fields, iteration
from modalspice.models.planes.neighbours import Neighbours
from support.draws import draws
from support.lines import EXAMPLES
from support.planes import layer, metres, plane, plane_pair, sheet, strip_over_plane, terminal

# The thesis's strips lie far above their planes, which gives the warning about retardation.
pytestmark = pytest.mark.filterwarnings("ignore:.*no retardation")

RAMP = Edge(1e-9, smooth=False)


def example(name, **keys):
    return modalspice.load(EXAMPLES / "planes" / f"{name}.toml", **keys)


def small_board(folder, seed, **keys):
    random = np.random.default_rng(seed)
    gap, spot = random.choice([0.05, 0.5, 3]), lambda: random.uniform([0, 5], [20, 10])
    between = {"between": ["a", "b"]}
    return plane(
        folder,
        2.5,
        sheet=[
            sheet("a", 0, (0, 0), (20, 0), (20, 10), (10, 15), (0, 15)),
            sheet("b", gap, (0, 5), (20, 10)),
        ],
        terminal=[terminal(f"t{k}", "ab"[k % 2], spot()) for k in range(3)],
        ports=[["t0", "t1"], ["t2", "t1"]],
        capacitor=[between | {"at": metres(spot()), "capacitance": 1e-11, "esr": 0.5}],
        regulator=[between | {"at": metres(spot()), "resistance": 30, "inductance": 1e-9}]
        * (seed % 2),
        **keys,
    )


def densely(board, s):
    """The same equations, with every matrix written out."""
    partition = board.partition
    flat = zip(partition.paths, board.mesh.grid.cell, strict=True)
    blocks = [paths.dense(partition.magnetic * side**2) for paths, side in flat]
    series = np.diag(partition.resistance(s)) + s * scipy.linalg.block_diag(
        *blocks, partition.link_inductances
    )
    tables = sum(law(np.array([s])) * share for law, share in partition.electric.items())
    elastance = scipy.linalg.block_diag(
        partition.cells.dense(tables), np.diag(partition.elastances)
    )
    incidence = partition.incidence.toarray()
    system = np.block([[series, incidence.T], [incidence, -s * np.linalg.inv(elastance)]])
    currents = np.linalg.inv(system)[np.ix_(partition.ports, partition.ports)]
    return board.with_leaks(np.eye(3) - 100 * currents)


@draws(6)
@given(st.integers(0, 1000))
def test_the_sweep_is_the_dense_solution_and_is_reciprocal_and_passive(tmp_path, seed):
    board = small_board(tmp_path, seed, layer=[layer(0, 0.05, 4, 0.02)])
    s = 2j * np.pi * np.array([0, 1, 1e4, 1e7, 3e8, 1e9, 4e9])
    waves = board.wave_matrix(s)
    assert np.abs(waves - [densely(board, one + 1e-3) for one in s]).max() < 5e-5
    assert np.abs(waves - waves.mT).max() < 1e-9
    assert np.linalg.matrix_norm(waves, ord=2).max() < 1 + 1e-9


def test_the_iteration_takes_no_more_steps_towards_dc(tmp_path):
    partition = plane_pair(tmp_path, 1, (30, 30), 0.1, [[(0, 0)]]).partition
    volts = np.eye(1, partition.size, partition.ports[0])[0]
    near = Neighbours(partition)
    steps = [
        iteration.Iteration(partition, near, 1j * omega, False).currents(volts, 1e-6)[1]
        for omega in (1e0, 1e3, 1e6, 1e9)
    ]
    assert max(steps) == steps[-1] < 50


def test_an_iteration_that_does_not_converge_is_an_error(tmp_path, monkeypatch):
    monkeypatch.setattr(iteration, "MOST_STEPS", 2)
    with pytest.raises(ToleranceError, match="did not converge"):
        small_board(tmp_path, 0).network([1e9])


def test_the_leapfrog_agrees_with_the_sweep_and_its_step_is_stable(tmp_path):
    board, drive = (
        small_board(tmp_path, 1, er=2.2, fmax=4e9),
        (Edge(0.5e-9), 20e-9, [1, 0], [50, 1e3]),
    )
    (times, volts), (even, true) = board.leapfrog(*drive), step_response(board, *drive)
    assert np.abs(np.interp(even, times, volts[:, 1]) - true[:, 1]).max() < 5e-4


def test_the_stable_step_is_the_thesiss_7_ps_and_not_its_9_9(tmp_path):
    board = plane_pair(tmp_path, 2, (40, 40), 10, [[(0, 0)]], er=2.2)
    assert board.leapfrog(RAMP, 2e-9, [1], [50])[0][1] == pytest.approx(7.0e-12, rel=0.03, abs=0)


def test_copper_has_its_dc_resistance_and_its_skin_effect(tmp_path):
    ends = [[(0, 0), (1, 10)], [(49, 0), (50, 10)]]
    board = plane_pair(tmp_path, [1, 5], (50, 10), 0.02, ends, fmax=1e8)
    network = board.network([0, 1e8])
    assert 1 / network.y[0, 0, 0].real == pytest.approx(2 * 4.9 / (5.8e7 * 35e-6), rel=1e-4)
    chain = network.a[1]
    series = np.sqrt(chain[0, 1] / chain[1, 0]) * np.arccosh(chain[0, 0])
    assert abs(series.real) == pytest.approx(2 * 4.9 * 2.609e-3, rel=0.03)


def test_a_long_microstrip_has_hammerstad_and_jensens_impedance_and_delay(tmp_path):
    u, er = 2, 4.3
    spread = 6 + (2 * np.pi - 6) * np.exp(-((30.666 / u) ** 0.7528))
    a = (
        1
        + np.log((u**4 + (u / 52) ** 2) / (u**4 + 0.432)) / 49
        + np.log(1 + (u / 18.1) ** 3) / 18.7
    )
    effective = (er + 1) / 2 + (er - 1) / 2 * (1 + 10 / u) ** (
        -a * 0.564 * ((er - 0.9) / (er + 3)) ** 0.053
    )
    ohms = 59.9585 * np.log(spread / u + np.sqrt(1 + 4 / u**2)) / effective**0.5
    sheets = [sheet("trace", 1, (0, -1), (200, 1)), sheet("ground", 0, (0, -8), (200, 8))]
    ends = [
        terminal(on + end, on, (x, -1), (x + 2, 1))
        for end, x in (("1", 0), ("2", 198))
        for on in ("trace", "ground")
    ]
    ports = [["trace1", "ground1"], ["trace2", "ground2"]]
    board = plane(
        tmp_path,
        [2, 0.25],
        fmax=1e8,
        sheet=sheets,
        terminal=ends,
        ports=ports,
        layer=[layer(0, 1, er)],
    )
    chain = board.network([1e8]).a[0]
    assert np.sqrt(chain[0, 1] / chain[1, 0]).real == pytest.approx(ohms, rel=0.02)
    delay = np.arccos(chain[0, 0]).real / (2 * np.pi * 1e8)
    assert delay == pytest.approx(0.2 * effective**0.5 / scipy.constants.c, rel=0.02, abs=0)


def test_a_plane_pair_has_its_first_five_cavity_modes_and_their_shapes(tmp_path):
    board = plane_pair(
        tmp_path, 2.5, (100, 70), 0.2, [[(0, 0)]], layer=[layer(0, 0.2, 4.3)], fmax=1.8e9
    )
    orders = np.hypot(*np.indices((4, 4)).reshape(2, -1) / [[0.1], [0.07]])
    modes = scipy.constants.c / (2 * 4.3**0.5) * np.sort(orders)[1:6]
    found = board.peaks[0][:5, 0]
    assert found == pytest.approx(modes, rel=0.02)
    assert (found < modes).all()  # fringing lowers them
    potentials = fields.at_frequency(board, found[0]).potentials
    normal = np.subtract(*np.split(potentials, 2))
    shape = np.cos(np.pi * board.mesh.centres[: len(normal), 0] / 0.1)
    assert abs(normal @ shape) / np.linalg.norm(normal) / np.linalg.norm(shape) > 0.99


def pulse(board, loads, flat, volts):
    times, step = step_response(board, RAMP, 20e-9, np.eye(len(loads))[0], loads, 1e-3)
    later = np.column_stack([np.interp(times - 1e-9 - flat, times, own, left=0) for own in step.T])
    return times, volts * (step - later)


def test_a_strip_10_mm_up_has_its_impedance_and_settles_at_7_44_volts(tmp_path):
    board = strip_over_plane(tmp_path, 10, fmax=1.2e9)
    times, volts = pulse(board, [50, 145], 3e-9, 10)
    assert np.interp(3.95e-9, times, volts[:, 1]) == pytest.approx(7.44, rel=0.01)
    times, ohms = fields.reflectometry(board, Edge(0.3e-9), 1e-9)
    assert np.interp(0.55e-9, times, ohms) == pytest.approx(154, rel=0.1)
    # Long after the edge the strip carries a steady current, with the load's voltage all along it.
    late = fields.at_time(board, Edge(2e-9), 8e-9)
    _, normal, _ = fields.modes_along(board, (0, 1), late.potentials)
    assert normal == pytest.approx(0.5, abs=0.01)
    assert late.currents[25] == pytest.approx([0.01 / 2e-3, 0], abs=0.1)


@pytest.mark.slow
def test_ground_bounce_grows_off_centre_but_only_under_a_high_strip(tmp_path):
    boards = (
        strip_over_plane(tmp_path, 100),
        example("ground_bounce", fmax=1e9),
        strip_over_plane(tmp_path, 1, 20),
    )
    ringing = []
    for board, load in zip(boards, (245, 245, 65), strict=True):
        times, volts = pulse(board, [50, load], 3e-9, 10)
        ringing.append(np.ptp(volts[times > 11e-9, 1]))
    assert ringing[:2] == pytest.approx([0.17, 0.47], rel=0.1)
    assert ringing[2] < 0.01
    times, ohms = fields.reflectometry(boards[2], Edge(0.4e-9), 1e-9)
    assert np.interp(0.6e-9, times, ohms) == pytest.approx(64, rel=0.1)


@pytest.mark.parametrize(("width", "period"), [("narrow", 2.0e-9), ("wide", 2.4e-9)])
@pytest.mark.slow
def test_a_wider_plane_rings_more_slowly(width, period):
    times, volts = pulse(example(f"pair_over_{width}_plane"), [50, 245, np.inf], 5e-9, 5)
    late = volts[times > 11e-9, 2]
    crossings = times[times > 11e-9][1:][np.diff(late > late.mean())]
    assert 2 * np.diff(crossings).mean() == pytest.approx(period, rel=0.05, abs=0)


@pytest.mark.slow
def test_a_driven_plane_reaches_the_normal_mode_unless_the_layout_is_symmetric():
    _, volts = pulse(example("driven_plane"), [50, 50, 245, np.inf], 5e-9, 10)
    assert np.abs(volts[:, 2]).max() / np.abs(volts[:, 3]).max() == pytest.approx(0.035, rel=0.1)
    waves = example("symmetric_layout").network([5e8]).s[0]
    assert abs(waves[2, 0]) < 1e-3 * abs(waves[3, 0])


@pytest.mark.parametrize(
    ("bend", "dip"), [("square", 0.034), ("rounded", 0.016), ("mitred", 0.003)]
)
@pytest.mark.slow
def test_a_mitre_takes_away_a_bends_reflection(bend, dip):
    times, volts = example(f"{bend}_bends").leapfrog(
        Edge(85e-12, smooth=False), 0.9e-9, [0.5], [50]
    )
    level = volts[(times > 0.3e-9) & (times < 0.5e-9)].mean()
    assert 50 * level / (0.5 - level) == pytest.approx(44, rel=0.01)
    assert level - volts[times > 0.55e-9].min() == pytest.approx(dip, rel=0.1)
