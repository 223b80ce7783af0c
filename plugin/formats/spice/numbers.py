"""SPICE's numbers, and a spelling of each that every version of ngspice reads alike."""

import re
from decimal import Decimal
from functools import lru_cache

from modalspice.base.quantities import NUMBER

_POWERS = {"t": 12, "g": 9, "meg": 6, "x": 6, "k": 3, "m": -3, "u": -6, "µ": -6, "μ": -6}
_POWERS |= {"n": -9, "p": -12, "f": -15, "a": -18, "": 0, "r": 0, "v": 0}
_SCALES = {suffix: Decimal(10) ** power for suffix, power in _POWERS.items()}
_SCALES["mil"] = Decimal("25.4e-6")
_NUMBER = re.compile(
    r"(?:([+-]?[0-9]+)(meg|[rvtgkmuµμnpf])([0-9]+)"  # 4k7
    r"|([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][+-]?[0-9]{1,4})?)(?!e[+-])"
    r"(meg|mil|[tgxkmuµμnpfa]?))[a-zω]*",
    re.IGNORECASE,
)
_PORTABLE = re.compile(rf"{NUMBER}(?!mil|[axd])[a-z]*", re.IGNORECASE | re.ASCII)


def number_at(text: str, start: int = 0, rare: str = "") -> tuple[float, int] | None:
    """Return the number there and its end.

    Of the suffixes x (mega) and a (atto), only those in `rare` count. The others start a unit.
    """
    if not (found := _NUMBER.match(text, start)):
        return None
    whole, point, fraction, digits, suffix = (part.lower() for part in found.groups(""))
    if point:
        digits, suffix = f"{whole}.{fraction}", point
    scale = _SCALES["" if suffix in ("x", "a") and suffix not in rare else suffix]
    return float(Decimal(digits.replace("d", "e")) * scale), found.end()


@lru_cache(2**12)
def number_of(text: str, rare: str = "") -> float | None:
    """Return the value of a text that is one number, or else None."""
    found = number_at(text, rare=rare)
    return found[0] if found and found[1] == len(text) else None


def portable(number: str, rare: str = "") -> str:
    """Return a number as it is, or written out if ngspice might take it otherwise."""
    return number if _PORTABLE.fullmatch(number) else f"{number_of(number, rare):.15g}"
