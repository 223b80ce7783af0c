"""What the specs of all kinds share: keys, quantities, matrices, and messages about them."""

import difflib
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from functools import partial
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import pydantic
from pydantic import BeforeValidator

from modalspice.models.errors import InputError
from modalspice.models.lines.matrices import require_conductor_count
from modalspice.models.model import Model
from modalspice.quantities import has_unit, quantity, unit_size

FORMAT = 1


class PerMetre(Enum):
    STATED = "by the format"
    IMPLIED = "by a length that was given with a unit"
    UNKNOWN = "the file has a unit of its own, perhaps"


@dataclass
class Source:
    """A file's content as spec keys, before any override.

    `gaps` says, for a dotted key, why the file does not settle it. `per_metre` says whether
    the matrices are known to be per metre.
    """

    data: dict[str, Any]
    place: str = ""
    per_metre: PerMetre = PerMetre.STATED
    gaps: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Setting:
    """What a spec's keys do not say: where it is, and how to read another spec that it names."""

    path: Path
    per_metre: PerMetre
    load: Callable[[Path], Model]


def measured_in(unit: str) -> BeforeValidator:
    return BeforeValidator(partial(quantity, expected=unit))


def matrix_in(unit: str) -> BeforeValidator:
    return BeforeValidator(partial(_matrix, expected=unit))


def _matrix(value: object, expected: str) -> list[list[float]]:
    unit = ""
    if isinstance(value, dict):
        table = {key.lower(): entry for key, entry in value.items()}
        for key in table.keys() - {"unit", "values"}:
            raise unknown_key(key, ["unit", "values"])
        if "values" not in table:
            raise InputError("values is missing. Write { unit = …, values = [[…], …] }.")
        value, unit = table["values"], str(table.get("unit", expected))
        unit_size(unit, expected)
    value = value.tolist() if hasattr(value, "tolist") else value
    rows = value if isinstance(value, list) else [value]
    require_conductor_count(len(rows))
    matrix: list[list[float]] = []
    for i, given in enumerate(rows, 1):
        row = given if isinstance(given, list) else [given]
        if len(row) != len(rows):
            raise InputError(
                f"the matrix is not square: it has {len(rows)} rows, but row {i} has {len(row)} "
                "entries. Give n rows of n entries."
            )
        matrix.append([])
        for j, entry in enumerate(row, 1):
            try:
                matrix[-1].append(_entry(entry, unit, expected))
            except InputError as error:
                raise InputError(f"entry [{i}][{j}]: {error}") from None
    return matrix


def _entry(entry: object, unit: str, expected: str) -> float:
    if not unit or has_unit(entry):
        return quantity(entry, expected)
    return quantity(f"{quantity(entry, expected)!r} {unit}", expected)


def _level(value: object) -> float:
    """A ratio of amplitudes, plain or in decibels."""
    if isinstance(value, str) and value.strip().lower().endswith("db"):
        return 10 ** (min(quantity(value.strip()[:-2], ""), 100) / 20)
    return quantity(value, "")


def unknown_key(key: str, known: list[str]) -> InputError:
    names = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(key.lower(), names, n=1, cutoff=0.5)
    hint = f"Did you mean {names[nearest[0]]}?" if nearest else f"Use one of {', '.join(known)}."
    return InputError(f"unknown key {key[:60]!r}. {hint}")


class Table(pydantic.BaseModel):
    """A TOML table whose keys may come in any letter case."""

    model_config = pydantic.ConfigDict(frozen=True, defer_build=True)

    @classmethod
    def _unknown(cls, key: str) -> InputError:
        for name, about in cls.model_fields.items():
            for inner in getattr(about.annotation, "model_fields", ()):
                if inner.lower() == key.lower():
                    return InputError(f"unknown key {key!r}. Did you mean {name}.{inner}?")
        return unknown_key(key, list(cls.model_fields))

    @pydantic.model_validator(mode="before")
    @classmethod
    def _match_keys(cls, data: object) -> object:
        if not isinstance(data, dict):
            raise InputError("this must be a table of keys.")
        names = {name.lower(): name for name in cls.model_fields}
        matched = {}
        for key, value in data.items():
            if key.lower() in ("length", *Spec.model_fields) and key.lower() not in names:
                raise InputError(f"{key} does not belong here. Move it above the first [table].")
            if key.lower() not in names:
                raise cls._unknown(key)
            if names[key.lower()] in matched:
                raise InputError(f"{key} is given twice. Keep one.")
            matched[names[key.lower()]] = value
        return matched


class Spec(Table):
    """The keys of every kind. `homes` names the table of each key that may also stand on top."""

    homes: ClassVar[dict[str, str]] = {}

    kind: str
    format: Annotated[int, measured_in("")] = FORMAT
    name: str
    description: str = ""
    fmax: Annotated[float | None, measured_in("Hz")] = None
    tolerance: Annotated[float, measured_in("")] = Model.tolerance
    floor: Annotated[float | None, BeforeValidator(_level)] = None
    z0: Annotated[float, measured_in("ohm")] = Model.z0

    @classmethod
    def parse(cls, data: dict[str, Any]) -> Self:
        try:
            return cls.model_validate(data)
        except pydantic.ValidationError as failure:
            error = failure.errors()[0]
        key = ".".join(map(str, error["loc"]))
        if error["type"] == "missing":
            raise InputError(f"{key} is missing. Add it; `modalspice new` prints a whole spec.")
        reason = error.get("ctx", {}).get("error") or f"{error['msg'].lower()}."
        raise InputError(f"{key}: {reason}" if key else str(reason))

    def settings(self) -> dict[str, Any]:
        """The arguments that every model takes."""
        return {key: getattr(self, key) for key in Spec.model_fields.keys() - {"kind", "format"}}

    def to_model(self, setting: Setting) -> Model:
        raise NotImplementedError
