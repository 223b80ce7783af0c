"""The measuring receiver of CISPR 16-1-1, for a periodic signal given by its lines.

The lines that pass the IF filter make a periodic envelope, and each detector is solved in its own
steady state on that. So seconds of a receiver's time cost no more than one period.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from modalspice.models.arrays import Complex, Real
from modalspice.models.emissions.lines import Harmonics
from modalspice.models.waves import decibels

DETECTORS = ("peak", "quasi_peak", "average")
LOWEST, HIGHEST = 9e3, 1e9
FLOOR = -100.0
"""The dBµV that an empty channel reads."""

_SKIRT = 3  # bandwidths to each side, where the filter is 62 dB down
_BATCH = 2**19  # samples of envelope that are held at once
_RIPPLE_FREE = 1 / 8  # of the discharge time: a period over which the capacitor hardly sags
_FAINT = 0.003  # of an envelope's peak, below which it does not charge the capacitor


@dataclass(frozen=True)
class CisprBand:
    """A band up to `top` hertz, with the filter's width at −6 dB and time constants in seconds.

    `diode` is the charge time over the product of the diode's resistance and the capacitance.
    """

    top: float
    bandwidth: float
    charge: float
    discharge: float
    meter: float
    diode: float

    @property
    def load(self) -> float:
        """π times the diode's resistance over the discharge resistance."""
        return math.pi * self.charge / self.diode / self.discharge


BANDS = {
    "A": CisprBand(150e3, 200.0, 45e-3, 0.5, 0.16, 2.92),
    "B": CisprBand(30e6, 9e3, 1e-3, 0.16, 0.16, 3.95),
    "C": CisprBand(HIGHEST, 120e3, 1e-3, 0.55, 0.1, 4.07),  # band D is alike
}


def selectivity(offset: Real, bandwidth: float) -> Complex:
    """Return the IF filter's gain: two critically coupled pairs of tuned circuits."""
    return (2 / ((1 + 2j * math.sqrt(2) * offset / bandwidth) ** 2 + 1)) ** 2


def diode_current(envelope: Real, held: Real) -> Real:
    """Return A·(sin θ − θ·cos θ), where the carrier of amplitude A conducts for cos θ = U/A."""
    top = np.maximum(envelope, held) + 1e-30
    return np.sqrt(top**2 - held**2) - held * np.arccos(held / top)


def _balance(envelopes: Real, band: CisprBand) -> Real:
    """Return the constant voltage (F,) at which the mean charge and the discharge are equal."""

    def surplus(held: Real) -> Real:
        return diode_current(envelopes, held[:, None]).mean(axis=1) - band.load * held

    def slope(held: Real) -> Real:
        angles = np.arccos(held[:, None] / (np.maximum(envelopes, held[:, None]) + 1e-30))
        return -angles.mean(axis=1) - band.load

    # The surplus is convex, and positive at the start, so Newton's steps rise to its one root.
    start = 0.7 * envelopes.mean(axis=1)
    if len(start) == 1:  # SciPy would hand a lone start over as a scalar
        return _balance(np.repeat(envelopes, 2, axis=0), band)[:1]
    return scipy.optimize.newton(surplus, start, slope, tol=1e-4)


def _charged(envelopes: Real, start: Real, period: float, band: CisprBand) -> Real:
    """Follow the capacitor's voltage (F, M) through periods, until it repeats."""
    count = envelopes.shape[1]
    decay = period / count / band.discharge
    active = np.flatnonzero((envelopes > _FAINT).any(axis=0))
    sags = np.exp(-decay * np.diff(active, prepend=active[-1] - count))
    columns, after = envelopes.T[active], np.empty((len(active), len(envelopes)))

    def one_period(held: Real) -> Real:
        for k, (column, sag) in enumerate(zip(columns, sags, strict=True)):
            held = held * sag
            after[k] = held = held + decay / band.load * diode_current(column, held)
        return held

    one_period(scipy.optimize.fixed_point(one_period, start, xtol=1e-2))
    latest = np.searchsorted(active, np.arange(count), "right") - 1
    return after[latest].T * np.exp(-decay * ((np.arange(count) - active[latest]) % count))


def _meter(values: Real, period: float, band: CisprBand) -> Real:
    """Return the highest swing (F,) of the critically damped meter."""
    if period < _RIPPLE_FREE * band.meter:
        return values.mean(axis=1)
    count = values.shape[1]
    s = 2j * np.pi * scipy.fft.rfftfreq(count, period / count)
    return scipy.fft.irfft(scipy.fft.rfft(values) / (1 + s * band.meter) ** 2, count).max(axis=1)


def _detected(envelopes: Real, period: float, band: CisprBand) -> Real:
    """Return the three detectors' readings (3, F) of envelopes (F, M), each 1 for a steady 1."""
    peaks = envelopes.max(axis=1)
    scaled = envelopes / peaks[:, None]
    held = _balance(scaled, band)
    if period > _RIPPLE_FREE * band.discharge:
        held = _meter(_charged(scaled, held, period, band), period, band)
    quasi_peaks = (held / _balance(np.ones((1, 1)), band)).clip(max=1) * peaks
    return np.array([peaks, quasi_peaks, _meter(envelopes, period, band)])


def readings(lines: Harmonics, hertz: Real, band: CisprBand) -> Real:
    """Return the rms volts (3, F, probes) that the detectors read, tuned to each of `hertz`."""
    reach = _SKIRT * band.bandwidth * lines.period
    width = math.floor(2 * reach) + 1
    count = scipy.fft.next_fast_len(max(2 * width, 16))
    phasors = np.pad(lines.phasors[1:], ((1, 1), (0, 0)))  # a receiver takes no DC
    found = np.zeros((len(DETECTORS), len(hertz), phasors.shape[1]))
    for start in range(0, len(hertz), max(1, _BATCH // count)):
        part = slice(start, start + max(1, _BATCH // count))
        tuned = hertz[part, None] * lines.period
        near = np.ceil(tuned - reach).astype(int) + np.arange(width)
        gains = selectivity((near - tuned) / lines.period, band.bandwidth) * (near <= tuned + reach)
        for probe, column in enumerate(phasors.T):
            passed = column[near.clip(0, len(column) - 1)] * gains
            sizes = np.abs(passed)
            strongest = sizes.max(axis=1)
            levels = np.tile(strongest, (len(DETECTORS), 1))
            beating = (sizes.sum(axis=1) > 1.001 * strongest) & (strongest > 1e-12)
            if beating.any():
                envelopes = np.abs(scipy.fft.ifft(passed[beating], count, norm="forward"))
                levels[:, beating] = _detected(envelopes, lines.period, band)
            found[:, part, probe] = levels
    return found


def _steps(lines: Harmonics, start: float, stop: float, band: CisprBand) -> Real:
    """Return frequencies half a bandwidth apart, moved onto any line that stands out near one."""
    count = math.ceil((stop - start) / (band.bandwidth / 2))
    hertz = np.linspace(start, stop, count + 1)
    step = (stop - start) / count
    sizes = np.abs(lines.phasors[1:])
    sizes = (sizes / (sizes.max(axis=0) + 1e-300)).max(axis=1)
    places = lines.hertz[1:]
    inside = np.flatnonzero((places > start) & (places < stop))
    order = inside[np.argsort(sizes[inside], kind="stable")]  # the strongest is assigned last
    hertz[np.rint((places[order] - start) / step).astype(int)] = places[order]
    return hertz


def tuning(lines: Harmonics, start: float, stop: float, ends: Real) -> Real:
    """Return the hertz to tune to over a range, which include the `ends` of a limit's parts."""
    edges = np.clip([LOWEST, *(band.top for band in BANDS.values())], start, stop)
    spans = zip(edges, edges[1:], BANDS.values(), strict=False)
    parts = [_steps(lines, low, high, band) for low, high, band in spans if low < high]
    return np.unique(np.concatenate([*parts, edges, ends.clip(start, stop)]))


def _band_at(hertz: Real) -> NDArray[np.intp]:
    """Return each frequency's place in BANDS. Both 150 kHz and 30 MHz belong to band B."""
    return (hertz >= BANDS["A"].top).astype(np.intp) + (hertz > BANDS["B"].top)


def measure(lines: Harmonics, hertz: Real) -> Real:
    """Return the detectors' dBµV (3, F, probes) at rising frequencies, each in its own band."""
    places = _band_at(hertz)
    parts = [readings(lines, hertz[places == k], band) for k, band in enumerate(BANDS.values())]
    return (decibels(np.concatenate(parts, axis=1)) + 120).clip(FLOOR)


def highest_line(stop: float) -> float:
    """Return the hertz up to which lines reach a receiver that is tuned to `stop`."""
    return stop + _SKIRT * [*BANDS.values()][_band_at(np.array([stop]))[0]].bandwidth
