"""A line's keys with a segment's laid over them, and the keys part of the way between two."""

import math
from typing import Any

import pydantic

from modalspice.kinds.line.drawing import DrawingKeys
from modalspice.models.errors import InputError
from modalspice.spec.schema import Spec, unknown_key

Keys = dict[str, Any]

_DESCRIPTIONS = (("rlgc",), ("datasheet",), tuple(DrawingKeys.model_fields))
DESCRIBING = [key for keys in _DESCRIPTIONS for key in keys]
"""The keys of all three ways to describe a uniform line."""

IN_RLGC = ("capacitance", "fref", "fgd", "loss_tangent")
_MATRICES = ("l", "c", "r", "g", "rs", "gd")
LOOSE = (*IN_RLGC, *_MATRICES)
"""The keys of [rlgc] that a segment may give without that table."""

_WHOLE = (*_MATRICES, "attenuation")  # tables that are one value
_SIZES = ("radius", "diameter", "awg", "spacing", "transfer_resistance")
_ALTERNATIVES = (
    ({"radius"}, {"diameter"}, {"awg"}),
    ({"rms"}, {"radius", "ratio"}),
    ({"velocity_factor"}, {"capacitance"}),
    ({"gd"}, {"loss_tangent"}),
    ({"file"}, {*_MATRICES, "loss_tangent", "fgd"}),
)


def _lowered(table: Keys) -> Keys:
    lowered = {key.lower(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise InputError("a key is given twice, in different letter case. Keep one.")
    return lowered


def _over_table(own: Keys, changes: Keys) -> Keys:
    own, changes = _lowered(own), _lowered(changes)
    for ways in _ALTERNATIVES:
        if chosen := [way for way in ways if way & changes.keys()]:
            replaced = set[str]().union(*ways).difference(*chosen)
            own = {key: value for key, value in own.items() if key not in replaced}
    for key, value in changes.items():
        both = isinstance(value, dict) and isinstance(own.get(key), dict)
        own[key] = _over_table(own[key], value) if both and key not in _WHOLE else value
    return own


def _over_list(key: str, own: list[Keys], changes: list[Keys]) -> list[Keys]:
    """Lay each change over the table with its name, or without one, the table in its place."""
    tables = [_lowered(table) for table in own]
    names = [str(table.get("name", f"{key}{k}")) for k, table in enumerate(tables, 1)]
    for k, change in enumerate(map(_lowered, changes)):
        if "name" in change:
            name = str(change.pop("name"))
            if name not in names:
                raise InputError(f"there is no {key} {name[:60]!r}. Use one of {', '.join(names)}.")
            k = names.index(name)
        tables[k : k + 1] = [_over_table(tables[k] if k < len(tables) else {}, change)]
    return tables


def _tables(value: object) -> list[Keys]:
    given: list[Any] = value if isinstance(value, list) else [value]
    return given if all(isinstance(table, dict) for table in given) else []


def _is_fref(key: str, value: object) -> bool:
    """Return whether this is `fref` alone, which stands in [rlgc] but suits every description."""
    return key == "rlgc" and isinstance(value, dict) and [*_lowered(value)] == ["fref"]


def merged(shared: Keys, changes: Keys) -> Keys:
    """Lay a segment's keys over the line's. Another kind of description replaces them."""
    data, changes = _lowered(shared), _lowered(changes)
    if loose := {key: changes.pop(key) for key in LOOSE if key in changes}:
        changes = _over_table({"rlgc": loose}, changes)
    for key in changes:
        if key in (*Spec.model_fields, "ends", "stray"):
            raise InputError(f"{key} holds for the whole line. Move it above the first [table].")
        if key not in DESCRIBING:
            raise unknown_key(key, ["length", "taper", "start", *DESCRIBING])
    if described := {key for key, value in changes.items() if not _is_fref(key, value)}:
        others = [key for keys in _DESCRIPTIONS if described.isdisjoint(keys) for key in keys]
        data = {key: v for key, v in data.items() if key not in others or _is_fref(key, v)}
    for key, value in changes.items():
        own, tables = _tables(data.get(key)), _tables(value)
        if not (own and tables):
            data[key] = value
        elif key in DrawingKeys.model_fields and key not in ("mask", "jacket"):
            data[key] = _over_list(key, own, tables)
        else:
            data[key] = _over_table(own[0], value) if isinstance(value, dict) else value
    return data


def between(first: Any, last: Any, share: float, key: str = "") -> Any:
    """Return the keys `share` of the way along. All but numbers must be the same at both ends."""
    if first == last:
        return first
    if isinstance(first, pydantic.BaseModel) and type(first) is type(last):
        # A size that is a radius at one end and a diameter at the other would fade to 0.
        for name in first.model_fields_set ^ last.model_fields_set:
            if name in _SIZES and not getattr(first, name) * getattr(last, name):
                raise InputError(f"{key.lstrip('.')}: give {name} at both ends of the taper.")
        return first.model_copy(
            update={
                name: between(getattr(first, name), getattr(last, name), share, f"{key}.{name}")
                for name in type(first).model_fields
                if getattr(first, name) != getattr(last, name)
            }
        )
    if isinstance(first, list | tuple) and len(first) == len(last or ()):
        pairs = enumerate(zip(first, last, strict=True), 1)
        return type(first)(between(*pair, share, f"{key}[{k}]") for k, pair in pairs)
    if all(isinstance(end, float | complex) and abs(end) < math.inf for end in (first, last)):
        return first + share * (last - first)
    raise InputError(
        f"{key.lstrip('.')} cannot change gradually. Give it the same at both ends of the taper, "
        'or say taper = "exponential", which needs only the two ends.'
    )
