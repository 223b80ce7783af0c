"""Values, results and verdicts as text, for the terminal, the page and CSV files alike."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from modalspice.checking.result import Row
from modalspice.models.model import Device, Model, Result
from modalspice.models.words import engineering, in_hertz

_IN_ONE_CELL = 2  # entries of a result, beyond which they get a row each
_NONE = "none"
_WRITTEN_OUT = 1e7  # from here on, a number without a prefix takes an exponent
_ROUNDING = {"s": (1e-15, "0 ps"), "m": (1e-12, "0 mm"), "Ω": (1e-12, "0 Ω"), "V": (1e-15, "0 V")}
"""By unit, the size under which a value is only rounding, and how that reads."""
_SI_UNIT = re.compile(r"(?!m/s)(m|s|Hz|Ω|[HFSVATW])(/[\w/()]*)?")


def prefixed_unit(unit: str) -> str:
    """Return a unit's symbol if it takes an SI prefix. For dB, m/s, oz and the like, return ""."""
    symbol = unit.replace("ohm", "Ω")
    return symbol if _SI_UNIT.fullmatch(symbol) else ""


def value_text(value: object, unit: str, digits: int = 4, ranges: bool = False) -> str:
    """Write a number with its unit and SI prefix, or a list, a dict, a yes or a no.

    With `ranges`, a list of two numbers reads "1 MHz to 3 MHz".
    """
    text = partial(value_text, unit=unit, digits=digits, ranges=ranges)
    if isinstance(value, dict):
        named = {name: text(entry) for name, entry in value.items()}
        if set(named.values()) <= {_NONE}:
            return _NONE
        return "; ".join(f"{name}: {entry}" for name, entry in named.items())
    if isinstance(value, list):
        if ranges and len(value) == 2 and not isinstance(value[0], list):
            return _range_text(value[0], value[1], text)
        return ", ".join(map(text, value)) or _NONE
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float | int):
        return _NONE if value is None else str(value)
    return _number_text(value, unit, digits)


def _range_text(low: float | None, high: float | None, text: Callable[[object], str]) -> str:
    """An end that is None was not found."""
    if low is None or high is None:
        return (
            f"up to {text(high)}" if high else f"from {text(low)} up" if low else "without an end"
        )
    return f"{'DC' if text(low) == '0 Hz' else text(low)} to {text(high)}"


def _number_text(value: float, unit: str, digits: int) -> str:
    if symbol := prefixed_unit(unit):
        least, zero = _ROUNDING.get(symbol, (0, ""))
        return zero if abs(value) < least else engineering(value, symbol, digits)
    if isinstance(value, int) or 10**digits <= abs(value) < _WRITTEN_OUT:
        return f"{value:,.0f} {unit}".strip()
    rounded = round(value, 5) + 0.0 if unit in ("dB", "°") else value
    return f"{rounded:.{digits}g} {unit}".strip()


def result_table(results: Iterable[Result], heading: str = "Result") -> list[list[str]]:
    rows = ([one.label, value_text(one.value, one.unit, ranges=one.ranges)] for one in results)
    return [[heading, "Value"], *rows]


def _entry_text(result: Result, name: str) -> str:
    return value_text(result.value.get(name, ""), result.unit, ranges=result.ranges)


def result_tables(results: Sequence[Result]) -> list[list[list[str]]]:
    """Return the table of results, and then one for each family of long ones, as of a bus's nets.

    Results that name a column are a family if they have entries of the same name.
    """
    families: list[list[Result]] = []
    plain = []
    for result in results:
        if not (result.column and len(result.value) > _IN_ONE_CELL):
            plain.append(result)
        elif kin := [one for one in families if one[0].value.keys() & result.value.keys()]:
            kin[0].append(result)
        else:
            families.append([result])
    tables = [result_table(plain)]
    for family in families:
        names = dict.fromkeys(name for result in family for name in result.value)
        rows = ([name, *(_entry_text(one, name) for one in family)] for name in names)
        tables.append([["", *(result.column for result in family)], *rows])
    return tables


def criterion_cells(row: Row) -> list[str]:
    """Return a criterion's name, error and limit. A gain within rounding reads "passive: yes"."""
    return [
        row.name,
        *(("yes", "") if row.name == "passive" and row.passed else (row.shown, row.limit)),
    ]


def band_text(model: Device) -> str:
    """Name the band in which the model is known, as in "DC to 1 GHz"."""
    if not isinstance(model, Model):
        return "not linear"
    lowest = 0 if model.sample_frequencies is None else model.sample_frequencies[0]
    return f"{in_hertz(lowest)} to {in_hertz(model.band)}"


def compared_text(model: Device) -> str:
    """Say what ngspice was held against, over which band, and how closely."""
    if not isinstance(model, Model):
        return f"{model.basis_of_proof}, within {model.tolerance:.0%}."
    return f"{model.basis_of_proof} from {band_text(model)}, within {model.accuracy}."
