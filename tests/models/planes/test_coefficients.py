"""Partial elements against published values, and their products against dense matrices."""

import numpy as np
import pytest
import scipy.constants
import scipy.integrate
from hypothesis import given, strategies as st

from modalspice.models.planes.coefficients import MU, mean_inverse_distance, upright_inductances
from modalspice.models.planes.convolution import Places, spectrum
from support.planes import layer, metres, plane, plane_pair, sheet, terminal

EPSILON = scipy.constants.epsilon_0


def test_a_thin_square_and_a_cube_have_their_partial_inductances():
    def at(gap):
        return MU * mean_inverse_distance((1, 1), (1, 1), gap).item()

    assert at(0) == pytest.approx(297.321e-9, rel=2e-6, abs=0)
    cube = scipy.integrate.quad(lambda gap: 2 * (1 - gap) * at(gap), 0, 1)[0]
    assert cube == pytest.approx(188.231e-9, rel=3e-6, abs=0)


@given(st.integers(1, 40), st.integers(1, 40), st.sampled_from([0, 1e-6, 1e-3, 0.3, 20]))
def test_touching_cells_add_up_to_the_whole_square(nx, ny, gap):
    table = mean_inverse_distance((1 / nx, 1 / ny), (nx, ny), gap)
    i, j = (np.abs(np.subtract.outer(range(n), range(n))).ravel() for n in (nx, ny))
    whole = mean_inverse_distance((1, 1), (1, 1), gap).item()
    assert table[np.ix_(i, j)].mean() == pytest.approx(whole, rel=1e-8)


def test_a_tiny_gap_gives_the_parallel_plate_and_a_long_range_the_point():
    own, across = (mean_inverse_distance((1, 2), (1, 1), gap).item() for gap in (0, 1e-6))
    assert 2 * (own - across) / (4 * np.pi) == pytest.approx(1e-6 / 2, rel=1e-4)
    far = mean_inverse_distance((1, 1), (100_001, 1), 0)[-1, 0]
    assert far == pytest.approx(1e-5 * (1 + 1e-10 / 12), rel=1e-13, abs=0)


def capacitance(cells, heights):
    """Over 4πε₀a, of square plates of side a that are all at one potential."""
    tables = [
        [mean_inverse_distance((1 / cells,) * 2, (cells,) * 2, abs(a - b)) for b in heights]
        for a in heights
    ]
    places = Places(*np.indices((len(heights), cells, cells)).reshape(3, -1))
    return np.linalg.solve(places.dense(np.array(tables)), np.ones(len(places.i))).sum()


def test_a_plates_capacitance_converges_in_first_order():
    coarse, middle, fine = (capacitance(cells, [0]) for cells in (8, 16, 32))
    assert (0.3667874 - middle) / (0.3667874 - fine) == pytest.approx(2, rel=0.06)
    assert (8 * fine - 6 * middle + coarse) / 3 == pytest.approx(0.3667874, rel=1e-3)


def test_a_stack_of_plates_converges_to_the_cube():
    coarse, middle, fine = (capacitance(n, np.linspace(0, 1, n + 1)) for n in (3, 6, 12))
    assert (0.66067813 - middle) / (0.66067813 - fine) == pytest.approx(2, rel=0.1)
    assert (8 * fine - 6 * middle + coarse) / 3 == pytest.approx(0.66067813, rel=3e-3)


def test_a_long_filament_pair_has_the_textbook_inductance():
    ends = np.array([0.0, 1.0])
    found = upright_inductances(ends, ends, np.array(1e-4))
    assert found == pytest.approx(2e-7 * (np.log(2e4) - 1), rel=1e-4, abs=0)


@given(st.integers(0, 1000))
def test_the_fft_product_is_the_dense_one(seed):
    random = np.random.default_rng(seed)
    shape = random.integers(1, 4), *random.integers(1, 9, 2)
    tables = random.normal(size=(shape[0], *shape))
    places = Places(*np.nonzero(random.random(shape) < 0.6))
    vector = random.normal(size=(len(places.i), 2)) @ [1, 1j]
    assert places.convolved(spectrum(tables), vector) == pytest.approx(
        places.dense(tables) @ vector
    )


def test_a_grounded_slab_has_its_series_of_images(tmp_path):
    # A charge on a slab of thickness h: Σ of images at depths 2nh, as in any text on microstrip.
    board = plane(
        tmp_path,
        1,
        fmax=1e6,
        sheet=[sheet("a", 1, (0, 0), (30, 2))],
        terminal=[terminal("a", "a", (0, 0))],
        layer=[layer(0, 1, 10)],
    )
    found = sum(board.partition.electric.values())[0, 0, :, 0] * 4 * np.pi * EPSILON
    k = 9 / 11
    at = [mean_inverse_distance((1e-3, 1e-3), (30, 1), 2e-3 * n)[:, 0] for n in range(80)]
    true = (1 - k) * (at[0] + (1 + k) * sum(k ** (2 * n - 1) * at[n] for n in range(1, 80)))
    assert found == pytest.approx(true, rel=1e-6)


def test_two_lossy_layers_act_in_series(tmp_path):
    layers = [layer(0, 0.01, 4, 0.02), layer(0.01, 0.03, 2, 0.005)]
    pad = [(0, 0), (40, 40)]
    board = plane_pair(tmp_path, 4, (40, 40), 0.03, [pad], layer=layers, fmax=1e7, fref=1e7)
    elastance = (1e-5 / (4 - 0.08j) + 2e-5 / (2 - 0.01j)) / (EPSILON * 0.04**2)
    found = board.network([1e7]).z.item() * 2j * np.pi * 1e7
    assert found.real == pytest.approx(elastance.real, rel=3e-3)
    assert found.imag == pytest.approx(elastance.imag, rel=1e-2)


@pytest.mark.parametrize(("cell", "at"), [(2, (21, 21)), (2, (20, 20)), (1, (20.5, 20.5))])
def test_a_vias_loop_has_the_radial_inductance_on_any_mesh(tmp_path, cell, at):
    # Two vias between close planes are a two-wire line as long as the gap.
    vias = [
        {"between": ["top", "bottom"], "at": metres([at]), "diameter": d} for d in (0.1e-3, 0.3e-3)
    ]
    fed = [(at[0] + 6, at[1] - 1), (at[0] + 8, at[1] + 1)]
    thin, thick = (
        plane_pair(tmp_path, cell, (48, 42), 0.1, [fed], via=[via], fmax=1e7)
        .network([1e7])
        .z.item()
        for via in vias
    )
    inner = [via["diameter"] for via in vias]
    assert (thin - thick).imag / (2 * np.pi * 1e7) > 2e-7 * 1e-4 * np.log(inner[1] / inner[0])
    # The pad acts as a via of its geometric mean radius, and the planes' own depth adds to the gap.
    loop = 2e-7 * 1.21e-4 * np.log(7**2 / 0.894) + 2e-7 * 1e-4 * np.log(1 / 0.15)
    assert thick.imag / (2 * np.pi * 1e7) == pytest.approx(loop, rel=0.1, abs=0)
