"""The figures of a waveform at its worst edge, once its start-up has passed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from operator import attrgetter

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.ringing.edges import Transition, transitions
from modalspice.models.ringing.trace import Trace

_LATE = (0.25, 0.5)  # the last shares of a run, the first of which that repeats is read
_CYCLE = 3  # large edges, which hold a whole cycle and the start of the next
_LARGE = 1 / 3  # of the largest edge
_NOISE = 1e-6  # of a waveform's value, which the solver's tolerances alone can move it by
_UNSEEN = 1e-4  # of its range, which is within the error of a settled level
_PASSING = "overshoot", "undershoot"
_WORTH = 0.2  # of the greatest excursion, from which one that rings goes before one that does not
_LASTING = 8  # swings
_BEYOND, _BLURRED = 2, 4  # times the band: a ring that is smoothed away, and the rate that does it
_CANDIDATES = 8  # edges of each direction that are searched for a ring
_ALIKE = 0.25  # the share by which an edge may differ from the worst one, and stand in for it
_MOST_POINTS = 400_000  # of a run's start, that are searched for an early edge


@dataclass(frozen=True, eq=False)
class Ringing:
    """A waveform from the time `since`: its `mean`, `lowest` and `highest`, and how it rings.

    `overshoot` and `undershoot` are the most that any edge passes its settled level by.
    `frequency` and `settling` are those of the `worst` edge, or None if it has none.
    `worst_of` has the edge of the overshoot and that of the undershoot, where there is one.
    """

    since: float
    mean: float
    lowest: float
    highest: float
    overshoot: float
    undershoot: float
    frequency: float | None
    settling: float | None
    worst: Transition | None = field(repr=False)
    worst_of: dict[str, Transition] = field(repr=False)

    def as_dict(self) -> dict[str, float | None]:
        return {one.name: getattr(self, one.name) for one in fields(self) if one.repr}


def _large(edges: list[Transition]) -> list[Transition]:
    largest = max((edge.size for edge in edges), default=0)
    return [edge for edge in edges if edge.size > _LARGE * largest]


def _edges(trace: Trace, is_cut: bool) -> list[Transition]:
    """Return the whole edges of a trace, which `is_cut` from a longer one or starts at rest."""
    if trace.span <= _NOISE * np.abs(trace.values).max():
        return []
    return [edge for edge in transitions(trace) if not (is_cut and edge.opens)]


def _is_kept_up(trace: Trace) -> bool:
    """Whether the last quarter moves about as much as the third. An echo does not."""
    half = trace.last(0.5)
    moves, is_last = np.abs(np.diff(half.values)), half.time[1:] > half.time[0] + half.duration / 2
    return bool(moves[is_last].sum() > moves[~is_last].sum() / 2)


def end_of_start_up(time: Real, waveforms: Real, periods: Sequence[float] = ()) -> float | None:
    """Return the time from which a run that repeats is read, or None if it does not repeat.

    That is its last quarter, in two or more whole cycles of the longest of the sources' `periods`
    that it holds twice. A circuit with no such source may oscillate, as waveforms (T, P) show.
    """
    duration = time[-1] - time[0]
    if fitting := [period for period in periods if 0 < 2 * period <= duration * (1 + 1e-6)]:
        count = max(math.ceil(_LATE[0] * duration / max(fitting) - 1e-6), 2)
        return float(max(time[-1] - count * max(fitting), time[0]))
    traces = [*filter(_is_kept_up, (Trace.without_chatter(time, row) for row in waveforms.T))]
    for share in _LATE:
        if any(len(_large(_edges(trace.last(share), True))) >= _CYCLE for trace in traces):
            return float(time[-1] - share * duration)
    return None


def _tells_more(last: Transition, others: list[Transition]) -> bool:
    """Whether an edge that the end cuts short has shown its level, and passes it the farthest."""
    seconds = last.trace.duration
    has_settled = last.comes_to_rest and (last.settling or seconds) < seconds / 2
    has_rung = seconds * (last.frequency or 0) > _LASTING / 2
    is_worse = last.excursion > (1 + _ALIKE) * max(edge.excursion for edge in others)
    return is_worse and (has_settled or has_rung)


def _whole_edges(trace: Trace, since: float | None) -> tuple[Trace, list[Transition]]:
    """Return the part of a trace that is read, and its edges less one that the end cuts short."""
    if since is not None:
        trace = trace.between(since, trace.time[-1])
    edges = _edges(trace, is_cut=since is not None)
    if len(edges) > 1 and edges[0].opens and not edges[0].step:  # initial conditions that jar
        return _whole_edges(trace, edges[1].trace.time[0] - 2 * edges[1].reach)
    is_short = len(edges) > 1 and edges[-1].trace.duration < max(e.trace.duration for e in edges)
    if is_short and len(_large(edges)) >= _CYCLE and not _tells_more(edges[-1], edges[:-1]):
        return trace, edges[:-1]
    return trace, edges


def _badness(edge: Transition) -> tuple[float, float]:
    """Rank a lasting ring over a hump of much the same height."""
    return edge.excursion * min(max(edge.swings, 1), _LASTING), edge.size


def measure_ringing(
    time: Real, values: Real, since: float | None = None, band: float = math.inf
) -> Ringing:
    """Read a waveform on rising times, from `since` or else whole. Its steps need not be even.

    A ring far above the `band` of the model that gave it is none of the circuit's.
    """
    whole = Trace.without_chatter(time, values)
    trace, edges = _whole_edges(whole, since)
    if any((edge.frequency or 0) > _BEYOND * band for edge in edges):
        edges = _whole_edges(whole.smoothed(blur := 1 / (_BLURRED * band)).smoothed(blur), since)[1]
    rising = sorted(edges, key=lambda edge: -edge.overshoot)[:_CANDIDATES]
    falling = sorted(edges, key=lambda edge: -edge.undershoot)[:_CANDIDATES]
    edges = [edge for edge in (*rising, *falling) if not edge.is_driven]
    greatest = max((edge.excursion for edge in edges), default=0)
    ringing = [edge for edge in edges if edge.frequency and edge.excursion >= _WORTH * greatest]
    worst = max(ringing or edges, key=_badness, default=None)
    worst_of = {name: max(edges, key=attrgetter(name)) for name in _PASSING if edges}
    passed = {name: getattr(edge, name) for name, edge in worst_of.items()}
    passed = {name: size for name, size in passed.items() if size > _UNSEEN * trace.span}
    return Ringing(
        since=float(trace.time[0]),
        mean=trace.level(),
        lowest=float(trace.values.min()),
        highest=float(trace.values.max()),
        overshoot=passed.get("overshoot", 0.0),
        undershoot=passed.get("undershoot", 0.0),
        frequency=worst.frequency if worst else None,
        settling=worst.settling if worst else None,
        worst=worst,
        worst_of={name: worst_of[name] for name in passed},
    )


def first_like(time: Real, values: Real, worst: Transition) -> Transition | None:
    """Return the earliest edge that is much like the worst, so that a short run can show it."""
    trace = Trace.without_chatter(time[:_MOST_POINTS], values[:_MOST_POINTS])
    for edge in _edges(trace, is_cut=True)[:-1]:
        gaps = edge.overshoot - worst.overshoot, edge.undershoot - worst.undershoot
        is_alike = max(map(abs, gaps)) < _ALIKE * worst.excursion and edge.step * worst.step >= 0
        if is_alike and edge.time < worst.time:
            return edge
    return None
