"""A line of uniform segments and tapers, one after another."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import accumulate, pairwise

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.errors import InputError
from modalspice.models.lines.line import Line
from modalspice.models.lines.model import LineModel
from modalspice.models.lines.modes import lossless_basis
from modalspice.models.model import complex_frequencies
from modalspice.models.nonuniform.magnus import converged_waves, first_mesh, halved, mesh_waves
from modalspice.models.nonuniform.taper import Taper, require_lines
from modalspice.models.waves import cascade
from modalspice.models.words import counted

MAX_SEGMENTS = 1000
_MOST_HALVINGS = 6
_SHORTEST = 1e-9  # metres
_ERROR = 1e-6  # before extrapolation, which gains about two more digits
_HEAD_START = 1.5  # of a wave that is above the mean velocity, by a taper's shape or by dispersion

Segment = Line | Taper


class Junction(Line):
    """The fringing or the coupling at one place, as a line that has next to no length."""

    @classmethod
    def of(cls, henries: Real | float, farads: Real | float) -> "Junction":
        inductance, capacitance = (np.atleast_2d(total) / _SHORTEST for total in (henries, farads))
        return cls(L=inductance, C=capacitance, length=_SHORTEST)


@dataclass(frozen=True, kw_only=True, eq=False)
class NonuniformLine(LineModel):
    """A line whose `segments` run from the near end to the far end.

    Each is a `Line` or a `Taper`, of which only the matrices and the length count. `name`,
    `description`, `fmax`, `tolerance`, `floor`, `z0` and `stray` are the spec keys of those names.
    """

    segments: Sequence[Segment]

    def __post_init__(self) -> None:
        super().__post_init__()
        given = self.segments if isinstance(self.segments, Sequence) else ()
        if not given or sum(not isinstance(one, Junction) for one in given) > MAX_SEGMENTS:
            raise InputError(f"segments must be a list of 1 to {MAX_SEGMENTS:,} lines and tapers.")
        object.__setattr__(self, "segments", tuple(self.segments))
        require_lines("segment", self.segments, Line, Taper)

    @property
    def conductors(self) -> int:
        """The number of conductors, without the reference."""
        return self.segments[0].conductors

    @cached_property
    def joints(self) -> Real:
        """Where each segment starts, and the last one ends."""
        return np.cumsum([0.0, *(segment.length for segment in self.segments)])

    @property
    def listed(self) -> list[tuple[float, Segment]]:
        """The segments with their starts, without the junctions between them."""
        placed = zip(self.joints.tolist(), self.segments, strict=False)
        return [(start, one) for start, one in placed if not isinstance(one, Junction)]

    @property
    def length(self) -> float:
        """The length of all segments together."""
        return float(self.joints[-1])

    @property
    def lossless(self) -> bool:
        return all(segment.lossless for segment in self.segments)

    def totals(self, frequency: float | None) -> Real:
        return np.sum([segment.totals(frequency) for segment in self.segments], axis=0)

    @cached_property
    def reference_conductor(self) -> tuple[float, bool] | None:
        """A segment that does not know its own, such as a connector, adds no resistance."""
        known = [found for segment in self.segments if (found := segment.reference_conductor)]
        if not known:
            return None
        return math.fsum(ohms for ohms, _ in known), all(balanced for _, balanced in known)

    @cached_property
    def delays(self) -> tuple[float, float]:
        shortest, longest = np.sum([segment.delays for segment in self.segments], axis=0)
        return float(shortest), float(longest)

    @property
    def summary(self) -> str:
        tapers = sum(isinstance(segment, Taper) for segment in self.segments)
        counts = {"uniform segment": len(self.listed) - tapers, "taper": tapers}
        parts = " and ".join(counted(count, noun) for noun, count in counts.items() if count)
        return super().summary.replace(",", f" in {parts},", 1)

    def impedances(self) -> list[tuple[Real, Real]]:
        """Return for each segment some distances (P,), and the lossless Zc's diagonal (P, n)."""
        found = []
        for start, segment in self.listed:
            if isinstance(segment, Line):
                z, bases = np.array([0, segment.length]), [segment.basis] * 2
            else:
                z = segment.grid.positions
                bases = list(map(lossless_basis, *segment.lossless_matrices(z)))
            found.append((start + z, np.array([np.diag(basis.zc) for basis in bases])))
        return found

    def reach(self, seconds: float, from_far_end: bool = False) -> float:
        """Return a distance from one end that no wave passes in this time."""
        segments = self.segments[:: -1 if from_far_end else 1]
        lengths, delays = np.cumsum([(0, 0), *((s.length, s.delays[0]) for s in segments)], 0).T
        return min(_HEAD_START * float(np.interp(seconds, delays, lengths)), self.length)

    def _segment_waves(
        self, segment: Segment, s: Complex, start: float, stop: float, error: float = 0.0
    ) -> Complex:
        if isinstance(segment, Taper):
            error = error or min(_ERROR, 0.01 * self.tolerance)
            return converged_waves(segment, s, start, stop, self.z0, error)
        return segment.stretch_waves(s, start, stop, self.z0)

    def stretch_waves(self, s: Complex, start: float, stop: float, error: float = 0.0) -> Complex:
        """Return S of a stretch. A rough solution of its tapers may have an `error`."""
        through = np.roll(np.eye(2 * self.conductors, dtype=complex), self.conductors, axis=0)
        waves: Complex = np.tile(through, (len(s), 1, 1))
        for segment, (first, last) in zip(self.segments, pairwise(self.joints), strict=True):
            if start < last and stop > first:
                ends = max(start - first, 0), segment.length if stop >= last else stop - first
                waves = cascade(waves, self._segment_waves(segment, s, *ends, error))
        return waves

    @cached_property
    def _band_meshes(self) -> dict[Taper, Real]:
        """For each taper, one mesh that errs by about a hundredth of the tolerance up to fmax."""
        meshes, omega = {}, 2 * math.pi * self.band
        tapers = [segment for segment in self.segments if isinstance(segment, Taper)]
        s = 1j * omega * np.r_[np.linspace(0.5, 1, 12), np.geomspace(1e-3, 0.4, 6)]
        for taper in tapers:
            mesh = first_mesh(taper, 0, taper.length, omega)
            true = self._segment_waves(taper, s, 0, taper.length)
            allowed = 0.01 * min(self.tolerance, self.small_term_floor) / len(tapers)
            for _ in range(_MOST_HALVINGS):
                if np.abs(mesh_waves(taper, s, mesh, self.z0) - true).max() <= allowed:
                    break
                mesh = halved(mesh)
            meshes[taper] = mesh
        return meshes

    def band_waves(self, s: Complex) -> Complex:
        if self.fmax is None:
            return self.wave_matrix(s)
        s = complex_frequencies(s)
        parts = (
            mesh_waves(segment, s, self._band_meshes[segment], self.z0)
            if isinstance(segment, Taper)
            else self._segment_waves(segment, s, 0, segment.length)
            for segment in self.segments
        )
        return reduce(cascade, parts)

    def _sides(self, s: Complex, cuts: Real) -> Iterable[tuple[Complex, Complex]]:
        pieces = [self.stretch_waves(s, *ends) for ends in pairwise([0, *cuts, self.length])]
        behind = list(accumulate(pieces[:0:-1], lambda rest, piece: cascade(piece, rest)))
        return zip(accumulate(pieces, cascade), behind[::-1], strict=False)
