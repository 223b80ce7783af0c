"""The benches that the check builds around a subcircuit under test."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from modalspice.checking.result import Row, no_result
from modalspice.generators.cards import GROUND, Card, Element, Formula, Instance, smooth_edge
from modalspice.models.arrays import Array
from modalspice.models.lines.return_path import return_path_of
from modalspice.models.model import Model
from modalspice.models.waveforms import Edge
from modalspice.ngspice.analyses import Analysis, Tran
from modalspice.ngspice.bench import Bench, Run


@dataclass(frozen=True)
class BenchTest:
    """One test. `worst` takes the runs of its benches, and returns the largest error and its place.

    The limit, and what it is `of`, are as in `Row.judged`.
    """

    name: str
    limit: float | str
    benches: list[Bench]
    worst: Callable[..., tuple[float, str]]
    of: str = ""

    def row(self, *runs: Run) -> Row:
        failure = next((run.failure for run in runs if run.failure), None)
        error, where = no_result(failure) if failure else self.worst(*runs)
        return Row.judged(self.name, self.limit, error, where, self.of)


@dataclass(frozen=True)
class Fixture:
    """A library's subcircuit, wired by position to nodes that are named after the model's pins."""

    model: Model
    library: str
    name: str

    def around(self, cards: Sequence[Card], *analyses: Analysis) -> Bench:
        """Return a bench of the subcircuit and these cards, which saves the pins' voltages."""
        placed = Instance("X1", self.model.pins, self.name)
        return Bench.around(self.library, [placed, *cards], *analyses, saved=self.model.pins)

    def loaded(
        self,
        loads: Sequence[float],
        sources: Sequence[Card],
        *analyses: Analysis,
        floating: bool = False,
    ) -> Bench:
        """Return a bench where each port has a load, and each reference a resistor to node 0.

        No current flows there if the groups are isolated, so swapped references, or a model that
        uses node 0 as its reference, show as errors. With `floating`, only the first has one.
        Nor has a cable's far end, since a current would flow in its return path.
        """
        model = self.model
        near, *others = model.groups
        lifted = [near] if floating else [near, *others[bool(return_path_of(model)) :]]
        lifts = [Element(f"Rlift{k}", (own[-1], GROUND), model.z0) for k, own in enumerate(lifted)]
        ends = [Element(f"Rload{k}", port, loads[k]) for k, port in enumerate(model.pin_ports)]
        return self.around([*lifts, *ends, *sources], *analyses)

    def driven(self, port: int, edge: Edge, loads: Sequence[float], run: Tran) -> Bench:
        """Return a bench with an edge of 1 V behind the load of one port."""
        plus, minus = self.model.pin_ports[port]
        sources: list[Card] = [
            Formula("Bedge", ("_edge", GROUND), "V", smooth_edge(edge.duration)),
            Element("Gedge", (minus, plus, "_edge", GROUND), 1 / loads[port]),
        ]
        return self.loaded(loads, sources, run)

    def port_voltages(self, vectors: dict[str, Array]) -> Array:
        """Return an analysis's volts, (points, ports)."""
        ports = self.model.pin_ports
        return np.stack([vectors[plus] - vectors[minus] for plus, minus in ports], -1)
