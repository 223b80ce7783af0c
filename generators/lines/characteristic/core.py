"""Splits a line into a core whose H and Yc are easy to fit, and small networks at its ends.

Without G, Yc falls to zero as √s and H rises to I, which no rational function follows down to
DC. So the core gets some extra conductance below a corner frequency, and the ends take it away
again, half each. A small or singular R is treated alike.
"""

import math
from dataclasses import dataclass
from enum import Enum

import numpy as np
import scipy

from modalspice.generators.lines.pins import without_noise
from modalspice.models.arrays import Complex, Real, diagonal, divide_right
from modalspice.models.fitting.sparse import Delayed
from modalspice.models.lines.line import Line
from modalspice.models.lines.modes import Basis, lossless_basis, propagation
from modalspice.models.lines.scattering import line_waves
from modalspice.models.waves import admittance, impedance

_COUPLING_CORNER = 0.3
_CLUSTER_PHASE = 0.3


@dataclass(frozen=True)
class ModalLine:
    """The line in its modal basis. `unit` is the unit of time, in seconds."""

    line: Line
    basis: Basis
    unit: float

    @classmethod
    def of(cls, line: Line) -> "ModalLine":
        """Take the modes of L and C at fmax, and of the loss among those that arrive together.

        Each mode stays on one side of a shield, so that what gets through has entries of its own.
        """
        resistance, inductance, conductance, capacitance = line.rlgc(line.band)
        nesting = line.nesting
        if not nesting.mixes(line.L, line.C, line.basis):
            resistance, conductance = nesting.apart(resistance, conductance)
            inductance, capacitance = nesting.apart(inductance, capacitance)
        basis = lossless_basis(inductance, capacitance)
        omega = 2 * math.pi * line.band
        loss = (basis.series(resistance) + basis.shunt(conductance)) / 2
        closeness = _CLUSTER_PHASE / max(omega * line.length * basis.slowness[0], 3)
        basis = basis.uncoupled(loss + omega * np.diag(basis.slowness), closeness)
        return cls(line, basis, line.length * float(basis.slowness.mean()))

    @property
    def top(self) -> float:
        """ω at fmax."""
        return 2 * math.pi * self.line.band * self.unit

    def immittances(self, s: Complex) -> tuple[Complex, Complex]:
        """Return the total Z and Y. Above fmax they lack a microstrip's resonance."""
        line, series = self.line, self.line.series(s / self.unit)
        if line.quasi_static is not line:
            above = np.abs(s) > 1.001 * self.top
            series[above] = line.quasi_static.series(s[above] / self.unit)
        return (
            line.length * self.basis.series(series),
            line.length * self.basis.shunt(line.shunt(s / self.unit)),
        )

    def constants(self, omega: Real) -> Complex:
        """Return each mode's γ (F, n), its coupling to the others ignored."""
        series, shunt = self.immittances(1j * omega)
        return np.sqrt(diagonal(series)) * np.sqrt(diagonal(shunt))

    def even_and_odd(self, s: Complex) -> tuple[Complex, Complex]:
        """Return the even half's admittance and the odd half's impedance, both finite at DC."""
        reflection, transmission = line_waves(*self.immittances(s))
        return admittance(reflection + transmission, 1), impedance(reflection - transmission, 1)


class Coupling(Enum):
    """Where the DC resistance between modes stands. At the ends, it leaves the modes apart."""

    AT_ENDS = "as plain resistance; the error is all in reflection"
    SOFTENED = "at the ends, half of it low-passed, which shares the error with transmission"
    IN_CORE = "where it belongs"


@dataclass(frozen=True)
class InnerLine:
    """What is left of the line once `series` and `shunt` stand at each of its ends."""

    whole: ModalLine
    series: Delayed
    shunt: Delayed
    corner: float
    lumped_resistance: Real
    added_resistance: Real

    @classmethod
    def of(cls, whole: ModalLine, corner: float, coupling: Coupling) -> "InnerLine":
        """Split a line, so that below `corner` its core's R and G are at least corner/4.

        More would give s + G complex zeros, which take more poles to fit.
        """
        resistance, conductance = (part[0].real for part in whole.immittances(np.zeros(1, complex)))
        unit = np.eye(len(resistance))
        lumped = without_noise(resistance * (1 - unit), resistance.max())
        lumped *= coupling is not Coupling.IN_CORE
        soft = lumped * (coupling is Coupling.SOFTENED) / 2
        added_r, added_g = (
            unit * max(0, corner / 4 - np.linalg.eigvalsh(matrix)[0])
            for matrix in (resistance - lumped, conductance)
        )
        series = Delayed.undelayed(
            [-corner, -_COUPLING_CORNER], [(lumped - soft) / 2, -added_r / 2, soft / 2]
        )
        shunt = Delayed.undelayed([-corner], [0 * unit, -added_g / 2])
        return cls(whole, series, shunt, corner, lumped, added_r)

    def characteristics(self, s: Complex) -> tuple[Complex, Complex]:
        """Return H and Yc of the uniform line that has the ends' networks spread along it."""
        series, shunt = self.whole.immittances(s)
        series += self.added_resistance / (1 + s / self.corner)[:, None, None]
        series, shunt = series - self.lumped_resistance, shunt - 2 * self.shunt(s)
        gamma = propagation(shunt @ series, s)
        return scipy.linalg.expm(-gamma), divide_right(gamma, series)

    def even_and_odd(self, s: Complex) -> tuple[Complex, Complex]:
        """Return the admittances that the core's halves must have, for the whole to be exact."""
        even, odd = self.whole.even_and_odd(s)
        series, shunt = self.series(s), self.shunt(s)
        unit = np.eye(even.shape[-1])
        return (
            np.linalg.solve(unit - even @ series, even) - shunt,
            np.linalg.inv(odd - series) - shunt,
        )

    def at_dc(self) -> tuple[Real, Real]:
        """Return the H and Yc that make the whole exact at DC."""
        zero = np.zeros(1, complex)
        even, odd = self.even_and_odd(zero)
        tanh = propagation(divide_right(even, odd), zero)[0].real
        unit = np.eye(len(tanh))
        forward, admittance = np.linalg.solve(unit + tanh, unit - tanh), tanh @ odd[0].real
        return without_noise(forward, 10), without_noise(admittance, 100 * np.abs(admittance).max())
