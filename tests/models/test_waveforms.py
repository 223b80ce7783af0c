import numpy as np
import pytest
import scipy.special

import modalspice
from modalspice import Edge, InputError, step_response
from support.lines import EXAMPLES, single


def smooth(time, duration):
    x = np.clip(time / duration, 0, 1)
    return x - np.sin(2 * np.pi * x) / (2 * np.pi)


@pytest.mark.parametrize("accuracy", [1e-3, 1e-5, 1e-7])
def test_reflections_follow_the_bounce_diagram(accuracy):
    time, volts = step_response(single(50, 1e-9), Edge(3e-10), 2e-8, [1, 0], [5, np.inf], accuracy)
    launched, bounce = 50 / 55, -45 / 55
    far = sum(
        2 * launched * bounce**k * smooth(time - (2 * k + 1) * 1e-9, 3e-10) for k in range(11)
    )
    assert np.abs(volts[:, 1] - far).max() < accuracy


def test_a_resistive_line_diffuses_as_the_error_function():
    line = modalspice.Line(L=1e-15, C=1e-10, R=1e5, length=1.0)
    time, volts = step_response(line, Edge(1e-8), 1e-6, [1, 0], [0, np.inf])
    late = time > 2e-7
    expected = 2 * scipy.special.erfc(np.sqrt(1e-5 / (4 * (time[late] - 5e-9))))
    assert np.abs(volts[late, 1] - expected).max() < 1e-4


def test_the_ribbon_cable_has_its_known_crosstalk():
    """C. R. Paul's ribbon with 50 Ω ends and a 20 ns ramp; ngspice's CPL gives the same peak."""
    ribbon = modalspice.load(EXAMPLES / "ribbon_cable.toml")
    _, volts = step_response(ribbon, Edge(20e-9, smooth=False), 1e-7, [0, 1, 0, 0], [50] * 4, 2e-5)
    assert volts[:, 0].max() == pytest.approx(113.02e-3, abs=1e-5)


def test_a_waveform_too_long_for_memory_is_refused():
    with pytest.raises(InputError, match="limit"):
        step_response(single(), Edge(1e-12), 1.0, [1, 0], [50, 50])
