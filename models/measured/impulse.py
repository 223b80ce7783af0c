"""The samples' response in time, by Fourier sums over them."""

import math

import numpy as np

from modalspice.models.arrays import Complex, Real, batches

_MAIN_LOBE = 3.0  # periods of the span, to each side of an impulse
_SIDE_LOBES = 2e-3  # of an impulse's height
_BLOCK = 64
_MOST_FILLED = 1000
_EARLIEST = 250  # periods; what a calibration leaves of its cables comes this early
_KAISER = 11.0  # a main lobe of under four periods to each side
_MOST_BURSTS = 8
LONG = 4.0  # periods of the measured span, below which poles do as well
_LEAD = 0.5  # periods by which a delay stops short of its arrival, so that the rest is causal
_PER_PERIOD = 4
_MOST_PERIODS = 2000


def unambiguous_periods(hertz: Real) -> float:
    """Return the time, in periods of the span, after which the grid makes the response repeat."""
    return float(np.ptp(hertz) / np.diff(hertz).max()) if len(hertz) > 2 else 0.0


def group_delays(hertz: Real, waves: Complex, lead: float = math.pi) -> tuple[float, float]:
    """Return the least and the most of the strong entries, each averaged by its power.

    From sample to sample, a phase is taken to rise by no more than `lead` radians.
    """
    steps = (waves[1:] * waves[:-1].conj()).reshape(len(hertz) - 1, waves[0].size)
    spans = 2 * math.pi * np.diff(hertz) @ np.abs(steps)
    lags = -np.angle(steps) + 2 * math.pi * (np.angle(steps) > lead)
    found = (np.abs(steps) * lags).sum(axis=0) / (spans + 1e-300)
    strong = found[spans >= 0.01 * spans.max()].clip(0)
    return float(strong.min()), float(strong.max())


def envelope(hertz: Real, waves: Complex, times: Real) -> Real:
    """Return the largest of any entry, at evenly spaced `times` in periods of the span.

    It is a Blackman-weighted mean of S·exp(jωt), so a pure delay gives 1, and two responses differ
    in it by no more than they do in S.
    """
    turn = 2 * math.pi * (hertz - hertz[0]) / np.ptp(hertz)
    window = (0.42 - 0.5 * np.cos(turn) + 0.08 * np.cos(2 * turn)) * np.gradient(hertz)
    weighted = waves.reshape(len(hertz), -1) * (window / window.sum())[:, None]
    block = np.exp(1j * np.outer(times[:_BLOCK] - times[0], turn))
    parts = (block @ (np.exp(1j * start * turn)[:, None] * weighted) for start in times[::_BLOCK])
    return np.concatenate([np.abs(part).max(axis=1) for part in parts])[: len(times)]


def arrivals(hertz: Real, waves: Complex, least: float) -> tuple[Real, bool]:
    """Return delays in seconds, from 0, of the bursts above `least` in the impulse response.

    Also whether the response is mostly silent between them, so that taking them out pays.
    """
    span = float(np.ptp(hertz))
    periods = min(unambiguous_periods(hertz) - 2 * LONG, _MOST_PERIODS)
    if periods <= LONG:
        return np.zeros(1), False
    times = np.arange(math.ceil(periods * _PER_PERIOD)) / _PER_PERIOD
    heights = envelope(hertz, waves, times)
    loud = heights > max(least, _SIDE_LOBES * heights.max())
    edges = np.flatnonzero(np.diff(np.r_[0, loud, 0])).reshape(-1, 2)
    bursts: list[tuple[float, float]] = []
    for start, stop in edges:
        burst = heights[start:stop]
        time = times[start + np.argmax(np.r_[np.diff(burst) < 0, True])]
        if bursts and time < bursts[-1][1] + 1.5 * LONG:  # close terms would grow and cancel
            bursts[-1] = (max(bursts[-1][0], burst.max()), bursts[-1][1])
        elif time >= LONG:
            bursts.append((burst.max(), time - _LEAD))
    kept = sorted(time for _, time in sorted(bursts, reverse=True)[:_MOST_BURSTS])
    # Poles are needed in proportion to the time that they must span, and are shared by all delays.
    widest = np.ptp(edges, axis=1).max(initial=0)
    pays = 0 < len(kept) == len(bursts) and (len(kept) + 1) * widest < 2 * edges[-1, 1]
    return np.array([0, *kept]) / span, bool(pays)


def precursor(hertz: Real, waves: Complex) -> float | None:
    """Return the largest response before time zero.

    None on too coarse a grid. A causal model errs by about this or more. The window's side lobes
    are taken off, since they grow with the response itself and would make an amplifier seem
    acausal.
    """
    if unambiguous_periods(hertz) < 10 * _MAIN_LOBE:
        return None
    early = envelope(hertz, waves, np.linspace(-3 * _MAIN_LOBE, -_MAIN_LOBE, _BLOCK))
    lobes = _SIDE_LOBES * envelope(hertz, waves, np.linspace(0, _MAIN_LOBE, _BLOCK)).max()
    return float(max(early.max() - lobes, 0))


def early_part(hertz: Real, waves: Complex) -> Real:
    """Return the size (F, N, N) of what comes well before time zero.

    The window hides the ends of a band, so its outer quarters also get a look of their own.
    """
    found, quarter = _early(hertz, waves), len(hertz) // 4
    for end in (slice(quarter + 1), slice(-quarter - 1, None)):
        found[end] = np.maximum(found[end], _early(hertz[end], waves[end]))
    return found


def _early(hertz: Real, waves: Complex) -> Real:
    times = -np.arange(_MAIN_LOBE + 1, min(unambiguous_periods(hertz) / 6, _EARLIEST))
    if not len(times):
        return np.zeros(waves.shape)
    place = (hertz - hertz[0]) / np.ptp(hertz)
    window = np.i0(_KAISER * np.sqrt(4 * place * (1 - place))) / np.i0(_KAISER)
    turns = np.exp(2j * math.pi * np.outer(times, place))
    early = (turns * (window * np.gradient(place))) @ waves.reshape(len(hertz), -1)
    sizes = np.abs(turns.conj().T @ early) * ((window > 0.15) / window)[:, None]
    return sizes.reshape(waves.shape)


def step_response(hertz: Real, values: Complex, at_dc: Real, times: Real, top: float) -> Real:
    """Return the response (T, M) to a unit step that is half up at 0, Hann-limited to `top`.

    Below the first sample, the values run straight to `at_dc`. The result repeats after one over
    the grid's step.
    """
    kept = (hertz > 0) & (hertz <= top)
    hertz, values = hertz[kept], values[kept]
    # As many points as would fit below the first sample, with the phase going on evenly.
    below = np.arange(hertz[0], 0, hertz[0] - hertz[1])[:0:-1]
    below = below[below > (hertz[1] - hertz[0]) / 2][:_MOST_FILLED]
    share, turn = below[:, None] / hertz[0], np.angle(values[0])
    slope = np.angle(values[1] * values[0].conj()) * hertz[0] / (hertz[1] - hertz[0])
    turn += 2 * math.pi * np.round((slope - turn) / (2 * math.pi))
    filled = (at_dc + share * (np.abs(values[0]) - at_dc)) * np.exp(1j * share * turn)
    hertz, values = np.r_[below, hertz], np.r_[filled, values]
    widths = np.gradient(np.r_[0, hertz])[1:]
    weighted = values * (np.cos(math.pi / 2 * hertz / top) ** 2 * widths / hertz)[:, None] / math.pi
    start = -2 / top
    sums = np.concatenate(
        [
            (np.exp(2j * math.pi * np.outer(np.r_[start, times][part], hertz)) @ weighted).imag
            for part in batches(len(times) + 1, math.isqrt(len(hertz)))
        ]
    )
    return sums[1:] - sums[0] + np.outer(times - start, at_dc) * hertz[0]
