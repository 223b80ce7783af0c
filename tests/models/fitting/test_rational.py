import numpy as np
import pytest

from modalspice.models.fitting.rational import Responses, tamed, vector_fit


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
def test_vector_fitting_recovers_the_poles_behind_two_delays_at_any_scale(scale):
    s = 1j * np.geomspace(0.01, 100, 200)
    carriers = np.exp(-s[:, None] * [0.0, 0.3])
    first, second = 1 / (s + 0.2) + 0.5, (s + 3) / ((s + 2) ** 2 + 25) + 2 / (s + 0.2)
    values = scale * (carriers[:, 0] * first + carriers[:, 1] * second)
    responses = Responses(s, values[None], np.ones((1, len(s))), carriers[None])
    assert vector_fit(responses, 3, (1e-3, 1e3), 0.1) == pytest.approx([-0.2, -2 + 5j], rel=1e-6)


def test_poles_are_stable_even_if_the_data_is_not():
    s = 1j * np.geomspace(0.01, 100, 100)
    responses = Responses(s, 1 / (s - 1)[None], np.ones((1, 100)), np.ones((1, 100, 1)))
    assert (vector_fit(responses, 2, (1e-3, 1e3), 0.1).real < 0).all()


def test_tamed_poles_are_stable_damped_and_apart_within_the_band():
    poles = np.array([0, 2, 3j, -3j, 500, 900], complex)
    found = tamed(poles, np.abs(poles.imag) * 4 / 3, (0.1, 100), apart=2)
    assert found == pytest.approx([-0.1, -2, -4 + 3j, -50, -100])
