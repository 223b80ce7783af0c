"""A buffer's results: its edges, levels, termination and thresholds."""

from collections.abc import Iterator

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.ibis.buffer import Buffer
from modalspice.models.ibis.die import Die
from modalspice.models.ibis.switching import switching
from modalspice.models.model import Result

_OPEN = 1e5  # ohms, above which nothing terminates
_NEAR_A_RAIL = 0.15  # of the rails' span
_BELOW_VCC = 0.8  # of the supply: where DDR4 defines a termination to it
_ABOVE_VSS = 1 - _BELOW_VCC
_ACROSS = 0.1  # volts on a series model, as of a differential receiver's threshold


def _termination(die: Die) -> Iterator[Result]:
    """One to a rail is its volts from there over its current. Any other is its slope midway."""

    def amperes(*shares: float) -> Real:
        return die.currents(die.between_rails(np.array(shares)), enabled=False)[2]

    shares, where = (0.45, 0.55), "midway between the rails"
    low, high = amperes(0, 1)
    ends = amperes(_NEAR_A_RAIL, 1 - _NEAR_A_RAIL)
    if ends[1] < 0 and abs(high) < abs(ends[1]):
        shares, where = (_BELOW_VCC, 1), f"at {_BELOW_VCC:g} of the supply"
    elif ends[0] > 0 and abs(low) < abs(ends[0]):
        shares, where = (0, _ABOVE_VSS), f"at {_ABOVE_VSS:.1g} of the supply"
    volts, current = float(np.ptp(shares) * np.ptp(die.rails)), float(np.diff(amperes(*shares))[0])
    if current * _OPEN > volts:
        yield Result("termination", f"Termination while not driving, {where}", volts / current, "Ω")


def _driver_results(die: Die) -> Iterator[Result]:
    for key, tables in (("rise", die.rising), ("fall", die.falling)):
        edge = min(table.edge for table in tables)
        yield Result(key, f"{key.capitalize()} time, 20 to 80 %", edge, "s")
    found = switching(die)
    yield Result("shortest_bit", "Shortest bit that its edges finish in", found.shortest_bit, "s")
    if found.delay:
        yield Result("dead_time", "Dead time before an edge", found.delay, "s")
    levels = [die.level(high, 50, float(die.between_rails(0.5))) for high in (False, True)]
    yield Result("levels", "Low and high, into 50 Ω to half the supply", levels, "V")


def buffer_results(buffer: Buffer) -> Iterator[Result]:
    """They are those of the first pad."""
    die = buffer.legs[0].die
    yield Result("supply", "Supply", buffer.supply, "V")
    yield from _driver_results(die) if die.drives else ()
    yield from _termination(die)
    siemens, volts = 0.0, np.array([-_ACROSS, _ACROSS])
    for series in (k for k in buffer.terminations if {k.first, k.second} == {0, 1}):
        siemens += sum(float(branch.admittance(np.zeros(1))[0]) for branch in series.branches)
        siemens += np.diff(series.current.at(volts, 0))[0] / np.ptp(volts) if series.current else 0
    if siemens * _OPEN > 1:
        pads = " and ".join(leg.pad for leg in buffer.legs[:2])
        yield Result("series", f"Resistance between the dies of {pads}", float(1 / siemens), "Ω")
    if die.thresholds:
        yield Result("thresholds", "Input thresholds", [*die.thresholds], "V")
