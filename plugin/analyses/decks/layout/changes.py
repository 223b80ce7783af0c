"""What the layout changes at each probe."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from modalspice.analyses.decks.result import Run, Simulation
from modalspice.decks.timings import timings
from modalspice.models.account import apart
from modalspice.models.arrays import Array
from modalspice.models.ringing.figures import Ringing, end_of_start_up, measure_ringing
from modalspice.models.waves import decibels

FIGURES = {"overshoot": 1, "undershoot": 1, "mean": 0.5, "highest": 0.4, "lowest": 0.4}
"""What may change in a waveform. An edge's figures also move the others, so those weigh less."""

_AT_REST = 1e-4  # of a waveform's whole range: a probe that moves less at the end had one event
_REAL = 1e-6  # of the largest probe of a unit: a smaller change is within the solver's tolerances
NOTHING = 1e-9  # of the largest probe of a unit: a smaller value is rounding


def values_of(run: Run) -> Array:
    """Return the values (points, probes) that are compared: ngspice's, if it ran."""
    return run.values[max(run.values)]


@dataclass(frozen=True, eq=False)
class Change(ABC):
    """One probe, the `column` of a `run` with the layout and of a `plain` one without it."""

    run: Run = field(repr=False)
    plain: Run = field(repr=False)
    column: int = field(repr=False)

    @property
    def probe(self) -> str:
        return self.run.probes[self.column].name

    @property
    def unit(self) -> str:
        return self.run.probes[self.column].base_unit

    @property
    def curves(self) -> tuple[tuple[Array, Array], ...]:
        """The axis and the values without the layout, and those with it."""
        return tuple((run.axis, values_of(run)[:, self.column]) for run in (self.plain, self.run))

    @cached_property
    def scale(self) -> float:
        """The largest value of any probe in this unit."""
        own = [probe.base_unit == self.unit for probe in self.run.probes]
        largest = (np.abs(values_of(run)[:, own]).max() for run in (self.plain, self.run))
        return max(*map(float, largest), 1e-300)

    @property
    @abstractmethod
    def weight(self) -> float:
        """The change as a share, by which probes are put in order."""

    @property
    def is_real(self) -> bool:
        return self.weight > _REAL

    def _named(self) -> dict[str, Any]:
        return {"analysis": self.run.kind, "probe": self.probe, "unit": self.unit}


@dataclass(frozen=True, eq=False)
class WaveformChange(Change):
    """A transient's figures `without` the layout and `with_layout`."""

    without: Ringing
    with_layout: Ringing

    def gain(self, figure: str) -> float:
        return float(getattr(self.with_layout, figure) - getattr(self.without, figure))

    @cached_property
    def figure(self) -> str:
        """The one of `FIGURES` that changes most."""
        gains = {figure: weight * abs(self.gain(figure)) for figure, weight in FIGURES.items()}
        # A step that comes later moves the mean too, by up to this under its window.
        late, edge = abs(self.delay or 0), self.with_layout.worst
        moved = 2 * late * abs(edge.step if edge else 0) / (self.run.axis[-1] - self.without.since)
        gains["mean"] *= abs(self.gain("mean")) > moved
        return max(gains, key=gains.__getitem__)

    @property
    def change(self) -> float:
        return self.gain(self.figure)

    @property
    def weight(self) -> float:
        return abs(self.change) / self.scale

    @cached_property
    def delay(self) -> float | None:
        """The seconds by which the worst edge is later with the layout, if that is a step."""
        if not (edge := self.with_layout.worst) or not edge.step:
            return None
        nearest = []
        for time, values in self.curves:
            past = (values - edge.before) / edge.step - 0.5
            (k,) = np.nonzero((past[:-1] < 0) & (past[1:] >= 0))
            times = time[k] + np.diff(time)[k] * past[k] / (past[k] - past[k + 1])
            nearest.append(min(times.tolist(), key=lambda t: abs(t - edge.time), default=math.inf))
        delay = nearest[1] - nearest[0]
        return delay if abs(delay) < edge.trace.duration else None

    def as_json(self) -> dict[str, Any]:
        sides = {"without": self.without, "with_layout": self.with_layout}
        found = {side: own.as_dict() for side, own in sides.items()}
        more = {"figure": self.figure, "change": self.change, "delay": self.delay}
        return self._named() | found | more


@dataclass(frozen=True, eq=False)
class PointChange(Change):
    """An operating point, or the point of a sweep that changes most. In AC that is in decibels."""

    @cached_property
    def _values(self) -> Array:
        """The values (2, points) without the layout and with it: in AC, their magnitudes."""
        rows = [values for _, values in self.curves]
        both = np.array([row[: min(map(len, rows))] for row in rows])
        both = np.abs(both) if self.run.kind == "ac" else both
        return np.where(np.abs(both) > NOTHING**2 * self.scale, both, 0)

    @cached_property
    def in_decibels(self) -> bool:
        """Whether the change is a ratio, as it cannot be where the plain deck has no signal."""
        return self.run.kind == "ac" and bool(self._values[0].max() > NOTHING * self.scale)

    @cached_property
    def _changes(self) -> Array:
        without, with_layout = self._values
        if not self.in_decibels:
            return with_layout - without
        return (decibels(with_layout) - decibels(without)) * (without * with_layout > 0)

    @cached_property
    def _place(self) -> int:
        return int(np.abs(self._changes).argmax())

    @property
    def at(self) -> float | None:
        """The frequency or the swept value, or None at an operating point."""
        return float(self.run.axis[self._place]) if self.run.analysis.axis else None

    @property
    def without(self) -> float:
        return float(self._values[0, self._place])

    @property
    def with_layout(self) -> float:
        return float(self._values[1, self._place])

    @property
    def change(self) -> float:
        return float(self._changes[self._place])

    @property
    def weight(self) -> float:
        return abs(self.change) / (20 / math.log(10) if self.in_decibels else self.scale)

    def as_json(self) -> dict[str, Any]:
        names = "at", "without", "with_layout", "change", "in_decibels"
        return self._named() | {name: getattr(self, name) for name in names}


AnyChange = WaveformChange | PointChange


def _waveform_changes(
    run: Run, plain: Run, periods: list[float], band: float
) -> list[WaveformChange]:
    since = end_of_start_up(plain.axis, values_of(plain), periods)
    found = []
    for column, values in enumerate(values_of(plain).T):
        late = values[plain.axis >= (since or 0)]
        own = None if np.ptp(late) < _AT_REST * np.ptp(values) else since
        both = (
            measure_ringing(one.axis, values_of(one)[:, column], own, band) for one in (plain, run)
        )
        found.append(WaveformChange(run, plain, column, *both))
    return found


def changes_between(plain: Simulation, laid_out: Simulation, band: float) -> tuple[AnyChange, ...]:
    """Return each analysis's changes in turn, with the probes that change most first."""
    found: list[AnyChange] = []
    for without, run in zip(plain.runs, laid_out.runs, strict=True):
        own: list[AnyChange]
        if run.kind == "tran":
            with apart():
                periods = [source.period for source in timings(plain.deck, run.axis[-1])]
            own = [*_waveform_changes(run, without, periods, band)]
        else:
            own = [PointChange(run, without, column) for column in range(len(run.probes))]
        found += sorted(own, key=lambda change: -change.weight)
    return tuple(found)
