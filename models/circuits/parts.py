"""What a circuit is made of."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from modalspice.models.arrays import Complex
from modalspice.models.circuits.signals import Signal
from modalspice.models.lines.return_path import ReturnPath, return_path_of
from modalspice.models.model import Model

GROUND = "0"
SHORT = 1e-6
"""The ohms of a short, and the least that any branch has."""


@dataclass(frozen=True)
class SeriesRlc:
    """R, L and C in series, in SI units."""

    resistance: float = SHORT
    inductance: float = 0.0
    capacitance: float = math.inf

    @property
    def is_resistor(self) -> bool:
        return not self.inductance and math.isinf(self.capacitance)

    def admittance(self, s: Complex) -> Complex:
        impedance = self.resistance + s * self.inductance
        if math.isinf(self.capacitance):
            return 1 / impedance
        return s * self.capacitance / (1 + s * self.capacitance * impedance)


@dataclass(frozen=True)
class Part:
    """A linear part, known by its usual letter. Current enters at its first node.

    | letter | nodes | value |
    | R, L, C | two | ohms, henries, farads |
    | K | none; `senses` two inductors | the coupling factor |
    | E, G | the output's two, then the control's | the gain to a voltage, to a current |
    | H, F | two; `senses` a voltage source | the gain to a voltage, to a current |
    | T | each end's two | the impedance of an ideal line with that `delay` |
    """

    letter: str
    name: str
    nodes: tuple[str, ...]
    value: float
    senses: tuple[str, ...] = ()
    delay: float = 0.0


@dataclass(frozen=True)
class Source:
    """An independent voltage (V) or current (I) source. With no signal it stays at `dc`."""

    letter: str
    name: str
    nodes: tuple[str, ...]
    dc: float = 0.0
    ac: complex = 0.0
    signal: Signal | None = None

    @property
    def in_time(self) -> Signal:
        """The signal in a transient, which is constant if the source has none."""
        return self.signal or Signal(self.dc)


@dataclass(frozen=True)
class Placed:
    """A model, with a node for each of its pins."""

    name: str
    nodes: tuple[str, ...]
    model: Model

    letter = "X"

    @property
    def groups(self) -> list[tuple[str, ...]]:
        nodes = iter(self.nodes)
        return [tuple(next(nodes) for _ in group) for group in self.model.groups]

    @property
    def references(self) -> list[str]:
        return [group[-1] for group in self.groups]

    @property
    def return_path(self) -> ReturnPath | None:
        return return_path_of(self.model)

    @property
    def shared_ports(self) -> list[tuple[tuple[str, str], float]]:
        """Each port with its share, at DC, of the current in the return path."""
        shares = self.return_path.shares.tolist() if self.return_path else []
        return list(zip(self.ports, [*shares, *(-share for share in shares)], strict=False))

    @property
    def ports(self) -> list[tuple[str, str]]:
        return [(node, group[-1]) for group in self.groups for node in group[:-1]]


Component = Part | Source | Placed


def nodes_of(components: Iterable[Component]) -> list[str]:
    """Return every node, in the order of first mention."""
    return list(dict.fromkeys(node for component in components for node in component.nodes))


def renamed(component: Component, names: dict[str, str]) -> Component:
    return replace(component, nodes=tuple(names.get(node, node) for node in component.nodes))
