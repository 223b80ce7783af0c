"""Judges a candidate network against the native line, before any netlist is written."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from modalspice.models.arrays import Complex, batches
from modalspice.models.errors import ToleranceError
from modalspice.models.lines.line import Line
from modalspice.models.model import Criterion, Model
from modalspice.models.words import engineering

# The rest of each limit is left for other frequency grids, other loads and time stepping.
_WAVE_SHARE = 0.7
_CRITERIA_SHARE = 0.75
POINTS_PER_WAVELENGTH = 23.3
"""About twelve to a resonance, and no whole number, so that they meet each at another phase."""

_LEAST_POINTS, _MAX_POINTS = 150, 50_000
_MAX_ENTRIES = 2_000_000


class Misfit(NamedTuple):
    """The worst errors, as multiples of what a generator may spend."""

    waves: float
    criteria: float

    @property
    def worst(self) -> float:
        return max(self)

    def describe(self) -> str:
        what = "S" if self.waves >= self.criteria else "DC resistance or open-line admittance"
        return f"{self.worst:.2g} times the error that it may have in {what}"


def unmet(line: Model, reason: str) -> ToleranceError:
    """Return the error of a line for which no form holds."""
    return ToleranceError(
        f"{line.name} cannot meet a tolerance of {line.tolerance:g} up to "
        f"{engineering(line.band, 'Hz')}: {reason}. Raise the tolerance or the floor, or "
        "lower fmax."
    )


class Target:
    """The native response on a grid that resolves the line's resonances, sampled on first use."""

    def __init__(self, line: Line) -> None:
        fmax = line.band
        wavelengths = line.delays[1] * fmax
        most = min(_MAX_POINTS, _MAX_ENTRIES // line.conductors**2)
        lowest = 1e-7 * fmax / max(wavelengths, 1)
        hertz = np.r_[
            np.linspace(
                0, fmax, min(math.ceil(_LEAST_POINTS + POINTS_PER_WAVELENGTH * wavelengths), most)
            ),
            np.geomspace(lowest, fmax, 100),
        ]
        self._line = line
        # Just off the axis, no sample can fall on a pole of a lossless network's admittance.
        self._s = 2 * math.pi * hertz * (1e-7 + 1j)

    @cached_property
    def _native(self) -> Complex:
        """The rows of the near ports; the rest follow by symmetry."""
        line, n = self._line, self._line.conductors
        return np.concatenate(
            [line.wave_matrix(self._s[part])[:, :n] for part in batches(len(self._s), n)]
        )

    @cached_property
    def _criteria(self) -> list[tuple[Criterion, Complex, Complex]]:
        samples: list[tuple[Criterion, Complex, Complex]] = []
        for criterion in self._line.criteria():
            low, high = criterion.band
            s = 2j * math.pi * (np.geomspace(low, high, criterion.points) if low else np.zeros(1))
            samples.append((criterion, s, self._line.wave_matrix(s)))
        return samples

    def misfit(self, wave_matrix: Callable[[Complex], Complex]) -> Misfit:
        """Judge a network by its S at z0, as a function of s."""
        line, n = self._line, self._line.conductors
        errors = []
        for part in batches(len(self._s), 2 * n):
            native, found = self._native[part], wave_matrix(self._s[part])[:, :n]
            errors.append(np.max(abs(found - native) / line.allowed_error(native)))
        criteria = [one.misfit(native, wave_matrix(s)).max() for one, s, native in self._criteria]
        waves, far = np.nan_to_num([np.max(errors), np.max(criteria)], nan=math.inf)
        return Misfit(float(waves) / _WAVE_SHARE, float(far) / _CRITERIA_SHARE)
