"""The spectral lines of a waveform that is straight between unevenly spaced points."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real

_OVERSAMPLING = 8  # leaves aliases under 0.3 % of a spectrum that falls as 1/f


@dataclass(frozen=True, eq=False)
class Harmonics:
    """A periodic signal. Row k of `phasors` (K, probes) is its rms value at k/`period` hertz."""

    period: float
    phasors: Complex

    @property
    def hertz(self) -> Real:
        return np.arange(len(self.phasors)) / self.period


def smoothed_samples(time: Real, values: Real, start: float, step: float, count: int) -> Real:
    """Sample `values` (T,) evenly through a triangular window of one step to each side.

    Unlike plain samples, these miss no spike between two of them. A straight piece passes the
    window unchanged, so only the corners add a term, and the result is exact.
    """
    samples = np.interp(start + step * np.arange(count), time, values)
    corners = np.diff(np.diff(values) / np.diff(time), prepend=0, append=0) * step
    places = (time - start) / step
    for nearest in (np.floor(places), np.floor(places) + 1):
        inside = (nearest >= 0) & (nearest < count)
        terms = corners * (1 - np.abs(places - nearest)) ** 3 / 6
        samples += np.bincount(nearest[inside].astype(int), terms[inside], count)
    return samples


def lines_of(
    time: Real, values: Real, stop: float, period: float, overlap: float, top: float
) -> Harmonics:
    """Repeat the `period` seconds before `stop` for ever, and return the lines up to `top` hertz.

    `values` is (T, probes). The period's last `overlap` seconds fade into those before its start,
    so that what has not quite settled makes no step where the repeats join.
    """
    wanted = math.floor(top * period) + 2
    count = scipy.fft.next_fast_len(max(_OVERSAMPLING * wanted, 64), real=True)
    step = period / count
    lead = min(math.floor(overlap / step), count)
    fade = np.sin(np.pi / 2 * np.arange(lead) / max(lead, 1)) ** 2
    phasors = np.empty((wanted, values.shape[1]), complex)
    for k, column in enumerate(values.T):
        samples = smoothed_samples(time, column, stop - period - lead * step, step, lead + count)
        if lead:  # a drift is the change over a period, and is no part of the steady state
            drift = np.mean(samples[count:] - samples[:lead])
            samples -= drift / count * np.arange(len(samples))
        cycle = samples[lead:]
        cycle[count - lead :] += fade * (samples[:lead] - cycle[count - lead :])
        phasors[:, k] = scipy.fft.rfft(cycle)[:wanted]
    window = np.sinc(np.arange(wanted) / count) ** 2
    return Harmonics(period, phasors * (math.sqrt(2) / count / window)[:, None])
