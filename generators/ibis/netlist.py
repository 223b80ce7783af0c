"""An IBIS buffer as behavioural sources, which follow any pattern on its input.

Two timers hold the time since the input's last rising and falling edge, each as 1 − exp(−t/τ), so
that it has an operating point. Tables of those give Ku and Kd, which scale the I-V tables.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version

import numpy as np
import shapely

from modalspice.generators.subcircuit import Subcircuit, card_lines, definition, identifier
from modalspice.models.arrays import Real
from modalspice.models.ibis.buffer import THRESHOLD, Buffer
from modalspice.models.ibis.switching import Switching, switchings
from modalspice.models.ibis.tables import IVCurve
from modalspice.models.model import INPUT_LEAK, LEAK

FORMS = ("auto", "behavioural")

_STEPS = 10  # in an edge
_RESET = 25  # the edge over the time constant of a timer's reset
_CHARGE = 1e-13  # coulombs on a timer after one edge's time: ngspice's step control sees it start
_FACTOR_ERROR = 0.001


@dataclass(frozen=True, eq=False)
class BehaviouralSubcircuit(Subcircuit):
    """A subcircuit that is not linear. It has `cards` in place of typed elements."""

    cards: tuple[str, ...] = field(default=(), repr=False)

    @property
    def size(self) -> int:
        return len(self.cards)

    @cached_property
    def text(self) -> str:
        logic = f"in and enable switch at {THRESHOLD} V above vss. A high in gives a high pad."
        header = [
            f"{self.name}: {self.form} form, written by modalspice {version('modalspice')}",
            f"Description: {self.description}" if self.description else "",
            self.summary,
            f"Pins: {' '.join(self.pins)}",
            "This model is not linear: it uses ngspice's B sources.",
            logic * ("in" in self.pins),
            f"Its edges need a time step of at most {self.step:.3g} s.",
        ]
        body = (line for card in self.cards for line in card_lines([card]))
        return definition(self.name, self.pins, header, body)


def _pwl(variable: str, x: Real, y: Real) -> str:
    return f"pwl({variable}, {', '.join(f'{a:.9g},{b:.7g}' for a, b in zip(x, y, strict=True))})"


def _current(curve: IVCurve, die: str) -> str:
    """Write an I-V table, with a far point at each end, since ngspice's versions differ there."""
    volts = np.r_[curve.volts[0] - 1e3, curve.volts, curve.volts[-1] + 1e3]
    return _pwl(f"v({die},{curve.rail})", volts, curve.at(volts, 0))


class _Timers:
    def __init__(self, buffer: Buffer) -> None:
        self.edges = switchings(buffer)
        self._edge, self._constant = (
            buffer.edge,
            max(e.time[-1] for e in self.edges) + abs(buffer.skew),
        )
        delay = max(min(edge.delay for edge in self.edges), buffer.edge / 200)
        self._started = f"{self._reading(np.array(delay)):.9g}"
        self._high = f"v(in,vss) > {THRESHOLD}"

    def _reading(self, time: Real) -> Real:
        return -np.expm1(-time / self._constant)

    def cards(self) -> Iterator[str]:
        """A timer runs on through the delay of the next edge, and is reset only then."""
        siemens = _CHARGE / self._edge
        reset = siemens * self._constant * _RESET / self._edge
        low = f"v(in,vss) <= {THRESHOLD}"
        for own, other, active in (("rise", "fall", self._high), ("fall", "rise", low)):
            runs = f"({active}) || (v({other}) < {self._started})"
            currents = f"{siemens:.9g} * (1 - v({own})) : {-reset:.9g} * v({own})"
            yield f"B{own} 0 {own} I = ({runs}) ? {currents}"
            yield f"C{own} {own} 0 {siemens * self._constant:.9g}"

    def _table(self, timer: str, edge: Switching, row: int, later: float) -> str:
        x = np.r_[-1, self._reading(edge.time + later), 2]
        y = np.pad(edge.factors[row], 1, mode="edge")
        # With x stretched, the distance from the simplified line is the error in y.
        line = shapely.LineString(np.c_[1e6 * x, y]).simplify(
            _FACTOR_ERROR, preserve_topology=False
        )
        x, y = np.array(line.coords).T
        return _pwl(f"v({timer})", x / 1e6, y)

    def factor(self, row: int, inverted: bool, later: float) -> str:
        """Write Ku (row 0) or Kd, from the table of the edge that has started last."""
        on_rise, on_fall = self.edges[::-1] if inverted else self.edges
        rose = f"({self._high}) ? (v(rise) >= {self._started}) : (v(fall) < {self._started})"
        tables = self._table("rise", on_rise, row, later), self._table("fall", on_fall, row, later)
        return f"({rose}) ? {' : '.join(tables)}"


def _leg(buffer: Buffer, timers: _Timers | None, pad: str) -> Iterator[str]:
    inverted, tag = pad != "pad", pad.removeprefix("pad")
    die, on = f"die{tag}" if buffer.package else pad, "v(on)" if buffer.has_enable else "1"
    gates = {"all": "1", "driving": on, "non-driving": f"(1 - {on})"}
    if not buffer.drives:
        gates |= {"driving": "0", "non-driving": "1"}
    terms = [(gates[clamp.when], clamp) for clamp in buffer.clamps]
    later = max(buffer.skew if inverted else -buffer.skew, 0)
    for row, (name, curve) in enumerate((("ku", buffer.pullup), ("kd", buffer.pulldown))):
        if curve and timers:
            yield f"B{name}{tag} {name}{tag} 0 V = {timers.factor(row, inverted, later)}"
            terms.append((f"{on} * v({name}{tag})".removeprefix("1 * "), curve))
    for k, (gate, curve) in enumerate(terms, 1):
        if gate not in ("0", "(1 - 1)"):
            current = f"{gate} * {_current(curve, die)}".removeprefix("1 * ")
            yield f"Btable{k}{tag} {die} {curve.rail} I = {current}"
    yield f"Rleak{tag} {die} vss {LEAK!r}"
    for rail, farads in (("vss", buffer.capacitance), ("vcc", buffer.supply_capacitance)):
        yield from [f"Ccomp_{rail}{tag} {die} {rail} {farads:.9g}"] * (farads > 0)
    if package := buffer.package:
        yield f"Rpackage{tag} {die} bond{tag} {package.resistance:.9g}"
        yield f"Lpackage{tag} bond{tag} {pad} {package.inductance:.9g}"
        yield f"Cpackage{tag} {pad} vss {package.capacitance:.9g}"


def buffer_subcircuit(buffer: Buffer, form: str) -> BehaviouralSubcircuit:
    idle = [pin for pin in ("vcc", "in", "enable") if pin in buffer.pins]
    cards = [f"R{pin} {pin} vss {INPUT_LEAK:g}" for pin in idle]
    timers = _Timers(buffer) if buffer.drives else None
    cards += timers.cards() if timers else ()
    if buffer.has_enable:  # IBIS has no tables for this, so it takes about an edge
        siemens = _CHARGE / buffer.edge
        cards.append(
            f"Bon 0 on I = {siemens:.9g} * ((v(enable,vss) > {THRESHOLD} ? 1 : 0) - v(on))"
        )
        cards.append(f"Con on 0 {siemens * buffer.edge / 2:.9g}")
    for pad, _ in buffer.ports:
        cards += _leg(buffer, timers, pad)
    return BehaviouralSubcircuit(
        name=identifier(buffer.name),
        form=FORMS[1],
        pins=buffer.pins,
        ports=buffer.ports,
        fmax=buffer.band,
        tolerance=buffer.tolerance,
        step=buffer.edge / _STEPS,
        summary=buffer.summary,
        description=buffer.description,
        elements=(),
        cards=tuple(cards),
    )
