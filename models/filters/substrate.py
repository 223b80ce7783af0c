"""Traces side by side in microstrip or stripline, and the sizes that give their admittances."""

import math
import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from modalspice.models.arrays import Real
from modalspice.models.errors import InputError, InputWarning
from modalspice.models.lines.drawing import Drawing, Ground, Trace
from modalspice.models.lines.line import Line
from modalspice.models.materials.conductor import Foil
from modalspice.models.materials.dielectric import Dielectric, Layer
from modalspice.models.sections.solver import drawn_line
from modalspice.models.words import in_mm

Sizes = tuple[float, ...]
"""A width, a gap, a width and so on, in metres."""

_ROUGH = 3e-3  # the accuracy of the cross-sections in a search
STEP = 0.04  # nepers of a size, over which a slope is taken
_RANGE = (2e-3, 60.0)  # heights: the sizes that a search may try


@dataclass(frozen=True)
class Substrate:
    """`height` runs from the plane to the traces, or in `stripline` from plane to plane."""

    stripline: bool
    height: float
    dielectric: Dielectric
    foil: Foil
    min_width: float = 0.0
    min_gap: float = 0.0

    def drawing(self, sizes: Sizes, perfect: bool) -> Drawing:
        thickness = self.foil.thickness
        keys: dict[str, Any] = {"thickness": thickness, "conductivity": math.inf}
        if not perfect:
            keys |= {"conductivity": self.foil.conductivity, "roughness": self.foil.roughness}
        foot = 1j * ((self.height - thickness) / 2 if self.stripline else self.height)
        middles = (np.cumsum(sizes) - np.array(sizes) / 2).tolist()
        traces = tuple(
            Trace(name=f"trace{k}", foot=foot + x, width=width, **keys)
            for k, (x, width) in enumerate(zip(middles[::2], sizes[::2], strict=True), 1)
        )
        ys = (0.0, self.height)[: 1 + self.stripline]
        grounds = tuple(Ground(y, **keys) for y in ys)
        return Drawing(
            conductors=traces,
            reference="ground",
            medium=self.dielectric if self.stripline else Dielectric(),
            layers=() if self.stripline else (Layer(0.0, self.height, self.dielectric),),
            grounds=grounds,
            accuracy=_ROUGH if perfect else Drawing.accuracy,
            dispersion=not perfect,
        )

    def least(self, count: int) -> Real:
        """Return the stated minimum of each of that many sizes."""
        return np.resize([self.min_width, self.min_gap], count)


@lru_cache(maxsize=256)
def strip_line(substrate: Substrate, sizes: Sizes, fmax: float | None = None) -> Line:
    """Return 1 m of the real line up to `fmax`, or without that, a quick one of perfect metal."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        return drawn_line(substrate.drawing(sizes, perfect=fmax is None), 1.0, fmax=fmax)


def tied(count: int, symmetric: bool) -> Real:
    """Return the matrix (count, free) that gives each value from those that are free."""
    places = np.arange(count)
    places = np.minimum(places, places[::-1]) if symmetric else places
    return np.eye(places.max() + 1)[places]


def sizes_for(substrate: Substrate, admittance: Real) -> Sizes:
    """Return the sizes of traces with this characteristic admittance, alone and to the next."""
    count = 2 * len(admittance) - 1
    ties = tied(count, np.allclose(admittance, admittance[::-1, ::-1]))

    def entries(matrix: Real) -> Real:
        return np.log(np.abs(np.r_[np.diag(matrix), np.diag(matrix, 1)]) + 1e-30)

    def errors(logs: Real) -> Real:
        currents = strip_line(substrate, sizes(logs)).basis.currents
        return entries(currents @ currents.T) - entries(admittance)

    def sizes(logs: Real) -> Sizes:
        return tuple((substrate.height * np.exp(ties @ logs)).tolist())

    def slopes(logs: Real) -> Real:
        steps = logs + STEP * np.eye(len(logs))
        return np.transpose([errors(step) - errors(logs) for step in steps]) / STEP

    start, bounds = np.full(ties.shape[1], -0.7), np.log(_RANGE)
    fit = scipy.optimize.least_squares(
        errors, start, slopes, bounds, xtol=3e-3, gtol=1e-4, max_nfev=30
    )
    found, missed = np.array(sizes(fit.x)), np.abs(fit.fun).max() > 0.02
    if missed or (found < substrate.least(count)).any():
        raise InputError(_out_of_reach(substrate, found, missed))
    return tuple(found.tolist())


def _out_of_reach(substrate: Substrate, found: Real, missed: bool) -> str:
    least = np.maximum(substrate.least(len(found)), 1.5 * _RANGE[0] * substrate.height)
    k = int((found / least).argmin())
    if found[k] > least[k]:
        return (
            "no trace on this substrate is wide enough. Raise min_impedance, or lower the height."
        )
    size = f"of {in_mm(found[k])}" if not missed else f"under {in_mm(found[k])}"
    if k % 2:
        need, remedy = f"a gap {size}, and min_gap", "Narrow the band"
    else:
        need, remedy = f"a width {size}, and min_width", "Lower max_impedance"
    stated = in_mm(substrate.least(len(found))[k])
    return f"it needs {need} is {stated}. {remedy}, or use a thicker substrate."
