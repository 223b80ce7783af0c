"""How a record is to be read: by repeating its periods, or whole."""

from dataclasses import dataclass, field, replace

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.emissions.detectors import parts_of
from modalspice.models.emissions.ends import LEAST_STEADY, is_settling
from modalspice.models.emissions.lines import (
    Gate,
    Harmonics,
    gated_lines,
    lines_of_pieces,
    repeated_lines,
)
from modalspice.models.emissions.periods import likely_periods
from modalspice.models.emissions.receiver import highest_line
from modalspice.models.emissions.repeating import Repetition, is_brief, repetition
from modalspice.models.emissions.samples import Samples, evenly, straight_misses, thinned
from modalspice.models.emissions.spectrogram import Spectrogram, spectrograms
from modalspice.models.emissions.whole import Unsettled, read_whole, worst_of

_RING_DOWN = 6.0  # in 1/bandwidth: the time in which the IF filter falls by 90 dB
_MOST_SILENCE = 3.0  # times the record: a tone between two lines is then within 0.7 dB
_CHEAP = 2**24  # samples of silence


@dataclass(frozen=True)
class SteadyState:
    """What is read of a record, after a `start_up` of that many seconds.

    That is its last `count` periods, which last `duration`; or with a `gate` all of it.
    It is `reached` if no reading that matters would change with a longer record. `overlap` is the
    time in which the repeats fade into each other. It `is_settling` if its start-up is not over.
    """

    period: float | None
    count: int
    duration: float
    overlap: float
    start_up: float
    reached: bool = True
    gate: Gate | None = field(default=None, repr=False)
    unsettled: tuple[Unsettled, ...] = field(default=(), repr=False)
    is_settling: bool = field(default=False, repr=False)


def _samples(time: Real, values: Real, top: float, period: float | None) -> Samples:
    samples = evenly(time, values, top)
    return samples if period and samples.duration < 2 * period else thinned(samples, top)


def _repeating(found: Repetition, step: float, period: float | None, reached: bool) -> SteadyState:
    seconds, overlap, start_up = found.period * step, found.overlap * step, found.start_up * step
    duration = found.count * seconds
    return SteadyState(period or seconds, found.count, duration, overlap, start_up, reached)


def _whole(views: list[Spectrogram], period: float | None) -> SteadyState:
    start, gate, unsettled = read_whole(views, period)
    reached = not worst_of(unsettled)
    start_up = start * views[0].samples.step
    return SteadyState(period, 0, gate.duration, 0, start_up, reached, gate, tuple(unsettled))


def _state(samples: Samples, band: tuple[float, float], period: float | None) -> SteadyState:
    top, views = highest_line(band[1]), spectrograms(samples, band)
    lags = []
    for lag in [period / samples.step] if period else likely_periods(samples, top):
        if found := repetition(views, lag, top, bool(period)):
            return _repeating(found, samples.step, period, True)
        lags.append(lag)
    if lags and is_brief(views[0]):
        return _repeating(Repetition.of(lags[0], len(samples) - 1), samples.step, period, False)
    whole = _whole(views, period)
    if whole.reached or whole.start_up or period or not is_settling(views[0]):
        return whole
    # The best guess for a run that is still starting up is its last part.
    start = round((1 - LEAST_STEADY) * len(samples))
    late = samples.without_first(start)
    if lags and 8 * lags[0] < len(late):
        end = _repeating(Repetition.of(lags[0], len(late) - 1), late.step, None, False)
    else:
        end = _whole(spectrograms(late, band), None)
    return replace(end, start_up=end.start_up + start * late.step, reached=False, is_settling=True)


def _lines(
    time: Real, values: Real, samples: Samples, state: SteadyState, band: tuple[float, float]
) -> Harmonics:
    top = highest_line(band[1])
    if state.gate:
        most = max(_MOST_SILENCE * state.duration, _CHEAP * samples.step)
        silence = min(_RING_DOWN / parts_of(*band)[0][2].bandwidth, most)
        rest = samples.without_first(round(state.start_up / samples.step))
        return gated_lines(rest, state.gate, silence, top)
    if samples.smoothed:
        return lines_of_pieces(time, values, state.duration, state.overlap, top)
    return repeated_lines(samples, state.duration, state.overlap, top)


def steady_state(
    time: Real, values: Real, band: tuple[float, float], period: float | None = None
) -> tuple[SteadyState, Harmonics]:
    """Find how to read `values` (T, probes) over a band, and return the lines that this gives."""
    samples = _samples(time, values, highest_line(band[1]), period)
    state = _state(samples, band, period)
    return state, _lines(time, values, samples, state, band)


def lines_alike(
    time: Real, values: Real, state: SteadyState, band: tuple[float, float]
) -> Harmonics:
    """Return the lines of another engine's record at the same times, read in the same way."""
    samples = _samples(time, values, highest_line(band[1]), state.period)
    return _lines(time, values, samples, state, band)


def bent_steps(time: Real, values: Real, errors: tuple[float, ...]) -> list[float]:
    """Return the longest time steps across which a probe is curved, and not straight.

    For each, a straight line misses the curve by one of `errors` of the probe's span. Such a step
    limits the band in which the waveform is known.
    """
    steps, longest = np.diff(time), np.zeros(len(errors))
    for column in values.T:
        misses = straight_misses(time, column[:, None])[:, 0]
        bounds = np.multiply(errors, np.ptp(column)) + 1e-10 * np.abs(column).max()
        found = [steps[1:-1].max(initial=0, where=misses > bound) for bound in bounds]
        longest = np.maximum(longest, found)
    return longest.tolist()
