"""The values of a V or I card: DC, AC and a waveform, with ngspice's defaults."""

import cmath
import math
from collections.abc import Callable, Collection
from functools import partial

import numpy as np

from modalspice.formats.spice.cards import Unsupported
from modalspice.models.circuits import signals
from modalspice.models.circuits.signals import Signal
from modalspice.models.errors import InputError
from modalspice.models.eye.patterns import POLYNOMIALS, corners, symbols
from modalspice.models.words import engineering

MAX_CORNERS = 200_000
MAX_EDGES = 100_000
PATTERNS = ("prbs", "pam4", "pwm")
"""The waveforms that a source may have beyond SPICE's own."""

Stimulus = Callable[[float, float], Signal]
"""From a transient's step and stop, on which the defaults depend, to the signal."""

_MOST_SKIPPED = 10_000_000
# The least and the most values that each keyword takes.
_COUNTS = {"dc": (0, 1), "ac": (0, 2), "r": (0, 1), "td": (1, 1), "pwl": (2, 2 * MAX_CORNERS)}
_COUNTS |= {"pulse": (2, 8), "sin": (2, 6), "exp": (2, 6)}
_COUNTS |= {"prbs": (4, 7), "pam4": (4, 7), "pwm": (6, 7)}
_SYNONYMS = {"sine": "sin", "pu": "pulse"}
WAVEFORMS = ("pulse", "sin", "exp", "pwl", "sffm", "am", "trnoise", "trrandom", *PATTERNS)
_KEYWORDS = (*WAVEFORMS, "dc", "ac", "distof1", "distof2", "portnum", "z0", "external", "m")
_OF_PWL = ("r", "td")
_SHARED_NAMES = ("m", *_OF_PWL, *PATTERNS)  # a deck may have parameters of these names

Groups = list[tuple[str, list[str]]]
"""A source's keywords, such as dc and pulse, each with the values that follow it.

The first is "", for the values that have no keyword.
"""


def groups_of(words: list[str], parameters: Collection[str] = ()) -> Groups:
    """Group the words after a source's nodes. `parameters` are the names that a deck defines."""
    groups: Groups = [("", [])]
    for word in words:
        key = _SYNONYMS.get(word.lower(), word.lower())
        is_known = key in _KEYWORDS or (key in _OF_PWL and "pwl" in dict(groups))
        if is_known and not (key in _SHARED_NAMES and key in parameters):
            groups.append((key, []))
        elif word != '""':
            groups[-1][1].append(word)
    return groups


def read_values(
    words: list[str], value: Callable[[str], float]
) -> tuple[float, complex, Stimulus | None]:
    """Return the DC value, the AC phasor and the waveform, from the words after the nodes."""
    given: dict[str, list[float]] = {}
    for key, texts in ((key or "dc", texts) for key, texts in groups_of(words)):
        if key not in _COUNTS:
            raise Unsupported(f"it uses {key.upper()}")
        earlier = [] if key == "ac" else given.get(key, [])  # KiCad may write AC twice
        given[key] = earlier + [value(text.lower()) for text in texts]
    for key, numbers in given.items():
        least, most = _COUNTS[key]
        if not least <= len(numbers) <= most:
            raise InputError(
                f"{key.upper()} takes {least} to {most:,} values, not {len(numbers):,}."
            )
    shapes = [key for key in given if key in _SHAPES]
    if len(shapes) > 1:
        raise InputError(f"a source has one waveform. Keep {' or '.join(shapes).upper()}.")
    stimulus = partial(_SHAPES[shapes[0]], given) if shapes else None
    initial = stimulus(1e-30, 1e-30).initial if stimulus else 0.0
    size, degrees = [*(given.get("ac", [0.0]) or [1.0]), 0.0][:2]
    return (given.get("dc") or [initial])[0], cmath.rect(size, math.radians(degrees)), stimulus


def _filled(numbers: list[float], *defaults: float) -> list[float]:
    """Return the numbers, with its default for each that is missing or zero."""
    padded = numbers + [0.0] * (len(defaults) - len(numbers))
    return [number or default for number, default in zip(padded, defaults, strict=True)]


def _repeats(span: float, period: float, corners: int, most: float = math.inf) -> int:
    count = min(max(span / period, 0) + 1, most)
    if count * corners > MAX_CORNERS:
        raise InputError(
            f"the source has {count * corners:,.0f} corners in this run, and the limit is "
            f"{MAX_CORNERS:,}. Stop sooner, or check its period."
        )
    return int(count)


def _pulse(given: dict[str, list[float]], step: float, stop: float) -> Signal:
    low, high, delay, rise, fall, width, period, most = _filled(
        given["pulse"], 0, 0, 0, step, step, stop, math.inf, math.inf
    )
    if min(rise, fall, width, period, most) < 0:
        raise InputError("only a PULSE's levels and delay may be negative.")
    period = min(period, 2 * (stop + abs(delay)))
    count = _repeats(signals.OVERRUN * stop - delay, period, 4, math.ceil(min(most, 1e18)))
    return signals.pulses((low, high), delay, (rise, width, fall), period, count, stop)


def _pwl(given: dict[str, list[float]], step: float, stop: float) -> Signal:
    if len(given["pwl"]) % 2:
        raise InputError("PWL takes pairs of a time and a value, and one number is left over.")
    times, values = np.array(given["pwl"]).reshape(-1, 2).T
    if np.any(falls := np.diff(times) < 0):
        last = engineering(times[falls.argmax()], "s")
        raise InputError(f"PWL's times must rise, but go back after {last}.")
    (delay,), start = given.get("td", [0.0]), (given.get("r", [-1.0]) or [times[0]])[0]
    if start >= 0:
        again = times >= start * (1 - 1e-12)
        if not np.isclose(times[:-1], start, rtol=1e-12, atol=0).any() or start >= times[-1]:
            raise InputError("PWL's r must be one of its times, and not the last.")
        period = times[-1] - start
        count = _repeats(signals.OVERRUN * stop - delay - times[-1], period, int(again.sum()))
        later = np.add.outer(period * np.arange(1, count + 1), times[again]).ravel()
        times, values = np.r_[times, later], np.r_[values, np.tile(values[again], count)]
    return signals.piecewise_linear(times + delay, values, stop)


def _sin(given: dict[str, list[float]], step: float, stop: float) -> Signal:
    offset, size, hertz, delay, decay, degrees = _filled(given["sin"], 0, 0, 1 / stop, 0, 0, 0)
    if min(delay, decay) < 0:
        raise Unsupported("its SIN has a negative delay or damping")
    return signals.sine(offset, size, hertz, delay, decay, math.radians(degrees))


def _exp(given: dict[str, list[float]], step: float, stop: float) -> Signal:
    first, second, start, rise, end, fall = _filled(given["exp"], 0, 0, step, step, 0, step)
    if min(start, rise, end, fall) < 0 or 0 < end < start:
        raise Unsupported("its EXP has a negative time, or falls before it rises")
    return signals.exponentials((first, second), (start, end or start + step), (rise, fall))


def _periods(name: str, rate: float, rise: float, span: float, edges: int) -> int:
    """Return how many periods, each of that many edges, a source needs in `span` seconds."""
    if not (rate > 0 and 0 < edges * rise * rate <= 1 + 1e-9):
        raise InputError(
            f"{name} starts with its low and high levels, its rate and its edge. The rate must be "
            f"positive, and {'an edge' if edges == 1 else 'two edges'} must fit in its period."
        )
    if edges * span * rate > MAX_EDGES:
        raise InputError(f"{name} has over {MAX_EDGES:,} edges in this run. Stop sooner.")
    return math.ceil(max(span, 0) * rate) + 1


def _pattern(given: dict[str, list[float]], step: float, stop: float) -> Signal:
    key = "pam4" if "pam4" in given else "prbs"
    low, high, rate, rise, *rest = given[key]
    order, skipped, delay = rest + [7.0, 0.0, 0.0][len(rest) :]
    count = _periods(key.upper(), rate, rise, signals.OVERRUN * stop - delay, 1)
    if order not in POLYNOMIALS:
        raise InputError(f"there is no PRBS{order:g}. Use {', '.join(map(str, POLYNOMIALS))}.")
    if skipped != round(skipped) or not 0 <= skipped <= _MOST_SKIPPED:
        raise InputError(f"skip a whole number of symbols, from 0 to {_MOST_SKIPPED:,}.")
    sent = symbols(int(order), 4 if key == "pam4" else 2, count, int(skipped))
    times, values = corners(low + (high - low) * (sent + 1) / 2, 1 / rate, rise)
    return signals.piecewise_linear(times + delay, values, stop)


def _pwm(given: dict[str, list[float]], step: float, stop: float) -> Signal:
    low, high, carrier, rise, depth, hertz, degrees = [*given["pwm"], 0.0][:7]
    count = _periods("PWM", carrier, 1.001 * rise, signals.OVERRUN * stop, 2)
    times, levels = signals.pwm_corners(carrier, rise, depth, hertz, degrees, count)
    return signals.piecewise_linear(times, low + (high - low) * levels, stop)


_SHAPES = {"pulse": _pulse, "pwl": _pwl, "sin": _sin, "exp": _exp}
_SHAPES |= {"prbs": _pattern, "pam4": _pattern, "pwm": _pwm}
