"""A route's solved S, as an engineer reads it: by signal, as a delay, and as a TDR."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real
from modalspice.models.measured.impulse import step_response

_PER_PERIOD = 8  # samples in time, for each period of the band's top
_EARLY = 2.0  # such periods before 0, at which the window's main lobe starts
_ARRIVED = 0.5  # of the highest peak: a stub's echo may be higher than the first arrival
_TDR_POINTS = 400
_MOST_REFLECTED = 0.98  # 5 kΩ at 50 Ω. An open end would be off any scale

Ports = Sequence[int]
"""One port, or the plus and the minus port of a pair."""


class Spectrum(NamedTuple):
    """S (F, N, N) at z0, at whole multiples of the first frequency."""

    hertz: Real
    waves: Complex

    def between(self, received: Ports, sent: Ports, common: bool = False) -> Complex:
        """Return an entry of S. A pair sends differentially, and receives so unless `common`."""
        sender, receiver = (np.array([1.0, -1.0][: len(ports)]) for ports in (sent, received))
        entries = self.waves[:, list(received)][:, :, list(sent)]
        weights = np.abs(receiver) if common else receiver
        return entries @ sender @ weights / math.sqrt(len(sent) * len(received))


def arrival(hertz: Real, through: Complex) -> float:
    """Return the seconds to the first main peak of the band's impulse response.

    The window is Hann's, and symmetric in time, so a pure delay comes out exact in any band.
    """
    top, count = hertz[-1], _PER_PERIOD * len(hertz)
    weighted = through * np.cos(math.pi / 2 * hertz / top) ** 2
    early = np.exp(-2j * math.pi * hertz * _EARLY / top)
    # The weight of DC, which has no sample, is that of the first one.
    pulse = np.fft.irfft(np.r_[weighted[0].real, weighted * early], count)[: count // 2]
    pulse *= (sign := np.sign(pulse[np.abs(pulse).argmax()]))
    peaks = (pulse >= _ARRIVED * pulse.max()) & (pulse >= np.r_[pulse[1:], -math.inf])
    coarse = (peaks.argmax() / _PER_PERIOD - _EARLY) / top

    def depth(shift: float) -> float:
        turns = hertz * (coarse + shift / top)
        return -sign * float((weighted @ np.exp(2j * math.pi * turns)).real)

    bounds = -1 / _PER_PERIOD, 1 / _PER_PERIOD
    best = scipy.optimize.minimize_scalar(depth, bounds=bounds, options={"xatol": 1e-9})
    return float(coarse + best.x / top)


def tdr(hertz: Real, reflection: Complex, z0: float, until: float) -> tuple[Real, Real]:
    """Return seconds, and the ohms that a step as fast as the band shows then."""
    top = float(hertz[-1])
    times = np.linspace(-1 / top, until + 2 / top, _TDR_POINTS + math.ceil(4 * until * top))
    # Behind a blocking capacitor, the true value at DC is far beyond the time that is shown.
    at_dc = (4 * reflection[:1].real - reflection[1:2].real) / 3
    back = step_response(hertz, reflection[:, None], at_dc, times, top)[:, 0]
    back = back.clip(-_MOST_REFLECTED, _MOST_REFLECTED)
    return times, z0 * (1 + back) / (1 - back)
