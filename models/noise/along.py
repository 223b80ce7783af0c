"""A uniform or nonuniform line as matrices at any place along it."""

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.lines.line import Line
from modalspice.models.lines.modes import propagation
from modalspice.models.noise.ends import Pulse
from modalspice.models.nonuniform.line import NonuniformLine, Segment

AnyLine = Line | NonuniformLine

_CHANGE = 0.03  # nepers of L or C in a slice of a taper


def _segments(line: AnyLine) -> list[tuple[float, Segment]]:
    """Return each segment with its distance from the near end."""
    if isinstance(line, Line):
        return [(0.0, line)]
    return list(zip(line.joints.tolist(), line.segments, strict=False))


def slice_edges(line: AnyLine, delay: float) -> Real:
    """Cut the line where it has changed: in a taper, at most `delay` seconds apart."""
    edges = [np.array([line.length])]
    for start, segment in _segments(line):
        if isinstance(segment, Line):
            edges.append(np.array([start]))
        else:
            grid = segment.grid
            effort = grid.slowest / delay + grid.change / _CHANGE
            marks = np.linspace(0, effort[-1], int(effort[-1]) + 1, endpoint=False)
            edges.append(start + np.interp(marks, effort, grid.positions))
    return np.unique(np.concatenate(edges))


def immittances(line: AnyLine, s: Complex, z: Real) -> tuple[Complex, Complex]:
    """Return Z and Y per unit length, (P, F, n, n), at distances from the near end."""
    segments, n = _segments(line), line.conductors
    owners = np.searchsorted([start for start, _ in segments], z, side="right") - 1
    series, shunt = np.empty((2, len(z), len(s), n, n), complex)
    for owner in np.unique(owners):
        (start, segment), at = segments[owner], owners == owner
        if isinstance(segment, Line):
            series[at], shunt[at] = segment.series(s), segment.shunt(s)
        else:
            inside = z[at] - start
            series[at], shunt[at] = segment.series(s, inside), segment.shunt(s, inside)
    return series, shunt


def impedances(line: AnyLine, hertz: float, z: Real) -> Complex:
    """Return the characteristic impedance (P, n, n) of the cross-section at each place."""
    s = np.array([2j * np.pi * hertz])
    series, shunt = (part[:, 0] for part in immittances(line, s, z))
    return np.linalg.solve(propagation(series @ shunt, np.repeat(s, len(z))), series)


def end_impedances(line: AnyLine, pulse: Pulse) -> Complex:
    """Return Z (2, n, n) where an edge meets the line: a quarter of its length inside each end."""
    inset = line.length * min(0.5, pulse.rise / line.delays[1] / 4)
    return impedances(line, pulse.frequency, np.array([inset, line.length - inset]))
