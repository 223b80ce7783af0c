"""One edge of a waveform, up to the next: its level, overshoot, ring and settling time."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.ringing.onsets import STEP, onsets
from modalspice.models.ringing.trace import Ring, Trace

BAND = 0.05
"""The share of an edge's size within which it has settled."""

_HORIZON = 8  # cycles or reaches after a spike, over which the ripple under it is about straight
_REST = 3  # reaches, within which a hump that is followed by no rest is no spike
_TRIFLING = 0.2  # of an overshoot: a smaller swing is ripple on it, and not its ring
_BRIEF = 0.5  # of the next stay, under which a plateau or a dead time is part of its edge
_RIPPLE = 1e-4  # of a slow ring, the least ripple on it that is not the solver's noise
_RIPPLES = 20  # changes of sign in two slow cycles, more than a smooth fit leaves


def _ramp(trace: Trace) -> tuple[float, float]:
    """Return the level at the start, and the slope, of the line that a trace ends on.

    It is read from the last three quarters by medians, so that a tail, a slow ring or the dead
    time before the next edge does not tilt it.
    """
    quarter = trace.duration / 4
    ends = trace.time[0] + quarter * np.arange(1, 5)
    levels = [trace.between(*pair).level() for pair in pairwise(ends)]
    slope = float(np.median([*np.diff(levels), 0])) / quarter
    return float(np.median(levels)) - 2.5 * quarter * slope, slope


@dataclass(frozen=True, eq=False)
class Transition:
    """A `trace` from just before an edge to the next one, with the level `before` it.

    It is a step if it moves that level by a good part of the waveform's `span`, and else a spike.
    One that `opens` the run has no known past. Smaller events may `lead` it by some seconds.
    """

    trace: Trace
    before: float
    reach: float
    span: float
    opens: bool
    lead: float = 0.0

    @cached_property
    def step(self) -> float:
        """How far the level moves, or 0 for a spike."""
        moved = _ramp(self.trace)[0] - self.before
        return moved * (abs(moved) > STEP * self.span)

    def _first(self, seconds: float) -> Trace:
        start, stop = self.trace.time[[0, -1]]
        return self.trace.between(start, min(stop, start + seconds))

    @cached_property
    def _ring(self) -> Ring | None:
        size = abs(self.step) or self._first(self.lead + 2 * self.reach).span / 2
        return self.trace.ring(size) if size else None

    @cached_property
    def _near(self) -> Trace:
        """The part from which the level is read: all of a step, and what just follows a spike."""
        cycle = min(self._ring.period, _HORIZON * self.reach) if self._ring else self.reach
        seconds = 2 * self.lead + self.reach + _HORIZON * cycle
        return self.trace if self.step else self._first(seconds)

    @cached_property
    def _line(self) -> tuple[float, float]:
        is_brief = self._ring and self._ring.period < self._near.duration / 4
        return _ramp(
            self._near.smoothed(self._ring.period) if self._ring and is_brief else self._near
        )

    def _settled(self, time: Real) -> Real:
        return self._line[0] + self._line[1] * (time - self.trace.time[0])

    @property
    def level(self) -> float:
        """The level that the edge settles to, at its own time."""
        return self._line[0]

    @cached_property
    def _excursions(self) -> tuple[float, float]:
        part = self._first(self._near.duration / 2)
        turns = part.corners()[1:-1]
        errors = part.values[turns] - self._settled(part.time[turns])
        over, under = float(errors.max(initial=0)), 0.0 - float(errors.min(initial=0))
        if self.step:
            return over * (self.step > 0), under * (self.step < 0)
        # A spike may leave the level a little changed, and the old level is no excursion.
        old = self.before - self.level
        return max(over - max(old, 0), 0), max(under + min(old, 0), 0)

    @property
    def overshoot(self) -> float:
        """How far a rising step or a spike goes over its level."""
        return self._excursions[0]

    @property
    def undershoot(self) -> float:
        """How far a falling step or a spike goes under its level."""
        return self._excursions[1]

    @property
    def excursion(self) -> float:
        return max(self._excursions)

    @property
    def size(self) -> float:
        return abs(self.step) or max(self.excursion, abs(self.before - self.level))

    @cached_property
    def time(self) -> float:
        """When the waveform leaves the band about its old level."""
        away = np.abs(self.trace.values - self.before) - BAND * self.size
        first = max(int((away > 0).argmax()), 1)
        pair = slice(first - 1, first + 1)
        return float(np.interp(0, away[pair], self.trace.time[pair]))

    def _carries_ripple(self, ring: Ring) -> bool:
        """Whether a circuit switches many times in each cycle, as it does behind a filter."""
        time, values, stop = self.trace.time, self.trace.values, self.trace.time[-1]
        for start in (ring.times[0] + ring.period, stop - 2 * ring.period):
            inside = (time > start) & (time < start + 2 * ring.period)
            if inside.sum() < 2 * _RIPPLES:
                return False
            smooth = np.polynomial.Chebyshev.fit(time[inside], values[inside], 14)
            ripple = values[inside] - smooth(time[inside])
            signs = np.sign(ripple[np.abs(ripple) > _RIPPLE * ring.first])
            if np.count_nonzero(np.diff(signs)) < _RIPPLES:
                return False
        return True

    @property
    def comes_to_rest(self) -> bool:
        return self.trace.duration > _REST * self.reach

    @cached_property
    def is_driven(self) -> bool:
        """Whether this is no edge, but a sine, a ripple, or the swell of a filter under one."""
        if ring := self._ring:
            is_struck = bool(self.step or ring.first < self.size) and not self.opens
            return (ring.is_kept_up and not is_struck) or self._carries_ripple(ring)
        undone = -self._line[1] * self.trace.duration / (self.step or math.inf)
        is_hump = (self.opens or not self.step) and not self.comes_to_rest
        return not self.size or is_hump or undone > 0.5

    @property
    def frequency(self) -> float | None:
        is_telling = self._ring and self._ring.first > _TRIFLING * self.excursion
        return 1 / self._ring.period if self._ring and is_telling else None

    @property
    def swings(self) -> int:
        """How many times its ring swings before it is faint."""
        return len(self._ring.strong) if self._ring and self.frequency else 0

    @property
    def ring_start(self) -> float:
        """When its ring begins, or with none, the edge itself."""
        return float(self._ring.times[0]) if self._ring else self.time

    @property
    def crest(self) -> float:
        """When it is farthest past its level."""
        part = self._first(self._near.duration / 2)
        past = part.values - self._settled(part.time)
        return float(part.time[(past if self.overshoot >= self.undershoot else -past).argmax()])

    @cached_property
    def settling(self) -> float | None:
        """The seconds until it stays in the band about its level, or None if it never does."""
        time, period = self.trace.time, self._ring.period if self._ring else self.reach
        level = self._settled(time)
        if not self.step:
            ripple = self.trace.smoothed(2 * period).smoothed(2 * period).values
            level = np.where(time > self._near.time[-1], ripple, level)
        outside = np.abs(self.trace.values - level) - BAND * self.size
        (places,) = np.nonzero(outside > 0)
        if not len(places):
            return None
        # The first long stay, and not the last: a dead time may come before the next edge.
        stays = np.diff(np.r_[time[places], time[-1]]) * (np.diff(np.r_[places, len(time)]) > 1)
        enough = np.maximum(time[places] - self.time, _HORIZON * period).clip(max=stays.max())
        last = places[(stays >= enough).argmax()]
        if stays.max() < period / 2:
            return None
        back = slice(last + 1, last - 1 if last else None, -1)
        return float(np.interp(0, outside[back], time[back])) - self.time


def _belongs_to(first: Transition, second: Transition) -> bool:
    """Whether a brief edge and what follows it are one edge, as over a gate's plateau."""
    is_brief = first.trace.duration < _BRIEF * second.trace.duration
    if first.step:
        return is_brief and second.step / first.step > -0.5
    return is_brief and not second.step and first.trace.duration < _HORIZON * first.reach


def transitions(trace: Trace) -> list[Transition]:
    """Cut a trace at its edges. Of those far slower than the fastest, only steps are kept."""
    if len(trace.time) < 3 or not trace.span:
        return []
    found = onsets(trace)

    def between(start: float, stop: float) -> Transition:
        reach = found.slow.get(start, found.reach)
        before = trace.between(start - reach, start).level()
        opens = start < trace.time[0] + reach
        return Transition(trace.between(start, stop), before, reach, found.span, opens)

    slow, edges = found.slow, list[Transition]()
    for start, stop in reversed([*pairwise(sorted([*found.times, *slow, trace.time[-1]]))]):
        if stop - start < found.reach / 8:
            continue
        edge = between(start, stop)
        if edges and _belongs_to(edge, edges[-1]):
            main = edges.pop()
            lead = (stop - start + main.lead) * (main.size > edge.size)
            edge = replace(between(start, main.trace.time[-1]), lead=lead)
        edges.append(edge)
    return [e for e in reversed(edges) if e.reach == found.reach or (e.step and e.comes_to_rest)]
