"""Elements, and their cards in ngspice's words."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

GROUND = "0"  # as in models.circuits.parts, whose numpy an unchanged export does not wait for
_GUARD_OHMS = 50.0
_NO_BREAKPOINTS = "REL=10 ABS=1e12"  # of a T line, since they multiply with the delays


class Element(NamedTuple):
    """One element. Its name's first letter is its type; `nodes` ends with any that it senses.

    The value of a T line is its impedance. Only a resistor that is `noisy` has thermal noise.
    A V element is an ammeter. `options` are ngspice's words that end the card.
    """

    name: str
    nodes: tuple[str, ...]
    value: float
    delay: float = 0.0
    noisy: bool = False
    options: str = ""

    @property
    def terminals(self) -> tuple[str, ...]:
        """The nodes, without the elements that it senses."""
        return self.nodes[: {"K": 0, "F": 2, "H": 2}.get(self.name[0])]

    def card(self, digits: str = "") -> str:
        """Write the element, with its numbers in the format `digits`."""
        start, value = f"{self.name} {' '.join(self.nodes)}", format(self.value, digits)
        if self.name[0] == "T":
            return f"{start} Z0={value} TD={self.delay:{digits}} {self.options or _NO_BREAKPOINTS}"
        return f"{start} {0 if self.name[0] == 'V' else value} {self.options}".rstrip()


class Wave(NamedTuple):
    """A source's value in time: one of ngspice's shapes, such as PULSE, with its numbers."""

    shape: str
    numbers: Sequence[float]

    @classmethod
    def through(cls, times: Iterable[float], values: Iterable[float]) -> "Wave":
        """Join these corners by straight lines."""
        return cls("PWL", [number for pair in zip(times, values, strict=True) for number in pair])


class Source(NamedTuple):
    """An independent source of voltage or current, as its name starts with V or I."""

    name: str
    nodes: tuple[str, str]
    value: float | Wave = 0.0
    ac: float = 0.0

    def card(self, digits: str = "") -> str:
        if isinstance(self.value, Wave):  # at 12 digits, corners that should meet do not cross
            value = f"{self.value.shape}({' '.join(f'{x:.12g}' for x in self.value.numbers)})"
        else:
            value = f"dc {self.value:{digits}}"
        return f"{self.name} {' '.join(self.nodes)} {value} ac {self.ac:{digits}}"


class Formula(NamedTuple):
    """A B source, whose `quantity`, V or I, is an expression."""

    name: str
    nodes: tuple[str, str]
    quantity: str
    expression: str

    def card(self, digits: str = "") -> str:
        return f"{self.name} {' '.join(self.nodes)} {self.quantity} = {self.expression}"


class Instance(NamedTuple):
    """A use of a subcircuit, or of a model such as a switch's."""

    name: str
    nodes: Sequence[str]
    of: str

    def card(self, digits: str = "") -> str:
        return f"{self.name} {' '.join(self.nodes)} {self.of}"


Card = Element | Source | Formula | Instance


def smooth_edge(duration: float, start: float = 0.0) -> str:
    """Return a formula's expression for `models.waveforms.Edge`, from 0 to 1.

    The corners of a PULSE or PWL would set breakpoints, at which ngspice drops to first order.
    """
    x = f"max(min((time - {start}) / {duration}, 1), 0)"
    return f"({x} - sin(2 * pi * {x}) / (2 * pi))"


def in_series(
    name: str, first: str, last: str, ohms: float, henries: float, farads: float
) -> Iterator[Element]:
    """Yield R, L and C in series, less those that are a short."""
    values = {"R": ohms, "L": henries, "C": farads}
    letters = [letter for letter, value in values.items() if 0 < value < math.inf]
    nodes = [first, *(f"{name}{letter.lower()}" for letter in letters[1:]), last]
    for k, letter in enumerate(letters):
        yield Element(f"{letter}{name}", (nodes[k], nodes[k + 1]), values[letter])


def element_lines(elements: Iterable[Element]) -> list[str]:
    """Write one card for each element, and fewer where ngspice's time allows.

    A resistor without noise is a G source across its own nodes. Two G sources of opposite gains
    into the same nodes become one, which senses the difference of their signals.
    """
    lines: list[str] = []
    sources: list[tuple[tuple[str, ...], float]] = []
    single: defaultdict[tuple[tuple[str, ...], float], list[int]] = defaultdict(list)
    for element in elements:
        name, nodes, value = element[:3]
        if name[0] == "R" and not element.noisy:
            name, nodes, value = "G", (*nodes[::-1], *nodes), -1 / value
        if name[0] != "G":
            lines.append(element.card())
        elif nodes[3] == GROUND and (partners := single[nodes[:2], -value]):
            k = partners.pop()
            sources[k] = (*sources[k][0][:3], nodes[2]), -value
        else:
            if nodes[3] == GROUND:
                single[nodes[:2], value].append(len(sources))
            sources.append((nodes, value))
    for k, (nodes, gain) in enumerate(sources, 1):
        ends = nodes[:2] if gain > 0 else nodes[1::-1]
        lines.append(f"G{k} {' '.join((*ends, *nodes[2:]))} {abs(gain)!r}")
    return lines


def guard_lines(step: float, pins: Collection[str] = ()) -> list[str]:
    """Write the step guard: an idle O line, whose delay ngspice keeps its time step below.

    A step longer than the delay of a T element would diverge without a message.
    """
    node = next(name for k in count(1) if (name := f"guard{k}") not in pins)
    inductance, capacitance = step * _GUARD_OHMS, step / _GUARD_OHMS
    return [
        f"R0 {node} 0 {_GUARD_OHMS!r}",
        f"O1 {node} 0 0 0 guard",
        f".model guard ltra r=0 g=0 l={inductance!r} c={capacitance!r} len=1",
    ]
