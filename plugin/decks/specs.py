"""The specs and Touchstone files that a deck includes, and instances that set their keys."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from modalspice.base.amounts import amount
from modalspice.decks.hierarchy import Definition, Scope, call_of
from modalspice.decks.lines import Use
from modalspice.formats.spice.files import Statement
from modalspice.generators.measured.fitted import Fitted
from modalspice.models.circuits.parts import Placed
from modalspice.models.errors import InputError
from modalspice.models.measured.measured import Measured
from modalspice.models.model import Device, Model, require_model
from modalspice.spec.netlist_values import require_unambiguous

Load = Callable[..., Device]
"""Reads a spec, given its path and any keys to set."""

_SPELLINGS = {"l": "length", "len": "length"}
_FIXED = ("name", "kind", "format", "description", "model")
_MOST_VARIANTS = 200  # each is solved, and later checked
_STEM = 48  # letters of a name that leave room for a number


def _placeable(model: Device) -> Device:
    """Return the model that a circuit can hold: for a measured part, its fit."""
    return Fitted.of(model) if isinstance(model, Measured) else model


def calls_with_keys(top: Definition) -> Iterator[Statement]:
    """Yield the X cards that give keys to a spec, in any subcircuit."""
    for home in top.nested:
        for statement in home.body:
            if statement.keyword[0] == "x" and "=" in statement.card.text:
                plain, given = call_of(statement)
                if given and isinstance(home.find(plain[-1]), Device):
                    yield statement


class Specs:
    """Reads each included file once, and once more for each set of keys that instances give."""

    def __init__(self, load: Load) -> None:
        self._load = load
        self._models: dict[tuple[str, bool], Device] = {}
        self._variants: dict[object, Model] = {}
        self.paths: dict[Device, Path] = {}

    def model(self, path: Path, of_element: bool = False) -> Device:
        """An S element's part gets a name of its own, since a subcircuit may have the file's."""
        key = os.path.realpath(path), of_element
        if key not in self._models:
            model = self._load(path)
            name = f"{model.name[:_STEM]}_s{len(self._models) + 1}"
            self._models[key] = _placeable(replace(model, name=name) if of_element else model)
            self.paths[self._models[key]] = path
        return self._models[key]

    def of(self, statements: Iterable[Statement]) -> dict[Statement, Device]:
        found = {}
        for statement in statements:
            if statement.spec:
                with statement.blamed():
                    found[statement] = self.model(statement.spec, of_element=not statement.rest)
        return found

    def instance(self, statement: Statement, scope: Scope) -> Use:
        """Return the spec that an X card calls, with the keys that the card gives it."""
        (*nodes, name), given = call_of(statement)
        spec = scope.definition.find(name)
        keys: dict[str, object] = {}
        inputs: dict[str, float] = {}
        for key, text in ((_SPELLINGS.get(key, key), text) for key, text in given):
            if key in keys:
                raise InputError(f"{key} is given twice. Keep one.")
            if not isinstance(spec, Model) or key in _FIXED:
                raise InputError(f"{name} is a spec, and an instance cannot set its {key[:40]}.")
            number = _metres(text) if key == "length" else None
            if number is None:
                number = scope.parameters.evaluate(text)
                inputs |= {} if re.fullmatch(r"[\d.][\w.+-]*", text) else {text: number}
            number = float(f"{number:.12g}")  # the same length may be 0.3 and 3*0.1
            keys[key] = f"{number!r} m" if key == "length" else number
        assert isinstance(spec, Model)
        model = self._variant(spec, keys)
        return Use(
            Placed(scope.name(statement.keyword), (*map(scope.node, nodes),), model), nodes, inputs
        )

    def _variant(self, spec: Model, keys: dict[str, object]) -> Model:
        if (key := (spec, *sorted(keys.items()))) not in self._variants:
            if len(self._variants) >= _MOST_VARIANTS:
                raise InputError(
                    f"instances give specs over {_MOST_VARIANTS} different sets of keys. Round "
                    "their lengths, so that more of them are equal."
                )
            model = self._load(self.paths[spec], **keys)
            if model.pins != spec.pins:
                raise InputError(f"{', '.join(keys)} would change the pins of {spec.name}.")
            name = f"{spec.name[:_STEM]}_{len(self._variants) + 1}"
            self._variants[key] = require_model(_placeable(replace(model, name=name)))
        return self._variants[key]


def _metres(text: str) -> float | None:
    """Return a length that has its unit, such as 30cm, which SPICE would read as 30."""
    plain = text.strip("{}'\" ")
    if re.fullmatch(r"(?i)[\d.]+m", plain):
        require_unambiguous(plain.lower())
    found = amount(plain) or amount(plain.lower())
    if found and found.unit == "m":
        return found.value
    if (other := re.fullmatch(r"(?i)[\d.]+([a-z]{2,})", plain)) and other[1].lower() != "meg":
        raise InputError(
            f"length: the unit {other[1][:20]!r} is unknown. Use mm, cm, km, in or ft."
        )
    return None
