"""How far the pull-up and the pull-down conduct during an edge, from the V-t tables.

In a fixture, Ku·Iu(V) + Kd·Id(V) + the clamps' current + C·dV/dt is the current that the fixture
supplies. Two fixtures settle Ku and Kd at each instant; with one, they sum to 1.

IBIS does not say what happens when an edge comes before the last has ended. Here the tables' dead
time is a true delay, which any number of bits may be crossing. After it, the edge before runs on,
and what it still lacks of its end is added to the new one, fading as that takes over.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import scipy

from modalspice.models.arrays import Real
from modalspice.models.ibis.die import Die
from modalspice.models.ibis.tables import Waveform

SHORTEST_DELAY = 1.0
"""The edges of dead time that are worth a delay of their own. Less stays in the tables."""

_SUBSTEPS = 8  # between two rows of a table
_PREFERENCE = 1e-3  # the weight of Ku + Kd = 1 beside the fixtures' equations
_STILL = 0.003  # the change of Ku or Kd that counts as none
_SETTLED = 0.02
_NEAR = 0.01  # of the time between two rows
_HEAVY = 0.25  # a usual fixture's swing of current, as a share of what the transistors can give
_RELAXING = 0.25  # of a table's length: the time from its last row to the state at rest
_LEAD = 2.0  # the edges by which Ku and Kd may run ahead of the pad's 20 % point
_FAINT = 0.01  # a precursor below this is left out: half of the check's tolerance


@dataclass(frozen=True, eq=False)
class Factors:
    """Ku and Kd, (2, T), against time. Before and after it they keep their first and last value.

    A light fixture sees small changes of them. Their tolerances then shrink to the share `scale`.
    """

    time: Real
    values: Real
    scale: float = 1.0

    def at(self, time: Real) -> Real:
        return np.array([np.interp(time, self.time, row) for row in self.values])

    def moved_at(self) -> float:
        """Return the last time before they start to move."""
        left = np.abs(self.values - self.values[:, [0]]).max(axis=0)
        return float(self.time[max(int(np.argmax(left > _STILL * self.scale)) - 1, 0)])

    def within(self, share: float) -> float:
        """Return the time from which they stay this near to their last values."""
        to_go = np.abs(self.values - self.values[:, [-1]]).max(axis=0)
        settled = len(to_go) - int(np.argmax(to_go[::-1] > share * self.scale))
        return float(self.time[min(settled, len(to_go) - 1)])

    @property
    def lacking(self) -> "Factors":
        """How far they are from their last values."""
        return replace(self, values=self.values - self.values[:, [-1]])

    @property
    def fading(self) -> "Factors":
        """The share of their way that they have not yet been, which falls from 1 to 0."""
        to_go = self.lacking.values / self.lacking.values[:, [0]]
        return replace(self, values=np.minimum.accumulate(to_go, axis=1).clip(0))

    def from_rest_to_rest(self, rising: bool) -> "Factors":
        """Join them to exactly 0 and 1, the states in which the I-V tables alone rule."""
        first, last = np.array([[0, 1], [1, 0]] if rising else [[1, 0], [0, 1]])
        start = self.moved_at()
        after = self.time > start
        kept = after & (self.time <= max(self.within(_STILL), self.time[after][0]))
        kept[-1] |= np.abs(self.values[:, -1] - last).max() > _STILL * self.scale  # short of rest
        end = self.time[kept][-1]
        time = np.r_[start, self.time[kept], end + _RELAXING * (end - start)]
        return Factors(time, np.c_[first, self.values[:, kept], last], self.scale)

    def split(self, start: float, fade: float) -> tuple["Factors", "Factors"]:
        """Return what moves before `start`, from 0 back to 0, and the rest."""
        time = np.union1d(self.time, start + fade * np.linspace(0, 1, _SUBSTEPS + 1))
        whole = self.at(time)
        early = (whole - self.values[:, [0]]) * (1 - (time - start) / fade).clip(0, 1)
        before, after = time <= start + fade, time >= start
        return (
            Factors(time[before], early[:, before], self.scale),
            Factors(time[after], (whole - early)[:, after], self.scale),
        )


@dataclass(frozen=True, eq=False)
class Switching:
    """The rising and the falling edge, from the input's own. Neither moves before `delay` seconds.

    A small movement long before the edges, such as a pre-driver's, would cut that delay short. It
    is kept apart as `precursors`, which add to Ku and Kd. Both edges have `settled` by then.
    """

    edges: tuple[Factors, Factors]
    delay: float
    settled: float
    precursors: tuple[Factors, Factors] | None = None

    @property
    def shortest_bit(self) -> float:
        """The seconds that a level must last for its edge to be 98 % done before the next."""
        return self.settled - self.delay

    @property
    def quickest(self) -> float:
        """The least seconds in which Ku or Kd goes from 20 to 80 %, which a light fixture hides."""
        rows = ((edge.time, -row) for edge in self.edges for row in edge.fading.values)
        return min(float(np.ptp(np.interp([-0.8, -0.2], row, time))) for time, row in rows)

    def in_time(self, time: Real, changes: Real, high: bool) -> Real:
        """Return Ku and Kd (2, T) for an input that changes at these times from `high` or low."""
        starts = np.r_[-np.inf, -np.inf, changes]
        newest = np.searchsorted(starts, time - self.delay) - 1
        is_high = (newest + high) % 2 == 0
        new, old = time - starts[newest], time - starts[newest - 1]
        rise, fall = (
            newer.at(new) + newer.fading.at(new) * older.lacking.at(old)
            for newer, older in (self.edges, self.edges[::-1])
        )
        factors = np.where(is_high, rise, fall)
        if self.precursors:
            newest = np.searchsorted(starts, time) - 1
            early = [edge.at(time - starts[newest]) for edge in self.precursors]
            factors += np.where((newest + high) % 2 == 0, *early)
        return factors


def fixtures_used(tables: tuple[Waveform, ...]) -> tuple[Waveform, ...]:
    """Return two of the tables at most: those whose fixtures lie farthest apart."""
    ordered = sorted(tables, key=lambda table: table.bias)
    return tables if len(tables) < 3 else (ordered[0], ordered[-1])


def _factors(die: Die, tables: tuple[Waveform, ...]) -> Factors:
    rows = np.unique(np.concatenate([table.time for table in tables]).round(17))
    time = np.interp(np.arange((len(rows) - 1) * _SUBSTEPS + 1) / _SUBSTEPS, range(len(rows)), rows)
    # A table may start or end in full motion, where the capacitance's current jumps.
    ends = [
        table.time[[0, -1]] + np.diff(table.time)[[0, -1]] * [_NEAR, -_NEAR] for table in tables
    ]
    time, pulls, needed, scale = np.union1d(time, ends), [], [], 1.0
    for table in tables:
        smooth = scipy.interpolate.PchipInterpolator(table.time, table.volts)
        inside = time.clip(table.time[0], table.time[-1])
        volts, slope = smooth(inside), smooth(inside, 1)
        slope[(time <= table.time[0]) | (time >= table.time[-1])] = 0
        *pulling, clamped = die.currents(volts)
        capacitance = die.c_comp + table.capacitance
        pulls.append(np.transpose(pulling))
        needed.append((table.bias - volts) / table.resistance - clamped - capacitance * slope)
        scale = min(scale, table.swing / table.resistance / (_HEAVY * np.abs(pulling).max()))
    weight = _PREFERENCE * np.abs(pulls).max()
    matrix = np.stack([*pulls, np.full((len(time), 2), weight)], axis=1)
    wanted = np.stack([*needed, np.full(len(time), weight)], axis=1)
    factors = (np.linalg.pinv(matrix) @ wanted[..., None])[..., 0].T
    for k, curve in enumerate((die.pullup, die.pulldown)):
        factors[k] = factors[k] if curve else 1 - factors[1 - k]
    return Factors(time, factors, scale)


def transition(die: Die) -> tuple[float, float]:
    """Return when the first of the V-t tables has made 20 % of its step, and the last 80 %."""
    times = [table.crossings(table.time, table.volts) for table in (*die.rising, *die.falling)]
    return float(np.min(times)), float(np.max(times))


@lru_cache
def switching(die: Die) -> Switching:
    solved = _factors(die, die.rising), _factors(die, die.falling)
    rise, fall = solved[0].from_rest_to_rest(True), solved[1].from_rest_to_rest(False)
    settled = max(edge.within(_SETTLED) for edge in solved)
    moves, main = float(min(rise.time[0], fall.time[0])), transition(die)[0] - _LEAD * die.edge
    if main < moves + die.edge:
        return Switching((rise, fall), moves * (moves >= SHORTEST_DELAY * die.edge), settled)
    early, edges = zip(*(edge.split(main, die.edge / 2) for edge in (rise, fall)), strict=True)
    is_faint = max(np.abs(edge.values).max() / edge.scale for edge in early) < _FAINT
    return Switching(edges, main, settled, None if is_faint else early)


def ramp_waveform(die: Die, rising: bool, seconds: float, resistance: float) -> Waveform:
    """Return the straight edge that a [Ramp] of `seconds` from 20 to 80 % stands for."""
    to_supply = not die.pullup or (not rising and die.pulldown is not None)
    bias = die.rails[1] - 2 if "ECL" in die.model_type else die.rails[1] * to_supply
    start, end = (die.level(high, resistance, bias) for high in (not rising, rising))
    shares = np.linspace(-0.05, 1.25, 53)
    volts = start + (end - start) * shares.clip(0, 1)
    return Waveform((shares - shares[0]) * seconds / 0.6, volts, resistance, bias)
