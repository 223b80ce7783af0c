"""Small pieces of messages."""

import math
import re
from collections.abc import Iterable, Sequence


def counted(count: float, noun: str) -> str:
    """Write a count with its noun, as in "1 wire" and "1,200 wires"."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 8, joint: str = ", ") -> str:
    """Name the first few, and count the rest: "R1, R2 and 3 more"."""
    return joint.join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def engineering(value: float, unit: str, digits: int = 3) -> str:
    """Write a value with its prefix and unit: 1.5e9, "Hz" gives "1.5 GHz"."""
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or not math.isfinite(rounded):
        return f"{rounded:g} {unit}"
    step = min(max(math.floor(math.log10(abs(rounded)) / 3), -5), 4)
    return f"{rounded / 1000.0**step:.{max(digits, 3)}g} {'fpnµm kMGT'[step + 5].strip()}{unit}"


def from_to(values: Iterable[float], joint: str = " to ") -> str:
    """Join numbers as in "1.5 to 2", or give one where they read the same."""
    return joint.join(dict.fromkeys(f"{value:.4g}" for value in values))


def in_hertz(frequency: float, digits: int = 3) -> str:
    return engineering(frequency, "Hz", digits) if frequency else "DC"


def in_mm(length: float) -> str:
    return f"{1e3 * length:.4g} mm"


def natural(name: str) -> list[tuple[str, float]]:
    """A key that sorts C2 before C10."""
    return [
        (word, int(digits) if digits else -math.inf)
        for word, digits in re.findall(r"([^0-9]*)([0-9]{0,18})", name)
    ]
