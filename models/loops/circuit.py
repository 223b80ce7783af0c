"""The currents of a loop, and from them its inductance, its resistance and its ring."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from modalspice.models.arrays import Complex, Real, decades
from modalspice.models.copper.layout import Mounted, Terminal
from modalspice.models.parasitics.field import Field
from modalspice.models.parasitics.pins import Pin

_LUMPED = 0.2  # wavelengths around a loop, at which a shorted line has 16 % more reactance
_RINGS = decades(10.0, 1e12, 20)  # hertz, between each two of which a ring is sought


def elastances(parts: Sequence[Mounted]) -> Real:
    return np.array([part.impedance.elastance for part in parts])


def strays(parts: Sequence[Mounted], s: Complex) -> Complex:
    """Return the parts' impedances without the reactance of any capacitance, (F, parts)."""
    ohms = np.transpose([part.impedance(s) for part in parts]) - elastances(parts) / s[:, None]
    return ohms.real + 1j * ohms.imag.clip(0)


def without_resonance(parts: Sequence[Mounted], s: Complex) -> Complex:
    """Return the parts' impedances with each capacitance as a resistance of the same size.

    A small capacitor then still takes little current, but none rings against another. Such a
    ring would swell the loop's energy many times, and pass for inductance.
    """
    return strays(parts, s) + elastances(parts) / np.abs(s[:, None])


def _as_they_are(parts: Sequence[Mounted], s: Complex) -> Complex:
    return np.transpose([part.impedance(s) for part in parts])


@dataclass(frozen=True)
class Short(Mounted):
    """A short between two terminals, in place of their part."""

    of_capacitor: bool = False


@dataclass(frozen=True, eq=False)
class LoopCircuit:
    """Parts on copper. One voltage drives those that are `driven`, which stand side by side."""

    driven: tuple[Mounted, ...]
    others: tuple[Mounted, ...]

    @property
    def parts(self) -> tuple[Mounted, ...]:
        return self.driven + self.others

    @property
    def shorts(self) -> list[Short]:
        return [part for part in self.parts if isinstance(part, Short)]

    @cached_property
    def terminals(self) -> list[Terminal]:
        return list(dict.fromkeys(end for part in self.parts for end in part.ends))

    @cached_property
    def pins(self) -> list[Pin]:
        return [Pin(f"p{k}", pads) for k, pads in enumerate(self.terminals)]

    @property
    def nets(self) -> list[str]:
        return list(dict.fromkeys(pin.net for pin in self.pins))

    @cached_property
    def incidence(self) -> Real:
        """The current into the copper at each pin for 1 A through each part, (pins, parts)."""
        return np.array(
            [
                [(part.ends[1] == pads) - (part.ends[0] == pads) for part in self.parts]
                for pads in self.terminals
            ],
            float,
        )

    @cached_property
    def meshes(self) -> Real:
        """A basis (parts, meshes) of the currents that leave no charge on any net."""
        on_net = np.array([[pin.net == net for pin in self.pins] for net in self.nets])
        return scipy.linalg.null_space(on_net @ self.incidence)

    @property
    def drive(self) -> Real:
        """The volts around each mesh for 1 V in the driven parts."""
        return self.meshes[: len(self.driven)].sum(axis=0)

    @property
    def is_closed(self) -> bool:
        return bool(np.linalg.norm(self.drive) > 1e-9)


class Flow(NamedTuple):
    """A loop that carries 1 A at each of F frequencies.

    `currents` are the parts', (F, parts). `copper` and `strays` are the complex power, (F,), in
    the copper and in the parts' resistances and inductances.
    """

    hertz: Real
    currents: Complex
    copper: Complex
    strays: Complex

    @property
    def inductance(self) -> Real:
        return (self.copper + self.strays).imag / (2 * math.pi * self.hertz)

    @property
    def resistance(self) -> Real:
        return (self.copper + self.strays).real

    @property
    def copper_inductance(self) -> Real:
        return self.copper.imag / (2 * math.pi * self.hertz)


class Ring(NamedTuple):
    """A loop's resonance with a switch's `capacitance`. `impedance` is √(L/C)."""

    capacitance: float
    frequency: float
    impedance: float
    q: float


@dataclass(frozen=True, eq=False)
class SolvedLoop:
    """A circuit, and the field of the copper between its pins."""

    circuit: LoopCircuit
    field: Field

    def _flow(self, hertz: Real, laws: Callable[[Sequence[Mounted], Complex], Complex]) -> Flow:
        """Solve the mesh equations, in which the parts have the impedances of `laws`."""
        s, circuit = 2j * math.pi * hertz, self.circuit
        parts, meshes = circuit.parts, circuit.meshes
        into_pins = circuit.incidence @ meshes
        copper = into_pins.T @ self.field.impedances(s) @ into_pins
        ohms = copper + meshes.T @ (laws(parts, s)[:, :, None] * meshes)
        amperes = np.linalg.solve(ohms, circuit.drive)
        amperes /= (amperes @ circuit.drive)[:, None]
        currents = amperes @ meshes.T
        in_copper = np.einsum("fi,fij,fj->f", amperes.conj(), copper, amperes)
        return Flow(hertz, currents, in_copper, (abs(currents) ** 2 * strays(parts, s)).sum(axis=1))

    def flow(self, *hertz: float) -> Flow:
        """Return the flow whose energy and loss are the loop's inductance and resistance."""
        return self._flow(np.array(hertz), without_resonance)

    def shares(self, hertz: float) -> Real:
        """Return the part of the loop's current, in phase with it, in each of the parts.

        Its way between two nets is that of all their parts together, so one may be negative.
        """
        circuit, currents = self.circuit, self.flow(hertz).currents[0].real
        nets = np.array([[end[0].net for end in part.ends] for part in circuit.parts])
        alike, turned = ((nets[:, None] == own).all(axis=2) for own in (nets, nets[:, ::-1]))
        driven = np.arange(len(nets)) < len(circuit.driven)  # these lead the other way
        together = np.select([driven[:, None] != driven, alike, turned], [0, 1, -1]) @ currents
        return np.where(together < 0, -currents, currents)

    def _elastance(self, flow: Flow) -> Real:
        return np.abs(flow.currents) ** 2 @ elastances(self.circuit.parts)

    def impedance(self, hertz: Real) -> Complex:
        """Return what an analyser would read across the driven part, with all resonances."""
        flow = self._flow(hertz, _as_they_are)
        return flow.copper + flow.strays + self._elastance(flow) / (2j * math.pi * hertz)

    def densities(self, hertz: float) -> Complex:
        """Return the current in each of the field's cells for 1 A in the loop, in A/m."""
        into_pins = self.circuit.incidence @ self.flow(hertz).currents[0]
        return self.field.densities(2j * math.pi * hertz, into_pins)

    def highest_lumped(self, hertz: float) -> float:
        """Return the frequency up to which the copper's own capacitance hardly counts.

        The loop's length is that of a circle with the spread of its loss at `hertz`.
        """
        copper = self.field.copper
        loss = (np.abs(self.densities(hertz)) ** 2).sum(axis=1) * copper.areas
        middles = copper.mesh.corners[copper.triangle].mean(axis=1)
        radius = np.sqrt(np.trace(np.cov(middles.T, aweights=loss, ddof=0)))
        return float(_LUMPED * copper.stackup.velocity / (2 * math.pi * radius))

    def ring(self, farads: float) -> Ring:
        """Return the series resonance with a capacitance in place of the driven part.

        Small capacitors add others. This is the one in which `farads` holds the largest share of
        the energy.
        """

        def reactance(hertz: Real) -> Real:
            return self.impedance(hertz).imag - 1 / (2 * math.pi * hertz * farads)

        roots = [
            scipy.optimize.brentq(lambda f: reactance(np.array([f]))[0], *_RINGS[k : k + 2])
            for k in np.flatnonzero(np.diff(np.sign(reactance(_RINGS))) > 0)
        ]
        flow = self._flow(np.array(roots), _as_they_are)
        own = self._elastance(flow).argmin()
        ohms = float(2 * math.pi * roots[own] * flow.inductance[own])
        return Ring(farads, roots[own], ohms, ohms / float(flow.resistance[own]))
