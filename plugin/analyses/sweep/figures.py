"""What a study measures, and its limits, from text such as `next@1MHz:100MHz < -20 dB`."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from modalspice.base.amounts import amount
from modalspice.base.quantities import NUMBER, quantity
from modalspice.models.errors import InputError, require_range
from modalspice.models.model import MAX_FREQUENCIES

_FIGURE = re.compile(r"(?:(min|max|peak|dip)\s*\((.*)\)|(.*))", re.I | re.S)
_NEVER_NEAR_ONE = ("s", "Hz", "H", "F", "H/m", "F/m")
_HELP = "Write a figure as loss@100MHz or max(S21@1MHz:1GHz), and a limit as 'loss@100MHz < 3 dB'."


@dataclass(frozen=True)
class FrequencyRange:
    """A band in hertz, up to fmax if it has no `stop`. `points` fix a linear grid."""

    start: float = 0.0
    stop: float | None = None
    points: int | None = None


@dataclass(frozen=True)
class Column:
    """One column of results. `at` is as the user wrote it, and `pick` how a band is reduced."""

    quantity: str
    at: str = ""
    pick: str = ""
    unit: str = ""
    low: float = -math.inf
    high: float = math.inf

    def __post_init__(self) -> None:
        if self.low > self.high:
            raise InputError("the lower limit lies above the upper.")

    @property
    def name(self) -> str:
        inner = f"{self.quantity}@{self.at}" if self.at else self.quantity
        return f"{self.pick}({inner})" if self.pick else inner

    @property
    def is_limited(self) -> bool:
        return self.low > -math.inf or self.high < math.inf

    def allows(self, value: float | None) -> bool:
        return not self.is_limited or (value is not None and self.low <= value <= self.high)

    @property
    def band(self) -> FrequencyRange:
        if not self.at:
            return FrequencyRange()
        if re.search(r"(?i)[,;]|\.\.|(hz|[0-9])(-|to)[0-9]", self.at):
            raise InputError("write a band as @1MHz:1GHz, and each frequency as its own figure.")
        parts = self.at.split(":")
        hertz = [
            require_range("the frequency", quantity(p, "Hz"), 0, 1e13, "Hz") for p in parts[:2]
        ]
        if len(parts) == 1:
            return FrequencyRange(hertz[0], hertz[0], 1)
        if len(parts) > 3 or hertz[1] <= hertz[0]:
            raise InputError("write a band as START:STOP or START:STOP:POINTS, rising.")
        if len(parts) == 2:
            return FrequencyRange(hertz[0], hertz[1])
        if not (re.fullmatch("[0-9]{1,9}", parts[2]) and 2 <= int(parts[2]) <= MAX_FREQUENCIES):
            raise InputError(f"a band has 2 to {MAX_FREQUENCIES:,} points.")
        return FrequencyRange(hertz[0], hertz[1], int(parts[2]))


@dataclass(frozen=True)
class ColumnRequest:
    """A figure as it was asked for. Its limits are read once its unit is known."""

    figure: Column
    low: str | None = None
    high: str | None = None

    def limited(self, figure: Column) -> Column:
        low = -math.inf if self.low is None else _limit(self.low, figure.unit)
        high = math.inf if self.high is None else _limit(self.high, figure.unit)
        return replace(figure, low=low, high=high)

    def over_a_band(self, worst: str) -> Iterator[Column]:
        """Yield a column for each extreme over the band that a limit bears on."""
        both = self.limited(replace(self.figure, pick=worst))
        if not both.is_limited:
            yield both
        if self.low is not None:
            yield replace(both, pick="min", high=math.inf)
        if self.high is not None:
            yield replace(both, pick="max", low=-math.inf)


def _limit(text: str, unit: str) -> float:
    if unit == "V":
        return quantity(text, unit)
    found = None if unit and text.endswith("%") else amount(text)
    spellings = {"Ω": ("ohm",), "Ω/m": ("ohm/m",), "°": ("deg",)}.get(unit, ())
    if found is None or found.unit.lower() not in ("", unit.lower(), *spellings):
        raise InputError(f"the limit {text[:40]!r} is not a number{f' in {unit}' * bool(unit)}.")
    if unit in _NEVER_NEAR_ONE and not found.unit and 0.01 <= abs(found.value) < 1e4:
        raise InputError(f"the limit {text} would be in {unit}. Give its unit, prefix and all.")
    return found.value


def _figure(text: str) -> Column:
    match = _FIGURE.fullmatch(text)
    assert match
    name, at, where = (match[2] or match[3] or "").partition("@")
    figure = Column(name.strip(), "".join(where.split()), (match[1] or "").lower())
    if not figure.quantity or (at and not figure.at) or re.search("[()=]", name):
        raise InputError(f"this is not understood. {_HELP}")
    if figure.quantity.lower() == "resonance" and not figure.pick:
        figure = replace(figure, quantity="Z11", pick="peak")
    if figure.pick and figure.band.points == 1:
        raise InputError(f"{figure.pick} takes a band, as in @1MHz:1GHz.")
    return figure


def read_figure(text: str) -> ColumnRequest:
    """`FIGURE`, `FIGURE < HIGH`, `FIGURE > LOW` or `LOW < FIGURE < HIGH`. Limits are inclusive."""
    parts = [part.strip() for part in re.split(r"([<>≤≥])=?", text.replace("−", "-"))]
    words, rising = parts[::2], {sign in "<≤" for sign in parts[1::2]}
    if len(words) > 3 or len(rising) > 1:
        raise InputError(f"this is not understood. {_HELP}")
    ordered: list[str | None] = [*words] if rising != {False} else [*words[::-1]]
    if len(ordered) == 1:
        return ColumnRequest(_figure(words[0]))
    if len(ordered) == 2:
        ordered.insert(2 if re.match(NUMBER, str(ordered[0])) else 0, None)
    return ColumnRequest(_figure(str(ordered[1])), ordered[0], ordered[2])
