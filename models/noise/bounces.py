"""What the ends do to a wave, as matrices in modes. Jinno (2020), 4.37 to 4.61."""

import math
from dataclasses import dataclass

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.lines.line import Line
from modalspice.models.noise.along import AnyLine, end_impedances, immittances
from modalspice.models.noise.ends import Setup
from modalspice.models.noise.modes import imbalance
from modalspice.models.noise.response import ModalWaveforms

CROSSINGS = 17  # of the line: the length of a run by default, and of the pulse train


@dataclass(frozen=True, eq=False)
class Bounces:
    """The line's `impedance` Z and each end's `admittance` Y = R⁻¹, (2, n, n): near, then far.

    Entry [i, j] of a matrix takes mode j to mode i. Written with Y, open ends need no limit.
    """

    impedance: Complex
    admittance: Complex

    @classmethod
    def of(cls, line: AnyLine, setup: Setup) -> "Bounces":
        ends = setup.admittances(np.array([2j * math.pi * setup.pulse.frequency]))
        return cls(setup.roles.impedance(end_impedances(line, setup.pulse)), np.concatenate(ends))

    @property
    def transmission(self) -> Complex:
        """T = Z·(Z + R)⁻¹·R in ohms, from an end's source current to the wave that it launches."""
        return np.linalg.inv(np.linalg.inv(self.impedance) + self.admittance)

    @property
    def division(self) -> Complex:
        """M = Z·(R + Z)⁻¹, from an end's source voltage to that wave."""
        return self.transmission @ self.admittance

    @property
    def reflection(self) -> Complex:
        """Γ = (R − Z)·(R + Z)⁻¹. The entries off its diagonal convert between modes."""
        return np.eye(self.impedance.shape[-1]) - 2 * self.division

    @property
    def round_trip(self) -> Complex:
        """α = Γnear·Γfar, (n, n)."""
        near, far = self.reflection
        return np.asarray(near @ far)

    def pulses(self, current: float, count: int) -> Real:
        """Return the volts (count, n) of each passing pulse, for a normal-mode source current."""
        waves, reflection = [self.transmission[0, :, 0] * current], self.reflection
        for k in range(1, count):
            waves.append(reflection[k % 2] @ waves[-1])
        return np.array(waves).real


def keeps_its_shape(line: AnyLine, setup: Setup) -> bool:
    """Return whether every echo is a copy of the pulse, as `Bounces.pulses` assumes."""
    ends = (branch for end in (setup.near, setup.far) for *_, branch in end.branches(setup.roles))
    return (
        isinstance(line, Line)
        and line.lossless
        and math.isclose(*line.delays, rel_tol=1e-5)
        and all(branch.is_resistor for branch in (setup.source, *ends))
    )


def pulse_train(
    line: AnyLine, setup: Setup, bounces: Bounces, response: ModalWaveforms
) -> Real | None:
    """Return the volts (passes, modes) of each pulse at mid-line, or None if they overlap."""
    named, delay = len(setup.roles.modes), sum(line.delays) / 2
    if keeps_its_shape(line, setup):
        current = setup.pulse.amplitude / setup.source.resistance
        return bounces.pulses(current, CROSSINGS)[:, :named]
    if setup.pulse.duration > delay:
        return None
    passes = np.floor((response.time - setup.pulse.duration / 2) / delay)
    waves = (response.voltages[passes == k, 1, :named] for k in range(int(passes[-1])))
    peaks = [wave[np.abs(wave).argmax(axis=0), range(named)] for wave in waves]
    return np.array(peaks[:CROSSINGS]) if peaks else None


def imbalances(line: AnyLine, setup: Setup, bounces: Bounces) -> dict[str, complex]:
    """Return Vc/Vn with no common current, for the ends, the geometry, and its Z and Y apart."""
    s, middle = np.array([2j * np.pi * setup.pulse.frequency]), np.array([line.length / 2])
    series, shunt = (part[0, 0] for part in immittances(line, s, middle))
    return {
        "near": complex(setup.near.imbalance(s)[0]),
        "geometry": complex(imbalance(bounces.impedance).mean()),
        "far": complex(setup.far.imbalance(s)[0]),
        "series": complex(imbalance(setup.roles.impedance(series))),
        "shunt": complex(imbalance(setup.roles.impedance(np.linalg.inv(shunt)))),
    }
