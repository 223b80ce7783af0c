import pytest

from modalspice.models.fitting.foster import fitted_foster


def test_a_sharp_resonance_gives_back_its_three_elements():
    """1 µH beside 1 pF and 100 kΩ has a Q of 100."""
    found = fitted_foster(lambda s: 0.5 + s / (1e6 + s / 1e5 + s**2 * 1e-12), 1e6, 1e10)
    (tank,) = found.tanks
    assert (tank.ohms, tank.henries, tank.farads) == pytest.approx((1e5, 1e-6, 1e-12), 1e-3, 0)
    assert found.ohms == pytest.approx(0.5, rel=1e-3) and not found.elastance


def test_a_capacitor_needs_no_tank_and_loses_its_leak():
    found = fitted_foster(lambda s: 0.01 + s * 1e-9 + 1 / (s * 1e-6 + 1e-9), 1e4, 1e9)
    series = found.ohms, found.henries, found.elastance
    assert series == pytest.approx((0.01, 1e-9, 1e6), rel=0.005) and not found.tanks
