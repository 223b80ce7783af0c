"""The bands of CISPR 16-1-1, and its three detectors, each in its steady state on an envelope."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from modalspice.models.arrays import Real

DETECTORS = ("peak", "quasi_peak", "average")
LOWEST, HIGHEST = 9e3, 1e9

_STRIDE = 1 / 4  # of the charge time: the step of the quasi-peak detector's capacitor
_CONVERGED = 3e-3  # the last of Newton's steps, as a share of the voltage
_MOST_STEPS = 40
_THINNED = 7
_RIPPLE_FREE = 1 / 64  # of the discharge time: a period over which the capacitor hardly sags


@dataclass(frozen=True)
class CisprBand:
    """A band's ends and its filter's width at −6 dB, in hertz, and time constants in seconds.

    `diode` is the charge time over the product of the diode's resistance and the capacitance.
    """

    bottom: float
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

    @cached_property
    def efficiency(self) -> float:
        """The share cos θ of a steady carrier's amplitude to which the capacitor charges.

        The diode conducts over the angle θ, and its current sin θ − θ·cos θ is then the load's.
        """
        angle = scipy.optimize.brentq(lambda theta: math.tan(theta) - theta - self.load, 0, 1)
        return math.cos(angle)


BANDS = {
    "A": CisprBand(LOWEST, 150e3, 200.0, 45e-3, 0.5, 0.16, 2.92),
    "B": CisprBand(150e3, 30e6, 9e3, 1e-3, 0.16, 0.16, 3.95),
    "C": CisprBand(30e6, HIGHEST, 120e3, 1e-3, 0.55, 0.1, 4.07),  # band D is alike
}


def parts_of(start: float, stop: float) -> list[tuple[float, float, CisprBand]]:
    """Split a range of hertz at the ends of the bands."""
    parts = ((max(start, band.bottom), min(stop, band.top), band) for band in BANDS.values())
    return [(low, high, band) for low, high, band in parts if low < high]


def _conduction(envelopes: Real, held: Real) -> Real:
    """Return the sums (2, F, K) of A·sin θ and of θ over each stride of envelopes (F, K, M)."""
    held = held.astype(envelopes.dtype)
    at = np.flatnonzero(envelopes > held[..., None])
    strides, amplitudes = at // envelopes.shape[2], envelopes.ravel()[at]
    cosines = (held.ravel()[strides] / amplitudes).clip(-1, 1)
    terms = amplitudes * np.sqrt(1 - cosines**2), np.arccos(cosines)
    return np.array([np.bincount(strides, term, held.size).reshape(held.shape) for term in terms])


def _cyclic(kept: Real, added: Real) -> Real:
    """Solve u[k] = kept[k]·u[k − 1] + added[k] along rows (F, K) that close on themselves."""
    bands = np.ones((2, *kept.shape))
    bands[1, :, :-1], bands[1, :, -1] = -kept[:, 1:], 0
    from_rest = scipy.linalg.lapack.dtbtrs(bands.reshape(2, -1), added.reshape(-1, 1), "L")[0]
    from_rest, fading = from_rest.reshape(kept.shape), np.cumprod(kept, axis=1)
    return from_rest + fading * from_rest[:, -1:] / (1 - fading[:, -1:])


def _held(envelopes: Real, samples: float, stride: float, band: CisprBand) -> Real:
    """Return the capacitor's voltage (F, K) in each stride of envelopes (F, K, M) that repeat.

    A stride lasts `stride` seconds, and has that many `samples` on average.
    Newton's method works on the whole period at once: about any voltage U, the diode's current
    is A·sin θ − θ·U, and the trapezoidal rule then gives a linear recurrence.
    """
    rows, count, _ = envelopes.shape
    if count == 1:
        held = 0.8 * envelopes.max(axis=2).astype(float)
    else:  # start from the voltage without ripple, of a part of the samples
        some = np.ascontiguousarray(envelopes.reshape(rows, 1, -1)[..., ::_THINNED])
        held = np.repeat(_held(some, samples * count / _THINNED, stride * count, band), count, 1)
    moving, half = np.arange(rows), stride / band.discharge / 2
    for _ in range(_MOST_STEPS):
        sines, angles = _conduction(envelopes, held[moving]) / samples
        drive, leak = sines / band.load, 1 + angles / band.load
        found = drive / leak
        if count > 1:
            kept, added = np.array([1 - half * leak, 2 * half * drive]) / (1 + half * leak)
            after = _cyclic(kept, added)
            found = (after + np.roll(after, 1, axis=1)) / 2
        moves = np.abs(found - held[moving]).max(axis=1) > _CONVERGED * found.max(axis=1)
        held[moving] = found
        if not moves.any():
            break
        if not moves.all():
            moving, envelopes = moving[moves], envelopes[moves]
    return held


def _meter(values: Real, stride: float, band: CisprBand) -> Real:
    """Return the highest swing (F,) of the critically damped meter, for values (F, K)."""
    count = values.shape[1]
    s = 2j * np.pi * scipy.fft.rfftfreq(count, stride)
    return scipy.fft.irfft(scipy.fft.rfft(values) / (1 + s * band.meter) ** 2, count).max(axis=1)


def weighted(envelopes: Real, period: float, band: CisprBand) -> Real:
    """Return the quasi-peak and the average (2, F) of envelopes (F, M) that repeat.

    Each is 1 for a steady 1.
    """
    rows, count = envelopes.shape
    width = count
    if period > _RIPPLE_FREE * band.discharge:
        width = max(math.floor(_STRIDE * band.charge / period * count), 1)
    strides = np.pad(envelopes, ((0, 0), (0, -count % width))).reshape(rows, -1, width)
    samples, stride = count / strides.shape[1], period / strides.shape[1]
    quasi_peaks = _meter(_held(strides, samples, stride, band), stride, band) / band.efficiency
    return np.array([quasi_peaks, _meter(strides.sum(axis=2) / samples, stride, band)])
