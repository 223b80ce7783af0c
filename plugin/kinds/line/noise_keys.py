"""The [noise] table: the pair, the pulse, and loads such as "10 ohm + 5 nH || 1 pF"."""

import contextlib
import math
import re
from typing import Annotated, Literal

from pydantic import BeforeValidator

from modalspice.base.quantities import quantity
from modalspice.models.circuits.parts import SHORT, SeriesRlc
from modalspice.models.errors import InputError, require_range
from modalspice.models.noise.ends import Load
from modalspice.models.words import engineering
from modalspice.spec.forms import INFINITE, NAME, Form, as_typed, takes
from modalspice.spec.schema import KeyTable, within

MATCHED: Literal["matched"] = "matched"
NAME_A_PAIR = 'name two conductors, as in pair = ["a", "b"] or --pair 1,2, or one [[pair]].'
_MOST_PARTS = 12
_RANGES = {"ohm": (0.0, 1e15), "H": (0.0, 1e3), "F": (1e-18, 1e3)}
_EXAMPLE = 'Write, say, "50 ohm", "10 ohm + 5 nH", "1 Mohm || 10 pF", "open" or "short".'
_LOAD = Form("ohm", words=("open", "short"), any_of_type=("string", *INFINITE))


def _part(text: str) -> tuple[str, float]:
    text = re.sub(r"(?i)(?<=[\d.\s])(k|meg)\s*$", r"\1ohm", text)  # only a resistor is that large
    for unit, (low, high) in _RANGES.items():
        value = None
        with contextlib.suppress(InputError):
            value = quantity(text, unit)
        if value is not None:
            return unit, require_range(repr(text.strip()[:40]), value, low, high, unit)
    raise InputError(f"{text.strip()[:40]!r} is not in ohms, henries or farads. {_EXAMPLE}")


def _branch(text: str) -> SeriesRlc:
    parts = [_part(part) for part in re.split(r"(?<![\d.][eE])\+", text.strip().removeprefix("+"))]
    ohms, henries, farads = ([v for unit, v in parts if unit == wanted] for wanted in _RANGES)
    capacitance = 1 / sum(1 / value for value in farads) if farads else math.inf
    return SeriesRlc(max(sum(ohms), SHORT), sum(henries), capacitance)


@takes(_LOAD)
def read_load(value: object) -> Load:
    """Read a load, in which + joins parts in series and || joins branches in parallel."""
    text = str(value).strip().replace("//", "||")
    if text.lower() in ("open", "inf"):
        return ()
    if text.lower() == "short":
        return (SeriesRlc(),)
    if len(re.findall(r"\|\||\+", text)) >= _MOST_PARTS:
        raise InputError(f"a load has at most {_MOST_PARTS} parts. Use `simulate` for more.")
    return tuple(_branch(branch) for branch in text.split("||"))


def load_text(load: Load) -> str:
    """Write a load for people, in a form that `read_load` takes."""

    def words(branch: SeriesRlc) -> str:
        values = {"Ω": branch.resistance, "H": branch.inductance, "F": branch.capacitance}
        absent = {"Ω": SHORT, "H": 0, "F": math.inf}
        parts = (engineering(v, unit, 4) for unit, v in values.items() if v != absent[unit])
        return " + ".join(parts) or "0 Ω"

    return {(): "open", (SeriesRlc(),): "short"}.get(load) or " || ".join(map(words, load))


@takes(_LOAD._replace(words=(MATCHED, *_LOAD.words)))
def _load_or_match(value: object) -> Load | str:
    return MATCHED if str(value).strip().lower() == MATCHED else read_load(value)


@takes(as_typed("ohm"))
def _source(value: object) -> SeriesRlc:
    load = read_load(value)
    if len(load) != 1:
        raise InputError('give one branch, such as "50 ohm". Put any other in near.across.')
    return load[0]


@takes(NAME.or_listed(2))
def _pair(value: object) -> tuple[str, ...]:
    names = value if isinstance(value, list | tuple) else str(value).split(",")
    if len(names) not in (1, 2):
        raise InputError(NAME_A_PAIR)
    return tuple(str(name).strip() for name in names)


Matchable = Annotated[Load | Literal["matched"] | None, BeforeValidator(_load_or_match)]
Plain = Annotated[Load | None, BeforeValidator(read_load)]


class EndTable(KeyTable):
    across: Matchable = None
    """The load across the pair, such as "100 ohm" or "1 Mohm || 10 pF". The default is open at the
    near end, and matched at the far end."""
    plus: Matchable = None
    """The load from the plus conductor to the ground, such as "10 ohm + 5 nH". The default is `z0`
    at the near end, unless the ground is infinity, and else open."""
    minus: Matchable = None
    """The load from the minus conductor to the ground. The default is `z0` at the near end, unless
    the ground is infinity, and else open."""
    others: Plain = None
    """The load from each other conductor to the ground. The default is `z0`."""
    bond: Plain = None
    """The link from the ground to the line's reference, if that has no other role. The default is a
    short, or open to infinity."""


class NoiseTable(KeyTable):
    pair: Annotated[tuple[str, ...] | None, BeforeValidator(_pair)] = None
    """The plus and the minus conductor, by name or number, or the name of a [[pair]]. The default
    is the first [[pair]], or else the first two signal conductors."""
    ground: Annotated[str | None, BeforeValidator(str)] = None
    """The conductor on which the common mode returns. The default is the pair's shield, or else the
    reference."""
    amplitude: Annotated[float, within("V", 1e-9, 1e7)] = 1.0
    """The height of the pulse."""
    source: Annotated[SeriesRlc | None, BeforeValidator(_source)] = None
    """The impedance through which the pulse drives the pair's near end, such as "50 ohm + 5 nH".
    The default is `z0`."""
    rise: Annotated[float | None, within("s", 1e-13, 1e-1)] = None
    """The time of each edge, from 0 to 100 %. The default is 2/fmax, but at least a twentieth of
    the line's delay."""
    width: Annotated[float | None, within("s", 0, 1e-1)] = None
    """The time of the pulse's flat top. The default is that of an edge."""
    stop: Annotated[float | None, within("s", 1e-13, 1)] = None
    """The end of the run. The default is 17 crossings of the line and two pulses."""
    near: EndTable | None = None
    """The loads at the near end."""
    far: EndTable | None = None
    """The loads at the far end."""
