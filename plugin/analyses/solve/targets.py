"""The figures that `solve` can aim at."""

import math
from dataclasses import dataclass
from typing import Any

from modalspice.base.amounts import amount
from modalspice.kinds.table import kind_of
from modalspice.models.errors import InputError
from modalspice.models.lines.line import Line
from modalspice.models.model import Model, Result
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.waves import DB_PER_NEPER
from modalspice.spec.schema import unknown_key

_SAME_UNITS = {"ohm": "Ω", "db": "dB"}


def _line_results(line: Line, hertz: float) -> list[Result]:
    modes = line.modes(hertz)
    ohms = line.characteristic_impedance([2j * math.pi * hertz])[0, 0, 0].real
    found = [
        Result("impedance", "", float(ohms), "Ω"),
        Result("delay", "", line.length / float(modes.velocities[0]), "s"),
        Result("loss", "", DB_PER_NEPER * line.length * float(modes.attenuations.max()), "dB"),
    ]
    if line.conductors == 1:
        return found
    names = "differential_impedance", "common_impedance"
    return found + [
        Result(k, "", v, "Ω") for k, v in zip(names, line.pair_impedances(hertz), strict=True)
    ]


@dataclass(frozen=True)
class Wanted:
    """A figure by its name, which may pick an entry as in band_1db[1], and the value for it."""

    name: str
    value: float
    unit: str

    @classmethod
    def of(cls, name: str, given: object) -> "Wanted":
        found = amount(given)
        if found is None:
            raise InputError(f"the target {str(given)[:40]!r} is not a number, such as 50 or 1ns.")
        return cls(name.strip().lower(), found.value, _SAME_UNITS.get(found.unit, found.unit))

    def reached(self, model: Model, hertz: float | None) -> Result:
        """Return this figure of a model. Those of a line hold at `hertz`, or else at its fref."""
        line, results = model.unexcited, []
        if isinstance(line, Line):
            results = _line_results(line, hertz or line.fref)
        elif hertz:
            raise InputError("--at is for a uniform line. A transformer has the key at for it.")
        elif isinstance(line, NonuniformLine):
            results.append(Result("delay", "", line.delays[1], "s"))
        key, _, entry = self.name.removesuffix("]").partition("[")
        if all(key != result.key for result in results):  # the others take a sweep of the band
            results += kind_of(model).all_results(model)
        known = {result.key.lower(): result for result in results[::-1]}
        if key not in known:
            hint = str(unknown_key(key, list(known))).partition(". ")[2] if known else ""
            raise InputError(f"this model has no figure {key[:40]!r}. {hint}".strip())
        if self.unit not in ("", known[key].unit):
            raise InputError(f"{key} is in {known[key].unit or 'no unit'}, and not in {self.unit}.")
        return known[key]._replace(value=_number(known[key], entry))


def _number(result: Result, entry: str) -> float:
    value: Any = result.value
    if isinstance(value, list | dict):
        named = value.items() if isinstance(value, dict) else ()
        each = [*value.values()] if isinstance(value, dict) else value
        entries = {str(k): one for k, one in enumerate(each, 1)} | {k.lower(): v for k, v in named}
        if (entry := entry or "1" * (len(each) == 1)) not in entries:
            raise InputError(f"{result.key} has {len(each)} entries. Pick one, as {result.key}[1].")
        value = entries[entry]
    if not isinstance(value, float | int):
        raise InputError(f"{result.key} has no number here, so there is nothing to aim from.")
    return float(value)
