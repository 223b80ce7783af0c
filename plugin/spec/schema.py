"""What the specs of all kinds share: keys, quantities, matrices, and messages about them."""

import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, TypeVar, get_args

import pydantic
from pydantic import AfterValidator, BeforeValidator

from modalspice.base.quantities import has_unit, quantity, unit_size
from modalspice.base.text import forward_slashes
from modalspice.formats.source_keys import PerMetre
from modalspice.models.account import assume
from modalspice.models.errors import InputError, about, require_range, warn
from modalspice.models.lines.matrices import MAX_CONDUCTORS, require_conductor_count
from modalspice.models.model import Device, Model
from modalspice.models.waves import from_decibels
from modalspice.spec.forms import TEXT, Form, form_of, takes

if TYPE_CHECKING:
    from modalspice.formats.touchstone.reader import Touchstone

FORMAT = 1
_LOW_BAND = 1e3  # Hz
_POSITIVE = (1e-30, 1e30)

Entry = TypeVar("Entry")
FileName = Annotated[str, AfterValidator(forward_slashes)]
"""A key that names a file, from the spec's folder."""


@dataclass(frozen=True)
class Context:
    """What a spec's keys do not say: where it is, and how to read another spec that it names."""

    path: Path
    per_metre: PerMetre
    load: Callable[..., Device]  # from a path, and any keys to set
    network: "Touchstone | None" = None  # samples that come from Python, in place of a file's


def read_by(read: Callable[[object], object], form: Form) -> BeforeValidator:
    """Return the validator of a reader that does not state its own form."""
    return BeforeValidator(takes(form)(partial(read)))


def measured_in(unit: str) -> BeforeValidator:
    return read_by(partial(quantity, expected=unit), Form(unit))


def positive(unit: str) -> BeforeValidator:
    return read_by(partial(positive_quantity, expected=unit), Form(unit, _POSITIVE))


def within(unit: str, low: float, high: float) -> BeforeValidator:
    return read_by(partial(quantity_within, unit=unit, low=low, high=high), Form(unit, (low, high)))


def quantity_within(value: object, unit: str, low: float, high: float) -> float:
    number = quantity(value, unit)
    try:
        return require_range("it", number, low, high, unit)
    except InputError as error:
        bare = unit and number > high and not has_unit(value)
        raise InputError(f"{error}{' Is its unit missing?' if bare else ''}") from None


def positive_quantity(value: object, expected: str) -> float:
    number = quantity(value, expected)
    if not _POSITIVE[0] < number < _POSITIVE[1]:
        raise InputError(f"it is {number:g} {expected}".rstrip() + ". Give a positive value.")
    return number


def entries(read: Callable[[object], Entry], most: int, value: object) -> list[Entry]:
    """Read each entry of a list. One value stands for a list of one."""
    given = value if isinstance(value, list | tuple) else [value]
    if len(given) > most:
        raise InputError(f"there are {len(given):,} entries, and the limit is {most:,}.")
    found = []
    for k, entry in enumerate(given, 1):
        with about(f"entry {k}"):
            found.append(read(entry))
    return found


def list_of(each: Callable[[Any], object] | BeforeValidator, most: int) -> BeforeValidator:
    """Take one value or a list, by the reader or the validator of one."""
    read: Any = each.func if isinstance(each, BeforeValidator) else each
    return read_by(partial(entries, read, most), form_of(read).or_listed(most))


def positives(unit: str, most: int) -> BeforeValidator:
    return list_of(positive(unit), most)


def whole(low: int, high: int) -> BeforeValidator:
    def count(value: object) -> int:
        number = quantity(value, "")
        if number != round(number) or not low <= number <= high:
            raise InputError(f"it is {number:g}. Give a whole number from {low} to {high}.")
        return round(number)

    return read_by(count, Form("", (low, high)))


def one_of(*words: str, **synonyms: str) -> BeforeValidator:
    """Accept one of the words, in any letter case and with any marks between its parts."""

    def bare(word: object) -> str:
        return re.sub(r"[\W_]", "", str(word)).lower()

    known = {bare(word): word for word in words} | {bare(k): v for k, v in synonyms.items()}

    def choose(value: object) -> str:
        if bare(value) not in known:
            raise InputError(f"{str(value)[:40]!r} is not known. Use {', '.join(words)}.")
        return known[bare(value)]

    switch = ("boolean",) * ("true" in synonyms)
    return read_by(choose, Form(words=words, synonyms=(*synonyms,), any_of_type=switch))


def matrix_in(unit: str) -> BeforeValidator:
    rows = Form(unit).or_listed(MAX_CONDUCTORS).or_listed(MAX_CONDUCTORS)
    keys = (
        ("unit", f"The unit of every bare number in `values`. The default is {unit}.", TEXT),
        ("values", "The matrix, as a list of its rows.", rows),
    )
    return read_by(partial(_matrix, expected=unit), rows._replace(keys=keys))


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
            with about(f"entry [{i}][{j}]"):
                matrix[-1].append(_entry(entry, unit, expected))
    return matrix


def _entry(entry: object, unit: str, expected: str) -> float:
    if not unit or has_unit(entry):
        return quantity(entry, expected)
    return quantity(f"{quantity(entry, expected)!r} {unit}", expected)


@takes(Form("", endings=("dB",)))
def _level(value: object) -> float:
    """Read a ratio of amplitudes, plain or in decibels."""
    if isinstance(value, str) and value.strip().lower().endswith("db"):
        return from_decibels(min(quantity(value.strip()[:-2], ""), 100))
    return quantity(value, "")


def unknown_key(key: str, known: list[str]) -> InputError:
    names = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(key.lower(), names, n=1, cutoff=0.5)
    hint = f"Did you mean {names[nearest[0]]}?" if nearest else f"Use one of {', '.join(known)}."
    return InputError(f"unknown key {key[:60]!r}. {hint}")


class KeyTable(pydantic.BaseModel):
    """A TOML table whose keys may come in any letter case.

    The docstring below each field describes that key in users' editors. See `descriptions.py`.
    `on_top` are keys of the whole spec, besides every kind's, that users write below it by mistake.
    """

    on_top: ClassVar[tuple[str, ...]] = ("length",)
    model_config = pydantic.ConfigDict(frozen=True, defer_build=True)

    @classmethod
    def parse(cls, data: dict[str, Any]) -> Self:
        try:
            return cls.model_validate(data)
        except pydantic.ValidationError as failure:
            error = failure.errors()[0]
        places = (f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in error["loc"])
        key = "".join(places).lstrip(".")
        if error["type"] == "missing":
            raise InputError(f"{key} is missing. Add it; `modalspice new` prints a whole spec.")
        reason = error.get("ctx", {}).get("error") or f"{error['msg'].lower()}."
        raise InputError(f"{key}: {reason}" if key else str(reason))

    def refuse(self, reason: str, *keys: str) -> None:
        """Refuse these keys if they are given, since they would have no effect."""
        for key in keys:
            if key in self.model_fields_set:
                raise InputError(f"{key} does not apply {reason}. Remove it.")

    def if_missing(self, key: str, default: str) -> None:
        """Put a key's default in the account, as in `if_missing("er", "The gap is air")`."""
        if key not in self.model_fields_set:
            assume(f"{default}, since no {key} is given.")

    @classmethod
    def _unknown(cls, key: str) -> InputError:
        if key.lower() in (*cls.on_top, *Spec.model_fields) and not issubclass(cls, Spec):
            return InputError(f"{key} does not belong here. Move it above the first [table].")
        for name, info in cls.model_fields.items():
            table = (*get_args(info.annotation), info.annotation)[0]  # perhaps optional, or a list
            for inner in getattr(table, "model_fields", ()):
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
            if key.lower() not in names:
                raise cls._unknown(key)
            if names[key.lower()] in matched:
                raise InputError(f"{key} is given twice. Keep one.")
            matched[names[key.lower()]] = value
        return matched


@takes(Form("Hz"))
def _top_frequency(value: object) -> float:
    """Read `fmax`, and warn of a tiny one: any model would pass, hiding a lost prefix."""
    hertz = quantity(value, "Hz")
    if 0 < hertz <= _LOW_BAND and (hertz < 1 or not has_unit(value)):
        warn(f'fmax is only {hertz:g} Hz. Check its unit, as in "200 MHz" or "50 Hz".')
    return hertz


class Spec(KeyTable):
    """The keys of every kind.

    `homes` names the table of each key that may also stand on top. `meanings` describes those of
    the keys below that a kind treats in its own way.
    """

    homes: ClassVar[dict[str, str]] = {}
    meanings: ClassVar[dict[str, str]] = {}

    kind: str
    """What the spec describes, such as a line or a board. It decides the other keys."""
    format: Annotated[int, measured_in("")] = FORMAT
    """The version of the spec's format."""
    name: str
    """The name of the subcircuit and of its files. The default is the spec file's name, without its
    ending."""
    description: str = ""
    """A line about the model, for the subcircuit's header and the report."""
    fmax: Annotated[float | None, BeforeValidator(_top_frequency)] = None
    """The top of the band. The model is accurate from DC to this frequency, and building it needs
    one."""
    tolerance: Annotated[float, measured_in("")] = Model.tolerance
    """The largest error that the subcircuit may have in any S-parameter."""
    floor: Annotated[float | None, BeforeValidator(_level)] = None
    """Each S-parameter must also be within 5 % of its size plus this. Set "-80 dB" to hold weak
    crosstalk. The default is `tolerance`, or -60 dB for a transformer or a line filter, and
    -100 dB for a mains filter."""
    z0: Annotated[float, measured_in("ohm")] = Model.z0
    """The reference impedance of the S-parameters."""

    def settings(self) -> dict[str, Any]:
        """Return the arguments that every model takes."""
        return {key: getattr(self, key) for key in Spec.model_fields.keys() - {"kind", "format"}}

    def to_model(self, setting: Context) -> Device:
        raise NotImplementedError
