"""How far the pull-up and the pull-down conduct during an edge, from the V-t tables.

In a fixture, Ku·Iu(V) + Kd·Id(V) + the clamps' current + C·dV/dt is the current that the fixture
supplies. Two fixtures settle Ku and Kd at each instant; with one, they sum to 1.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models.arrays import Real
from modalspice.models.ibis.buffer import Buffer
from modalspice.models.ibis.tables import Waveform

_SUBSTEPS = 8  # between two rows of a table
_PREFERENCE = 1e-3  # the weight of Ku + Kd = 1 beside the fixtures' equations
_STILL = 0.003  # the change of Ku or Kd that counts as none
_SETTLED = 0.02
_RELAXING = 0.25  # of a table's length: the time from its last row to the state at rest


@dataclass(frozen=True, eq=False)
class Switching:
    """Ku and Kd, (2, T), at `time` from the input's edge. They start and end at exactly 0 and 1.

    They start to move after `delay` seconds, and have all but `settled` after that many.
    """

    time: Real
    factors: Real
    delay: float
    settled: float

    @classmethod
    def of(cls, time: Real, factors: Real, rising: bool) -> "Switching":
        """Join factors to the states at rest, in which the I-V tables alone rule."""
        left, still_to_go = (np.abs(factors - factors[:, [k]]).max(axis=0) for k in (0, -1))
        start = max(int(np.argmax(left > _STILL)) - 1, 0)
        settled, end = (
            max(len(time) - int(np.argmax(still_to_go[::-1] > share)), start + 1)
            for share in (_SETTLED, _STILL)
        )
        first, last = np.array([[0, 1], [1, 0]] if rising else [[1, 0], [0, 1]])
        kept = np.arange(start + 1, min(end + 1, len(time)))
        if np.abs(factors[:, -1] - last).max() > _STILL:  # the tables stop short of that state
            kept = np.union1d(kept, [len(time) - 1])
        times = np.r_[time[start], time[kept], time[kept[-1]] * (1 + _RELAXING)]
        done = float(time[min(settled, len(time) - 1)])
        return cls(times, np.c_[first, factors[:, kept], last], float(time[start]), done)

    def at(self, time: Real) -> Real:
        return np.array([np.interp(time, self.time, row) for row in self.factors])


def fixtures_used(tables: tuple[Waveform, ...]) -> tuple[Waveform, ...]:
    """Return two of the tables at most: those whose fixtures lie farthest apart."""
    ordered = sorted(tables, key=lambda table: table.bias)
    return tables if len(tables) < 3 else (ordered[0], ordered[-1])


def _switching(buffer: Buffer, tables: tuple[Waveform, ...], rising: bool) -> Switching:
    rows = np.unique(np.concatenate([table.time for table in tables]).round(17))
    time = np.interp(np.arange((len(rows) - 1) * _SUBSTEPS + 1) / _SUBSTEPS, range(len(rows)), rows)
    pulls, needed = [], []
    for table in tables:
        smooth = scipy.interpolate.PchipInterpolator(table.time, table.volts)
        inside = time.clip(table.time[0], table.time[-1])
        volts, slope = smooth(inside), smooth(inside, 1)
        slope[(time <= table.time[0]) | (time >= table.time[-1])] = 0
        *pulling, clamped = buffer.currents(volts)
        capacitance = buffer.capacitance + buffer.supply_capacitance + table.capacitance
        pulls.append(np.transpose(pulling))
        needed.append((table.bias - volts) / table.resistance - clamped - capacitance * slope)
    weight = _PREFERENCE * np.abs(pulls).max()
    matrix = np.stack([*pulls, np.full((len(time), 2), weight)], axis=1)
    wanted = np.stack([*needed, np.full(len(time), weight)], axis=1)
    factors = (np.linalg.pinv(matrix) @ wanted[..., None])[..., 0].T
    for k, curve in enumerate((buffer.pullup, buffer.pulldown)):
        factors[k] = factors[k] if curve else 1 - factors[1 - k]
    return Switching.of(time, factors, rising)


def switchings(buffer: Buffer) -> tuple[Switching, Switching]:
    """Return those of the rising and of the falling edge."""
    return (
        _switching(buffer, fixtures_used(buffer.rising), True),
        _switching(buffer, fixtures_used(buffer.falling), False),
    )


def shortest_bit(buffer: Buffer) -> float:
    """Return the seconds that a level must last for its edge to be 98 % done before the next."""
    edges = switchings(buffer)
    delay = min(edge.delay for edge in edges)
    return max(max(edge.settled for edge in edges) - delay, delay + buffer.edge / 2)


def ramp_waveform(buffer: Buffer, rising: bool, seconds: float, resistance: float) -> Waveform:
    """Return the straight edge that a [Ramp] of `seconds` from 20 to 80 % stands for."""
    to_supply = not buffer.pullup or (not rising and buffer.pulldown is not None)
    emitter_coupled = buffer.pulldown and buffer.pulldown.rail == "vcc"
    bias = buffer.supply - 2 if emitter_coupled else buffer.supply * to_supply
    start, end = (buffer.level(high, resistance, bias) for high in (not rising, rising))
    shares = np.linspace(-0.05, 1.25, 53)
    volts = start + (end - start) * shares.clip(0, 1)
    return Waveform((shares - shares[0]) * seconds / 0.6, volts, resistance, bias)
