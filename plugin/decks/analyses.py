"""The analyses that a deck asks for."""

import re

from modalspice.formats.spice.cards import words_and_keys
from modalspice.formats.spice.expressions import Parameters
from modalspice.formats.spice.files import Statement
from modalspice.models.errors import InputError
from modalspice.ngspice.analyses import Ac, Analysis, Dc, Op, Tran

_SOURCE_NAME = re.compile(r"[\w.:#@%+\-/\[\]]+")
KINDS = ("tran", "ac", "dc", "op")


def read_analysis(statement: Statement, parameters: Parameters) -> Analysis:
    kind = statement.keyword.lstrip(".")
    plain, keys = words_and_keys(statement.rest.lower())
    if kind == "op":
        return Op()
    if "sweep" in plain or keys.keys() - {"start"}:
        raise InputError(f"only a plain {kind} analysis is supported. Remove its sweep or options.")
    if kind == "tran":
        numbers = [parameters.evaluate(word) for word in plain if word != "uic"]
        numbers += [parameters.evaluate(keys["start"])] if keys and len(numbers) == 2 else []
        if not 2 <= len(numbers) <= 4:
            raise InputError("write tran STEP STOP [START [LONGEST STEP]] [uic].")
        step, stop, start, longest = [*numbers, 0.0, 0.0][:4]
        if not (step >= 1e-18 and 0 <= start < stop < 1e9 and longest >= 0):
            raise InputError("tran needs a positive step, and a stop after its start.")
        if step > stop:
            raise InputError("tran's step is longer than its stop time. The step comes first.")
        return Tran(step, stop, start, longest, "uic" in plain)
    if len(plain) != 4 or (kind == "ac" and plain[0] not in ("dec", "oct", "lin")):
        usage = "dec|oct|lin POINTS START STOP" if kind == "ac" else "SOURCE START STOP STEP"
        raise InputError(f"write {kind} {usage}.")
    first, second, third = map(parameters.evaluate, plain[1:])
    if kind == "dc":
        if not _SOURCE_NAME.fullmatch(plain[0]):
            raise InputError(
                f"{plain[0][:40]!r} cannot name a swept source. Rename it with letters, digits "
                "and _ only."
            )
        if not third or (second - first) / third < 0:
            raise InputError("dc needs a step that leads from its start to its stop.")
        return Dc(plain[0], first, second, third)
    if first < 1 or not (0 if plain[0] == "lin" else 1e-30) <= second <= third <= 1e15:
        raise InputError("ac needs one point or more, and a stop above a positive start.")
    return Ac(plain[0], round(min(first, 1e18)) if second < third else 1, second, third)
