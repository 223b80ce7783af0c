"""What follows from the size of a ring core: its flux, and its windings' stray fields."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from modalspice.models.arrays import Real
from modalspice.models.constants import EPSILON_0, MU_0

_HARMONICS = 2000
_COVERED = 5 / 6  # of the ring, by a winding that leaves a gap between its ends
_TOUCHING = 1.1  # diameters between the centres of enamelled wires that touch


@dataclass(frozen=True)
class Ring:
    """A toroid or a bead of rectangular section, by its diameters. A binocular core is two."""

    outer: float
    inner: float
    height: float
    count: int = 1

    @property
    def factor(self) -> float:
        """A_L over μ, in henries."""
        return self.count * MU_0 * self.height * math.log(self.outer / self.inner) / (2 * math.pi)

    @property
    def area(self) -> float:
        """The section that the flux crosses."""
        return self.count * self.height * (self.outer - self.inner) / 2

    def turn_length(self, wire: float) -> float:
        """Return the length of one turn of a wire with this diameter."""
        return 2 * self.height + self.outer - self.inner + math.pi * wire

    def leakage(self, turns: Real, wire: float, in_sectors: bool) -> Real:
        """Return the inductance matrix of the field outside a core of high permeability.

        The turns set the magnetic potential of the core's surface. Each harmonic of that around
        the ring has the field of a cylinder with the same girth. The windings lie one after another
        `in_sectors`, and otherwise each is spread around the whole ring.
        """
        counts = np.maximum(turns.round().astype(int), 1)
        starts = np.cumsum(counts) - counts
        places = [
            (start + np.arange(n)) / counts.sum() if in_sectors else (np.arange(n) + 0.5) / n
            for start, n in zip(starts, counts, strict=True)
        ]
        m, radius = np.arange(1, _HARMONICS + 1), (self.outer + self.inner) / 4
        beside = 0 if in_sectors else wire / (math.pi * self.inner)  # so that no two coincide
        steps = [
            np.exp(-2j * math.pi * np.outer(m, at + k * beside)).sum(axis=1)
            for k, at in enumerate(places)
        ]
        # A wire's thickness rounds off its step in the potential.
        potentials = np.array(steps) * np.exp(-m * wire / (4 * radius)) / (2 * math.pi * m)
        x = m * self.turn_length(wire) / (2 * math.pi * radius)
        permeances = 4 * math.pi**2 * radius * x * scipy.special.k1e(x) / scipy.special.k0e(x)
        return 2 * MU_0 * ((potentials * permeances) @ potentials.conj().T).real

    def self_capacitance(self, turns: float, wire: float) -> float:
        """Estimate the capacitance between the ends of a winding of one layer.

        It is Medhurst's for a straight coil of the same girth and length, and that from each turn
        to the next in series.
        """
        if turns < 2:
            return 0.0
        girth, length = self.turn_length(wire), _COVERED * math.pi * (self.outer + self.inner) / 2
        shape = math.pi * length / girth
        body = 1e-10 * girth / math.pi * (0.1126 * shape + 0.08 + 0.27 / math.sqrt(shape))
        pitch = max(length / turns / wire, _TOUCHING)
        return body + math.pi * EPSILON_0 * girth / math.acosh(pitch) / (turns - 1)
