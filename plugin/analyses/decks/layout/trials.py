"""The shortest run that shows a change, and how its figure is read from that."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from modalspice.analyses.decks.layout.changes import (
    AnyChange,
    PointChange,
    WaveformChange,
    values_of,
)
from modalspice.analyses.decks.result import Run
from modalspice.models.arrays import Array, Complex
from modalspice.models.ringing.edges import Transition
from modalspice.models.ringing.figures import first_like, measure_ringing
from modalspice.models.ringing.trace import Trace
from modalspice.models.waves import decibels
from modalspice.ngspice.analyses import Ac, Analysis, Dc, Tran

_CYCLES = 10  # of the ring, after an edge, from which its level and its frequency can be read
_MAPPED = 0.5, 4.5  # the cycles after an edge over which the ring's currents are taken
_SCOUTED = 1 / 6  # of a run that saves only its end: the start that is searched for an early edge


class Reading(NamedTuple):
    """A figure, and the frequency of any ring that goes with it."""

    value: float
    frequency: float | None = None


@dataclass(frozen=True, eq=False)
class Trial:
    """An `analysis` that shows a `change`: at one `edge`, if the change is in an edge."""

    change: AnyChange
    analysis: Analysis
    edge: Transition | None = None

    @property
    def figure(self) -> str:
        return self.change.figure if isinstance(self.change, WaveformChange) else "value"

    @property
    def in_decibels(self) -> bool:
        return isinstance(self.change, PointChange) and self.change.in_decibels

    def _edge_in(self, run: Run) -> Transition:
        assert self.edge
        return replace(self.edge, trace=Trace.without_chatter(run.axis, values_of(run)[:, 0]))

    def read(self, run: Run) -> Reading:
        """Return the figure of a run's first probe."""
        values = values_of(run)[:, 0]
        if isinstance(self.change, PointChange):
            value = np.abs(values[:1]) if run.kind == "ac" else values[:1]
            return Reading(float((decibels(value) if self.in_decibels else value)[0]))
        found = self._edge_in(run) if self.edge else measure_ringing(run.axis, values, run.axis[0])
        return Reading(getattr(found, self.figure), found.frequency)

    def phasors(self, run: Run, amperes: Array) -> tuple[float | None, Complex | None]:
        """Return the frequency that matters, and the phasors at it of currents (points, n)."""
        if run.kind != "tran":
            return float(run.axis[0]) * (run.kind == "ac"), amperes[0].astype(complex)
        edge = self._edge_in(run) if self.edge else None
        edge = edge or measure_ringing(run.axis, values_of(run)[:, 0], run.axis[0]).worst
        if not (edge and edge.frequency):
            return None, None
        start, stop = np.minimum(edge.ring_start + np.array(_MAPPED) / edge.frequency, run.axis[-1])
        traces = (Trace(run.axis, row).between(start, stop) for row in amperes.T)
        return edge.frequency, np.array([trace.phasor(edge.frequency) for trace in traces])


def _early_edge(
    change: WaveformChange, worst: Transition, run: Callable[[Analysis], Run | None]
) -> Transition:
    """Return the first edge like the worst, even in the part of a run that the deck drops."""
    analysis = change.run.analysis
    assert isinstance(analysis, Tran)
    if analysis.start > (stop := _SCOUTED * analysis.stop):
        scout = run(replace(analysis, start=0, stop=stop, longest=analysis.max_step))
        if scout and (edge := first_like(scout.axis, values_of(scout)[:, 0], worst)):
            return edge
    return first_like(*change.curves[1], worst) or worst


def trial_of(change: AnyChange, run: Callable[[Analysis], Run | None]) -> Trial:
    """Cut a change's analysis down. `run` runs one with the layout and that probe."""
    analysis = change.run.analysis
    if isinstance(change, PointChange):
        at = change.at or 0.0
        if isinstance(analysis, Dc):
            return Trial(change, replace(analysis, start=at, stop=at))
        return Trial(change, Ac("lin", 1, at, at) if isinstance(analysis, Ac) else analysis)
    assert isinstance(analysis, Tran)
    analysis, figures = replace(analysis, longest=analysis.max_step), change.with_layout
    if not (worst := figures.worst_of.get(change.figure)):
        return Trial(change, replace(analysis, start=figures.since))
    edge = _early_edge(change, worst, run)
    start, stop = map(float, edge.trace.time[[0, -1]])
    cycle = max(1 / edge.frequency if edge.frequency else 0, edge.reach)
    stop = min(stop, max(edge.ring_start + _CYCLES * cycle, 4 * edge.crest - 3 * start))
    return Trial(change, replace(analysis, start=max(start, 0), stop=stop), edge)
