"""The analyses that a deck asks for."""

import math
import re
from dataclasses import dataclass

import numpy as np

from modalspice.formats.spice.cards import words_and_keys
from modalspice.formats.spice.expressions import Parameters
from modalspice.formats.spice.files import Statement
from modalspice.models.arrays import Real
from modalspice.models.errors import InputError
from modalspice.ngspice.transient import Transient

_SOURCE_NAME = re.compile(r"[\w.:#@%+\-/\[\]]+")


@dataclass(frozen=True)
class Tran:
    step: float
    stop: float
    start: float = 0.0
    longest: float = 0.0
    uic: bool = False

    kind, axis, unit = "tran", "time", "s"

    @property
    def points(self) -> float:
        return (self.stop - self.start) / self.step + 1

    @property
    def max_step(self) -> float:
        return self.longest or min(self.step, (self.stop - self.start) / 50)

    def bounded(self, most_points: int) -> Transient:
        return Transient(self.step, self.stop, most_points, self.start, self.max_step, self.uic)


@dataclass(frozen=True)
class Ac:
    spacing: str
    count: int
    start: float
    stop: float

    kind, axis, unit = "ac", "frequency", "Hz"

    @property
    def points(self) -> float:
        if self.spacing == "lin":
            return self.count
        steps = self.count * math.log(self.stop / self.start, 10 if self.spacing == "dec" else 2)
        return math.floor(steps + 1e-9) + 1

    @property
    def grid(self) -> Real:
        """The frequencies. As in ngspice, decades stretch to end at the stop; octaves do not."""
        if self.spacing == "oct":
            return self.start * 2 ** (np.arange(self.points) / self.count)
        spaced = np.linspace if self.spacing == "lin" else np.geomspace
        return spaced(self.start, self.stop, int(self.points))

    @property
    def command(self) -> str:
        # ngspice gives one point for two, and hangs on a decade sweep of one point.
        if self.points <= 2:
            return f"ac lin {2 * int(self.points) - 1} {self.start!r} {float(self.grid[-1])!r}"
        return f"ac {self.spacing} {self.count} {self.start!r} {self.stop!r}"


@dataclass(frozen=True)
class Dc:
    """A sweep of one source, whose name is the axis."""

    axis: str
    start: float
    stop: float
    step: float

    kind, command = "dc", "run"

    @property
    def unit(self) -> str:
        return "V" if self.axis[0] == "v" else "A"

    @property
    def points(self) -> float:
        return math.floor(min((self.stop - self.start) / self.step, 1e18) + 1e-9) + 1

    @property
    def grid(self) -> Real:
        return self.start + self.step * np.arange(self.points)

    @property
    def card(self) -> str:
        """The sweep as a card of the circuit, which keeps the source's name out of a command."""
        end = self.start + self.step * (self.points - 0.5)  # clear of rounding
        return f".dc {self.axis} {self.start!r} {end!r} {self.step!r}"


@dataclass(frozen=True)
class Op:
    kind, axis, unit = "op", "", ""
    points, command = 1, "op"


Analysis = Tran | Ac | Dc | Op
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
