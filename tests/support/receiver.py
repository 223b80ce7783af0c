"""Mixtures of tones and bursts, and a receiver that reads them step by step in time.

It shares no code with the product. Its constants are those of CISPR 16-1-1 for band B.
"""

from dataclasses import dataclass

import numpy as np
import scipy

BANDWIDTH, CHARGE, DISCHARGE, METER = 9e3, 1e-3, 0.16, 0.16
RATE, DECIMATION = 500e3, 10


@dataclass(frozen=True)
class Carrier:
    """A sine of `rms` volts. With a `period`, it is on for `width` seconds from `delay` on."""

    hertz: float
    rms: float
    phase: float = 0.0
    period: float = 0.0
    width: float = 0.0
    delay: float = 0.0

    def envelope(self, time):
        if not self.period:
            return np.full(len(time), self.rms)
        since = (time - self.delay) % self.period
        return (
            self.rms
            * np.sin(np.pi / 2 * np.clip(np.minimum(since, self.width - since) / 1e-5, 0, 1)) ** 2
        )

    def at(self, time):
        return 2**0.5 * self.envelope(time) * np.cos(2 * np.pi * self.hertz * time + self.phase)

    def whole_bursts(self, start, stop):
        first = np.ceil((start - self.delay) / self.period)
        return int(np.floor((stop - self.delay - self.width) / self.period) - first + 1)


def mixture(random):
    """One or two tones and one or two bursts, within 40 dB, and at least 150 kHz apart."""
    hertz = random.permutation(np.arange(250e3, 1.9e6, 200e3)) + random.uniform(-25e3, 25e3, 9)
    sizes, phases = 10 ** random.uniform(-3.5, -1.5, 4), random.uniform(0, 7, 4)
    tones = [Carrier(hertz[k], sizes[k], phases[k]) for k in range(random.integers(1, 3))]
    periods = 10 ** random.uniform(-3.5, -2.5, random.integers(1, 3))
    return tones + [
        Carrier(
            hertz[k],
            sizes[k],
            phases[k],
            period,
            period * random.uniform(0.07, 0.6),
            random.uniform(0, period),
        )
        for k, period in enumerate(periods, 2)
    ]


def _intermediate(carriers, hertz, time):
    """The envelope behind two critically coupled pairs of tuned circuits."""
    near = [one for one in carriers if abs(one.hertz - hertz) < RATE / 4]
    mixed = sum(
        one.envelope(time) * np.exp(1j * (2 * np.pi * (one.hertz - hertz) * time + one.phase))
        for one in near
    )
    w = np.pi * BANDWIDTH / 2**0.5
    pair = scipy.signal.bilinear([2 * w**2], [1, 2 * w, 2 * w**2], RATE)
    return np.abs(scipy.signal.lfilter(*pair, scipy.signal.lfilter(*pair, mixed)))[::DECIMATION]


def _capacitor(envelopes, step):
    """Charge through a diode and a resistor on the carrier's crests, and discharge all the time."""
    ratios, crests = np.linspace(0, 1, 400), np.cos(np.linspace(0, np.pi, 1000))
    conducted = np.maximum(crests - ratios[:, None], 0).mean(axis=1)
    kept, added = 1 - step / DISCHARGE, step * conducted * 3.95 / CHARGE
    held, history = np.zeros(envelopes.shape[1]), np.empty(envelopes.shape)
    for k, size in enumerate(envelopes + 1e-30):
        history[k] = held = kept * held + size * np.interp(held / size, ratios, added)
    return history


def brute_force(channels, seconds=1.5):
    """The dBµV (channels, 3) of peak, quasi-peak and average, for pairs of carriers and hertz."""
    time, step = np.arange(0, seconds, 1 / RATE), DECIMATION / RATE
    envelopes = np.array([_intermediate(carriers, hertz, time) for carriers, hertz in channels]).T
    held = _capacitor(np.c_[envelopes, np.ones(len(envelopes))], step)
    lag = [step / METER], [1, step / METER - 1]
    quasi_peak, average = (
        scipy.signal.lfilter(*lag, scipy.signal.lfilter(*lag, part, axis=0), axis=0).max(axis=0)
        for part in (held[:, :-1] / held[-1, -1], envelopes)
    )
    peak = envelopes[len(envelopes) // 10 :].max(axis=0)
    return 20 * np.log10(np.array([peak, quasi_peak, average]).T / 1e-6)
