"""The measuring receiver of CISPR 16-1-1, for a signal given by its lines.

The lines that pass the IF filter make an envelope, and each detector is solved in its own steady
state on that. So seconds of a receiver's time cost no more than one period.
"""

import math

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from modalspice.models.arrays import Complex, Real
from modalspice.models.emissions.detectors import BANDS, DETECTORS, CisprBand, parts_of, weighted
from modalspice.models.emissions.lines import Gate, Harmonics
from modalspice.models.waves import decibels

FLOOR = -100.0
"""The dBµV that an empty channel reads."""

_EMPTY = 1e-12  # volts, which are under that floor
_SKIRT = 3  # bandwidths to each side, where the filter is 62 dB down
_BATCH = 2**18  # samples of envelope that are held at once
_STEADY = 0.9  # the lowest of an envelope over its highest
_DENSE = 8  # lines in a step, from which the receiver's steps keep to them
_PROMINENT = 2.0  # times the lowest spectrum nearby, for a peak to get a step of its own
_ASIDE = 0.2  # of a step: the detuning that costs 0.02 dB
_NEARBY = 9  # steps


def selectivity(offset: Real, bandwidth: float) -> Complex:
    """Return the IF filter's gain: two critically coupled pairs of tuned circuits."""
    return (2 / ((1 + 2j * math.sqrt(2) * offset / bandwidth) ** 2 + 1)) ** 2


def _opening(gate: Gate, period: float, band: CisprBand, count: int) -> Real:
    """Return the envelope (M,) of a steady carrier of 1, behind the gate and the IF filter."""
    fine = scipy.fft.next_fast_len(count + math.ceil(8 * period / gate.taper))
    lines = scipy.fft.fft(gate.at(np.arange(fine) * period / fine), norm="forward")
    reach = math.floor(_SKIRT * band.bandwidth * period)
    near = np.arange(-reach, reach + 1)
    passed = lines[near] * selectivity(near / period, band.bandwidth)
    return np.abs(scipy.fft.ifft(passed, count, norm="forward"))


def _through_gate(
    envelopes: Real, opening: Real, cycles: Real, step: float, band: CisprBand
) -> Real:
    """Return the readings (3, F) of envelopes (F, M) whose gate has the envelope `opening` (M,).

    The part behind the open gate is restored to its size, and repeated: all of it, or the whole
    `cycles` (F,) in its middle.
    """
    (inside,) = np.nonzero(opening >= opening.max() / 2)
    restored = envelopes.take(inside, axis=1) / opening[inside].astype(envelopes.dtype)
    highest = restored.max(axis=1)
    is_steady = restored.min(axis=1) > _STEADY * highest  # and so overshoots only by the gate
    found = np.empty((len(DETECTORS), len(envelopes)))
    found[0] = envelopes.max(axis=1) / min(opening.max(), 1)
    np.minimum(found[0], highest, out=found[0], where=is_steady)
    counts = np.rint(np.minimum(cycles / step, len(inside))).astype(int).clip(1)
    for count in np.unique(counts):
        first, alike = (len(inside) - count) // 2, counts == count
        found[1:, alike] = weighted(restored[alike, first : first + count], count * step, band)
    return found


def readings(lines: Harmonics, hertz: Real, band: CisprBand) -> Real:
    """Return the rms volts (3, F, probes) that the detectors read, tuned to each of `hertz`."""
    period, gate = lines.period, lines.gate
    reach = _SKIRT * band.bandwidth * period
    width = math.floor(2 * reach) + 1
    count = scipy.fft.next_fast_len(max(2 * width, 16))
    opening = _opening(gate, period, band, count) if gate else np.ones(count)
    tuned = np.round(hertz * period, 6)
    firsts = np.ceil(tuned - reach).astype(int)
    found = np.zeros((len(DETECTORS), len(hertz), lines.phasors.shape[1]))
    for probe, column in enumerate(lines.phasors.T):
        padded = np.zeros(max(len(column), firsts.max(initial=0)) + 2 * width, np.complex64)
        padded[width + 1 : width + len(column)] = column[1:]  # a receiver takes no DC
        windows = sliding_window_view(padded, width)
        for start in range(0, len(hertz), max(1, _BATCH // count)):
            part = np.arange(start, min(start + max(1, _BATCH // count), len(hertz)))
            shifts, kinds = np.unique(np.round(firsts[part] - tuned[part], 6), return_inverse=True)
            offsets = shifts[:, None] + np.arange(width)
            gains = selectivity(offsets / period, band.bandwidth) * (offsets <= reach)
            passed = windows[firsts[part] + width] * gains.astype(np.complex64)[kinds]
            sizes = np.abs(passed)
            strongest = sizes.max(axis=1)
            found[:, part, probe] = strongest
            beating = (sizes.sum(axis=1) > 1.001 * strongest) | bool(gate)
            if not (beating := beating & (strongest > _EMPTY)).any():
                continue
            envelopes = np.abs(scipy.fft.ifft(passed[beating], count, norm="forward"))
            if gate:
                cycles = gate.cycles_at(hertz[part[beating]])
                levels = _through_gate(envelopes, opening, cycles, period / count, band)
            else:
                levels = np.array([envelopes.max(axis=1), *weighted(envelopes, period, band)])
            found[:, part[beating], probe] = np.minimum(levels, levels[0])
    return found


def _peaks(sizes: Real, edges: NDArray[np.intp]) -> list[int]:
    """Return the lines that stand out, of those between each two of the `edges`."""
    tops = np.maximum.reduceat(np.r_[sizes[: edges[-1]], 0], edges)[:-1] * (np.diff(edges) > 0)
    highest = scipy.ndimage.maximum_filter1d(tops, 3)
    lowest = scipy.ndimage.minimum_filter1d(tops, _NEARBY)
    steps = np.flatnonzero((tops == highest) & (tops > _PROMINENT * lowest + _EMPTY))
    return [edges[k] + sizes[edges[k] : edges[k + 1]].argmax() for k in steps]


def _steps(lines: Harmonics, start: float, stop: float, band: CisprBand) -> Real:
    """Return frequencies half a bandwidth apart, and in their place those of the peaks."""
    spacing = band.bandwidth / 2 * lines.period
    low, high = start * lines.period, stop * lines.period
    grid = np.linspace(low, high, math.ceil((high - low) / spacing) + 1)
    if spacing >= _DENSE:
        grid = np.r_[low, np.arange(math.floor(low) + 1, high, math.floor(spacing)), high]

    def sizes(phasors: Complex) -> Real:  # a gate shares a tone among the lines beside it
        weights = np.array([0.7, 1, 0.7] if lines.gate else [1], np.float32)
        return np.sqrt(np.convolve(np.abs(phasors) ** 2, weights, "same"))

    edges = np.ceil(grid).astype(np.intp).clip(max=len(lines.phasors))
    peaks: list[float] = []
    for column in map(sizes, lines.phasors.T):
        for peak in _peaks(column, edges):
            # Lines that share a channel read highest somewhere between them.
            near = np.r_[max(math.ceil(peak - 2 * spacing), 1) : math.floor(peak + 2 * spacing) + 1]
            near = near[near < len(column)]
            if column[near].max() > column[peak]:
                continue
            middle = float(np.average(near, weights=column[near] ** 2))
            peaks += [peak, middle] if _ASIDE * spacing < abs(middle - peak) else [peak]
    found = np.array([-np.inf, *sorted(peak for peak in peaks if low < peak < high), np.inf])
    after = found.searchsorted(grid)
    is_clear = np.minimum(found[after] - grid, grid - found[after - 1]) > spacing
    return np.r_[grid[1:-1][is_clear[1:-1]], found[1:-1]] / lines.period


def tuning(lines: Harmonics, start: float, stop: float, ends: Real) -> Real:
    """Return the hertz to tune to over a range, which include the `ends` of a limit's parts."""
    parts = parts_of(start, stop)
    fixed = np.r_[[low for low, _, _ in parts], stop, ends.clip(start, stop)]
    steps = np.unique(np.concatenate([_steps(lines, *part) for part in parts]))
    is_new = np.diff(steps, prepend=0) > 1e-7 * steps  # so that no two print alike
    is_new &= ~np.isclose(steps[:, None], np.unique(fixed), rtol=1e-7, atol=0).any(axis=1)
    return np.unique(np.r_[steps[is_new], fixed])


def _band_at(hertz: Real) -> NDArray[np.intp]:
    """Return each frequency's place in BANDS. Both 150 kHz and 30 MHz belong to band B."""
    return (hertz >= BANDS["A"].top).astype(np.intp) + (hertz > BANDS["B"].top)


def dbuv(volts: Real) -> Real:
    return (decibels(volts) + 120).clip(FLOOR)


def measure(lines: Harmonics, hertz: Real) -> Real:
    """Return the detectors' dBµV (3, F, probes) at rising frequencies, each in its own band."""
    places, bands = _band_at(hertz), [*BANDS.values()]
    parts = [readings(lines, hertz[places == k], bands[k]) for k in np.unique(places)]
    return dbuv(np.concatenate(parts, axis=1))


def highest_line(stop: float) -> float:
    """Return the hertz up to which lines reach a receiver that is tuned to `stop`."""
    return stop + _SKIRT * [*BANDS.values()][_band_at(np.array([stop]))[0]].bandwidth
