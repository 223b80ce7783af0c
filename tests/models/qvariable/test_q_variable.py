"""The q forms against the line solver, and Richards' theorem against lines in cascade."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from modalspice import InputError, Line, QNetwork
from modalspice.models.lines.scattering import line_waves
from modalspice.models.qvariable.equivalent import line_equivalent
from modalspice.models.qvariable.richards import Ratio, line_in_q, polynomial, precision
from modalspice.models.transformers.wires import equal_wires
from modalspice.models.waves import admittance, impedance, join_ends
from modalspice.report.equivalents import reach

DELAY = 1e-9
S = 2j * np.pi * np.array([0.03, 0.2, 0.25, 0.41, 0.77, 1.3]) / DELAY + 1e6


def homogeneous(n, seed):
    mutual = np.triu(np.random.default_rng(seed).uniform(0, 0.01, (n, n)), 1)
    mutual += mutual.T
    siemens = np.diag(mutual.sum(axis=1) + 0.015) - mutual
    return Line(L=DELAY * np.linalg.inv(siemens), C=DELAY * siemens, length=1)


def close(found, true):
    return np.abs(found - true).max() <= 1e-10 * np.abs(true).max()


@given(st.integers(1, 8), st.integers(0, 1000))
def test_both_forms_equal_the_line(n, seed):
    line = homogeneous(n, seed)
    waves = line.wave_matrix(S)
    assert close(QNetwork.series(line.L, line.C).matrix(S), impedance(waves, 50))
    assert close(QNetwork.parallel(line.L, line.C).matrix(S), admittance(waves, 50))


def test_stubs_and_the_unit_element_have_their_closed_forms():
    totals, tanh = (70 * DELAY, DELAY / 70), np.tanh(S * DELAY)
    assert close(QNetwork.series(*totals).keeping(0).matrix(S).ravel(), 70 / tanh)
    assert close(QNetwork.parallel(*totals).keeping(0).matrix(S).ravel(), 1 / (70 * tanh))
    assert close(QNetwork.series(*totals).matrix(S)[:, 0, 1], 70 / np.sinh(S * DELAY))


@pytest.mark.parametrize(
    ("n", "ports", "others"),
    [(2, (0, 3), "open"), (2, (0, 3), "shorted"), (4, (0, 5, 2, 7), "shorted")],
)
def test_coupled_and_interdigital_sections_equal_the_line_with_those_ends(n, ports, others):
    line = homogeneous(n, 5)
    waves, rest = line.wave_matrix(S), [k for k in range(2 * n) if k not in ports]
    bounce = (1 if others == "open" else -1) * np.eye(len(rest)) - waves[:, rest][:, :, rest]
    through = np.linalg.solve(bounce, waves[:, rest][:, :, ports])
    ended = waves[:, ports][:, :, ports] + waves[:, ports][:, :, rest] @ through
    form, convert = (
        (QNetwork.series, impedance) if others == "open" else (QNetwork.parallel, admittance)
    )
    assert close(form(line.L, line.C).keeping(*ports).matrix(S), convert(ended, 50))


def test_q_follows_kuniedas_table_with_its_erratum():
    stub = QNetwork(np.ones((1, 1)), np.zeros((1, 1)), 0.25, True)
    found = stub.matrix(2j * np.pi * np.array([0.1, 0.4, 0.8, 0.9, 1])).imag.ravel()
    assert found == pytest.approx([0.1574, 0.6498, 1.4531, 1.708, 2], abs=2e-4)


def one_variable_error(inductance, capacitance, angles):
    network = QNetwork.parallel(inductance, capacitance)
    s = 1j * np.array(angles)[:, None, None] / network.delay
    true = admittance(join_ends(*line_waves(s * inductance / 50, s * capacitance * 50)), 50)
    errors = np.linalg.norm(network.matrix(s.ravel()) - true, axis=(1, 2))
    return errors / np.linalg.norm(true, axis=(1, 2))


def test_the_one_variable_form_holds_to_the_quarter_wave_with_an_error_of_second_order():
    inductance, capacitance = (
        np.array([[320, 60], [60, 300]]) * 1e-9,
        np.array([[120, -8], [-8, 110]]) * 1e-12,
    )
    small, twice, quarter = one_variable_error(inductance, capacitance, [0.05, 0.1, np.pi / 2])
    assert twice / small == pytest.approx(4, rel=0.01)
    assert quarter < 0.06  # for velocities that are 12 % apart


def test_degenerate_modes_are_exact_beside_a_mode_without_capacitance():
    # Three equal wires with no ground. Only the lumped common mode errs, and here it hardly counts.
    inductance, capacitance = equal_wires(3, 27e-12, 75e-9, 1e-3)
    assert one_variable_error(inductance, capacitance, [0.3, 1.5, 2.5]).max() < 1e-5
    with pytest.raises(InputError, match="singular"):
        QNetwork.series(inductance, capacitance)


@given(st.lists(st.tuples(st.floats(0.1, 10), st.floats(0.4, 1)), min_size=1, max_size=11))
def test_richards_theorem_in_q_takes_a_cascade_apart(lines):
    with precision():
        top, bottom = polynomial(1), polynomial(1)
        for ohms, length in reversed(lines):
            cosh, sinh, _ = line_in_q(length)
            top, bottom = top * cosh + bottom * sinh * ohms, bottom * cosh + top * sinh / ohms
        rest = Ratio(top, bottom)
        for ohms, length in lines:
            degree = rest.top.degree()
            found, rest = rest.behind(line_in_q(length))
            assert float(found) == pytest.approx(ohms, rel=1e-12)
            assert rest.top.degree() == degree - 2
        assert float(rest.top(1) / rest.bottom(1)) == pytest.approx(1, rel=1e-12)


def test_one_lines_equivalent_is_an_all_pass_whose_phase_errs_by_the_cube():
    equivalent = line_equivalent(Line(L=50 * DELAY, C=DELAY / 50, length=1))
    values = sorted(part.value for part in equivalent.lumped.parts)
    assert values == pytest.approx([-5e-12, 10e-12, 10e-12, 50e-9], rel=1e-12, abs=0)
    hertz = np.geomspace(1e6, 1e9, 100)
    limit = reach(hertz, equivalent.errors(hertz), 1e-3)
    assert 2 * np.pi * limit * DELAY == pytest.approx(12e-3 ** (1 / 3), rel=0.01)
