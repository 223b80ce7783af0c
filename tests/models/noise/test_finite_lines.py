"""Lines referred to infinity, against integrals worked out apart."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.constants import c, mu_0
from scipy.integrate import dblquad, quad, solve_ivp

from modalspice import InputError, InputWarning
from modalspice.models.noise.along import impedances
from modalspice.models.noise.finite import averaged, position_dependent
from modalspice.models.noise.kernel import Tubes
from support.noise import endless_wires

OHMS = mu_0 * c / (4 * np.pi)


@pytest.mark.parametrize("z", [0, 1e-3, 0.03])
@pytest.mark.parametrize(("apart", "other"), [(0, 1e-3), (0, 3e-3), (4e-3, 2e-3), (1e-3, 3e-3)])
def test_the_kernel_is_the_mean_over_both_rims(z, apart, other):
    def along(first, second):
        d = abs(apart + 1e-3 * np.exp(1j * first) - other * np.exp(1j * (first + second)))
        return np.arcsinh(z / d) + np.arcsinh((0.1 - z) / d)

    expected = dblquad(along, 0, np.pi, 0, 2 * np.pi, epsabs=1e-4)[0] / (2 * np.pi**2)
    tubes = Tubes(np.array([[0, 0], [0, apart]]), np.array([1e-3, other]), 0.1)
    assert (tubes.endless + tubes.excess_at(z))[0, 1] == pytest.approx(expected, rel=2e-5)


def test_the_average_is_the_mean_of_the_places():
    tubes = Tubes(np.array([[0, 0], [5e-3, 0]]), np.array([1e-3, 2e-3]), 0.1)
    mean = quad(lambda z: tubes.excess_at(z)[0, 1], 0, 0.1)[0] / 0.1
    assert tubes.mean_excess[0, 1] == pytest.approx(mean, rel=1e-8)


def test_averaged_wires_have_neumanns_partial_inductances():
    length, radius, apart = 1.0, 1e-4, 0.05
    line = averaged(endless_wires([0, apart], radius, length))
    own = np.log(2 * length / radius) - 1 + 4 * radius / (np.pi * length)
    mutual = np.arcsinh(length / apart) - np.hypot(1, apart / length) + apart / length
    assert line.L[0] == pytest.approx(2e-7 * np.array([own, mutual]), rel=1e-6)
    assert line.delays == pytest.approx((length / c,) * 2, rel=1e-9)


def test_one_wire_has_the_impedances_of_appendix_b():
    """The thesis prints twice its formula's values. 150.3 Ω is for a solid rod's rim."""
    line = position_dependent(endless_wires([0], 1e-3, 1.0, er=2.3))
    end, middle = impedances(line, 1e9, np.array([0, 0.5])).real.ravel()
    assert (end, middle) == pytest.approx((150.3, 273.1), rel=5e-4)


@pytest.mark.slow
def test_position_dependent_waves_solve_the_telegraph_equations():
    radius, apart, length, omega = 3e-4, 0.01, 0.2, 2 * np.pi * 2e9
    line = position_dependent(endless_wires([0, apart], radius, length))
    tubes = Tubes(line.layout.centres, line.layout.radii, length)

    def slope(z, chain):
        ohms = OHMS * (tubes.endless + tubes.excess_at(z)) / 50
        system = np.block([[0 * ohms, ohms], [np.linalg.inv(ohms), 0 * ohms]])
        return (-1j * omega / c * system @ chain.reshape(4, 4)).ravel()

    run = solve_ivp(slope, (0, length), np.eye(4, dtype=complex).ravel(), rtol=1e-7, atol=1e-9)
    to_waves = np.kron([[1, 1], [1, -1]], np.eye(2))
    moved = to_waves @ run.y[:, -1].reshape(4, 4) @ to_waves / 2
    reflection = -np.linalg.solve(moved[2:, 2:], moved[2:, :2])
    assert line.wave_matrix([1j * omega])[0, :2, :2] == pytest.approx(reflection, abs=3e-4)


@pytest.mark.slow
@given(st.floats(0.01, 1), st.floats(1, 5), st.floats(0.05, 3))
def test_close_or_insulated_wires_stay_passive_and_keep_their_normal_mode(shrink, er, length):
    thin, normal = endless_wires([0, 1e-3], 4e-4, length), np.array([1, -1])
    taken = (1 - shrink) * (normal @ thin.L @ normal) / 4 * np.outer(normal, normal)
    added = (er / shrink - 1) * (normal @ thin.C @ normal) / 4 * np.outer(normal, normal)
    close = replace(thin, L=thin.L - taken, C=thin.C + added)
    stations = position_dependent(close).segments[0].stations
    loops = np.array([normal @ line.L @ normal for line in (close, *stations)])
    assert loops[1] / loops[0] == pytest.approx(0.5, abs=1e-3)
    assert loops[1 + len(stations) // 2] == pytest.approx(loops[0], rel=1e-3)


def test_insulation_loses_the_same_power_for_the_same_charges():
    thin = endless_wires([0, 2e-3, 5e-3], 3e-4, 0.5)
    lossy = replace(thin, Gd=2 * np.pi * 0.01 * thin.C)
    charges = np.array([1.0, -0.3, 0.5])
    before, after = (
        (volts := np.linalg.solve(line.C, charges)) @ line.Gd @ volts
        for line in (lossy, averaged(lossy))
    )
    assert after == pytest.approx(before, rel=1e-9)


def test_a_stubby_line_is_warned_of_and_then_refused():
    with pytest.warns(InputWarning, match="as long as it is wide"):
        averaged(endless_wires([0, 0.01], 1e-3, 0.05))
    with pytest.raises(InputError, match="Check length"):
        averaged(endless_wires([0, 0.01], 1e-3, 0.01))
