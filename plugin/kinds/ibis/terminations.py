"""The elements of a series model, and a terminator's [Rac] and [Cac]."""

import math
from dataclasses import replace

from modalspice.formats.ibis.reader import Keyword
from modalspice.formats.ibis.vetting import unsupported
from modalspice.kinds.ibis.columns import LEAST_OHMS, Column
from modalspice.models.account import assume
from modalspice.models.circuits.parts import SeriesRlc
from modalspice.models.ibis.buffer import Termination
from modalspice.models.ibis.tables import IVCurve

End = int | str
"""A leg, or else the pin vss or vcc."""

_UNITS = {"r": (math.inf, "ohm"), "l": (1.0, "H"), "c": (1.0, "F")}
_BELONGS_TO = {
    "rl series": "l series",
    "rc series": "c series",
    "lc series": "c series",
    "rac": "cac",
    "cac": "rac",
}


def is_series(model: Keyword) -> bool:
    return model.text("model_type") in ("series", "series_switch")


def in_state(model: Keyword, on: bool) -> Keyword:
    """Return a switch without the keywords of its other state."""
    state, kept = on, []
    for keyword in model.inner:
        state = keyword.name == "on" if keyword.name in ("on", "off") else state
        is_element = "series" in keyword.name
        kept += [keyword] * (state == on or not is_element)
    return replace(model, inner=kept)


def _value(column: Column, name: str) -> float | None:
    value = column.value(name, 0, *_UNITS[name[0]])
    if value is not None and not column.model.first(other := _BELONGS_TO.get(name, name)):
        raise column.model.error(f"[{name}] needs [{other}] beside it. Add it.")
    return value


def _branch(ohms: float | None, henries: float | None, farads: float | None = None) -> SeriesRlc:
    return SeriesRlc(max(ohms or 0.0, LEAST_OHMS), henries or 0.0, farads or math.inf)


def ac_termination(column: Column, leg: int) -> list[Termination]:
    ohms, farads = _value(column, "rac"), _value(column, "cac")
    return [Termination(leg, None, (_branch(ohms, 0.0, farads),))] if farads else []


def series_termination(column: Column, first: End, second: End) -> Termination:
    """Join two legs by a series model.

    [R Series], [L Series] with its Rl, [C Series] with its Lc and Rc, and [Series Current] stand
    side by side. The current enters at the first, for its volts above the second.
    """
    model = column.model
    if mosfet := model.first("series mosfet"):
        raise unsupported(mosfet.line, "[Series MOSFET]", "Series Pin Mapping")
    ohms, henries, rl, farads, lc, rc = (
        _value(column, f"{name} series") for name in ("r", "l", "rl", "c", "lc", "rc")
    )
    branches = [_branch(ohms, 0.0)] * (ohms is not None)
    branches += [_branch(rl, henries)] * (henries is not None)
    branches += [_branch(rc, lc, farads)] * bool(farads)
    current = None
    if keyword := model.first("series current"):
        volts, amperes = column.currents(keyword)
        sign = -1 if isinstance(first, str) else 1
        current = IVCurve("vss", sign * volts[::sign], sign * amperes[::sign])
    if not (branches or current) and model.text("model_type") == "series":
        raise model.error("the series model has no element. Is it cut off?")
    if model.value("c_comp"):
        assume(f"{model.title}: C_comp is left out, as IBIS has it for a series model.")
    column.tell()
    legs = [end for end in (first, second) if isinstance(end, int)]
    rails = [end for end in (first, second) if isinstance(end, str)]
    return Termination(legs[0], None if rails else legs[1], tuple(branches), current, *rails)
