"""A stretch of line whose matrices change smoothly, and passively, between stations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from modalspice.models.arrays import Complex, Real, matrix_function, numeric
from modalspice.models.errors import InputError, require_range
from modalspice.models.lines.line import Line
from modalspice.models.materials.dispersion import Immittance

MAX_STATIONS = 1025


def require_lines(what: str, parts: Sequence[object], *kinds: type) -> None:
    """Refuse parts of other kinds, or with another number of conductors than the first."""
    for k, part in enumerate(parts, 1):
        if not isinstance(part, kinds):
            wanted = " or a ".join(kind.__name__ for kind in kinds)
            raise InputError(f"{what} {k} is a {type(part).__name__}. Give a {wanted}.")
        first, count = (getattr(entry, "conductors", 0) for entry in (parts[0], part))
        if count != first:
            raise InputError(
                f"{what} {k} has {count} conductors, but {what} 1 has {first}. "
                "Give each the same conductors, in the same order."
            )


@dataclass(frozen=True, eq=False)
class ImmittanceProfile:
    """Z or Y per unit length, along a taper.

    The logarithm of the storage matrix follows a cubic spline, so the matrix stays definite, and
    a velocity that all stations share holds between them. The rest, which is the loss and its
    dispersion, is a weighted mean of the two nearest stations.
    """

    positions: Real
    stations: tuple[Immittance, ...]

    @cached_property
    def _spline(self) -> Callable[[Real], Real]:
        storages = np.array([part.storage + part.resonant_storage for part in self.stations])
        return scipy.interpolate.CubicSpline(self.positions, matrix_function(np.log, storages))

    def below_resonances(self, z: Real) -> Real:
        """Return L or C (P, n, n), with the part that resonates above the band."""
        return matrix_function(np.exp, self._spline(z))

    def storage(self, z: Real) -> Real:
        """Return L or C (P, n, n) at infinite frequency."""
        resonant = np.array([part.resonant_storage for part in self.stations])
        whole = self.below_resonances(z)
        return whole - np.tensordot(self.weights(z), resonant, 1) if resonant.any() else whole

    def weights(self, z: Real) -> Real:
        """Each station's share (P, stations) of the loss."""
        return np.array([np.interp(z, self.positions, row) for row in np.eye(len(self.stations))]).T

    def losses(self, s: Complex) -> Complex:
        """What the stations have besides their storage, (stations, F, n, n)."""
        return np.array([replace(part, storage=0 * part.storage)(s) for part in self.stations])

    def __call__(self, s: Complex, z: Real) -> Complex:
        """The matrices (P, F, n, n)."""
        stored = s[:, None, None] * self.storage(z)[:, None]
        return stored + np.tensordot(self.weights(z), self.losses(s), 1)


class TaperGrid(NamedTuple):
    """Points along a taper, with the delay and the change of L and C, in nepers, up to each."""

    positions: Real
    fastest: Real
    slowest: Real
    change: Real


@dataclass(frozen=True, eq=False, init=False)
class Taper:
    """A line that changes smoothly through `stations`: uniform lines at `positions` from 0 up.

    The stations' own lengths do not count. Two stations make an exponential taper. More should
    sample a smooth shape; at a corner, start another taper.
    """

    stations: tuple[Line, ...]
    positions: Real

    def __init__(self, stations: Sequence[Line], positions: ArrayLike) -> None:
        places = numeric("A taper's positions", positions, float).ravel()
        if not 2 <= len(stations) == len(places) <= MAX_STATIONS:
            raise InputError(
                f"A taper has {len(stations)} stations and {len(places)} positions. "
                f"Give 2 to {MAX_STATIONS:,} stations, and one position for each."
            )
        require_lines("station", stations, Line)
        if len({station.fgd for station in stations if station.Gd.any()}) > 1:
            raise InputError("fgd changes along a taper. Give all its stations the same.")
        if places[0] != 0 or not np.all(np.diff(places) > 0):
            raise InputError("A taper's positions must rise, from 0 to its length.")
        require_range("A taper's length", places[-1], 1e-9, 1e9)
        places.flags.writeable = False
        object.__setattr__(self, "stations", tuple(stations))
        object.__setattr__(self, "positions", places)

    @property
    def length(self) -> float:
        """The distance from the first station to the last."""
        return float(self.positions[-1])

    @property
    def conductors(self) -> int:
        """The number of conductors, without the reference."""
        return self.stations[0].conductors

    @property
    def ends(self) -> tuple[Line, Line]:
        return self.stations[0], self.stations[-1]

    @property
    def lossless(self) -> bool:
        return all(station.lossless for station in self.stations)

    @property
    def reference_conductor(self) -> tuple[float, bool] | None:
        """As a line's. The resistance is linear between the stations, as R is."""
        joined = [station for station in self.stations if station.reference_conductor]
        ohms = np.trapezoid([at.return_resistance or 0.0 for at in self.stations], self.positions)
        return (float(ohms), all(station.balanced for station in joined)) if joined else None

    @cached_property
    def series(self) -> ImmittanceProfile:
        return ImmittanceProfile(self.positions, tuple(station.series for station in self.stations))

    @cached_property
    def shunt(self) -> ImmittanceProfile:
        return ImmittanceProfile(self.positions, tuple(station.shunt for station in self.stations))

    def lossless_matrices(self, z: Real) -> tuple[Real, Real]:
        """L and C (P, n, n) as the stations state them: external, and at `fref`."""
        dispersion = np.array([line.C - line.shunt.storage for line in self.stations])
        added = np.tensordot(self.shunt.weights(z), dispersion, 1)
        return self.series.below_resonances(z), self.shunt.storage(z) + added

    @cached_property
    def grid(self) -> TaperGrid:
        """Points that are close enough to sum delays over, and to place meshes by."""
        count = len(self.positions) - 1
        parts = max(2, 128 // count)
        z = np.interp(np.arange(count * parts + 1) / parts, np.arange(count + 1), self.positions)
        middles = (z[1:] + z[:-1]) / 2
        inductance, capacitance = self.lossless_matrices(middles)
        root = np.linalg.cholesky(inductance)
        slowness = np.sqrt(np.linalg.eigvalsh(root.mT @ capacitance @ root))
        steps = [
            np.abs(np.log(np.linalg.eigvals(np.linalg.solve(m[:-1], m[1:])).real)).max(axis=1)
            for m in (self.series.below_resonances(z), self.shunt.storage(z))
        ]
        parts_of = slowness[:, 0] * np.diff(z), slowness[:, -1] * np.diff(z), np.maximum(*steps)
        return TaperGrid(z, *(np.r_[0, np.cumsum(part)] for part in parts_of))

    @property
    def delays(self) -> tuple[float, float]:
        return float(self.grid.fastest[-1]), float(self.grid.slowest[-1])

    def totals(self, frequency: float | None) -> Real:
        """Return R, L, G and C (4, n, n) of the whole length."""
        z = self.grid.positions
        weights = self.series.weights(z)
        along = np.tensordot(weights, [at.totals(frequency) / at.length for at in self.stations], 1)
        # The stations' own weights miss the curve of L and C between them, which the grid has.
        for k, profile in ((1, self.series), (3, self.shunt)):
            chords = np.tensordot(weights, [part.storage for part in profile.stations], 1)
            along[:, k] += profile.storage(z) - chords
        return np.asarray(scipy.interpolate.CubicSpline(z, along).integrate(0, self.length))
