"""A circuit without sources, seen from its pins, as a model like any other."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy
from numpy.typing import ArrayLike

from modalspice.models.arrays import Complex
from modalspice.models.circuits.equations import Equations
from modalspice.models.circuits.parts import GROUND, Component, Part, Placed, Source, renamed
from modalspice.models.circuits.topology import floating_nodes, leak, opened_loops
from modalspice.models.criteria import resistance_criterion
from modalspice.models.errors import InputError
from modalspice.models.lines.return_path import ReturnPath, between_isolated_ends
from modalspice.models.model import LEAK, Criterion, Model, complex_frequencies
from modalspice.models.words import counted


@dataclass(frozen=True, kw_only=True, eq=False)
class Circuit(Model):
    """Parts joined at nodes. `terminals` are the isolated groups of pins, by their nodes' names.

    The last pin of the last group is the same node as GROUND. A circuit that stands for a
    cable's subcircuit has that cable's `return_path` among its parts.
    """

    kind = "circuit"

    name: str = "circuit"
    parts: tuple[Component, ...]
    terminals: tuple[tuple[str, ...], ...]
    return_path: ReturnPath | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for part in self.parts:
            if isinstance(part, Source) and (part.dc or part.ac or part.signal):
                raise InputError(f"{part.name} is a source, and a model has none. Remove it.")
        if not self.return_path:
            self._require_isolation()

    def _require_isolation(self) -> None:
        """Refuse parts that join isolated groups of pins, since S has no place for that current.

        A cable between two such groups keeps its ends isolated.
        """
        groups = [*self.terminals, (self.pins[-1], GROUND)]
        for part in self.parts:
            nodes = part.nodes
            groups += part.groups if isinstance(part, Placed) else [nodes[:2], nodes[2:]]
        joined = scipy.cluster.hierarchy.DisjointSet(node for group in groups for node in group)
        for pair in (pair for group in groups for pair in pairwise(group)):
            joined.merge(*pair)
        seen: dict[str, str] = {}
        for group in self.terminals:
            other = seen.setdefault(joined[group[-1]], group[-1])
            if other != group[-1]:
                raise InputError(
                    f"parts join the groups of {other} and {group[-1]}, so they are not isolated. "
                    "List their pins as one group."
                )

        def apart(part: Component) -> Component:
            if not (isinstance(part, Placed) and part.return_path and len(self.terminals) > 1):
                return part
            if joined.connected(*part.references[:2]):
                return part
            return replace(part, model=between_isolated_ends(part.model))

        object.__setattr__(self, "parts", tuple(map(apart, self.parts)))

    @property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        return self.terminals

    @cached_property
    def wired(self) -> tuple[Component, ...]:
        """The parts as both engines take them: with leaks, open loops, and GROUND for its pin."""
        parts = [renamed(part, {self.pins[-1]: GROUND}) for part in self.parts]
        references = [*(group[-1] for group in self.groups[:-1]), GROUND]
        islands = floating_nodes(parts, [references, *([pin] for pin in self.pins[:-1])])
        return (*opened_loops(parts), *map(leak, islands))

    @property
    def delays(self) -> tuple[float, float]:
        """The delay of the shortest line, and of all lines in a row. Both are 0 with no line."""
        lines = [part.model.delays for part in self.parts if isinstance(part, Placed)]
        lines += [(part.delay,) * 2 for part in self.parts if isinstance(part, Part)]
        shortest = min((short for short, _ in lines if short), default=0.0)
        return shortest, float(sum(long for _, long in lines))

    @property
    def summary(self) -> str:
        models = sum(part.letter in "XT" for part in self.parts)
        lumped = counted(len(self.parts) - models, "lumped part")
        return f"{counted(models, 'model')} and {lumped}"

    @property
    def caveats(self) -> tuple[str, ...]:
        held = dict.fromkeys(part.model for part in self.parts if isinstance(part, Placed))
        return tuple(f"{model.name}: {caveat}" for model in held for caveat in model.caveats)

    def criteria(self) -> tuple[Criterion, ...]:
        return (resistance_criterion(self.z0),)

    @cached_property
    def _loaded(self) -> tuple[Equations, scipy.sparse.csr_array, scipy.sparse.csr_array]:
        """The equations with z0 on every port, a unit wave into each port, and their voltages."""
        ties = [(port, self.z0) for port in self.pin_ports]
        ties += [((before[-1], after[-1]), LEAK) for before, after in pairwise(self.groups)]
        ground = {self.pins[-1]: GROUND}
        ends = [renamed(Part("R", f"end {k}", *tie), ground) for k, tie in enumerate(ties)]
        equations = Equations([*self.wired, *ends])
        ports = [end.nodes for end in ends[: len(self.pin_ports)]]
        return (
            equations,
            equations.matrix([equations.injection(*port) for port in ports]) * (2 / self.z0),
            equations.matrix([equations.voltage(*port) for port in ports]),
        )

    def wave_matrix(self, s: ArrayLike) -> Complex:
        equations, waves, voltages = self._loaded
        found = equations.respond(waves, voltages, complex_frequencies(s))
        return found - np.eye(len(self.pin_ports))
