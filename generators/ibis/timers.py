"""Ku and Kd of a driver, from the time since its input's last rising and falling edge.

A timer holds its time as 1 − exp(−t/τ), so that it has an operating point. One runs while the input
is high and one while it is low. Each is reset meanwhile, and hands its time to a second that runs
on, so that an edge is not cut off by the next. A delay line before them holds the dead time.
"""

from collections.abc import Iterator

import numpy as np
import shapely

from modalspice.generators.cards import GROUND, Card, Element, Formula, Instance, guard_lines
from modalspice.models.arrays import Real
from modalspice.models.ibis.buffer import THRESHOLD, Leg
from modalspice.models.ibis.switching import SHORTEST_DELAY, Factors, switching

_RESET = 25  # the edge over the time constant of a timer's reset
_GAIN = 10.0  # ngspice finds a switch's threshold within 50 mV, and so the input's within 5 mV
_CORNER = 0.1  # volts in a dead time: the least change of the input's slope that is a corner
_CHARGE = 1e-13  # coulombs on a timer after one edge's time, enough for ngspice's step control
_FACTOR_ERROR = 0.001
_LINE_OHMS = 1e3
_SWITCH = f".model threshold sw vt={THRESHOLD * _GAIN:g} vh=0 ron=1e9 roff=1e9"


def pwl(variable: str, x: Real, y: Real) -> str:
    return f"pwl({variable}, {', '.join(f'{a:.9g},{b:.8g}' for a, b in zip(x, y, strict=True))})"


def _delayed(node: str, pin: str, seconds: float) -> Iterator[Element]:
    """Yield a node with a logic pin's voltage, magnified and later.

    The breakpoints that its corners set at the far end keep ngspice from stepping over a bit.
    """
    sent = f"{node}_sent" if seconds else node
    yield Element(f"E{node}", (sent, GROUND, pin, "vss"), _GAIN)
    if seconds:
        corners = f"REL=0.5 ABS={_CORNER * _GAIN / seconds:.3g}"
        yield Element(
            f"T{node}", (sent, GROUND, node, GROUND), _LINE_OHMS, seconds, options=corners
        )
        yield Element(f"R{node}", (node, GROUND), _LINE_OHMS)


def _line_delay(leg: Leg, dead_time: float) -> float:
    seconds = dead_time + leg.delay
    return seconds * (seconds >= SHORTEST_DELAY * leg.die.edge)


class _Timers:
    """The timers of a leg's input, `delay` seconds later. Their nodes end in `tag`."""

    def __init__(self, leg: Leg, delay: float, tag: str) -> None:
        self.delay, self.tag, self._pin, self._edge = delay, tag, leg.input, leg.die.edge
        ends = (edge.time[-1] for edge in switching(leg.die).edges)
        self._constant = max(ends) + leg.delay - delay
        self.high = f"(v(level{tag}) > {THRESHOLD * _GAIN:g})"

    def cards(self, run_on: bool) -> Iterator[Card]:
        """The switch does nothing, but ngspice shortens its steps towards a switch's threshold.

        Without it, each edge would jitter by a time step.
        """
        yield from _delayed(level := f"level{self.tag}", self._pin, self.delay)
        yield Instance(f"S{level}", (level, GROUND, level, GROUND), "threshold")
        siemens = _CHARGE / self._edge
        quick = siemens * self._constant * _RESET / self._edge
        for name, order in (("rise", 1), ("fall", -1)):
            own, kept = f"{name}{self.tag}", f"{name}_kept{self.tag}"
            runs, runs_on = (f"{siemens:.9g} * (1 - v({node}))" for node in (own, kept))
            currents = {own: (runs, f"{-quick:.9g} * v({own})")}
            if run_on:
                currents[kept] = f"{runs_on} + {quick:.9g} * v({own},{kept})", runs_on
            for node, both in currents.items():
                current = f"{self.high} ? {' : '.join(both[::order])}"
                yield Formula(f"B{node}", (GROUND, node), "I", current)
                yield Element(f"C{node}", (node, GROUND), siemens * self._constant, options="IC=1")

    def table(self, timer: str, edge: Factors, row: int, later: float) -> str:
        """Write Ku (row 0) or Kd against a timer, `later` seconds after the input's own edge."""
        x = -np.expm1(-(edge.time + later - self.delay) / self._constant)
        # With x stretched, the distance from the simplified line is the error in y.
        line = shapely.LineString(np.c_[1e6 * x, edge.values[row]])
        x, y = np.array(line.simplify(_FACTOR_ERROR * edge.scale, preserve_topology=False).coords).T
        # Both ends are kept and flat, so that a transistor at rest is wholly on or off.
        return pwl(f"v({timer}{self.tag})", np.r_[-1, x / 1e6, 2], np.pad(y, 1, mode="edge"))


class Drivers:
    """Writes each leg's Ku and Kd. Legs with the same input, die and delay share their timers."""

    def __init__(self) -> None:
        self.cards: list[Card] = []
        self._enables: dict[tuple[str, float], str] = {}
        self._timers: dict[tuple[object, ...], _Timers] = {}

    def _timers_of(self, leg: Leg, dead_time: float, early: bool) -> _Timers:
        delay = _line_delay(leg, dead_time)
        if (key := (leg.input, leg.die, delay, early)) not in self._timers:
            self._timers[key] = _Timers(leg, delay, "_early" * early + leg.tag)
            self.cards += self._timers[key].cards(run_on=not early)
        return self._timers[key]

    @property
    def models(self) -> list[str]:
        """The switches' model, and a step guard: in a step past its delay, a line invents edges."""
        delays = [timers.delay for timers in self._timers.values() if timers.delay]
        guard = guard_lines(float(f"{min(delays) / 2:.3g}")) if delays else []
        return [_SWITCH, *guard] if self._timers else []

    def enabled(self, leg: Leg) -> str:
        """Return a voltage that goes from 0 to 1 as a driver is turned on.

        IBIS has no tables for that. It takes about an edge, after the same dead time as the bits.
        """
        delay, edge = _line_delay(leg, switching(leg.die).delay), leg.die.edge
        if (key := (leg.enable, delay)) not in self._enables:
            node = self._enables[key] = f"on{leg.tag}"
            level = f"(v(gate{leg.tag}) > {THRESHOLD * _GAIN:g} ? 1 : 0)"
            self.cards += _delayed(f"gate{leg.tag}", leg.enable, delay)
            current = f"{_CHARGE / edge:.9g} * ({level} - v({node}))"
            self.cards.append(Formula(f"B{node}", (GROUND, node), "I", current))
            self.cards.append(Element(f"C{node}", (node, GROUND), _CHARGE / 2))
        return f"v({self._enables[key]})"

    def factor(self, leg: Leg, row: int) -> str:
        """Return the expression of Ku (row 0) or Kd."""
        found, order = switching(leg.die), -1 if leg.inverted else 1
        if leg.input == "vss":
            return f"{found.edges[::order][1].values[row, -1]:g}"
        timers, (rise, fall) = self._timers_of(leg, found.delay, False), found.edges[::order]
        sides = []
        for newer, older, own, kept in (
            (rise, fall, "rise", "fall_kept"),
            (fall, rise, "fall", "rise_kept"),
        ):
            parts = (own, newer), (own, newer.fading), (kept, older.lacking)
            new, fading, lacking = (timers.table(*part, row, leg.delay) for part in parts)
            sides.append(f"({new} + {fading} * {lacking})")
        factor = f"({timers.high} ? {' : '.join(sides)})"
        if found.precursors:
            timers = self._timers_of(leg, 0.0, True)
            early = zip(("rise", "fall"), found.precursors[::order], strict=True)
            tables = (timers.table(name, edge, row, leg.delay) for name, edge in early)
            factor += f" + ({timers.high} ? {' : '.join(tables)})"
        return factor
