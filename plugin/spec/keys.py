"""Paths to a spec's values: `length`, `wire[2].radius`, `wire[w1].at[1]`, `rlgc.C[1][2]`."""

import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, get_args

from modalspice.base.amounts import Change
from modalspice.models.errors import InputError
from modalspice.spec.netlist_values import value_in, with_value
from modalspice.spec.overrides import plain
from modalspice.spec.schema import Spec

EACH = "*"
_STEP = re.compile(r"""\[\s*([^\[\]]+?)\s*\]|(?:^|\.)([^.\[\]]+)""")

Place = tuple[str | int, ...]
"""Keys as the file spells them, and positions from 0."""


def spelling(table: dict[str, Any], key: str) -> str:
    return next((found for found in table if found.lower() == key.lower()), key)


def value_of(table: dict[str, Any], key: str, default: object = None) -> Any:
    """Return the value of a key, in whatever letter case the table has it."""
    return table.get(spelling(table, key), default)


def steps(path: str) -> list[str | int]:
    """Split a path into names, and positions from 1. A name that is a number goes in quotes."""
    found = list(_STEP.finditer(path.strip()))
    if not found or "".join(step[0] for step in found) != path.strip() or len(found) > 32:
        raise InputError(
            f"{path[:60]!r} is not a key. Write one as length, wire[2].radius or rlgc.C[1][2]."
        )
    words = [(step[1] or step[2]).strip() for step in found]
    if any(re.fullmatch(r"[0-9*]+\s*,[0-9*,\s]+", word) for word in words):
        raise InputError(f"{path[:60]!r}: give each number its own brackets, as in rlgc.C[1][2].")
    return [int(w) if re.fullmatch(r"-?[0-9]{1,9}", w) else w.strip("\"'") for w in words]


def label(place: Place) -> str:
    parts = (f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in place)
    return re.sub(r"(?i)\.values(?=\[)", "", "".join(parts)).lstrip(".")


def in_netlist(place: Place) -> bool:
    return len(place) > 1 and str(place[0]).lower() == "netlist"


def _over_frequency(place: Place) -> bool:
    """Return whether a place lies in a datasheet's pairs of frequency and loss."""
    return any(str(step).lower() == "attenuation" for step in place)


def _entries(node: list[Any], step: str | int, at: Place) -> tuple[list[int], bool]:
    """Return the positions that a step of a path picks, and whether that uses the step up."""
    if step == EACH and node:
        return [*range(len(node))], True
    if isinstance(step, int):
        if not 1 <= step <= len(node):
            raise InputError(f"{label(at)} has entries 1 to {len(node)}, and no entry {step}.")
        return [step - 1], True
    if not node or not all(isinstance(entry, dict) for entry in node):
        raise InputError(f"{label(at)} is a list. Pick an entry by number, as in {label(at)}[1].")
    names = [str(value_of(entry, "name", "")).strip().lower() for entry in node]
    if step.lower() in names:
        return [names.index(step.lower())], True
    return [*range(len(node))], False


def _walk(node: object, rest: list[str | int], at: Place) -> Iterator[tuple[Place, bool]]:
    """Yield each place, and whether the tables that lead to it exist."""
    if not rest:
        yield at, True
        return
    step = rest[0]
    counts = isinstance(step, int) or step == EACH
    if isinstance(node, list):
        picked, used = _entries(node, step, at)
        found = [one for k in picked for one in _walk(node[k], rest[used:], (*at, k))]
        there = [one for one in found if one[1]]
        if not (used or there):
            names = [str(value_of(entry, "name", k)) for k, entry in enumerate(node, 1)]
            raise InputError(
                f"{label(at)} has no entry or table {step!r}. It has {', '.join(names[:12])}."
            )
        yield from there or found
    elif isinstance(node, dict) and not counts:
        key = spelling(node, str(step))
        yield from _walk(node.get(key), rest[1:], (*at, key))
    elif isinstance(node, dict) and (values := spelling(node, "values")) in node:
        yield from _walk(node[values], rest, (*at, values))
    elif isinstance(node, dict) and at and step in (1, EACH):  # one table stands for a list
        yield from _walk(node, rest[1:], at)
    elif isinstance(node, str) and in_netlist((*at, step)) and not counts:
        yield (*at, *(str(name).lower() for name in rest)), True
    elif node is None and not counts:
        yield from ((place, False) for place, _ in _walk(None, rest[1:], (*at, step)))
    elif counts:
        raise InputError(
            f"{label(at) or 'the spec'} is not given as a list, so has no [{step}]. Leave that "
            "out, or write a value for each entry in the source."
        )
    else:
        raise InputError(f"{label(at)} is not a table, so {label((*at, step))} cannot be set.")


@cache
def _matrix_keys(kind: object, key: str = "") -> frozenset[str]:
    """Return the keys that hold a matrix, anywhere within a table or within the type of `key`."""
    if kind == list[list[float]]:
        return frozenset([key.lower()])
    within = [(inner, key) for inner in get_args(kind)]
    within += [(info.annotation, name) for name, info in getattr(kind, "model_fields", {}).items()]
    return frozenset(found for inner in within for found in _matrix_keys(*inner))


@dataclass(frozen=True)
class Keys:
    """A source's keys, before they are judged."""

    file: Path
    schema: type[Spec]
    data: dict[str, Any]

    def mirrored(self, place: Place) -> list[Place]:
        """Return the place, and for an entry of a matrix also the one across its diagonal."""
        *head, row, column = ("", "", *place)[-max(3, len(place)) :]
        if not (isinstance(row, int) and isinstance(column, int)) or row == column:
            return [place]
        name = str(head[-1]).lower()
        rows = self.value(tuple(head))
        is_matrix = name == "values" or name in _matrix_keys(self.schema)
        square = all(isinstance(entry, list) and len(entry) == len(rows) for entry in rows)
        return sorted([place, (*head, column, row)]) if is_matrix and square else [place]

    def places(self, path: str) -> list[Place]:
        """Return the places that a path leads to. Of two across a diagonal, only the upper."""
        wanted = steps(path)
        if home := self.schema.homes.get(str(wanted[0]).lower()):
            wanted.insert(0, home)
        return [*dict.fromkeys(self.mirrored(at)[0] for at, _ in _walk(self.data, wanted, ()))]

    def value(self, place: Place) -> Any:
        """Return the value at a place, or None if the source does not give one."""
        node: Any = self.data
        if in_netlist(place):
            return value_in(str(node.get(place[0], "")), place[1:])
        for step in place:
            node = node if node is None else node[step] if isinstance(step, int) else node.get(step)
        return node

    def path_to(self, place: Place) -> str:
        """Return a place's path, with an entry's name for its number where that leads there too."""
        named = label(place)
        for k in range(len(place)):
            entry = self.value(place[: k + 1])
            if isinstance(place[k], int) and isinstance(entry, dict):
                name = str(value_of(entry, "name", ""))
                path = f"{label(place[:k])}[{name}]{named.removeprefix(label(place[: k + 1]))}"
                if name.isidentifier() and self.places(path) == [place]:
                    return path
        return named

    def unit(self, place: Place) -> str:
        """Return the unit of the bare numbers at a place, or "" if it is SI."""
        inside = [k for k, step in enumerate(place) if str(step).lower() == "values"]
        stated = str(value_of(self.value(place[: inside[0]]) or {}, "unit", "")) if inside else ""
        if not _over_frequency(place):
            return stated
        return "Hz" if isinstance(place[-2], int) and place[-1] == 0 else stated or "dB/100m"

    def changed(self, place: Place, change: Change) -> object:
        """Return the value at a place with each number changed. A loss keeps its frequency."""
        old = self.value(place)
        if isinstance(old, dict) and (values := spelling(old, "values")) in old:
            return old | {values: self.changed((*place, values), change)}
        if not isinstance(old, list):
            return change.applied(old, self.unit(place))
        kept = _over_frequency(place) and isinstance(place[-1], int)
        return old[:kept] + [self.changed((*place, k), change) for k in range(kept, len(old))]

    def assign(self, path: str, value: object) -> bool:
        """Set a key, in whatever letter case the file has it. True if it had a value before."""
        existed = False
        for place in (both for one in self.places(path) for both in self.mirrored(one)):
            existed |= self.value(place) is not None
            new = self.changed(place, value) if isinstance(value, Change) else value
            self._put(place, plain(new))
        return existed

    def _put(self, place: Place, value: object) -> None:
        node: Any = self.data
        if in_netlist(place):
            node[place[0]] = with_value(node[place[0]], place[1:], value)
            return
        for step in place[:-1]:
            node = node[step] if isinstance(step, int) else node.setdefault(step, {})
        node[place[-1]] = copy.deepcopy(value)  # since a later path may lead into it
