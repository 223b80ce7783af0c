"""Collects elements, and finishes them into a subcircuit with its leaks and step guard."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from modalspice.generators.cards import Element
from modalspice.generators.subcircuit import Subcircuit, identifier
from modalspice.models.arrays import Real
from modalspice.models.circuits.parts import GROUND
from modalspice.models.model import LEAK, Model

LEVEL = 50.0
"""The impedance of inner nodes. A signal of 1 is 1 V on such a node, or 1/LEVEL amperes into it."""

LINE_LEVEL = 20 * LEVEL
"""The impedance of inner delay lines, which keeps rounding in their currents under abstol.

Much higher, ngspice would refuse their terminals as pivots, and fill its matrix.
"""

Signal = str | tuple[str, str]
"""A node's voltage, that between two nodes, or a V element's current."""

MAX_ELEMENTS = 1_000_000
_SMALLEST_RESISTOR = 1e-4
_PIVOT_ROOM, _FAINTEST = 300.0, 1e6


def band_step(model: Model, lumped: bool) -> float:
    """Return the step at which the trapezoidal rule errs by half the tolerance at fmax.

    That rule warps frequency by (ωh)²/12. Delay lines are exempt, but in a lumped form the warp
    acts on the whole phase of a round trip.
    """
    omega = 2 * math.pi * model.band
    phase = max(1, 2 * omega * model.ringing) if lumped else 1
    return math.sqrt(6 * min(model.tolerance, 0.02) / phase) / omega


def interpolation_step(model: Model, crossings: float) -> float:
    """Return the step that ideal delay lines need. They err by (ωh)³/16 on each crossing."""
    return 0.2 * (min(model.tolerance, 0.02) / crossings) ** (1 / 3) / model.band


def state_scale(outputs: Real) -> float:
    """Return how much to scale down a state that needs no control of the time step.

    ngspice holds each charge to a share of its own size, down to a fixed chgtol, so at hundreds of
    volts it crawls after every ripple. `outputs` are the state's gains over its own conductance.
    Scaled past a thousand, they would take its place as a pivot.
    """
    return float(np.clip(_PIVOT_ROOM / (np.abs(outputs).max() + 1e-300), 1, _FAINTEST))


class Wiring:
    """A netlist under construction. No inner node gets a `reserved` name."""

    def __init__(self, reserved: Sequence[str] = ()) -> None:
        self._reserved = set(reserved)
        self.elements: list[Element] = []
        self._counts: Counter[str] = Counter()

    @classmethod
    def after(cls, subcircuit: Subcircuit) -> "Wiring":
        """Go on from a finished subcircuit's elements."""
        wiring = cls([node for element in subcircuit.elements for node in element.terminals])
        wiring.elements = list(subcircuit.elements)
        for element in subcircuit.elements:
            letter, number = element.name[0], int(element.name[1:])
            wiring._counts[letter] = max(wiring._counts[letter], number)
        return wiring

    def _numbered(self, stem: str) -> str:
        self._counts[stem] += 1
        return f"{stem}{self._counts[stem]}"

    def node(self, stem: str) -> str:
        """Return a new node. Stems are lower case, since element names are numbered alongside."""
        while (node := self._numbered(stem)) in self._reserved:
            pass
        return node

    def nodes(self, stem: str, count: int) -> list[str]:
        return [self.node(stem) for _ in range(count)]

    def add(self, letter: str, nodes: Sequence[str], value: float, delay: float = 0.0) -> str:
        name = self._numbered(letter)
        self.elements.append(Element(name, tuple(nodes), float(value), float(delay)))
        return name

    def resistor(self, first: str, second: str, ohms: float, noisy: bool = False) -> None:
        """Add a resistor. A tiny one becomes a source, lest ngspice round away a leak beside it."""
        if abs(ohms) >= _SMALLEST_RESISTOR:
            name = self._numbered("R")
            self.elements.append(Element(name, (first, second), float(ohms), noisy=noisy))
        else:
            between = self.node("n")
            self.add("H", (between, second, self.add("V", (first, between), 0)), ohms)

    def summing_node(self, stem: str) -> str:
        """Return a node whose voltage is the sum of the signals fed to it."""
        node = self.node(stem)
        self.add("R", (node, GROUND), LEVEL)
        return node

    def feed(self, target: Signal, source: Signal, gain: float) -> None:
        """Feed gain times a signal to a node, or as a current from a pair's second to its first."""
        ends = (GROUND, target) if isinstance(target, str) else target[::-1]
        if isinstance(source, str) and source.startswith("V"):
            self.add("F", (*ends, source), gain)
        else:
            sensed = (source, GROUND) if isinstance(source, str) else source
            self.add("G", (*ends, *sensed), gain / LEVEL)

    def imposed(self, stem: str, plus: str, minus: str, gain: float = 1.0) -> tuple[str, str]:
        """Return a summing node whose voltage is forced from `plus` to `minus`, and a V element.

        The V element carries the current that enters at `plus`.
        """
        between, control = self.node("b"), self.summing_node(stem)
        meter = self.add("V", (plus, between), 0)
        self.add("E", (between, minus, control, GROUND), gain)
        return control, meter

    def mix(self, targets: Sequence[Signal], sources: Sequence[Signal], gains: Real) -> None:
        """Add gains @ sources to the targets."""
        for row, column in zip(*np.nonzero(gains), strict=True):
            self.feed(targets[row], sources[column], gains[row, column])

    def terminal(self, signal: Signal | None = None) -> str:
        """Return a matched end for a delay line. Its voltage is `signal`, plus what arrives."""
        node = self.node("t")
        self.add("R", (node, GROUND), LINE_LEVEL)
        if signal:
            self.feed(node, signal, 2 * LEVEL / LINE_LEVEL)
        return node

    def delay_line(self, first: str, second: str, delay: float, ohms: float = LINE_LEVEL) -> None:
        self.add("T", (first, GROUND, second, GROUND), ohms, delay)

    def place(self, subcircuit: Subcircuit, nodes: Sequence[str], leaks: bool = True) -> None:
        """Copy a subcircuit's elements, with `nodes` for its pins and without its step guard.

        `leaks` are those between its groups of pins. A stray capacitance there is left out.
        """
        names = dict(zip(subcircuit.pins, nodes, strict=True)) | {GROUND: GROUND}
        ties = set(pairwise(dict.fromkeys(ref for _, ref in subcircuit.ports)))
        dropped = "C" if leaks else "RC"
        kept = [e for e in subcircuit.elements if not (e.nodes in ties and e.name[0] in dropped)]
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
        if stray := model.stray_capacitance:
            self.add("C", (model.groups[0][-1], model.groups[1][-1]), stray)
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
            accuracy=model.accuracy,
        )
