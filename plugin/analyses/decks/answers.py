"""What a deck's run shows, in a few sentences."""

import math
import re

import numpy as np

from modalspice.analyses.decks.result import Run
from modalspice.models.arrays import Array, Real
from modalspice.models.waves import decibels
from modalspice.models.words import engineering, listed

MOST_DESCRIBED = 3  # signals that get a sentence each
NO_SIGNAL = 1e-14  # volts or amperes, below which an AC response is rounding

_HALF_POWER = 10 * math.log10(2)  # decibels
_SHARP = 1.0  # decibels from a peak to both its neighbours, from which it may lie between points
_MOST_DIGITS = 6

Signals = dict[str, tuple[str, Array]]
"""By name, each signal's unit and values."""


def signals_of(run: Run, engine: str | None = None) -> Signals:
    """Return each signal once: vdb(a) and vp(a) are both readings of v(a)."""
    return {
        re.sub(r"(?<=^.)\w*", "", probe.name): (probe.base_unit, run.signal(probe.name, engine))
        for probe in run.probes
    }


def _level(value: float, values: Real, unit: str) -> str:
    """Write a value to a thousandth of its signal's span, so that a rail's ripple shows."""
    size = float(np.abs(values).max())
    grain = max(1e-3 * float(np.ptp(values)), size * 10.0**-_MOST_DIGITS, NO_SIGNAL)
    if abs(value) < grain:
        return engineering(0, unit)
    return engineering(value, unit, max(round(math.log10(abs(value) / grain)), 3))


def _of_curve(run: Run, name: str, unit: str, values: Real) -> str:
    ends = values.min(), values.max(), values[-1]
    low, high, last = (_level(float(value), values, unit) for value in ends)
    if low == high:
        return f"{name} stays at {last}."
    end = engineering(run.axis[-1], run.analysis.unit, 4)
    where = f"after {end}" if run.kind == "tran" else f"with {run.analysis.axis} at {end}"
    return f"{name} lies between {low} and {high}, and is {last} {where}."


def _corner(hertz: Real, drops: Real) -> str | None:
    """Return where a response that starts at its peak has first dropped to half the power.

    That is "" if it never does, and None if the sweep's points are too far apart to tell.
    """
    if not (after := int(np.argmax(drops > _HALF_POWER))):
        return ""
    around = slice(after - 1, after + 1)
    if np.ptp(drops[around]) > _HALF_POWER or not hertz[around].all():
        return None
    return engineering(math.exp(np.interp(_HALF_POWER, drops[around], np.log(hertz[around]))), "Hz")


def _of_response(hertz: Real, name: str, unit: str, phasors: Array) -> str:
    if np.abs(phasors).max() < NO_SIGNAL:
        return f"{name} has no AC signal."
    levels = decibels(phasors)
    at = int(levels.argmax())
    drops = levels[at] - levels
    size = f"{engineering(float(abs(phasors[at])), unit)} ({round(levels[at], 1) + 0:.1f} dB{unit})"
    if drops.max() < 0.05:  # which would print as 0.0
        return f"{name} stays at {size}."
    said = f"{name} is largest at {engineering(hertz[at], 'Hz')}, with {size}"
    low, high = (_corner(hertz[at::way], drops[at::way]) for way in (-1, 1))
    if low is None or high is None:
        is_sharp = 0 < at < len(drops) - 1 and min(drops[at - 1], drops[at + 1]) > _SHARP
        missed = "its true peak or its bandwidth" if is_sharp else "its bandwidth"
        return f"{said}. The sweep is too coarse to give {missed}."
    if not (low or high):
        return f"{said}, and at most {drops.max():.1f} dB lower elsewhere."
    band = (
        f"from {low} to {high}" if low and high else f"up to {high}" if high else f"from {low} up"
    )
    return f"{said}, and stays within 3 dB of that {band}."


def answer(run: Run) -> list[str]:
    """Describe each of a few signals. Of more, or at a single point, list the peaks."""
    signals, is_swept = signals_of(run), len(run.axis) > 1
    if is_swept and len(signals) <= MOST_DESCRIBED:
        if run.kind == "ac":
            return [_of_response(run.axis, name, *own) for name, own in signals.items()]
        return [_of_curve(run, name, *own) for name, own in signals.items()]
    peaks = []
    for name, (unit, values) in signals.items():
        values = np.abs(values) if run.kind == "ac" else values
        peak = float(values[np.abs(values).argmax()])
        size = engineering(peak * (abs(peak) > NO_SIGNAL) + 0.0, unit, 4)
        peaks.append(f"{size} at {name}" if is_swept else f"{name} is {size}")
    return [f"{'The peaks are ' * is_swept}{listed(peaks, 6)}."]
