"""Elements, and their cards in ngspice's words."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import count
from typing import NamedTuple

GROUND = "0"  # as in models.circuits.parts, whose numpy an unchanged export does not wait for
_GUARD_OHMS = 50.0


class Element(NamedTuple):
    """One element. Its name's first letter is its type; `nodes` ends with any that it senses.

    The value of a T line is its impedance. Only a resistor that is `noisy` has thermal noise.
    """

    name: str
    nodes: tuple[str, ...]
    value: float
    delay: float = 0.0
    noisy: bool = False

    @property
    def terminals(self) -> tuple[str, ...]:
        """The nodes, without the elements that it senses."""
        return self.nodes[: {"K": 0, "F": 2, "H": 2}.get(self.name[0])]


def element_lines(elements: Iterable[Element]) -> list[str]:
    """Write one card for each element, and fewer where ngspice's time allows.

    A resistor without noise is a G source across its own nodes. Two G sources of opposite gains
    into the same nodes become one, which senses the difference of their signals.
    """
    lines: list[str] = []
    sources: list[tuple[tuple[str, ...], float]] = []
    single: defaultdict[tuple[tuple[str, ...], float], list[int]] = defaultdict(list)
    for name, nodes, value, delay, noisy in elements:
        if name[0] == "R" and not noisy:
            name, nodes, value = "G", (*nodes[::-1], *nodes), -1 / value
        if name[0] == "T":  # REL and ABS turn off the breakpoints, which multiply with the delays
            lines.append(f"{name} {' '.join(nodes)} Z0={value!r} TD={delay!r} REL=10 ABS=1e12")
        elif name[0] != "G":
            lines.append(f"{name} {' '.join(nodes)} {0 if name[0] == 'V' else repr(value)}")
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
