"""The spectral lines of a record: of its periods, repeated for ever, or of the whole of it."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real
from modalspice.models.emissions.samples import OVERSAMPLING, Samples, of_straight_pieces

_KAISER = 9.0  # beta of a fade's slope, whose splatter then stays under the IF filter's skirts
_BELL = np.kaiser(4097, _KAISER) - 1 / np.i0(_KAISER)
_FADE = scipy.integrate.cumulative_trapezoid(_BELL, initial=0) / _BELL.sum()


def fade(shares: Real) -> Real:
    """Rise smoothly from 0 to 1, as the shares do. fade(x) + fade(1 − x) is 1."""
    return np.interp(shares, np.linspace(0, 1, len(_FADE)), _FADE)


@dataclass(frozen=True, eq=False)
class Gate:
    """The start of a period, where a record that does not repeat is faded in and out again.

    The channels meet at `borders` hertz. Each one's envelope repeats after `cycles` s, or inf.
    """

    duration: float
    taper: float
    borders: Real
    cycles: Real

    def at(self, times: Real) -> Real:
        return fade(np.minimum(times, self.duration - times) / self.taper)

    def cycles_at(self, hertz: Real) -> Real:
        return self.cycles[self.borders.searchsorted(hertz)]


@dataclass(frozen=True, eq=False)
class Harmonics:
    """A periodic signal. Row k of `phasors` (K, probes) is its rms value at k/`period` hertz.

    With a `gate`, the signal is known only within that, and the rest of the period is silence.
    """

    period: float
    phasors: Complex
    gate: Gate | None = None

    @property
    def hertz(self) -> Real:
        return np.arange(len(self.phasors)) / self.period


def _harmonics(
    samples: Samples, period: float, sums: list[Complex], gate: Gate | None = None
) -> Harmonics:
    """Scale each probe's Fourier sums over one period."""
    phasors = np.column_stack(sums)
    droop = samples.droop(np.arange(len(phasors)) / period)
    phasors *= (math.sqrt(2) * samples.step / period / droop)[:, None]
    return Harmonics(period, phasors, gate)


def _count(samples: Samples, period: float, top: float) -> int:
    """Count the lines up to `top` hertz, as far as they lie below half the sampling rate."""
    return min(math.floor(top * period) + 2, math.ceil(period / samples.step / 2 - 1e-6))


def repeated_lines(samples: Samples, period: float, overlap: float, top: float) -> Harmonics:
    """Repeat the last `period` seconds for ever, and return the lines up to `top` hertz.

    The period's last `overlap` seconds fade into those before its start, so that what has not
    quite settled makes no step where the repeats join.
    """
    length, lead = period / samples.step, overlap / samples.step
    is_whole = lead < 2 or abs(length - round(length)) < 1e-6
    length, lead = (round(length), math.floor(lead + 1e-6)) if is_whole else (length, lead)
    count = min(math.ceil(length + lead), len(samples))
    places = np.arange(count) + (length + lead - count + 0.5)
    rising, falling = (fade(ends / max(lead, 1e-6)) for ends in (places, places - length))
    # A drift is the change over a period, and is no part of the steady state.
    early, late = (part * (1 - part) for part in (rising, falling))
    slope = late / late.sum() - early / early.sum() if lead >= 2 else np.zeros(count)
    wanted, sums = _count(samples, period, top), []
    for row in samples.values[:, -count:]:
        faded = (row - (slope @ row) / length * (places - count / 2)) * (rising - falling)
        if is_whole:
            cycle = faded[: round(length)]
            cycle[: count - len(cycle)] += faded[len(cycle) :]
            sums.append(scipy.fft.rfft(cycle)[:wanted])
        else:
            sums.append(scipy.signal.zoom_fft(faded, [0, wanted / length], wanted, fs=1))
    return _harmonics(samples, length * samples.step, sums)


def lines_of_pieces(
    time: Real, values: Real, period: float, overlap: float, top: float
) -> Harmonics:
    """Return `repeated_lines` of `values` (T, probes) that are straight between their points.

    They are sampled in step with the period, so that no alias falls between the lines.
    """
    count = max(OVERSAMPLING * (math.floor(top * period) + 2), 64)
    count = scipy.fft.next_fast_len(count, real=True)
    step = period / count
    lead = min(math.floor(overlap / step), count)
    start = float(time[-1]) - (lead + count) * step
    samples = of_straight_pieces(time, values, start, step, lead + count)
    return repeated_lines(samples, period, lead * step, top)


def gated_lines(samples: Samples, gate: Gate, silence: float, top: float) -> Harmonics:
    """Return the lines of all the samples, faded in and out, and followed by `silence` seconds."""
    count = scipy.fft.next_fast_len(len(samples) + math.ceil(silence / samples.step), real=True)
    period = count * samples.step
    ramp = gate.at(samples.step * np.arange(math.ceil(gate.taper / samples.step)))
    wanted, sums = _count(samples, period, top), []
    for row in samples.values:
        faded = np.zeros(count, row.dtype)
        inside = faded[: len(row)]
        inside += row
        inside[: len(ramp)] *= ramp
        inside[::-1][: len(ramp)] *= ramp
        sums.append(scipy.fft.rfft(faded, overwrite_x=True)[:wanted].copy())
    return _harmonics(samples, period, sums, gate)
