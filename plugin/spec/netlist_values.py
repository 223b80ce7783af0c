"""The numbers in a circuit's netlist, by name: a .param, an R, L, C or K, or a card's key."""

import re
from collections.abc import Sequence

from modalspice.base.amounts import Amount, amount
from modalspice.base.quantities import quantity
from modalspice.formats.spice.numbers import number_at
from modalspice.models.errors import InputError

_WORD = r"""(?:\{(?:[^{}\n]|\{[^{}\n]*\})*\}|'[^'\n]*'|[^\s,;=])+"""
_VALUE = f"({_WORD})"
# A parameter's expression may hold spaces and go on in the next line, up to a key or a comment.
_EXPRESSION = (
    r"(.(?:.|\n\+)*?)(?=(?:[ \t,]|\n\+)+\w+[ \t]*=(?!=)|[ \t]*(?:;|[ \t](?:\$|//)|$(?!\n\+)))"
)
_BEFORE_KEY = r"(?:[^\n;$]|\n\+)*?[ \t,+]"  # over continued lines, but not into a comment
_UNITS = {"r": "ohm", "l": "H", "c": "F", "k": "", "z0": "ohm", "td": "s"}


def _found(netlist: str, names: Sequence[str | int]) -> tuple[re.Match[str], str | None]:
    """Return where a value stands in the netlist, and its unit if that is known."""
    first, *rest = (re.escape(str(name).lower()) for name in names)
    patterns: dict[str, str | None] = {}
    if len(rest) == 1:
        patterns[rf"{first}(?=\s){_BEFORE_KEY}{rest[0]}[ \t]*=[ \t]*"] = _UNITS.get(rest[0])
    elif not rest:
        patterns[rf"\.param{_BEFORE_KEY}{first}[ \t]*=[ \t]*"] = None
        if first[:1] in _UNITS:
            patterns[rf"{first}(?:[ \t]+\S+){{2}}[ \t]+(?:[rlc][ \t]*=[ \t]*)?"] = _UNITS[first[0]]
    name = ".".join(map(str, names))
    for pattern, unit in patterns.items():
        value = _EXPRESSION if pattern.startswith(r"\.param") else _VALUE
        match [*re.finditer(rf"(?im)^[ \t]*{pattern}{value}", netlist)]:
            case [only]:
                return only, unit
            case [_, *_]:
                raise InputError(f"the netlist has {name} more than once. Give each its own name.")
    raise InputError(
        f"the netlist has no {name}. Name a .param, an R, L, C or K, or a key such as T1.TD. "
        "The key of an included spec is include[FILE].KEY."
    )


def value_in(netlist: str, names: Sequence[str | int]) -> float | str:
    """Return a netlist's value as a spec would hold it. An expression stays text."""
    found, unit = _found(netlist, names)
    number = number_at(found[1])
    return (
        Amount(number[0], unit or "").written if number and number[1] == len(found[1]) else found[1]
    )


def require_unambiguous(given: object) -> None:
    if match := re.search(r"[0-9.]*[0-9]m\b", str(given)):
        raise InputError(
            f"{match[0]} is a thousandth in a netlist, but metres in a spec. Write "
            f"{match[0][:-1]}e-3, or '{match[0][:-1]} m' with a space."
        )


def with_value(netlist: str, names: Sequence[str | int], value: object) -> str:
    found, unit = _found(netlist, names)
    require_unambiguous(value)
    given = amount(value)
    try:
        number = quantity(value, unit if unit is not None else given.unit if given else "")
    except InputError:
        example = f"1.5e-9 or 1.5 n{unit or 'F'}" if unit != "" else "0.5"
        raise InputError(
            f"netlist.{'.'.join(map(str, names))}: {str(value)[:40]!r} does not fit. Give a number "
            f"as in a spec, such as {example}."
        ) from None
    return f"{netlist[: found.start(1)]}{number!r}{netlist[found.end(1) :]}"
