"""The receiver against closed forms, and against the pulse response of CISPR 16-1-1."""

import numpy as np
import pytest

from modalspice.models.emissions.detectors import BANDS
from modalspice.models.emissions.lines import Harmonics
from modalspice.models.emissions.receiver import measure, selectivity, tuning

TUNED = {"A": 20e3, "B": 200e3, "C": 31e6}


def pulses(band, area, rate):
    """The readings of impulses of `area` volt-seconds, whose lines are all √2·area·rate."""
    count = round((TUNED[band] + 4 * BANDS[band].bandwidth) / rate)
    lines = Harmonics(1 / rate, np.broadcast_to(2**0.5 * area * rate + 0j, (count, 1)))
    return measure(lines, np.array([TUNED[band]]))[:, 0, 0]


@pytest.mark.parametrize(
    ("band", "area", "rate"), [("A", 13.5e-6, 25), ("B", 0.316e-6, 100), ("C", 0.044e-6, 100)]
)
def test_the_standards_pulses_read_as_its_sine_of_66_dbuv(band, area, rate):
    peak, quasi_peak, average = pulses(band, area, rate)
    assert quasi_peak == pytest.approx(66, abs=1.5)
    impulse_bandwidth = 1.05 * BANDS[band].bandwidth
    assert peak == pytest.approx(20 * np.log10(2**0.5 * area * impulse_bandwidth / 1e-6), abs=0.1)
    assert average == pytest.approx(20 * np.log10(2**0.5 * area * rate / 1e-6), abs=1.2)


@pytest.mark.parametrize(
    ("band", "rate", "level", "tolerance"),
    [
        *(
            ("A", *row)
            for row in [(100, 4, 1), (60, 3, 1), (10, -4, 1), (5, -7.5, 1.5), (1, -17, 2)]
        ),
        *(
            ("B", *row)
            for row in [(1000, 4.5, 1), (20, -6.5, 1), (10, -10, 1.5), (2, -20.5, 2), (1, -22.5, 2)]
        ),
        *(("C", *row) for row in [(1000, 8, 1), (20, -9, 1), (10, -14, 1.5)]),
    ],
)
def test_the_quasi_peak_follows_the_standards_pulse_response(band, rate, level, tolerance):
    reference = pulses(band, 1e-6, 25 if band == "A" else 100)[1]
    assert pulses(band, 1e-6, rate)[1] - reference == pytest.approx(level, abs=tolerance)


@pytest.mark.parametrize("band", BANDS.values(), ids=BANDS)
def test_the_filter_and_the_diode_have_the_standards_constants(band):
    assert abs(
        selectivity(np.array([-0.5, 0.5]) * band.bandwidth, band.bandwidth)
    ) == pytest.approx(0.5)
    held, history = 0.0, []
    for _ in range(4000):
        diode = np.sqrt(1 - held**2) - held * np.arccos(held)
        held += band.charge / 100 / band.discharge * (diode / band.load - held)
        history.append(held)
    assert history[-1] == pytest.approx(band.efficiency, abs=1e-4)  # after 40 charge times
    assert history[99] / history[-1] == pytest.approx(0.63, abs=0.01)


def test_two_lines_in_one_channel_add_between_them():
    """6 kHz apart, each passes the filter at 1/(1 + (2·3/9)⁴) of its size."""
    phasors = np.zeros((400, 1), complex)
    phasors[[332, 334]] = 1e-3
    lines = Harmonics(1 / 3e3, phasors)
    peak = measure(lines, tuning(lines, 0.9e6, 1.1e6, np.zeros(0)))[0].max()
    assert peak == pytest.approx(60 + 20 * np.log10(2 / (1 + (2 / 3) ** 4)), abs=0.5)
