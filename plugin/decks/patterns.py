"""The waveforms that a deck's source may have beyond SPICE's own: PRBS, PAM4 and PWM."""

import math
from collections.abc import Callable
from functools import partial

from modalspice.models.circuits import signals
from modalspice.models.circuits.pwm import pwm_corners
from modalspice.models.circuits.signals import Signal
from modalspice.models.errors import InputError
from modalspice.models.eye.patterns import POLYNOMIALS, corners, symbols

MAX_EDGES = 100_000
COUNTS = {"prbs": (4, 7), "pam4": (4, 7), "pwm": (6, 7)}
"""The least and the most values that each takes."""

_MOST_SKIPPED = 10_000_000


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


def _pattern(key: str, given: dict[str, list[float]], step: float, stop: float) -> Signal:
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
    times, levels = pwm_corners(carrier, rise, depth, hertz, degrees, count)
    return signals.piecewise_linear(times, low + (high - low) * levels, stop)


SHAPES: dict[str, Callable[[dict[str, list[float]], float, float], Signal]] = {
    "prbs": partial(_pattern, "prbs"),
    "pam4": partial(_pattern, "pam4"),
    "pwm": _pwm,
}
"""Each takes a card's values by keyword, and the transient's step and stop."""
