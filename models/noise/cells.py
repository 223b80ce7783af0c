"""A line cut into the cells of a leapfrog, with its dispersion as first-order terms.

Z or Y is s·terms[0] + terms[1] + Σ terms[2 + k]·s/(s + rates[k]), at the `relaxation_rates`.
"""

import math

import numpy as np

from modalspice.models.arrays import Complex, Real
from modalspice.models.lines.line import Line
from modalspice.models.noise.along import AnyLine, immittances, slice_edges
from modalspice.models.noise.ends import Pulse, Setup

_RATES_IN_A_DECADE = 2


def relaxation_rates(line: AnyLine, setup: Setup) -> Real:
    """Return poles in rad/s, from below the run's lowest frequency to above the edge's."""
    low, high = 0.3 / setup.stop, 100 / setup.pulse.rise
    count = 0 if line.lossless else math.ceil(_RATES_IN_A_DECADE * math.log10(high / low)) + 1
    return np.geomspace(low, high, count)


def _fitter(rates: Real, pulse: Pulse) -> tuple[Complex, Complex]:
    """Return frequencies (F,), and a map (terms, F) from samples to a cell's terms."""
    rise = pulse.rise
    if not len(rates):
        return np.array([1j / rise]), np.array([[-1j * rise], [0]])
    s = 1j * np.geomspace(rates[0] / 3, rates[-1], 2 * len(rates) + 4)
    # An error counts as much as the pulse's spectrum does.
    weights = 1 / np.abs((1 + s * pulse.duration / 2) * (1 + s * rise / (2 * math.pi)))
    shapes = np.c_[s * rise, np.ones(len(s)), s[:, None] / (s[:, None] + rates)] * weights[:, None]
    real, imaginary = np.split(np.linalg.pinv(np.r_[shapes.real, shapes.imag]), 2, axis=1)
    inverse = (real - 1j * imaginary) * weights
    inverse[0] *= rise
    return s, inverse


def cut(line: AnyLine, setup: Setup, count: int) -> tuple[Real, Real, float]:
    """Return the terms (2 + rates, places, n, n) of each cell's Z, and of Y around each node.

    Also return Courant's limit, which on a uniform line is the fastest mode's time in a cell.
    """
    s, fit = _fitter(relaxation_rates(line, setup), setup.pulse)
    marks = np.linspace(0, line.length, 2 * count + 1)

    def terms_at(z: Real) -> Real:
        return np.array([np.tensordot(fit, part, (1, 1)).real for part in immittances(line, s, z)])

    if isinstance(line, Line):
        halves = np.repeat(terms_at(marks[:1]) * marks[1], 2 * count, axis=2)
    else:
        edges = np.union1d(slice_edges(line, math.inf), marks)
        totals = terms_at((edges[1:] + edges[:-1]) / 2) * np.diff(edges)[:, None, None]
        halves = np.add.reduceat(totals, np.searchsorted(edges, marks[:-1]), axis=2)
    series, shunt = halves
    series = series[:, ::2] + series[:, 1::2]
    # Each cell's two halves of capacitance bound the frequency at which it can ring.
    potential = np.linalg.inv(shunt[0])
    squares = np.linalg.eigvals(np.linalg.solve(series[0], (potential[::2] + potential[1::2]) / 4))
    padded = np.pad(shunt, ((0, 0), (1, 1), (0, 0), (0, 0)))  # an end's node has half a cell
    return series, padded[:, ::2] + padded[:, 1::2], 1 / math.sqrt(squares.real.max())
