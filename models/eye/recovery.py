"""Finds the symbols in a waveform that came without them, as a bit error tester does."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models.arrays import Real
from modalspice.models.eye.link import SAMPLES, Link
from modalspice.models.eye.patterns import POLYNOMIALS, symbols

_SEARCHED = 2**15  # symbols of each sequence
_COMPARED = 2048  # symbols of the waveform
_LOCKED = 0.45  # the least correlation with a sequence; a closed eye still has more
_CHANCE = 5.5  # standard deviations, which no chance match among all shifts reaches


@dataclass(frozen=True, eq=False)
class Recovered:
    """`symbols` whose first is sampled at `cursor`, and the `order` of their PRBS if it is one."""

    symbols: Real
    cursor: int
    order: int | None
    taps: tuple[float, ...]


def through_ctle(wave: Real, link: Link) -> Real:
    """Filter an evenly sampled waveform, which was at its first value before it began."""
    if link.ctle is None:
        return wave
    size = scipy.fft.next_fast_len(len(wave) + 64 * SAMPLES, real=True)
    gains = link.ctle_gain(scipy.fft.rfftfreq(size, link.interval / SAMPLES))
    changes = scipy.fft.irfft(scipy.fft.rfft(wave - wave[0], size) * gains, size)[: len(wave)]
    return changes + wave[0] * gains[0].real


def _locked(rows: Real, levels: int) -> tuple[Real, int, int] | None:
    """Return the stretch of a PRBS that matches best in either polarity, its phase and order."""
    first = rows[:_COMPARED, ::4] - rows[:_COMPARED, ::4].mean(axis=0)
    first /= np.linalg.norm(first, axis=0) + 1e-300
    best, found = min(max(_LOCKED, _CHANCE / math.sqrt(len(first))), 0.95), None
    for order in POLYNOMIALS:
        shifts = min(2**order - 1, _SEARCHED)
        sequence = symbols(order, levels, shifts + len(rows))
        searched = sequence[: shifts + len(first) - 1, None]
        matches = scipy.signal.fftconvolve(searched, first[::-1], "valid", axes=0)
        shift, column = np.unravel_index(np.abs(matches).argmax(), matches.shape)
        match = matches[shift, column] / np.linalg.norm(sequence[shift:][: len(first)])
        if abs(match) > best + 1e-6:
            best = abs(match)
            found = np.sign(match) * sequence[shift:][: len(rows)], 4 * int(column), order
    return found


def _sliced(rows: Real, levels: int) -> tuple[Real, int]:
    """Decide each symbol at the phase where the samples lie nearest to evenly spaced levels."""
    middle = (rows.max() + rows.min()) / 2
    for _ in range(3):  # overshoot moves the extremes, but hardly the means of the two halves
        middle = (rows[rows > middle].mean() + rows[rows <= middle].mean()) / 2
    scaled = (rows - middle) / (np.abs(rows - middle).mean(axis=0) * (1 if levels == 2 else 1.5))
    decided = np.rint((scaled + 1) / 2 * (levels - 1)).clip(0, levels - 1) * 2 / (levels - 1) - 1
    phase = int(((scaled - decided) ** 2).mean(axis=0).argmin())
    return decided[:, phase], phase


def recover(wave: Real, link: Link) -> Recovered:
    """Lock to a PRBS, or else slice. The DFE's taps are those that fit the samples best."""
    rows = wave[: len(wave) // SAMPLES * SAMPLES].reshape(-1, SAMPLES)
    sent, cursor, order = _locked(rows, link.levels) or (*_sliced(rows, link.levels), None)
    earlier = np.array([np.roll(sent, k) for k in range(link.dfe + 1)]).T[link.dfe :]
    fit = np.linalg.lstsq(np.c_[earlier, np.ones(len(earlier))], rows[link.dfe :, cursor])[0]
    return Recovered(sent, cursor, order, tuple(fit[1:-1].tolist()))
