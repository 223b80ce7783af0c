import numpy as np
from hypothesis import given, strategies as st

from modalspice.report.thinning import spectrum_curve, zoomed_curve


@given(st.integers(0, 2**32))
def test_a_spectrum_keeps_its_low_frequencies_and_each_lone_line(seed):
    random = np.random.default_rng(seed)
    hertz = np.arange(150e3, 108e6, 4.5e3)
    levels = random.uniform(0, 10, len(hertz))
    lines = random.integers(200) + np.arange(0, len(hertz) - 200, 200)
    levels[lines] = 60
    curve = spectrum_curve("", hertz, levels, "")
    assert len(curve.x) < 3000 and np.all(np.diff(curve.x) > 0)
    assert np.isin(np.r_[hertz[lines], hertz[hertz < 1e6]], curve.x).all()


def test_a_zoomed_curve_keeps_every_point_of_its_zoom():
    x = np.arange(100_000.0)
    curve = zoomed_curve("", x, np.sin(x), "", (500, 900), 1000)
    assert len(curve.x) < 2100 and np.isin(x[500:901], curve.x).all()
    assert (curve.x[0], curve.x[-1]) == (0, x[-1])
