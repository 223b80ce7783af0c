"""What an engineer reads off a curve over frequency: its bands, and its values at round places."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.words import engineering, in_hertz

_EVEN = 0.5, 0.1  # dB, and a share of it, by which an even loss may fall again
_NOISY = 50.0  # dB of loss, past which an analyser's samples scatter by more than that
DEEPEST = 200.0  # dB, past which there is only rounding

_STEPS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9), (1, 2, 5), (1, 3), (1,)


class Span(NamedTuple):
    """A band in hertz. An end that is open is where the curve stops, and the band goes on."""

    low: float
    high: float
    open_below: bool = False
    open_above: bool = False

    @property
    def ratio(self) -> float:
        return self.high / self.low

    @property
    def digits(self) -> int:
        """How many tell the frequencies within it apart."""
        return 3 + sum(self.ratio < 1 + share for share in (0.2, 0.02, 0.002))

    @property
    def words(self) -> str:
        """As in "from 1.2 MHz to beyond 30 MHz"."""
        low, high = (in_hertz(end, self.digits) for end in self[:2])
        return f"from {'below ' * self.open_below}{low} to {'beyond ' * self.open_above}{high}"


def spans(hertz: Real, margin: Real) -> list[Span]:
    """Return the bands in which the margin is 0 or more. Their ends lie between the samples."""

    def end(k: int) -> float:
        if k in (0, len(hertz)):
            return float(hertz[max(k - 1, 0)])
        share = margin[k - 1] / (margin[k - 1] - margin[k])
        return float(hertz[k - 1] * (hertz[k] / hertz[k - 1]) ** share)

    runs = np.flatnonzero(np.diff(np.r_[False, margin >= 0, False])).reshape(-1, 2).tolist()
    return [Span(end(start), end(stop), start == 0, stop == len(hertz)) for start, stop in runs]


def widest(found: Sequence[Span]) -> Span | None:
    return max(found, key=lambda span: span.ratio, default=None)


def round_frequencies(low: float, high: float, most: int) -> Real:
    """Return at most that many, such as 1, 2, 5 and 10 MHz. A narrow band is divided evenly."""
    if high < 3 * low:
        return np.linspace(low, high, min(most, 5))
    decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.log10(high) + 1)
    for steps in _STEPS:
        found = np.outer(decades, steps).ravel()
        found = found[(found > low * (1 - 1e-9)) & (found < high * (1 + 1e-9))]
        if len(found) <= most:
            break
    return found[-most:]


def nearest(hertz: Real, wanted: Real | Sequence[float]) -> list[int]:
    """Return the places of the samples that lie nearest, each once."""
    return sorted({int(np.abs(hertz - at).argmin()) for at in wanted})


def uneven_loss(hertz: Real, loss: Real) -> list[str]:
    """Name the worst of the notches in a loss, which a few frequencies' figures would hide."""
    later = np.minimum.accumulate(loss[::-1])[::-1]
    excess = np.where(later < _NOISY, loss - later - _EVEN[1] * later, 0)
    if excess.max() < _EVEN[0]:
        return []
    k = int(np.where(excess >= excess.max() / 3, loss, -np.inf).argmax())
    return [f"The loss does not rise evenly: at {in_hertz(hertz[k])} it is {in_decibels(loss[k])}."]


def in_decibels(level: float) -> str:
    """Write a level to a hundredth under 10 dB, and to a tenth above."""
    if abs(level) > DEEPEST:
        return f"over {DEEPEST:g} dB" if level > 0 else f"under -{DEEPEST:g} dB"
    digits = 2 if abs(level) < 10 else 1
    return f"{round(level, digits) + 0.0:.{digits}f} dB"


def least_to_most(values: Iterable[float], unit: str) -> str:
    """Write the least and the most, as in "48 Ω to 52 Ω", or one where they read the same."""
    ordered = sorted(values)
    ends = ordered[0], ordered[-1]
    texts = (in_decibels(end) if unit == "dB" else engineering(end, unit) for end in ends)
    return " to ".join(dict.fromkeys(texts))


def joined(phrases: Sequence[str]) -> str:
    """Join as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))
