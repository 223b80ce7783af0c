import numpy as np
import pytest

from modalspice.models.fitting.passivity import passive_fit
from modalspice.models.fitting.residues import WeightedSamples

S = 1j * np.linspace(0.01, 1, 100)
POLES = np.array([-0.01 + 0.5j])


def fits(peak, dc=None):
    """Two ports, whose through term is a band-pass with this peak at ω = 0.5001."""
    through = peak * 0.02 * S / (S**2 + 0.02 * S + abs(POLES[0]) ** 2)
    values = through[:, None, None] * [[0, 1], [1, 0]]
    samples = WeightedSamples(S, values, np.full(values.shape, 0.01), np.zeros(1), dc)
    return samples.nearby_fits(POLES)


def test_a_passive_fit_is_left_as_it_is():
    nearby = fits(0.99)
    assert passive_fit(nearby) is nearby.best


@pytest.mark.parametrize("peak", [1.00001, 1.05])
def test_a_peak_loses_its_gain_and_little_more_and_dc_stays(peak):
    nearby = fits(peak, dc=np.zeros((2, 2)))
    s = 1j * np.r_[0, np.linspace(0.49, 0.51, 4001)]
    before, after = (
        np.linalg.norm(fit(s), 2, (1, 2)) for fit in (nearby.best, passive_fit(nearby))
    )
    assert before.max() > 1 + 2e-7 and 0.998 < after.max() < 1 + 2e-7
    assert after[0] < 1e-12


def test_a_gain_that_is_held_at_dc_cannot_be_removed():
    assert passive_fit(fits(0.5, dc=1.1 * np.eye(2))) is None
