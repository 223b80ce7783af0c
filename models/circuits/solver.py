"""DC, AC and transient analysis of a circuit with sources."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.circuits.equations import LEVEL, Equations
from modalspice.models.circuits.parts import GROUND, Component, Source
from modalspice.models.circuits.topology import opened_loops, shorted_source
from modalspice.models.circuits.transient import Excursion, invert
from modalspice.models.errors import InputError


@dataclass(frozen=True)
class Voltage:
    plus: str
    minus: str = GROUND


@dataclass(frozen=True)
class Current:
    """Through a voltage source, an inductor, or an E or H source, from its first node."""

    part: str


Probe = Voltage | Current


class Solver:
    """The probes' response. Every node needs a DC path; see `topology.floating_nodes`."""

    def __init__(self, parts: Sequence[Component], probes: Sequence[Probe]) -> None:
        self._parts = opened_loops(parts)
        self._equations = equations = Equations(self._parts)
        self.sources = [part for part in parts if isinstance(part, Source)]
        self._inputs = equations.matrix([equations.drive(source) for source in self.sources])
        self._outputs = equations.matrix(
            [
                equations.voltage(probe.plus, probe.minus)
                if isinstance(probe, Voltage)
                else equations.current(probe.part)
                for probe in probes
            ]
        )
        self._is_current = np.array([isinstance(probe, Current) for probe in probes])

    def dc(self, levels: Real) -> Real:
        """Return the operating points (K, P) for the sources' levels (K, sources)."""
        if not levels.any():
            return np.zeros((len(levels), len(self._is_current)))
        if source := shorted_source(self._parts):
            raise InputError(
                f"{source.name} is shorted at DC by voltage sources, inductors or lossless lines. "
                "Put a resistor in that loop."
            )
        used = np.flatnonzero(levels.any(axis=0))
        gains = self._equations.respond(self._inputs[used], self._outputs, np.zeros(1))
        return levels[:, used] @ gains[0].real.T

    def ac(self, hertz: Real) -> Complex:
        """Return the probes' phasors, (F, P)."""
        levels = np.array([source.ac for source in self.sources], complex)
        levels = np.broadcast_to(levels, (len(hertz), len(levels)))
        s = 2j * np.pi * hertz
        return self._equations.respond(self._inputs, self._outputs, s, levels)[..., 0]

    def transient(self, stop: float) -> tuple[Real, Excursion]:
        """Return the probes' values at the start, and their change from there."""
        signals = [source.in_time for source in self.sources]
        start = self.dc(np.array([[signal.initial for signal in signals]]))[0]
        moving = [k for k, signal in enumerate(signals) if signal.trains]
        in_amperes = np.array([*self._is_current, *(self.sources[k].letter == "I" for k in moving)])

        def amplitudes(swings: Real) -> Real:
            sizes = np.r_[swings, [signals[k].swing for k in moving]]
            volts, amperes = (sizes[at].max(initial=1e-100) for at in (~in_amperes, in_amperes))
            # Beneath these floors lies rounding, as on a node that is still by symmetry.
            floors = 1e-9 * volts / LEVEL, 1e-9 * amperes * LEVEL
            return np.where(self._is_current, max(amperes, floors[0]), max(volts, floors[1]))

        respond = partial(self._equations.respond, self._inputs[moving], self._outputs)
        moved = [signals[k] for k in moving]
        return start, invert(respond, moved, stop, amplitudes, len(start), self._equations.size)
