"""A number with a unit, where it is not known which unit to expect."""

import contextlib
import math
import re
from dataclasses import dataclass
from functools import lru_cache

from modalspice.base.quantities import NUMBER, unit_size
from modalspice.models.errors import InputError

_SI = [
    base + per
    for per in ("", "/m", "/m/sqrt(Hz)", "/m/Hz")
    for base in ("m", "s", "Hz", "ohm", "S", "H", "F")
]
_AMOUNT = re.compile(rf"\s*({NUMBER})\s*((?:[^\W\d_]|[%°])[\w/()^*·√ °]*?)?\s*")


@dataclass(frozen=True)
class Amount:
    """A value in SI units. A unit that `quantities` lacks, such as dB, stays as it was written."""

    value: float
    unit: str

    @property
    def written(self) -> float | str:
        """The amount as a spec would hold it."""
        number = repr(self.value).removesuffix(".0")  # a gauge is a whole number
        return f"{number} {self.unit}" if self.unit else self.value


@lru_cache(256)
def _in_si(unit: str) -> tuple[float, str]:
    if unit in ("", "%"):
        return 0.01 if unit else 1.0, ""
    for name in _SI:
        with contextlib.suppress(InputError):
            return float(unit_size(unit, name)), name
    return 1.0, unit


def amount(given: object, bare: str = "") -> Amount | None:
    """Return a finite number with its unit, or else None. `bare` is the unit if it has none."""
    if not (match := _AMOUNT.fullmatch(str(given).replace("−", "-")[:200])):
        return None
    size, name = _in_si(match[2] or bare)
    value = float(f"{float(match[1]) * size:.15g}")
    return Amount(value, name) if math.isfinite(value) else None


@dataclass(frozen=True)
class Change:
    """An override that scales and shifts a key's number, in place of a new value."""

    factor: float = 1.0
    offset: Amount | None = None

    def applied(self, old: object, bare: str) -> float | str:
        if (found := amount(old, bare)) is None:
            raise InputError(f"{str(old)[:40]!r} is not a number, so it has no tolerance.")
        shift = self.offset or Amount(0.0, found.unit)
        unit = shared_unit(found.unit, shift.unit)
        return Amount(found.value * self.factor + shift.value, unit).written


def shared_unit(own: str, of_tolerance: str) -> str:
    """Return the unit of a value and its tolerance. A value with a unit needs one on both."""
    if own and own != of_tolerance:
        raise InputError(f"it is in {own}, so give the tolerance a unit of that sort, or a %.")
    return of_tolerance
