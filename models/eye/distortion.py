"""The worst case of a pulse response by peak distortion, and the equalisers that suit it."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from modalspice.models.arrays import Real
from modalspice.models.eye.link import SAMPLES, Pulses
from modalspice.models.eye.opening import open_span


@dataclass(frozen=True)
class WorstCase:
    """The eye of the worst pattern, in volts and unit intervals, at the best sample `cursor`.

    A closed eye has a negative height. `taps` are the volts that the DFE takes off.
    """

    height: float
    width: float
    cursor: int
    taps: tuple[float, ...]


def _heights(
    pulses: Pulses, places: NDArray[np.intp], levels: int, dfe: int, taps: Real | None
) -> Real:
    """Return the worst height at each sample. With no `taps`, the DFE's are ideal for each."""
    victim = np.pad(pulses.volts[0].ravel(), (0, (dfe + 2) * SAMPLES))
    main, after = victim[places], victim[places[:, None] + SAMPLES * np.arange(1, dfe + 1)]
    everything = np.abs(pulses.volts).sum(axis=(0, 1))[places % SAMPLES]
    left = 0 if taps is None else np.abs(after - taps).sum(axis=1)
    interference = everything - np.abs(main) - np.abs(after).sum(axis=1) + left
    return 2 * (np.abs(main) / (levels - 1) - interference)


def worst_case(pulses: Pulses, levels: int, dfe: int) -> WorstCase:
    """Add every other cursor and all crosstalk against the main cursor, at the best phase."""
    around = np.arange(-SAMPLES, SAMPLES + 1)
    places = (pulses.peak + around).clip(0)
    heights = _heights(pulses, places, levels, dfe, None)
    best = places[heights >= heights.max() - 1e-3 * np.abs(pulses.volts[0]).max()]
    cursor = int(best[len(best) // 2])
    taps = np.r_[pulses.volts[0].ravel()[cursor + SAMPLES :: SAMPLES], np.zeros(dfe)][:dfe]
    fixed = _heights(pulses, (cursor + around).clip(0), levels, dfe, taps)
    start, stop = open_span(fixed, SAMPLES)
    return WorstCase(float(heights.max()), (stop - start) / SAMPLES, cursor, tuple(taps.tolist()))


def best_ffe(pulses: Pulses, levels: int, dfe: int) -> tuple[float, ...]:
    """Return the three taps, in steps of 0.025, that give the highest worst-case eye."""
    grid = product(np.arange(11) / 40, np.arange(17) / 40)
    tried = [(0.0 - float(a), round(1 - float(a + b), 3), 0.0 - float(b)) for a, b in grid]
    return max(tried, key=lambda ffe: worst_case(pulses.equalised(ffe), levels, dfe).height)
