"""A waveform of straight pieces: its means, its turns, and the period of its ring."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
import scipy

from modalspice.models.arrays import Array, Real

_INSTANT = 1e-12  # seconds: a shorter step is the solver's crawl, and its result mostly rounding
_CHATTER = 5  # points in a row that bend in turn up and down, which no resolved ring does
_MOST_TURNS = 64  # that tell a period
_UNEVEN = 1.6  # the ratio of two half cycles of one ring, as a junction's capacitance makes it
_UNLIKE = 3.0  # the ratio of two swings' rise times, beyond which they are a spike and a ramp
_FAINT = 0.1  # of a ring's first swing, below which other rings disturb its timing
_LAST_SEEN = 5e-4  # of an edge: the fourth turn of a ring with a damping ratio of 0.5
_FIRST_SEEN = 0.01  # of an edge: the least swing that is worth calling a ring
_DYING = 0.7  # of its edge, under which a ring's swings end; a square wave's do not
_KEPT_UP = 0.98  # over half a train, which a ring with a Q under 2,000 does not keep
_AT_ONCE = 4  # swings of an edge's own, within which its ring begins
_IRREGULAR = 6  # swings, which are a ring even if several modes keep them from being even


@dataclass(frozen=True, eq=False)
class Trace:
    """`values` at times that rise."""

    time: Real
    values: Real

    @classmethod
    def without_chatter(cls, time: Real, values: Real) -> Self:
        """Take out the trapezoidal rule's swing from point to point, and a crawl's rounding."""
        steps = np.diff(time)
        is_sound = np.r_[True, steps > min(_INSTANT, float(np.median(steps)) / 100)]
        time, values = time[is_sound], values[is_sound].astype(float)
        if len(time) < _CHATTER + 2:
            return cls(time, values)
        share = (time[1:-1] - time[:-2]) / (time[2:] - time[:-2])
        bends = values[1:-1] - values[:-2] - share * (values[2:] - values[:-2])
        flips = bends[1:] * bends[:-1] < 0
        flips = scipy.ndimage.binary_opening(flips, np.ones(_CHATTER - 1))
        # A swing bends alike at both neighbours. An edge's corner does not, and so it stays.
        sizes = np.abs(np.pad(bends, 1, mode="edge"))
        swings = np.minimum(sizes[1:-1], np.maximum(sizes[:-2], sizes[2:]))
        values[1:-1] -= (np.r_[flips, False] | np.r_[False, flips]) * np.sign(bends) * swings / 2
        return cls(time, values)

    @property
    def duration(self) -> float:
        return float(self.time[-1] - self.time[0])

    @property
    def span(self) -> float:
        return float(np.ptp(self.values))

    @cached_property
    def slopes(self) -> Real:
        return np.diff(self.values) / np.diff(self.time)

    def at(self, times: Real | float) -> Real:
        return np.asarray(np.interp(times, self.time, self.values))

    def between(self, start: float, stop: float) -> "Trace":
        """Return a part with points at both ends. Outside its times, a trace is constant."""
        first, last = self.time.searchsorted(start, "right"), self.time.searchsorted(stop)
        near = slice(max(first - 1, 0), last + 1)
        ends = np.interp([start, stop], self.time[near], self.values[near])
        time = np.r_[start, self.time[first:last], stop]
        return Trace(time, np.r_[ends[0], self.values[first:last], ends[1]])

    def last(self, share: float) -> "Trace":
        return self.between(self.time[-1] - share * self.duration, self.time[-1])

    def _windowed(self) -> tuple[Real, Real]:
        """Return times, and the values at them times a Hann window whose area is 1."""
        time = np.union1d(self.time, np.linspace(self.time[0], self.time[-1], 33))
        weights = np.sin(np.pi * (time - time[0]) / self.duration) ** 2
        return time, weights * self.at(time) / np.trapezoid(weights, time)

    def level(self) -> float:
        """Return the mean under a Hann window, which a ring of a few cycles does not move."""
        time, values = self._windowed()
        return float(np.trapezoid(values, time))

    def phasor(self, hertz: float) -> complex:
        """Return the amplitude and the phase of the part that swings at one frequency."""
        time, values = Trace(self.time, self.values - self.level())._windowed()
        return complex(2 * np.trapezoid(values * np.exp(-2j * np.pi * hertz * time), time))

    def smoothed(self, width: float) -> "Trace":
        """Return the running mean over `width` seconds, which is held near the ends."""
        width = min(width, self.duration)
        areas = scipy.integrate.cumulative_trapezoid(self.values, self.time, initial=0)
        starts = (self.time - width / 2).clip(self.time[0], self.time[-1] - width)
        before, after = (np.interp(starts + shift, self.time, areas) for shift in (0, width))
        return Trace(self.time, (after - before) / width)

    def corners(self) -> Array:
        """Return the places of the ends, and of every point at which the trace turns back."""
        steps = np.diff(self.values)
        (moving,) = np.nonzero(steps)
        turning = moving[1:][np.diff(np.sign(steps[moving])) != 0]
        return np.r_[0, turning, len(steps)]

    def turns(self, least: float) -> list[int]:
        """Return the first crests and troughs that lie over `least` apart, with any at the end."""
        found: list[int] = []
        values, extreme, way = self.values, 0, 0.0
        for place in self.corners().tolist():
            moved = values[place] - values[extreme]
            if moved * way > 0:
                extreme = place
            elif abs(moved) > least:
                found += [extreme] * bool(way)
                extreme, way = place, np.sign(moved)
                if len(found) == _MOST_TURNS:
                    break
        return found + [extreme] * (0 < len(found) < _MOST_TURNS)

    def _halfway(self, first: int, last: int) -> float:
        """Return when the trace is halfway between two turns, which flat tops do not blur."""
        values = self.values[first : last + 1]
        gone = (values - values[0]) / (values[-1] - values[0])
        past = int((gone >= 0.5).argmax())
        return float(np.interp(0.5, gone[past - 1 : past + 1], self.time[first + past - 1 :][:2]))

    def _trains(self, least: float) -> Iterator["Ring"]:
        """Yield each even train of three swings or more, or else all swings if they are many."""
        turns = self.turns(least)
        swings = np.abs(np.diff(self.values[turns]))
        if len(swings) < 3:
            return
        times = np.array([self._halfway(*pair) for pair in pairwise(turns)])
        is_even = np.abs(np.diff(np.log(np.diff(times)))) < np.log(_UNEVEN)
        rises = swings / np.maximum.reduceat(np.abs(self.slopes[: turns[-1]]), turns[:-1])
        is_like = np.abs(np.diff(np.log(rises))) < np.log(_UNLIKE)
        is_even &= is_like[1:] & is_like[:-1] & (np.diff(turns)[1:-1] > 1)
        trains = scipy.ndimage.find_objects(scipy.ndimage.label(is_even)[0])
        for (train,) in trains:
            own = slice(train.start, train.stop + 2)
            yield Ring(times[own], swings[own], train.start)
        is_smooth = (
            np.median(np.diff(turns)) > 1 and np.diff(times).max() < _UNLIKE**2 * rises.max()
        )
        if not trains and len(swings) >= _IRREGULAR and is_smooth and is_like.mean() > 0.75:
            yield Ring(times, swings, len(swings))

    def ring(self, size: float, alone: bool = True) -> "Ring | None":
        """Return the train that swings farthest in all, after an edge of that `size`.

        Unless the edge is `alone`, the trace goes on to others. Then the train must follow at
        once, and die away.
        """
        found: list[Ring] = []
        least = size / 2
        while least > max([_LAST_SEEN * size / 2, *(_FAINT * ring.first for ring in found)]):
            for ring in self._trains(least):
                is_own = ring.place < _AT_ONCE and ring.swings[-1] < _DYING * size
                found += [ring] * bool(ring.first > _FIRST_SEEN * size and (alone or is_own))
            least /= 3
        return max(found, key=lambda ring: ring.strong.sum(), default=None)


@dataclass(frozen=True, eq=False)
class Ring:
    """A train of `swings`, with the `times` at which each is half done. `place` others precede."""

    times: Real
    swings: Real
    place: int

    @property
    def first(self) -> float:
        return float(self.swings[:3].max())

    @property
    def strong(self) -> Real:
        """The swings up to the last that is not faint."""
        return self.swings[: np.flatnonzero(self.swings > _FAINT * self.first)[-1] + 1]

    @property
    def period(self) -> float:
        """The median of its cycles, since the edge itself may stretch the first."""
        times = self.times[: max(len(self.strong), 3)]
        apart = max(len(times) // 4, 1)
        return float(np.median(times[2 * apart :] - times[: -2 * apart])) / apart

    @property
    def is_kept_up(self) -> bool:
        """Whether its later swings have ceased to shrink, as under a drive."""
        whole = self.swings[:-1]  # the trace may end within the last
        count = min(len(whole) - 1, 2)
        middle = (len(whole) - count) // 2
        return bool(whole[-count:].sum() > _KEPT_UP * whole[middle:][:count].sum())
