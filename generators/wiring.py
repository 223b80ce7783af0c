"""Collects elements, and finishes them into a subcircuit with its leaks and step guard."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from modalspice.generators.subcircuit import Element, Subcircuit, identifier
from modalspice.models.arrays import Real
from modalspice.models.circuits.parts import GROUND
from modalspice.models.model import LEAK, Model

LEVEL = 50.0
"""The impedance of inner nodes. A signal of 1 is 1 V on such a node, or 1/LEVEL amperes into it."""

MAX_ELEMENTS = 1_000_000
_SMALLEST_RESISTOR = 1e-4


def band_step(model: Model, lumped: bool) -> float:
    """The step at which the trapezoidal rule errs by half the tolerance at fmax.

    That rule warps frequency by (ωh)²/12. Delay lines are exempt, but in a lumped form the warp
    acts on the whole phase of a round trip.
    """
    omega = 2 * math.pi * model.band
    phase = max(1, 2 * omega * model.ringing) if lumped else 1
    return math.sqrt(6 * min(model.tolerance, 0.02) / phase) / omega


class Wiring:
    """A netlist under construction. No inner node gets a `reserved` name."""

    def __init__(self, reserved: Sequence[str] = ()) -> None:
        self._reserved = set(reserved)
        self.elements: list[Element] = []
        self._counts: Counter[str] = Counter()

    def _numbered(self, stem: str) -> str:
        self._counts[stem] += 1
        return f"{stem}{self._counts[stem]}"

    def node(self, stem: str) -> str:
        """A new node. Stems are lower case, since element names are numbered alongside."""
        while (node := self._numbered(stem)) in self._reserved:
            pass
        return node

    def nodes(self, stem: str, count: int) -> list[str]:
        return [self.node(stem) for _ in range(count)]

    def add(self, letter: str, nodes: Sequence[str], value: float, delay: float = 0.0) -> str:
        name = self._numbered(letter)
        self.elements.append(Element(name, tuple(nodes), float(value), float(delay)))
        return name

    def resistor(self, first: str, second: str, ohms: float) -> None:
        """A tiny one becomes a source, since ngspice would round away a leak beside it."""
        if abs(ohms) >= _SMALLEST_RESISTOR:
            self.add("R", (first, second), ohms)
        else:
            between = self.node("n")
            self.add("H", (between, second, self.add("V", (first, between), 0)), ohms)

    def summing_node(self, stem: str) -> str:
        """A node whose voltage is the sum of the signals fed to it."""
        node = self.node(stem)
        self.add("R", (node, GROUND), LEVEL)
        return node

    def feed(self, target: str, source: str, gain: float, origin: str = GROUND) -> None:
        """Feed `target` with gain times a signal: a node's voltage, or a V element's current."""
        if source.startswith("V"):
            self.add("F", (origin, target, source), gain)
        else:
            self.add("G", (origin, target, source, GROUND), gain / LEVEL)

    def imposed(self, stem: str, plus: str, minus: str) -> tuple[str, str]:
        """A summing node whose voltage is forced from `plus` to `minus`, and a V element.

        The V element carries the current that enters at `plus`.
        """
        between, control = self.node("b"), self.summing_node(stem)
        meter = self.add("V", (plus, between), 0)
        self.add("E", (between, minus, control, GROUND), 1)
        return control, meter

    def mix(self, targets: Sequence[str], sources: Sequence[str], gains: Real) -> None:
        """targets += gains @ sources."""
        for row, column in zip(*np.nonzero(gains), strict=True):
            self.feed(targets[row], sources[column], gains[row, column])

    def delay_line(self, first: str, second: str, delay: float) -> None:
        self.add("T", (first, GROUND, second, GROUND), LEVEL, delay)

    def place(self, subcircuit: Subcircuit, nodes: Sequence[str], leaks: bool = True) -> None:
        """Copy a subcircuit's elements, with `nodes` for its pins and without its step guard.

        `leaks` are those between its groups of pins.
        """
        names = dict(zip(subcircuit.pins, nodes, strict=True)) | {GROUND: GROUND}
        ties = () if leaks else set(pairwise(dict.fromkeys(ref for _, ref in subcircuit.ports)))
        kept = tuple(element for element in subcircuit.elements if element.nodes not in ties)
        for element in kept:
            names[element.name] = self._numbered(element.name[0])
            names |= {node: self.node("m") for node in element.terminals if node not in names}
        self.elements += [
            element._replace(
                name=names[element.name], nodes=tuple(map(names.__getitem__, element.nodes))
            )
            for element in kept
        ]

    def finish(self, model: Model, form: str, step: float, guard: float = math.inf) -> Subcircuit:
        """Tie the groups of pins together by leaks, and guard the time step.

        With delay lines, the guard allows half the shortest delay, and at most `guard` seconds.
        """
        for before, after in pairwise(model.groups):
            self.add("R", (before[-1], after[-1]), LEAK)
        delays = [element.delay for element in self.elements if element.delay]
        guard = min(guard, min(delays) / 2) if delays else math.inf
        return Subcircuit(
            name=identifier(model.name),
            form=form,
            pins=model.pins,
            ports=model.ports,
            fmax=model.band,
            tolerance=model.tolerance,
            step=min(step, guard),
            summary=model.summary,
            description=model.description,
            elements=tuple(self.elements),
            guard=guard if delays else None,
        )
