"""From an endless line referred to infinity to one of finite length. Jinno (2020), chapter 2.

The cross-section's own matrices stay, with their proximity effect, insulation and losses. The
ends add what they add to thin tubes. For thin bare wires that is the thesis's formula exactly.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy
from scipy.constants import epsilon_0, mu_0

from modalspice.models.arrays import Real
from modalspice.models.errors import InputError, warn
from modalspice.models.lines.line import Line
from modalspice.models.lines.matrices import as_maxwell
from modalspice.models.noise.kernel import Tubes
from modalspice.models.nonuniform.line import NonuniformLine
from modalspice.models.nonuniform.taper import Taper

_SLENDER = 10  # lengths over widths, below which charge no longer acts only where it is
_STATION_RATIO = 1.6
_STRAY = 5e-4  # of the diagonal: a negative mutual capacitance that a Line takes for rounding


def _on_tubes(true: Real, thin: Real) -> Real:
    """Return the tubes' charges that stand for the conductors', with the same total and energy.

    Through this map the ends' term keeps a matrix definite however close the conductors are.
    """
    n = len(true)
    if n == 1:
        return np.ones((1, 1))
    neutral = scipy.linalg.null_space(np.ones((1, n)))

    def at_rest(matrix: Real) -> Real:
        """Return how a unit of charge spreads over the conductors when all are joined."""
        pull = neutral.T @ matrix
        return 1 / n - neutral @ np.linalg.solve(pull @ neutral, pull.mean(axis=1))

    metric = neutral.T @ thin @ neutral
    ratios, patterns = scipy.linalg.eigh(neutral.T @ true @ neutral, metric)
    scaling = neutral @ (patterns * np.sqrt(ratios)) @ patterns.T @ metric @ neutral.T
    return np.asarray(scaling @ (np.eye(n) - at_rest(true)[:, None]) + at_rest(thin)[:, None])


def _with_ends(line: Line) -> tuple[Tubes, Callable[[Real], Line]]:
    """Return the line's tubes, and a map from an excess of their kernel to a line."""
    assert line.layout
    twists = line.layout.drawing.twists if line.layout.drawing else ()
    twisted = tuple(twist.first for twist in twists)
    tubes = Tubes(line.layout.centres, line.layout.radii, line.length, twisted)
    slenderness = line.length / tubes.size
    if slenderness < _SLENDER:
        finding = (
            f"the line is only {slenderness:.3g} times as long as it is wide, and coefficients "
            f"that refer to infinity need {_SLENDER} or more."
        )
        if slenderness < 2:
            raise InputError(f"{finding} Check length, or refer to a conductor.")
        warn(finding)
    potential = np.linalg.inv(line.C)
    magnetic = mu_0 / (4 * math.pi)
    electric = 1 / (4 * math.pi * epsilon_0 * line.layout.permittivity)
    currents = _on_tubes(line.L / magnetic, tubes.endless)
    charges = _on_tubes(potential / electric, tubes.endless)

    def changed(excess: Real) -> Line:
        screened = np.linalg.inv(potential + electric * charges.T @ excess @ charges)
        capacitance = as_maxwell(screened, _STRAY)
        # The same charges lose the same power, at their new potentials.
        before = potential @ capacitance
        return replace(
            line,
            L=line.L + magnetic * currents.T @ excess @ currents,
            C=capacitance,
            G=before.T @ line.G @ before,
            Gd=before.T @ line.Gd @ before,
            shunt_terms=line.shunt_terms and line.shunt_terms.seen_by(before),
        )

    return tubes, changed


def averaged(line: Line) -> Line:
    """Return the uniform line with P and L averaged over the length.

    `line` has a layout, and its zero of potential at a radius of 1 m.
    """
    tubes, changed = _with_ends(line)
    return changed(tubes.mean_excess)


def position_dependent(line: Line) -> NonuniformLine:
    """Return the line with P(z) and L(z), which fall to about half at each end."""
    tubes, changed = _with_ends(line)
    scale = float(tubes.radii.min())
    reach = math.asinh(line.length / 2 / scale)
    half = scale * np.sinh(np.linspace(0, reach, 1 + math.ceil(reach / math.log(_STATION_RATIO))))
    stations = [changed(tubes.excess_at(z)) for z in half]
    taper = Taper([*stations, *stations[-2::-1]], np.r_[half, line.length - half[-2::-1]])
    return NonuniformLine(
        segments=[taper], layout=line.layout, results=line.results, **line.settings
    )
