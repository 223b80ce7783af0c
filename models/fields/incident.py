"""Incident fields, as the sources that they spread along a line.

With the total voltage, dV/dz + Z·I = emf and dI/dz + Y·V = −Y·across. `emf` is the change of the
magnetic flux between a conductor and the reference, and `across` is the integral of the electric
field from the reference to the conductor. Both are of the field that there would be with no line.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from modalspice.models.arrays import Array, Complex, Real
from modalspice.models.constants import LIGHT, MU_0
from modalspice.models.errors import InputError
from modalspice.models.lines.layout import Arms

MAX_SAMPLES = 2000
_SKEW = 0.02  # the cosine between E and the direction that rounded components can explain


class Drive(NamedTuple):
    """The sources (F, n, 2) at the two ends of a stretch, and their delays. All are linear in z."""

    emf: Complex
    across: Complex
    delays: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Exposure:
    """How a line lies in a field. `centres` (n, 2) are those of its conductors."""

    arms: Arms
    over_ground: bool
    permittivity: float
    centres: Real

    def paths(self, arms: Real) -> tuple[Real, Real]:
        """Where each conductor's path from the reference starts, and its extent, (n, 2) each."""
        feet = arms * [self.over_ground, 0]
        return self.arms.origin + feet, arms - feet

    @property
    def size(self) -> float:
        """The longest path, in metres."""
        both = (self.paths(arms)[1] for arms in (self.arms.magnetic, self.arms.electric))
        return max(float(np.linalg.norm(extents, axis=1).max()) for extents in both)


def _unit(key: str, vector: Real) -> Real:
    if vector.shape != (3,) or not 0 < np.abs(vector).max() < 1e100:
        raise InputError(
            f"{key} must be three numbers [x, y, z], not all 0. z runs along the line."
        )
    vector = vector / np.abs(vector).max()
    return vector / np.linalg.norm(vector)


def _mean_delay(x: Complex) -> Complex:
    """The mean of exp(−x·ζ) over ζ from 0 to 1."""
    return np.where(x == 0, 1, -np.expm1(-x) / np.where(x == 0, 1, x))


@dataclass(frozen=True, eq=False)
class PlaneWave:
    """A wave of 1 V/m that first reaches the line at t = 0. A ground plane adds its reflection."""

    direction: Real
    polarization: Real
    exposure: Exposure
    length: float

    def __post_init__(self) -> None:
        direction = _unit("direction", self.direction)
        polarization = _unit("polarization", self.polarization)
        cosine = float(direction @ polarization)
        if abs(cosine) > _SKEW:
            angle = math.degrees(math.acos(min(abs(cosine), 1)))
            how = f"is {angle:.3g}° from" if angle > 0.05 else "lies along"
            raise InputError(
                f"polarization {how} direction, but a plane wave's E is at right angles to its "
                "travel. Turn one of them."
            )
        if self.exposure.over_ground and direction[1] > 1e-9:
            raise InputError(
                "direction points up, so the wave would come from under the ground plane. It is "
                "the direction of travel: a wave from above has [0, -1, 0]."
            )
        object.__setattr__(self, "direction", direction)
        object.__setattr__(self, "polarization", _unit("E", polarization - cosine * direction))

    @property
    def knots(self) -> Real:
        return np.array([0.0, self.length])

    @cached_property
    def _slowness(self) -> Real:
        return self.direction * math.sqrt(self.exposure.permittivity) / LIGHT

    def arrival(self, z: float) -> float:
        """When the wave reaches the cross-section at z."""
        along = float(self._slowness[2])
        return along * z - min(along * self.length, 0)

    def drive(self, s: Complex, start: float, stop: float) -> Drive:
        exposure = self.exposure
        reference = [] if exposure.over_ground else [exposure.arms.origin]
        first = (np.array([*exposure.centres, *reference]) @ self._slowness[:2]).min()
        waves = [(self._slowness, self.polarization, -first)]
        if exposure.over_ground:
            mirror, level = np.array([1, -1, 1]), exposure.arms.origin[1]
            at_ground = 2 * self._slowness[1] * level - first
            waves.append((self._slowness * mirror, -self.polarization * mirror, at_ground))

        def integral(arms: Real, magnetic: bool) -> Complex:
            feet, extents = exposure.paths(arms)
            total = np.zeros((len(s), len(arms)), complex)
            for k, e, offset in waves:
                weights = extents @ (k[2] * e[:2] - e[2] * k[:2] if magnetic else e[:2])
                times = feet @ k[:2] + offset, extents @ k[:2]
                earliest = times[0] + times[1].clip(max=0)
                spread = _mean_delay(np.outer(s, np.abs(times[1])))
                total += weights * np.exp(-np.outer(s, earliest)) * spread
            return np.repeat(total[..., None], 2, axis=-1)

        emf = s[:, None, None] * integral(exposure.arms.magnetic, magnetic=True)
        across = integral(exposure.arms.electric, magnetic=False)
        return Drive(emf, across, (self.arrival(start), self.arrival(stop)))

    @property
    def summary(self) -> str:
        direction, polarization = (
            ", ".join(f"{round(x, 3) + 0:g}" for x in vector)
            for vector in (self.direction, self.polarization)
        )
        return f"a plane wave along ({direction}) with E along ({polarization})"


@dataclass(frozen=True, eq=False)
class SampledField:
    """The field across the line at rising positions `z` (P,), with any ground's reflection in it.

    `electric` in V/m and `magnetic` in A/m are (P, 2), for x and y. They may also be (F, P, 2)
    for the very frequencies that will be asked for. `delays` (P,) are in seconds.
    """

    z: Real
    electric: Array
    magnetic: Array
    delays: Real
    exposure: Exposure
    length: float

    def __post_init__(self) -> None:
        z = self.z
        if z.ndim != 1 or not 2 <= len(z) <= MAX_SAMPLES:
            raise InputError(f"There are {z.size:,} positions. Give 2 to {MAX_SAMPLES:,}.")
        if not np.all(np.diff(z) > 0):
            k = int(np.argmin(np.diff(z) > 0))
            raise InputError(f"z must rise, but {z[k + 1]:g} m follows {z[k]:g} m.")
        if not (z[0] <= 1e-3 * self.length and z[-1] >= (1 - 1e-3) * self.length):
            raise InputError(
                f"z runs from {z[0]:g} to {z[-1]:g} m, but the line from 0 to {self.length:g} m. "
                "Cover all of it, with zeros where there is no field, and check z's unit."
            )
        for values in (self.electric, self.magnetic):
            if values.shape[-2:] != (len(z), 2) or values.ndim > 3 or not np.isfinite(values).all():
                raise InputError(
                    f"Give E and H finite x and y parts at each of {len(z)} positions."
                )
        if not np.all((self.delays >= 0) & (self.delays < 1)):
            raise InputError("Each delay must be from 0 to 1 s: no field comes before its cause.")

    @property
    def knots(self) -> Real:
        return np.r_[0, self.z[(self.z > 0) & (self.z < self.length)], self.length]

    def arrival(self, z: float) -> float:
        return float(np.interp(z, self.z, self.delays))

    def drive(self, s: Complex, start: float, stop: float) -> Drive:
        """Return the sources of a stretch, which must lie between two neighbouring knots."""
        place = np.interp([start, stop], self.z, np.arange(len(self.z)))
        before = place.astype(int).clip(max=len(self.z) - 2)
        share = (place - before)[:, None]
        electric, magnetic = (
            values[..., before, :] * (1 - share) + values[..., before + 1, :] * share
            for values in (self.electric, self.magnetic)
        )
        exposure, each = self.exposure, np.ones((len(s), 1, 1))
        normals = exposure.paths(exposure.arms.magnetic)[1] @ np.array([[0, 1], [-1, 0]])
        emf = MU_0 * s[:, None, None] * (normals @ magnetic.mT)
        across = each * (exposure.paths(exposure.arms.electric)[1] @ electric.mT)
        return Drive(emf, across, (self.arrival(start), self.arrival(stop)))

    @property
    def summary(self) -> str:
        return f"a field sampled at {len(self.z)} points"


Field = PlaneWave | SampledField
