"""The one way to run a transient analysis in ngspice, and to judge that it finished."""

from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.words import engineering
from modalspice.ngspice.jobs import Job, Outcome

MOST_POINTS = 2**30


def smooth_edge(duration: float, start: float = 0.0) -> str:
    """Return a B source's expression for `models.waveforms.Edge`, from 0 to 1.

    The corners of a PULSE or PWL would set breakpoints, at which ngspice drops to first order.
    """
    x = f"max(min((time - {start!r}) / {duration!r}, 1), 0)"
    return f"({x} - sin(2 * pi * {x}) / (2 * pi))"


def time_points(outcome: Outcome) -> Real:
    return outcome.vectors[0].get("time", np.zeros(0)).real


@dataclass(frozen=True)
class Transient:
    """A run to `stop` seconds. `max_step` is `step` unless it is given.

    It ends after `most_points`, since a circuit that makes ngspice crawl would fill the memory.
    """

    step: float
    stop: float
    most_points: int = MOST_POINTS
    start: float = 0.0
    max_step: float | None = None
    uic: bool = False

    def job(self, circuit: str) -> Job:
        times = self.step, self.stop, self.start, self.max_step or self.step
        command = f"tran {' '.join(repr(float(time)) for time in times)}" + " uic" * self.uic
        bound = f"stop after {min(self.most_points, MOST_POINTS)}"
        return Job(circuit, (command,), before=(bound,), after=("delete all",))

    def failure(self, outcome: Outcome) -> str | None:
        """Return why the run did not reach its end, or None if it did."""
        time = time_points(outcome)
        whole = len(time) > 1 and all(len(vector) for vector in outcome.vectors[0].values())
        if whole and time[-1] >= self.stop * (1 - 1e-9):
            return None
        if len(time) >= self.most_points:
            return f"it took {self.most_points:,} steps to reach {engineering(time[-1], 's')}"
        return outcome.reason
