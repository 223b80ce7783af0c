"""Levels, frequencies and ranges, as they read in a sentence."""

from collections.abc import Iterable

from modalspice.models.words import engineering

_MOST = 250  # dB of loss, beyond which rounding counts


def hertz_text(hertz: float, digits: int = 3) -> str:
    return engineering(hertz, "Hz", digits) if hertz else "DC"


def level_text(level: float) -> str:
    """Write decibels with three digits at most, and none below a thousandth."""
    if level > _MOST:
        return f"over {_MOST} dB"
    return f"{round(level, 3) + 0.0:.3g} dB".replace("-", "−")


def span_text(values: Iterable[float], unit: str) -> str:
    """Write the least and the most, as in "48 Ω to 52 Ω", or one where they read the same."""
    ordered = sorted(values)
    ends = ordered[0], ordered[-1]
    texts = (level_text(end) if unit == "dB" else engineering(end, unit) for end in ends)
    return " to ".join(dict.fromkeys(texts))
