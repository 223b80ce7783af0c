"""Transients from initial conditions, as the response from rest to equivalent steps.

A charged capacitor is an empty one in series with a voltage step, and an inductor that carries a
current is an idle one beside a current step. A node that is let go loses the current that held it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from modalspice.models.arrays import Real
from modalspice.models.circuits.parts import GROUND, Component, Source
from modalspice.models.circuits.signals import Signal, piecewise_linear
from modalspice.models.circuits.solver import Current, Probe, Solver
from modalspice.models.circuits.transient import Excursion

# A step is a short ramp. Lines echo it through the whole run, so with them it is longer.
_LUMPED_RAMP = 1e-8  # of the run
_LINE_RAMP = 0.25  # of the time step


@dataclass(frozen=True)
class Transient:
    """A run of `stop` seconds, with a time step of `step`."""

    parts: Sequence[Component]
    probes: Sequence[Probe]
    stop: float
    step: float

    def from_held_nodes(self, volts: Mapping[str, float]) -> tuple[Real, Excursion]:
        """Return the probes' start and change, from the operating point with these nodes held."""
        holds = [Source("V", f".ic of {node}", (node, GROUND), volts[node]) for node in volts]
        meters = [Current(hold.name) for hold in holds]
        held = Solver([*self.parts, *holds], [*self.probes, *meters])
        levels = [source.in_time.initial for source in held.sources]
        start, currents = np.split(held.dc(np.array([levels]))[0], [len(self.probes)])
        releases = [Source("I", hold.name, hold.nodes[::-1]) for hold in holds]
        steps = {hold.name: current for hold, current in zip(holds, currents, strict=True)}
        return start, self._response([*self.parts, *releases], steps)

    def from_stored_energy(
        self, volts: Mapping[str, float], stored: Mapping[str, float]
    ) -> tuple[Real, Excursion]:
        """Return the probes' start and change with no operating point, as SPICE's uic does.

        `stored` has volts of capacitors and amperes of inductors. Another capacitor starts from the
        `volts` of its nodes, and all else from rest.
        """
        changed: list[Component] = []
        steps: dict[str, float] = {}
        for part in self.parts:
            name, level = f"start of {part.name}", stored.get(part.name, 0.0)
            if isinstance(part, Source):
                steps[part.name] = part.in_time.initial
            elif part.letter == "C":
                plus, minus = part.nodes
                if level := stored.get(part.name, volts.get(plus, 0) - volts.get(minus, 0)):
                    changed.append(Source("V", name, (plus, name)))
                    part, steps[name] = replace(part, nodes=(name, minus)), level
            elif level:
                changed.append(Source("I", name, part.nodes))
                steps[name] = level
            changed.append(part)
        start = [stored.get(one.part, 0) if isinstance(one, Current) else 0 for one in self.probes]
        return np.array(start, float), self._response(changed, steps)

    def _response(self, parts: Sequence[Component], steps: Mapping[str, float]) -> Excursion:
        """Return the response from rest to the sources' changes, and to a step in some of them."""
        has_lines = any(part.letter in "XT" for part in parts)
        ramp = _LINE_RAMP * self.step if has_lines else _LUMPED_RAMP * self.stop

        def stepped(source: Source) -> Source:
            own = source.in_time
            jump = piecewise_linear([0, ramp], [0, steps.get(source.name, 0.0)], self.stop)
            later = (replace(train, times=train.times + ramp / 2) for train in own.trains)
            sizes = own.swing + jump.swing, min(own.edge, jump.edge)
            return replace(source, signal=Signal(0.0, (*later, *jump.trains), *sizes))

        driven = [stepped(part) if isinstance(part, Source) else part for part in parts]
        found = Solver(driven, self.probes).transient(self.stop + ramp)[1]
        return replace(found, corners=found.corners - ramp / 2, ramp=ramp)
