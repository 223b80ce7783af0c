"""A response over a band, at frequencies that follow its ripple and close in on its peaks."""

import math
from collections.abc import Callable

import numpy as np

from modalspice.models.arrays import Complex, Real, decades

_PER_DECADE, _PER_RIPPLE = 20, 8
_DECADES = 3, 6  # the fewest and the most below the top of the band
_SHORT = 0.005  # wavelengths, under which a line's response has reached its asymptote
_AROUND = np.array([-3, -2, -1, 1, 2, 3]) / 4  # of the steps to a peak's neighbours
_SAME = 1e-9  # of a frequency
_FLAT = 1e-4  # of a peak: neighbours that are this near to it leave nothing to find


def band_grid(top: float, delay: float, most: int, lowest: float = math.inf) -> Real:
    """Return about `most` hertz or fewer up to `top`, with a tenth of it among them.

    They follow the ripple of an echo after twice the `delay`, and start at `lowest` or below.
    """
    low = min(top / 10 ** _DECADES[0], _SHORT / delay if delay else math.inf, lowest)
    low = top / 10 ** min(math.ceil(math.log10(top / low) - 1e-9), _DECADES[1])
    slow = decades(low, top, min(_PER_DECADE, most / 3 / math.log10(top / low)))
    steps = int(min(max(2 * delay * top * _PER_RIPPLE, 50), most - len(slow)))
    hertz = np.unique(np.r_[slow[:-1], np.linspace(0, top, steps + 1)[1:].clip(low), top / 10])
    return hertz[np.diff(hertz, append=math.inf) > _SAME * hertz]


def with_peaks(
    respond: Callable[[Real], Complex],
    hertz: Real,
    sizes: Callable[[Complex], list[Real]],
    candidates: int = 3,
    rounds: int = 10,
) -> tuple[Real, Complex]:
    """Return hertz and the response (F, …), with more of them around each size's highest peaks.

    Each round quarters the steps around that many `candidates`, until their tops are flat.
    """
    values = respond(hertz)
    for _ in range(rounds):
        more = []
        for size in sizes(values):
            before, here, after = size[:-2], size[1:-1], size[2:]
            peaks = np.flatnonzero(here >= np.maximum(before, after))
            for k in peaks[np.argsort(-here[peaks])[:candidates]]:
                if min(before[k], after[k]) < (1 - _FLAT) * here[k]:
                    more.append(np.interp(_AROUND, [-1, 0, 1], hertz[k : k + 3]))
        if not more:
            break
        new = np.unique(more)
        hertz, order = np.unique(np.r_[hertz, new], return_index=True)
        values = np.concatenate([values, respond(new)])[order]
    return hertz, values
