"""A study's inputs: variations, fitted to the keys and values that the source has."""

import contextlib
import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, cast

from modalspice.analyses.sweep.variations import Variation, read_variation
from modalspice.base.amounts import Amount, Change, amount
from modalspice.models.errors import InputError, about
from modalspice.spec.included import included_files, innermost
from modalspice.spec.keys import EACH, Keys, Place, in_netlist, label, steps
from modalspice.spec.netlist_values import require_unambiguous

MAX_VARIATIONS = 500


def _named_places(node: object, at: Place = ()) -> Iterator[Place]:
    if isinstance(node, dict):
        for key, entry in node.items():
            yield (*at, key)
            yield from _named_places(entry, (*at, key))
    elif isinstance(node, list):
        for k, entry in enumerate(node):
            yield from _named_places(entry, (*at, k))


def _nearest(keys: Keys, missing: Place) -> str | None:
    """The path of what the source does give under that name, or under one like it."""
    name = str(missing[-1]).lower()
    with contextlib.suppress(InputError):
        if keys.value(("netlist", name)):
            return f"netlist.{missing[-1]}"
    places = {str(at[-1]).lower(): at for at in reversed([*_named_places(keys.data)])}
    if near := difflib.get_close_matches(name, places, n=1, cutoff=0.75):
        return keys.path_to(places[near[0]])
    return next((f"include[{file.stem}].{missing[-1]}" for file in included_files(keys)), None)


def _require_signs(given: object, nominal: Amount | None) -> None:
    """A plain 5% is 0.05, which suits only a key that is a share, such as a velocity factor."""
    is_share = nominal and not nominal.unit and 0 < nominal.value < 1
    if "%" in re.split(r"\+/?-|±", str(given))[0] and not is_share:
        raise InputError(
            "a percentage of the source's value needs a sign: +-5%, -10%..+10% or -5%,0,+5%. "
            "Write a plain share as 0.05."
        )


def _default(keys: Keys, place: Place) -> float:
    """The value that a key has when the source leaves it out."""
    node: Any = keys.schema.parse(keys.data)
    for step in place:
        if isinstance(step, int):
            node = node[step]
        else:
            node = node[0] if node and isinstance(node, list | tuple) else node  # [a] for [[a]]
            names = {name.lower(): name for name in getattr(type(node), "model_fields", ())}
            node = getattr(node, names.get(step.lower(), ""), None)
    if not isinstance(node, float | int) or not node:
        near = _nearest(keys, place)
        advice = f"Did you mean {near}? Or" if near else "Check the spelling, or"
        raise InputError(
            f"the source gives no {label(place)} to vary about. {advice} add the value, as in "
            "2m+-5%."
        )
    return float(node)


def _overlap(first: Iterable[Place], second: Sequence[Place]) -> bool:
    return any(a[: len(b)] == b[: len(a)] for a in first for b in second)


@dataclass
class _File:
    """The source, or a spec that it includes. `taken` are the places that are varied so far."""

    keys: Keys
    prefix: str
    taken: list[Place] = field(default_factory=list)


class Inputs:
    """Reads variations in order. `defaults` are the keys that the source must be given for them.

    `keys_at` reads the keys of the file that a path leads into.
    """

    def __init__(self, keys_at: Callable[[str], Keys]) -> None:
        self._keys_at = cache(keys_at)
        self._keys_at("")  # a source that cannot be read is no fault of a key
        self._files: dict[Path, _File] = {}
        self.found: list[Variation] = []
        self.defaults: list[tuple[str, object]] = []

    def add(self, path: str, given: object) -> None:
        with about(f"--vary {path[:60]}"):
            own = innermost(path.strip())
            prefix = path.strip().removesuffix(own)
            keys = self._keys_at(prefix and path)
            file = self._files.setdefault(keys.file, _File(keys, prefix))
            for key, places in self._targets(file.keys, own):
                variation = self._one(file, file.prefix + key, places, given)
                if variation.name.lower() in (known.name.lower() for known in self.found):
                    raise InputError("it is varied twice in one way. Keep one.")
                self.found.append(variation)
                file.taken += places

    def _targets(self, keys: Keys, path: str) -> list[tuple[str, list[Place]]]:
        places = keys.places(path)
        each = EACH in steps(path)
        if len(self.found) + (len(places) if each else 1) > MAX_VARIATIONS:
            raise InputError(f"a study varies at most {MAX_VARIATIONS} values.")
        return [(keys.path_to(at), [at]) for at in places] if each else [(path, places)]

    def _one(self, file: _File, key: str, places: list[Place], given: object) -> Variation:
        keys = file.keys
        old, bare = keys.value(places[0]), keys.unit(places[0])
        nominal = amount(old, bare)
        as_text = isinstance(old, str) and not (nominal or re.match(r"(?i)\s*(inf\s*$|[{'])", old))
        variation = read_variation(key, given, bare, as_text)
        if in_netlist(places[0]):
            require_unambiguous(given)
        stacked = _overlap(file.taken, places)
        if variation.mode == "value":
            if variation.is_numeric:
                _require_signs(given, nominal)
            if stacked:
                raise InputError("this would replace an earlier --vary. Put it first.")
            if nominal and nominal.unit and variation.is_numeric and not variation.unit:
                return replace(variation, unit=nominal.unit)
            return variation
        for place in places:
            if keys.value(place) is None and not _overlap(file.taken, [place]):
                default = _default(keys, place)
                keys.assign(label(place), default)
                self.defaults.append((file.prefix + label(place), default))
        if len(places) == 1 and not stacked:
            if nominal := amount(keys.value(places[0]), bare):
                return variation.about(nominal)
            _, change = variation.setting(variation.middle)
            keys.changed(places[0], cast(Change, change))  # refuses all but numbers of that unit
        return variation
