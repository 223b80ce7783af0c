"""The analyses that ngspice runs, each with its command and the points that it should give."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from modalspice.models.arrays import Real

MOST_POINTS = 2**30
_CRAWL = 20  # times the time points that the step or the step guard calls for
_START_UP = 500  # time points that ngspice may spend on its first steps and on corners


@dataclass(frozen=True)
class Tran:
    """A run ends after `most_points`, since a circuit that makes ngspice crawl fills the memory."""

    step: float
    stop: float
    start: float = 0.0
    longest: float = 0.0
    uic: bool = False
    most_points: int = MOST_POINTS

    kind, axis, unit = "tran", "time", "s"

    @classmethod
    def in_steps(
        cls, step: float, stop: float, guard: float | None = None, start_up: int = _START_UP
    ) -> Self:
        """Run in steps no longer than this one, which a subcircuit's `guard` may shorten."""
        expected = math.ceil(stop / min(step, guard or step)) + start_up
        return cls(step, stop, longest=step, most_points=min(_CRAWL * expected, MOST_POINTS))

    @property
    def points(self) -> float:
        return (self.stop - self.start) / self.step + 1

    @property
    def max_step(self) -> float:
        return self.longest or min(self.step, (self.stop - self.start) / 50)

    @property
    def command(self) -> str:
        return f"tran {self.step} {self.stop} {self.start} {self.max_step}" + " uic" * self.uic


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
            return f"ac lin {2 * int(self.points) - 1} {self.start} {self.grid[-1]}"
        return f"ac {self.spacing} {self.count} {self.start} {self.stop}"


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
        return f".dc {self.axis} {self.start} {end} {self.step}"


@dataclass(frozen=True)
class Op:
    kind, axis, unit = "op", "", ""
    points, command = 1, "op"


Analysis = Tran | Ac | Dc | Op
