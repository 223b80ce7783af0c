"""What a record's ends hold that its middle does not: a start-up, or a burst that was cut."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.emissions.spectrogram import HOPS, Spectrogram, Starts, noise_of

LEAST_STEADY = 1 / 4
"""The share of a record that must follow its start-up."""

_SETTLED = 1 / 3  # of the tolerance: a decay that is down to this has less than that left to go
_RETURNS = 3.0  # tolerances: a deviation after a lull that is no mere ripple
_SCATTER = 0.25  # of a channel's swing in one part, by which it may go further in another
_FINER = (1, 4, 16, 64)  # each window sees nearer to the ends than the one before
_DECAYS = 0.75  # the most that a start-up keeps from one quarter of its time to the next
_EVENLY = 3.0  # the factor by which that share may vary in an exponential decay


def allowed(view: Spectrogram, levels: Real) -> tuple[Real, Real, Real]:
    """Return the lowest and highest `levels` (probes, channels), and how far others may stray."""
    low, high = levels.min(axis=0), levels.max(axis=0)
    slack = view.tolerance(high) + _SCATTER * (high - low) + noise_of(levels, levels, HOPS // 2)
    return low, high, slack


def new_at_ends(view: Spectrogram, zone: int) -> Iterator[tuple[Spectrogram, Real]]:
    """Yield ever shorter windows, each with the levels (2, probes, channels) that are new.

    Those are the levels within `zone` samples of the start and of the end that pass any between.
    Others are 0. A window fades at its own ends, so the next looks only at what that one missed.
    """
    missed = zone
    for fine in {(one := view.with_width(view.width / k)).width: one for k in _FINER}.values():
        starts = fine.starts
        middles = starts + fine.width / 2
        inner = starts[(middles >= zone) & (middles <= len(view.samples) - zone)]
        outer = starts[middles < missed], starts[middles > len(view.samples) - missed]
        missed = fine.width
        if not all(map(len, (inner, *outer))):
            continue
        ends = np.array([fine.levels(some).max(axis=0) for some in outer])
        size = 16 * HOPS
        for first in range(0, len(inner), size):  # the first frames mostly explain all
            _, high, slack = allowed(fine, fine.levels(inner[first : first + size]))
            if not (ends := np.where(ends > high + slack, ends, 0)).any():
                break
        else:
            yield fine, ends


def _is_start_up(view: Spectrogram, end: int) -> bool:
    """Tell a start-up in the first `end` samples from a burst that happens to lie there.

    Either the record's strongest line is not there at first, or the excess dies away. A scope's
    record may start anywhere, so there any excess must die away exponentially.
    """
    fine = view.with_width(end / 4)
    rest = fine.starts[fine.starts >= end][-64 * HOPS :]
    if not len(rest) or 4 * fine.width > len(view.samples):
        return False
    low, high, slack = allowed(fine, fine.levels(rest))
    early = fine.levels(np.rint(np.linspace(0, 3 * fine.width, 3 * HOPS + 1)).astype(np.intp))
    strongest = np.unravel_index(high.argmax(), high.shape)
    excess = np.where(early > high + slack, early - high, 0).max(axis=(1, 2))
    is_absent = early[0][strongest] < low[strongest] / 2 - slack[strongest]
    if is_absent and (view.samples.smoothed or not excess.any()):
        return True
    if not excess.any():  # it is only quieter than the rest
        return bool(np.any(early < low - slack)) or view.samples.smoothed
    if view.samples.smoothed:
        return bool(excess[3 * HOPS // 2 :].max() <= _DECAYS * excess.max())
    first, second, third, last = excess[::HOPS].tolist()
    is_even = second**2 / _EVENLY <= first * third <= second**2 * _EVENLY
    return is_even and 0 < second <= _DECAYS * first and max(third, last) <= _DECAYS * second


def start_up(view: Spectrogram, starts: Starts, deviations: Real) -> int | None:
    """Return the samples that a start-up lasts, or None if the record deviates in another way.

    `deviations` are those of the frames at `starts` from the record's end, in tolerances.
    """
    if deviations.max(initial=0) <= 1:
        return 0
    to_come = np.maximum.accumulate(deviations[::-1])[::-1]
    latest = np.maximum.accumulate(np.where(deviations > 1, np.arange(len(starts)), -np.inf))
    # A ringing passes through the steady level too, but the more briefly the larger it is.
    frames = np.arange(len(starts))
    lulls = np.minimum(frames - latest, frames + 1) / (frames + 1)  # shares of the time so far
    end, settled = (
        int(starts[to_come > bound].max(initial=0)) + view.width // 2 for bound in (1, _SETTLED)
    )
    count = len(view.samples)
    if np.any(lulls * to_come > _RETURNS) or settled > (1 - LEAST_STEADY) * count:
        return None
    left_out = min(settled + view.width // 4, round((1 - LEAST_STEADY) * count))
    return left_out if _is_start_up(view, end) else None


def is_settling(view: Spectrogram) -> bool:
    """Tell whether a simulator's record comes nearer to its end's levels with each quarter."""
    if not view.samples.smoothed:
        return False
    levels = view.history
    low, high, slack = allowed(view, levels[-1 - len(levels) // 8 :])
    gaps = (np.maximum(levels - high, low - levels) - slack).clip(0).max(axis=(1, 2))
    first, *others = (part.max(initial=0) for part in np.array_split(gaps, 4))
    is_falling = all(later <= _DECAYS * before for before, later in pairwise([first, *others]))
    return bool(others[1] > 0 and is_falling)
